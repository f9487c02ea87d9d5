"""Buoyancy in the melt: natural convection, and contact melting in capsules.

Each rule multiplies the conductivity of the melt at a wall by at least 1. A shape chooses the
rule for its bodies. docs/background/sources.md has the sources' full titles.
"""

from abc import abstractmethod
from collections.abc import Iterator

from .geometry import Core
from .ops import (
    Condition,
    Real,
    absolute,
    both,
    clip,
    either,
    log_ratio,
    maximum,
    minimum,
    power,
    sqrt,
    where,
)
from .parameters import Device, Parameters
from .pcm import Body, Convection, Melt
from .quantity import Rule

GRAVITY = 9.80665  # m/s2
LOWEST_PRANDTL, HIGHEST_PRANDTL = 0.7, 6000.0
_LEAST_EXCESS = 1e-3  # K; below it contact melting fades out, so that its conductance is finite


def density_spread(t_one: Real, t_other: Real, beta: Real, beta_slope: Real) -> Real:
    """The spread of relative density between two temperatures, in K above T_sat.

    The expansion coefficient is beta + beta_slope t. With no slope this is beta times the
    difference; with one it also holds across water's density maximum.
    """
    densest = -beta / where(beta_slope == 0, 1.0, beta_slope)
    turning = clip(densest, minimum(t_one, t_other), maximum(t_one, t_other))
    expansions = [t * (beta + 0.5 * beta_slope * t) for t in (t_one, t_other, turning)]
    return maximum(*expansions) - minimum(*expansions)


def _fourth_root(x: Real) -> Real:
    return sqrt(sqrt(x))


def _fourth_power(x: Real) -> Real:
    return (x * x) * (x * x)


def _above_melting(melt: Melt) -> Melt:
    """So that only a hot wall drives a flow, and freezing is left to conduction."""
    return melt._replace(t_near=maximum(melt.t_near, 0.0), t_far=maximum(melt.t_far, 0.0))


class NaturalConvection(Convection):
    """A laminar boundary layer: k_eff / k = max(1, (coefficient Ra)^(1/4)), on some length."""

    def __init__(self, store: Parameters) -> None:
        self.store, self.is_on = store, store.natural_convection > 0
        self.prandtl = store.mu_liquid * store.cp_liquid / store.k_liquid

    @property
    @abstractmethod
    def coefficient(self) -> Real: ...

    @abstractmethod
    def length_cubed(self, melt: Melt) -> Real:
        """Of the length in the Rayleigh number, in m3."""

    @abstractmethod
    def is_too_strong(self, melt: Melt) -> Condition:
        """Whether the flow is beyond the correlation's range."""

    def rayleigh_per_volume(self, melt: Melt) -> Real:
        """g beta dT / (nu alpha), in 1/m3."""
        store = self.store
        diffusivity = store.k_liquid / (store.rho_liquid * store.cp_liquid)
        scale = GRAVITY * store.rho_liquid / (store.mu_liquid * diffusivity)
        return scale * density_spread(melt.t_near, melt.t_far, store.beta_liquid, store.beta_slope)

    def rayleigh(self, melt: Melt) -> Real:
        return self.rayleigh_per_volume(melt) * self.length_cubed(melt)

    def conductivity_ratio(self, body: Body, melt: Melt) -> Real:
        ratio = _fourth_root(maximum(self.coefficient * self.rayleigh(melt), 1.0))
        return where(self.is_on, ratio, 1.0)

    def out_of_range(self, melt: Melt) -> Condition:
        flows = self.coefficient * self.rayleigh(melt) > 1.0
        is_beyond = either(self.prandtl > HIGHEST_PRANDTL, self.is_too_strong(melt))
        return both(self.is_on, both(flows, is_beyond))

    def warnings(self) -> Iterator[Rule]:
        yield Rule(
            both(self.is_on, self.prandtl < LOWEST_PRANDTL),
            "natural_convection has no rule for a liquid metal: the melt's Prandtl number is %.2g,"
            " and the rules hold from %.1f. They are extrapolated.",
            (self.prandtl, LOWEST_PRANDTL),
        )


class AroundTube(NaturalConvection):
    """In a horizontal annulus, for Pr from 0.7 to 6000 and Ra up to 1e7:

        k_eff / k = 0.386 (Pr Ra / (0.861 + Pr))^(1/4),
        L = 2 ln(r_outer / r_inner)^(4/3) / (r_inner^(-3/5) + r_outer^(-3/5))^(5/3).

    Raithby and Hollands (1975), Adv. Heat Transfer 11, 265-315,
    doi:10.1016/S0065-2717(08)70076-5.
    """

    @property
    def coefficient(self) -> Real:
        return 0.386**4 * self.prandtl / (0.861 + self.prandtl)

    def length_cubed(self, melt: Melt) -> Real:
        r_inner, r_outer = melt.near, melt.far
        logarithm = log_ratio(r_outer, r_inner)
        squared = logarithm * logarithm
        spread = 1.0 + power(r_inner / r_outer, 0.6)
        return (
            8.0 * squared * squared * r_inner * r_inner * r_inner / (_fourth_power(spread) * spread)
        )

    def is_too_strong(self, melt: Melt) -> Condition:
        return self.rayleigh(melt) > 1e7


class InCylinder(AroundTube):
    """The same annulus, between the solid core and a hot wall."""

    def length_cubed(self, melt: Melt) -> Real:
        return super().length_cubed(melt._replace(near=melt.far, far=melt.near))

    def rayleigh_per_volume(self, melt: Melt) -> Real:
        return super().rayleigh_per_volume(_above_melting(melt))


class InSphere(NaturalConvection):
    """Between concentric spheres, which are the solid core and a hot wall:

        k_eff / k = 0.74 (Pr Ra / (0.861 + Pr))^(1/4),
        L = (1/r_inner - 1/r_outer)^(4/3) / (2^(1/3) (r_inner^(-7/5) + r_outer^(-7/5))^(5/3)).

    Raithby and Hollands (1975), as in `AroundTube`. It is stated for Ra from 1e2 to 1e4. Tan's
    sphere in docs/background/measured.md reaches nearly 5e4, so the warning starts only there.
    """

    @property
    def coefficient(self) -> Real:
        return 0.74**4 * self.prandtl / (0.861 + self.prandtl)

    def length_cubed(self, melt: Melt) -> Real:
        r_inner, radius_ratio = melt.far, melt.far / melt.near
        spread = 1.0 + power(radius_ratio, 1.4)
        cubed = r_inner * r_inner * r_inner
        return 0.5 * _fourth_power(1.0 - radius_ratio) * cubed / (_fourth_power(spread) * spread)

    def rayleigh_per_volume(self, melt: Melt) -> Real:
        return super().rayleigh_per_volume(_above_melting(melt))

    def is_too_strong(self, melt: Melt) -> Condition:
        return self.rayleigh(melt) > 5e4


class AtUprightWall(NaturalConvection):
    """For a melt s thick at a hot wall H high: k_eff / k = 0.27 Ra_H^(1/4) s / H.

    So Ra is on the length (s^4 / H)^(1/3). This is the convective limit of the scaling of Jany and
    Bejan (1988), Int. J. Heat Mass Transfer 31, 1221-1235, doi:10.1016/0017-9310(88)90065-8, in
    which Ra Pr replaces Ra below Pr = 1. Of two published constants, 0.27 and 0.35, we took the
    one that is closer to the cells in docs/background/measured.md.
    """

    @property
    def coefficient(self) -> Real:
        return 0.27**4 * minimum(self.prandtl, 1.0)

    def length_cubed(self, melt: Melt) -> Real:
        height = self.store.height
        per_height = where(height > 0, 1.0 / maximum(height, 1e-9), 0.0)
        return _fourth_power(melt.far - melt.near) * per_height

    def rayleigh_per_volume(self, melt: Melt) -> Real:
        return super().rayleigh_per_volume(_above_melting(melt))

    def is_too_strong(self, melt: Melt) -> Condition:
        """The boundary layer turns turbulent at a Grashof number of about 1e9."""
        height = self.store.height
        return self.rayleigh_per_volume(melt) * (height * height * height) > 1e9 * self.prandtl

    def warnings(self) -> Iterator[Rule]:
        yield from super().warnings()
        yield Rule(
            both(self.is_on, self.store.height == 0),
            "natural_convection has no effect without height. Give the height of upright plates."
            " There is no rule for plates that lie flat, so their melt only conducts.",
        )


class InCapsule(Convection):
    """The larger of natural convection and contact melting.

    In contact melting, a free solid sinks or floats onto the wall, and melts through a thin film.
    By lubrication theory its fraction x then falls at dx/dt = -(U / R) coefficient x^exponent, with

        U = (|rho_solid - rho_liquid| g a^3 rho_liquid / (mu_liquid rho_solid R))^(1/4),
        a = k_liquid dT / (rho_solid L).

    dT is the wall's excess over the melting point, and L the latent heat plus cp_liquid dT / 2.
    The power laws are our fits to that theory, which tests/physics/test_contact_melting.py solves.
    """

    def __init__(
        self, natural: NaturalConvection, capsule: Core, coefficient: float, exponent: float
    ) -> None:
        self.store, self.natural, self.capsule = natural.store, natural, capsule
        self.coefficient, self.exponent = coefficient, exponent
        self.has_contact = self.store.contact_melting > 0
        self.is_on = either(natural.is_on, self.has_contact)

    def conductivity_ratio(self, body: Body, melt: Melt) -> Real:
        by_conduction = self.capsule.resistance(melt.near, melt.far) * body.liquid.resistivity
        by_contact = self.film_conductance(body, _above_melting(melt)) * by_conduction
        return maximum(
            self.natural.conductivity_ratio(body, melt), where(self.has_contact, by_contact, 1.0)
        )

    def film_conductance(self, body: Body, melt: Melt) -> Real:
        """The heat of contact melting over dT, in W/K."""
        store, capsule = self.store, self.capsule
        molten = (capsule.wall_extent - capsule.extent(melt.far)) * (1.0 / body.liquid.span)
        solid = maximum(1.0 - molten, 1e-12)
        weight = absolute(store.rho_solid - store.rho_liquid) * GRAVITY
        a_times_l = store.k_liquid / store.rho_solid  # for each kelvin
        viscous = store.mu_liquid * store.rho_solid * capsule.wall / store.rho_liquid
        speed = _fourth_root(weight * a_times_l * a_times_l * a_times_l / viscous + 1e-100)
        # M L |dx/dt| / dT is this times (L / dT)^(1/4).
        scale = body.mass * speed / capsule.wall * self.coefficient * power(solid, self.exponent)

        def conductance(excess: Real) -> Real:
            per_kelvin = store.latent_heat / maximum(excess, _LEAST_EXCESS) + 0.5 * store.cp_liquid
            return scale * _fourth_root(per_kelvin)

        # The film is so thin that the wall's surface can be much cooler than its middle.
        excess = melt.t_near - melt.t_far
        at_surface = excess / (1.0 + body.R_wall * conductance(excess))
        return conductance(at_surface) * clip(excess * (1 / _LEAST_EXCESS), 0.0, 1.0)

    def out_of_range(self, melt: Melt) -> Condition:
        return self.natural.out_of_range(melt)

    def warnings(self) -> Iterator[Rule]:
        yield from self.natural.warnings()
        yield Rule(
            both(self.has_contact, self.store.rho_solid == self.store.rho_liquid),
            "contact_melting has no effect: rho_solid equals rho_liquid, so the solid neither sinks"
            " nor floats.",
        )
        has_waters = self.store.mu_liquid == Device.mu_liquid
        yield Rule(
            both(self.has_contact, has_waters, self.store.rho_solid > self.store.rho_liquid),
            "contact_melting is on, and the PCM is not water, but mu_liquid is water's. Set it.",
        )
