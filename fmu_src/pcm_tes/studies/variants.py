"""One store and one profile, run with some parameters changed."""

import inspect
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..errors import PcmError, PcmWarning
from ..files.profile import Profile
from ..files.store.file import IDLE_FILM, StoreFile, parse_value
from ..files.store.units import to_si
from ..physics.quantity import Quantity
from ..physics.store import QUANTITIES, refuse_if_unused
from ..wording import nearest, quoted
from .choices import StoreLike, as_store_file
from .inputs import duty_of, in_mass_flow
from .result import Result
from .simulate import simulate
from .swapped import refuse_swapped

_NAMED_CHOICES = ("shape", "material", "fluid", "inner_wall", "outer_wall", "fin")


@dataclass(frozen=True)
class Study:
    profile: Profile
    file: StoreFile
    options: Mapping[str, Any]  # of `simulate`

    @classmethod
    def of(cls, profile: Any, store: StoreLike, options: Mapping[str, Any]) -> "Study":
        refuse_swapped(profile, store)
        inspect.signature(simulate).bind(profile, store, **options)
        for name in ("resume", "save_state"):
            if options.get(name) is not None:
                raise PcmError(f"{name} is for a single run: a saved state belongs to one store.")
        return cls(duty_of(profile), as_store_file(store), dict(options))

    def parameter(self, name: str, others: Iterable[str] = ()) -> Quantity:
        """The store's parameter of this name, if varying it would change the run."""
        if name in _NAMED_CHOICES:
            raise PcmError(f"{name} cannot be varied; run the command for each, with --set.")
        if name not in QUANTITIES:
            closest = nearest(name, [*QUANTITIES, *others])
            raise PcmError(f"{quoted(name)} cannot be varied; the nearest that can is {closest!r}.")
        refuse_if_unused(name, self.file.store.shape)
        if name in in_mass_flow(self.profile, self.file.store):
            raise PcmError(f"Varying {name} would change nothing: the profile has that column.")
        if name == "htc_fluid" and self.file.store.htc_from_flow:
            warnings.warn(IDLE_FILM, PcmWarning, stacklevel=3)
        return QUANTITIES[name]

    def changed(self, changes: Mapping[str, Any]) -> StoreFile:
        return replace(self.file, store=replace(self.file.store, **changes))

    def run(self, changes: Mapping[str, Any]) -> tuple[Result, list[str]]:
        """The result, with rows enough to show its peaks, and its warnings."""
        parameters = {name: value for name, value in changes.items() if name in QUANTITIES}
        options = {**self.options, **{k: v for k, v in changes.items() if k not in parameters}}
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = simulate(self.profile, self.changed(parameters), **options).detailed
        return result, [str(warning.message) for warning in caught or ()]


def in_si(quantity: Quantity, value: Any) -> Any:
    """A number as it is, or text such as "20 mm". Whether it is in range is left to `Store`."""
    if isinstance(value, str):
        is_switch = quantity.kind is bool
        value = parse_value(quantity.name, value) if is_switch else to_si(quantity, value)
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        raise PcmError(f"{quantity.name} = {value!r} must be a number.") from None
    is_whole = number in (0, 1) if quantity.kind is bool else number.is_integer()
    return quantity.kind(number) if is_whole else number
