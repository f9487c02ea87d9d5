"""Model predictive control of a whole store, from noisy sensors.

    python examples/predictive_control.py [--plot FILE]

It shifts the cooling of closed_loop.py to cheap hours. The plant is the full FMU of a tank of ice
balls. The controller sees only its inlet, its flow and its outlet. It estimates the charge from
them, and plans with the reduced model.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from time import perf_counter

import casadi
import closed_loop as plant
import numpy as np
from schedule import STORE

import pcm_tes

REAL_STORE = replace(STORE, SOC_start=0.2, k_inner=0.85 * STORE.k_inner)  # neither is known
# The rival is a thermostat whose setpoints, in °C, follow the price. They are tuned to this day.
SETPOINTS = [-11 if price < 0.125 else -3 if price < 0.225 else 7 for price in plant.PRICE]
SAMPLE, PERIOD = 60.0, 3600.0  # s between readings, and between plans
STEPS = int(plant.DAY / PERIOD)  # in the horizon
SUPPLY_MARGIN, CHARGE_MARGIN = 0.5, 0.02  # for the errors of the estimate and of the model
PENALTY = 100.0  # the cost of missing a limit by a whole charge, or by 100 K


class Sensors:
    """Each has noise and an error of its own."""

    def __init__(self, seed: int = 0) -> None:
        self.noise = np.random.default_rng(seed).normal

    def __call__(self, read: plant.Reader) -> dict[str, float]:
        return {
            "T_in": read("T_in") + self.noise(0.1, 0.05),
            "m_flow": read("m_flow") * self.noise(1.03, 0.01),
            "T_out": read("T_out") + self.noise(-0.1, 0.05),
        }


def planning_function(small: pcm_tes.ReducedModel) -> casadi.Function:
    """From the present state and the forecasts to the chiller's best duty for the next period.

    The unknowns are the loop's temperatures. The function also takes a guess of them.
    """
    step, opti = small.step_function(PERIOD, substeps=12), casadi.Opti()
    x_now, t_now = opti.parameter(len(small.states)), opti.parameter()
    load, price, least_charge = (opti.parameter(STEPS) for _ in range(3))
    celsius, slack = opti.variable(STEPS), opti.variable(STEPS)

    t_loop = celsius + plant.ZERO_CELSIUS  # at the end of each period
    u = casadi.horzcat(t_loop, np.full((STEPS, 2), [STORE.m_flow, STORE.T_air])).T
    _, y = step.mapaccum(STEPS)(x_now, u)
    charge, to_store = (y[small.outputs.index(name), :].T for name in ("charge", "Q_fluid"))
    warming = plant.LOOP_CAPACITY * casadi.diff(casadi.vertcat(t_now, t_loop)) / PERIOD
    cooling = load - to_store - warming
    duty = cooling / plant.CHILLER_CAPACITY

    coldest = small.ranges["T_in"][0] - plant.ZERO_CELSIUS
    warmest = plant.WARMEST_SUPPLY - plant.ZERO_CELSIUS - SUPPLY_MARGIN
    opti.subject_to([opti.bounded(0, duty, 1), slack >= 0, charge >= least_charge - slack])
    opti.subject_to([celsius >= coldest, celsius <= warmest + 100 * slack])
    cost = casadi.dot(price, plant.electric_power(cooling, t_loop)) * PERIOD / plant.KWH
    opti.minimize(cost + PENALTY * casadi.sum1(slack))
    ipopt = {"hessian_approximation": "limited-memory", "tol": 1e-3, "print_level": 0, "sb": "yes"}
    options = {"error_on_fail": True, "print_time": False, "detect_simple_bounds": True}
    opti.solver("ipopt", options, ipopt)
    knowns = [x_now, t_now, load, price, least_charge]
    return opti.to_function("plan", [*knowns, celsius], [duty[0], celsius])


class Planner:
    """Looks 24 hours ahead. At midnight it leaves the store with `last_charge`."""

    def __init__(self, small: pcm_tes.ReducedModel, last_charge: float, seed: int = 0) -> None:
        self.small, self.last_charge = small, last_charge
        self.plan, self.follow = planning_function(small), small.step_function(SAMPLE)
        self.sensors, self.estimator = Sensors(seed), pcm_tes.Estimator(STORE)
        self.x, self.cooling, self.guess = None, 0.0, np.ones(STEPS)
        self.solve_times, self.estimates = [], []
        # Between plans, a thermostat keeps the supply cool enough, whatever the model missed.
        limit = plant.WARMEST_SUPPLY - plant.ZERO_CELSIUS - plant.BAND
        self.high_limit = plant.thermostat([limit] * 24)

    def __call__(self, time: float, t_loop: float, read: plant.Reader) -> float:
        if time == 0:
            estimate = self.estimator.estimate
        else:
            measured = self.sensors(read)
            estimate, t_loop = self.estimator.update(SAMPLE, **measured), measured["T_in"]
            # The reduced model runs along, since its states remember the last cycles.
            self.x, _ = self.follow(self.x, [t_loop, measured["m_flow"], STORE.T_air])
        self.x = self.small.state_at(estimate.charge, near=self.x)
        self.estimates.append(estimate)
        if time % PERIOD == 0:
            self.replan(time, t_loop)
        return max(self.cooling, self.high_limit(time, t_loop, read))

    def replan(self, time: float, t_loop: float) -> None:
        starts = time + PERIOD * np.arange(STEPS)
        hours = (starts % plant.DAY // plant.HOUR).astype(int)
        least_charge = np.where(starts + PERIOD == plant.DAY, self.last_charge + CHARGE_MARGIN, 0.0)
        began = perf_counter()
        knowns = (self.x, t_loop, plant.LOAD[hours], plant.PRICE[hours], least_charge)
        duty, celsius = self.plan(*knowns, self.guess)
        self.solve_times.append(perf_counter() - began)
        self.cooling, self.guess = float(duty) * plant.CHILLER_CAPACITY, np.roll(celsius.full(), -1)


def build_store() -> Path:
    return pcm_tes.build_fmu(pcm_tes.Blueprint(store=REAL_STORE, name="Tank"), "out", native=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--plot", type=Path, default="out/predictive-control.png")
    arguments = parser.parse_args()
    fmu = build_store()
    rival = plant.run_day(fmu, plant.thermostat(SETPOINTS), SAMPLE)
    planner = Planner(pcm_tes.reduce(STORE), last_charge=rival.charge.iloc[-1])
    days = {"thermostat": rival, "MPC": plant.run_day(fmu, planner, SAMPLE)}
    for name, day in days.items():
        print(f"{name}: {plant.summary(day)}")
    times = planner.solve_times
    print(f"{len(times)} solves: median {np.median(times):.3f} s, longest {max(times):.3f} s")
    plant.plot(days, arguments.plot, planner.estimates)


if __name__ == "__main__":
    main()
