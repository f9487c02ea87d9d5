"""Run an engine over the rows of a table."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ..models.structure import Structure
from ..physics.store import ALL_INPUTS, Store
from ..stepping.ledger import Ledger
from .python_loop import Engine, Snapshot

Array = NDArray[np.float64]


class RowRunner(Protocol):
    """What the Python engine and the compiled one both offer."""

    @property
    def substeps(self) -> int: ...

    def run(self, durations: Array, inputs: Array, with_locals: bool = False) -> Array:
        """For each row, note `ALL_OUTPUTS` and then hold its inputs for its duration.

        The locals are each segment's, and then `END_VOLUMES`.
        """

    def snapshot(self) -> Snapshot: ...

    def restore(self, snapshot: Snapshot) -> None: ...


RunnerClass = Callable[[Structure, Store, Callable[[str], None], float], RowRunner]


def with_all_inputs(inputs: Array) -> Array:
    """The columns of `ALL_INPUTS` that a table lacks are unset."""
    table = np.zeros((len(inputs), len(ALL_INPUTS)))
    table[:, : inputs.shape[1]] = inputs
    return table


class PythonRunner(Engine):
    def __init__(
        self, structure: Structure, store: Store, warn: Callable[[str], None], tolerance: float
    ) -> None:
        super().__init__(structure, store, warn, tolerance)
        self.give_opening_notices()

    def run(self, durations: Array, inputs: Array, with_locals: bool = False) -> Array:
        rows = []
        for duration, held in zip(
            durations.tolist(), with_all_inputs(inputs).tolist(), strict=True
        ):
            rows.append(self.outputs(held))
            if with_locals:
                ledger = Ledger(*self.ledger)
                rows[-1] += [*self.local_values(), ledger.h_inlet_volume, ledger.h_outlet_volume]
            self.advance(duration, held)
        return np.array(rows)
