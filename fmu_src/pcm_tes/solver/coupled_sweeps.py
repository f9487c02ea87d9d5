"""The sweeps of `coupled_kernels.py`. `engine/c/coupled_sweeps.h` has them in C.

Only the states lie in the segments' own order. All else stays in the order of the flow.
"""

from typing import Any

from .sweeps import Segments, Sweeps
from .vectors import Vector


class CoupledSweeps(Sweeps):
    def factorize(self, inputs: Vector, conditions: Vector, inflow: Vector, x: Segments) -> Any:
        along, results = self.along_flow(inputs, x), []
        for own, stencil in zip(along, self._stencils(along), strict=True):
            *result, inflow = self.each.factorize(inputs, conditions, inflow, own, stencil)
            results.append(result)
        return *zip(*results, strict=True), inflow

    def join(self, inputs: Vector, links: Segments, no_link: Vector) -> Any:
        """The link of all segments. Each segment's tail is kept for `spread`."""
        tails = [no_link]
        for link in reversed(links):
            tails += self.each.join(inputs, link, tails[-1])
        whole, *self._tails = reversed(tails)
        return (whole,)

    def spread(self, inputs: Vector, links: Segments, entering: Vector) -> Any:
        rises = []
        for link, tail in zip(links, self._tails, strict=True):
            own, entering = self.each.spread(inputs, link, tail, entering)
            rises.append(own)
        return rises, entering

    def finish_first(self, inputs: Vector, conditions: Vector, x: Segments, *own: Segments) -> Any:
        each = zip(self.along_flow(inputs, x), *own, strict=True)
        results = [self.each.finish_first(inputs, conditions, *vectors) for vectors in each]
        predicted, stages = zip(*results, strict=True)
        return self.along_flow(inputs, predicted), stages

    def finish_second(self, inputs: Vector, conditions: Vector, x: Segments, *own: Segments) -> Any:
        each = zip(self.along_flow(inputs, x), *own, strict=True)
        results = [self.each.finish_second(inputs, conditions, *vectors) for vectors in each]
        return tuple(zip(*results, strict=True))

    def finish_third(
        self, inputs: Vector, conditions: Vector, x: Segments, predicted: Segments, *own: Segments
    ) -> Any:
        x, predicted = self.along_flow(inputs, x), self.along_flow(inputs, predicted)
        results, summary = [], self.zeros["summary"]
        for vectors in zip(x, predicted, *own, self._stencils(predicted), strict=True):
            result, summary = self.each.finish_third(inputs, conditions, *vectors, summary)
            results.append(result)
        return self.along_flow(inputs, results), summary

    def finish_limited(self, *arguments: Any) -> Any:
        return self._sweep(self.each.finish_limited, *arguments)
