"""One heating or cooling of a calorimeter, by rows and by bins of temperature."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...errors import PcmError
from ..materials.curves import ZERO_CELSIUS
from ..profile.table import Floats
from .baseline import Background
from .columns import Column
from .peaks import drift_in, noise_in

FEWEST_ROWS = 12

_MOST_BINS = 2000
_MOST_CP_STEP = 2500.0  # J/(kg K); from ice to water it is 2100


@dataclass(frozen=True)
class Scan:
    """One heating or cooling, in the order of time."""

    heat: Column  # in W/kg, with the instrument's sign and offset
    seconds: Floats
    onward: Floats  # K times `direction`, strictly rising
    direction: int  # 1 for heating, -1 for cooling

    @property
    def keyword(self) -> str:
        """The option that gives its peak's limits."""
        return "peak" if self.direction > 0 else "cooling_peak"

    @cached_property
    def edges(self) -> Floats:
        """Of equal bins of temperature. In these a hold takes no room, however long it lasts."""
        steps = np.diff(self.onward)
        moving = int(np.sum(steps > 0.1 * steps.mean()))
        bins = min(max(moving, FEWEST_ROWS), _MOST_BINS)
        return np.linspace(float(self.onward[0]), float(self.onward[-1]), bins + 1)

    @cached_property
    def flow(self) -> Floats:
        """The mean in each bin."""
        total = np.interp(self.edges, self.onward, running_integral(self.heat.values, self.onward))
        return np.diff(total) / np.diff(self.edges)

    @cached_property
    def paces(self) -> Floats:
        """The seconds for each kelvin, in each bin."""
        seconds = np.diff(np.interp(self.edges, self.onward, self.seconds))
        return np.asarray(np.maximum(seconds, 1e-9) / np.diff(self.edges))

    @property
    def usual_rate(self) -> float:
        return float(1 / np.median(self.paces))

    def background(self, sign: int) -> Background:
        """For the flow times `sign`."""
        step = _MOST_CP_STEP * self.usual_rate
        return Background(noise_in(self.flow), sign * drift_in(self.flow), step)

    def error(self, cause: str) -> PcmError:
        return self.heat.error(f"the {'heating' if self.direction > 0 else 'cooling'} scan {cause}")

    def position(self, kelvin: Floats) -> Floats:
        return np.asarray(
            (self.direction * kelvin - self.edges[0]) / (self.edges[1] - self.edges[0])
        )

    def celsius(self, position: float) -> float:
        onward = np.interp(position, np.arange(len(self.edges)), self.edges)
        return float(self.direction * onward - ZERO_CELSIUS)

    @property
    def span(self) -> str:
        return f"{self.celsius(0):.4g} to {self.celsius(len(self.flow)):.4g} °C"

    def rate(self, start: int, stop: int) -> float:
        """In K/s, over those bins."""
        ends = self.edges[[start, stop]]
        return float(np.ptp(ends) / max(np.ptp(np.interp(ends, self.onward, self.seconds)), 1e-9))


def running_integral(values: Floats, over: Floats) -> Floats:
    from scipy.integrate import cumulative_trapezoid  # slow to import

    return np.asarray(cumulative_trapezoid(values, over, initial=0))
