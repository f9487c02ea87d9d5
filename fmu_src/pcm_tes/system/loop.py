"""The loop: from the store's supply through a load, a mixed volume and a source, and back.

With w = |m_flow| cp_fluid, and the volume's heat capacity C:

    load     = Q_load, cut so that it does not take the fluid past T_load
    Q_source = w (T_source - T_return), kept between 0 and Q_capacity
    T_in     = T_return + Q_source / w
    C dT_return/dt = load + Q_source - Q_fluid

The last is the balance of the whole loop, so it keeps energy whatever a valve does.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from ..physics.ops import Condition, Real, absolute, both, clip, either, maximum, minimum, where
from ..physics.parameters import Parameters
from ..physics.quantity import (
    COLDEST,
    HOTTEST,
    POWER,
    TEMPERATURE,
    Quantity,
    Rule,
    Values,
    local,
    setting,
)
from .circuit import M_FLOW, T_IN
from .component import WITHOUT_LIMIT, Component, Flow, Instant, Option

Q_LOAD = setting("Q_load", 6, 0.0, POWER, "Heat that the load adds to the fluid; cooling loads > 0")
Q_CAPACITY = setting("Q_capacity", 7, 0.0, POWER, "Most heat that the source adds; a chiller's < 0")
T_SOURCE = setting(
    "T_source",
    8,
    None,
    TEMPERATURE,
    "The source's set point; unset (0), it runs at Q_capacity",
    carried_by="Q_capacity",
)
V_LOOP = setting(
    "V_loop", 158, None, ("m3", 1e-9, 1e6), "Mixed fluid in the loop; unset (0), a minute of flow"
)
T_LOAD = setting(
    "T_load",
    159,
    None,
    TEMPERATURE,
    "The load takes the fluid no further than this; unset (0), no limit",
    tunable=True,
)
T_ENTERING = Quantity("T_in", 24, "K", "Temperature after the source", 0.0, nominal=300.0)
T_RETURN = Quantity("T_return", 25, "K", "Temperature before the source", 0.0, nominal=300.0)
Q_SOURCE = Quantity("Q_source", 26, "W", "Heat flow into the fluid from the source", nominal=1e3)
E_SOURCE = Quantity("E_source", 27, "J", "Integral of Q_source since the start", nominal=1e5)
E_LOAD = Quantity("E_load", 28, "J", "Integral of the part of Q_load that was met", nominal=1e5)
E_UNMET = Quantity("E_unmet", 29, "J", "Integral of the size of the part that was cut", nominal=1e5)
H_LOOP = local("h_loop", "J/kg", "Enthalpy of the fluid in V_loop, zero at T_sat", 1e4)

_DEFAULT_ROUND_TRIP = 60.0  # s
_FARTHEST_SUPPLY = 50.0  # K from the melting point, for a power that nothing limits


class LoopHeats(NamedTuple):
    """In J, or as powers in W."""

    source: Real = 0.0
    load: Real = 0.0
    store: Real = 0.0  # what the store takes from the fluid

    @property
    def net(self) -> Real:
        return self.source + self.load - self.store


def _within(heat: Real, most: Real) -> Real:
    """Between 0 and `most`, which may have either sign."""
    return clip(heat, minimum(most, 0.0), maximum(most, 0.0))


def is_throttled(heat: Real, most: Real) -> Condition:
    """Whether a temperature limits this heat, so that it follows the fluid's temperature."""
    return both(heat != 0, heat != most)


class Loop(Component):
    option = Option("loop", "loop", "a load and a source, which take the place of T_in")
    inputs = (Q_LOAD, Q_CAPACITY, T_SOURCE)
    replaces = (T_IN,)
    parameters = (V_LOOP, T_LOAD)
    states = (E_SOURCE, E_LOAD, E_UNMET, H_LOOP)
    outputs = (T_ENTERING, T_RETURN, Q_SOURCE, E_SOURCE, E_LOAD, E_UNMET)
    feedthrough = tuple(product((T_ENTERING, Q_SOURCE), (M_FLOW, Q_CAPACITY, T_SOURCE)))
    couples_both_ways = True

    @classmethod
    def errors(cls, store: Parameters) -> Iterator[Rule]:
        yield Rule(
            both(store[V_LOOP] == 0, store.m_flow_nominal == 0),
            "The loop holds no fluid: V_loop is unset, and the store's m_flow is 0. Give either.",
        )

    @property
    def capacity(self) -> Real:
        """C, in J/K."""
        store = self.store
        by_default = _DEFAULT_ROUND_TRIP * store.m_flow_nominal
        mass = where(store[V_LOOP] > 0, store[V_LOOP] * store.rho_fluid, by_default)
        return maximum(mass, 1e-30) * store.cp_fluid

    def start(self, temperature: Real) -> Values:
        return {H_LOOP: self.store.cp_fluid * temperature}

    def capacity_rate(self, inputs: Values) -> Real:
        """w, in W/K."""
        return absolute(inputs[M_FLOW]) * self.store.cp_fluid

    def t_return(self, states: Values) -> Real:
        return states[H_LOOP] * (1.0 / self.store.cp_fluid)

    def _limited(self, inputs: Values, most: Real, limit: Real, t_fluid: Real) -> Real:
        """A power that takes the fluid no further than `limit`, in K, if that is set."""
        to_limit = self.capacity_rate(inputs) * (limit - self.store.T_sat - t_fluid)
        power = where(limit > 0, _within(to_limit, most), most)
        return where(either(inputs[M_FLOW] == 0, most == 0), 0.0, power)

    def source(self, inputs: Values, states: Values) -> Real:
        return self._limited(inputs, inputs[Q_CAPACITY], inputs[T_SOURCE], self.t_return(states))

    def own_inputs(self, inputs: Values, states: Values) -> Values:
        rise = self.source(inputs, states) / (self.capacity_rate(inputs) + 1e-30)
        return {T_IN: self.store.T_sat + self.t_return(states) + rise}

    def powers(self, inputs: Values, states: Values, flow: Flow, t_outlet: Real) -> LoopHeats:
        """`flow` is the part that passes the store, and leaves it at `t_outlet`."""
        t_in = self.system.circuit.inlet_temperature(inputs)
        to_store = flow.capacity_rate * (t_in - t_outlet)
        t_supply = t_in - to_store / (self.capacity_rate(inputs) + 1e-30)
        load = self._limited(inputs, inputs[Q_LOAD], self.store[T_LOAD], t_supply)
        return LoopHeats(self.source(inputs, states), load, to_store)

    def delivered(self, inputs: Values, heats: LoopHeats, duration: Real) -> LoopHeats:
        """A substep across a limit may pass it a little, which this undoes."""
        return heats._replace(
            source=_within(heats.source, inputs[Q_CAPACITY] * duration),
            load=_within(heats.load, inputs[Q_LOAD] * duration),
        )

    def stopped_in_time(self, inputs: Values, states: Values, heats: LoopHeats) -> LoopHeats:
        """For a step that is far too long: neither power takes the volume past its own limit."""

        def cut(heat: Real, limit: Real, others: Real) -> Real:
            room = self.capacity * (limit - self.store.T_sat - self.t_return(states)) - others
            return where(both(limit > 0, heat != 0), _within(room, heat), heat)

        source = cut(heats.source, inputs[T_SOURCE], heats.load - heats.store)
        load = cut(heats.load, self.store[T_LOAD], source - heats.store)
        return LoopHeats(source, load, heats.store)

    def gain(self, inputs: Values, heats: LoopHeats, duration: Real) -> Mapping[Quantity, Real]:
        """How its states change by these heats. Powers and a duration of 1 give the rates."""
        return {
            E_SOURCE: heats.source,
            E_LOAD: heats.load,
            E_UNMET: absolute(inputs[Q_LOAD] * duration - heats.load),
            H_LOOP: heats.net * (self.store.cp_fluid / self.capacity),
        }

    def is_overloaded(self, inputs: Values, states: Values) -> Condition:
        """Whether a power without a limit goes on driving the loop, far from the melting point."""
        load, source = inputs[Q_LOAD], self.source(inputs, states)
        t_return, net = self.t_return(states), load + source
        t_supply = t_return - load / (self.capacity_rate(inputs) + 1e-30)
        t_in = t_return + source / (self.capacity_rate(inputs) + 1e-30)

        def is_far(t: Real) -> Condition:
            return where(net > 0, t, -t) > _FARTHEST_SUPPLY

        by_load = both(load * net > 0, self.store[T_LOAD] == 0, is_far(t_supply))
        by_source = both(source * net > 0, inputs[T_SOURCE] == 0, is_far(t_in))
        kelvin = (self.store.T_sat + t_return, self.store.T_sat + t_in)
        is_absurd = either(minimum(*kelvin) < COLDEST, maximum(*kelvin) > HOTTEST)
        return either(both(inputs[M_FLOW] != 0, either(by_load, by_source)), is_absurd)

    def driving_temperatures(self, inputs: Values, otherwise: Real) -> Sequence[Real]:
        return [-WITHOUT_LIMIT, WITHOUT_LIMIT]

    def report(self, now: Instant) -> Values:
        return {
            T_ENTERING: now.inputs[T_IN],
            T_RETURN: self.store.T_sat + self.t_return(now.states),
            Q_SOURCE: self.source(now.inputs, now.states),
        }
