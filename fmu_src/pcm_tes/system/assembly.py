"""The system: the equations of a store's components, joined into one set."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeVar

from ..models.catalogue import Layout
from ..physics import rules
from ..physics.graph import Graph
from ..physics.ops import Condition, Real, absolute, either, maximum, total
from ..physics.parameters import Parameters
from ..physics.quantity import Quantity, Rule, Values
from ..physics.shapes import is_used, shape_class
from .circuit import Circuit
from .component import Component, Flow, Instant
from .loop import Loop
from .storage import Storage
from .variables import PARAMETERS, variables_of
from .volume import MixedVolume

PARAMETER_NAMES = (*(row.name for row in PARAMETERS), "segments")
DEFAULT_PARAMETERS = (*(row.default or 0.0 for row in PARAMETERS), 1.0)
_Kind = TypeVar("_Kind", bound=Component)


def parameter_errors(layout: Layout, parameters: Sequence[Real]) -> Iterator[Rule]:
    """This is no method of `System`, because bad parameters may stop one from being built."""
    store = Parameters(dict(zip(PARAMETER_NAMES, parameters, strict=True)))
    return _errors(layout, store)


def _errors(layout: Layout, store: Parameters) -> Iterator[Rule]:
    yield from rules.errors(store, shape_class(layout.shape, layout.circuits))
    for each in variables_of(layout).components:
        yield from each.errors(store)


def moved(states: Values, change: Values) -> Values:
    """The states plus their change. A state that has no change stays."""
    return {row: value + change[row] if row in change else value for row, value in states.items()}


class System:
    """`parameters` are numbers or symbols, in the order of `PARAMETER_NAMES`."""

    def __init__(self, layout: Layout, parameters: Sequence[Real]) -> None:
        values = dict(zip(PARAMETER_NAMES, parameters, strict=True))
        if not is_used("coil_diameter", layout.shape):
            values["coil_diameter"] = 0.0  # as a number, so that a tracer leaves its code out
        self.layout, self.variables, self.store = layout, variables_of(layout), Parameters(values)
        self.parameters = parameters
        shape = shape_class(layout.shape, layout.circuits)
        self.shape = shape(self.store, values["segments"], layout.rings)
        self.components = [kind(self, choice) for kind, choice in self.variables.components.items()]
        self.circuits, (self.storage,) = self._all(Circuit), self._all(Storage)
        self.circuit = self.circuits[0]
        self.loop = next(iter(self._all(Loop)), None)

    def _all(self, kind: type[_Kind]) -> list[_Kind]:
        return [each for each in self.components if isinstance(each, kind)]

    def errors(self) -> Iterator[Rule]:
        return _errors(self.layout, self.store)

    def warnings(self) -> Iterator[Rule]:
        return (rule for each in self.components for rule in each.warnings())

    def start(self) -> tuple[Real, Values, Values]:
        """The temperature, a segment's `x`, and the store's states."""
        temperature, pcm = self.storage.pcm_start()
        values = dict(pcm)
        for each in self.components:
            values.update(each.start(temperature))
        x = {row: values.get(row, 0.0) for row in self.variables.x}
        return temperature, x, {row: values.get(row, 0.0) for row in self.variables.states}

    # The whole store

    def all_inputs(self, inputs: Values, states: Values) -> Values:
        """With those that a component gives in the host's place."""
        own = (pair for each in self.components for pair in each.own_inputs(inputs, states).items())
        return {**inputs, **dict(own)}

    def flow(self, inputs: Values, t_outlet: Real) -> Flow:
        """Of the first circuit."""
        flow = Flow()
        for each in self.components:
            flow = each.flow(flow, inputs, t_outlet)
        return flow

    def corrected_flow(self, before: Flow, inputs: Values, t_outlet: Real) -> tuple[Flow, Real]:
        """The flow once the outlet has moved to `t_outlet`, and the error of that change."""
        flow = before
        for each in self.components:
            if each.has_feedback:
                flow = each.flow(flow, inputs, t_outlet)
        return flow, total(each.flow_error(before, flow, inputs) for each in self.components)

    def holds_supply(self, inputs: Values, t_outlet: Real) -> Condition:
        return either(*(each.holds_supply(inputs, t_outlet) for each in self.components))

    def volumes(
        self, states: Values, backward: Condition
    ) -> tuple[list[MixedVolume], list[MixedVolume]]:
        """The mixed volumes before the segments, and those after them, in the flow's order."""
        sides = [each.volumes(states, backward) for each in self.components]
        return [v for before, _ in sides for v in before], [v for _, after in sides for v in after]

    def all_volumes(self, states: Values) -> list[MixedVolume]:
        return [volume for side in self.volumes(states, False) for volume in side]

    def outlet_temperature(
        self, totals: Values, downstream: Sequence[MixedVolume], backward: Condition
    ) -> Real:
        """Of the fluid that leaves the last volume, or without one the last segment."""
        from_segments = self.circuit.outlet_temperature(totals, backward)
        return [from_segments, *(volume.temperature for volume in downstream)][-1]

    def is_seeded(self, inputs: Values, mode: Real) -> Condition:
        return either(*(each.seeds_crystals(inputs, mode) for each in self.components))

    def driving_temperatures(self, inputs: Values, otherwise: Real) -> list[Real]:
        return [t for each in self.components for t in each.driving_temperatures(inputs, otherwise)]

    def followed(self, states: Values, sensed: Values, duration: Real) -> Values:
        each = (c.followed(states, sensed, duration) for c in self.components)
        return {**states, **{row: value for own in each for row, value in own.items()}}

    def following_rates(self, states: Values, sensed: Values) -> Values:
        each = (c.following_rates(states, sensed) for c in self.components)
        return {row: rate for own in each for row, rate in own.items()}

    def report(self, instants: Sequence[Instant]) -> Values:
        """From an instant for each circuit. The other components see the first."""
        own = dict[Component, Instant](zip(self.circuits, instants, strict=True))
        outputs = dict(instants[0].states)
        for each in self.components:
            outputs.update(each.report(own.get(each, instants[0])))
        return outputs

    def empty_and_full(self) -> tuple[Real, Real]:
        """E_stored at charge 0 and at charge 1."""
        volumes = self.all_volumes(dict.fromkeys(self.variables.states, 0.0))

        def settled(temperature: Real, before: Real) -> Real:
            segment = total(each.settled_energy(temperature, before) for each in self.components)
            return self.shape.segments * segment + total(v.capacity for v in volumes) * temperature

        t_empty, t_full = (t - self.store.T_sat for t in rules.charge_limits(self.store))
        return settled(t_empty, t_full), settled(t_full, t_empty)

    # One segment

    def graph(
        self, x: Values, inputs: Values, flows: Sequence[Flow]
    ) -> tuple[Graph, Mapping[Quantity, int]]:
        """From a flow for each circuit: the graph, and the edge whose heat each integral counts."""
        graph, metered = Graph([], []), dict[Quantity, int]()
        own = dict[Component, Flow](zip(self.circuits, flows, strict=True))
        for each in self.components:
            metered.update(each.connect(graph, x, inputs, own.get(each, flows[0])))
        return graph, metered

    def change(self, x: Values, heats: Sequence[Real]) -> Values:
        """C^-1 times the heats that reach the vertices. Powers give dx/dt, equation (6)."""
        return {row: dx for each in self.components for row, dx in each.change(x, heats).items()}

    def distance(self, one: Values, other: Values) -> Real:
        """The norm of error control: the PCM's error in SOC, plus the largest relative error of
        another temperature."""
        gaps = {row: absolute(one[row] - other[row]) for row in one}
        kelvin = maximum(*(t for each in self.components for t in each.temperatures(gaps)))
        return self.storage.in_soc(gaps) + kelvin * (1.0 / self.store.T_sat)

    def energy(self, x: Values) -> Real:
        return total(each.energy(x) for each in self.components)

    def measure(self, x: Values, inputs: Values, place: Real) -> Values:
        return {row: v for c in self.components for row, v in c.measure(x, inputs, place).items()}

    def sense(self, before: Values, after: Values, place: Real) -> Values:
        return {row: v for c in self.components for row, v in c.sense(before, after, place).items()}

    def read(self, x: Values) -> list[Real]:
        return [value for each in self.components for value in each.read(x)]
