"""A body of phase-change material (PCM): its phases, and its convecting melt.

Temperatures are in K above T_sat, and enthalpy is zero for saturated solid.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

from .geometry import Geometry
from .ops import Condition, Real, is_known, where_each
from .parameters import Parameters
from .quantity import Rule


class Phase(NamedTuple):
    cp: Real
    per_cp: Real
    span: Real  # what all the PCM would add to the geometry's extent
    resistivity: Real  # K/W for each unit of the geometry's resistance
    conductivity: Real  # its inverse


class Body:
    """PCM that conducts in one dimension from a wall. It is all that a model knows of a shape.

    `R_wall` lies between the wall's node and the PCM, and `R_outer` likewise at the far side.
    Without an `R_outer`, no heat crosses the far side. `fill` is the share of the geometry
    that the liquid takes. Without a `convection`, the melt only conducts.
    """

    def __init__(
        self,
        store: Parameters,
        geometry: Geometry,
        R_wall: Real,
        R_outer: Real | None = None,
        fill: Real = 1.0,
        convection: "Convection | None" = None,
    ) -> None:
        def phase(cp: Real, span: Real, k: Real) -> Phase:
            resistivity = geometry.per_conductivity / k
            return Phase(cp, 1.0 / cp, span, resistivity, 1.0 / resistivity)

        self.store, self.geometry, self.R_wall, self.R_outer = store, geometry, R_wall, R_outer
        self.mass = store.rho_liquid * geometry.volume * fill  # kg: M_tot
        self.latent_heat = store.latent_heat
        span = geometry.span * fill
        self.solid = phase(store.cp_solid, span * store.rho_liquid / store.rho_solid, store.k_solid)
        self.liquid = phase(store.cp_liquid, span, store.k_liquid)
        self.convection = convection
        self.convects = convection.is_on if convection else False

    @property
    def has_outer_wall(self) -> bool:
        return self.R_outer is not None

    @property
    def may_convect(self) -> bool:
        """False if a tracer already knows that it does not."""
        return not is_known(self.convects) or bool(self.convects)

    def phase(self, is_solid: Condition) -> Phase:
        return Phase(*where_each(is_solid, self.solid, self.liquid))


class Melt(NamedTuple):
    """A layer of liquid, and the temperatures of what bounds it."""

    near: Real
    far: Real
    t_near: Real
    t_far: Real

    def conductivity_ratio(self, body: Body) -> Real:
        return body.convection.conductivity_ratio(body, self) if body.convection else 1.0

    def out_of_range(self, body: Body) -> Condition:
        return body.convection.out_of_range(self) if body.convection else False


class Convection(ABC):
    """A shape's rule for buoyancy in the melt. `convection.py` has the rules."""

    is_on: Condition

    @abstractmethod
    def conductivity_ratio(self, body: Body, melt: Melt) -> Real:
        """k_eff / k, which is 1 while the rule is off."""

    @abstractmethod
    def out_of_range(self, melt: Melt) -> Condition:
        """Whether the rule is on, and extrapolated."""

    @abstractmethod
    def warnings(self) -> Iterator[Rule]:
        """Where the rule is on, but does not apply."""
