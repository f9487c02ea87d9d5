"""One store and one profile, run with some keys changed by the rules of `with_settings`."""

import inspect
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from .. import compat
from ..definition.store import Store, refuse_if_unused
from ..errors import PcmError, warn
from ..files.profile import Profile
from ..files.store.contents import STORE_KEYS
from ..files.store.file import StoreFile, with_settings
from ..files.store.material_file import is_material_file, read_material
from ..files.store.units import to_si
from ..files.store.values import parse_value, volume_flow
from ..physics.quantity import Quantity
from ..physics.shapes import is_used
from ..system.valve import VALVE
from ..wording import ON_COMMAND_LINE, naming_flags, nearest, quoted
from .choices import StoreLike, as_store_file
from .inputs import duty_of, in_mass_flow, warn_of_idle_settings
from .plan import planned
from .run import Run
from .simulate import simulate
from .summary import SummaryWatcher
from .swapped import refuse_swapped


@dataclass(frozen=True)
class Study:
    """A variant's changes and the `settings` apply to `file` at once, as in one command line."""

    profile: Profile
    file: StoreFile
    options: Mapping[str, Any]  # of `simulate`
    settings: Mapping[str, Any] = field(default_factory=dict)
    materials: Mapping[str, Any] = field(default_factory=dict)  # read here, for remote workers
    names_flags: bool = field(default_factory=ON_COMMAND_LINE.get)  # they lack our context too

    @classmethod
    def of(
        cls,
        profile: Any,
        store: StoreLike,
        options: Mapping[str, Any],
        settings: Mapping[str, Any] | None = None,
    ) -> "Study":
        refuse_swapped(profile, store)
        inspect.signature(simulate).bind(profile, store, **options)
        for name in ("resume", "save_state"):
            if options.get(name) is not None:
                raise PcmError(f"{name} is for a single run: a saved state belongs to one store.")
        left_out = ("resume", "save_state", "summarize", "structure", *compat.KEYWORDS)
        kept = {name: value for name, value in options.items() if name not in left_out}
        keywords = {name: options.get(name) for name in compat.KEYWORDS}
        kept |= compat.choices_of(options.get("structure"), keywords)
        file = as_store_file(store)
        has_loop = bool(vars(file)["loop"] if kept.get("loop") is None else kept["loop"])
        study = cls(duty_of(profile, has_loop), file, kept, dict(settings or {}))
        warn_of_idle_settings(study.settings, study.profile, study.file.store)
        return study.having_read([study.settings.get("material", "")])

    def having_read(self, materials: Iterable[Any]) -> "Study":
        files = {
            name: read_material(name) for name in map(str, materials) if is_material_file(name)
        }
        return replace(self, materials={**self.materials, **files})

    def store(self, changes: Mapping[str, Any]) -> Store:
        """The changed store. Its warnings are left to each run."""
        with warnings.catch_warnings(action="ignore"):
            return self.changed(changes).store

    def check_key(self, name: str, shapes: Sequence[str], others: Iterable[str] = ()) -> None:
        """Refuse a name that is no key of the store, or has no effect in any of the `shapes`."""
        if name not in STORE_KEYS:
            closest = nearest(name, [*STORE_KEYS, *others])
            raise PcmError(f"{quoted(name)} cannot be varied; the nearest that can is {closest!r}.")
        if name in in_mass_flow(self.profile, self.file.store):
            raise PcmError(f"Varying {name} would change nothing: the profile has that column.")
        if not any(is_used(name, shape) for shape in shapes):
            refuse_if_unused(name, shapes[-1])

    def changed(self, changes: Mapping[str, Any]) -> StoreFile:
        keys = {name: value for name, value in changes.items() if name not in compat.KEYWORDS}
        return with_settings(self.file, {**self.settings, **keys}, materials=self.materials)

    def planned(self, changes: Mapping[str, Any], **options: Any) -> Run:
        choices = {name: value for name, value in changes.items() if name in compat.KEYWORDS}
        return planned(
            self.profile, self.changed(changes), **{**self.options, **choices, **options}
        )

    def run(self, changes: Mapping[str, Any]) -> tuple[dict[str, float | None], list[str]]:
        """A variant's figures for a sweep's table, and its warnings."""
        with self.collecting_warnings() as texts:
            run = self.planned(changes)
            watcher = SummaryWatcher(run.outputs, run.tariff)
            warn(*run.watched([watcher]).warnings)
        summary = watcher.summary(run)
        is_plain = all(row.reference <= VALVE.reference for row in run.outputs)
        # A store without newer outputs keeps the table that it has always had.
        return summary._asdict() if is_plain else summary.to_dict(), texts

    @contextmanager
    def collecting_warnings(self) -> Iterator[list[str]]:
        """A list that holds the block's warnings once it has ended."""
        texts: list[str] = []
        with warnings.catch_warnings(record=True, action="always") as caught:
            with naming_flags(self.names_flags):
                yield texts
            texts += (str(warning.message) for warning in caught or ())


def is_volume_flow(name: str, value: Any) -> bool:
    return name == "m_flow" and volume_flow(value) is not None


def in_si(quantity: Quantity, value: Any, rho_fluid: float) -> Any:
    """A number as it is, or text such as "20 mm". Whether it is in range is left to `Store`."""
    if isinstance(value, str):
        is_parsed = quantity.kind is bool or is_volume_flow(quantity.name, value)
        value = (
            parse_value(quantity.name, value, rho_fluid) if is_parsed else to_si(quantity, value)
        )
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        raise PcmError(f"{quantity.name} = {value!r} must be a number.") from None
    is_whole = number in (0, 1) if quantity.kind is bool else number.is_integer()
    return quantity.kind(number) if is_whole else number
