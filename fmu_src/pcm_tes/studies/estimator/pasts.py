"""Where the members start, and what they do while the inputs are unknown."""

from dataclasses import replace

import numpy as np

from ...definition.store import Store, phase_change_span
from ...engine.rows import Array
from ...errors import PcmError
from ...physics.rules import charge_limits
from ...system.variables import QUANTITIES
from .ensemble import Ensemble

_CYCLES = 2  # of a random past
_OVERRUN = 0.07  # of a goal beyond SOC 0 and 1, so that some members get there
_JITTER = 0.07  # of the SOC at which a cycle turns
_OUT_OF_USE = 0.05  # of the members
_STEP = 0.03  # of the capacity
_MOST_STEPS = 150  # to one turn
_LEAST_DRIVE = 3.0  # K beyond the phase change
_USUAL_DURATION = 6 * 3600.0  # s for a full charge, if the store has no flow of its own
_STATED_SOC = 0.01  # the standard deviation of a start that the user gives


def usual_flow(ensemble: Ensemble) -> float:
    """In kg/s, with its sign."""
    store, span = ensemble.store, ensemble.hottest - ensemble.coldest
    return store.m_flow or ensemble.capacity / (_USUAL_DURATION * store.cp_fluid * 0.5 * span)


def random_inputs(
    ensemble: Ensemble, freezes: np.ndarray, random: np.random.Generator
) -> tuple[Array, Array]:
    """An inlet and a flow for each member, which freeze it or else melt it."""
    solidus, liquidus = ensemble.phase_change
    solidus = min(solidus, ensemble.store.T_nucleation or solidus)
    cold = min(ensemble.coldest, solidus - _LEAST_DRIVE) - solidus
    hot = max(ensemble.hottest, liquidus + _LEAST_DRIVE) - liquidus
    drive, flow = random.uniform((0.6, 0.15), (1.1, 1.1), (ensemble.count, 2)).T
    inlet = np.where(freezes, solidus + drive * cold, liquidus + drive * hot)
    return inlet, flow * usual_flow(ensemble)


def checked_start(store: Store, soc: float | None, temperature: float | None) -> Store | None:
    """The store with the start that the user gave, if any."""
    given = {"SOC_start": soc, "T_start": temperature}
    if soc is None and temperature is None:
        return None
    for name, value in given.items():
        if value is not None and (problem := QUANTITIES[name].range_error(value)):
            raise PcmError(problem)
    solidus, liquidus = phase_change_span(vars(store))
    if temperature is None:
        temperature = solidus if soc == 1 else liquidus
    elif soc is None:
        if solidus <= temperature <= liquidus:
            raise PcmError(
                f"T_start = {temperature:.10g} K does not say how much is solid, since the PCM"
                " changes its phase there. Give SOC_start."
            )
        soc = float(temperature < solidus)
    return replace(store, SOC_start=soc or 0.0, T_start=temperature)


def start(ensemble: Ensemble, stated: Store | None, random: np.random.Generator) -> None:
    """Give each member a past of its own, since SOC alone does not say where the solid lies."""
    stepper, count = ensemble.stepper, ensemble.count
    if stated and stated.SOC_start in (0, 1):
        stepper.set_parameters(SOC_start=stated.SOC_start, T_start=stated.T_start)
        stepper.reset()
        ensemble.set_table(ensemble.table)
        return
    _settle(ensemble, ensemble.store.T_sat + random.choice([-0.1, 0.1], count))
    # Each cycles within a band of its own, so that some keep solid or melt that no cycle reaches.
    bottom = random.uniform(-_OVERRUN, 0.6, count)
    top = random.uniform(bottom + 0.2, 1.0 + _OVERRUN)
    for _ in range(_CYCLES):
        for end in (bottom, top):
            _drive_to(ensemble, end + _JITTER * random.standard_normal(count), random)
    goal = random.permutation(np.linspace(-_OVERRUN, 1.0 + _OVERRUN, count))
    if stated:
        goal = np.clip(stated.SOC_start + _STATED_SOC * random.standard_normal(count), 0, 1)
    was_freezing = random.random(count) < 0.5
    _drive_to(ensemble, np.where(was_freezing, np.minimum(bottom, goal), top), random)
    _drive_to(ensemble, goal, random)
    if not stated:  # many logs begin with a store that has been out of use
        t_empty, _ = charge_limits(ensemble.store.flat())
        resting = t_empty + random.random(count) * (ensemble.store.T_air - t_empty)
        _settle(ensemble, resting, np.arange(count) < _OUT_OF_USE * count)


def _settle(ensemble: Ensemble, temperatures: Array, members: np.ndarray | None = None) -> None:
    """Put members at one temperature each, all solid or all liquid."""
    solidus, liquidus = ensemble.phase_change
    is_solid = temperatures < ensemble.store.T_sat
    start = np.where(
        is_solid, np.minimum(temperatures, solidus), np.maximum(temperatures, liquidus)
    )
    ensemble.stepper.set_parameters(SOC_start=1.0 * is_solid, T_start=start)
    ensemble.stepper.reset(members)
    ensemble.set_table(ensemble.table)


def _drive_to(ensemble: Ensemble, goal: Array, random: np.random.Generator) -> None:
    """Until each member has that SOC. One beyond 0 or 1 takes it to the inlet's temperature."""
    stepper = ensemble.stepper
    freezes = goal > stepper.outputs["SOC"]
    inlet, flow = random_inputs(ensemble, freezes, random)
    idle = {name: 0.0 for name in ("T_set", "Q_heater", "m_flow_2") if name in ensemble.inputs}
    outputs = stepper.step(0.0, T_in=inlet, m_flow=flow, **idle)
    most_power = abs(flow) * ensemble.store.cp_fluid * abs(inlet - ensemble.store.T_sat)
    for _ in range(_MOST_STEPS):
        left = np.where(freezes, goal - outputs["SOC"], outputs["SOC"] - goal)
        power = abs(outputs["Q_fluid"])
        has_settled = (abs(outputs["SOC"] - 0.5) > 0.499) & (power < 0.02 * most_power)
        goes_on = (left > 0) & ~(has_settled & (left < 0.5))
        if not goes_on.any():
            break
        heat = np.clip(left, 0.1 * _STEP, _STEP) * ensemble.capacity
        outputs = stepper.step(goes_on * heat / np.maximum(power, 0.02 * most_power))
