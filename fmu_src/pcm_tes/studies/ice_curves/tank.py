"""The ice tank of Buildings and EnergyPlus, which follows two curves and has no sensible heat.

In an hour it freezes or melts this share of its capacity:

    (c1 + c2 x + c3 x^2) + (c4 + c5 x + c6 x^2) LMTD / 10 K

Here x is the frozen share while it charges, and the molten share while it discharges. LMTD is the
log-mean difference between the fluid and the freezing point. The form is that of
`Buildings.Fluid.Storage.Ice.Tank` and of `ThermalStorage:Ice:Detailed`, as their sources read.
"""

from typing import NamedTuple

import numpy as np

from ...engine.rows import Array
from .runs import Runs

HOUR = 3600.0  # s; EnergyPlus allows the curves no longer time step
NOMINAL_DIFFERENCE = 10.0  # K; a constant in both tools
_NEWTON_STEPS = 6
_TINY = 1e-9


class Tanks(NamedTuple):
    """Several at once, so that a fit gets all its slopes from one pass."""

    charging: Array  # [coefficient, tank, 1]
    discharging: Array
    capacity: float  # J

    def soc(self, runs: Runs) -> Array:
        """At the end of each step, by the midpoint rule, as [step, tank, run]."""
        soc, history = runs.start[None], []
        for duration, *inlet in zip(runs.duration, runs.cooling, runs.capacity_rate, strict=True):
            halfway = np.clip(soc + 0.5 * duration * self._rate(soc, *inlet), 0, 1)
            soc = np.clip(soc + duration * self._rate(halfway, *inlet), 0, 1)
            history.append(soc)
        return np.array(history)

    def _rate(self, soc: Array, cooling: Array, capacity_rate: Array) -> Array:
        """Of SOC, in 1/s."""
        is_charging = cooling > 0
        x = np.where(is_charging, soc, 1 - soc)
        c1, c2, c3, c4, c5, c6 = np.where(is_charging, self.charging, self.discharging)
        most = capacity_rate * cooling / self.capacity  # with the outlet at the freezing point
        in_an_hour = np.abs(most) * HOUR + _TINY
        offset = (c1 + x * (c2 + x * c3)) / in_an_hour
        ntu = (c4 + x * (c5 + x * c6)) * np.abs(cooling) / NOMINAL_DIFFERENCE / in_an_hour
        rate: Array = most * _effectiveness(offset, ntu)
        return rate


def _effectiveness(offset: Array, ntu: Array) -> Array:
    """Solves e = offset + ntu LMTD / (the inlet's difference), in which the outlet depends on e.

    The guess is exact without an offset, and too high with one. From there, Newton's method falls
    toward the root without passing it.
    """
    e: Array = np.clip(offset - np.expm1(-ntu), _TINY, 1 - _TINY)
    for _ in range(_NEWTON_STEPS):
        log_ratio = -np.log1p(-e)
        mean = e / log_ratio
        slope = (1 - mean / (1 - e)) / log_ratio
        e = np.clip(e - (e - offset - ntu * mean) / (1 - ntu * slope), _TINY, 1 - _TINY)
    return e
