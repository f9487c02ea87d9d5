"""What a report and a plot show of a run, gathered from the solver's own steps."""

import math

import numpy as np

from ..engine.rows import Array
from .run import Run
from .steps import Columns
from .summary import SummaryWatcher

SUSTAINED = 300.0  # s
HELD = 0.1  # K between the supply and its set point
_BINS = 2000
_MOST_RECENT = 3000  # samples that are kept of the last `SUSTAINED` seconds


class Outline:
    """The min-max envelope of each column over equal bins of time, so a plot loses no peak."""

    def __init__(self, names: list[str], duration: float) -> None:
        self._names = [name for name in names if name != "time"]
        self._edges = np.linspace(0.0, duration, _BINS + 1)
        self._at_edges = np.zeros((len(self._names), _BINS + 1))
        self._lows = np.full((len(self._names), _BINS), math.inf)
        self._highs = -self._lows

    def __call__(self, steps: Columns) -> None:
        time, edges = steps["time"], self._edges
        sample_bins = np.clip(np.searchsorted(edges, time, side="right") - 1, 0, _BINS - 1)
        bins, firsts = np.unique(sample_bins, return_index=True)
        passed = slice(np.searchsorted(edges, time[0]), np.searchsorted(edges, time[-1], "right"))
        for name, at_edges, lows, highs in zip(
            self._names, self._at_edges, self._lows, self._highs, strict=True
        ):
            values = steps[name]
            at_edges[passed] = np.interp(edges[passed], time, values)
            for extreme, so_far in ((np.minimum, lows), (np.maximum, highs)):
                so_far[bins] = extreme(so_far[bins], extreme.reduceat(values, firsts))

    def columns(self) -> Columns:
        """Two rows for each bin: its lowest and highest value, in the order of its trend."""
        starts, ends = self._at_edges[:, :-1], self._at_edges[:, 1:]
        lows = np.minimum(self._lows, np.minimum(starts, ends))
        highs = np.maximum(self._highs, np.maximum(starts, ends))
        pairs = np.where(
            (ends >= starts)[..., None], np.dstack([lows, highs]), np.dstack([highs, lows])
        )
        rows = pairs.reshape(len(self._names), -1)
        return {
            "time": np.repeat(self._edges, 2)[1:-1],
            **dict(zip(self._names, rows, strict=True)),
        }


class SustainedPower:
    """The highest mean power over `SUSTAINED` seconds, into the store and out of it."""

    def __init__(self) -> None:
        self.into = self.out_of = 0.0
        self._recent = np.empty((2, 0))  # time and E_fluid

    def __call__(self, steps: Columns) -> None:
        time, energy = both = np.hstack([self._recent, [steps["time"], steps["E_fluid"]]])
        ends = np.append(steps["time"], time + SUSTAINED)
        ends = ends[(steps["time"][0] <= ends) & (ends <= time[-1])]
        heats: Array = np.interp(ends, time, energy) - np.interp(ends - SUSTAINED, time, energy)
        self.into = max(self.into, float(heats.max()) / SUSTAINED)
        self.out_of = max(self.out_of, -float(heats.min()) / SUSTAINED)
        self._recent = both[:, max(np.searchsorted(time, time[-1] - SUSTAINED) - 1, 0) :]
        if self._recent.shape[1] > _MOST_RECENT:
            even = np.linspace(time[-1] - SUSTAINED, time[-1], _MOST_RECENT // 2)
            self._recent = np.array([even, np.interp(even, time, energy)])


class Supply:
    """How the valve fared, in the time with a flow and a set point."""

    def __init__(self) -> None:
        self.flowing = self.held = 0.0  # s
        self.lowest = dict.fromkeys(("T_supply", "valve"), math.inf)
        self.highest = dict.fromkeys(self.lowest, -math.inf)

    def __call__(self, steps: Columns) -> None:
        durations = np.diff(steps["time"])
        (starts,) = np.nonzero((steps["m_flow"] * steps["T_set"] != 0)[:-1] & (durations > 0))
        ends = np.array([starts, starts + 1])
        near, far = np.sort(np.abs(steps["T_supply"] - steps["T_set"])[ends], axis=0)
        held_share = np.clip((HELD - near) / np.maximum(far - near, 1e-12), 0.0, 1.0)
        self.flowing += float(durations[starts].sum())
        self.held += float(durations[starts] @ held_share)
        for name in self.lowest:
            self.lowest[name] = float(steps[name][ends].min(initial=self.lowest[name]))
            self.highest[name] = float(steps[name][ends].max(initial=self.highest[name]))


class Overview:
    def __init__(self, names: list[str], duration: float, totals: SummaryWatcher) -> None:
        self.totals, self.sustained = totals, SustainedPower()
        self.outline = Outline(names, duration)
        self.supply = Supply() if "valve" in names else None

    @classmethod
    def of(cls, run: Run) -> "Overview":
        return cls(list(run.quantities), run.duration, SummaryWatcher(run.outputs, run.tariff))

    def __call__(self, steps: Columns) -> None:
        self.totals(steps)
        self.sustained(steps)
        self.outline(steps)
        if self.supply:
            self.supply(steps)
