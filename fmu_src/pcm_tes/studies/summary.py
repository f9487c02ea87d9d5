"""The figures of a whole run, gathered from the solver's own steps."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..engine.rows import Array
from ..physics.quantity import Quantity
from .run import Run
from .steps import Columns
from .tallies import tallies_for
from .tariff import NO_TARIFF, Tariff

_AT_END = 1e-6  # of SOC
_TIMES = ("time_to_freeze", "time_to_melt")
_PRECISION = 1e-3  # relative, of a time to freeze or melt
_PARTS = 50  # into which a step is divided if it is too long for that precision


class _Totals(NamedTuple):
    heat_in: float  # from the fluid
    heat_out: float  # to the fluid
    heat_from_air: float
    peak_power_in: float
    peak_power_out: float
    time_to_freeze: float | None  # of the first complete freeze
    time_to_melt: float | None


class Summary(_Totals):
    """The main figures of a whole run, from `Result.summary`.

    As a tuple it holds the first seven. The others are read by name, or with `to_dict`. Beyond
    those below, it has `lowest_T_out` and `highest_T_out` in K, and the same for every other
    temperature that the store puts out. A heater adds `heat_from_heater`, and a loop the heats
    that its fluid gains, `heat_from_source` and `heat_from_load`. A second circuit adds
    `heat_in_2`, `heat_out_2`, `peak_power_in_2` and `peak_power_out_2`.

    Attributes:
        heat_in: The heat that the store took from the fluid, in J.
        heat_out: The heat that it gave to the fluid, in J. This is positive too.
        heat_from_air: The net heat that it took from the air, in J. A loss is negative.
        peak_power_in: The highest power from the fluid into the store, in W.
        peak_power_out: The highest power from the store into the fluid, in W.
        time_to_freeze: How long the first complete freeze took, in s, counted from the last
            moment at the lowest SOC before it. It is None if the store never froze completely.
        time_to_melt: The same for the first complete melt.
        unmet_heat: What a loop cut from its load, in J. Without a loop it is 0.
        unmet_time: For how long it did so, in s.
        electricity: What a loop's source used at the profile's `COP`, and a heater at a COP of
            1, in J. It is None without either, or for a loop with neither `COP` nor `price`.
        peak_electric_power: The highest power of the two together, in W.
        cost: That electricity at the profile's `price`, in its currency. None without a price.

    Examples:
        >>> import pcm_tes
        >>> summary = pcm_tes.simulate({"time [h]": [0, 1], "T_in [degC]": -18}).summary()
        >>> round(summary.heat_out / 1e6, 1), summary.time_to_melt  # MJ; it never melted
        (0.9, None)
    """

    unmet_heat: float = 0.0
    unmet_time: float = 0.0
    electricity: float | None = None
    peak_electric_power: float | None = None
    cost: float | None = None

    def to_dict(self) -> dict[str, float | None]:
        """Give all the figures that apply to this run.

        Returns:
            The figures by name, in SI units.
        """
        return self._asdict() | vars(self)

    def _replace(self, **changes: Any) -> "Summary":
        return _summary_of(self.to_dict() | changes)

    def __repr__(self) -> str:
        return f"Summary({', '.join(f'{name}={x!r}' for name, x in self.to_dict().items())})"


def _summary_of(figures: Mapping[str, Any]) -> Summary:
    summary = Summary(*(figures[name] for name in Summary._fields))
    vars(summary).update({name: x for name, x in figures.items() if name not in Summary._fields})
    return summary


class _PhaseChangeTimer:
    """Times the first rise of a phase's fraction to 1, from when it was last at its lowest."""

    def __init__(self) -> None:
        self._lowest = math.inf
        # The steps in which it begins and ends, each by its two times.
        self.first_step: tuple[float, float] = (0.0, 0.0)
        self.last_step: tuple[float, float] | None = None

    def update(self, time: Array, fraction: Array) -> None:
        if self.last_step:
            return
        is_complete = fraction >= 1 - _AT_END
        (arrivals,) = np.nonzero(is_complete[1:] & ~is_complete[:-1])
        before = fraction[: arrivals[0] + 1] if arrivals.size else fraction[:-1]
        self._lowest = before.min(initial=self._lowest)
        for k in np.flatnonzero(before <= self._lowest + _AT_END)[-1:]:
            self.first_step = (time[k], time[k + 1])
        for k in arrivals[:1]:
            self.last_step = (time[k], time[k + 1])

    @property
    def duration(self) -> float | None:
        return float(self.last_step[1] - self.first_step[0]) if self.last_step else None

    def long_steps(self) -> list[tuple[float, float]]:
        """Of the first and the last step, those that are too long for a precise duration."""
        steps = (self.first_step, self.last_step) if self.last_step else ()
        return [(a, b) for a, b in steps if b - a > _PRECISION * (self.duration or 0.0)]


class SummaryWatcher:
    """For a run with these outputs. `quantities` are the figures that it will give."""

    def __init__(self, outputs: Sequence[Quantity] = (), tariff: Tariff = NO_TARIFF) -> None:
        self._tallies = list(tallies_for(outputs, tariff))
        self._freezing, self._melting = _PhaseChangeTimer(), _PhaseChangeTimer()
        units = dict.fromkeys(_TIMES, "s")
        units |= {name: unit for tally in self._tallies for name, unit in tally.units.items()}
        self.quantities = {name: Quantity(name, 0, unit, "") for name, unit in units.items()}

    def __call__(self, steps: Columns) -> None:
        for tally in self._tallies:
            tally(steps)
        self._freezing.update(steps["time"], steps["SOC"])
        self._melting.update(steps["time"], 1.0 - steps["SOC"])

    def summary(self, run: Run | None = None) -> Summary:
        """Given the `run` that was watched, part of it is repeated to refine the two times."""
        times = [self._freezing.duration, self._melting.duration]
        if run is not None and (closer := self._refined_times(run)):
            times = [again or coarse for again, coarse in zip(closer, times, strict=True)]
        figures = (pair for tally in self._tallies for pair in tally.figures.items())
        found = {name: None if math.isinf(x) else x for name, x in figures}
        return _summary_of(found | dict(zip(_TIMES, times, strict=True)))

    def _refined_times(self, run: Run) -> list[float | None]:
        """Run again with rows in the long steps in which freezing or melting begins or ends."""
        both = (self._freezing, self._melting)
        parts = [np.linspace(*step, _PARTS + 1) for each in both for step in each.long_steps()]
        if not parts:
            return []
        # In shorter steps the end may come a little later.
        ends = [each.last_step for each in both if each.last_step]
        parts += [np.linspace(b, 2 * b - a, _PARTS + 1) for a, b in ends]
        again, rows = SummaryWatcher(), np.concatenate(parts)
        part = replace(run, states=False).between(last=run.time[0] + rows.max())
        part.with_rows_at(rows).watched([again])
        return [
            closer.duration if coarse.last_step else None
            for closer, coarse in zip((again._freezing, again._melting), both, strict=True)
        ]
