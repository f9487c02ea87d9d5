"""Conduction in one dimension, away from a wall: across a slab, a cylinder or a sphere.

An *extent* is a coordinate that is linear in volume, such as the squared radius. A *position*
is in metres. `resistance` times `per_conductivity` over k is in K/W.
"""

from abc import ABC, abstractmethod
from math import pi, prod
from typing import ClassVar, NamedTuple

from .ops import Real, cbrt, log_ratio, maximum, sqrt

# No step inward leaves less than this share of the volume. The resistance to the very centre is
# infinite; this keeps it finite, so a front arrives, and no two faces coincide.
_LEAST_CORE = 1e-6


class Halves(NamedTuple):
    """A shell's resistances from its node to its near and its far face, in K/W."""

    inward: Real
    outward: Real


class Geometry(ABC):
    dimensions: ClassVar[int]
    wall: Real  # m: the position of the wall
    wall_extent: Real
    span: Real  # of extent, over the whole depth
    volume: Real  # m3, likewise
    per_conductivity: Real

    @abstractmethod
    def position(self, extent: Real) -> Real: ...

    def extent(self, position: Real) -> Real:
        return prod([position] * self.dimensions)

    @abstractmethod
    def resistance(self, near: Real, far: Real) -> Real: ...

    @abstractmethod
    def share(self, near: float, far: float) -> Real:
        """Of the volume between two depths, which run from 0 at the wall to 1."""

    def beyond(self, extent: Real, span: Real) -> Real:
        return extent + span

    def halves(self, near: Real, far: Real, resistivity: Real) -> Halves:
        """Equation (11), with the node at the arithmetic middle."""
        node = 0.5 * (near + far)
        return Halves(
            self.resistance(near, node) * resistivity, self.resistance(node, far) * resistivity
        )


class Slab(Geometry):
    dimensions = 1

    def __init__(self, depth: Real, area: Real) -> None:
        self.wall = self.wall_extent = 0.0
        self.span, self.volume, self.per_conductivity = depth, depth * area, 1.0 / area

    def position(self, extent: Real) -> Real:
        return extent

    def resistance(self, near: Real, far: Real) -> Real:
        return far - near

    def halves(self, near: Real, far: Real, resistivity: Real) -> Halves:
        half = 0.5 * (far - near) * resistivity
        return Halves(half, half)

    def share(self, near: float, far: float) -> Real:
        return far - near


class Annulus(Geometry):
    """Outward from a cylinder."""

    dimensions = 2

    def __init__(self, radius: Real, depth: Real, length: Real) -> None:
        self.wall, self.wall_extent, self.depth = radius, radius * radius, depth
        self.end = radius + depth
        self.span = self.end * self.end - self.wall_extent
        self.volume, self.per_conductivity = pi * length * self.span, 1.0 / (2 * pi * length)

    def position(self, extent: Real) -> Real:
        return sqrt(extent)

    def resistance(self, near: Real, far: Real) -> Real:
        return log_ratio(far, near)

    def share(self, near: float, far: float) -> Real:
        return (far - near) * self.depth * (2.0 * self.wall + (near + far) * self.depth) / self.span


class Core(Geometry):
    """Inward from a closed wall to the centre."""

    def beyond(self, extent: Real, span: Real) -> Real:
        return maximum(extent - span, _LEAST_CORE * extent)

    def share(self, near: float, far: float) -> Real:
        return (1.0 - near) ** self.dimensions - (1.0 - far) ** self.dimensions


class CylinderCore(Core):
    dimensions = 2

    def __init__(self, radius: Real, length: Real) -> None:
        self.wall = radius
        self.wall_extent = self.span = radius * radius
        self.volume, self.per_conductivity = pi * length * self.span, 1.0 / (2 * pi * length)

    def position(self, extent: Real) -> Real:
        return sqrt(extent)

    def resistance(self, near: Real, far: Real) -> Real:
        return log_ratio(near, far)


class SphereCore(Core):
    dimensions = 3

    def __init__(self, radius: Real, count: Real) -> None:
        self.wall = radius
        self.wall_extent = self.span = radius * radius * radius
        self.volume, self.per_conductivity = 4 / 3 * pi * count * self.span, 1.0 / (4 * pi * count)

    def position(self, extent: Real) -> Real:
        return cbrt(extent)

    def resistance(self, near: Real, far: Real) -> Real:
        return (near - far) / (near * far)

    def halves(self, near: Real, far: Real, resistivity: Real) -> Halves:
        """The same as for any geometry, with one division in place of two."""
        shared = (near - far) / ((near + far) * (near * far)) * resistivity
        return Halves(shared * far, shared * near)
