"""The ice tank of Buildings and EnergyPlus, which follows two curves and has no sensible heat.

In an hour it freezes or melts this share of its capacity:

    (c1 + c2 x + c3 x^2) + (c4 + c5 x + c6 x^2) LMTD / 10 K

Here x is the frozen share while it charges, and the molten share while it discharges. LMTD is the
log-mean difference between the fluid and the freezing point. The form is that of
`Buildings.Fluid.Storage.Ice.Tank` and of `ThermalStorage:Ice:Detailed`, as their sources read.

We leave c1 to c3 at 0. They give heat without a difference in temperature, which lets a fit follow
one day a little better, and the next day far worse.
"""

from typing import NamedTuple

import numpy as np

from ...engine.rows import Array
from .runs import Runs

HOUR = 3600.0  # s; EnergyPlus allows the curves no longer time step
NOMINAL_DIFFERENCE = 10.0  # K; a constant in both tools
_NO_FLOW = 1e-12  # W/K


class Tanks(NamedTuple):
    """Several at once, so that a fit gets all its slopes from one pass."""

    charging: Array  # c4 to c6, as [coefficient, tank, 1]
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
        """Of SOC, in 1/s. Power in proportion to LMTD is that of a heat exchanger."""
        is_charging = cooling > 0
        x = np.where(is_charging, soc, 1 - soc)
        c4, c5, c6 = np.where(is_charging, self.charging, self.discharging)
        conductance = (c4 + x * (c5 + x * c6)) * self.capacity / (HOUR * NOMINAL_DIFFERENCE)
        effectiveness = -np.expm1(-conductance / np.maximum(capacity_rate, _NO_FLOW))
        rate: Array = effectiveness * capacity_rate * cooling / self.capacity
        return rate
