"""Shapes with a second fluid circuit, which runs along the same segments as the first."""

from math import pi

from ..geometry import Annulus, Slab
from ..ops import Real, total, where
from ..parameters import FLUID_KEYS, Parameters
from ..pcm import Body
from .base import Duct, Shape, Solid
from .finned_tubes import FinnedTubes
from .plates import Plates
from .tubes import Tubes

# A second circuit has its own of each, as in cp_fluid_2.
OWN_KEYS = (*FLUID_KEYS, "channel_gap", "n_tubes")


def of_second_circuit(store: Parameters) -> Parameters:
    """The parameters, with the second circuit's own in place of the first's."""
    own = {key: where(store[f"{key}_2"] > 0, store[f"{key}_2"], store[key]) for key in OWN_KEYS}
    return Parameters(vars(store) | own | {"dp_nominal": 0.0})


class TwoCircuitPlates(Plates):
    """The channels belong to the two circuits in turn, so each plate has one on each face."""

    pcm_meets_outer_wall = True  # the second circuit's

    @classmethod
    def solid_names(cls, rings: int) -> dict[str, str]:
        return {**super().solid_names(rings), "inner_2": "the second circuit's wall"}

    def lay_out(self) -> None:
        super().lay_out()
        self.second = Plates(of_second_circuit(self.store), self.segments)
        self.solids += self.second.solids
        self.second_wall = 1
        ((_, half),) = self.bodies
        plate = Slab(2 * self.store.dr_pcm, self.wetted_area)
        whole = Body(self.store, plate, half.R_wall, half.R_wall, convection=half.convection)
        self.bodies = [(0, whole)]


class Jacket(Duct):
    """The annular gap around the outer wall of tubes."""

    # A narrow annulus with one wall insulated is a channel with one side heated: Shah and London
    # (1978), doi:10.1016/C2013-0-06152-X.
    laminar_nusselt, laminar_friction = 4.86, 96.0

    def __init__(self, tubes: Tubes) -> None:
        self.tubes = tubes
        super().__init__(of_second_circuit(tubes.store), tubes.segments)

    def lay_out(self) -> None:
        store, tubes = self.store, self.tubes
        gap = Annulus(tubes.outer_radius, store.channel_gap, tubes.tube_length)
        self.diameter, self.flow_area = 2 * store.channel_gap, pi * gap.span * store.n_tubes
        self.fluid_mass = store.rho_fluid * gap.volume
        self.wetted_area = 2 * pi * tubes.outer_radius * tubes.tube_length
        self.R_wall_to_fluid = tubes.R_casing.outward
        self.bodies = tubes.bodies
        self.air_conductance = tubes.to_air(gap.end, 0.0)


class JacketedTubes(Tubes):
    """The second fluid flows around the outer wall, and the air lies around that fluid."""

    air_reaches = "second fluid"

    def lay_out(self) -> None:
        super().lay_out()
        self.second, self.second_wall = Jacket(self), 1
        self.air_conductance = self.second.air_conductance


class TwoCircuitFinnedTubes(FinnedTubes):
    """Two kinds of tubes, each with rings of its own. They meet at the fins' rim."""

    @classmethod
    def solid_names(cls, rings: int) -> dict[str, str]:
        *own, casing = super().solid_names(rings).items()
        second = ((f"{name}_of_2", f"{what} in the second circuit") for name, what in own)
        return dict([*own, *second, casing])

    @classmethod
    def body_names(cls, rings: int) -> list[str]:
        names = super().body_names(rings)
        return [*names, *(f"second_{name}" for name in names)]

    def lay_out(self) -> None:
        super().lay_out()
        self.second = second = FinnedTubes(of_second_circuit(self.store), self.segments, self.rings)
        self.second_wall = shift = self.rings + 1
        (*own, casing), (*others, other_casing) = self.solids, second.solids
        self.solids = [*own, *others, Solid(casing.mass + other_casing.mass, casing.cp)]
        self.bodies += [(wall + shift, body) for wall, body in second.bodies]
        self.air_conductance += second.air_conductance

        # The rim holds no heat, so its star of three paths becomes a triangle.
        to_rim: dict[int, Real] = {
            shift - 1: 1.0 / self.R_to_rim,
            2 * shift - 1: 1.0 / second.R_to_rim,
            2 * shift: 1.0 / self.R_casing.inward + 1.0 / second.R_casing.inward,
        }
        in_all = total(to_rim.values())
        self.links = [
            *self.links[:-1],
            *((a + shift, b + shift, g) for a, b, g in second.links[:-1]),
            *((a, b, to_rim[a] * to_rim[b] / in_all) for a in to_rim for b in to_rim if a > b),
        ]


TWO_CIRCUITS: dict[str, type[Shape]] = {
    shape.name: shape for shape in (JacketedTubes, TwoCircuitFinnedTubes, TwoCircuitPlates)
}
