"""Repeat a run until the store ends as it began: the periodic steady state."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..definition.layout import system_of
from ..engine.python_loop import Snapshot
from ..engine.rows import Array
from ..engine.runners import runner_class
from ..errors import PcmError, warn
from ..files.plots import time_unit
from ..progress import task
from ..solver.ledger import FIRST_WARNING
from ..solver.messages import RUNNING
from ..solver.vectors import names_in
from ..system.circuit import E_FLUID
from ..system.loop import E_LOAD, E_SOURCE
from ..system.storage import E_STORED, SOC
from .clock import later
from .run import Run

# Distances between states are in the solver's norm: 1e-4 is that much SOC, or about 0.03 K.
_NEAR, _ROUNDING = 1e-4, 1e-10
_IMBALANCE = 1e-4  # the share of the heat that moves in a pass which the store may keep
_NOISE = 10.0  # times those two, for a state that the solver's error keeps from coming to rest
_WINDOW = 12  # passes over which that noise is told from a drift
_FEWEST_PASSES, _MOST_PASSES = 50, 5000  # before it gives up; the fewest once the work is spent
_MOST_WORK = 5e8  # substeps times states; some tens of seconds for the compiled engine
_TALLIES = ("E_reviewed", "E_reviewed_2", "coarse_heat", "doubtful_heat")  # behind the warnings
_START_NEARER = (
    "If the heats in and out can balance, start nearer to that, with SOC_start or T_start."
)
_USUAL_PERIODS = 86400.0 * np.array([1, 7, 365, 366])  # s


class _Pass(NamedTuple):
    first: Snapshot
    last: Snapshot
    drift: float  # the distance between the two
    soc_gained: float
    heat_kept: float  # J, in the store and its loop
    heat_moved: float  # J, through all ports and in either direction


def periodic_run(run: Run) -> Run:
    """The run from the state to which it returns, with its time and its energies from 0."""
    start = None if run.start is None else later(run.start, seconds=run.time[0])
    run = replace(run, time=run.time - run.time[0], start=start)
    with task("Repeating the profile", unit="pass") as progress:
        passes = _Passes(run)
        while not passes.have_settled() and not passes.are_spent():
            progress.done = passes.count
            passes.add()
    if not passes.have_settled():
        passes.give_up()
    note = f"This is pass {passes.count} of the profile, in which the store ends as it began."
    return replace(run, first=passes.recent[-1].first, notes=(*run.notes, note))


def period_warnings(time: Array) -> Iterator[str]:
    """A day of 24 hourly rows lasts 23 hours."""
    steps, duration = np.diff(time), time[-1] - time[0]
    is_even = len(steps) > 2 and np.allclose(steps, steps[0])
    if is_even and np.isclose(duration + steps[0], _USUAL_PERIODS, rtol=1e-9).any():
        unit, seconds = time_unit(duration)
        yield (
            f"The profile repeats every {duration / seconds:.6g} {unit}, since its last row only"
            f" marks the end. For a period of {(duration + steps[0]) / seconds:.6g} {unit}, add a"
            " row there."
        )


def _is_balanced(passes: Iterable[_Pass], share: float) -> bool:
    kept, moved = np.sum([(each.heat_kept, each.heat_moved) for each in passes], axis=0)
    return bool(abs(kept) <= share * moved)


class _Passes:
    """A run that is made again and again, each time from where it last ended."""

    def __init__(self, run: Run) -> None:
        self._run, self._system = run, system_of(run.structure, run.store)
        self._known = self._system.variables
        self._ledger_names = names_in(self._system.layout, "ledger")
        # The reported pass gives the warnings.
        engine = runner_class(run.engine)
        self._runner = engine(run.structure, run.store, lambda _: None, run.tolerance)
        if run.first is not None:
            self._runner.restore(run.first)
        self.recent, self.count = deque[_Pass](maxlen=_WINDOW), 0
        self.add()

    def add(self) -> None:
        runner, outputs = self._runner, self._known.outputs
        runner.restore(first := self._from_zero(runner.snapshot()))
        rows = np.vstack([runner.run(each.durations, each.inputs) for each in self._run.batches()])
        last, gained = runner.snapshot(), dict(zip(outputs, rows[-1] - rows[0], strict=True))
        integrals = rows[:, [outputs.index(row) for row in self._known.integrals]]
        moved = np.abs(np.diff(integrals, axis=0)).sum()
        drift = self._distance(first, last)
        in_loop = gained[E_SOURCE] + gained[E_LOAD] - gained[E_FLUID] if self._system.loop else 0.0
        self.recent.append(
            _Pass(first, last, drift, gained[SOC], gained[E_STORED] + in_loop, moved)
        )
        self.count += 1

    def have_settled(self) -> bool:
        """A small drift is not enough: a large store may keep it up for thousands of passes."""
        latest = self.recent[-1]
        return latest.drift <= _ROUNDING or self._drift_dies_out() or self._is_only_noise()

    def are_spent(self) -> bool:
        work = self._runner.substeps * np.size(self.recent[-1].last.segments)
        most = _FEWEST_PASSES if work > _MOST_WORK or self._warning("overloaded") else _MOST_PASSES
        return self.count >= most or bool(self._warning("ran_away"))

    def give_up(self) -> None:
        """It is only a warning if the last pass ends as it began, though many more would not."""
        latest = self.recent[-1]
        drift = (
            f"pass {self.count} still changes the stored heat by {latest.heat_kept / 1e3:+.3g} kJ"
            f" and the SOC by {latest.soc_gained:+.2g}"
        )
        if self._typical_drift > _NEAR or not _is_balanced(self.recent, _IMBALANCE):
            cause = self._warning("overloaded") or self._warning("ran_away") or _START_NEARER
            raise PcmError(f"The periodic run does not settle: {drift}. {cause}")
        warn(f"The periodic run all but settles: {drift}, which may add up over many more.")

    @property
    def _typical_drift(self) -> float:
        return float(np.median([each.drift for each in self.recent]))

    def _drift_dies_out(self) -> bool:
        """If it goes on shrinking as it did in each of two passes, all that is to come is small."""
        last_three = list(self.recent)[-3:]
        return len(last_three) == 3 and all(
            after.drift * before.drift <= _NEAR * (before.drift - after.drift)
            and _is_balanced([after], _IMBALANCE)
            for before, after in pairwise(last_three)
        )

    def _is_only_noise(self) -> bool:
        """The state wanders about one place: many passes take it no further than two do."""
        recent, largest = self.recent, max(each.drift for each in self.recent)
        if len(recent) < _WINDOW or largest > _NOISE * max(_NEAR, self._run.tolerance):
            return False
        net_drift = self._distance(recent[0].first, recent[-1].last)
        return _is_balanced(recent, _NOISE * _IMBALANCE) and net_drift <= 2 * self._typical_drift

    def _distance(self, one: Snapshot, other: Snapshot) -> float:
        """The largest in any segment, or in a state of the whole store such as a mixed volume."""
        known, store = self._known, self._run.store
        named = (
            [dict(zip(known.x, x, strict=True)) for x in each.segments] for each in (one, other)
        )
        gaps = list(map(self._system.distance, *named))
        for row in known.lumped_states:
            gap = abs(one.ledger[self._place(row.name)] - other.ledger[self._place(row.name)])
            gaps.append(gap / (store.cp_fluid if row.unit == "J/kg" else 1.0) / store.T_sat)
        return float(max(gaps))

    def _from_zero(self, snapshot: Snapshot) -> Snapshot:
        """The same state, with nothing integrated and no warning given."""
        ledger = [*snapshot.ledger[:FIRST_WARNING], *[0.0] * -FIRST_WARNING]
        for name in (*(row.name for row in self._known.integrals), *_TALLIES):
            ledger[self._place(name)] = 0.0
        return Snapshot(snapshot.segments, ledger)

    def _warning(self, name: str) -> str:
        """The text of one of the ledger's warnings, if the last pass gave it."""
        ledger, place = self.recent[-1].last.ledger, self._place(name)
        return RUNNING[place - len(ledger)] if ledger[place] else ""

    def _place(self, name: str) -> int:
        return self._ledger_names.index(name)
