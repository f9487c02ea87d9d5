"""Tubes with annular fins that reach across the PCM.

The fins are a chain of rings of equal width. Each ring carries a slab of PCM, half a gap thick,
on both its faces.
"""

from collections.abc import Iterator
from math import pi

from ..geometry import Annulus, Slab
from ..ops import Real, maximum
from ..parameters import Parameters
from ..pcm import Body
from ..quantity import Rule
from .base import Solid
from .tubes import TUBE_KEYS, Tubes

_WEAKEST_FIN = 10.0  # its conductance along the radius, over the PCM's


class FinnedTubes(Tubes):
    name = "finned-tubes"
    keys = (*TUBE_KEYS, "fin_pitch", "fin_thickness", "k_fin", "rho_fin", "cp_fin", "n_tubes_2")
    summary = "A fluid flows through finned tubes, with PCM between the fins."
    default_rings = 3
    pcm_meets_outer_wall = False  # the last ring does

    @classmethod
    def solid_names(cls, rings: int) -> dict[str, str]:
        tube, casing = super().solid_names(rings).items()
        fins = ((f"fin_{j}", f"the fins' ring {j}") for j in range(1, rings + 1))
        return dict([tube, *fins, casing])

    @classmethod
    def body_names(cls, rings: int) -> list[str]:
        return [f"ring{j}_" for j in range(1, rings + 1)]

    @classmethod
    def errors(cls, store: Parameters) -> Iterator[Rule]:
        yield Rule(
            store.fin_thickness >= store.fin_pitch,
            "fin_thickness = %.10g m must be less than fin_pitch = %.10g m, to leave room for PCM.",
            (store.fin_thickness, store.fin_pitch),
        )

    def warnings(self) -> Iterator[Rule]:
        store = self.store
        k_pcm = maximum(store.k_solid, store.k_liquid)
        strength = store.k_fin * store.fin_thickness / (k_pcm * store.fin_pitch)
        yield Rule(
            strength < _WEAKEST_FIN,
            "The fins are too weak for the ring model: k_fin fin_thickness / (k_pcm fin_pitch) is"
            " %.3g, and should be %.0f or more. At 3, SOC is off by about 0.1.",
            (strength, _WEAKEST_FIN),
        )

    def fill(self, space: Annulus, length: Real, R_wall: Real, R_outer: Real) -> None:
        store, width = self.store, space.depth / self.rings
        metal = store.fin_thickness / store.fin_pitch  # share of the volume
        k_radial = metal * store.k_fin + (1.0 - metal) * 0.5 * (store.k_solid + store.k_liquid)
        bare_tube = 2 * pi * space.wall * length * (1.0 - metal)
        self.bodies, outward, inward = [], [R_wall], []  # resistances from each node to its faces
        for j in range(self.rings):
            ring = Annulus(space.wall + j * width, width, length)
            self.solids.append(Solid(store.rho_fin * metal * ring.volume, store.cp_fin))
            halves = ring.halves(ring.wall, ring.end, ring.per_conductivity / k_radial)
            inward.append(halves.inward)
            outward.append(halves.outward)
            area = 2 * ring.volume / store.fin_pitch + (0.0 if j else bare_tube)
            slab = Slab((1.0 - metal) * ring.volume / area, area)
            across_fin = 0.25 * store.fin_thickness / (store.k_fin * area)
            self.bodies.append((j + 1, Body(store, slab, across_fin)))
        inward.append(R_outer)
        self.R_to_rim = outward[-1]
        self.links = [(j + 1, j, 1.0 / (outward[j] + inward[j])) for j in range(self.rings + 1)]
