"""Which states each rate depends on. PyFMI takes a rate without such a list for a constant."""

from ..system.variables import in_each_segment
from .blueprint import Blueprint
from .variables import store_states

_MOST_ENTRIES = 2_000_000  # beyond them, the lists would make the XML too large to load
_REACH = 2  # segments, to either side, whose fluid enters a segment's advection


def rate_dependencies(blueprint: Blueprint) -> dict[str, list[str]]:
    """By the names of the states; empty for a very fine model."""
    known = blueprint.variables
    count, own = blueprint.structure.segment_count, known.segment_states
    if count * len(own) ** 2 > _MOST_ENTRIES:
        return {}
    names = [row.name for row in in_each_segment(own, count)]
    segments = [names[k * len(own) : (k + 1) * len(own)] for k in range(count)]
    fluids = [[segment[place] for segment in segments] for place in known.advected]
    lumped = [row.name for row in known.lumped_states]
    # The outlet follows from an end, and feedback sets every segment's flow by it.
    ends = [*segments[0], *segments[-1], *fluids[0][: _REACH + 1], *fluids[0][-_REACH - 1 :]]
    shared = [*lumped, *ends * known.has_feedback]
    depends = {row.name: [*names, *lumped] for row in store_states(blueprint)}
    for k, segment in enumerate(segments):
        depends |= dict.fromkeys(segment, segment)
        for circuit in fluids:
            depends[circuit[k]] = [*segment, *circuit[max(k - _REACH, 0) : k + _REACH + 1]]
        fluid, wall, *_ = segment
        depends |= {name: [*depends[fluid], *shared] for name in (fluid, wall)}
    return depends
