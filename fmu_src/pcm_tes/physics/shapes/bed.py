"""What beds of capsules share. The PCM touches the wall, so a void lies at the centre."""

from abc import abstractmethod
from collections.abc import Iterator
from math import pi

from .. import correlations
from ..geometry import Core
from ..ops import Condition, Real, absolute, both, minimum, power, where
from ..parameters import Parameters
from ..pcm import Body, Convection
from ..quantity import Rule
from .base import Shape

BED_KEYS = (
    *("r_capsule", "n_capsules", "void_fraction", "bed_area", "UA_air"),
    *("natural_convection", "contact_melting"),
)


class Bed(Shape):
    pcm_is_one_body = False

    @abstractmethod
    def capsules(self, radius: Real, count: Real) -> Core:
        """`count` capsules, inward from `radius`."""

    @abstractmethod
    def convection(self, inside: Core) -> Convection:
        """The rule for the melt in these capsules."""

    @classmethod
    def errors(cls, store: Parameters) -> Iterator[Rule]:
        yield Rule(
            store.dr_inner >= store.r_capsule,
            "dr_inner = %.10g m must be less than r_capsule = %.10g m, to leave room for PCM.",
            (store.dr_inner, store.r_capsule),
        )

    def warnings(self) -> Iterator[Rule]:
        yield Rule(
            both(self.store.htc_from_flow > 0, self.store.bed_area == 0),
            "htc_from_flow needs bed_area. Without it, the vessel is taken to be as tall as it is"
            " wide: %.3g m2.",
            (self.cross_section,),
        )

    def lay_out(self) -> None:
        store = self.store
        count, void = store.n_capsules / self.segments, store.void_fraction
        whole = self.capsules(store.r_capsule, count)
        inside = self.capsules(store.r_capsule - store.dr_inner, count)
        self.wetted_area = whole.dimensions * whole.volume / store.r_capsule
        self.fluid_mass = store.rho_fluid * whole.volume * void / (1.0 - void)
        halves = self.set_wetted_wall(whole, inside.wall, whole.volume - inside.volume)
        fill = minimum(store.rho_solid / store.rho_liquid, 1.0)  # the lighter phase fills it
        body = Body(store, inside, halves.outward, fill=fill, convection=self.convection(inside))
        self.bodies = [(0, body)]
        self.air_conductance = store.UA_air / self.segments

        vessel = whole.volume * self.segments / (1.0 - void)
        as_tall_as_wide = power(pi / 4 * vessel * vessel, 1 / 3)
        self.cross_section = where(store.bed_area > 0, store.bed_area, as_tall_as_wide)
        self.bed_length = vessel / self.cross_section
        self.sauter_diameter = 6 * whole.volume / self.wetted_area

    def reynolds(self, m_flow: Real) -> Real:
        store = self.store
        return absolute(m_flow) * (2 * store.r_capsule / (self.cross_section * store.mu_fluid))

    def htc_from_flow(self, m_flow: Real) -> Real:
        nusselt = correlations.bed_nusselt(self.reynolds(m_flow), self.prandtl)
        return nusselt * (self.store.k_fluid / (2 * self.store.r_capsule))

    def friction(self, m_flow: Real) -> Real:
        store = self.store
        speed = m_flow * (1.0 / (store.rho_fluid * self.cross_section))
        return self.bed_length * correlations.ergun_gradient(
            speed, self.sauter_diameter, store.void_fraction, store.rho_fluid, store.mu_fluid
        )

    def flow_out_of_range(self, m_flow: Real) -> Condition:
        too_fast = self.reynolds(m_flow) > correlations.HIGHEST_BED_REYNOLDS
        return both(self.store.htc_from_flow > 0, too_fast)
