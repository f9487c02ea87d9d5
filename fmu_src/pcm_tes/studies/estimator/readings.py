"""Which of a thermometer's readings to believe, and whether they agree with the store."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...engine.rows import Array
from .inputs import Sensor, is_fault_code, is_possible

# What a good model and a good thermometer leave between them. Each learns a factor on this.
_OUTLET_NOISE, _PROBE_NOISE = 0.08, 0.1  # K
_OUTLET_SHARE = 0.015  # of the difference across the store
_PROBE_SHARE = 0.25  # of the width below, which is where the scale turns logarithmic
_LEAST_WIDTH = 0.3  # K
_QUIETEST, FIRST_NOISINESS, _NOISIEST = 0.35, 2.0, 50.0  # that factor, on the variance
_OUTLET_TOLERANCE, _PROBE_TOLERANCE = 4.0, 2.0  # times that error, before they disagree
_WILD = 4.0  # standard deviations
_DOUBTFUL = 2.0  # standard deviations; a reading counts less and less beyond them
_PER_MEDIAN = 1.48  # a normal distribution's standard deviation over its median deviation
_STUCK_ROWS, _STUCK_MOVE = 5, 0.5  # K
_MEMORY = 30.0  # corrections
_PROBE_MEMORY = 100.0  # longer, since a good probe may surprise all members for hours
_DISAGREES, _AGREES_AGAIN = 2.5, 1.0  # of the misfit


def _nothing() -> Array:
    return np.zeros(0)


class Reading(NamedTuple):
    value: float  # NaN if it is missing
    predicted: Array  # by each member
    residuals: Array  # the predictions less the value, on the scale on which they are compared
    error: float  # on that scale: the standard deviation for a member that is right


def of_an_outlet(value: float, predicted: Array, inlet: float) -> Reading:
    error = math.hypot(_OUTLET_NOISE, _OUTLET_SHARE * (inlet - predicted.mean()))
    return Reading(value, predicted, predicted - value, error)


def of_a_probe(value: float, predicted: Array, solidus: float, liquidus: float) -> Reading:
    """The first tenth of a kelvin beyond the phase change says that a front has passed, and the
    next kelvins say little more. So the scale is linear there, and logarithmic further out."""
    centre, width = 0.5 * (solidus + liquidus), max(0.5 * (liquidus - solidus), _LEAST_WIDTH)
    residuals = np.arcsinh((predicted - centre) / width) - math.asinh((value - centre) / width)
    error = math.hypot(_PROBE_NOISE, _PROBE_SHARE * min(width, 1.0))
    return Reading(value, predicted, width * residuals, error)


@dataclass
class Thermometer(Sensor):
    """One thermometer's record, and its readings since the last correction."""

    is_outlet: bool
    last: float = math.nan
    resolution: float = math.inf  # the smallest change so far
    repeats: int = 0
    predicted_then: Array = field(default_factory=_nothing)  # when the reading last changed
    is_stuck: bool = False
    # For each reading: its error, and then each member's prediction less the reading.
    pending: Array = field(default_factory=_nothing)
    noisiness: float = FIRST_NOISINESS
    misfit: float = 0.0  # the recent mean of the squared residual, over what is tolerated
    disagrees: bool = False
    used_rows: int = 0

    def take(self, reading: Reading, duration: float) -> None:
        value, predicted, residuals, error = reading
        is_wild = not is_possible(value, predicted.min(), predicted.max()) or (
            is_fault_code(value, self.last) and abs(residuals).min() > _WILD * error
        )
        if not is_wild:
            self._watch_for_sticking(value, predicted)
        if is_wild or self.is_stuck:
            self.count_as_missed(value, duration, is_wild)
        else:
            self.count_as_believed()
            self.pending = np.concatenate([self.pending, [error], residuals])

    def _watch_for_sticking(self, reading: float, predicted: Array) -> None:
        """It is stuck if it repeats itself exactly, while most members say that it should move."""
        if reading != self.last:
            if not math.isnan(self.last):
                self.resolution = min(self.resolution, abs(reading - self.last))
            self.last, self.predicted_then = reading, predicted
            self.repeats, self.is_stuck = 0, False
            return
        self.repeats += 1
        if self.repeats >= _STUCK_ROWS and not self.is_stuck:
            least = max(_STUCK_MOVE, 2.0 * min(self.resolution, 1.0))
            moved = np.minimum(abs(predicted - self.predicted_then), abs(predicted - reading))
            self.is_stuck = bool(np.mean(moved > least) > 0.75)

    def collected(self, count: int) -> tuple[Array, float] | None:
        """The members' mean residuals since the last correction, and the variance to use."""
        rows, self.pending = self.pending.reshape(-1, count + 1), _nothing()
        if not len(rows):
            return None
        errors, residuals = rows[:, 0], rows[:, 1:]
        biases = residuals.mean(axis=1)
        middle = np.sort(biases)[len(rows) // 2]
        usual = np.hypot(errors * max(math.sqrt(self.noisiness), _DOUBTFUL), residuals.std(axis=1))
        scatter = _PER_MEDIAN * np.median(abs(biases - middle))
        is_sound = abs(biases - middle) <= _WILD * np.maximum(usual, scatter)
        self.wild_rows += int(np.count_nonzero(~is_sound))
        self.used_rows += int(np.count_nonzero(is_sound))
        residuals, error = residuals[is_sound].mean(axis=0), float(errors[is_sound].mean())
        miss, spread = float(residuals.mean()) ** 2, float(residuals.var(ddof=1))
        tolerated = error * (_OUTLET_TOLERANCE if self.is_outlet else _PROBE_TOLERANCE)
        self._judge(miss / (spread + tolerated**2))
        if self.disagrees and not self.is_outlet:  # an outlet is needed to find the way back
            return None
        variance = self.noisiness * error**2 + float(biases[is_sound].var())
        surprise, own_share = miss / (variance + spread), variance / (variance + spread)
        growth = math.exp((min(surprise, _WILD**2) - 1.0) * own_share / _MEMORY)
        self.noisiness = min(max(self.noisiness * growth, _QUIETEST), _NOISIEST)
        # The pull of a reading is largest at `_DOUBTFUL`, and falls from there on.
        doubt = max(1.0, surprise / _DOUBTFUL**2)
        return residuals, variance + (variance + spread) * (doubt - 1.0)

    def _judge(self, misfit: float) -> None:
        memory = _MEMORY if self.is_outlet else _PROBE_MEMORY
        self.misfit += (min(misfit, _WILD**2) - self.misfit) / memory
        self.disagrees = self.misfit > (_AGREES_AGAIN if self.disagrees else _DISAGREES)
