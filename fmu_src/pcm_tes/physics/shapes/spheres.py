"""A bed of spherical capsules."""

from ..convection import InCapsule, InSphere
from ..geometry import Core, SphereCore
from ..ops import Real
from .bed import BED_KEYS, Bed


class Spheres(Bed):
    name = "spheres"
    keys = BED_KEYS
    summary = "A fluid flows through a bed of spheres that hold the PCM."

    def capsules(self, radius: Real, count: Real) -> Core:
        return SphereCore(radius, count)

    def convection(self, inside: Core) -> InCapsule:
        return InCapsule(InSphere(self.store), inside, coefficient=1.0, exponent=0.5)
