"""Whether a store's film coefficient is its own, or only the paper's for another device."""

from collections.abc import Iterator
from dataclasses import replace

from ..compat import defaults_of
from ..physics.parameters import Parameters
from ..physics.resolution import conductance
from ..physics.shapes import SHAPES
from .sizes import second_duct
from .store import Store

_NOTICEABLE = 0.05  # change of the conductance from the fluid to the front
_THE_PAPERS = ("shape", "r_bore", "cp_fluid", "rho_fluid", "T_sat", "latent_heat")


def film_from_flow(store: Store, m_flow: float) -> float:
    """In W/(m2 K)."""
    return float(SHAPES[store.shape](store.flat()).htc_from_flow(m_flow))


def film_warnings(store: Store, m_flow: float) -> Iterator[str]:
    """`m_flow` is the usual flow, in kg/s."""
    keeps_transport = _are_defaults(store, "mu_fluid", "k_fluid")
    is_half_a_fluid = keeps_transport and not _are_defaults(store, "cp_fluid", "rho_fluid")
    if store.htc_from_flow:
        if is_half_a_fluid:
            yield (
                "htc_from_flow takes mu_fluid and k_fluid from the paper's glycol, but the fluid is"
                " another. Give its own."
            )
        return
    is_given = store.origin.has_own_film or not _are_defaults(store, "htc_fluid")
    if is_given or not m_flow or is_the_papers(store):
        return
    htc = film_from_flow(store, m_flow)
    if abs(_conductance(store, htc) / _conductance(store, store.htc_fluid) - 1) > _NOTICEABLE:
        yield (
            f"htc_fluid is not given, so the film coefficient is the paper's {store.htc_fluid:.0f}"
            f" W/(m2 K), but a flow of {abs(m_flow):.3g} kg/s gives about {htc:.3g} here. Give"
            " htc_fluid, or turn htc_from_flow on"
            + (" with this fluid's own mu_fluid and k_fluid." if is_half_a_fluid else ".")
        )


def second_film_warnings(store: Store, m_flow: float) -> Iterator[str]:
    """The same for a second circuit, whose values are by default the first's."""
    flat, duct = store.flat(), second_duct(store)
    if store.htc_from_flow:
        is_another = any(duct.store[key] != flat[key] for key in ("cp_fluid", "rho_fluid"))
        if is_another and not (flat["mu_fluid_2"] or flat["k_fluid_2"]):
            yield (
                "htc_from_flow takes mu_fluid_2 and k_fluid_2 from the first fluid, but the second"
                " is another. Give its own."
            )
        return
    is_given = store.origin.has_own_film or not _are_defaults(store, "htc_fluid", "htc_fluid_2")
    if is_given or not m_flow:
        return
    htc = duct.htc_from_flow(m_flow)
    from_flow = second_duct(replace(store, htc_from_flow=True))
    real, taken = (conductance(d, d.film_conductance(m_flow)) for d in (from_flow, duct))
    if abs(real / taken - 1) > _NOTICEABLE:
        yield (
            f"htc_fluid_2 is not given, so it is the paper's {store.htc_fluid:.0f} W/(m2 K), but a"
            f" flow of {abs(m_flow):.3g} kg/s gives about {htc:.3g} in the second circuit. Give"
            " htc_fluid_2, or turn htc_from_flow on."
        )


def is_the_papers(store: Store) -> bool:
    has_its_size = _are_defaults(store, "n_tubes", "length", "dr_pcm")
    of_any_size = defaults_of(store.origin.version).is_the_papers_device
    return _are_defaults(store, *_THE_PAPERS) and (has_its_size or of_any_size)


def _are_defaults(store: Store, *names: str) -> bool:
    return all(getattr(store, name) == getattr(Store, name) for name in names)


def _conductance(store: Store, htc: float) -> float:
    shape = SHAPES[store.shape](Parameters(vars(store.flat()) | {"htc_fluid": htc}))
    return float(conductance(shape, shape.film_conductance(store.m_flow)))
