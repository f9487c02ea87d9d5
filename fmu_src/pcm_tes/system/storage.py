"""What stores the heat in each segment: a shape's walls, and a model in each body of PCM."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache

from ..models.base import FIRST_PCM, LIQUID, WALL, Guards, State
from ..models.catalogue import MODELS, Layout
from ..physics import rules
from ..physics.graph import FLUID, Edge, Graph, Vertex
from ..physics.ops import Condition, Real, clip, either, seldom_each, total, where
from ..physics.pcm import Body
from ..physics.quantity import Quantity, Rule, Values, local
from ..physics.shapes import shape_class
from .component import Component, Flow, Instant, SegmentVariables

WETTED_WALL = FLUID + 1  # the vertex of the first solid; the other solids and the PCM follow it

SOC = Quantity("SOC", 10, "1", "Solid mass over total mass: 1 is frozen", 0.0, 1.0, 1.0)
MODE = Quantity("mode", 12, "", "1 liquid, 2 freezing, 3 solid, 4 melting", 1, 4, kind=int)
E_STORED = Quantity(
    "E_stored",
    17,
    "J",
    "Enthalpy of PCM, walls and held fluid; zero at T_sat with the PCM solid",
    nominal=1e5,
)
CHARGE = Quantity(
    "charge", 19, "1", "E_stored from 0 at T_empty to 1 at T_full; not clipped", nominal=1.0
)


class StorageVariables:
    """The variables of the walls, and the model's variables for each body."""

    def __init__(self, layout: Layout) -> None:
        self.model = MODELS[layout.model](layout)
        shape = shape_class(layout.shape, layout.circuits)
        solids, self.body_names = shape.solid_names(layout.rings), shape.body_names(layout.rings)
        self.solids = [
            local(f"h_{name}", "J/kg", f"Enthalpy of {what}, zero at T_sat", 1e3)
            for name, what in solids.items()
        ]
        self.temperatures = [
            local(f"T_{name}", "K", f"Temperature of {what}", 300.0)
            for name, what in solids.items()
        ]
        self.pcm = self.by_body(self.model.states)
        self.discrete = self.by_body(self.model.discrete_states)

    def by_body(self, rows: Sequence[Quantity]) -> list[list[Quantity]]:
        return [[replace(row, name=start + row.name) for row in rows] for start in self.body_names]


storage_variables = lru_cache(maxsize=64)(StorageVariables)


def joined(groups: Iterable[Iterable[Quantity]]) -> list[Quantity]:
    return [row for group in groups for row in group]


class Storage(Component):
    outputs = (SOC, MODE, E_STORED, CHARGE)
    sums = (SOC, E_STORED, MODE)

    @classmethod
    def segment_variables(cls, layout: Layout) -> SegmentVariables:
        own = storage_variables(layout)
        wetted_wall, *other_solids = own.solids
        return SegmentVariables(
            [wetted_wall, *joined(own.pcm), *other_solids],
            joined(own.discrete),
            [*own.temperatures, *joined(own.by_body(own.model.readings))],
        )

    @cached_property
    def variables(self) -> StorageVariables:
        return storage_variables(self.system.layout)

    @cached_property
    def pcm_mass(self) -> Real:
        return total(body.mass for _, body in self.shape.bodies)

    @property
    def last_solid(self) -> int:
        """Its vertex. It is the wall at the PCM's far side, if there is one."""
        return FLUID + len(self.shape.solids)

    @property
    def end_vertex(self) -> int:
        """The first vertex after its own."""
        return self.last_solid + 1 + len(self.shape.bodies) * self.variables.model.vertex_count

    def warnings(self) -> Iterator[Rule]:
        yield from self.variables.model.warnings(self.store)
        yield from rules.warnings(self.shape)
        yield Rule(
            self.system.layout.model == "moving-boundary"
            and self.shape.second is not None
            and self.shape.pcm_meets_outer_wall,
            "The moving-boundary model cannot start a front at the second circuit's wall, so that"
            " circuit moves far too little heat. Use the multi-front model or the fixed grid.",
        )

    def pcm_start(self) -> tuple[Real, Values]:
        """The temperature that the whole store starts at, and the PCM's states."""
        starts = [self.variables.model.start(body) for _, body in self.shape.bodies]
        return starts[0][0], self._named([state for _, state in starts])

    def start(self, temperature: Real) -> Values:
        solids = zip(self.variables.solids, self.shape.solids, strict=True)
        return {row: solid.cp * temperature for row, solid in solids}

    def seeds_crystals(self, inputs: Values, mode: Real) -> Condition:
        """In one body of PCM, solid anywhere is a seed for the rest."""
        return self.variables.model.supercools and self.shape.pcm_is_one_body and mode != LIQUID

    def report(self, now: Instant) -> Values:
        segments, (empty, full) = self.shape.segments, self.system.empty_and_full()
        volumes = self.system.all_volumes(now.states)
        energy = now.totals[E_STORED] + total(v.capacity * v.temperature for v in volumes)
        own_mode = where(segments == 1, now.totals[MODE], 0.0)
        return {
            SOC: clip(now.totals[SOC] / segments, 0.0, 1.0),
            MODE: where(own_mode > 0, own_mode, now.mode),
            E_STORED: energy,
            CHARGE: (energy - empty) * (1.0 / (full - empty)),
        }

    def connect(
        self, graph: Graph, x: Values, inputs: Values, flow: Flow
    ) -> Mapping[Quantity, int]:
        shape, (vertices, edges) = self.shape, graph
        for temperature, solid in zip(self.temperatures(x), shape.solids, strict=True):
            vertices.append(Vertex(temperature, 1.0 / (solid.mass * solid.cp)))
        edges += [Edge(WETTED_WALL + a, WETTED_WALL + b, g) for a, b, g in shape.links]
        for (wall, _), body in zip(shape.bodies, self._bodies(x), strict=True):
            own_vertices, own_edges = self.variables.model.graph(*body)
            places = {FIRST_PCM + i: len(vertices) + i for i in range(len(own_vertices))}
            places |= {WALL: WETTED_WALL + wall, FIRST_PCM + len(own_vertices): self.last_solid}
            vertices += own_vertices
            edges += [Edge(places[e.tail], places[e.head], e.conductance) for e in own_edges]
        return {}

    def change(self, x: Values, heats: Sequence[Real]) -> Values:
        own, to_each = self.variables, iter(heats[WETTED_WALL:])
        solids = zip(own.solids, self.shape.solids, strict=True)
        change = {row: next(to_each) * (1.0 / solid.mass) for row, solid in solids}
        for rows, body in zip(own.pcm, self._bodies(x), strict=True):
            to_pcm = [next(to_each) for _ in range(own.model.vertex_count)]
            change.update(zip(rows, own.model.change(*body, to_pcm), strict=True))
        return change

    def temperatures(self, x: Values) -> Sequence[Real]:
        """Of the solids: the wetted wall's first, and an outer wall's last."""
        solids = zip(self.variables.solids, self.shape.solids, strict=True)
        return [x[row] * (1.0 / solid.cp) for row, solid in solids]

    def pcm_temperature(self, x: Values) -> Real:
        return self._by_mass(self.variables.model.mean_temperature(*b) for b in self._bodies(x))

    def temperature_in(self, x: Values, body: int, depth: Real) -> Real:
        """`depth` is the share of that body's mass between its wall and the place."""
        return self.variables.model.temperature_at(*self._bodies(x)[body], depth)

    def energy(self, x: Values) -> Real:
        solids = zip(self.variables.solids, self.shape.solids, strict=True)
        enthalpy = self.variables.model.enthalpy
        in_pcm = total(body.mass * enthalpy(body, state) for body, state in self._bodies(x))
        return total(solid.mass * x[row] for row, solid in solids) + in_pcm

    def settled_energy(self, temperature: Real, before: Real) -> Real:
        (_, body), *_ = self.shape.bodies
        pcm = self.variables.model.settled_enthalpy(body, temperature, before)
        sensible = total(solid.mass * solid.cp for solid in self.shape.solids) * temperature
        return sensible + self.pcm_mass * pcm

    def measure(self, x: Values, inputs: Values, place: Real) -> Values:
        (_, state), *others = self._bodies(x)
        mode = 0.0 if others else self.variables.model.own_mode(state)
        return {SOC: self.soc(x), E_STORED: self.system.energy(x), MODE: mode}

    def read(self, x: Values) -> Sequence[Real]:
        own = (value for body in self._bodies(x) for value in self.variables.model.read(*body))
        return [*(self.store.T_sat + t for t in self.temperatures(x)), *own]

    def soc(self, x: Values) -> Real:
        """Dividing by the weights' sum gives exactly 1 when all is solid."""
        each = (self.variables.model.soc(*body) for body in self._bodies(x))
        return self._by_mass(each) / total(self._weights)

    def in_soc(self, gaps: Values) -> Real:
        """The SOC that these differences of the states are worth."""
        worth = self.variables.model.soc_per_state
        return self._by_mass(
            total(a * b for a, b in zip(state.pcm, worth(body), strict=True))
            for body, state in self._bodies(gaps)
        )

    def guards(self, x: Values, is_seeded: Condition, signs_suffice: bool = False) -> Guards:
        each = [self.variables.model.guards(*b) for b in self._bodies(x, is_seeded, signs_suffice)]
        return Guards([g for e in each for g in e.births], [g for e in each for g in e.deaths])

    def milestones(self, x: Values) -> list[Real]:
        model = self.variables.model
        return [value for _, state in self._bodies(x) for value in model.milestones(state)]

    def melt_out_of_range(self, x: Values) -> Condition:
        return either(*(self.variables.model.melt_out_of_range(*b) for b in self._bodies(x)))

    def is_supercooled(self, x: Values) -> Condition:
        return either(*(self.variables.model.is_supercooled(*b) for b in self._bodies(x)))

    def transition(self, x: Values, is_seeded: Condition) -> Values:
        """`x` after one discrete change in each body whose guards call for it."""
        model, states = self.variables.model, []
        for body, state in self._bodies(x, is_seeded):
            is_due, after = model.guards(body, state).any_fires, model.transition(body, state)
            pcm = seldom_each(is_due, after.pcm, state.pcm)
            states.append(State(pcm, seldom_each(is_due, after.discrete, state.discrete)))
        return {**x, **self._named(states)}

    def remembered(self, x: Values) -> Values:
        """`x`, with the memory of the hysteresis brought up to date."""
        return {**x, **self._named([self.variables.model.remembered(*b) for b in self._bodies(x)])}

    def _bodies(
        self, x: Values, is_seeded: Condition = False, signs_suffice: bool = False
    ) -> list[tuple[Body, State]]:
        own, solids, bodies = self.variables, self.temperatures(x), []
        for (wall, body), *rows in zip(self.shape.bodies, own.pcm, own.discrete, strict=True):
            pcm, discrete = ([x[row] for row in group] for group in rows)
            state = State(pcm, discrete, solids[wall], solids[-1], is_seeded, signs_suffice)
            bodies.append((body, state))
        return bodies

    def _named(self, states: Sequence[State]) -> Values:
        named: dict[Quantity, Real] = {}
        own = self.variables
        for pcm, discrete, state in zip(own.pcm, own.discrete, states, strict=True):
            named.update(zip((*pcm, *discrete), (*state.pcm, *state.discrete), strict=True))
        return named

    @cached_property
    def _weights(self) -> list[Real]:
        bodies = self.shape.bodies
        return [body.mass / self.pcm_mass for _, body in bodies] if len(bodies) > 1 else [1.0]

    def _by_mass(self, values: Iterable[Real]) -> Real:
        return total(weight * value for weight, value in zip(self._weights, values, strict=True))
