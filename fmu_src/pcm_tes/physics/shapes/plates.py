"""Flat plates of PCM with fluid in the channels between them. No heat crosses a plate's middle."""

from ..convection import AtUprightWall
from ..geometry import Slab
from ..pcm import Body
from .base import Duct


class Plates(Duct):
    name = "plates"
    keys = (
        *("n_channels", "width", "channel_gap", "length", "dr_pcm", "UA_air", "channel_gap_2"),
        *("natural_convection", "height"),
    )
    summary = "A fluid flows through the channels between flat plates of PCM."
    # Between parallel plates, on twice the gap: Shah and London (1978),
    # doi:10.1016/C2013-0-06152-X.
    laminar_nusselt, laminar_friction = 7.54, 96.0

    def lay_out(self) -> None:
        store = self.store
        self.diameter = 2 * store.channel_gap
        self.flow_area = store.n_channels * store.width * store.channel_gap
        self.wetted_area = area = 2 * store.n_channels * store.width * store.length / self.segments
        self.fluid_mass = store.rho_fluid * area * 0.5 * store.channel_gap
        wall = Slab(store.dr_inner, area)
        halves = self.set_wetted_wall(wall, store.dr_inner, wall.volume)
        half_plate, convection = Slab(store.dr_pcm, area), AtUprightWall(store)
        self.bodies = [(0, Body(store, half_plate, halves.outward, convection=convection))]
        self.air_conductance = store.UA_air / self.segments
