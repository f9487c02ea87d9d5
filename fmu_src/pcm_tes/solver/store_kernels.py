"""The kernels that act on the whole store, before and after each sweep over the segments."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from ..physics import rules
from ..physics.ops import Condition, Real, absolute, clip, flag, maximum, minimum, where, where_each
from ..physics.quantity import Rule, Values
from ..system.assembly import System, moved
from ..system.circuit import M_FLOW, OutletGains
from ..system.component import Instant
from ..system.volume import MixedVolume
from . import monitor, rosenbrock, step_control
from .conduction import ImplicitConduction
from .ledger import Ledger, direction_guard, mode_guard, opening_ledger
from .vectors import Conditions, Inflow, Summary, Timing


def errors(system: System) -> list[Real]:
    return _flat(rules.errors(system.store, type(system.shape)))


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
    backward = inputs[M_FLOW] < 0
    upstream, downstream = system.volumes(ledger.states, backward)
    flow = system.flow(inputs, system.outlet_temperature(totals, downstream, backward))
    is_seeded = flag(system.is_seeded(inputs, ledger.mode))
    before, after = [0.0] * len(upstream), [0.0] * len(downstream)
    conditions = Conditions(timing.duration, flow, is_seeded, 0.0, before, after, before)
    k1, inflow = _first_stage(upstream, conditions, Inflow(flow.t_inlet))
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
    backward = inputs[M_FLOW] < 0
    upstream, downstream = system.volumes(ledger.states, backward)
    k1, _ = _first_stage(downstream, conditions, inflow)
    t_outlet = system.outlet_temperature(totals, _predicted(downstream, k1), backward)
    flow, error = system.corrected_flow(conditions.flow, inputs, t_outlet)
    conditions = conditions._replace(flow=flow, error=error, downstream_k1=k1)
    entering = Inflow(system.circuit.inlet_temperature(inputs))
    heats, inflow = _last_stages(upstream, conditions.upstream_k1, conditions, entering)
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
    last, _ = _last_stages(downstream, conditions.downstream_k1, conditions, inflow)
    first_order = [*conditions.upstream_k1, *conditions.downstream_k1]
    heats = where_each(summary.was_forced > 0, first_order, [*conditions.upstream_heats, *last])
    error = conditions.error
    for volume, heat, k1 in zip((*upstream, *downstream), heats, first_order, strict=True):
        states = moved(states, volume.change(heat))
        error = maximum(error, absolute(heat - k1) / volume.capacity / system.store.T_sat)
    states = system.followed(states, summary.sensed, conditions.duration)
    return moved(states, summary.heats), where(summary.was_forced > 0, 0.0, error)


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
    rates = moved(dict.fromkeys(ledger.states, 0.0), summary.heats)
    rates = moved(rates, system.following_rates(ledger.states, summary.sensed))
    sides = system.volumes(ledger.states, inputs[M_FLOW] < 0)
    entering = (system.circuit.inlet_temperature(inputs), inflow.temperature)
    for volumes, t_inlet in zip(sides, entering, strict=True):
        for volume in volumes:
            (power,) = volume.graph(t_inlet, conditions.flow.capacity_rate).power_flows()
            rates, t_inlet = moved(rates, volume.change(power)), volume.temperature
    guards = [
        mode_guard(ledger, summary.soc_sum / system.shape.segments),
        direction_guard(ledger, inputs[M_FLOW], system.shape.fluid_mass * system.shape.segments),
    ]
    reviewed = monitor.reviewed(system, ledger, inputs, conditions, summary)
    return reviewed.unbounded(), guards, rates


def report(system: System, inputs: Values, ledger: Ledger, totals: Values) -> Values:
    def outlet(backward: Condition) -> Real:
        _, downstream = system.volumes(ledger.states, backward)
        return system.outlet_temperature(totals, downstream, backward)

    t_out, t_leaving = outlet(ledger.is_reversed > 0), outlet(inputs[M_FLOW] < 0)
    if system.layout.is_plug:
        # Near a sharp front, T_out may overshoot the temperatures that have driven the store, by
        # a part of the tolerance. With supercooling it may really leave that range.
        within = clip(t_out, ledger.coldest, ledger.hottest)
        t_out = where(system.store.T_nucleation > 0, t_out, within)
    flow = system.flow(inputs, t_leaving)
    now = Instant(inputs, ledger.states, totals, ledger.mode, flow, t_out, t_leaving)
    return system.report(now)


def _implicit(volume: MixedVolume, conditions: Conditions, inflow: Inflow) -> ImplicitConduction:
    graph = volume.graph(inflow.temperature, conditions.flow.capacity_rate)
    return ImplicitConduction(graph, OutletGains(), conditions.duration)


def _predicted(volumes: Sequence[MixedVolume], k1: Sequence[Real]) -> list[MixedVolume]:
    return [volume.warmed(heat) for volume, heat in zip(volumes, k1, strict=True)]


def _first_stage(
    volumes: Sequence[MixedVolume], conditions: Conditions, inflow: Inflow
) -> tuple[list[Real], Inflow]:
    """For volumes in a row: the heat that each gains, and what leaves the last."""
    heats: list[Real] = []
    for volume in volumes:
        k1, rise = rosenbrock.first_stage(_implicit(volume, conditions, inflow), inflow)
        heats, inflow = heats + k1, Inflow(volume.temperature, rise)
    return heats, inflow


def _last_stages(
    volumes: Sequence[MixedVolume], k1: Sequence[Real], conditions: Conditions, inflow: Inflow
) -> tuple[list[Real], Inflow]:
    heats: list[Real] = []
    for volume, first in zip(_predicted(volumes, k1), k1, strict=True):
        own, *rises = rosenbrock.last_stages(_implicit(volume, conditions, inflow), [first], inflow)
        heats, inflow = heats + own, Inflow(volume.temperature, *rises)
    return heats, inflow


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
