"""Simulate any model without an FMU."""

import os
import warnings
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from tqdm import tqdm

from ..engine.python_loop import Snapshot
from ..engine.rows import Array
from ..engine.runners import runner_class
from ..errors import PcmError, PcmWarning
from ..files.profile import Profile
from ..files.state_file import State
from ..files.store.file import StoreFile, is_modern
from ..models.catalogue import layout_of, local_variables
from ..models.structure import Segments, Structure
from ..physics.store import ALL_INPUTS, Store
from ..stepping.ledger import DEFAULT_TOLERANCE, END_VOLUMES, LOOSEST_TOLERANCE, TIGHTEST_TOLERANCE
from ..stepping.outputs import ALL_OUTPUTS, COLUMNS, inputs_of, outputs_of
from ..wording import option
from .choices import StoreLike, as_store_file, chosen_structure, flows_in_use, is_automatic
from .inputs import input_table, profile_of, warn_of_doubts
from .result import Columns, Refinement, Result
from .resume import StateLike, joined, resumed_structure, state_for
from .schedule import ROWS_OF_A_CURVE, batches, with_rows_every, with_rows_for_curves

_ROWS_IN_A_BATCH = 2000
_MOST_VALUES = 400_000_000  # in a result: 3.2 GB


def simulate(
    profile: Any,
    store: StoreLike = None,
    model: str | None = None,
    *,
    cells: int | None = None,
    layers: int | None = None,
    segments: Segments | None = None,
    flow: str | None = None,
    rings: int | None = None,
    valve: bool | None = None,
    interpolate: bool = False,
    step: float | None = None,
    states: bool = False,
    tolerance: float = DEFAULT_TOLERANCE,
    engine: str = "auto",
    progress: bool = False,
    resume: StateLike | None = None,
    save_state: str | os.PathLike[str] | None = None,
) -> Result:
    """Run a store through a profile. A row's outputs are the values at its own time.

    Args:
        profile: A path, a DataFrame, a mapping of arrays or a `Profile`, with `time` and any of
            `T_in`, `m_flow` and `T_air`. A missing input takes the store's value.
        store: A `Store`, a `StoreFile` or the path of one; the paper's store by default.
        model: "multi-front" (the default), "moving-boundary", "fixed-grid" or "printed-grid".
        cells: The grid's cells, or the cells in each multi-front layer.
        layers: The room in the multi-front stack.
        segments: Along the flow; "auto" chooses from the store and the profile's flows.
        flow: "plug", or "mixed" for well-mixed segments.
        rings: Into which a fin is divided.
        valve: Add the bypass that holds `T_set`. By default, if the profile or the store has that.
        interpolate: Ramp the inputs between rows, where they would hold.
        step: Also give a row at each multiple of this many seconds.
        states: Also give the model's own variables.
        tolerance: Of a substep's error.
        engine: "python", "compiled", or "auto": compiled if the extra `native` is installed.
        progress: Show a bar on a terminal once a run takes more than a second.
        resume: Go on from an earlier result's `state`, or from the file that holds one.
        save_state: Write the state at the last row to this file.

    Raises:
        PcmError: For bad input, with its cause.
    """
    file = as_store_file(store)
    check_tolerance(tolerance)
    checked = profile_of(profile)
    if valve is None and file.valve is None and _asks_for_the_valve(checked, file):
        valve = True
    counts = {"cells": cells, "layers": layers, "segments": segments, "rings": rings}
    asked: dict[str, Any] = {"model": model, **counts, "flow": flow, "valve": valve}
    saved = None if resume is None else state_for(resume, file.store)
    chooses, flows = saved is None and is_automatic(file, segments), []
    if chooses:
        flows = flows_in_use(checked.time, input_table(checked, file.store)[0][:, 1])
    if saved is None:
        structure = chosen_structure(file, **asked, flows=flows)
    else:
        structure = resumed_structure(saved, file, asked)
    inputs, notes = _all_inputs(checked, structure, file.store)
    if chooses:
        notes.append(f'segments = "auto" chose {structure.segments} for this store and its flows.')
    warn_of_doubts(checked, file.store, interpolate)
    time, start = checked.time, checked.start
    run = _Run(structure, file.store, interpolate, tolerance, engine, progress)
    if saved is not None:
        time, inputs, start, gap, note = joined(saved, time, inputs, start, interpolate)
        run = run.after(saved, gap, inputs[0])
        notes.append(note)
    if step is not None:
        time, inputs = with_rows_every(step, time, inputs, interpolate)
    columns, substeps, notices, last = run.through(time, inputs, states)
    for notice in notices:
        warnings.warn(notice, PcmWarning, stacklevel=2)
    is_sparse = len(time) < ROWS_OF_A_CURVE and time[-1] > time[0]
    refine = None
    if is_sparse:
        refine = Refinement(columns, partial(run.in_detail, time.copy(), inputs.copy()))
    clock = None if start is None else start + pd.Timedelta(microseconds=round(time[-1] * 1e6))
    state = State(file.store, structure, last, float(time[-1]), tuple(inputs[-1].tolist()), clock)
    if save_state is not None:
        state.save(save_state)
    return Result(columns, structure, substeps, (*checked.notes, *notes), start, refine, state)


def check_tolerance(tolerance: float) -> None:
    if not TIGHTEST_TOLERANCE <= tolerance <= LOOSEST_TOLERANCE:
        span = f"{TIGHTEST_TOLERANCE:g} to {LOOSEST_TOLERANCE:g}"
        raise PcmError(f"tolerance = {tolerance!r} is outside its range, {span}.")


def _asks_for_the_valve(profile: Profile, file: StoreFile) -> bool:
    """The first release ignored a T_set column, so its stores are told of the change."""
    if is_modern(file) or file.store.T_set is not None:
        return "T_set" in (*profile.columns, *profile.unreadable)
    if "T_set" in profile.columns:
        warnings.warn(
            "The profile's T_set turns the bypass valve on. Confirm that with valve = true; if it"
            " is another device's set point, give valve = false or"
            f" {option('columns', 'T_set=-', of='read_profile')}.",
            PcmWarning,
            stacklevel=3,
        )
    return "T_set" in profile.columns


def _all_inputs(profile: Profile, structure: Structure, store: Store) -> tuple[Array, list[str]]:
    """A column for each of `ALL_INPUTS`. Those that this store lacks are unset."""
    used = inputs_of(layout_of(structure, store), store)
    values, notes = input_table(profile, store, used)
    table = np.zeros((len(values), len(ALL_INPUTS)))
    table[:, [ALL_INPUTS.index(row) for row in used]] = values
    for name, need in (("T_set", "the valve"), ("trigger", "T_nucleation and the fixed grid")):
        if name in profile.columns and name not in (row.name for row in used):
            warnings.warn(
                f"The profile's {name} is ignored: it needs {need}.", PcmWarning, stacklevel=3
            )
    for name, cause in profile.unreadable.items():
        warnings.warn(f"The profile's {name} is ignored. {cause}", PcmWarning, stacklevel=3)
    return table, notes


class _Outcome(NamedTuple):
    columns: Columns
    substeps: int
    notices: list[str]
    last: Snapshot


@dataclass(frozen=True)
class _Run:
    """All that a run needs besides its rows."""

    structure: Structure
    store: Store
    interpolate: bool
    tolerance: float
    engine: str
    progress: bool
    first: Snapshot | None = None  # in place of the store's own start

    def after(self, state: State, gap: float, first_inputs: Array) -> "_Run":
        """The run that starts `gap` seconds after a state, as if that were one more row."""
        run = replace(self, first=state.snapshot)
        if not gap:
            return run
        bridge = run.through(np.array([0.0, gap]), np.array([state.inputs, first_inputs]), False)
        for notice in bridge.notices:
            warnings.warn(notice, PcmWarning, stacklevel=3)
        return replace(self, first=bridge.last)

    def through(self, time: Array, inputs: Array, states: bool) -> _Outcome:
        own = local_variables(self.structure, self.store) if states else []
        computed = [*ALL_OUTPUTS, *own, *END_VOLUMES * states]
        if len(time) * len(computed) > _MOST_VALUES:
            size = f"{len(time)} rows of {len(computed)} columns"
            raise PcmError(f"The result would have {size}; the limit is {_MOST_VALUES} values.")

        notices: list[str] = []
        runner = runner_class(self.engine)(
            self.structure, self.store, notices.append, self.tolerance
        )
        if self.first is not None:
            runner.restore(self.first)
        values, done = np.empty((len(computed), len(time))), 0
        hidden = None if self.progress else True  # None: hidden unless on a terminal
        with tqdm(total=len(time), unit="row", delay=1, leave=False, disable=hidden) as bar:
            for pieces in batches(time, inputs, self.interpolate, _ROWS_IN_A_BATCH):
                rows = runner.run(pieces.durations, pieces.inputs, states)[pieces.reported]
                values[:, done : done + len(rows)] = rows.T
                done += len(rows)
                bar.update(len(rows))

        named = {"time": time, **{row.name: inputs[:, k] for k, row in enumerate(ALL_INPUTS)}}
        for row, column in zip(computed, values, strict=True):
            named[row.name] = column.astype(row.kind, copy=False)
        # Newer columns come last, so that no older one moves.
        layout = layout_of(self.structure, self.store)
        newer = (*inputs_of(layout, self.store), *END_VOLUMES * (states and layout.has_end_volumes))
        names = (*COLUMNS, *(row.name for row in (*own, *outputs_of(layout.has_valve), *newer)))
        columns = {name: named[name] for name in names}
        return _Outcome(columns, runner.substeps, notices, runner.snapshot())

    def in_detail(self, time: Array, inputs: Array) -> Columns:
        return self.through(*with_rows_for_curves(time, inputs, self.interpolate), states=False)[0]
