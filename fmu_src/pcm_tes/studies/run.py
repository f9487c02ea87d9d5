"""One run, settled in every respect, which can be made again."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..definition.layout import layout_of, local_variables
from ..definition.store import Store
from ..definition.structure import Structure
from ..engine.python_loop import Snapshot
from ..engine.rows import Array
from ..engine.runners import runner_class
from ..errors import PcmError
from ..physics.quantity import Quantity
from ..physics.shapes.two_circuits import of_second_circuit
from ..progress import Task, is_watched, task
from ..system.variables import ALL_INPUTS, INPUTS, OUTPUTS, Variables, variables_of
from .schedule import Schedule
from .steps import Columns, Steps, Watcher
from .tariff import NO_TARIFF, Tariff

if TYPE_CHECKING:
    import pandas as pd

TIME = Quantity("time", 0, "s", "")
_MOST_VALUES = 400_000_000  # in a result: 3.2 GB
_STEPS_OF_THE_BAR = 50


class Outcome(NamedTuple):
    substeps: int
    warnings: list[str]
    last: Snapshot
    soc_range: tuple[float, float]  # after any substep


@dataclass(frozen=True, eq=False)
class Run(Schedule):
    structure: Structure
    store: Store
    tolerance: float
    engine: str
    progress: bool = False
    states: bool = False  # also give the model's own variables
    first: Snapshot | None = None  # in place of the store's own start
    start: "pd.Timestamp | None" = None  # the clock at time 0
    notes: tuple[str, ...] = ()
    tariff: Tariff = NO_TARIFF

    @property
    def outputs(self) -> Sequence[Quantity]:
        return self._variables.outputs

    @property
    def quantities(self) -> dict[str, Quantity]:
        """The result's columns. Newer ones come last, so that no older one moves."""
        known = self._variables
        newer = (*known.outputs, *known.inputs, *known.lumped_states * self.states)
        return {row.name: row for row in (TIME, *INPUTS, *OUTPUTS, *self._own_variables, *newer)}

    def check_size(self, rows: int) -> None:
        if rows * len(self._computed) > _MOST_VALUES:
            size = f"{rows} rows of {len(self._computed)} columns"
            raise PcmError(f"The result would have {size}; the limit is {_MOST_VALUES} values.")

    def table(self, watchers: Sequence[Watcher] = ()) -> tuple[Columns, Outcome]:
        """Run it, and keep its rows."""
        self.check_size(len(self.time))
        computed = self._computed
        values = np.empty((len(computed), len(self.time)))

        def keep(first: int, rows: Array) -> None:
            values[:, first : first + len(rows)] = rows.T

        outcome = self.watched(watchers, keep)
        shown = self.quantities
        given = {row.name: self.inputs[:, k] for k, row in enumerate(ALL_INPUTS)}
        given["time"] = self.time
        # Copies, since a user may change a result's columns before the run is made again.
        named = {name: column.copy() for name, column in given.items() if name in shown}
        for row, column in zip(computed, values, strict=True):
            named[row.name] = column.astype(row.kind, copy=False)
        return {name: named[name] for name in shown}, outcome

    def watched(
        self, watchers: Sequence[Watcher], keep: Callable[[int, Array], None] | None = None
    ) -> Outcome:
        """Run it, and show its steps to the watchers. Watching changes no number."""
        with task("Simulating", self.duration, asked=self.progress) as progress:
            return self._watched(watchers, keep, progress)

    def _watched(
        self, watchers: Sequence[Watcher], keep: Callable[[int, Array], None] | None, progress: Task
    ) -> Outcome:
        warnings: list[str] = []
        engine = runner_class(self.engine)
        runner = engine(self.structure, self.store, warnings.append, self.tolerance)
        if self.first is not None:
            runner.restore(self.first)
        names = [row.name for row in self._computed]
        each_cp = {"": self.store.cp_fluid}
        if "Q_fluid_2" in names:
            each_cp["_2"] = of_second_circuit(self.store.flat()).cp_fluid

        def follow(steps: Columns) -> None:
            progress.done = steps["time"][-1]

        steps, done = Steps(names, [*watchers, follow], each_cp if self.interpolate else {}), 0
        # Sampling only for the bar would slow the run, so without watchers it moves by batches.
        needs_batches = self.progress and is_watched() and not watchers
        for pieces in self.batches(at_least=_STEPS_OF_THE_BAR if needs_batches else 1):
            sampler = partial(steps.take, pieces) if watchers else None
            rows = runner.run(pieces.durations, pieces.inputs, self.states, sampler)
            rows = rows[pieces.reported]
            if keep:
                keep(done, rows)
            done += len(rows)
            progress.done = pieces.edges[-1]
        return Outcome(runner.substeps, warnings, runner.snapshot(), runner.soc_range)

    @property
    def _variables(self) -> Variables:
        return variables_of(layout_of(self.structure, self.store))

    @property
    def _own_variables(self) -> list[Quantity]:
        return local_variables(self.structure, self.store) if self.states else []

    @property
    def _computed(self) -> list[Quantity]:
        """The columns that the engines give."""
        known = self._variables
        return [*known.outputs, *self._own_variables, *known.states * self.states]
