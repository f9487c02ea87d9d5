"""Which logged inputs to believe, and what the members do in place of the others."""

import math
from dataclasses import dataclass, field

import numpy as np

from ...engine.rows import Array
from ...system.variables import QUANTITIES
from .ensemble import Ensemble
from .pasts import random_inputs, usual_flow

_FAULT_CODES = (273.15, 358.15)  # loggers write 0 degC, and 1-Wire thermometers 85 degC
_JUMP = 3.0  # K; a fault code comes suddenly, unlike a temperature that passes by
_UNUSUAL, _IMPOSSIBLE = 15.0, 60.0  # K beyond the store's own temperatures
_UNUSUAL_FLOW = 3.0  # times the most so far
_ROWS_TO_CONFIRM = 3
_DEAD = 1800.0  # s
STANDSTILL = 0.02  # of the usual flow


def usual_temperatures(ensemble: Ensemble) -> tuple[float, float]:
    """Fluid that stood in a pipe is as warm as the room, and mains water is colder."""
    store = ensemble.store
    inlets = [getattr(store, name) for name in ensemble.inputs if name.startswith("T_in")]
    named = [ensemble.coldest, ensemble.hottest, store.T_start, *inlets]
    return min(*named, store.T_air) - _UNUSUAL, max(max(named) + _UNUSUAL, store.T_air + _JUMP)


def is_fault_code(value: float, before: float) -> bool:
    return min(abs(value - code) for code in _FAULT_CODES) < 1e-6 and abs(value - before) > _JUMP


def is_possible(temperature: float, low: float, high: float) -> bool:
    """False for NaN too."""
    return bool(low - _IMPOSSIBLE < temperature < high + _IMPOSSIBLE)


@dataclass(kw_only=True)
class Sensor:
    """How long a sensor has given nothing to believe, while it mattered."""

    name: str
    missed_rows: int = 0
    missed_time: float = 0.0
    refused: float = math.nan  # its last value, if that was not believed
    wild_rows: int = 0  # in all

    @property
    def is_dead(self) -> bool:
        return self.missed_rows >= _ROWS_TO_CONFIRM and self.missed_time >= _DEAD

    def count_as_believed(self) -> None:
        self.missed_rows, self.missed_time, self.refused = 0, 0.0, math.nan

    def count_as_missed(self, value: float, duration: float, is_wild: bool = True) -> None:
        self.missed_rows += 1
        self.missed_time += duration
        self.refused = value
        self.wild_rows += is_wild and not math.isnan(value)


@dataclass
class Input(Sensor):
    """One input's record. A spike looks like a step at first, so an unusual value must persist."""

    value: float  # the last that was believed
    low: float  # the usual range, which grows with what is believed
    high: float
    was_given: bool = False
    is_assumed: bool = False  # it drives the store, but was left out from the start
    unusual_rows: int = 0  # in a row

    @classmethod
    def of(cls, ensemble: Ensemble, name: str) -> "Input":
        value, row = float(getattr(ensemble.store, name) or 0.0), QUANTITIES[name]
        if row.is_temperature:
            return cls(value, *usual_temperatures(ensemble), name=name)
        if row.unit == "kg/s":
            most = _UNUSUAL_FLOW * abs(value or usual_flow(ensemble))
        else:  # a heater that charges the store in ten seconds, or a switch
            most = max(ensemble.capacity / 10.0, _UNUSUAL_FLOW * abs(value), 1.0)
        return cls(value, -most, most, name=name)

    @property
    def needs_a_guess(self) -> bool:
        """The others matter little, and keep their last value."""
        return self.missed_rows > 0 and self.name.startswith(("T_in", "m_flow", "Q_heater"))

    def take(self, value: float, duration: float, matters: bool) -> None:
        """`value` is NaN if it is missing. An inlet does not matter while there is no flow."""
        if self._believes(value, duration, matters):
            self.value, self.was_given = value, True
            self.count_as_believed()
        elif matters:
            self.count_as_missed(value, duration)

    def _believes(self, value: float, duration: float, matters: bool) -> bool:
        row = QUANTITIES[self.name]
        if row.kind is bool:
            return value in (0, 1)
        if row.optional and value == 0:
            return True
        is_usual = self.low <= value <= self.high
        # Within these, each member's own value is in the model's range too.
        if row.is_temperature:
            is_sane = is_possible(value, self.low, self.high) and value > row.low + _UNUSUAL
        else:
            is_sane = abs(value) < 0.5 * row.high
        is_code = row.is_temperature and is_fault_code(value, self.value)
        if not is_sane or (is_code and not is_usual):
            return False
        is_usual = is_usual and not (is_code and self.was_given)
        self.unusual_rows = 0 if is_usual or not matters else self.unusual_rows + 1
        has_lasted = self.unusual_rows * duration >= _DEAD
        if self.unusual_rows < _ROWS_TO_CONFIRM and not has_lasted:
            return is_usual
        if row.is_temperature:
            self.low, self.high = min(self.low, value - _JUMP), max(self.high, value + _JUMP)
        else:
            self.high = max(self.high, _UNUSUAL_FLOW * abs(value))
            self.low = -self.high
        return True


@dataclass
class Flush:
    """An outlet's thermometer shows its pipe until the fluid that stood in the store has left."""

    mass: float = 0.0  # kg, with the flow's sign, since it started or turned
    most_flow: float = 0.0

    def add(self, flow: float, duration: float, usual: float) -> None:
        self.most_flow = max(self.most_flow, abs(flow))
        if abs(flow) <= STANDSTILL * min(self.most_flow, usual):
            self.mass = 0.0
        else:
            self.mass = self.mass * (self.mass * flow > 0) + flow * duration


@dataclass
class Guesses:
    """While an input is missing, each member keeps its last value for a random time. From then on
    it freezes, melts or rests at random, so that the members spread over all that may happen."""

    inlet: Array = field(default_factory=lambda: np.zeros(0))  # NaN while it keeps the last value
    flow: Array = field(default_factory=lambda: np.zeros(0))

    def advance(self, ensemble: Ensemble, chance: float, random: np.random.Generator) -> None:
        """`chance` is that of a member's changing its operation."""
        count = ensemble.count
        if not self.inlet.size:
            self.inlet = self.flow = np.full(count, np.nan)
        changes, freezes, runs = random.random((3, count)) < [[chance], [0.5], [0.7]]
        inlet, flow = random_inputs(ensemble, freezes, random)
        self.inlet = np.where(changes, inlet, self.inlet)
        self.flow = np.where(changes, flow * runs, self.flow)

    def in_place_of(self, missing: Input) -> float | Array:
        if missing.name.startswith("T_in"):
            guess = self.inlet
        elif missing.name.startswith("m_flow"):
            guess = self.flow
        else:  # a heater, which runs as it did or is off
            guess = missing.value * abs(np.sign(self.flow))
        return np.where(np.isnan(guess), missing.value, guess)
