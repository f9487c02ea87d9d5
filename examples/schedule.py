"""Schedule a day of an ice store as a linear programme, and check it with the full model.

    python examples/schedule.py [SMALL.json]

Without the file that `pcm-tes reduce` writes for ice-balls.toml, it fits the model first.
"""

import sys
from pathlib import Path
from time import perf_counter

import numpy as np
from closed_loop import CHILLER_CAPACITY, HOUR, KWH, LOAD, PRICE
from scipy.optimize import linprog

import pcm_tes

STORE = pcm_tes.read_store(Path(__file__).parent.parent / "resources/stores/ice-balls.toml").store
COP_FOR_ICE, COP_FOR_THE_OFFICE = 2.8, 3.6


def plan(limits) -> tuple[np.ndarray, np.ndarray]:
    """The power that charges and that discharges in each hour, in W. The store starts empty."""
    hours = len(LOAD)
    # The unknowns are those two powers, and the charge at the start of each hour and at the end.
    into, out_of, charge = np.split(np.eye(3 * hours + 1), [hours, 2 * hours])
    before, after = charge[:-1], charge[1:]
    loss, loss_slope = limits.loss
    gain = (after - before) * limits.capacity / limits.period
    balance = [(gain - into + out_of + loss_slope * before, np.full(hours, -loss))]
    balance += [(charge[:1], [0.0])]
    below = [(into - out_of, CHILLER_CAPACITY - LOAD), (out_of, LOAD)]
    for power, lines in ((into, limits.charging), (out_of, limits.discharging)):
        below += [(power - slope * before, np.full(hours, value)) for value, slope in lines]
    cost = PRICE @ (into / COP_FOR_ICE - out_of / COP_FOR_THE_OFFICE)
    bounds = [(0, None)] * (2 * hours) + [(limits.lowest, limits.highest)] * (hours + 1)
    rows = [np.concatenate(side) for kind in (below, balance) for side in zip(*kind, strict=True)]
    solution = linprog(cost, *rows, bounds)
    if not solution.success:
        raise RuntimeError(solution.message)
    return into @ solution.x, out_of @ solution.x


def delivered(charging: np.ndarray, discharging: np.ndarray) -> np.ndarray:
    """The heat that the full model takes in each hour, in J. A valve holds the planned power."""
    heat_flow = np.append(discharging - charging, 0.0)
    t_in = np.where(heat_flow > 0, STORE.T_empty, STORE.T_full)
    profile = {
        "time": HOUR * np.arange(len(heat_flow)),
        "T_in": t_in,
        "m_flow": STORE.m_flow * (abs(heat_flow) > 1.0),
        "T_set": t_in - heat_flow / (STORE.m_flow * STORE.cp_fluid),
    }
    return np.diff(pcm_tes.simulate(profile, STORE)["E_fluid"])


def main() -> None:
    small = pcm_tes.read_reduced(sys.argv[1]) if sys.argv[1:] else pcm_tes.reduce(STORE)
    began = perf_counter()
    charging, discharging = plan(small.limits(HOUR))
    print(f"solved in {perf_counter() - began:.2f} s")
    heats = delivered(charging, discharging)
    for name, power, got in (
        ("charged", charging, -heats[heats < 0].sum()),
        ("discharged", discharging, heats[heats > 0].sum()),
    ):
        print(f"{name}: {power.sum() * HOUR / KWH:.1f} kWh planned, {got / KWH:.1f} delivered")


if __name__ == "__main__":
    main()
