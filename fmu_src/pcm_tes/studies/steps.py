"""A run as the solver took it: the inputs and outputs after each substep, a batch at a time.

In a batch, `time` counts from the run's start. Where the inputs jump, two samples share a time.
Each batch begins with the last sample of the one before, so no step falls between two batches.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..engine.rows import Array
from ..system.variables import ALL_INPUTS
from .schedule import Pieces

Columns: TypeAlias = Mapping[str, NDArray[Any]]
Watcher: TypeAlias = Callable[[Columns], None]

_OF_A_CIRCUIT = ("T_in", "m_flow", "T_out", "Q_fluid", "E_fluid")
_HIGHEST_STAIR = 0.5  # K; a larger change of T_in is a real jump
_HIGHEST_STAIR_OF_FLOW = 0.05  # of the flow


class Steps:
    """Names the engine's samples and passes them on.

    If the inputs are ramped, `ramp_cp` has each fluid's heat capacity by its circuit's suffix.
    """

    def __init__(
        self, outputs: Sequence[str], watchers: Sequence[Watcher], ramp_cp: Mapping[str, float]
    ) -> None:
        self._names = ["time", *(row.name for row in ALL_INPUTS), *outputs]
        self._watchers, self._ramp_cp = watchers, ramp_cp
        self._last = np.empty((len(self._names), 0))

    def take(self, pieces: Pieces, samples: Array) -> None:
        piece, remaining = samples[:, 0].astype(np.intp), samples[:, 1]
        start, end = pieces.edges[piece], pieces.edges[piece + 1]
        within = np.minimum(start + (pieces.durations[piece] - remaining), end)
        time = np.where(remaining > 0, within, end)
        table = np.hstack([self._last, np.vstack([time, pieces.inputs[piece].T, samples[:, 2:].T])])
        steps = dict(zip(self._names, table, strict=True))
        piece = np.append(np.full(self._last.shape[1], -1), piece)
        for suffix, cp_fluid in self._ramp_cp.items():
            own = {name: steps[name + suffix] for name in _OF_A_CIRCUIT}
            own["Q_fluid"][:] = _power_without_stairs(
                own | {"time": steps["time"]}, piece, cp_fluid
            )
        self._last = table[:, -1:].copy()
        for watcher in self._watchers:
            watcher(steps)


def _power_without_stairs(steps: Columns, piece: NDArray[np.intp], cp_fluid: float) -> Array:
    """A ramp is run as a staircase, and each stair gives a spike of power that the ramp has not.

    So the power is moved toward its mean on that stair, by at most the spike's height.
    """
    time, power, t_in, m_flow = (steps[name] for name in ("time", "Q_fluid", "T_in", "m_flow"))
    (first,) = np.nonzero(np.diff(piece, prepend=-2))
    last = np.append(first[1:], len(piece)) - 1
    before = np.searchsorted(time, time[first])  # the end of the stair before
    kelvin, flow = (np.abs(column[first] - column[before]) for column in (t_in, m_flow))
    size = np.abs(m_flow[first])
    is_stair = (kelvin <= _HIGHEST_STAIR) & (flow <= _HIGHEST_STAIR_OF_FLOW * size)
    height = is_stair * cp_fluid * (size * kelvin + flow * np.abs(t_in - steps["T_out"])[first])
    heat, duration = (column[last] - column[first] for column in (steps["E_fluid"], time))
    mean = np.divide(heat, duration, out=power[before], where=duration > 0)
    mean, height = (np.repeat(column, last - first + 1) for column in (mean, height))
    return np.asarray(power - np.clip(power - mean, -height, height))
