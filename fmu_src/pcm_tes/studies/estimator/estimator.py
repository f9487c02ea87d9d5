"""`Estimator`: a store's charge from its sensors, one row at a time."""

import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np

from ...definition.store import Store
from ...engine.rows import Array
from ...errors import PcmError, prefixed, warn
from ...files.estimator_state import FOREIGN, SavedEstimator, read_estimator, write_estimator
from ...files.stepper_state import refusing_damage
from ...files.store.file import parse_value
from ...system.variables import NEEDS, OPTIONS, PARAMETERS, QUANTITIES
from ...wording import nearest, option, quoted
from ..choices import StoreLike, as_store_file
from ..resume import NOT_OF_THE_DEVICE
from ..stepper.members import whole_number
from ..swapped import refuse_swapped
from . import remarks
from .ensemble import OUTLETS, Ensemble, coarse_structure
from .pasts import checked_start
from .results import ChargeEstimate, Learned
from .tracking import Tracker
from .unknowns import INTERNAL

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_MEMBERS, _FEWEST_MEMBERS, _MOST_MEMBERS = 120, 30, 10_000
_LONGEST = 1e9  # s
_GRID_ERROR = 0.008  # in SOC or charge; all members share it, so their spread does not show it
_KNOWING_NOTHING = math.sqrt(1 / 12)  # the standard deviation of a uniform SOC


class Estimator:
    """Estimates a store's SOC and charge from its sensors, as their readings come in.

    It is an ensemble Kalman filter. It also learns the errors of the sensors and of the store's
    file. The start is unknown, whatever the file says, unless you give it here.

    Args:
        store: A `Store`, a `StoreFile` or the path of one. By default it is the paper's store.
        SOC_start: The solid fraction at the start, if you know it.
        T_start: The temperature at the start, if the store is all molten or all frozen. Give it
            in K, or as text with a unit.
        resume: Go on from the file that `save` wrote for this store.
        members: The number of copies of the store, from 30. The default is 120.
        seed: For the random numbers. The same seed gives the same estimates. The default is 0.
        engine: "python" or "compiled". "auto" compiles if the extra `native` is installed.
        threads: The most threads for a step. The results do not depend on it.
        **choices: Keywords of `Structure`, such as `valve`, or `cells` for a finer grid.

    Attributes:
        start: The date and time at time 0, if a log had timestamps.

    Raises:
        PcmError: For bad input, or for a file that is damaged or from another store.

    Examples:
        Freeze the paper's store from 18 °C, and stop and resume on the way.

        >>> import pcm_tes
        >>> estimator = pcm_tes.Estimator(pcm_tes.Store(), T_start=291.15)
        >>> estimate = estimator.update(900, T_in=255.15, m_flow=0.1, T_out=256.4)
        >>> estimator.save("state.npz")
        >>> estimator = pcm_tes.Estimator(pcm_tes.Store(), resume="state.npz")
        >>> estimate = estimator.update(900, T_in=255.15, m_flow=0.1, T_out=None)
        >>> print(f"{estimate.SOC:.1f} +- {estimate.SOC_std:.1f}")
        0.6 +- 0.1
    """

    def __init__(
        self,
        store: StoreLike = None,
        *,
        SOC_start: float | None = None,
        T_start: float | str | None = None,
        resume: str | os.PathLike[str] | None = None,
        members: int | None = None,
        seed: int | None = None,
        engine: str = "auto",
        threads: int = 1,
        **choices: Any,
    ) -> None:
        refuse_swapped(None, store, "")
        file = as_store_file(store)
        self.start: pd.Timestamp | None = None
        if resume is None:
            T_start = parse_value("T_start", T_start) if isinstance(T_start, str) else T_start
            start = {"SOC_start": SOC_start, "T_start": T_start}
            numbers = (None if x is None else _number(name, x) for name, x in start.items())
            stated = checked_start(file.store, *numbers)
            structure, count = coarse_structure(file, choices), _checked_members(members)
            ensemble = Ensemble(file, structure, count, engine, threads)
            self._tracker = Tracker(ensemble, _checked_seed(seed))
            self._tracker.start(stated)
            return
        if not isinstance(resume, str | os.PathLike):
            raise PcmError(f"resume must be a path, not a {type(resume).__name__}.")
        if SOC_start is not None or T_start is not None:
            raise PcmError(f"Give either a start or {option('resume')}, which has its own.")
        with prefixed(f"{resume}:"):
            saved = read_estimator(resume)
            saved.refuse_another(_identity(file.store))
            own = {name: getattr(file, name) for name in OPTIONS if name != "loop"}
            given = {name: x for name, x in choices.items() if x is not None and name != "loop"}
            _refuse_other_settings(saved, own | given | {"members": members, "seed": seed})
            with refusing_damage(FOREIGN):
                structure = coarse_structure(file, saved.choices)
                count, seed = _checked_members(saved.members), _checked_seed(saved.seed)
        self._tracker = Tracker(Ensemble(file, structure, count, engine, threads), seed)
        with prefixed(f"{resume}:"), refusing_damage(FOREIGN):
            self._load(saved)

    def _load(self, saved: SavedEstimator) -> None:
        ensemble, record = self._tracker.ensemble, self._tracker.record
        deviates, table = saved.arrays["deviates"], saved.arrays["states"]
        if (deviates.shape, table.shape) != (ensemble.deviates.shape, ensemble.table.shape):
            raise PcmError(FOREIGN)
        ensemble.set_deviates(deviates)
        ensemble.set_table(table)
        record.load(saved.arrays, ensemble.count)
        if saved.clock is not None:
            import pandas as pd  # slow to import

            self.start = pd.Timestamp(saved.clock)

    def __repr__(self) -> str:
        now = self.estimate
        return f"<Estimator: at {now.time:.10g} s, SOC is {now.SOC:.3f} +- {now.SOC_std:.3f}>"

    @property
    def input_names(self) -> tuple[str, ...]:
        """The inputs that `update` takes. They depend on the store's components."""
        return self._tracker.ensemble.inputs

    @property
    def reading_names(self) -> tuple[str, ...]:
        """The thermometers that `update` takes, beside the inlets."""
        return self._tracker.ensemble.readings

    def update(self, duration: float, **values: float | None) -> ChargeEstimate:
        """Take the inputs that have held for a time, and the readings at its end.

        None or NaN marks a value as missing. An input that is left out is not missing: it keeps
        its last value, which at first is the store's. An update that fails changes nothing.

        Args:
            duration: In s, since the last update.
            **values: In SI units: inputs such as `T_in` (K) and `m_flow` (kg/s), and readings
                such as `T_out` or a sensor's `T_probe`. With a valve, `m_flow` is the whole flow.

        Returns:
            The estimate at the end of that time.

        Raises:
            PcmError: For an unknown name, or a value that is no number.
        """
        duration = _number("duration", duration)
        if not 0 <= duration <= _LONGEST:
            raise PcmError(f"duration = {duration:.10g} must be from 0 to {_LONGEST:g} s.")
        numbers = {name: self._checked(name, value) for name, value in values.items()}
        tracker = self._tracker
        before = tracker.record
        with self._undone_on_failure():
            outputs = tracker.take(duration, numbers)
            warn(*remarks.new_warnings(before, tracker.record, tracker.ensemble, self.start))
            return self._estimate_from(outputs)

    def _checked(self, name: str, value: Any) -> float:
        known = (*self.input_names, *self.reading_names)
        if name in known:
            return math.nan if value is None else _number(name, value)
        if NEEDS.get(name) == OPTIONS["loop"].in_a_file:
            raise PcmError(f"The estimator leaves the loop out, and takes T_in in place of {name}.")
        if name in NEEDS and (name in QUANTITIES or name in OUTLETS):
            raise PcmError(f"This store has no {name}: it needs {NEEDS[name]}.")
        raise PcmError(
            f"{quoted(name)} is neither an input nor a thermometer of this store; the nearest is"
            f" {nearest(name, known)!r}. A probe needs its line below [sensors]."
        )

    @contextmanager
    def _undone_on_failure(self) -> Iterator[None]:
        tracker, ensemble = self._tracker, self._tracker.ensemble
        record, deviates, table = tracker.record, ensemble.deviates, ensemble.table
        try:
            tracker.record = record.copy()
            yield
        except BaseException:
            tracker.record = record
            ensemble.set_deviates(deviates)
            ensemble.set_table(table)
            raise

    @property
    def estimate(self) -> ChargeEstimate:
        """The estimate now."""
        return self._estimate_from(self._tracker.ensemble.stepper.outputs)

    def _estimate_from(self, outputs: Mapping[str, Array]) -> ChargeEstimate:
        record = self._tracker.record
        agrees = record.agrees

        def mean_and_std(values: Array) -> tuple[float, float]:
            mean = float(values.mean())
            if not agrees:  # the truth may then be anywhere from 0 to 1
                return mean, math.hypot(mean - 0.5, _KNOWING_NOTHING)
            return mean, math.hypot(values.std(ddof=1), _GRID_ERROR)

        soc, charge = mean_and_std(outputs["SOC"]), mean_and_std(outputs["charge"])
        return ChargeEstimate(record.time, *soc, *charge, agrees)

    @property
    def learned(self) -> dict[str, Learned]:
        """The errors as they are known now, each with a `value` and a `std`.

        A gain is a meter's reading over the truth, and an offset is a thermometer's reading less
        the truth, in K. `T_sat_shift` is in K too. The others are factors on the store's file.
        """
        ensemble = self._tracker.ensemble
        names = (each.name for each in ensemble.unknowns if each.spread and each not in INTERNAL)
        values = ((name, ensemble.errors[name]) for name in names)
        return {name: Learned(float(x.mean()), float(x.std(ddof=1))) for name, x in values}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all that is needed to go on, with the same numbers as without the stop.

        Args:
            path: The file to write. It is a NumPy `.npz` archive.

        Raises:
            PcmError: If the file cannot be written.
        """
        tracker, ensemble = self._tracker, self._tracker.ensemble
        saved = SavedEstimator(
            _identity(ensemble.store),
            vars(ensemble.stepper.structure),
            ensemble.count,
            tracker.seed,
            None if self.start is None else self.start.isoformat(),
            {"states": ensemble.table, "deviates": ensemble.deviates, **tracker.record.arrays()},
        )
        write_estimator(saved, path)


def _number(name: str, value: Any) -> float:
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:  # as a Stepper gives them
        value = value.item()
    if not isinstance(value, Real):
        raise PcmError(f"{name} = {quoted(str(value))} must be a number, in SI units.")
    try:
        return float(value)
    except OverflowError:
        return math.inf


def _checked_members(members: int | None) -> int:
    count = DEFAULT_MEMBERS if members is None else whole_number("members", members)
    if not _FEWEST_MEMBERS <= count <= _MOST_MEMBERS:
        raise PcmError(f"members = {count} must be from {_FEWEST_MEMBERS} to {_MOST_MEMBERS}.")
    return count


def _checked_seed(seed: int | None) -> int:
    if not isinstance(seed, Integral | None) or (seed or 0) < 0:
        raise PcmError(f"seed = {seed!r} must be a whole number, 0 or more.")
    return int(seed or 0)


def _identity(store: Store) -> dict[str, Any]:
    """What a saved state and its store must share."""
    values = zip(PARAMETERS, store.values(PARAMETERS), strict=True)
    free = {*NOT_OF_THE_DEVICE, "m_flow_nominal"}
    sensors = ", ".join(
        f"{each.name} at ({each.along:g}, {each.depth:g})" + " with a lag" * bool(each.lag)
        for each in store.sensors
    )
    device = {row.name: x for row, x in values if row.name not in free and row.name[0] != "_"}
    return {"shape": store.shape, "sensors": sensors or "none", **device}


def _refuse_other_settings(saved: SavedEstimator, asked: Mapping[str, Any]) -> None:
    there = {**saved.choices, "members": saved.members, "seed": saved.seed}
    for name, here in asked.items():
        if here is not None and (here or None) != (there.get(name) or None):
            raise PcmError(f"was saved with {name} = {there.get(name)}, but here it is {here}.")
