"""The temperature at any depth in a body of PCM, from that of a model's cells."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from ..physics.ops import Condition, Real, absolute, both, maximum, where, where_each
from ..physics.pcm import Body

_LEAST_RESISTANCE = 1e-30


class Cell(NamedTuple):
    """A part of the PCM that has one temperature. A front is a cell without mass."""

    share: Real  # of the body's mass
    temperature: Real
    exists: Condition = True


def interpolated(body: Body, cells: Sequence[Cell], surfaces: Sequence[Real], depth: Real) -> Real:
    """`cells` run from the wall, and `depth` is the share of the mass between the wall and there.

    Between two nodes the profile is that of steady conduction, as the thermal network assumes.
    Toward a far side that no heat crosses, it is flat.
    """
    geometry = body.geometry

    def position(share: Real) -> Real:
        return geometry.position(geometry.beyond(geometry.wall_extent, share * body.liquid.span))

    def distance(place: Real) -> Real:
        return absolute(place - geometry.wall)

    ends = accumulate(maximum(cell.share, 0.0) for cell in cells)
    faces = [geometry.wall, *map(position, ends)]
    nodes = [(0.5 * (faces[k] + faces[k + 1]), cell) for k, cell in enumerate(cells)]
    probe = position(depth)

    near: Sequence[Real] = (geometry.wall, surfaces[0])
    for place, cell in nodes:
        is_passed = both(cell.exists, distance(place) < distance(probe))
        near = where_each(is_passed, (place, cell.temperature), near)
    far: Sequence[Real] = (position(1.0), surfaces[1] if body.has_outer_wall else near[1])
    for place, cell in reversed(nodes):
        is_ahead = both(cell.exists, distance(place) >= distance(probe))
        far = where_each(is_ahead, (place, cell.temperature), far)

    whole = geometry.resistance(near[0], far[0])
    weight = geometry.resistance(near[0], probe) / maximum(whole, _LEAST_RESISTANCE)
    return near[1] + where(whole > 0, weight, 0.0) * (far[1] - near[1])
