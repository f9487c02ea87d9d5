"""The ambient air. It reaches an outer wall or a fluid, whichever is outermost in the shape."""

from collections.abc import Mapping, Sequence

from ..physics.graph import Graph
from ..physics.ops import Real, where
from ..physics.quantity import TEMPERATURE, Quantity, Values, setting
from .component import Component, Flow, Instant

T_AIR = setting(
    "T_air",
    2,
    291.15,
    TEMPERATURE,
    "Ambient air; idle until R_insulation is lowered or UA_air raised",
)
Q_AIR = Quantity("Q_air", 14, "W", "Heat flow into the store from the air", nominal=1e2)
E_AIR = Quantity("E_air", 16, "J", "Integral of Q_air since the start", nominal=1e5)
_NO_LOSS = 1e-9  # W/K


class Air(Component):
    inputs = (T_AIR,)
    states = (E_AIR,)
    outputs = (Q_AIR, E_AIR)
    feedthrough = ((Q_AIR, T_AIR),)
    sums = (Q_AIR,)

    def driving_temperatures(self, inputs: Values, otherwise: Real) -> Sequence[Real]:
        t_air = inputs[T_AIR] - self.store.T_sat
        return [where(self.shape.air_conductance > _NO_LOSS, t_air, otherwise)]

    def report(self, now: Instant) -> Values:
        return {Q_AIR: now.totals[Q_AIR]}

    def connect(
        self, graph: Graph, x: Values, inputs: Values, flow: Flow
    ) -> Mapping[Quantity, int]:
        """P_2^in of equation (9)."""
        t_air, (touched, _) = inputs[T_AIR] - self.store.T_sat, self._touched(x)
        return {E_AIR: graph.attach(touched, t_air, self.shape.air_conductance)}

    def measure(self, x: Values, inputs: Values, place: Real) -> Values:
        t_air, (_, t_touched) = inputs[T_AIR] - self.store.T_sat, self._touched(x)
        return {Q_AIR: self.shape.air_conductance * (t_air - t_touched)}

    def _touched(self, x: Values) -> tuple[int, Real]:
        """The vertex that the air reaches, and its temperature."""
        if self.shape.air_reaches == "outer wall":
            return self.system.storage.last_solid, self.system.storage.temperatures(x)[-1]
        circuit = self.system.circuits[self.shape.air_reaches == "second fluid"]
        return circuit.fluid_vertex, circuit.temperatures(x)[0]
