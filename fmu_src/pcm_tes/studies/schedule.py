"""From a profile's rows to the pieces in which the inputs hold."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..engine.rows import Array
from ..errors import PcmError
from ..system.variables import ALL_INPUTS

MOST_RESULT_ROWS = 20_000_000
ROWS_OF_A_CURVE = 2000
_ROWS_IN_A_BATCH = 2000
_FINE_STEP = 30.0  # s
# When interpolating, a piece spans at most this many kelvin, or this share of a flow or power.
_KELVIN_PER_PIECE, _SHARE_PER_PIECE, _MOST_PIECES = 0.1, 0.02, 400
_IS_SWITCH, _IS_OPTIONAL = np.transpose([(row.kind is bool, row.optional) for row in ALL_INPUTS])


class Pieces(NamedTuple):
    durations: Array
    edges: Array  # each one's start and the last one's end, in s since the run's start
    inputs: Array
    reported: NDArray[np.intp] | slice  # those that start at a row of the result


@dataclass(frozen=True, eq=False)
class Schedule:
    """Rows of inputs. A substep ends at each, and adding a row does not change the inputs."""

    time: Array
    inputs: Array  # a column for each of `ALL_INPUTS`
    interpolate: bool

    @property
    def duration(self) -> float:
        return float(self.time[-1] - self.time[0])

    def count_of_steps(self, step: float) -> int:
        if not 0 < step < np.inf:
            raise PcmError(f"step = {step!r} must be a positive number of seconds.")
        if (count := self.duration / step) > MOST_RESULT_ROWS:
            raise PcmError(
                f"step = {step:g} s gives {count:.3g} rows; the limit is {MOST_RESULT_ROWS}."
            )
        return int(np.ceil(count))

    def with_rows_every(self, step: float) -> Self:
        """With a row at each multiple of `step` after the first."""
        return self._with_rows(self.time[0] + step * np.arange(1, self.count_of_steps(step)), step)

    def with_rows_at(self, elapsed: Iterable[float]) -> Self:
        """With a row at each of these times since the start."""
        return self._with_rows(np.unique(self.time[0] + np.fromiter(elapsed, float)))

    def with_rows_for_curves(self) -> Self:
        """With enough rows to show the peaks and when the store froze."""
        time, step = self.time, self.duration / ROWS_OF_A_CURVE
        added = time[0] + step * np.arange(1, ROWS_OF_A_CURVE)
        if step > _FINE_STEP:  # a long run is still quick just after its inputs change
            delays = np.geomspace(_FINE_STEP, 100 * step, ROWS_OF_A_CURVE // len(time))
            added = np.union1d(added, time[:, None] + delays)
        return self._with_rows(added, step)

    def between(self, first: float = -np.inf, last: float = np.inf) -> Self:
        """The part from one time to another, with a row added at each if need be."""
        whole = self._with_rows(np.array([first, last]))
        kept = (first <= whole.time) & (whole.time <= last)
        return replace(self, time=whole.time[kept], inputs=whole.inputs[kept])

    def batches(self, at_least: int = 1) -> Iterator[Pieces]:
        """Some rows at a time, which bounds the memory and lets Ctrl-C through."""
        time, inputs = self.time, self.inputs
        durations = np.diff(time, append=time[-1])
        rows = min(max(len(time) // at_least, 1), _ROWS_IN_A_BATCH)
        for first in range(0, len(time), rows):
            span = slice(first, first + rows)
            following = np.minimum(np.arange(first, first + len(time[span])) + 1, len(time) - 1)
            edges = np.append(time[first], time[following]) - time[0]
            if self.interpolate:
                yield _ramps(durations[span], edges, inputs[span], inputs[following])
            else:
                yield Pieces(durations[span], edges, inputs[span], slice(None))

    def _with_rows(self, added: Array, step: float = 0.0) -> Self:
        """Leaves out the times beyond the rows, and those within a millionth of `step` of one."""
        time, inputs = self.time, self.inputs
        added = added[(time[0] < added) & (added < time[-1])]
        before = np.searchsorted(time, added, side="right") - 1
        is_new = np.minimum(added - time[before], time[before + 1] - added) > 1e-6 * step
        added, before = added[is_new], before[is_new]
        share = self.interpolate * (added - time[before]) / (time[before + 1] - time[before])
        values = inputs[before] + share[:, None] * _ramped_change(
            inputs[before], inputs[before + 1]
        )
        inputs = np.insert(inputs, before + 1, values, axis=0)
        return replace(self, time=np.insert(time, before + 1, added), inputs=inputs)


def _ramped_change(starts: Array, ends: Array) -> Array:
    """A switch holds, and so does a set point that is unset at either end."""
    return np.where(_IS_SWITCH | (_IS_OPTIONAL & (starts * ends == 0)), 0.0, ends - starts)


def _ramps(durations: Array, edges: Array, starts: Array, ends: Array) -> Pieces:
    """Each row becomes an instant with its own inputs, then pieces that hold their middles'."""
    change = _ramped_change(starts, ends)
    needed = np.zeros(len(change))
    for quantity, step, start, end in zip(ALL_INPUTS, change.T, starts.T, ends.T, strict=True):
        if not step.any():
            continue
        if quantity.is_temperature:
            needed = np.maximum(needed, np.abs(step) / _KELVIN_PER_PIECE)
        else:
            size = np.maximum(np.abs(start), np.abs(end)) + 1e-300
            needed = np.maximum(needed, np.abs(step) / size / _SHARE_PER_PIECE)
    counts = np.clip(np.ceil(needed * (durations > 0)), 1, _MOST_PIECES).astype(np.intp)
    firsts = np.cumsum(counts + 1) - (counts + 1)
    row = np.repeat(np.arange(len(counts)), counts + 1)
    piece = np.arange(len(row)) - firsts[row]
    is_ramp = (durations > 0)[row]  # a jump has no middle
    share = np.maximum(piece - 0.5, 0.0) / counts[row] * is_ramp
    inputs = starts.take(row, axis=0) + share[:, None] * change.take(row, axis=0)
    lengths = (durations / counts)[row]
    begins = np.minimum(edges[row] + np.maximum(piece - 1, 0) * lengths, edges[row + 1])
    return Pieces((piece > 0) * lengths, np.append(begins, edges[-1]), inputs, firsts)
