"""How many graded cells, rings and segments of plug flow the fixed grid needs.

Together they aim at 0.005 in SOC, and at 1 % of the inlet's span in the outlet's RMS error. The
constants are fitted to 315 stores, so that three in four need no more than this gives.
`benchmarks/auto_cells.py` checks them on other stores.
"""

import math
from typing import NamedTuple

from .geometry import Annulus, CylinderCore, Slab, SphereCore
from .melting import Hysteresis
from .pcm import Melt
from .resolution import conductance, pcm_resistance, transfer_units
from .shapes import Shape

# A capsule's front speeds up toward the centre, where the cells are widest.
_CELLS = {Slab: 9.3, Annulus: 7.6, CylinderCore: 14.2, SphereCore: 18.0}
_SHARPEST = 1e-4  # of the drive; a narrower curve acts as one melting point


class Duty(NamedTuple):
    """How a store is driven."""

    m_flow: float  # kg/s
    above: float  # K from the melting point to the warmest inlet
    below: float  # and to the coldest


def _outside_resistance(shape: Shape, m_flow: float) -> float:
    """In K/W: the walls, and with a flow the film and the fluid's own change of temperature."""
    walls = 1.0 / sum(1.0 / body.R_wall for _, body in shape.bodies)
    if not m_flow:
        return walls
    return walls + 1.0 / shape.film_conductance(m_flow) + 0.5 / (m_flow * shape.store.cp_fluid)


def _pcm_share(shape: Shape, m_flow: float) -> float:
    """Of the resistance from the inlet to a typical front. Only that part has the cells' error."""
    paths = (
        pcm_resistance(body, max(body.solid.resistivity, body.liquid.resistivity))
        for _, body in shape.bodies
    )
    in_pcm = 1.0 / sum(1.0 / path for path in paths)
    return in_pcm / (in_pcm + _outside_resistance(shape, m_flow))


def _stirring(shape: Shape, duty: Duty) -> float:
    """1 for conduction, and more as far as buoyancy matters when half of the PCM is molten."""
    (_, body), *_ = shape.bodies
    geometry = body.geometry
    front = geometry.position(geometry.beyond(geometry.wall_extent, 0.5 * body.liquid.span))
    ratio = Melt(geometry.wall, front, duty.above, 0.0).conductivity_ratio(body)
    return 1.0 + _pcm_share(shape, duty.m_flow) * (ratio - 1.0)


def cells_needed(shape: Shape, duty: Duty) -> float:
    """For a shape that is laid out as one segment. A wide curve spreads a front over more cells."""
    curves = Hysteresis(shape.store)
    width = min(
        curve.temperature_with(0.8) - curve.temperature_with(0.2)
        for curve in (curves.melting, curves.freezing)
    )
    sharpness = 1.0 / (max(width, 0.0) / max(duty.above, duty.below) + _SHARPEST)
    (_, body), *_ = shape.bodies
    by_resistance = math.pow(_pcm_share(shape, duty.m_flow), 0.55) * _stirring(shape, duty)
    return _CELLS[type(body.geometry)] * by_resistance * math.pow(sharpness, 0.15)


def rings_needed(shape: Shape, duty: Duty) -> float:
    """By the fins' share of the resistance, for finned tubes with one circuit."""
    in_fins = sum(1.0 / link for *_, link in shape.links[:-1])  # the last leads to the casing
    rest = 1.0 / conductance(shape, shape.film_conductance(duty.m_flow))
    rest += 0.5 / (duty.m_flow * shape.store.cp_fluid) if duty.m_flow else 0.0
    return 10.0 * math.pow(in_fins / (in_fins + rest), 0.85)


def segments_needed(shape: Shape, duty: Duty) -> float:
    """As in `resolution.py`, both the fluid's change of temperature and its own front count."""
    store, film = shape.store, shape.film_conductance(duty.m_flow)
    capacity_rate, stirring = duty.m_flow * store.cp_fluid, _stirring(shape, duty)
    held = shape.fluid_mass * store.cp_fluid * 0.5 * (duty.above + duty.below)
    transit = held / (sum(body.mass for _, body in shape.bodies) * store.latent_heat)
    ntu = transfer_units(shape, film, capacity_rate)
    ntu_of_walls = transfer_units(shape, film, capacity_rate, with_pcm=False)
    by_front = math.pow(transit, 0.75) * math.pow(ntu_of_walls, 0.25)
    for_soc = math.sqrt(stirring) * math.hypot(5.0 * math.sqrt(ntu), 36.0 * by_front)
    surviving = math.pow(_pcm_share(shape, duty.m_flow), 0.25) * math.pow(ntu_of_walls + 1e-3, -0.6)
    for_outlet = 190.0 * math.pow(transit, 0.8) * surviving
    return max(for_soc, for_outlet)
