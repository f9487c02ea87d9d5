"""One axial segment: the fluid, a shape's walls, a model in each body of PCM, and the air.

Its vertices, in order, are the inlet, the fluid, the shape's solids, those of each body, and the
air. Temperatures are in K above T_sat.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from ..physics.graph import Edge, Graph, Vertex
from ..physics.ops import Condition, Real, absolute, either, maximum, minimum, total, where_each
from ..physics.pcm import Body
from ..physics.quantity import Quantity
from ..physics.shapes import Shape
from .base import FIRST_PCM, WALL, Guards, Model, State, local

INLET, FLUID, FIRST_SOLID = range(3)  # vertices
INFLOW_EDGE, AIR_EDGE = 0, -1

Vector = Sequence[Real]


class Boundary(NamedTuple):
    """What surrounds a segment."""

    t_inlet: Real = 0.0
    inflow: Real = 0.0  # W/K
    film: Real = 0.0  # W/K
    t_air: Real = 0.0


class Blank:
    """A segment's variables. Its vector `x` holds `states`, then `discrete_states`.

    The states are the fluid's, the wetted wall's, each body's, and the other solids'.
    """

    def __init__(self, model: Model, shape: type[Shape], rings: int) -> None:
        self.model, self.shape_class, self.rings = model, shape, rings
        self.solid_names, self.body_names = shape.solid_names(rings), shape.body_names(rings)
        wall, *others = (
            local(f"h_{name}", "J/kg", f"Enthalpy of {what}, zero at T_sat", 1e3)
            for name, what in self.solid_names.items()
        )
        fluid = local("h_fluid", "J/kg", "Enthalpy of the fluid, zero at T_sat", 1e4)
        self.pcm_states = self._in_each_body(model.states)
        self.states = [fluid, wall, *self.pcm_states, *others]
        self.discrete_states = self._in_each_body(model.discrete_states)
        self.size = len(self.states) + len(self.discrete_states)
        self.guard_count = model.guard_count(shape.pcm_meets_outer_wall) * len(self.body_names)
        self.milestone_count = model.milestone_count * len(self.body_names)

    @cached_property
    def readings(self) -> list[Quantity]:
        named = {"fluid": "the fluid", **self.solid_names}
        return [
            *(local(f"T_{n}", "K", f"Temperature of {what}", 300.0) for n, what in named.items()),
            *self._in_each_body(self.model.readings),
        ]

    @property
    def local_variables(self) -> list[Quantity]:
        return [*self.states, *self.discrete_states, *self.readings]

    @property
    def depth_places(self) -> list[int]:
        """Where in `x` each body says how many layers it uses."""
        if len(self.model.depths) == 1:
            return []
        return list(range(len(self.states), self.size, len(self.model.discrete_states)))

    def shallow(self, depth: int) -> tuple["Blank", list[int]]:
        """A segment with room for fewer layers, and where its `x` lies in ours."""
        lean = Blank(self.model.shallow(depth), self.shape_class, self.rings)
        places = {row.name: i for i, row in enumerate([*self.states, *self.discrete_states])}
        return lean, [places[row.name] for row in (*lean.states, *lean.discrete_states)]

    def _in_each_body(self, quantities: Sequence[Quantity]) -> list[Quantity]:
        return [
            replace(row, name=start + row.name) if start else row
            for start in self.body_names
            for row in quantities
        ]


class Segment:
    """The equations of a `Blank`, for one shape's numbers or symbols."""

    def __init__(self, blank: Blank, shape: Shape, is_triggered: Condition = False) -> None:
        self.blank, self.model, self.shape = blank, blank.model, shape
        self.is_triggered = is_triggered
        self.bodies = [body for _, body in shape.bodies]
        self.pcm_mass = total(body.mass for body in self.bodies)
        self.weights = [body.mass / self.pcm_mass for body in self.bodies]
        if len(self.bodies) == 1:
            self.weights = [1.0]
        self._pcm_end = 2 + len(blank.pcm_states)

    def start(self) -> tuple[Real, list[Real]]:
        """The temperature, and `x`."""
        (t, *_), states = zip(*map(self.model.start, self.bodies), strict=True)
        solids = [solid.cp * t for solid in self.shape.solids]
        return t, self._packed(self.shape.store.cp_fluid * t, solids, states)

    def moved(self, x: Vector, change: Vector) -> list[Real]:
        return [*(old + step for old, step in zip(x, change, strict=False)), *x[len(change) :]]

    def fluid_temperature(self, x: Vector) -> Real:
        return x[0] * (1.0 / self.shape.store.cp_fluid)

    def solid_temperatures(self, x: Vector) -> list[Real]:
        pairs = zip(self._solid_enthalpies(x), self.shape.solids, strict=True)
        return [enthalpy * (1.0 / solid.cp) for enthalpy, solid in pairs]

    def reach(self, x: Vector) -> tuple[Real, Real]:
        """The coldest and the hottest that this segment could make its fluid."""
        pcm = self._by_mass(self.model.mean_temperature(*part) for part in self._parts(x))
        near = (self.fluid_temperature(x), self.solid_temperatures(x)[0], pcm)
        return minimum(*near), maximum(*near)

    def graph(self, x: Vector, boundary: Boundary) -> Graph:
        shape = self.shape
        vertices = [
            Vertex(boundary.t_inlet),
            Vertex(self.fluid_temperature(x), 1.0 / (shape.fluid_mass * shape.store.cp_fluid)),
            *(
                Vertex(t, 1.0 / (solid.mass * solid.cp))
                for t, solid in zip(self.solid_temperatures(x), shape.solids, strict=True)
            ),
        ]
        outermost = len(vertices) - 1 if shape.has_outer_wall else FLUID
        edges = [
            Edge(INLET, FLUID, boundary.inflow),  # P_1^in - P_1
            Edge(FIRST_SOLID, FLUID, boundary.film),  # P_2
            *(Edge(FIRST_SOLID + a, FIRST_SOLID + b, g) for a, b, g in shape.links),
        ]
        for (wall, _), part in zip(shape.bodies, self._parts(x), strict=True):
            own_vertices, own_edges = self.model.graph(*part)
            places = dict(enumerate(range(len(vertices), len(vertices) + len(own_vertices)), 1))
            places |= {WALL: FIRST_SOLID + wall, FIRST_PCM + len(own_vertices): outermost}
            vertices += own_vertices
            edges += [Edge(places[tail], places[head], g) for tail, head, g in own_edges]
        edges.append(Edge(len(vertices), outermost, shape.air_conductance))  # P_2^in, eq. (9)
        return Graph([*vertices, Vertex(boundary.t_air)], edges)

    def change(self, x: Vector, heats: Vector) -> list[Real]:
        """C^-1 times the heats that reach the vertices; powers give dx/dt, equation (6)."""
        first_pcm = FIRST_SOLID + len(self.shape.solids)
        wall, *others = (
            heat * (1.0 / solid.mass)
            for heat, solid in zip(heats[FIRST_SOLID:first_pcm], self.shape.solids, strict=True)
        )
        pcm = [
            step
            for part, own in zip(self._parts(x), self._split(heats[first_pcm:-1]), strict=True)
            for step in self.model.change(*part, own)
        ]
        return [heats[FLUID] * (1.0 / self.shape.fluid_mass), wall, *pcm, *others]

    def error(self, one: Vector, other: Vector) -> Real:
        """The PCM's error in SOC plus the worst relative error of another temperature."""
        gaps = [absolute(a - b) for a, b in zip(one, other, strict=True)]
        kelvin = maximum(self.fluid_temperature(gaps), *self.solid_temperatures(gaps))
        in_soc = self._by_mass(
            total(a * b for a, b in zip(state.pcm, self.model.soc_per_state(body), strict=True))
            for body, state in self._parts(gaps)
        )
        return in_soc + kelvin * (1.0 / self.shape.store.T_sat)

    def energy(self, x: Vector) -> Real:
        """In J; zero at T_sat with the PCM solid."""
        solids = zip(self.shape.solids, self._solid_enthalpies(x), strict=True)
        return (
            self.shape.fluid_mass * x[0]
            + total(solid.mass * enthalpy for solid, enthalpy in solids)
            + total(body.mass * self.model.enthalpy(body, state) for body, state in self._parts(x))
        )

    def settled_energy(self, temperature: Real, before: Real) -> Real:
        shape = self.shape
        sensible = shape.fluid_mass * shape.store.cp_fluid
        sensible += total(solid.mass * solid.cp for solid in shape.solids)
        pcm = self.model.settled_enthalpy(self.bodies[0], temperature, before)
        return sensible * temperature + self.pcm_mass * pcm

    def soc(self, x: Vector) -> Real:
        """Dividing by the weights' sum gives exactly 1 when all is solid."""
        return self._by_mass(self.model.soc(*part) for part in self._parts(x)) / total(self.weights)

    def air_power(self, x: Vector, t_air: Real) -> Real:
        inside = self.solid_temperatures(x)[-1] if self.shape.has_outer_wall else None
        outermost = self.fluid_temperature(x) if inside is None else inside
        return self.shape.air_conductance * (t_air - outermost)

    def own_mode(self, x: Vector) -> Real | None:
        (_, state), *others = self._parts(x)
        return None if others else self.model.own_mode(state)

    def read(self, x: Vector) -> list[Real]:
        """The values of `readings`."""
        temperatures = (self.fluid_temperature(x), *self.solid_temperatures(x))
        own = (value for part in self._parts(x) for value in self.model.read(*part))
        return [*(self.shape.store.T_sat + t for t in temperatures), *own]

    def guards(self, x: Vector, signs_suffice: bool = False) -> Guards:
        each = [
            self.model.guards(body, state._replace(signs_suffice=signs_suffice))
            for body, state in self._parts(x)
        ]
        return Guards([g for e in each for g in e.births], [g for e in each for g in e.deaths])

    def milestones(self, x: Vector) -> list[Real]:
        return [value for _, state in self._parts(x) for value in self.model.milestones(state)]

    def melt_out_of_range(self, x: Vector) -> Condition:
        return either(*(self.model.melt_out_of_range(*part) for part in self._parts(x)))

    def is_supercooled(self, x: Vector) -> Condition:
        return either(*(self.model.is_supercooled(*part) for part in self._parts(x)))

    def transition(self, x: Vector) -> list[Real]:
        """One discrete change in each body whose guards call for it."""
        states = []
        for body, state in self._parts(x):
            is_due, after = (
                fires(self.model.guards(body, state)),
                self.model.transition(body, state),
            )
            pcm = where_each(is_due, after.pcm, state.pcm)
            states.append(State(pcm, where_each(is_due, after.discrete, state.discrete)))
        return self._packed(x[0], self._solid_enthalpies(x), states)

    def remembered(self, x: Vector) -> list[Real]:
        states = [self.model.remembered(*part) for part in self._parts(x)]
        return self._packed(x[0], self._solid_enthalpies(x), states)

    def _solid_enthalpies(self, x: Vector) -> list[Real]:
        return [x[1], *x[self._pcm_end : len(self.blank.states)]]

    def _split(self, values: Vector) -> list[Vector]:
        size = len(values) // len(self.bodies)
        return [values[k * size : (k + 1) * size] for k in range(len(self.bodies))]

    def _parts(self, x: Vector) -> list[tuple[Body, State]]:
        solids = self.solid_temperatures(x)
        own = zip(
            self._split(x[2 : self._pcm_end]), self._split(x[len(self.blank.states) :]), strict=True
        )
        return [
            (body, State(pcm, discrete, solids[wall], solids[-1], self.is_triggered))
            for (wall, body), (pcm, discrete) in zip(self.shape.bodies, own, strict=True)
        ]

    def _by_mass(self, values: Iterator[Real]) -> Real:
        return total(weight * value for weight, value in zip(self.weights, values, strict=True))

    @staticmethod
    def _packed(h_fluid: Real, solids: Vector, states: Sequence[State]) -> list[Real]:
        pcm = (value for state in states for value in state.pcm)
        discrete = (value for state in states for value in state.discrete)
        return [h_fluid, solids[0], *pcm, *solids[1:], *discrete]


def fires(guards: Guards) -> Condition:
    return maximum(-1.0, *guards.flat) >= 0
