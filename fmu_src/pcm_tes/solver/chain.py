"""The linear solve along the flow, where it cannot go one way: in a loop, or with two circuits.

Conduction reduces each segment to a link: how its outlets rise with its inlets. A sweep against the
first circuit's flow joins the links into one, and a sweep with it then gives each segment's inlets.
This is the Thomas algorithm with blocks of 2 by 2, so its cost is linear in the segments.
"""

from typing import NamedTuple

from ..physics.ops import Real, where_each
from ..physics.quantity import Values
from ..system.assembly import System


class Rises(NamedTuple):
    """What one solve changes at the inlets of a segment."""

    first: Real = 0.0  # K, of the first circuit
    second: Real = 0.0
    flow: Real = 0.0  # W/K: the first circuit's capacity rate


class Response(NamedTuple):
    """A temperature's rise, which is linear in the `Rises`."""

    unforced: Real = 0.0
    per_first: Real = 0.0
    per_second: Real = 0.0
    per_flow: Real = 0.0

    def at(self, rises: Rises) -> Real:
        forced = self.per_first * rises.first + self.per_second * rises.second
        return self.unforced + forced + self.per_flow * rises.flow

    def fed_by(self, first: "Response", second: "Response") -> "Response":
        """With inlets that rise by these responses."""
        own = Response(self.unforced, per_flow=self.per_flow)
        parts = zip(own, first, second, strict=True)
        return Response(*(x + self.per_first * a + self.per_second * b for x, a, b in parts))


class Link(NamedTuple):
    """The outlets of some segments in a row. By default there are none, and the inlets pass."""

    first: Response = Response(per_first=1.0)
    second: Response = Response(per_second=1.0)


def _in_use(system: System, link: Link) -> Link:
    """With plain zeros for a circuit that is absent, so that a tracer leaves its code out."""
    return link if system.circuits[1:] else Link(link.first._replace(per_second=0.0), Response())


def _between(system: System, inputs: Values, near: Link, far: Link) -> Link:
    """The two fluids where they pass between two links, by the inlets of the pair."""
    if not system.circuits[1:]:
        return near
    # In counterflow, what the first fluid carries on comes back in part with the second.
    echo = 1.0 / (1.0 - near.first.per_second * far.second.per_first)
    once = near.first.fed_by(Link().first, far.second._replace(per_first=0.0))
    first = Response(*(echo * x for x in once))
    opposed = Link(first, far.second.fed_by(first, Link().second))
    return _chosen(system, inputs, opposed, near)


def _chosen(system: System, inputs: Values, opposed: Link, parallel: Link) -> Link:
    is_opposed = system.circuits[-1].opposes_the_first(inputs)
    pairs = zip(opposed, parallel, strict=True)
    return Link(*(Response(*where_each(is_opposed, a, b)) for a, b in pairs))


def no_link(system: System) -> Link:
    return Link()


def join(system: System, inputs: Values, link: Link, tail: Link) -> Link:
    """A segment's link, and then that of all the segments behind it."""
    near, far = _in_use(system, link), _in_use(system, tail)
    between = _between(system, inputs, near, far)
    parallel = Link(far.first.fed_by(*between), far.second.fed_by(*between))
    opposed = Link(
        far.first.fed_by(between.first, Link().second),
        near.second.fed_by(Link().first, between.second),
    )
    return _chosen(system, inputs, opposed, parallel) if system.circuits[1:] else parallel


def spread(
    system: System, inputs: Values, link: Link, tail: Link, entering: Rises
) -> tuple[Rises, Rises]:
    """A segment's own rises, and those that enter the segments behind it.

    An opposed fluid enters those at their far end, where it does not rise.
    """
    between = _between(system, inputs, _in_use(system, link), _in_use(system, tail))
    first, second = (response.at(entering) for response in between)
    is_opposed = system.circuits[-1].opposes_the_first(inputs)
    own, onward = where_each(is_opposed, (second, entering.second), (entering.second, second))
    return entering._replace(second=own), entering._replace(first=first, second=onward)
