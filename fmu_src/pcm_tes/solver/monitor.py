"""Watch a run: update the mode, the flow's direction, and the warnings of `messages.RUNNING`."""

from ..physics import resolution
from ..physics.ops import Real, absolute, both, either, flag, maximum, where
from ..physics.quantity import Values
from ..system.air import T_AIR
from ..system.assembly import System
from ..system.circuit import E_FLUID
from .ledger import Ledger, direction_guard, with_mode
from .vectors import Conditions, Summary

_MOST_COARSE_HEAT, _MOST_DOUBTFUL_HEAT = 0.05, 0.02  # of the latent capacity


def direction_guards(system: System, ledger: Ledger, inputs: Values) -> list[Real]:
    each = zip(system.circuits, (ledger.is_reversed, ledger.is_reversed_2), strict=False)
    return [
        direction_guard(last, inputs[c.own.m_flow], c.duct.fluid_mass * system.shape.segments)
        for c, last in each
    ]


def reviewed(
    system: System, ledger: Ledger, inputs: Values, conditions: Conditions, summary: Summary
) -> Ledger:
    shape, is_plug = system.shape, system.layout.is_plug
    directions = [ledger.is_reversed, ledger.is_reversed_2]
    energies = [ledger.E_reviewed, ledger.E_reviewed_2]
    heat = absolute(ledger.states[E_FLUID] - ledger.E_reviewed)
    doubtful_heat = ledger.doubtful_heat + heat * _nucleation_error(
        system, inputs, conditions, summary
    )
    coarse_heat, flow_out_of_range = ledger.coarse_heat, ledger.flow_out_of_range
    for k, guard in enumerate(direction_guards(system, ledger, inputs)):
        duct, flow = system.circuits[k].duct, conditions.flows[k]
        energy = ledger.states[system.circuits[k].own.e_fluid]
        is_coarse = resolution.is_too_coarse(duct, flow.film, flow.capacity_rate, is_plug)
        coarse_heat = coarse_heat + where(is_coarse, absolute(energy - energies[k]), 0.0)
        flow_out_of_range = where(duct.flow_out_of_range(flow.m_flow), 1.0, flow_out_of_range)
        directions[k], energies[k] = where(guard >= 0, 1.0 - directions[k], directions[k]), energy
    is_overloaded = system.loop is not None and system.loop.is_overloaded(inputs, ledger.states)
    latent_capacity = shape.segments * system.storage.pcm_mass * system.store.latent_heat
    return with_mode(ledger, summary.soc_sum / shape.segments)._replace(
        is_reversed=directions[0],
        is_reversed_2=directions[1],
        E_reviewed=energies[0],
        E_reviewed_2=energies[1],
        coarse_heat=coarse_heat,
        doubtful_heat=doubtful_heat,
        flow_out_of_range=flow_out_of_range,
        melt_out_of_range=maximum(ledger.melt_out_of_range, summary.melt_out_of_range),
        ran_away=maximum(ledger.ran_away, summary.ran_away),
        overloaded=where(is_overloaded, 1.0, ledger.overloaded),
        too_coarse=flag(coarse_heat > _MOST_COARSE_HEAT * latent_capacity),
        supercooling_unresolved=flag(doubtful_heat > _MOST_DOUBTFUL_HEAT * latent_capacity),
    )


def _nucleation_error(
    system: System, inputs: Values, conditions: Conditions, summary: Summary
) -> Real:
    """The share of the heat flow that is in doubt because a segment nucleates as a whole."""
    shape, flow = system.shape, conditions.flow
    if not system.variables.storage.model.supercools or shape.pcm_is_one_body:
        return 0.0
    t_inlet, t_air = system.circuit.inlet_temperature(inputs), inputs[T_AIR] - system.store.T_sat
    error = resolution.nucleation_error(shape, flow.film, flow.capacity_rate, t_inlet, t_air)
    # A single segment hides that its far end would still be waiting for a seed.
    waits = either(summary.is_supercooled > 0, both(shape.segments == 1, summary.soc_sum < 1))
    return where(both(waits, summary.soc_sum > 0, conditions.is_seeded == 0), error, 0.0)
