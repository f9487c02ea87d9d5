"""Run a reduced model through a profile."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...definition.store import Store
from ...engine.rows import Array
from ...errors import PcmError, warn
from ...files.profile import Profile
from ...files.profile.table import VOLUME_FLOWS
from ...system.valve import valve_opening
from ...system.variables import ALL_INPUTS, QUANTITIES
from ...wording import quoted
from ..inputs import input_table
from ..schedule import Schedule
from .nodes import Value
from .scope import refuse_reversed
from .state_space import StateSpace

_PLACES = {row.name: k for k, row in enumerate(ALL_INPUTS)}
_MOST_SUBSTEPS = 10_000_000  # which take some minutes


def schedule_of(
    profile: Profile, store: Store, inputs: Sequence[str], interpolate: bool
) -> tuple[Schedule, list[str]]:
    """The rows of inputs, and the names of those that count."""
    there = {*profile.columns, *profile.unreadable}
    given = [name for name in _PLACES if {name, VOLUME_FLOWS.get(name)} & there]
    loads = [*profile.unread_power, *{"Q_load", "Q_capacity"} & {*given}]
    if loads and "T_in" not in given:
        raise PcmError(
            f"The profile has power, in {quoted(min(loads))}, but no T_in. A reduced model is the"
            " store without a loop, so it needs the inlet's temperature."
        )
    names = [*inputs, *["T_set"] * bool(store.T_set or "T_set" in given)]
    for name in (name for name in given if name not in names):
        warn(f"The profile's {name} is ignored: the reduced model has no such input.")
    table = np.zeros((len(profile.time), len(ALL_INPUTS)))
    values, _ = input_table(profile, store, [QUANTITIES[name] for name in names])
    table[:, [_PLACES[name] for name in names]] = values
    refuse_reversed(dict(zip(names, values.T, strict=True)))
    return Schedule(profile.time.copy(), table, interpolate), names


def simulated(
    system: StateSpace, start: Array, schedule: Schedule, names: list[str], states: Sequence[str]
) -> dict[str, Array]:
    if system.substeps_in(schedule.duration) > _MOST_SUBSTEPS:
        raise PcmError(
            f"The profile lasts {schedule.duration:.4g} s, which is too long for the reduced"
            f" model's steps of {system.longest_step:g} s. The full model is faster."
        )
    places, x, energies = [_PLACES[name] for name in names], start.tolist(), dict[str, float]()
    rows: list[dict[str, float]] = []
    for pieces in schedule.batches():
        reported = set(np.arange(len(pieces.durations))[pieces.reported].tolist())
        held = zip(pieces.durations.tolist(), pieces.inputs[:, places].tolist(), strict=True)
        for k, (duration, values) in enumerate(held):
            inputs = dict(zip(names, values, strict=True))
            if k in reported:
                now = system.levels(x) | _through_valve(system, x, inputs, 0.0)[1]
                so_far = {f"E{q[1:]}": energies.get(q, 0.0) for q in (*now, *names) if q[0] == "Q"}
                rows.append(inputs | now | so_far | dict(zip(states, x, strict=True)))
            count = system.substeps_in(duration)
            for _ in range(count if duration else 0):
                x, means = _through_valve(system, x, inputs, duration / count)
                for name, power in (inputs | means).items():
                    if name[0] == "Q":
                        energies[name] = energies.get(name, 0.0) + power * duration / count
    return {"time": schedule.time} | {
        name: np.array([row[name] for row in rows]) for name in rows[0]
    }


def _through_valve(
    system: StateSpace, x: Sequence[float], inputs: Mapping[str, float], duration: float
) -> tuple[list[Value], dict[str, Value]]:
    """One substep. The outlet depends on the flow, so the valve's opening is found by a search."""
    if "T_set" not in inputs:
        return system.step(x, inputs, duration, 1)
    from scipy.optimize import brentq  # slow to import

    t_in, t_set, t_sat = inputs["T_in"], inputs["T_set"], system.network.T_sat

    def step(opening: float) -> tuple[list[Value], dict[str, Value]]:
        return system.step(x, {**inputs, "m_flow": opening * inputs["m_flow"]}, duration, 1)

    def still_to_open(opening: float) -> float:
        t_out = step(opening)[1]["T_out"]
        return valve_opening(t_in - t_sat, t_out - t_sat, t_set - t_sat) - opening

    opening = brentq(still_to_open, 0.0, 1.0, xtol=1e-8) if t_set and inputs["m_flow"] else 1.0
    after, outputs = step(opening)
    return after, outputs | {
        "T_supply": t_in + opening * (outputs["T_out"] - t_in),
        "valve": opening,
    }
