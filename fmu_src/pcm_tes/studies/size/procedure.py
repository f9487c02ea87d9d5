"""`size`: from requirements and a range to the sized store."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from functools import cache, partial
from typing import Any, NamedTuple

from ...definition.choice import OF_A_MODEL, filed_choices
from ...definition.store import Store
from ...errors import PcmError, warn
from ...files.store.file import StoreFile, own_model
from ...progress import task
from ...system.variables import QUANTITIES
from ...wording import option, worded
from ..choices import StoreLike
from ..result import Result
from ..simulate import simulate
from ..summary import SummaryWatcher
from ..variants import Study, in_si
from .balance import idle_requirements, shortfall
from .check import Check, RequirementWatcher
from .requirements import Requirement, shown
from .search import Grid, smallest

_FACTOR, _KELVIN = 100, 30.0  # the usual range, to either side of the store's own value
_CANNOT_RUN = -1  # in place of a requirement's index, for a trial that fails


class Trial(NamedTuple):
    value: float
    checks: tuple[Check, ...] = ()
    error: str = ""  # why there is no such store, or it does not run

    @property
    def missed(self) -> frozenset[int]:
        if self.error:
            return frozenset([_CANNOT_RUN])
        return frozenset(k for k, check in enumerate(self.checks) if not check.is_met)

    @property
    def reason(self) -> str:
        misses = (f"{c.requirement} is missed ({c.finding})" for c in self.checks if not c.is_met)
        return self.error.rstrip(".") or " and ".join(misses)


@dataclass(frozen=True)
class Sizing:
    """The result of `size`: the smallest store that meets the requirements.

    Attributes:
        name: The parameter that was varied.
        value: Its smallest value that will do, in SI units.
        checks: How that store meets each requirement. A check has the `worst` value in SI units,
            its `time` in s, and the `finding` in words.
        below: The trial of the next smaller value, whose `reason` says why it fails. It is None
            if the range starts at `value`.
        store: The sized store, ready for `write_store`, `simulate` or `build`.
        result: Its run through the profile.
        trials: Every trial, with its `value` and its `checks`, from the smallest value up.

    Examples:
        >>> import pcm_tes
        >>> profile = {"time [h]": [0, 2], "T_in [degC]": -18, "m_flow": 0.5}
        >>> need = "heat_out >= 0.9 kWh"
        >>> sizing = pcm_tes.size(profile, vary="n_tubes", within=(1, 5), require=need)
        >>> sizing.store.store.n_tubes, sizing.checks[0].is_met, sizing.below.value
        (4, True, 3)
    """

    name: str
    value: float  # in SI units
    checks: tuple[Check, ...]
    below: Trial | None  # the next smaller value; None if the range starts at `value`
    store: StoreFile = field(repr=False)
    result: Result = field(repr=False)
    trials: tuple[Trial, ...] = field(repr=False)  # by value


def size(
    profile: Any,
    store: StoreLike = None,
    *,
    vary: str,
    require: str | Sequence[str],
    within: tuple[float | str | None, float | str | None] = (None, None),
    settings: Mapping[str, Any] | None = None,
    progress: bool = False,
    **options: Any,
) -> Sizing:
    """Find the smallest value of one parameter with which a store meets all requirements.

    Args:
        profile: The inputs over time, as for `simulate`.
        store: The store to start from, as for `simulate`.
        vary: The parameter's name. A count is found exactly, a temperature to 0.01 K, and
            anything else to three digits.
        require: One requirement or several, such as "T_out >= 45 degC from 6 h". Each sets a
            limit on a column of the result, or on a figure of its `Summary`. A number without a
            unit is in SI units.
        within: The lowest and the highest value to try, in SI units or as text with a unit. By
            default they are a hundredth and a hundred times the store's own value, or 30 K to
            either side of a temperature.
        settings: Other keys to change in every trial, as `with_settings` takes them.
        progress: Count the runs on a terminal.
        **options: Passed on to `simulate`, such as the model and its resolution.

    Returns:
        The value, with the sized store and its run.

    Raises:
        PcmError: For bad input, or if no value in the range will do.

    Examples:
        How many of the paper's tubes take 0.9 kWh of cold in two hours?

        >>> import pcm_tes
        >>> profile = {"time [h]": [0, 2], "T_in [degC]": -18, "m_flow": 0.5}
        >>> need = "heat_out >= 0.9 kWh"
        >>> pcm_tes.size(profile, vary="n_tubes", within=(1, 5), require=need).value
        4
    """
    texts = [require] if isinstance(require, str) else require
    requirements = [Requirement.parsed(text) for text in texts]
    if not requirements:
        raise PcmError('Give at least one requirement, such as "T_out >= 45 degC".')
    warn(*(text for each in requirements for text in each.unit_warnings()))
    study = Study.of(profile, store, options, settings)
    own = study.store({})
    study.check_key(vary, [own.shape])
    grid = _grid(vary, own, within)
    trials, warnings = dict[float, Trial](), dict[float, list[str]]()

    def missed(value: float) -> frozenset[int]:
        if value not in trials:
            trials[value], warnings[value] = _tried(study, vary, value, requirements)
            search.done += 1
        return trials[value].missed

    with task("Sizing", unit="run", asked=progress) as search:
        value = smallest(grid, missed)
    tried = tuple(trials[key] for key in sorted(trials))
    best = _nearest(tried, requirements) if value is None else trials[value]
    warn(*warnings[best.value])
    weak_source = _weak_source(study, vary, best.value)
    if value is None:
        raise PcmError(f"{_why_none(grid, tried, best)} {weak_source}".strip())
    if weak_source and not options.get("periodic"):
        repeat = option("periodic", True)
        warn(f"{weak_source} The store lives on its first charge; to recharge it, give {repeat}.")
    with study.collecting_warnings():  # the trial has already given them
        file = study.changed({vary: value})
        result = simulate(study.profile, file, **study.options).detailed
    below = next((trial for trial in reversed(tried) if trial.value < value), None)
    sized = _with_options(file, study.options)
    if result.structure.valve:  # the profile may have turned it on, and `build` has no profile
        sized = replace(sized, valve=True)
    return Sizing(vary, value, trials[value].checks, below, sized, result, tried)


def _tried(
    study: Study, name: str, value: float, requirements: Sequence[Requirement]
) -> tuple[Trial, list[str]]:
    """The trial of one value, and its warnings."""
    try:
        with study.collecting_warnings() as texts:
            run = study.planned({name: value})
    except PcmError as error:
        return Trial(value, error=str(error)), []
    totals = SummaryWatcher(run.outputs, run.tariff)
    known = run.quantities, totals.quantities
    watchers = [RequirementWatcher(each, *known, run.duration) for each in requirements]
    run = run.with_rows_at(time for watcher in watchers for time in watcher.times)
    texts += (text for watcher in watchers for text in watcher.warning_texts())
    texts += idle_requirements(run, requirements)
    try:
        texts += run.watched([totals, *watchers]).warnings
    except PcmError as error:
        return Trial(value, error=str(error)), []
    summary = cache(partial(totals.summary, run))
    return Trial(value, tuple(watcher.check(summary) for watcher in watchers)), texts


def _grid(name: str, store: Store, within: tuple[Any, Any]) -> Grid:
    if name not in QUANTITIES or QUANTITIES[name].kind is bool:
        kind = "a switch" if name in QUANTITIES else "no number"
        raise PcmError(f"{name} is {kind}, so it has no smallest value; use sweep.")
    quantity, own = QUANTITIES[name], getattr(store, name)
    low, high = (None if end is None else in_si(quantity, end, store.rho_fluid) for end in within)
    for end in (end for end in (low, high) if end is not None):
        if problem := quantity.range_error(end):
            raise PcmError(problem)
        if quantity.kind is int and end % 1:
            raise PcmError(f"{name} = {end} must be a whole number.")
    if low is None or high is None:
        if own is None or own <= 0:
            form = worded(command=f"{name}=LOW:HIGH", python="within=(low, high)")
            raise PcmError(f"The store's {name} suggests no range. Give one: {form}.")
        ends = (own / _FACTOR, own * _FACTOR)
        ends = (own - _KELVIN, own + _KELVIN) if quantity.is_temperature else ends
        rounded = Grid(quantity, *ends).rounded
        low = quantity.kind(max(rounded(ends[0]), quantity.low)) if low is None else low
        high = quantity.kind(min(rounded(ends[1]), quantity.high)) if high is None else high
    if low > high:
        span = f"{shown(quantity, low)} to {shown(quantity, high)}"
        form = worded(command="LOW:HIGH", python="within=(low, high)")
        raise PcmError(f"The range of {name}, {span}, runs backwards. Give it as {form}.")
    return Grid(quantity, low, high)


def _nearest(tried: Sequence[Trial], requirements: Sequence[Requirement]) -> Trial:
    """Of those that miss the fewest requirements, the largest that leaves the least load unmet."""

    def badness(trial: Trial) -> tuple[bool, int, list[float]]:
        checks = zip(requirements, trial.checks, strict=False)  # none if it did not run
        unmet = [check.worst or 0.0 for each, check in checks if each.is_on_unmet_load]
        return bool(trial.error), len(trial.missed), unmet

    return min(reversed(tried), key=badness)


def _weak_source(study: Study, name: str, value: float) -> str:
    with suppress(PcmError), study.collecting_warnings():  # the trial has given both
        return shortfall(study.planned({name: value}, periodic=False))
    return ""


def _why_none(grid: Grid, tried: Sequence[Trial], best: Trial) -> str:
    quantity = grid.quantity
    if best.error:
        return best.error
    ran = [trial for trial in tried if not trial.error]
    is_conflict = not frozenset.intersection(*(trial.missed for trial in ran))
    return (
        f"No {quantity.name} from {shown(quantity, grid.low)} to {shown(quantity, grid.high)} will"
        f" do{': the requirements exclude each other' * is_conflict}."
        f" With {shown(quantity, best.value)}, {best.reason}."
    )


def _with_options(file: StoreFile, options: Mapping[str, Any]) -> StoreFile:
    """The file names the model that it was sized with."""
    if options.get("model") not in (None, own_model(file)):
        kept: dict[str, Any] = dict.fromkeys(OF_A_MODEL) | filed_choices(
            file.store, options["model"]
        )
        file = replace(file, **{name: kept[name] for name in OF_A_MODEL})
    given = {f.name: options[f.name] for f in fields(file) if options.get(f.name) is not None}
    return replace(file, **given)
