"""All that the estimator remembers beside its members, and its form as named arrays."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Self, TypeVar

import numpy as np

from ...engine.rows import Array
from .ensemble import Ensemble
from .inputs import Flush, Guesses, Input
from .readings import Thermometer
from .standstill import Standstill

_MAY_BE_UNSET = ("refused", "last", "resolution", "last_row", "inlet", "flow")
_GROUPS = ("inputs", "flushes", "standstills", "thermometers")
_Part = TypeVar("_Part")


def _shallow(part: _Part) -> _Part:
    """As `copy.copy`, which would take a tenth of an update's time."""
    other = object.__new__(type(part))
    vars(other).update(vars(part))
    return other


@dataclass
class Record:
    """Its parts replace their arrays and never change them, so shallow copies can undo a row."""

    inputs: dict[str, Input]
    flushes: dict[str, Flush]
    standstills: dict[str, Standstill]
    thermometers: dict[str, Thermometer]
    guesses: Guesses = field(default_factory=Guesses)
    time: float = 0.0
    due: float = 0.0  # a correction is, at 1
    draws: int = 0  # with the seed, this is the state of the random numbers
    is_off_the_file: bool = False  # whether a learned error is beyond belief
    at_odds: int = 0  # corrections in a row at which the readings and the store disagreed
    probation: int = 0  # corrections until a fresh start after that is believed
    # Of a log:
    usual_interval: float = 0.0
    timing_doubt: float = 0.0  # s by which the next inputs may last longer or shorter
    last_row: Array = field(default_factory=lambda: np.zeros(0))  # its inputs, which hold next

    @classmethod
    def of(cls, ensemble: Ensemble) -> Self:
        return cls(
            {name: Input.of(ensemble, name) for name in ensemble.inputs},
            {name: Flush() for name in ensemble.held_fluid},
            {name: Standstill() for name in ensemble.held_fluid},
            {name: Thermometer(name in ensemble.outlets, name=name) for name in ensemble.readings},
        )

    @property
    def is_at_odds(self) -> bool:
        """A probe that disagrees is taken for broken, unless most of the thermometers do so."""
        in_use = [
            each for each in self.thermometers.values() if each.used_rows and not each.is_dead
        ]
        against = [each for each in in_use if each.disagrees]
        is_serious = 2 * len(against) > len(in_use) or any(each.is_outlet for each in against)
        return self.is_off_the_file or is_serious

    @property
    def has_a_false_zero(self) -> bool:
        return any(each.is_false for each in self.standstills.values())

    @property
    def agrees(self) -> bool:
        return not (self.probation or self.is_at_odds or self.has_a_false_zero)

    def copy(self) -> Self:
        other = _shallow(self)
        other.guesses = _shallow(self.guesses)
        for name in _GROUPS:
            setattr(other, name, {key: _shallow(part) for key, part in vars(self)[name].items()})
        return other

    def _places(self) -> Iterator[tuple[str, dict[str, Any], str]]:
        """For each number or array: its name in a file, its owner's variables, its name there."""
        parts: dict[str, object] = {"record": self, "guesses": self.guesses}
        for group in _GROUPS:
            parts |= {f"{group}.{key}": part for key, part in vars(self)[group].items()}
        for title, part in parts.items():
            for name, value in vars(part).items():
                if isinstance(value, int | float | np.ndarray):
                    yield f"{title}.{name}", vars(part), name

    def arrays(self) -> dict[str, Array]:
        return {title: np.asarray(owner[name], float) for title, owner, name in self._places()}

    def load(self, arrays: Mapping[str, Array], members: int) -> None:
        """Into a new record, whose values show the types. Raises `ValueError` for nonsense."""
        for title, owner, name in self._places():
            is_array = isinstance(owner[name], np.ndarray)
            saved = arrays[title].ravel() if is_array else type(owner[name])(arrays[title].item())
            # Only these mark "nothing yet", or a missing value, by NaN or infinity.
            if name not in _MAY_BE_UNSET and not np.isfinite(saved).all():
                raise ValueError(title)
            owner[name] = saved
        thermometers = self.thermometers.values()
        by_member = [self.guesses.inlet, self.guesses.flow]
        by_member += [each.predicted_then for each in thermometers]
        if (
            any(len(each) not in (0, members) for each in by_member)
            or any(len(each.pending) % (members + 1) for each in thermometers)
            or any(len(each.looks) % 3 for each in self.standstills.values())
            or self.draws < 0
        ):
            raise ValueError("sizes")
