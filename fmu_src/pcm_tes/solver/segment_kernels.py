"""The kernels that act on one segment, or on several side by side."""

from collections.abc import Callable, Sequence
from typing import Any

from ..physics.ops import Real, either, flag, maximum, where
from ..physics.quantity import Values
from ..system.assembly import System, moved
from ..system.circuit import M_FLOW
from . import events, rosenbrock
from .ledger import Ledger
from .network import Network
from .vectors import Conditions, Inflow, Spot, Stencil, Summary


def _flagged(system: System, summary: Summary, graph_at: Values, x: Values) -> Summary:
    """With the flags behind the run's warnings. The melt is checked where the graph was made."""
    is_odd_melt = system.storage.melt_out_of_range(graph_at)
    ran_away = either(*(each.has_run_away(x) for each in system.components))
    return summary._replace(
        melt_out_of_range=where(is_odd_melt, 1.0, summary.melt_out_of_range),
        is_supercooled=where(system.storage.is_supercooled(x), 1.0, summary.is_supercooled),
        ran_away=where(ran_away, 1.0, summary.ran_away),
    )


def _sensed(
    system: System, summary: Summary, inputs: Values, stencil: Stencil, x: Values, after: Values
) -> Summary:
    place = where(inputs[M_FLOW] < 0, system.shape.segments - 1.0 - stencil.place, stencil.place)
    own = system.sense(x, after, place).items()
    return summary._replace(sensed={q: summary.sensed[q] + stencil.weight * v for q, v in own})


def predict(
    system: System,
    inputs: Values,
    conditions: Conditions,
    inflow: Inflow,
    x: Values,
    stencil: Stencil,
) -> tuple[Values, list[Real], Inflow]:
    """The first stage of the Rosenbrock step."""
    network = Network(system, inputs, conditions, inflow, x, stencil)
    k1, rise = rosenbrock.first_stage(network.implicit(), inflow)
    guards = system.storage.guards(x, conditions.is_seeded > 0).flat
    return *after_prediction(network, x, k1, guards), Inflow(network.advection.t_outlet, rise)


def after_prediction(
    network: Network, x: Values, k1: Sequence[Real], guards: Sequence[Real]
) -> tuple[Values, list[Real]]:
    """The predicted states, and the stage."""
    return moved(x, network.system.change(x, network.graph.gains(k1))), [*k1, *guards]


def correct(
    system: System,
    inputs: Values,
    conditions: Conditions,
    inflow: Inflow,
    x: Values,
    predicted: Values,
    stage: Sequence[Real],
    stencil: Stencil,
    summary: Summary,
) -> tuple[Values, Summary, Inflow]:
    """The other two stages. The stencil is of the predicted states."""
    network = Network(system, inputs, conditions, inflow, predicted, stencil)
    k1 = stage[: len(network.graph.edges)]
    heats, *rises = rosenbrock.last_stages(network.implicit(), k1, inflow)
    outflow = Inflow(network.advection.t_outlet, *rises)
    return *after_correction(network, x, predicted, stage, heats, stencil, summary), outflow


def after_correction(
    network: Network,
    x: Values,
    predicted: Values,
    stage: Sequence[Real],
    heats: Sequence[Real],
    stencil: Stencil,
    summary: Summary,
) -> tuple[Values, Summary]:
    """The states after the substep's heats, and the summary with their error and their events."""
    system, inputs, conditions = network.system, network.inputs, network.conditions
    storage, guards_before = system.storage, stage[len(heats) :]

    # The capacitances move with the fronts, so they are taken halfway.
    halfway = {row: 0.5 * (x[row] + predicted[row]) for row in system.variables.segment_states}
    result = moved(x, system.change({**x, **halfway}, network.graph.gains(heats)))

    guards = storage.guards(result, conditions.is_seeded > 0, signs_suffice=True)
    overshoots = events.overshoots(system, conditions, guards_before[: len(guards.flat)], guards)
    # The solve leaves out dispersion from downstream, so the usual estimate would be too low.
    error = system.distance(result, predicted) * (1.0 + system.circuit.mixing)
    summary = network.counted(summary, heats, storage.soc(result), stencil.weight)._replace(
        error=maximum(summary.error, error),
        squared_errors=summary.squared_errors + stencil.weight * error * error,
        overshoot=maximum(summary.overshoot, *overshoots),
        event=where(guards.any_fires, 1.0, summary.event),
    )
    summary = _flagged(system, summary, predicted, result)
    summary = _sensed(system, summary, inputs, stencil, x, result)
    return storage.remembered(result), summary


def limited_euler(
    system: System,
    inputs: Values,
    conditions: Conditions,
    inflow: Inflow,
    x: Values,
    stencil: Stencil,
    summary: Summary,
) -> tuple[Values, Summary, Inflow]:
    """The first stage alone, scaled down as far as it must be to stay physical."""
    network = Network(system, inputs, conditions, inflow, x, stencil)
    heats, rise = rosenbrock.first_stage(network.implicit(), inflow)
    return after_fallback(network, x, heats, rise, stencil, summary)


def after_fallback(
    network: Network,
    x: Values,
    heats: Sequence[Real],
    rise: Real,
    stencil: Stencil,
    summary: Summary,
) -> tuple[Values, Summary, Inflow]:
    system, inputs = network.system, network.inputs
    change = system.change(x, network.graph.gains(heats))
    t_inlets = [advection.t_inlet for advection in network.advections]
    share = events.safe_share(system, inputs, t_inlets, x, moved(x, change))
    result = moved(x, {row: share * step for row, step in change.items()})
    summary = network.counted(summary, [share * h for h in heats], system.storage.soc(result))
    summary = _sensed(system, summary, inputs, stencil, x, result)
    # Always ask the engine to check for an event. Detecting one here would take more code.
    summary = summary._replace(event=1.0, was_forced=1.0)
    outflow = Inflow(network.advection.t_outlet, share * rise)
    return system.storage.remembered(result), summary, outflow


def rates(
    system: System,
    inputs: Values,
    conditions: Conditions,
    inflow: Inflow,
    x: Values,
    stencil: Stencil,
    summary: Summary,
) -> tuple[Values, list[Real], Summary, Inflow]:
    """dx/dt and the event functions, for a solver that is not ours. The summary's heats are W."""
    storage = system.storage
    network = Network(system, inputs, conditions, inflow, x, stencil, for_a_solve=False)
    powers = network.graph.power_flows()
    summary = _flagged(system, network.counted(summary, powers, storage.soc(x)), x, x)
    summary = _sensed(system, summary, inputs, stencil, x, x)
    guards = [*storage.guards(x, conditions.is_seeded > 0).flat, *storage.milestones(x)]
    outflow = Inflow(network.advection.t_outlet)
    return system.change(x, network.graph.gains(powers)), guards, summary, outflow


def measure(system: System, inputs: Values, x: Values, spot: Spot, totals: Values) -> Values:
    own, known = system.measure(x, inputs, spot.place), system.variables
    return {
        **{row: totals[row] + spot.weight * own[row] for row in known.sums},
        **{row: maximum(totals[row], own[row]) for row in known.maxima},
    }


def event_is_due(system: System, inputs: Values, ledger: Ledger, x: Values) -> list[Real]:
    is_seeded = system.is_seeded(inputs, ledger.mode)
    return [flag(system.storage.guards(x, is_seeded, signs_suffice=True).any_fires)]


def transition(system: System, inputs: Values, ledger: Ledger, x: Values) -> Values:
    return system.storage.transition(x, system.is_seeded(inputs, ledger.mode))


def remember(system: System, x: Values) -> Values:
    """After a step of a solver that is not ours."""
    return system.storage.remembered(x)


def read(system: System, x: Values) -> list[Real]:
    return system.read(x)


# Each with the names of its results.
KERNELS: dict[str, tuple[Callable[..., Any], str]] = {
    "predict": (predict, "predicted stage inflow"),
    "correct": (correct, "x summary inflow"),
    "limited_euler": (limited_euler, "x summary inflow"),
    "rates": (rates, "rates guards summary inflow"),
    "measure": (measure, "totals"),
    "measure_one": (measure, "totals"),  # never in lanes
    "event_is_due": (event_is_due, "answer"),
    "transition": (transition, "x"),
    "remember": (remember, "x"),
    "read": (read, "readings"),
}
