"""The fixed grid exactly as the paper prints it, for people who reproduce the paper.

The faces stay fixed and a cell's mass is rho(phase) V, so the store loses mass on freezing.
A partly frozen cell counts as liquid, equation (8). No FMU uses this model.
"""

from collections.abc import Sequence

from ..physics.ops import Real, where
from ..physics.pcm import Body
from .base import State
from .fixed_grid import FixedGrid


class PrintedGrid(FixedGrid):
    """Its states are the cells' energies over their mass when liquid."""

    def mass_ratios(self, body: Body, state: State) -> list[Real]:
        return [where(h < 0, body.liquid.span / body.solid.span, 1.0) for h in state.pcm]

    def enthalpies(self, body: Body, state: State) -> Sequence[Real]:
        ratios = self.mass_ratios(body, state)
        return [h / ratio for h, ratio in zip(state.pcm, ratios, strict=True)]

    def faces(self, body: Body, liquid_fractions: Sequence[Real]) -> list[Real]:
        return super().faces(body, [1.0] * self.cells)

    def conducting_as_liquid(self, state: State, liquid_fractions: list[Real]) -> list[Real]:
        return [where(h < 0, 0.0, 1.0) for h in state.pcm]

    def start(self, body: Body) -> tuple[Real, State]:
        temperature, state = super().start(body)
        ratios = self.mass_ratios(body, state)
        return temperature, State([h * r for h, r in zip(state.pcm, ratios, strict=True)], [])
