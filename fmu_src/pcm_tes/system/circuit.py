"""The fluid circuit: the fluid in each segment, its advection, and its film on the wetted wall."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

from ..models.catalogue import Layout
from ..physics import along_flow
from ..physics.graph import INLET, Edge, Graph, Vertex
from ..physics.ops import (
    Condition,
    Real,
    absolute,
    clip,
    maximum,
    minimum,
    pass_downstream,
    seldom,
    where,
    where_each,
)
from ..physics.quantity import TEMPERATURE, Quantity, Values, local, setting
from ..physics.shapes import Shape
from .component import Component, Flow, Instant, SegmentVariables
from .storage import WETTED_WALL

T_IN = setting(
    "T_in", 0, 255.15, TEMPERATURE, "Temperature of the fluid that enters", carried_by="m_flow"
)
M_FLOW = setting(
    "m_flow",
    1,
    0.1,
    ("kg/s", -1e6, 1e6),
    "Mass flow through the whole store; zero is standby, negative enters at the far end",
)
DISPERSION = setting(
    "dispersion",
    138,
    0.0,
    ("1", 0.0, 1.0),
    "Mixing along the flow: the inverse Peclet number",
    tunable=True,
)
T_OUT = Quantity("T_out", 11, "K", "Temperature of the fluid that leaves", 0.0, nominal=300.0)
Q_FLUID = Quantity("Q_fluid", 13, "W", "Heat flow into the store from the fluid", nominal=1e3)
E_FLUID = Quantity("E_fluid", 15, "J", "Integral of Q_fluid since the start", nominal=1e5)
DP = Quantity("dp", 18, "Pa", "Pressure drop by friction, with the sign of m_flow", nominal=1e4)
H_FLUID = local("h_fluid", "J/kg", "Enthalpy of the fluid, zero at T_sat", 1e4)
_T_FLUID = local("T_fluid", "K", "Temperature of the fluid", 300.0)
# The outlet's temperature is extrapolated from these, at the end where the fluid leaves.
_NEAR_END, _FAR_END = (
    [
        local(f"{end}_{name}", "K", "")
        for name in ("last", "before", "earlier", "coldest", "hottest")
    ]
    for end in ("near", "far")
)

_MIXING_MARGIN = 1.25  # keeps the solve stable, though it leaves out the dispersion from downstream
_FLAT = 1e-12  # K2; below it, the shape of the temperature profile is rounding noise
_MOST_INLET_GAIN = 0.5  # more would oscillate ahead of a sharp front


class OutletGains(NamedTuple):
    """The outlet, linearised for an implicit solve: dT_outlet = fluid dT_fluid - inlet dT_inlet."""

    fluid: Real = 1.0
    inlet: Real = 0.0

    @property
    def equivalent(self) -> Real:
        """The rise of the graph's inlet vertex for each kelvin of the real inlet."""
        return (1.0 + self.inlet) * (1.0 / self.fluid)


class Advection(NamedTuple):
    """The fluid's way through one segment."""

    t_inlet: Real
    t_outlet: Real
    gains: OutletGains
    # An inlet chosen so that the graph's inflow edge carries m_flow cp (t_inlet - t_outlet).
    equivalent: Flow


class CircuitVariables(NamedTuple):
    t_in: Quantity
    m_flow: Quantity
    t_out: Quantity
    q_fluid: Quantity
    e_fluid: Quantity
    dp: Quantity
    enthalpy: Quantity
    temperature: Quantity
    near_end: Sequence[Quantity]
    far_end: Sequence[Quantity]


class Circuit(Component):
    own = CircuitVariables(
        T_IN, M_FLOW, T_OUT, Q_FLUID, E_FLUID, DP, H_FLUID, _T_FLUID, _NEAR_END, _FAR_END
    )
    inputs = (T_IN, M_FLOW)
    parameters: ClassVar[Sequence[Quantity]] = (DISPERSION,)
    states = (E_FLUID,)
    outputs = (T_OUT, Q_FLUID, E_FLUID, DP)
    feedthrough = ((Q_FLUID, T_IN), (Q_FLUID, M_FLOW), (DP, M_FLOW))
    sums = (*_NEAR_END, *_FAR_END)

    @classmethod
    def segment_variables(cls, layout: Layout) -> SegmentVariables:
        return SegmentVariables(states=[cls.own.enthalpy], readings=[cls.own.temperature])

    @property
    def duct(self) -> Shape:
        """What holds this fluid. Its `store` has this fluid's properties."""
        return self.shape

    @property
    def wall(self) -> int:
        """Which of the shape's solids this fluid wets."""
        return 0

    @property
    def inlet_vertex(self) -> int:
        return INLET

    @property
    def fluid_vertex(self) -> int:
        return self.inlet_vertex + 1

    @property
    def cp(self) -> Real:
        return self.duct.store.cp_fluid

    @property
    def mixing(self) -> Real:
        """The dispersion number of one segment."""
        return self.store[DISPERSION] * self.shape.segments

    def start(self, temperature: Real) -> Values:
        return {self.own.enthalpy: self.cp * temperature}

    def inlet_temperature(self, inputs: Values) -> Real:
        """With no flow T_in may be anything, even NaN, and must not leak into a result."""
        return where(inputs[self.own.m_flow] == 0, 0.0, inputs[self.own.t_in] - self.store.T_sat)

    def flow_at(self, t_inlet: Real, m_flow: Real) -> Flow:
        return Flow(t_inlet, m_flow, absolute(m_flow) * self.cp, self.duct.film_conductance(m_flow))

    def whole_flow(self, inputs: Values) -> Flow:
        return self.flow_at(self.inlet_temperature(inputs), inputs[self.own.m_flow])

    def flow(self, so_far: Flow, inputs: Values, t_outlet: Real) -> Flow:
        return self.whole_flow(inputs)

    def runs_backward(self, is_reversed: Condition) -> Condition:
        """Whether it enters at the far end. It `is_reversed` if its mass flow is negative."""
        return is_reversed

    def opposes_the_first(self, inputs: Values) -> Condition:
        return False

    def driving_temperatures(self, inputs: Values, otherwise: Real) -> Sequence[Real]:
        return [where(inputs[self.own.m_flow] == 0, otherwise, self.inlet_temperature(inputs))]

    def outlet_temperature(self, totals: Values, is_reversed: Condition) -> Real:
        """Of the fluid that leaves the last segment."""
        near, far = ([totals[row] for row in end] for end in (self.own.near_end, self.own.far_end))
        backward = self.runs_backward(is_reversed)
        last, before, earlier, coldest, hottest = where_each(backward, near, far)
        if not self.system.layout.is_plug:
            return last
        segments = self.shape.segments
        return along_flow.outlet_temperature(last, before, earlier, segments, (coldest, hottest))

    def report(self, now: Instant) -> Values:
        return {
            self.own.t_out: self.store.T_sat + now.t_out,
            self.own.q_fluid: now.flow.capacity_rate * (now.flow.t_inlet - now.t_leaving),
            self.own.dp: self.duct.pressure_drop(now.flow.m_flow),
        }

    def temperature(self, enthalpy: Real) -> Real:
        return enthalpy * (1.0 / self.cp)

    def neighbourhood(
        self, inputs: Values, place: Real, enthalpies: Sequence[Real]
    ) -> along_flow.Neighbourhood:
        return along_flow.Neighbourhood(place, *map(self.temperature, enthalpies))

    def face(self, t_fluid: Real, near: along_flow.Neighbourhood, t_inlet: Real) -> Real:
        """What a segment hands on to the next. `t_inlet` is the first segment's."""
        is_plug = self.system.layout.is_plug
        t_face = along_flow.face_temperature(t_fluid, near, t_inlet) if is_plug else t_fluid
        return t_face - along_flow.mixed_back(t_fluid, near, self.mixing)

    def received(
        self, t_inlet: Real, t_fluid: Real, t_outlet: Real, near: along_flow.Neighbourhood
    ) -> Real:
        """What enters this segment, when `t_inlet` comes with the sweep."""
        return pass_downstream(t_inlet, t_outlet, 0.0)[0]

    def advection(
        self,
        x: Values,
        flow: Flow,
        t_received: Real,
        near: along_flow.Neighbourhood,
        for_a_solve: bool,
    ) -> Advection:
        """Only an implicit solve needs the gains."""
        is_plug, segments = self.system.layout.is_plug, self.shape.segments
        (t_fluid,), is_last = self.temperatures(x), near.place == segments - 1.0
        t_face = self.face(t_fluid, near, flow.t_inlet)

        def extrapolated() -> Real:
            before = (near.t_upstream, near.t_second_upstream)
            return along_flow.outlet_temperature(t_fluid, *before, segments, self._reach(x))

        t_outlet = (
            seldom(is_last, extrapolated, t_face) if is_plug else where(is_last, t_fluid, t_face)
        )
        t_inlet = self.received(t_received, t_fluid, t_outlet, near)
        gains = self._gains(t_fluid - t_inlet, t_outlet - t_fluid) if for_a_solve else OutletGains()
        equivalent = flow._replace(
            t_inlet=t_fluid + (t_inlet - t_outlet) * (1.0 / gains.fluid),
            capacity_rate=gains.fluid * flow.capacity_rate,
        )
        return Advection(t_inlet, t_outlet, gains, equivalent)

    def _gains(self, to_middle: Real, beyond: Real) -> OutletGains:
        """In a solve the temperature profile keeps its shape: the fluid's rise beyond the
        segment's middle stays in the same proportion to its rise up to there."""
        inlet = 0.0
        if self.system.layout.is_plug:
            proportion = beyond * to_middle / (to_middle * to_middle + _FLAT)
            inlet = clip(proportion, 0.0, _MOST_INLET_GAIN)
        return OutletGains(1.0 + _MIXING_MARGIN * self.mixing + inlet, inlet)

    def _reach(self, x: Values) -> tuple[Real, Real]:
        """The coldest and the hottest that this segment could make its fluid."""
        storage = self.system.storage
        near = (
            *self.temperatures(x),
            storage.temperatures(x)[self.wall],
            storage.pcm_temperature(x),
        )
        return minimum(*near), maximum(*near)

    def connect(
        self, graph: Graph, x: Values, inputs: Values, flow: Flow
    ) -> Mapping[Quantity, int]:
        (t_fluid,), fluid, inflow_edge = self.temperatures(x), self.fluid_vertex, len(graph.edges)
        capacitance = self.duct.fluid_mass * self.cp  # C_1
        graph.vertices.extend([Vertex(flow.t_inlet), Vertex(t_fluid, 1.0 / capacitance)])
        graph.edges.append(Edge(self.inlet_vertex, fluid, flow.capacity_rate))  # P_1^in - P_1
        graph.edges.append(Edge(WETTED_WALL + self.wall, fluid, flow.film))  # P_2
        return {self.own.e_fluid: inflow_edge}

    def change(self, x: Values, heats: Sequence[Real]) -> Values:
        return {self.own.enthalpy: heats[self.fluid_vertex] * (1.0 / self.duct.fluid_mass)}

    def temperatures(self, x: Values) -> Sequence[Real]:
        return [self.temperature(x[self.own.enthalpy])]

    def energy(self, x: Values) -> Real:
        return self.duct.fluid_mass * x[self.own.enthalpy]

    def settled_energy(self, temperature: Real, before: Real) -> Real:
        return self.duct.fluid_mass * self.cp * temperature

    def measure(self, x: Values, inputs: Values, place: Real) -> Values:
        (t,), ends = self.temperatures(x), (self.own.near_end, self.own.far_end)
        values = (t, t, t, *self._reach(x)) if self.system.layout.is_plug else (t, 0, 0, 0, 0)
        return {
            row: where(from_end == distance, value, 0.0)
            for end, from_end in zip(ends, (place, self.shape.segments - 1.0 - place), strict=True)
            for row, distance, value in zip(end, (0, 1, 2, 0, 0), values, strict=True)
        }

    def read(self, x: Values) -> Sequence[Real]:
        return [self.store.T_sat + t for t in self.temperatures(x)]
