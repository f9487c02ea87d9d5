"""What a whole store holds."""

from typing import NamedTuple

from ..physics.shapes import Shape, shape_class
from .store import Store


class Sizes(NamedTuple):
    pcm_mass: float  # kg
    fluid_mass: float  # kg, with the mixed volumes at the ends
    wall_mass: float  # kg: walls and fins
    wetted_area: float  # m2
    latent_capacity: float  # J


def sizes(store: Store, circuits: int | None = None) -> Sizes:
    """By default it has as many circuits as its file says."""
    circuits = circuits or dict(store.origin.choices).get("circuits", 1)
    shape = shape_class(store.shape, circuits)(store.flat())
    ducts = [shape, *filter(None, [shape.second])]
    pcm_mass = sum(body.mass for _, body in shape.bodies)
    return Sizes(
        pcm_mass,
        sum(duct.fluid_mass for duct in ducts) + store.rho_fluid * (store.V_inlet + store.V_outlet),
        sum(solid.mass for solid in shape.solids),
        sum(duct.wetted_area for duct in ducts),
        pcm_mass * store.latent_heat,
    )


def second_duct(store: Store) -> Shape:
    """What holds the second fluid, if the store is given two circuits."""
    second = shape_class(store.shape, 2)(store.flat()).second
    assert second
    return second
