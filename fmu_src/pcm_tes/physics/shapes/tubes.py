"""The paper's shape: fluid in a tube, PCM around it, then an outer wall and the air."""

from collections.abc import Iterator
from math import pi
from typing import ClassVar

from .. import coil
from ..convection import AroundTube
from ..geometry import Annulus
from ..ops import Condition, Real, both, either, where
from ..parameters import Parameters
from ..pcm import Body
from ..quantity import Rule
from .base import Duct, Solid, Surface

TUBE_KEYS = (
    *("r_bore", "dr_pcm", "dr_outer", "length", "n_tubes"),
    *("cp_outer", "rho_outer", "k_outer", "htc_air", "R_insulation"),
)


class Tubes(Duct):
    name = "tubes"
    keys: ClassVar[tuple[str, ...]] = (
        *TUBE_KEYS,
        *("natural_convection", "coil_diameter", "channel_gap_2"),
    )
    summary = "A fluid flows through tubes inside the PCM, which an outer wall parts from the air."
    has_outer_wall = True
    air_reaches: ClassVar[Surface] = "outer wall"
    pcm_meets_outer_wall: ClassVar[bool] = True

    @classmethod
    def solid_names(cls, rings: int) -> dict[str, str]:
        return {"inner": "the tube's wall", "outer": "the outer wall"}

    @classmethod
    def errors(cls, store: Parameters) -> Iterator[Rule]:
        outside = 2 * (store.r_bore + store.dr_inner)
        yield Rule(
            both(store.coil_diameter > 0, store.coil_diameter <= outside),
            "coil_diameter = %.10g m must be more than the tube's own diameter, %.10g m. It is the"
            " diameter to which the tube is wound.",
            (store.coil_diameter, outside),
        )

    def warnings(self) -> Iterator[Rule]:
        low, high = coil.CURVATURES
        yield Rule(
            both(self.is_wound, either(self.curvature < low, self.curvature > high)),
            f"coil_diameter is %.3g times the bore, but the coil's correlations hold from"
            f" {1 / high:.0f} to {1 / low:.0f} times. They are extrapolated.",
            (1.0 / self.curvature,),
        )

    def lay_out(self) -> None:
        store = self.store
        self.tube_length = length = store.length * store.n_tubes / self.segments
        tube = Annulus(store.r_bore, store.dr_inner, length)
        filling = Annulus(tube.end, store.dr_pcm, length)
        casing = Annulus(filling.end, store.dr_outer, length)

        self.diameter, self.flow_area = 2 * store.r_bore, pi * tube.wall_extent * store.n_tubes
        self.is_wound = store.coil_diameter > 0
        self.curvature = self.diameter / where(self.is_wound, store.coil_diameter, 1e3)
        self.fluid_mass = store.rho_fluid * pi * length * tube.wall_extent
        self.wetted_area = 2 * pi * store.r_bore * length
        inner = self.set_wetted_wall(tube, tube.end, tube.volume)
        outer = casing.halves(casing.wall, casing.end, casing.per_conductivity / store.k_outer)
        self.fill(filling, length, inner.outward, outer.inward)  # R_(3,A) and R_(n+3,B)
        self.solids.append(Solid(store.rho_outer * casing.volume, store.cp_outer))

        self.outer_radius, self.R_casing = casing.end, outer
        self.air_conductance = self.to_air(casing.end, outer.outward)

    def to_air(self, radius: Real, resistance: Real) -> Real:
        """In W/K: through a resistance, the insulation, and the air's film. Equation (9)."""
        store = self.store
        air_film = 2 * pi * radius * self.tube_length * store.htc_air
        behind_film = resistance + store.R_insulation * self.segments / store.n_tubes
        return air_film / (1.0 + air_film * behind_film)

    def fill(self, space: Annulus, length: Real, R_wall: Real, R_outer: Real) -> None:
        """Lay out what lies between the two walls."""
        body = Body(self.store, space, R_wall, R_outer, convection=AroundTube(self.store))
        self.bodies = [(0, body)]

    def nusselt(self, reynolds: Real) -> Real:
        wound = coil.nusselt(reynolds, self.prandtl, self.curvature)
        return where(self.is_wound, wound, super().nusselt(reynolds))

    def friction_over_laminar(self, reynolds: Real) -> Real:
        wound = coil.friction_over_laminar(reynolds, self.curvature)
        return where(self.is_wound, wound, super().friction_over_laminar(reynolds))

    def flow_out_of_range(self, m_flow: Real) -> Condition:
        too_fast = both(self.is_wound, self.reynolds(m_flow) > coil.HIGHEST_REYNOLDS)
        return either(too_fast, super().flow_out_of_range(m_flow))
