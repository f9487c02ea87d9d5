"""The graph framework of Sakakini and Koeln (2023), arXiv:2303.15687, Section II: C dx/dt = -M P.

It is a finite-volume thermal network: vertices hold energy, and edges carry heat between them.
"""

from collections.abc import Sequence
from typing import NamedTuple

from .ops import Real

INLET, FLUID = range(2)  # the first vertices of a graph that a fluid flows through
INFLOW_EDGE = 0  # from the one to the other


class Vertex(NamedTuple):
    """Something that holds energy. Its temperature is in K above T_sat."""

    temperature: Real
    # 1/C, in K/J. It is zero for a partly frozen cell. A front and the surroundings have none.
    inverse_capacitance: Real | None = None


class Edge(NamedTuple):
    """A path for heat, from tail to head."""

    tail: int
    head: int
    conductance: Real  # 1/R, in W/K; zero when the edge is switched off
    source: Real = 0.0  # W that it carries whatever the temperatures are


class Graph(NamedTuple):
    vertices: list[Vertex]
    edges: list[Edge]

    def attach(
        self, vertex: int, temperature: Real = 0.0, conductance: Real = 0.0, source: Real = 0.0
    ) -> int:
        """Join surroundings at `temperature`, or a heat source, to a vertex. Returns the edge."""
        self.edges.append(Edge(len(self.vertices), vertex, conductance, source))
        self.vertices.append(Vertex(temperature))
        return len(self.edges) - 1

    def power_flow(self, edge: Edge) -> Real:
        """P_j from tail to head, in W: equations (2) and (10)."""
        tail, head = self.vertices[edge.tail], self.vertices[edge.head]
        return edge.conductance * (tail.temperature - head.temperature) + edge.source

    def power_flows(self) -> list[Real]:
        """The vector P of equation (5)."""
        return [self.power_flow(edge) for edge in self.edges]

    def gains(self, flows: Sequence[Real]) -> list[Real]:
        """-M P: what each vertex gains from flows along the edges, equation (6).

        The incidence matrix M of equation (3) has +1 at an edge's tail, and -1 at its head.
        """
        gained: list[Real] = [0.0] * len(self.vertices)
        for edge, flow in zip(self.edges, flows, strict=True):
            gained[edge.tail] = gained[edge.tail] - flow
            gained[edge.head] = gained[edge.head] + flow
        return gained
