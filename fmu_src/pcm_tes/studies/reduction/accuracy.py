"""How far a reduced model is from the full one."""

from typing import NamedTuple

import numpy as np

from ...engine.rows import Array

GOOD_CHARGE, GOOD_POWER = 0.02, 0.1  # RMS errors


class Errors(NamedTuple):
    """Of a reduced model against the full one."""

    charge: float  # RMS
    largest_charge: float
    power: float  # RMS, as a share of the RMS power
    SOC: float  # RMS


class Comparison(NamedTuple):
    """By name, arrays by time, model and cycle. Powers are the means over the row."""

    row: float  # s
    full: dict[str, Array]
    reduced: dict[str, Array]

    def misses(self) -> tuple[Array, Array, Array]:
        """In charge, power and SOC. The power has the rows of one circuit after the other's."""
        charge, soc, *powers = (self.reduced[name] - full for name, full in self.full.items())
        usual = _rms(np.array([x for name, x in self.full.items() if name.startswith("Q_")]))
        return charge, np.concatenate(powers) / usual, soc

    def errors(self) -> Errors:
        charge, power, soc = self.misses()
        return Errors(_rms(charge), float(abs(charge).max()), _rms(power), _rms(soc))


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
