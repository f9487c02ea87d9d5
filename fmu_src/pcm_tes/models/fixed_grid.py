"""The paper's fixed grid (Section III): one enthalpy for each cell.

This is the enthalpy method for the Stefan problem; see Voller, Swaminathan and Thomas (1990),
doi:10.1002/nme.1620300419. No front is tracked: it lies in the cell that is partly frozen.
When liquid, the cells have equal widths, or are graded: they widen steadily away from the wall.
Each keeps its mass, and the faces follow the densities.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from operator import mul

from ..physics.convection import AroundTube
from ..physics.geometry import Halves
from ..physics.graph import Edge, Vertex
from ..physics.melting import CellPhase, MeltingRange
from ..physics.ops import Real, clip, flag, total, where
from ..physics.parameters import Parameters
from ..physics.pcm import Body, Melt
from ..physics.quantity import Rule, local
from .base import FIRST_PCM, WALL, Model, State, start_temperature
from .depth_profile import Cell
from .grid_melts import GridMelts

_GRADED_WIDTH = 0.3  # at the wall, over the mean; the far side has 2 minus this


class FixedGrid(Model):
    def __init__(self, cells: int, is_graded: bool = False) -> None:
        self.cells = self.vertex_count = cells
        first = _GRADED_WIDTH if is_graded else 1.0
        evenly = (i / cells for i in range(cells + 1))
        self.face_depths = [u * (first + (1.0 - first) * u) for u in evenly]
        self.states = [
            local(f"h_{i}", "J/kg", f"Enthalpy of cell {i}, counted from the wall", 1e4)
            for i in range(1, cells + 1)
        ]

    def warnings(self, store: Parameters) -> Iterator[Rule]:
        yield from ()

    def shares(self, body: Body) -> list[Real]:
        """Each cell's share of the PCM's mass."""
        return [body.geometry.share(*pair) for pair in pairwise(self.face_depths)]

    def enthalpies(self, body: Body, state: State) -> Sequence[Real]:
        return state.pcm

    def phases(self, body: Body, state: State) -> list[CellPhase]:
        return list(map(MeltingRange(body.store).phase, self.enthalpies(body, state)))

    def liquid_fractions(self, body: Body, state: State) -> list[Real]:
        return [phase.fraction for phase in self.phases(body, state)]

    def mass_ratios(self, body: Body, state: State) -> list[Real]:
        """Each cell's mass over its mass when liquid."""
        return [1.0] * self.cells

    def faces(self, body: Body, liquid_fractions: Sequence[Real]) -> list[Real]:
        """Their positions, from the wall onward."""
        geometry, growth = body.geometry, body.liquid.span - body.solid.span
        spans = (
            share * body.solid.span + share * growth * liquid
            for share, liquid in zip(self.shares(body), liquid_fractions, strict=True)
        )
        _, *extents = accumulate(spans, geometry.beyond, initial=geometry.wall_extent)
        return [geometry.wall, *map(geometry.position, extents)]

    def conducting_as_liquid(self, state: State, liquid_fractions: list[Real]) -> list[Real]:
        """The weight of the liquid in each cell's resistivity."""
        return liquid_fractions

    def layered_start(self, body: Body) -> list[Real]:
        """The cells' liquid fractions, with the solid at the wall."""
        soc, shares = body.store.SOC_start, self.shares(body)
        return [
            where(soc == 0, 1.0, where(soc == 1, 0.0, clip((up_to - soc) / share, 0.0, 1.0)))
            for up_to, share in zip(accumulate(shares), shares, strict=True)
        ]

    def start(self, body: Body) -> tuple[Real, State]:
        store, curve = body.store, MeltingRange(body.store)
        t = start_temperature(store, (0.5 - store.SOC_start) * store.melting_range)
        return t, State([curve.enthalpy(t, liquid) for liquid in self.layered_start(body)], [])

    def settled_enthalpy(self, body: Body, temperature: Real, before: Real) -> Real:
        return MeltingRange(body.store).enthalpy(temperature, flag(temperature > before))

    def melts(self, body: Body, state: State) -> list[Melt]:
        phases = self.phases(body, state)
        faces = self.faces(body, [phase.fraction for phase in phases])
        return GridMelts(body, state, phases, faces).melts

    def _resistivities(
        self, body: Body, state: State, phases: Sequence[CellPhase], faces: Sequence[Real]
    ) -> list[tuple[Real, Real]]:
        """Of each cell's near half and far half."""
        solid, liquid = body.solid.resistivity, body.liquid.resistivity
        weights = self.conducting_as_liquid(state, [phase.fraction for phase in phases])
        # Tubes keep their released rule, which needs more cells: it stirs only a cell's liquid.
        if body.may_convect and type(body.convection) is AroundTube:
            factors = GridMelts(body, state, phases, faces).cell_factors()
            cells = [
                solid + w * (liquid * f - solid) for w, f in zip(weights, factors, strict=True)
            ]
            return list(zip(cells, cells, strict=True))
        still = [solid + weight * (liquid - solid) for weight in weights]
        if body.may_convect:
            return GridMelts(body, state, phases, faces).stirred(still)
        return list(zip(still, still, strict=True))

    def graph(self, body: Body, state: State) -> tuple[list[Vertex], list[Edge]]:
        phases = self.phases(body, state)
        vertices = [
            Vertex(phase.temperature, phase.slope * (1.0 / (share * body.mass)) / ratio)
            for phase, share, ratio in zip(
                phases, self.shares(body), self.mass_ratios(body, state), strict=True
            )
        ]
        faces = self.faces(body, [phase.fraction for phase in phases])
        halves = [
            Halves(inward * near, outward * far)
            for (inward, outward), (near, far) in zip(
                (body.geometry.halves(*pair, 1.0) for pair in pairwise(faces)),
                self._resistivities(body, state, phases, faces),
                strict=True,
            )
        ]
        near_parts = [body.R_wall, *(half.outward for half in halves)]  # R_(j,A)
        far_parts = [*(half.inward for half in halves), body.R_outer]  # R_(j,B)
        return vertices, [
            Edge(FIRST_PCM + j, WALL + j, 1.0 / (a + b))
            for j, (a, b) in enumerate(zip(near_parts, far_parts, strict=True))
            if b is not None
        ]

    def change(self, body: Body, state: State, heats: Sequence[Real]) -> list[Real]:
        return [
            heat * (1.0 / (share * body.mass))
            for heat, share in zip(heats, self.shares(body), strict=True)
        ]

    def enthalpy(self, body: Body, state: State) -> Real:
        return total(map(mul, self.shares(body), state.pcm))

    def mean_temperature(self, body: Body, state: State) -> Real:
        temperatures = (phase.temperature for phase in self.phases(body, state))
        return total(map(mul, self.shares(body), temperatures))

    def profile(self, body: Body, state: State) -> list[Cell]:
        cells = zip(self.shares(body), self.phases(body, state), strict=True)
        return [Cell(share, phase.temperature) for share, phase in cells]

    def soc(self, body: Body, state: State) -> Real:
        """Equation (13). Dividing by the shares' sum gives exactly 1 when all is solid."""
        shares = self.shares(body)
        masses = map(mul, shares, self.mass_ratios(body, state))
        solid = (1.0 - liquid for liquid in self.liquid_fractions(body, state))
        return total(map(mul, masses, solid)) / total(shares)

    def soc_per_state(self, body: Body) -> list[Real]:
        return [share * (1.0 / body.latent_heat) for share in self.shares(body)]
