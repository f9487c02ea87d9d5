"""Where the melt lies on a fixed grid, and what its convection does to the resistances."""

from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from operator import mul

from ..physics.melting import CellPhase
from ..physics.ops import Real, minimum, total, where
from ..physics.pcm import Body, Melt
from .base import State, far_temperature


def _reach(phases: Iterable[CellPhase]) -> list[Real]:
    """At each face, 1 while unbroken melt reaches it from the first; 0 beyond the first solid.

    It is the least liquid fraction on the way, so it converges as a mushy zone gets more cells.
    """
    return list(accumulate((phase.fraction for phase in phases), minimum, initial=1.0))


class GridMelts:
    """The melt at the wall, and that at an outer wall. They are one when no solid parts them."""

    def __init__(
        self, body: Body, state: State, phases: Sequence[CellPhase], faces: Sequence[Real]
    ) -> None:
        widths = [far - near for near, far in pairwise(faces)]
        self.body, self.from_wall = body, _reach(phases)
        front = faces[0] + total(map(mul, self.from_wall[1:], widths))
        t_far = far_temperature(body, state, phases[-1].temperature)
        if body.has_outer_wall:
            self.from_outside, unbroken = _reach(reversed(phases))[::-1], self.from_wall[-1]
            outer_front = faces[-1] - total(map(mul, self.from_outside[:-1], widths))
            self.melts = [
                Melt(faces[0], front, state.t_wall, unbroken * t_far),
                Melt(outer_front, faces[-1], unbroken * state.t_wall, t_far),
            ]
        else:
            self.from_outside = [0.0] * len(faces)
            self.melts = [Melt(faces[0], front, state.t_wall, t_far)]

    def stirred(self, still: Sequence[Real]) -> list[tuple[Real, Real]]:
        """From each cell's resistivity at rest, that of its two halves.

        A half takes the factor at its face, and the more it is stirred, the more it counts as melt.
        The solid in the cell that is melting could otherwise resist more than all the melt does.
        """
        liquid, convects = self.body.liquid.resistivity, self.body.convects
        by_melt = (
            [1.0 + weight * (own - 1.0) for weight in reach]
            for own, reach in zip(
                self._of_melts(), (self.from_wall, self.from_outside), strict=False
            )
        )
        factors = [minimum(*each) for each in zip(*by_melt, strict=True)]

        def half(own: Real, factor: Real) -> Real:
            return factor * (liquid + factor * (own - liquid))

        cells = [
            (half(own, a), half(own, b))
            for own, (a, b) in zip(still, pairwise(factors), strict=True)
        ]
        return [
            (where(convects, near, own), where(convects, far, own))
            for own, (near, far) in zip(still, cells, strict=True)
        ]

    def cell_factors(self) -> list[Real]:
        """On the resistivity of each cell's liquid, between two walls. The inner melt prevails."""
        (inner, outer), factors = self._of_melts(), []
        for in_inner, in_outer in zip(self.from_wall[:-1], self.from_outside[1:], strict=True):
            factor = 1.0 + in_outer * (outer - 1.0)
            factors.append(where(self.body.convects, factor + in_inner * (inner - factor), 1.0))
        return factors

    def _of_melts(self) -> list[Real]:
        """Each one's factor on the resistivity."""
        return [1.0 / melt.conductivity_ratio(self.body) for melt in self.melts]
