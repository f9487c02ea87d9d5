"""What every form of data becomes: enthalpy against rising temperature, in one direction."""

import re
from typing import NamedTuple

import numpy as np

from ..materials.figure import TracePlot
from ..profile.table import Floats
from .columns import Column

COOLING = re.compile(r"(?i)cool|freez|solidif|cryst|congeal|k(ü|ue)hl|erstarr")
PHASES = ("solid", "liquid")
HEAT_CAPACITIES = (300.0, 8000.0)  # J/(kg K); no PCM has one outside these
NOMINAL_CP = 2000.0

_LEAST_REVERSAL = 0.2  # of the temperature span; less is noise or recalescence
_TIE_BREAK = 1e-6  # K between rows at one temperature


class Branch(NamedTuple):
    heat: Column  # that it is made from
    form: str  # in words, for the user to check
    kelvin: Floats  # strictly rising
    enthalpy: Floats  # J/kg, from any zero
    capacities: tuple[float, float] | None = None  # of a trace, which is cut to its peak
    trace: TracePlot | None = None


def monotonic_runs(kelvin: Floats) -> list[slice]:
    """The ranges of rows in which the temperature only rises or only falls, apart from noise."""
    values, least = kelvin.tolist(), _LEAST_REVERSAL * np.ptp(kelvin)
    turns, direction = [0], 0
    low = high = 0
    for index, value in enumerate(values):
        low = index if value < values[low] else low
        high = index if value > values[high] else high
        if direction >= 0 and value < values[high] - least:
            turns += [high] if direction else []
            direction, low = -1, index
        elif direction <= 0 and value > values[low] + least:
            turns += [low] if direction else []
            direction, high = 1, index
    return [slice(a, b + 1) for a, b in zip(turns, [*turns[1:], len(values) - 1], strict=True)]


def strictly_rising(kelvin: Floats) -> Floats:
    ramp = _TIE_BREAK * np.arange(len(kelvin))
    return np.asarray(np.maximum.accumulate(kelvin - ramp) + ramp)
