"""The kernels that act on the whole store, before and after each sweep over the segments."""

from collections.abc import Callable, Iterable
from typing import Any

from ..physics.ops import Condition, Real, absolute, clip, flag, maximum, minimum, where, where_each
from ..physics.quantity import Rule, Values
from ..system.assembly import System, moved
from ..system.circuit import M_FLOW
from ..system.component import Flow, Instant
from . import closure, monitor, step_control, volumes
from .ledger import Ledger, mode_guard, opening_ledger
from .vectors import Conditions, Inflow, Summary, Timing, blank_conditions


def errors(system: System) -> list[Real]:
    return _flat(system.errors())


def warnings(system: System) -> list[Real]:
    return _flat(system.warnings())


def _flat(some: Iterable[Rule]) -> list[Real]:
    """For each rule, whether it applies, and two values for its text."""
    return [x for rule in some for x in (flag(rule.applies), *rule.values, 0.0, 0.0)[:3]]


def start(system: System) -> tuple[Values, Ledger]:
    temperature, x, states = system.start()
    return x, opening_ledger(states, system.storage.soc(x), temperature)


def begin_step(
    system: System, inputs: Values, timing: Timing, ledger: Ledger, totals: Values
) -> tuple[Conditions, Inflow]:
    """Find the flow that enters, and predict the mixed volumes before the segments."""
    inputs, backward = system.all_inputs(inputs, ledger.states), inputs[M_FLOW] < 0
    upstream, downstream = system.volumes(ledger.states, backward)
    flow = system.flow(inputs, system.outlet_temperature(totals, downstream, backward))
    is_seeded = flag(system.is_seeded(inputs, ledger.mode))
    second_flow = next((each.whole_flow(inputs) for each in system.circuits[1:]), Flow())
    conditions = blank_conditions(system)._replace(
        duration=timing.duration, flow=flow, second_flow=second_flow, is_seeded=is_seeded
    )
    k1, inflow = volumes.first_stage(upstream, conditions, Inflow(flow.t_inlet))
    flow = flow._replace(t_inlet=inflow.temperature)
    return conditions._replace(flow=flow, upstream_k1=k1), inflow


def begin_corrector(
    system: System,
    inputs: Values,
    ledger: Ledger,
    totals: Values,
    conditions: Conditions,
    inflow: Inflow,
) -> tuple[Conditions, Inflow]:
    """Between the sweeps: predict the volumes after the segments, find the flow at the predicted
    states, and correct the volumes before the segments."""
    predicted = closure.predicted_states(system, inputs, ledger.states, conditions)
    inputs, backward = system.all_inputs(inputs, predicted), inputs[M_FLOW] < 0
    upstream, downstream = system.volumes(ledger.states, backward)
    k1, _ = volumes.first_stage(downstream, conditions, inflow)
    t_outlet = system.outlet_temperature(totals, volumes.predicted(downstream, k1), backward)
    flow, error = system.corrected_flow(conditions.flow, inputs, t_outlet)
    conditions = conditions._replace(flow=flow, error=error, downstream_k1=k1)
    entering = Inflow(system.circuit.inlet_temperature(inputs))
    heats, inflow = volumes.last_stages(upstream, conditions.upstream_k1, conditions, entering)
    flow = flow._replace(t_inlet=inflow.temperature)
    return conditions._replace(flow=flow, upstream_heats=heats), inflow


def end_step(
    system: System,
    inputs: Values,
    states: Values,
    conditions: Conditions,
    inflow: Inflow,
    summary: Summary,
) -> tuple[Values, Real]:
    """The store's states after the substep, and the error outside the segments."""
    upstream, downstream = system.volumes(states, inputs[M_FLOW] < 0)
    last, _ = volumes.last_stages(downstream, conditions.downstream_k1, conditions, inflow)
    first_order = [*conditions.upstream_k1, *conditions.downstream_k1]
    heats = where_each(summary.was_forced > 0, first_order, [*conditions.upstream_heats, *last])
    change, kelvin = moved(dict.fromkeys(states, 0.0), summary.heats), [0.0]
    for volume, heat, k1 in zip((*upstream, *downstream), heats, first_order, strict=True):
        change = moved(change, volume.change(heat))
        kelvin.append(absolute(heat - k1) / volume.capacity)
    of_loop, in_loop = closure.end_step(system, inputs, states, conditions, summary, change)
    error = maximum(conditions.error, maximum(in_loop, *kelvin) / system.store.T_sat)
    states = system.followed(states, summary.sensed, conditions.duration)
    return moved(states, moved(change, of_loop)), where(summary.was_forced > 0, 0.0, error)


def accept_or_reject(
    system: System,
    inputs: Values,
    timing: Timing,
    ledger: Ledger,
    conditions: Conditions,
    inflow: Inflow,
    summary: Summary,
) -> Ledger:
    """The ledger after the substep. If that is rejected, only step control's fields change."""
    states, error = end_step(system, inputs, ledger.states, conditions, inflow, summary)
    inputs = system.all_inputs(inputs, states)
    after = monitor.reviewed(system, ledger._replace(states=states), inputs, conditions, summary)
    in_segments, overshoot = summary.error, summary.overshoot
    if system.layout.is_plug:
        in_segments = step_control.error_over_segments(summary, system.shape.segments)
        overshoot = step_control.quantize_event_fraction(overshoot)
        seen = system.driving_temperatures(inputs, ledger.coldest)
        coldest, hottest = minimum(ledger.coldest, *seen), maximum(ledger.hottest, *seen)
        after = after._replace(coldest=coldest, hottest=hottest)
    error = maximum(error, in_segments)
    is_accepted, length = step_control.verdict(ledger, timing, error, overshoot)
    kept = {row: where(is_accepted, states[row], old) for row, old in ledger.states.items()}
    chosen = Ledger(kept, *where_each(is_accepted, after[1:], ledger[1:]))
    return chosen._replace(next_substep=length, was_refused=where(is_accepted, 0.0, 1.0))


def store_rates(
    system: System,
    inputs: Values,
    ledger: Ledger,
    conditions: Conditions,
    inflow: Inflow,
    summary: Summary,
) -> tuple[Ledger, list[Real], Values]:
    """For a solver that is not ours: the ledger brought up to date, the event functions that say
    when it must be, and the rates of the store's states."""
    inputs = system.all_inputs(inputs, ledger.states)
    rates = moved(dict.fromkeys(ledger.states, 0.0), summary.heats)
    rates = moved(rates, system.following_rates(ledger.states, summary.sensed))
    sides = system.volumes(ledger.states, inputs[M_FLOW] < 0)
    entering = (system.circuit.inlet_temperature(inputs), inflow.temperature)
    for side, t_fluid in zip(sides, entering, strict=True):
        for volume in side:
            (power,) = volume.graph(t_fluid, conditions.flow.capacity_rate).power_flows()
            rates, t_fluid = moved(rates, volume.change(power)), volume.temperature
    rates = moved(rates, closure.rates(system, inputs, ledger.states, conditions, t_fluid))
    soc = summary.soc_sum / system.shape.segments
    guards = [mode_guard(ledger, soc), *monitor.direction_guards(system, ledger, inputs)]
    reviewed = monitor.reviewed(system, ledger, inputs, conditions, summary)
    return reviewed.unbounded(), guards, rates


def report(system: System, inputs: Values, ledger: Ledger, totals: Values) -> Values:
    inputs = system.all_inputs(inputs, ledger.states)

    def outlet(backward: Condition) -> Real:
        _, downstream = system.volumes(ledger.states, backward)
        return system.outlet_temperature(totals, downstream, backward)

    def instant(flow: Flow, t_out: Real, t_leaving: Real) -> Instant:
        if system.layout.is_plug:
            # Near a sharp front, T_out may overshoot the temperatures that have driven the store,
            # by a part of the tolerance. With supercooling it may really leave that range.
            within = clip(t_out, ledger.coldest, ledger.hottest)
            t_out = where(system.store.T_nucleation > 0, t_out, within)
        return Instant(inputs, ledger.states, totals, ledger.mode, flow, t_out, t_leaving)

    t_leaving = outlet(inputs[M_FLOW] < 0)
    instants = [instant(system.flow(inputs, t_leaving), outlet(ledger.is_reversed > 0), t_leaving)]
    for second in system.circuits[1:]:
        last, now = ledger.is_reversed_2 > 0, inputs[second.own.m_flow] < 0
        t_out, t_leaving = (second.outlet_temperature(totals, way) for way in (last, now))
        instants.append(instant(second.whole_flow(inputs), t_out, t_leaving))
    return system.report(instants)


# Each with the names of its results.
KERNELS: dict[str, tuple[Callable[..., Any], str]] = {
    "errors": (errors, "rules"),
    "warnings": (warnings, "rules"),
    "start": (start, "x ledger"),
    "begin_step": (begin_step, "conditions inflow"),
    "begin_corrector": (begin_corrector, "conditions inflow"),
    "accept_or_reject": (accept_or_reject, "ledger"),
    "store_rates": (store_rates, "ledger store_guards store_rates"),
    "report": (report, "outputs"),
}
