"""The linear solves of the Rosenbrock step: conduction on a graph, with the conductances held."""

import heapq
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ..physics.graph import Graph
from ..physics.ops import Real, pass_downstream
from ..system.circuit import OutletGains
from .chain import Link, Response, Rises


def _leaves_first(neighbours: dict[int, dict[int, Real]], kept: Collection[int]) -> Iterator[int]:
    """Always the vertex with the fewest neighbours left, so that a tree gains no edge.

    This is the minimum-degree order of Tinney and Walker (1967), doi:10.1109/PROC.1967.6011.
    The caller removes each vertex from `neighbours` before it asks for the next.
    """
    queue = [(len(near), -i) for i, near in neighbours.items() if i not in kept]
    heapq.heapify(queue)
    while queue:
        count, i = heapq.heappop(queue)
        if -i in neighbours and count == len(neighbours[-i]):
            affected = [j for j in neighbours[-i] if j not in kept]
            yield -i
            for j in affected:
                heapq.heappush(queue, (len(neighbours[j]), -j))


class Load(NamedTuple):
    """The right-hand side of a solve, in J."""

    heats: Sequence[Real]  # along the edges
    gathered: Sequence[Real]  # at each vertex, with its shares of those eliminated before it


class ImplicitConduction:
    """Gaussian elimination toward the fluids; on a chain, this is the Thomas algorithm.

    The fluids come last, so a segment needs its inlets' rises only between elimination and back
    substitution. `inflows` holds, for each circuit, the edge from its inlet to its fluid.

    `factors` are the costly numbers in it. If a later kernel gives them back, a tracer leaves out
    the code behind them, and of the graph only the form counts.
    """

    def __init__(
        self,
        graph: Graph,
        inflows: Mapping[int, OutletGains],
        duration: Real,
        factors: Sequence[Real] = (),
    ) -> None:
        self.factors: list[Real] = []

        def factor(value: Real) -> Real:
            self.factors.append(factors[len(self.factors)] if factors else value)
            return self.factors[-1]

        self.graph, self.duration = graph, duration
        self.inflows = {edge: OutletGains(*map(factor, gains)) for edge, gains in inflows.items()}
        self.fluids = [graph.edges[edge].head for edge in inflows]
        self.couplings = [factor(edge.conductance * duration) for edge in graph.edges]  # J/K
        per_joule = {i: rise for i, (_, rise) in enumerate(graph.vertices) if rise is not None}
        neighbours: dict[int, dict[int, Real]] = {i: {} for i in per_joule}
        diagonal: list[Real] = [0.0] * len(graph.vertices)
        for (i, j, *_), coupling in zip(graph.edges, self.couplings, strict=True):
            diagonal[i] = diagonal[i] + coupling
            diagonal[j] = diagonal[j] + coupling
            if i in neighbours and j in neighbours:
                neighbours[i][j] = neighbours[j][i] = neighbours[i].get(j, 0.0) + coupling

        # For each vertex in turn: its rise per joule, once those before it are eliminated, and
        # the shares of its load that go to its neighbours.
        self.steps: list[tuple[int, Real, dict[int, Real]]] = []
        for i in _leaves_first(neighbours, self.fluids):
            near = neighbours.pop(i)
            response = factor(per_joule[i] / (1.0 + per_joule[i] * diagonal[i]))
            self.steps.append((i, response, {j: c * response for j, c in near.items()}))
            for j, coupling in near.items():
                del neighbours[j][i]
                diagonal[j] = diagonal[j] - coupling * coupling * response
                for k in (k for k in near if k > j):
                    through = coupling * response * near[k]
                    neighbours[j][k] = neighbours[k][j] = neighbours[j].get(k, 0.0) + through

        # Each fluid's rise for a joule in each fluid.
        alone = [per_joule[i] / (1.0 + per_joule[i] * diagonal[i]) for i in self.fluids]
        responses = [alone]
        if alone[1:]:
            (first, second), coupling = alone, neighbours[self.fluids[0]].get(self.fluids[1], 0.0)
            across = first * coupling * second
            echo = 1.0 / (1.0 - across * coupling)
            responses = [[first * echo, across * echo], [across * echo, second * echo]]
        self.fluid_responses = [[*map(factor, row)] for row in responses]

        # The heat that the first fluid brings for each W/K more of its flow.
        edge, gains = next(iter(inflows.items()))
        inlet, fluid = (graph.vertices[i].temperature for i in graph.edges[edge][:2])
        self.heat_per_flow = factor(duration * gains.fluid * (inlet - fluid))

    def explicit_heats(self) -> list[Real]:
        """The heat along each edge if the temperatures stayed as they are, in J."""
        heats = self._along_edges([vertex.temperature for vertex in self.graph.vertices])
        return [h + e.source * self.duration for h, e in zip(heats, self.graph.edges, strict=True)]

    def _along_edges(self, temperatures: Sequence[Real]) -> list[Real]:
        return [
            coupling * (temperatures[edge.tail] - temperatures[edge.head])
            for edge, coupling in zip(self.graph.edges, self.couplings, strict=True)
        ]

    def eliminate(self, heats: Sequence[Real]) -> Load:
        gathered = self.graph.gains(heats)
        for i, _, passed_on in self.steps:
            for j, share in passed_on.items():
                gathered[j] = gathered[j] + share * gathered[i]
        return Load(heats, gathered)

    def _fluids(self, load: Load) -> Iterable[Response]:
        for row in self.fluid_responses:
            unforced: Real = 0.0
            per_inlet: list[Real] = [0.0, 0.0]
            for k, (edge, gains) in enumerate(self.inflows.items()):
                unforced = unforced + row[k] * load.gathered[self.fluids[k]]
                per_inlet[k] = row[k] * self.couplings[edge] * gains.equivalent
            yield Response(unforced, per_inlet[0], per_inlet[1], row[0] * self.heat_per_flow)

    def link(self, load: Load) -> Link:
        """How the outlets rise with the inlets."""
        outlets = [
            Response(*(gains.fluid * x - gains.inlet * y for x, y in zip(fluid, own, strict=True)))
            for fluid, own, gains in zip(
                self._fluids(load), Link(), self.inflows.values(), strict=False
            )
        ]
        return Link(*outlets)

    def substitute(self, load: Load, inlets: Rises) -> list[Real]:
        """The heats along the edges, corrected for the temperature rises that they cause.

        Working on edges keeps energy to rounding: what one vertex loses, another gains.
        """
        rises: list[Real] = [0.0] * len(load.gathered)
        each = zip(self.inflows.items(), self._fluids(load), inlets, strict=False)
        for (edge, gains), fluid, inlet in each:
            tail, head, *_ = self.graph.edges[edge]
            rises[tail], rises[head] = gains.equivalent * inlet, fluid.at(inlets)
        for i, response, passed_on in reversed(self.steps):
            rises[i] = response * load.gathered[i]
            for j, share in passed_on.items():
                rises[i] = rises[i] + share * rises[j]
        heats = [a + b for a, b in zip(load.heats, self._along_edges(rises), strict=True)]
        first = next(iter(self.inflows))
        heats[first] = heats[first] + inlets.flow * self.heat_per_flow
        return heats

    def solve(self, heats: Sequence[Real], incoming_rise: Real) -> tuple[list[Real], Real]:
        """All in one, for a single fluid that flows one way. It also returns the outlet's rise."""
        load = self.eliminate(heats)
        outlet = self.link(load).first
        inlet_rise, outlet_rise = pass_downstream(incoming_rise, outlet.unforced, outlet.per_first)
        return self.substitute(load, Rises(inlet_rise)), outlet_rise
