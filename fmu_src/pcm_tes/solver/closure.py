"""What enters the segments in each solve, once `chain.py` has joined them into one link.

In an open circuit the inlet does not rise. In a loop, all that happens on the way round is linear
in the rise of the loop's volume, so one scalar equation closes it.
"""

from collections.abc import Callable, Sequence
from operator import add
from typing import NamedTuple

from ..physics.ops import Real, absolute, clip, flag, maximum, where, where_each
from ..physics.quantity import Values
from ..system.assembly import System, moved
from ..system.circuit import E_FLUID, M_FLOW
from ..system.loop import Q_CAPACITY, Q_LOAD, LoopHeats, is_throttled
from . import rosenbrock, volumes
from .chain import Link, Rises
from .ledger import Ledger
from .vectors import Conditions, Inflow, Summary

# More flow always moves more heat, but at a low NTU hardly any. This share of what it would move
# at an unchanged outlet bounds the valve's answer in a solve.
_LEAST_AUTHORITY = 0.1
_LEAST_DROP = 1e-4  # K2


class _Path(NamedTuple):
    """One solve's way through the store."""

    before: Callable[[Real], Real]  # the rise at the segments' inlet, from that of T_in
    link: Link
    after: Callable[[Real], Real]  # the rise of T_out, from that at the segments' outlet
    t_outlet: Real
    drop: Real  # of the fluid's temperature over the segments

    def outlet_rise(self, inlet_rise: Real, more_flow: Real) -> Real:
        return self.after(self.link.first.at(Rises(self.before(inlet_rise), flow=more_flow)))


class _Closed(NamedTuple):
    heats: Sequence[Real] = ()  # as `LoopHeats`
    inlet_rise: Real = 0.0  # of T_in
    more_flow: Real = 0.0  # W/K that a valve adds
    given: Sequence[Real] = ()  # the heats before the solve


def _flow_to_hold_the_supply(
    system: System, inputs: Values, conditions: Conditions, path: _Path, inlet_rise: Real
) -> Real:
    """The W/K by which a valve opens. Left out, its lag would limit the substep to the loop's
    round trip."""
    assert system.loop
    whole, own = system.loop.capacity_rate(inputs), conditions.flow.capacity_rate
    offered = path.t_outlet - system.circuit.inlet_temperature(inputs)
    at_same_flow = path.outlet_rise(inlet_rise, 0.0)
    excess = whole * inlet_rise + own * (at_same_flow - inlet_rise)  # W, in the supply
    per_flow = offered + own * (path.outlet_rise(0.0, 1.0) - path.outlet_rise(0.0, 0.0))
    authority = maximum(offered * per_flow, _LEAST_AUTHORITY * offered * offered) + _LEAST_DROP
    return where(system.holds_supply(inputs, path.t_outlet), -excess * offered / authority, 0.0)


def _closed(
    system: System,
    inputs: Values,
    states: Values,
    conditions: Conditions,
    path: _Path,
    given: Sequence[Real] | None = None,
) -> _Closed:
    """Correct the loop's heats for the rises that they cause. By default they are the explicit."""
    if not (loop := system.loop):
        return _Closed()
    duration, whole = conditions.duration, loop.capacity_rate(inputs)
    powers = loop.powers(inputs, states, conditions.flow, path.t_outlet)
    heats = [power * duration for power in powers] if given is None else given
    source_follows = flag(is_throttled(powers.source, inputs[Q_CAPACITY]))
    load_follows = flag(is_throttled(powers.load, inputs[Q_LOAD]))

    def with_rise(return_rise: Real) -> _Closed:
        inlet_rise = (1.0 - source_follows) * return_rise
        more_flow = _flow_to_hold_the_supply(system, inputs, conditions, path, inlet_rise)
        over_store = inlet_rise - path.outlet_rise(inlet_rise, more_flow)
        to_store = conditions.flow.capacity_rate * over_store + more_flow * path.drop
        to_load = load_follows * (to_store - whole * inlet_rise)
        more = LoopHeats(-source_follows * whole * return_rise, to_load, to_store)
        return _Closed([power * duration for power in more], inlet_rise, more_flow)

    unforced, forced = (LoopHeats(*with_rise(rise).heats).net for rise in (0.0, 1.0))
    capacity = loop.capacity + maximum(unforced - forced, 0.0)
    closed = with_rise((LoopHeats(*heats).net + unforced) / capacity)
    return closed._replace(heats=list(map(add, heats, closed.heats)), given=heats)


def predicted_states(
    system: System, inputs: Values, states: Values, conditions: Conditions
) -> Values:
    """The store's states, with the loop's as the first stage predicts them."""
    if not system.loop:
        return states
    heats = LoopHeats(*conditions.loop_k1)
    return moved(states, system.loop.gain(inputs, heats, conditions.duration))


def close_first(
    system: System,
    inputs: Values,
    ledger: Ledger,
    conditions: Conditions,
    inflow: Inflow,
    tail: Link,
) -> tuple[Conditions, Inflow, Rises]:
    """`inflow` is what leaves the segments. It is returned with its rise."""
    inputs = system.all_inputs(inputs, ledger.states)
    upstream, downstream = system.volumes(ledger.states, inputs[M_FLOW] < 0)

    def before(rise: Real) -> tuple[list[Real], Inflow]:
        entering = Inflow(system.circuit.inlet_temperature(inputs), rise)
        return volumes.first_stage(upstream, conditions, entering)

    def after(rise: Real) -> Inflow:
        return volumes.first_stage(downstream, conditions, inflow._replace(rise=rise))[1]

    drop = conditions.flow.t_inlet - inflow.temperature
    path = _Path(lambda z: before(z)[1].rise, tail, lambda z: after(z).rise, after(0.0)[0], drop)
    closed = _closed(system, inputs, ledger.states, conditions, path)
    k1, entering = before(closed.inlet_rise)
    rises = Rises(entering.rise, flow=closed.more_flow)
    conditions = conditions._replace(upstream_k1=k1, loop_k1=closed.heats)
    return conditions, inflow._replace(rise=tail.first.at(rises)), rises


def _close_later(
    solve: str,
    system: System,
    inputs: Values,
    ledger: Ledger,
    conditions: Conditions,
    inflow: Inflow,
    tail: Link,
) -> tuple[Conditions, Inflow, Rises]:
    """`solve` names the field of `Inflow` that holds this solve's rise."""
    states = predicted_states(system, inputs, ledger.states, conditions)
    inputs, is_last = system.all_inputs(inputs, states), solve == "last_rise"
    upstream, downstream = system.volumes(ledger.states, inputs[M_FLOW] < 0)

    def before(rise: Real) -> tuple[list[Real], Inflow]:
        entering = Inflow(system.circuit.inlet_temperature(inputs), conditions.inlet_rise)
        entering = entering._replace(**{solve: rise})
        return volumes.last_stages(upstream, conditions.upstream_k1, conditions, entering)

    def after(rise: Real) -> Inflow:
        leaving = inflow._replace(**{solve: rise})
        return volumes.last_stages(downstream, conditions.downstream_k1, conditions, leaving)[1]

    path = _Path(
        lambda rise: getattr(before(rise)[1], solve),
        tail,
        lambda rise: getattr(after(rise), solve),
        after(0.0).temperature,
        conditions.flow.t_inlet - inflow.temperature,
    )
    given = conditions.loop_heats if is_last else None
    closed = _closed(system, inputs, states, conditions, path, given)
    if is_last:
        loop_heats = list(map(add, conditions.loop_k1, closed.heats))
    else:
        loop_heats = rosenbrock.residual(closed.given, conditions.loop_k1, closed.heats)
    heats, entering = before(closed.inlet_rise)
    rises = Rises(getattr(entering, solve), flow=closed.more_flow)
    conditions = conditions._replace(
        upstream_heats=heats, loop_heats=loop_heats, inlet_rise=closed.inlet_rise
    )
    return conditions, inflow._replace(**{solve: tail.first.at(rises)}), rises


def close_second(
    system: System,
    inputs: Values,
    ledger: Ledger,
    conditions: Conditions,
    inflow: Inflow,
    tail: Link,
) -> tuple[Conditions, Inflow, Rises]:
    """It leaves the third solve's right-hand side in `loop_heats`."""
    return _close_later("rise", system, inputs, ledger, conditions, inflow, tail)


def close_third(
    system: System,
    inputs: Values,
    ledger: Ledger,
    conditions: Conditions,
    inflow: Inflow,
    tail: Link,
) -> tuple[Conditions, Inflow, Rises]:
    return _close_later("last_rise", system, inputs, ledger, conditions, inflow, tail)


def end_step(
    system: System,
    inputs: Values,
    states: Values,
    conditions: Conditions,
    summary: Summary,
    change: Values,
) -> tuple[Values, Real]:
    """How the loop's states change, and its error in K. The other states change by `change`."""
    if not (loop := system.loop):
        return {}, 0.0
    k1, taken = LoopHeats(*conditions.loop_k1), change[E_FLUID]
    # Where the fallback step scaled the store's heat down, the load and the source follow it.
    scale = k1.store * k1.store + loop.capacity * loop.capacity
    share = 1.0 - clip((k1.store - taken) * k1.store / scale, 0.0, 1.0)
    scaled = LoopHeats(share * k1.source, share * k1.load, taken)
    forced = loop.stopped_in_time(inputs, states, scaled)
    source, load, _ = where_each(summary.was_forced > 0, forced, conditions.loop_heats)
    heats = loop.delivered(inputs, LoopHeats(source, load, taken), conditions.duration)
    error = absolute(heats.net - k1.net) / loop.capacity
    return loop.gain(inputs, heats, conditions.duration), error


def rates(
    system: System, inputs: Values, states: Values, conditions: Conditions, t_outlet: Real
) -> Values:
    if not (loop := system.loop):
        return {}
    return loop.gain(inputs, loop.powers(inputs, states, conditions.flow, t_outlet), 1.0)
