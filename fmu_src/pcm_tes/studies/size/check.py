"""Check a run against one requirement, at the solver's own steps and the requirement's times."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...engine.rows import Array
from ...files.plots import time_unit
from ...physics.quantity import Quantity
from ...wording import quoted
from ..steps import Columns
from ..summary import Summary
from ..tallies import CARRIED_BY
from .requirements import Limit, Requirement, shown

_EPSILON = 1e-8  # relative; larger than the rounding error that `Limit.holds` allows
_DAY = 86400.0  # s


class Check(NamedTuple):
    """How one run fared against one requirement."""

    requirement: str
    is_met: bool
    worst: float | None  # in SI units; None if it was never reached, or never applied
    time: float | None  # s after the start
    finding: str  # the same in words

    def __str__(self) -> str:
        return f"{self.requirement}: {'met' if self.is_met else 'missed'}; {self.finding}"


class RequirementWatcher:
    """Follows a run's substeps, and keeps the worst value at which the requirement applies.

    `quantities` are the run's columns, and `figures` its summary's. The run needs a row at each
    of `times`.
    """

    def __init__(
        self,
        requirement: Requirement,
        quantities: Mapping[str, Quantity],
        figures: Mapping[str, Quantity],
        duration: float,
    ) -> None:
        self._requirement, self._duration = requirement, duration
        self._demand, *conditions = requirement.limits(quantities, figures)
        self._is_of_whole_run = self._demand.name in figures
        self._flow = CARRIED_BY.get(self._demand.name)
        self._window = [each for each in conditions if each.name == "time"]
        self._conditions = [each for each in conditions if each.name != "time"]
        self.times = [each.value for each in self._window]
        self._is_lower_limit = ">" in self._demand.sign
        self._worst: tuple[float, float] | None = None  # the value, and its time

    def __call__(self, steps: Columns) -> None:
        name = self._demand.name
        if self._is_of_whole_run:
            return
        for condition in self._conditions:
            steps = self._with_crossings(steps, condition)
        applies = self._is_in_window(steps["time"])
        for condition in self._conditions:
            applies &= condition.holds(steps[condition.name])
        if self._flow:
            applies &= steps[self._flow] != 0
        values, times = steps[name][applies], steps["time"][applies]
        if self._worst:
            values, times = np.append(self._worst[0], values), np.append(self._worst[1], times)
        if values.size:
            extreme = values.argmin() if self._is_lower_limit else values.argmax()
            worst = -1 if self._requirement.is_for_end else extreme
            self._worst = float(values[worst]), float(times[worst])

    def warning_texts(self) -> Iterator[str]:
        last = min((each.value for each in self._window if "<" in each.sign), default=0.0)
        if last > self._duration * (1 + _EPSILON):
            unit, seconds = time_unit(self._duration)
            yield (
                f"{quoted(self._requirement.text)} is checked only until the profile ends, at"
                f" {self._duration / seconds:.6g} {unit}."
            )

    def check(self, summary: Callable[[], Summary]) -> Check:
        text, demand = self._requirement.text, self._demand
        if self._is_of_whole_run:
            figure = summary().to_dict()[demand.name]
            never = np.inf if demand.quantity.unit == "s" else np.nan
            is_met = bool(demand.holds(never if figure is None else figure))
            finding = "not reached" if figure is None else shown(demand.quantity, figure)
            return Check(text, is_met, figure, None, finding)
        if self._worst is None:
            return Check(text, False, None, None, "it applies at no time in this run")
        value, time = self._worst
        is_met, as_text = bool(demand.holds(value)), shown(demand.quantity, value)
        unit, seconds = time_unit(min(self._duration, max(time, _DAY)))
        extreme = "lowest " if self._is_lower_limit else "highest "
        word = "" if self._requirement.is_for_end else extreme
        finding = f"{word}{as_text}, at {time / seconds:.4g} {unit}"
        if not is_met and value != demand.value and as_text == shown(demand.quantity, demand.value):
            miss = abs(value - demand.value)
            finding += f", by {miss:.1g} {demand.quantity.unit_suffix}".rstrip()
        return Check(text, is_met, value, time, finding)

    def _is_in_window(self, time: Array) -> NDArray[np.bool_]:
        """Where the inputs jump at the window's edge, only the side within it counts."""

        def holds(moments: Array) -> NDArray[np.bool_]:
            each = [limit.closed.holds(moments) for limit in self._window]
            return np.asarray(np.all([np.ones(len(time), bool), *each], axis=0))

        epsilon = _EPSILON * (time + _EPSILON)
        before, now, after = holds(time - epsilon), holds(time), holds(time + epsilon)
        is_step = np.diff(time) > 0
        starts_a_step, ends_a_step = np.append(is_step, False), np.append(False, is_step)
        is_only_moment = ~before & (~after | (time == self._duration))
        is_within = (before & after) | (before & ends_a_step) | (after & starts_a_step)
        return np.asarray(now & (is_within | is_only_moment))

    def _with_crossings(self, steps: Columns, condition: Limit) -> Columns:
        """Where a condition changes within a step, add a sample on the side where it holds."""
        values = steps[condition.name]
        holds = condition.holds(values)
        (at,) = np.nonzero((holds[:-1] != holds[1:]) & (np.diff(steps["time"]) > 0))
        if not at.size or condition.quantity.kind is not float:
            return steps
        share = (condition.value - values[at]) / (values[at + 1] - values[at])
        share = np.clip(share + np.where(holds[at], -_EPSILON, _EPSILON), 0.0, 1.0)
        limits = (self._demand, *self._conditions)
        whole = {each.name for each in limits if each.quantity.kind is not float}
        added = {}
        for name in {"time", self._flow or "time", *(each.name for each in limits)}:
            column = steps[name]
            between = column[at] + share * (column[at + 1] - column[at]) * (name not in whole)
            added[name] = np.insert(column, at + 1, between)
        return added
