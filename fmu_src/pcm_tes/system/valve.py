"""The three-way valve. It bypasses part of the flow, so that the mix leaves at `T_set`."""

from itertools import product

from ..physics.ops import Condition, Real, absolute, both, clip, maximum, where
from ..physics.quantity import TEMPERATURE, Quantity, Values, setting
from .circuit import DP, M_FLOW, Q_FLUID, T_IN
from .component import Component, Flow, Instant, Option

T_SET = setting(
    "T_set", 3, None, TEMPERATURE, "Supply temperature that the valve holds; 0 leaves it open"
)
T_SUPPLY = Quantity("T_supply", 20, "K", "The mix of outlet and bypass", 0.0, nominal=300.0)
VALVE = Quantity("valve", 21, "1", "Share of the flow through the store", 0.0, 1.0, 1.0)

_RESOLUTION = 0.01  # K
# For error control, a change of the flow by 10 % within one substep counts as an error of 1e-4.
_TRAVEL, _ERROR_OF_TRAVEL = 0.1, 1e-4


def valve_opening(t_in: Real, t_out: Real, t_set: Real) -> Real:
    """The share of the flow through the store that mixes to `t_set`. All are in K above T_sat.

    A set point between the inlet and the melting point is a demand: a store that cannot meet it
    gets all the flow. With any other set point, a store that would move the supply the wrong way
    gets none.
    """
    wanted, offered = t_set - t_in, t_out - t_in
    toward = where(wanted < 0, -offered, offered)
    on_demand = absolute(wanted) / (maximum(toward, absolute(wanted)) + 1e-30)
    # 1 until the store moves the supply 0.01 K the wrong way, and 0 from 0.02 K.
    is_harmless = clip(2.0 + toward * (1 / _RESOLUTION), 0.0, 1.0)
    return on_demand * where(wanted * t_set <= 0, 1.0, is_harmless)


class Valve(Component):
    option = Option("valve", "bypass valve", "a bypass that holds the supply at the input T_set")
    remark = (
        "The fluid leaves at the mix of outlet and bypass, T_supply. The bypass is taken as"
        " balanced: dp is that of the whole flow through the store, wherever the valve stands."
    )
    inputs = (T_SET,)
    outputs = (T_SUPPLY, VALVE)
    feedthrough = tuple(product((Q_FLUID, DP, T_SUPPLY, VALVE), (T_IN, M_FLOW, T_SET)))
    has_feedback = True

    def opening(self, inputs: Values, t_outlet: Real) -> Real:
        t_in = self.system.circuit.inlet_temperature(inputs)
        opening = valve_opening(t_in, t_outlet, inputs[T_SET] - self.store.T_sat)
        return where(both(inputs[M_FLOW] != 0, inputs[T_SET] != 0), opening, 1.0)

    def flow(self, so_far: Flow, inputs: Values, t_outlet: Real) -> Flow:
        m_flow = inputs[M_FLOW] * self.opening(inputs, t_outlet)
        return self.system.circuit.flow_at(so_far.t_inlet, m_flow)

    def flow_error(self, before: Flow, after: Flow, inputs: Values) -> Real:
        scale = absolute(before.m_flow) + 0.01 * absolute(inputs[M_FLOW]) + 1e-30
        travel = (after.m_flow - before.m_flow) / (_TRAVEL * scale)
        return _ERROR_OF_TRAVEL * travel * travel

    def holds_supply(self, inputs: Values, t_outlet: Real) -> Condition:
        t_in, t_set = (
            self.system.circuit.inlet_temperature(inputs),
            inputs[T_SET] - self.store.T_sat,
        )
        is_between = (t_set - t_in) * (t_outlet - t_set) > 0
        return both(inputs[M_FLOW] != 0, inputs[T_SET] != 0, is_between)

    def report(self, now: Instant) -> Values:
        opening, t_in = self.opening(now.inputs, now.t_leaving), now.flow.t_inlet
        mixed = where(now.inputs[M_FLOW] == 0, now.t_out, t_in + opening * (now.t_leaving - t_in))
        return {T_SUPPLY: self.store.T_sat + mixed, VALVE: opening}
