"""One freeze and one melt of an FMU's own store: its picture, reference and self-check."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...definition.layout import layout_of
from ...definition.store import Store
from ...definition.structure import Structure
from ...engine.rows import Array
from ...engine.runners import runner_class
from ...engine.toolchain import is_installed
from ...physics.quantity import COLDEST, HOTTEST
from ...solver.step_control import DEFAULT_TOLERANCE
from ...system.variables import ALL_INPUTS, variables_of

REFERENCE_FOLDER = "extra/org.fmi-standard.fmi-ls-ref"
_SWING = 18.0  # K to either side of T_sat, as in the paper
_ROWS = 300  # about
_MOST_CELLS_IN_PYTHON = 120
_MOST_CELLS_IN_A_SEGMENT, _MOST_IN_PYTHON = 400, 16  # the latter in segments


def csv_bytes(names: Sequence[str], rows: ArrayLike, digits: int) -> bytes:
    text = io.BytesIO()
    np.savetxt(text, np.add(rows, 0.0), f"%.{digits}g", ",", header=",".join(names), comments="")
    return text.getvalue()


class SampleRun(NamedTuple):
    step: float
    columns: Mapping[str, Array]  # the time, and all inputs and outputs
    is_own: bool  # or of a coarser twin, and so no reference result
    turn: int  # the row at which the second half begins

    def column(self, name: str) -> Array:
        return self.columns[name]

    @property
    def experiment(self) -> tuple[float, float]:
        return float(self.column("time")[-1]), self.step

    def table(self, names: Sequence[str]) -> Array:
        return np.column_stack([self.column(name) for name in names])

    def input_steps(self, names: Sequence[str]) -> Array:
        """The time and these inputs where they jump, twice, so that hosts do not interpolate."""
        rows = self.table(["time", *names])[[0, self.turn - 1, self.turn, -1]]
        rows[1, 0] = rows[2, 0]
        return rows


def _ignore(warning: str) -> None:
    """The FMU gives its warnings when the user runs it."""


def _halves(store: Store) -> Array:
    """`ALL_INPUTS` in the two halves, starting with the one that changes the phase.

    Each circuit gets the same inlet. A heater or a load would keep the store from settling.
    """
    toward = -1 if store.SOC_start < 0.5 else 1
    inlets = np.clip(store.T_sat + _SWING * np.array([toward, -toward]), COLDEST, HOTTEST)
    flow = store.m_flow or Store.m_flow * store.n_tubes
    widest = np.ptp([*inlets, store.T_start, store.T_air])  # K
    ample = float(f"{2 * abs(flow) * store.cp_fluid * widest:.2g}")
    own = vars(store.flat())
    values = {
        **own,
        **dict.fromkeys(("T_in", "T_source", "T_in_2"), inlets),
        "m_flow": flow,
        "m_flow_2": own["m_flow_2"] or flow,
        "Q_capacity": ample * np.array([toward, -toward]),
        "Q_heater": 0.0,
        "Q_load": 0.0,
    }
    return np.column_stack([np.broadcast_to(values[row.name], 2) for row in ALL_INPUTS])


def _outputs(
    engine: str, structure: Structure, store: Store, tolerance: float, steps: Array, inputs: Array
) -> dict[str, Array]:
    rows = runner_class(engine)(structure, store, _ignore, tolerance).run(steps, inputs)
    outputs = variables_of(layout_of(structure, store)).outputs
    return {row.name: column for row, column in zip(outputs, rows.T, strict=True)}


def _times_to_settle(structure: Structure, store: Store, halves: Array) -> Array:
    """By the cheapest model: how long each half takes to move 99.5 % of its energy."""
    times = np.geomspace(0.1, 1e8, 200)
    durations, inputs = np.tile(np.diff(times, append=times[-1]), 2), halves.repeat(len(times), 0)
    cheapest = Structure("moving-boundary", circuits=structure.circuits)
    run = _outputs("python", cheapest, store, 1e-3, durations, inputs)
    moved = (np.abs(stored - stored[0]) for stored in np.split(run["E_stored"], 2))
    return np.array([1.1 * times[np.argmax(half >= 0.995 * half[-1])] for half in moved])


def _quick_twin(structure: Structure) -> Structure:
    """The structure itself, unless its cycle would take longer than the rest of the build."""
    if structure.cells_in_a_segment > _MOST_CELLS_IN_A_SEGMENT:
        structure = replace(structure, cells=None, layers=None, rings=None)
    if not is_installed():
        structure = replace(structure, segments=min(structure.segment_count, _MOST_IN_PYTHON))
    return structure


@lru_cache(maxsize=4)
def sample_run(structure: Structure, store: Store) -> SampleRun:
    halves = _halves(store)
    durations = _times_to_settle(structure, store, halves)
    step = float(f"{durations.sum() / _ROWS:.1g}")
    counts = np.ceil(durations / step).astype(int) + np.array([0, 1])
    inputs = np.repeat(halves, counts, axis=0)
    quick = _quick_twin(structure)
    is_small = (quick.cell_count or 3) * quick.segment_count <= _MOST_CELLS_IN_PYTHON
    engine, steps = "python" if is_small else "auto", np.full(len(inputs), step)
    columns = {
        "time": step * np.arange(len(inputs)),
        **{row.name: column for row, column in zip(ALL_INPUTS, inputs.T, strict=True)},
        **_outputs(engine, quick, store, DEFAULT_TOLERANCE, steps, inputs),
    }
    return SampleRun(step, columns, quick == structure, int(counts[0]))
