"""Warn where a store leaves out buoyancy without saying so, and it would speed up melting."""

from collections.abc import Iterator

from ..physics.parameters import Parameters
from ..physics.pcm import Melt
from ..physics.rules import charge_limits
from ..physics.shapes import SHAPES, Shape, is_used
from .film import is_the_papers
from .origin import MELT_KEYS
from .store import Store

TYPICAL_PARAFFIN = {"mu_liquid": 4e-3, "beta_liquid": 9e-4, "beta_slope": 0.0}
_NOTICEABLE = 0.25  # share of the time to melt
_STAGES = 10  # of the front, in the estimate of that time


def is_water(store: Store) -> bool:
    """Whether the PCM melts as water does, so that the default melt properties are its own."""
    return (store.T_sat, store.latent_heat) == (Store.T_sat, Store.latent_heat)


def warmest_in_use(store: Store) -> float:
    """In K, where no profile tells: the inlet, or the warm one of T_empty and T_full."""
    return max(store.T_in, *charge_limits(store.flat()))


def buoyancy_warnings(store: Store, m_flow: float, warmest: float) -> Iterator[str]:
    """`m_flow` is the usual flow in kg/s, and `warmest` the temperature that melts the PCM, in K.

    With no flow, something else must bring the heat, such as a heater.
    """
    origin, excess = store.origin, warmest - store.T_sat
    is_on = store.natural_convection or store.contact_melting
    if is_on and origin.melt_is_bound:
        yield "The library has no mu_liquid for this PCM, so it flows like water. Give its own."
    if is_on or origin.chose_conduction or origin.melt_is_bound or excess <= 0:
        return
    is_the_papers_cell = is_the_papers(store) and store.dr_pcm == Store.dr_pcm
    if is_the_papers_cell or not is_used("natural_convection", store.shape):
        return
    is_default = all(getattr(store, key) == getattr(Store, key) for key in MELT_KEYS)
    is_unknown = is_default and not origin.typical_melt and not is_water(store)
    lacks_height = is_used("height", store.shape) and not store.height
    values = vars(store.flat()) | (TYPICAL_PARAFFIN if is_unknown else dict(origin.typical_melt))
    if lacks_height:
        values["height"] = min(store.width, store.length)
    still, stirred = (
        _time_to_melt(
            SHAPES[store.shape](Parameters(values | {"natural_convection": on})), m_flow, excess
        )
        for on in (0.0, 1.0)
    )
    if (saved := 1.0 - stirred / still) < _NOTICEABLE:
        return
    conditions = ["the plates stand upright"] * lacks_height + ["it flows like wax"] * is_unknown
    needs = ["their height"] * lacks_height
    needs += ["mu_liquid, beta_liquid and beta_slope (0.004, 0.0009 and 0 for wax)"] * is_unknown
    yield (
        "natural_convection is not given, so the melt only conducts."
        + (f" If {' and '.join(conditions)}, buoyancy" if conditions else " Buoyancy")
        + f" would shorten melting by about {round(100 * saved, -1):.0f} %, at {excess:.3g} K above"
        + " the melting point. Set natural_convection = true"
        + (f", with {', and '.join(needs)}" if needs else "")
        + "; or false, if conduction alone is meant."
    )


def _time_to_melt(shape: Shape, m_flow: float, excess: float) -> float:
    """Quasi-steady, in s, with an inlet `excess` K above the melting point.

    In plug flow, the far end is molten after the time that the flow needs to bring all the heat,
    plus the time that a cell at the inlet takes.
    """
    ((_, body),) = shape.bodies
    geometry, store = body.geometry, shape.store
    R_film = 1.0 / shape.film_conductance(m_flow) if m_flow else 0.0
    resistance = R_film + body.R_wall + (1.0 / (abs(m_flow) * store.cp_fluid) if m_flow else 0.0)
    for stage in range(_STAGES):
        molten = (stage + 0.5) / _STAGES * body.liquid.span
        front = geometry.position(geometry.beyond(geometry.wall_extent, molten))
        R_melt = geometry.resistance(geometry.wall, front) * body.liquid.resistivity
        ratio = 1.0
        for _ in range(2):  # a stirred melt cools the wall, which then stirs it less
            t_wall = excess / (1.0 + R_film / (body.R_wall + R_melt / ratio))
            ratio = Melt(geometry.wall, front, t_wall, 0.0).conductivity_ratio(body)
        resistance += R_melt / ratio / _STAGES
    return body.mass * body.latent_heat * resistance / excess
