"""A second fluid circuit. It has no valve, no loop, no end volumes and no dispersion."""

from collections.abc import Sequence
from dataclasses import replace

from ..errors import PcmError
from ..models.catalogue import Layout
from ..physics import along_flow
from ..physics.ops import Condition, Real, differ, where
from ..physics.parameters import Parameters, declaration
from ..physics.quantity import SWITCH, Quantity, Values, setting
from ..physics.shapes import TWO_CIRCUITS, Shape
from ..physics.shapes.two_circuits import OWN_KEYS
from .circuit import M_FLOW, Circuit, CircuitVariables
from .component import Choice, Flow, Option


def _second(row: Quantity, reference: int = -1) -> Quantity:
    description = row.description and f"Second circuit: {row.description}"
    return replace(row, name=f"{row.name}_2", reference=reference, description=description)


def _own_or_the_firsts(key: str, reference: int) -> Quantity:
    row = _second(declaration(key), reference)
    description = f"As {key}, for the second circuit; unset (0), the same"
    return replace(row, description=description, default=None, optional=True)


_FIRST = Circuit.own
T_IN_2 = replace(_second(_FIRST.t_in, 40), default=291.15, carried_by="m_flow_2")
M_FLOW_2 = replace(
    _second(M_FLOW, 41),
    default=0.0,
    description="Second circuit: mass flow; zero is standby, negative enters at the other end",
)
COUNTERFLOW = setting("counterflow", 167, True, SWITCH, "A positive m_flow_2 enters at the far end")
_OWN = CircuitVariables(
    T_IN_2,
    M_FLOW_2,
    _second(_FIRST.t_out, 30),
    replace(_second(_FIRST.q_fluid, 31), description="Heat flow into the store from fluid 2"),
    replace(_second(_FIRST.e_fluid, 32), description="Integral of Q_fluid_2 since the start"),
    replace(_second(_FIRST.dp, 33), description="Pressure drop, with the sign of m_flow_2"),
    _second(_FIRST.enthalpy),
    _second(_FIRST.temperature),
    [*map(_second, _FIRST.near_end)],
    [*map(_second, _FIRST.far_end)],
)


class SecondCircuit(Circuit):
    option = Option(
        "circuits", "circuits", "a second fluid circuit, for plates and tubes", (2,), absent=1
    )
    own = _OWN
    inputs = (T_IN_2, M_FLOW_2)
    parameters = (*map(_own_or_the_firsts, OWN_KEYS, range(160, 167)), COUNTERFLOW)
    states = (own.e_fluid,)
    outputs = (own.t_out, own.q_fluid, own.e_fluid, own.dp)
    feedthrough = ((own.q_fluid, T_IN_2), (own.q_fluid, M_FLOW_2), (own.dp, M_FLOW_2))
    sums = (*own.near_end, *own.far_end)
    couples_both_ways = True

    @classmethod
    def choice_for(cls, asked: Choice, layout: Layout, store: Parameters) -> Choice:
        if asked == 2 and layout.shape not in TWO_CIRCUITS:
            raise PcmError(
                f"circuits = 2 needs one of the shapes {', '.join(TWO_CIRCUITS)}. In a bed of"
                f" {layout.shape} one fluid wets every capsule, so a second has no way through."
            )
        return asked == 2

    @property
    def duct(self) -> Shape:
        assert self.shape.second
        return self.shape.second

    @property
    def wall(self) -> int:
        return self.shape.second_wall

    @property
    def inlet_vertex(self) -> int:
        return self.system.storage.end_vertex

    @property
    def mixing(self) -> Real:
        return 0.0

    def flow(self, so_far: Flow, inputs: Values, t_outlet: Real) -> Flow:
        """That is the first circuit's."""
        return so_far

    def runs_backward(self, is_reversed: Condition) -> Condition:
        return differ(self.store[COUNTERFLOW] > 0, is_reversed)

    def opposes_the_first(self, inputs: Values) -> Condition:
        return differ(inputs[M_FLOW] < 0, self.runs_backward(inputs[M_FLOW_2] < 0))

    def neighbourhood(
        self, inputs: Values, place: Real, enthalpies: Sequence[Real]
    ) -> along_flow.Neighbourhood:
        """From two segments before to two after, in the order of the first circuit's flow."""
        two_before, before, after, two_after = map(self.temperature, enthalpies)
        along = along_flow.Neighbourhood(place, two_before, before, after)
        against = (self.shape.segments - 1.0 - place, two_after, after, before)
        is_opposed = self.opposes_the_first(inputs)
        pairs = zip(against, along, strict=True)
        return along_flow.Neighbourhood(*(where(is_opposed, a, b) for a, b in pairs))

    def received(
        self, t_inlet: Real, t_fluid: Real, t_outlet: Real, near: along_flow.Neighbourhood
    ) -> Real:
        """The sweep may run against this fluid, so the face upstream is computed here again."""
        upstream = along_flow.Neighbourhood(near.place - 1.0, 0.0, near.t_second_upstream, t_fluid)
        return where(near.place == 0, t_inlet, self.face(near.t_upstream, upstream, t_inlet))
