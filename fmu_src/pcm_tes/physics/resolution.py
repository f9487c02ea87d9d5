"""How many segments along the flow a store needs.

Two things ask for them: the fluid's change of temperature on its way, by the number of transfer
units (NTU), and the front that a step at the inlet sends through the held fluid. The constants
are fitted to random stores of every shape; `benchmarks/along_flow.py` checks them.
"""

import math
from itertools import count

from .ops import Condition, Real, maximum, minimum, total, where
from .pcm import Body
from .shapes import Shape

_TYPICAL_CHANGE = 0.25  # share of the PCM between the wall and the front
_TYPICAL_DRIVE = 15.0  # K between the inlet and the melting point
_MOST_NTU = 25.0  # beyond it, the PCM's own front sets the profile
_AIMED_SOC_ERROR, _AIMED_OUTLET_ERROR = 0.003, 0.005
_MOST_FOR_FRONTS = 64


def pcm_resistance(body: Body, resistivity: Real) -> Real:
    """From the wall's surface to a typical front, in K/W."""
    geometry = body.geometry
    front = geometry.beyond(geometry.wall_extent, _TYPICAL_CHANGE * body.liquid.span)
    return geometry.resistance(geometry.wall, geometry.position(front)) * resistivity


def conductance(shape: Shape, film: Real, with_pcm: bool = True) -> Real:
    """From the fluid to a typical front, or only to the PCM, over the whole store, in W/K."""
    paths = []
    for _, body in shape.bodies:
        resistivity = minimum(body.solid.resistivity, body.liquid.resistivity) if with_pcm else 0.0
        paths.append(1.0 / (body.R_wall + pcm_resistance(body, resistivity)))
    behind_film = total(paths)
    return film * (shape.segments * behind_film) / (film + behind_film)


def transfer_units(shape: Shape, film: Real, capacity_rate: Real, with_pcm: bool = True) -> Real:
    return minimum(conductance(shape, film, with_pcm) / (capacity_rate + 1e-30), _MOST_NTU)


def soc_error(ntu: Real, segments: Real, is_plug: bool) -> Real:
    """The largest over a cycle. The outlet's RMS error, over the inlet's span, is alike."""
    if is_plug:
        return 0.15 * ntu * (1.0 / (segments * segments))
    return ntu * (0.3 / (1.0 + ntu) + 0.02) * (1.0 / segments)


def is_too_coarse(shape: Shape, film: Real, capacity_rate: Real, is_plug: bool) -> Condition:
    """One segment, the paper's choice, is allowed twice the error."""
    error = soc_error(transfer_units(shape, film, capacity_rate), shape.segments, is_plug)
    return error > 0.02 + 0.02 / shape.segments


def nucleation_error(
    shape: Shape, film: Real, capacity_rate: Real, t_inlet: Real, t_air: Real
) -> Real:
    """The share of its heat flow that is in doubt, for a bed that is partly supercooled.

    In a real bed, just enough capsules nucleate to hold the fluid at T_nucleation. A segment that
    nucleates as a whole warms the fluid beyond that, on average by half of its own effect. If the
    air takes back much of that on the way, chance decides whether the far end nucleates too.
    Temperatures are in K above T_sat.
    """
    t_nucleation = shape.store.T_nucleation - shape.store.T_sat
    own = conductance(shape, film) / shape.segments
    excess = -0.5 * t_nucleation * own / (own + capacity_rate + 1e-30)
    to_air = shape.air_conductance * shape.segments * (t_nucleation - t_air)
    excess = where(to_air > 0.5 * excess * capacity_rate, -t_nucleation, excess)
    drive = t_nucleation - t_inlet
    return where(drive > 0, excess / (excess + maximum(drive, 1e-30)), 0.0)


def _segments_for_fronts(shape: Shape, ntu: float) -> int:
    """A front is smeared over a few segments, so the outlet's RMS error falls only slowly.

    It matters as far as the front survives the way, and as the fluid's transit takes up a share of
    the time between two steps at the inlet, which is taken to be one charge.
    """
    store = shape.store
    held = shape.fluid_mass * store.cp_fluid * _TYPICAL_DRIVE * -math.expm1(-ntu)
    transit = held / (total(body.mass for _, body in shape.bodies) * store.latent_heat)
    error_of_16 = 0.09 * math.sqrt(transit) * math.exp(-0.6 * ntu)
    return min(math.ceil(16 * (error_of_16 / _AIMED_OUTLET_ERROR) ** 1.8), _MOST_FOR_FRONTS)


def segments_needed(shape: Shape, low_flow: float, high_flow: float, is_plug: bool) -> int:
    """For a shape that is laid out as one segment, and flows in kg/s."""
    most, least = (
        transfer_units(shape, shape.film_conductance(m_flow), m_flow * shape.store.cp_fluid)
        for m_flow in (low_flow, high_flow)
    )
    aim = _AIMED_SOC_ERROR * (1 if is_plug else 2)
    for_heat = next(n for n in count(1) if soc_error(most, n, is_plug and n > 1) <= aim)
    for_fronts = max(_segments_for_fronts(shape, ntu) for ntu in (most, least))
    return max(for_heat, for_fronts * (1 if is_plug else 3))
