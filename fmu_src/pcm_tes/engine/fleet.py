"""Many stores of one layout, stepped together: all of them, or none.

A member's state is one row: its segments, its ledger, whether accuracy was cut, its time, and the
inputs that it holds. A step writes its rows to a draft, which `commit` puts in their place.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..definition.layout import layout_of
from ..definition.store import Store
from ..definition.structure import Structure
from ..errors import PcmError
from ..solver import messages
from ..solver.vectors import size_of
from ..system.variables import ALL_INPUTS, SETTINGS, variables_of
from .python_loop import Engine, Snapshot
from .rows import Array

Members = NDArray[np.intp]
DURATION = len(ALL_INPUTS)  # its row in `Fleet.values`
LINE = 8  # doubles in a cache line, and in the widest vector

_WAS_CUT, _TIME, _INPUTS = -len(ALL_INPUTS) - 2, -len(ALL_INPUTS) - 1, -len(ALL_INPUTS)
_FLAGS = slice(_WAS_CUT - len(messages.RUNNING), _TIME)  # the ledger's warnings, and was_cut
_CAP = [row.name for row in SETTINGS].index("max_substeps")


class MemberError(PcmError):
    def __init__(self, member: int, text: str) -> None:
        super().__init__(text)
        self.member = member


class Tuning(NamedTuple):
    """What follows from the settings. Each has a row for each member, or one that all share."""

    settings: Array
    starts: Array  # the first states
    derived: Any  # in the form that the engine keeps
    warnings: list[list[str]]


class Fleet(ABC):
    """What the Python engine and the compiled one share."""

    tuning: Tuning
    states: Array  # in the engine's own order, which `read` and `write` hide
    draft: Array

    def __init__(
        self, structure: Structure, store: Store, count: int, tolerance: float, threads: int
    ) -> None:
        self.structure, self.store, self.layout = structure, store, layout_of(structure, store)
        self.count, self.tolerance, self.threads = count, tolerance, threads
        known = variables_of(self.layout)
        self.segments_size = structure.segment_count * len(known.x)
        self.tail_size = size_of(self.layout, "ledger") - _WAS_CUT
        self.output_count = len(known.outputs)
        self.values = np.zeros((DURATION + 1, count))  # `ALL_INPUTS`, and the duration

    def _make_room(self, order: np.ndarray) -> None:
        """`order` has, for each value in the engine's row, its place in a plain one."""
        self._order, self._places = order, np.unique(order, return_index=True)[1]
        self.states, self.draft = (aligned(self.count, len(order)) for _ in range(2))

    @abstractmethod
    def tuned(self, settings: Array) -> Tuning:
        """Check rows of `SETTINGS`. Nothing changes until the result is made the `tuning`."""

    @abstractmethod
    def attempt(self, given: int) -> tuple[Array, bool]:
        """Step into the draft. `given` has a bit for each row of `values` that holds new inputs.

        Returns a row for each output, and whether there may be a new warning.
        """

    def read(self) -> Array:
        """A copy of the states in plain rows, with the segments one after another."""
        return self.states.take(self._places, axis=1)

    def write(self, table: Array) -> None:
        """The reverse of `read`. A single row is given to all members."""
        self.states[:] = table.take(self._order, axis=1)

    def commit(self) -> None:
        self.states, self.draft = self.draft, self.states

    def reset(self, members: Members) -> None:
        starts = self.tuning.starts
        self.states[members] = starts[members] if len(starts) > 1 else starts

    def warnings_in(self, states: Array) -> Iterator[tuple[str, Members]]:
        """Each warning of a run that applies, and to whom."""
        for place, flags in enumerate(states.T[self._places[_FLAGS]]):
            members = np.flatnonzero(flags)
            if members.size and place < len(messages.RUNNING):
                yield messages.RUNNING[place], members
            elif members.size:
                caps = np.broadcast_to(self.tuning.settings[:, _CAP], self.count)
                yield messages.ACCURACY_CUT % caps[members[0]], members


class PythonFleet(Fleet):
    """One member after another, on one core."""

    def __init__(
        self, structure: Structure, store: Store, count: int, tolerance: float, threads: int
    ) -> None:
        super().__init__(structure, store, count, tolerance, threads)
        self._make_room(np.arange(self.segments_size + self.tail_size))
        self._heard: list[str] = []

    def tuned(self, settings: Array) -> Tuning:
        engines, starts, warnings = [], [], []
        for member, row in enumerate(settings.tolist()):
            inputs, values = row[:DURATION], row[DURATION:]
            try:
                engine = Engine(
                    self.structure, self.store, self._heard.append, self.tolerance, values
                )
            except PcmError as error:
                raise MemberError(member, str(error)) from None
            self._heard.clear()
            engine.give_opening_warnings()
            engines.append(engine)
            starts.append(row_of(engine.snapshot(), 0.0, inputs))
            warnings.append(self._heard.copy())
        return Tuning(settings, np.array(starts), engines, warnings)

    def attempt(self, given: int) -> tuple[Array, bool]:
        engines, outputs = self.tuning.derived, np.empty((self.output_count, self.count))
        is_new = np.array([given >> i & 1 for i in range(DURATION)], bool)
        self._heard.clear()
        for member, (row, values) in enumerate(zip(self.states, self.values.T, strict=True)):
            engine, duration = engines[member % len(engines)], float(values[DURATION])
            inputs = np.where(is_new, values[:DURATION], row[_INPUTS:]).tolist()
            segments = row[: self.segments_size].reshape(self.structure.segment_count, -1)
            ledger = row[self.segments_size : _WAS_CUT]
            engine.restore(Snapshot(segments.tolist(), ledger.tolist(), bool(row[_WAS_CUT])))
            try:
                engine.advance(duration, inputs)
            except PcmError as error:
                raise MemberError(member, str(error)) from None
            self.draft[member] = row_of(engine.snapshot(), row[_TIME] + duration, inputs)
            outputs[:, member] = engine.outputs(inputs)
        return outputs, bool(self._heard)


def aligned(*shape: int) -> Array:
    """Zeros that start at a cache line."""
    memory = np.zeros(math.prod(shape) + LINE)
    first = -memory.ctypes.data // memory.itemsize % LINE
    return memory[first : first + math.prod(shape)].reshape(shape)


def row_of(snapshot: Snapshot, time: float, inputs: list[float]) -> Array:
    segments, ledger, was_cut = snapshot
    return np.concatenate([np.ravel(segments), ledger, [was_cut, time], inputs])
