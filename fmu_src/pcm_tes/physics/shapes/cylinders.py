"""A bed of cylindrical capsules. Their ends are ignored, and for buoyancy they lie flat."""

from ..convection import InCapsule, InCylinder
from ..geometry import Core, CylinderCore
from ..ops import Real
from .bed import BED_KEYS, Bed


class Cylinders(Bed):
    name = "cylinders"
    keys = (*BED_KEYS, "capsule_length")
    summary = "A fluid flows through a bed of cylinders that hold the PCM."

    def capsules(self, radius: Real, count: Real) -> Core:
        return CylinderCore(radius, count * self.store.capsule_length)

    def convection(self, inside: Core) -> InCapsule:
        return InCapsule(InCylinder(self.store), inside, coefficient=0.644, exponent=0.388)
