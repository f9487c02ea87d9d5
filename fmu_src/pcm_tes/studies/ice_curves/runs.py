"""Runs of the full model, in steps that are short enough for the curves to be followed through."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...definition.store import Store
from ...engine.rows import Array
from ...errors import PcmError
from ..result import Result
from ..stepper import Stepper
from .cycles import Leg

_STEP = 0.04  # of the latent capacity
_SLOWEST = 0.3  # of the leg's mean power; below it, the steps grow no longer
_REACHED = 0.002  # in SOC
_SOAKED = 0.05  # of the leg's mean power; there a full charge ends
_MOST_STEPS_IN_A_LEG, _MOST_STEPS_IN_A_PROFILE = 150, 1000


class Runs(NamedTuple):
    """Each is [step, run], but for `start`. Steps of no duration fill up the shorter runs."""

    start: Array  # SOC, [run]
    duration: Array  # s
    cooling: Array  # K: the freezing point less the inlet's temperature
    capacity_rate: Array  # W/K
    cold: Array  # J: the heat that the fluid takes from the store
    soc: Array  # at the step's end


def _side_by_side(start: float, tables: Sequence[Array]) -> Runs:
    """Each table has a row for each step."""
    steps = np.zeros((max(map(len, tables)), len(tables), len(Runs._fields) - 1))
    for k, table in enumerate(tables):
        steps[: len(table), k] = table
    return Runs(np.full(len(tables), start), *np.moveaxis(steps, -1, 0))


def run_cycles(
    stepper: Stepper, store: Store, latent_capacity: float, cycles: Iterable[Sequence[Leg]]
) -> Runs:
    """`stepper` holds `store` alone, which starts molten."""
    tables = []
    for legs in cycles:
        stepper.reset()
        steps = [step for leg in legs for step in _steps(stepper, store, latent_capacity, leg)]
        tables.append(np.array(steps))
    return _side_by_side(0.0, tables)


def _steps(
    stepper: Stepper, store: Store, latent_capacity: float, leg: Leg
) -> Iterable[tuple[float, ...]]:
    cooling, capacity_rate = store.T_sat - leg.T_in, abs(leg.m_flow) * store.cp_fluid
    now = start = stepper.step(0.0, T_in=leg.T_in, m_flow=leg.m_flow)
    power = mean_power = capacity_rate * abs(cooling)
    elapsed = 0.0
    for _ in range(_MOST_STEPS_IN_A_LEG):  # a loss can keep the goal out of reach
        duration = _STEP * latent_capacity / max(power, _SLOWEST * mean_power)
        before, now = now, stepper.step(duration)
        cold, soc = (before["E_fluid"] - now["E_fluid"]).item(), now["SOC"].item()
        yield duration, cooling, capacity_rate, cold, soc
        elapsed += duration
        power = abs(now["Q_fluid"].item())
        mean_power = abs((now["E_fluid"] - start["E_fluid"]).item()) / elapsed
        is_there = np.sign(cooling) * (leg.goal - soc) < _REACHED
        if is_there and (leg.goal < 1 or power < _SOAKED * mean_power):
            return


def longest_row(store: Store, latent_capacity: float, swing: float) -> float:
    """In s, for a run through a profile whose inlet is about `swing` K from the freezing point."""
    return 0.25 * _STEP * latent_capacity / (abs(store.m_flow) * store.cp_fluid * swing)


def from_result(result: Result, store: Store, latent_capacity: float) -> Runs:
    """Joins the rows into steps, and leaves out those without flow."""
    duration = np.diff(result["time"])
    cooling = store.T_sat - result["T_in"][:-1]
    passed = np.abs(result["m_flow"][:-1]) * store.cp_fluid * duration  # J/K
    offered = passed * cooling  # J
    rows = np.flatnonzero(offered)
    if not ((offered > 0).any() and (offered < 0).any()):
        raise PcmError(
            "The profile must both charge and discharge the store: it needs a flow with T_in below"
            f" the freezing point of {store.T_sat:.5g} K, and one with T_in above it."
        )
    step_number = np.cumsum(np.abs(offered[rows])) // (_STEP * latent_capacity)
    is_new = (np.diff(step_number) > 0) | (np.diff(np.sign(offered[rows])) != 0)
    firsts = np.flatnonzero(np.r_[True, is_new])
    if len(firsts) > _MOST_STEPS_IN_A_PROFILE:
        raise PcmError("The profile is too long to fit curves to. Give a few typical days.")
    cold = -np.diff(result["E_fluid"])
    duration, passed, offered, cold = (
        np.add.reduceat(column[rows], firsts) for column in (duration, passed, offered, cold)
    )
    soc = result["SOC"][1:][rows[np.r_[firsts[1:], len(rows)] - 1]]
    table = np.column_stack([duration, offered / passed, passed / duration, cold, soc])
    return _side_by_side(float(result["SOC"][0]), [table])
