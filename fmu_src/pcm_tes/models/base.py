"""What a model is: the equations of one body of PCM, whatever its shape.

Its vertices, in order, are the wall, those of the PCM, and the outer wall if there is one.
Edges point toward the fluid, as in the paper.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar, NamedTuple

from ..physics.graph import Edge, Graph, Vertex
from ..physics.melting import enthalpy_at
from ..physics.ops import Condition, Real, both, either, flag, maximum, minimum, total, where
from ..physics.parameters import Parameters
from ..physics.pcm import Body, Melt
from ..physics.quantity import Quantity, Rule
from .depth_profile import Cell, interpolated

WALL, FIRST_PCM = range(2)  # vertices
LIQUID, FREEZING, SOLID, MELTING = 1.0, 2.0, 3.0, 4.0  # the paper's modes


class State(NamedTuple):
    """A body's states, and the temperatures of its walls in K above T_sat."""

    pcm: Sequence[Real]
    discrete: Sequence[Real]
    t_wall: Real = 0.0
    t_outer: Real = 0.0
    is_seeded: Condition = False
    signs_suffice: bool = False  # for speed: a guard below zero may then have any such value


class Guards(NamedTuple):
    """Event functions. One fires when it rises through zero, and a step may end with it below 1."""

    births: Sequence[Real] = ()  # a new front, or nucleation
    deaths: Sequence[Real] = ()  # a region is used up

    @property
    def flat(self) -> list[Real]:
        return [*self.births, *self.deaths]

    @property
    def any_fires(self) -> Condition:
        return maximum(-1.0, *self.flat) >= 0


class Model(ABC):
    states: Sequence[Quantity]
    discrete_states: Sequence[Quantity] = ()
    readings: Sequence[Quantity] = ()
    vertex_count: int
    states_jump: ClassVar[bool] = False  # at a transition
    supercools: ClassVar[bool] = False  # then its births are nucleation
    # For speed, kernels are also made for these smaller numbers of layers. The first discrete
    # state says how many are in use.
    depths: Sequence[int] = (0,)

    @abstractmethod
    def start(self, body: Body) -> tuple[Real, State]:
        """The temperature that the whole store starts at, and the PCM's states."""

    @abstractmethod
    def graph(self, body: Body, state: State) -> tuple[list[Vertex], list[Edge]]:
        """The PCM's vertices, and the edges among them and to the walls."""

    @abstractmethod
    def change(self, body: Body, state: State, heats: Sequence[Real]) -> list[Real]:
        """C^-1 times the heats that reach the PCM's vertices. It keeps their sum."""

    @abstractmethod
    def enthalpy(self, body: Body, state: State) -> Real:
        """In J/kg of all the PCM."""

    @abstractmethod
    def mean_temperature(self, body: Body, state: State) -> Real:
        """By mass."""

    @abstractmethod
    def profile(self, body: Body, state: State) -> list[Cell]:
        """Its cells and fronts, from the wall onward."""

    @abstractmethod
    def soc(self, body: Body, state: State) -> Real:
        """Solid mass over total mass."""

    @abstractmethod
    def soc_per_state(self, body: Body) -> list[Real]:
        """The SOC that a unit of each state is worth; the time stepper weighs errors by it."""

    @abstractmethod
    def melts(self, body: Body, state: State) -> list[Melt]:
        """The liquid at each wall, which may convect."""

    def settled_enthalpy(self, body: Body, temperature: Real, before: Real) -> Real:
        """Of PCM that has come to one temperature, in a cycle between that and `before`."""
        is_liquid = either(temperature > 0, both(temperature == 0, temperature > before))
        return enthalpy_at(body.store, temperature, flag(is_liquid))

    def warnings(self, store: Parameters) -> Iterator[Rule]:
        """What this model leaves out of the material."""
        instead = " is ignored: this model melts at T_sat. The fixed grid has "
        yield Rule(store.melting_range > 0, f"melting_range{instead}the range.")
        yield Rule(store.n_melting > 0, f"melting_curve{instead}the curve.")
        yield Rule(store.n_freezing > 0, f"freezing_curve{instead}hysteresis.")
        yield Rule(store.T_nucleation > 0, f"T_nucleation{instead}supercooling.")

    def read(self, body: Body, state: State) -> list[Real]:
        """The values of `readings`."""
        return []

    def guards(self, body: Body, state: State) -> Guards:
        return Guards()

    def milestones(self, state: State) -> list[Real]:
        """Event functions at which a host's solver should restart, though nothing switches."""
        return []

    def transition(self, body: Body, state: State) -> State:
        """Make one of the discrete changes that the guards call for, keeping mass and energy."""
        return state

    def remembered(self, body: Body, state: State) -> State:
        """Update the memory of a hysteresis after a step. No other value changes."""
        return state

    def is_supercooled(self, body: Body, state: State) -> Condition:
        """Whether it is liquid only for want of a seed."""
        return False

    def own_mode(self, state: State) -> Real:
        """The mode, if the model has a state machine, and otherwise 0."""
        return 0.0

    def surface_temperatures(self, body: Body, state: State) -> list[Real]:
        """Where the PCM touches the wall, equation (12), and likewise an outer wall."""
        vertices, edges = self.graph(body, state)
        graph = Graph([Vertex(state.t_wall), *vertices, Vertex(state.t_outer)], edges)
        to_wall = total(graph.power_flow(e) for e in edges if e.head == WALL)
        surfaces = [state.t_wall + body.R_wall * to_wall]
        if body.R_outer is not None:
            outer_wall = FIRST_PCM + len(vertices)
            from_outer = total(graph.power_flow(e) for e in edges if e.tail == outer_wall)
            surfaces.append(state.t_outer - body.R_outer * from_outer)
        return surfaces

    def temperature_at(self, body: Body, state: State, depth: Real) -> Real:
        """`depth` is the share of the mass between the wall and that place."""
        surfaces = self.surface_temperatures(body, state)
        return interpolated(body, self.profile(body, state), surfaces, depth)

    def melt_out_of_range(self, body: Body, state: State) -> Condition:
        return either(*(melt.out_of_range(body) for melt in self.melts(body, state)))


def far_temperature(body: Body, state: State, t_innermost: Real) -> Real:
    """What bounds a melt that reaches through all the PCM: the outer wall, or its own far end.

    Without an outer wall, a melt that the wall cools is left to conduction.
    """
    return state.t_outer if body.has_outer_wall else minimum(t_innermost, state.t_wall)


def start_temperature(store: Parameters, between: Real = 0.0) -> Real:
    """T_start for a store that starts in one phase, and otherwise `between`."""
    one_phase = either(store.SOC_start == 0, store.SOC_start == 1)
    return where(one_phase, store.T_start - store.T_sat, between)
