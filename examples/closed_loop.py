"""A day of a chiller, an office, an ice store and a thermostat, co-simulated with FMPy.

    python examples/closed_loop.py [--step SECONDS] [--plot FILE]

The three share one well-mixed loop of glycol. The office's peak is more than the chiller
can serve, so the thermostat makes ice at night and lets it melt by day.
"""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import fmpy
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import pcm_tes

HOUR, DAY, KWH, ZERO_CELSIUS = 3600.0, 86400.0, 3.6e6, 273.15

STORE = pcm_tes.Store(  # 116 kWh of ice
    n_tubes=40, length=16.0, R_insulation=0.5, SOC_start=0.1, m_flow=3.0, T_air=295.15
)
LOOP_CAPACITY = 3.4e6  # J/K: a tonne of glycol
CHILLER_CAPACITY = 26e3  # W of cooling
WARMEST_SUPPLY = ZERO_CELSIUS + 8.0  # that still cools the office
BAND = 1.0  # K above the setpoint at which the chiller runs flat out

# For each hour of the day: the office's heat in W, and the price of a kWh of electricity.
LOAD = 1e3 * np.array([3] * 7 + [8, 14, 18, 22, 25, 28, 31, 33, 33, 30, 24, 16, 9, 6, 4, 3, 3])
PRICE = 0.01 * np.array(
    [13, 11, 9, 8, 8, 10, 14, 22, 27, 24, 18, 14, 13, 16, 23, 32, 40, 44, 38, 29, 22, 18, 17, 15]
)

Reader = Callable[[str], float]  # gives any of the FMU's variables by name
Controller = Callable[[float, float, Reader], float]  # time, T_loop, reader -> cooling in W


def electric_power(cooling, t_loop):
    """45 % of Carnot, from an evaporator 5 K below the loop to a condenser at 40 °C."""
    evaporator = t_loop - 5.0
    return cooling * (ZERO_CELSIUS + 40.0 - evaporator) / (0.45 * evaporator)


def time_clock(night=-15.0, day=7.0, night_from=22, night_to=7) -> list[float]:
    """A setpoint in °C for each hour. The defaults are tuned to this day's load and prices."""
    return [day if night_to <= hour < night_from else night for hour in range(24)]


def thermostat(setpoints: Sequence[float]) -> Controller:
    def control(time: float, t_loop: float, read: Reader) -> float:
        setpoint = ZERO_CELSIUS + setpoints[int(time // HOUR)]
        return CHILLER_CAPACITY * (t_loop - setpoint) / BAND

    return control


def run_day(fmu_path: Path, controller: Controller, step: float = 60.0) -> pd.DataFrame:
    """One row for each step's start, and one for the day's end. The step divides an hour."""
    description = fmpy.read_model_description(fmu_path)
    reference = {v.name: v.valueReference for v in description.modelVariables}
    with TemporaryDirectory() as folder:
        fmu = fmpy.instantiate_fmu(fmpy.extract(fmu_path, folder), description, "CoSimulation")
        fmu.setupExperiment(startTime=0.0)
        fmu.enterInitializationMode()
        fmu.exitInitializationMode()

        def read(name: str) -> float:
            return fmu.getReal([reference[name]])[0]

        logged = ["SOC", "charge", "E_fluid", "E_air", "E_stored"]
        t_loop, rows = STORE.T_sat, []
        for time in np.arange(0.0, DAY, step):
            hour = int(time // HOUR)
            cooling = min(max(controller(time, t_loop, read), 0.0), CHILLER_CAPACITY)
            rows.append((time, t_loop, *map(read, logged), LOAD[hour], cooling, PRICE[hour]))

            before = read("E_fluid")
            fmu.setReal([reference["T_in"]], [t_loop])
            fmu.doStep(time, step)
            # The loop loses just what the store gained. Q_fluid * step would only come near.
            heat_to_store = read("E_fluid") - before
            t_loop += ((LOAD[hour] - cooling) * step - heat_to_store) / LOOP_CAPACITY

        rows.append((DAY, t_loop, *map(read, logged), 0.0, 0.0, 0.0))
        fmu.terminate()
        fmu.freeInstance()
    return pd.DataFrame(rows, columns=["time", "T_loop", *logged, "load", "cooling", "price"])


def integral(day: pd.DataFrame, held: pd.Series) -> float:
    return float(np.diff(day.time) @ held[:-1])


def cost(day: pd.DataFrame) -> float:
    return integral(day, day.price * electric_power(day.cooling, day.T_loop)) / KWH


def energy_gain(day: pd.DataFrame) -> float:
    """Of the loop and the store together, in J."""
    change = day.iloc[-1] - day.iloc[0]
    return LOOP_CAPACITY * change.T_loop + change.E_stored


def energy_error(day: pd.DataFrame) -> float:
    """What the coupling created, in J."""
    return energy_gain(day) - integral(day, day.load - day.cooling) - day.E_air.iloc[-1]


def summary(day: pd.DataFrame) -> str:
    return (
        f"cost {cost(day):.3f}, load {integral(day, day.load) / KWH:.0f} kWh,"
        f" warmest supply {day.T_loop.max() - ZERO_CELSIUS:.2f} °C,"
        f" final SOC {day.SOC.iloc[-1]:.4f}"
    )


def plot(days: dict[str, pd.DataFrame], path: Path, estimates: Sequence = ()) -> None:
    figure, axes = plt.subplots(4, sharex=True, figsize=(8, 6.5), layout="constrained")
    price, power, supply, charge = axes
    price.stairs(PRICE, color="gray", baseline=None)
    power.stairs(LOAD / 1e3, color="0.85", fill=True, label="office")
    supply.axhline(WARMEST_SUPPLY - ZERO_CELSIUS, color="gray", linestyle=":")
    for name, day in days.items():
        hours = day.time / HOUR
        power.plot(hours[:-1], day.cooling[:-1] / 1e3, label=f"chiller, {name}")
        supply.plot(hours, day.T_loop - ZERO_CELSIUS)
        charge.plot(hours, day.SOC)
    if estimates:
        time, soc, std = np.transpose([(each.time, each.SOC, each.SOC_std) for each in estimates])
        band = {"color": "C1", "alpha": 0.2, "label": "estimate, two sigma"}
        charge.fill_between(time / HOUR, soc - 2 * std, soc + 2 * std, **band)
    for panel, label in zip(axes, ("price per kWh", "kW", "supply, °C", "SOC"), strict=True):
        panel.set(ylabel=label, xlim=(0, 24), xticks=range(0, 25, 3))
    charge.set(xlabel="hour", ylim=(0, 1.02))
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=90)


def build_store() -> Path:
    """The multi-front model as a native FMU."""
    return pcm_tes.build_fmu(pcm_tes.Blueprint(store=STORE, name="Office"), "out", native=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--step", type=int, default=60, choices=(1, 2, 5, 10, 20, 30, 60))
    parser.add_argument("--plot", type=Path, default="out/closed-loop.png")
    arguments = parser.parse_args()
    day = run_day(build_store(), thermostat(time_clock()), arguments.step)
    print(summary(day))
    print(f"energy error across the coupling: {energy_error(day):.1e} J")
    plot({"thermostat": day}, arguments.plot)


if __name__ == "__main__":
    main()
