"""Sweeps: the loops that call a kernel on each segment. `engine/c/sweeps.h` has them in C.

They hold no equations. They do know that the sign of `m_flow` gives their direction, and that each
fluid's enthalpy passes between neighbours.
"""

from collections.abc import Callable, Sequence
from functools import partial
from types import SimpleNamespace
from typing import Any, TypeAlias

from ..models.catalogue import Layout
from ..system.circuit import M_FLOW
from ..system.variables import ALL_INPUTS, variables_of
from .kernels import KERNELS, SWEPT, Kernel
from .vectors import Stencil, Vector, size_of

Segments: TypeAlias = Sequence[Vector]
M_FLOW_PLACE = ALL_INPUTS.index(M_FLOW)
_START_AT_ZERO = ("timing", "summary", "totals")
_ALONE = [Stencil()[:-1]]


class Sweeps:
    """The backend of `sequences.py` for lists. `make` gives a kernel, at its first use."""

    def __init__(self, layout: Layout, make: Callable[[str], Kernel]) -> None:
        def first_use(table: dict[str, Kernel], method: str, *arguments: Vector) -> Any:
            table[method] = make(method)
            return table[method](*arguments)

        self.each = SimpleNamespace()  # the kernels for a single segment
        for table, names in ((vars(self.each), SWEPT), (vars(self), KERNELS.keys() - SWEPT)):
            table.update({name: partial(first_use, table, name) for name in names})
        known = variables_of(layout)
        self.has_feedback, self.is_coupled = known.has_feedback, known.is_coupled
        self._advected, *self._second = known.advected
        self.zeros: dict[str, Vector] = {
            name: (0.0,) * size_of(layout, name) for name in _START_AT_ZERO
        }

    def along_flow(self, inputs: Vector, segments: Segments) -> Segments:
        """In the order of the flow. Done twice, it restores the order."""
        return segments[::-1] if inputs[M_FLOW_PLACE] < 0 else segments

    def _stencils(self, along: Segments) -> Segments:
        if len(along) == 1 and not self._second:  # for speed alone: it has no neighbours
            return _ALONE
        padded = (along[0], along[0], *along, along[-1], along[-1])
        h = [x[self._advected] for x in padded]
        stencils: Segments = [(i, 1.0, h[i], h[i + 1], h[i + 3]) for i in range(len(along))]
        for place in self._second:
            h = [x[place] for x in padded]
            stencils = [(*s, *h[i : i + 2], *h[i + 3 : i + 5]) for i, s in enumerate(stencils)]
        return stencils

    def measure(self, inputs: Vector, segments: Segments) -> tuple[Vector]:
        totals = self.zeros["totals"]
        for place, x in enumerate(segments):
            (totals,) = self.each.measure(inputs, x, (place, 1.0), totals)
        return (totals,)

    def predict(self, inputs: Vector, conditions: Vector, inflow: Vector, x: Segments) -> Any:
        """The stages stay in the order of the flow."""
        along, predicted, stages = self.along_flow(inputs, x), [], []
        for i, stencil in enumerate(self._stencils(along)):
            own, stage, inflow = self.each.predict(inputs, conditions, inflow, along[i], stencil)
            predicted.append(own)
            stages.append(stage)
        return self.along_flow(inputs, predicted), stages, inflow

    def correct(
        self,
        inputs: Vector,
        conditions: Vector,
        inflow: Vector,
        x: Segments,
        predicted: Segments,
        stages: Segments,
    ) -> Any:
        x, predicted = self.along_flow(inputs, x), self.along_flow(inputs, predicted)
        results, summary = [], self.zeros["summary"]
        for i, stencil in enumerate(self._stencils(predicted)):
            result, summary, inflow = self.each.correct(
                inputs, conditions, inflow, x[i], predicted[i], stages[i], stencil, summary
            )
            results.append(result)
        return self.along_flow(inputs, results), summary, inflow

    def limited_euler(self, *arguments: Any) -> Any:
        return self._sweep(self.each.limited_euler, *arguments)

    def rates(self, *arguments: Any) -> Any:
        return self._sweep(self.each.rates, *arguments)

    def _sweep(
        self,
        kernel: Kernel,
        inputs: Vector,
        conditions: Vector,
        inflow: Vector,
        x: Segments,
        *more: Segments,
    ) -> Any:
        along, results, summary = self.along_flow(inputs, x), [], self.zeros["summary"]
        for own in zip(along, self._stencils(along), *more, strict=True):
            *result, summary, inflow = kernel(inputs, conditions, inflow, *own, summary)
            results.append(result)
        return *(self.along_flow(inputs, r) for r in zip(*results, strict=True)), summary, inflow
