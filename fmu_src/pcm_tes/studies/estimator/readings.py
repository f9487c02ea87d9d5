"""Which of a thermometer's readings to believe, and whether they agree with the store."""

import math
from dataclasses import dataclass, field

import numpy as np

from ...engine.rows import Array
from .inputs import Sensor, is_fault_code

_NOISE = 0.15  # K; with the share below, it also stands for the model's own error
_OUTLET_SHARE = 0.03  # of the difference across the store
_PROBE_SHARE = 0.15  # of the distance from the melting point, for the doubt about its place
_WILD = 4.0  # standard deviations
_DOUBTFUL = 2.0  # standard deviations; a reading counts less and less beyond them
_STUCK_ROWS, _STUCK_MOVE = 5, 0.5  # K
_MISFIT_MEMORY = 30.0  # corrections
_MOST_MISFIT = 25.0  # of one reading, so that a few wild ones are no disagreement
_DISAGREES, _AGREES_AGAIN = 4.0, 2.0


def _nothing() -> Array:
    return np.zeros(0)


def outlet_error(inlet: float, outlet: float) -> float:
    """The standard deviation between a reading and a member that is right, in K."""
    return math.hypot(_NOISE, _OUTLET_SHARE * (inlet - outlet))


def probe_error(melting_point: float, probe: float) -> float:
    return math.hypot(_NOISE, _PROBE_SHARE * (probe - melting_point))


@dataclass
class Thermometer(Sensor):
    """One thermometer's record, and its readings since the last correction."""

    last: float = math.nan
    resolution: float = math.inf  # the smallest change so far
    repeats: int = 0
    predicted_then: Array = field(default_factory=_nothing)  # when the reading last changed
    is_stuck: bool = False
    # For each reading: its error, and then each member's prediction less the reading.
    pending: Array = field(default_factory=_nothing)
    misfit: float = 1.0  # the recent mean of the squared residual over its variance
    disagrees: bool = False
    used_rows: int = 0

    def take(
        self, reading: float, predicted: Array, error: float, is_possible: bool, duration: float
    ) -> None:
        """`reading` is NaN if it is missing."""
        is_wild = not is_possible or (
            is_fault_code(reading, self.last) and abs(predicted - reading).min() > _WILD * error
        )
        if not is_wild:
            self._watch_for_sticking(reading, predicted)
        if is_wild or self.is_stuck:
            self.count_as_missed(reading, duration, is_wild)
        else:
            self.count_as_believed()
            self.pending = np.concatenate([self.pending, [error], predicted - reading])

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
            self.is_stuck = bool(np.mean(abs(predicted - self.predicted_then) > least) > 0.75)

    def collected(self, count: int) -> tuple[Array, float] | None:
        """The members' mean residuals since the last correction, and the variance to use."""
        rows, self.pending = self.pending.reshape(-1, count + 1), _nothing()
        if not len(rows):
            return None
        errors, residuals = rows[:, 0], rows[:, 1:]
        biases = residuals.mean(axis=1)
        middle = np.sort(biases)[len(rows) // 2]
        is_sound = abs(biases - middle) <= _WILD * np.hypot(errors, residuals.std(axis=1))
        self.wild_rows += int(np.count_nonzero(~is_sound))
        self.used_rows += int(np.count_nonzero(is_sound))
        residuals = residuals[is_sound].mean(axis=0)
        variance = float(errors[is_sound].mean() ** 2 + biases[is_sound].var())
        total = variance + float(residuals.var(ddof=1))
        surprise = float(residuals.mean()) ** 2 / total
        self.misfit += (min(surprise, _MOST_MISFIT) - self.misfit) / _MISFIT_MEMORY
        self.disagrees = self.misfit > (_AGREES_AGAIN if self.disagrees else _DISAGREES)
        # The pull of a reading is largest at `_DOUBTFUL`, and falls from there on.
        doubt = max(1.0, surprise / _DOUBTFUL**2, self.misfit)
        return residuals, variance + total * (doubt - 1.0)
