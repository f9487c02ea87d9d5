"""The paper's shape: fluid in a tube, PCM around it, then an outer wall and the air."""

from math import pi
from typing import ClassVar

from ..geometry import Annulus
from ..ops import Real
from ..pcm import Body
from .base import Duct, Solid, Surface

TUBE_KEYS = (
    *("r_bore", "dr_pcm", "dr_outer", "length", "n_tubes"),
    *("cp_outer", "rho_outer", "k_outer", "htc_air", "R_insulation"),
)


class Tubes(Duct):
    name = "tubes"
    keys: ClassVar[tuple[str, ...]] = (*TUBE_KEYS, "natural_convection", "channel_gap_2")
    summary = "A fluid flows through tubes inside the PCM, which an outer wall parts from the air."
    has_outer_wall = True
    air_reaches: ClassVar[Surface] = "outer wall"
    pcm_meets_outer_wall: ClassVar[bool] = True

    @classmethod
    def solid_names(cls, rings: int) -> dict[str, str]:
        return {"inner": "the tube's wall", "outer": "the outer wall"}

    def lay_out(self) -> None:
        store = self.store
        self.tube_length = length = store.length * store.n_tubes / self.segments
        tube = Annulus(store.r_bore, store.dr_inner, length)
        filling = Annulus(tube.end, store.dr_pcm, length)
        casing = Annulus(filling.end, store.dr_outer, length)

        self.diameter, self.flow_area = 2 * store.r_bore, pi * tube.wall_extent * store.n_tubes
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
        self.bodies = [(0, Body(self.store, space, R_wall, R_outer))]
