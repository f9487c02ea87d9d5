"""The measured stores of docs/background/measured.md, which says where to get their files."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from cases import ROOT, rms
from pcm_tes import MeasuredRun, fit, read_profile, read_store, simulate

STORES = ROOT / "resources" / "stores"
FITTED_RUNS, PREDICTED_RUNS = ("charging", "discharging1"), ("discharging2", "discharging3")
NREL_RUNS = ("charge", "discharge_4", "discharge_6", "discharge_8")
NREL_WATER = 1655 * 3.785411784  # kg, from US gallons
BED_SENSORS = (0.25, 0.5, 0.75, 1)  # along the bed
WATER, ICE_WHEN_FULL = 3105, 2846  # kg
SOC_SCALE = ICE_WHEN_FULL / WATER
LEAST_FLOW = 0.1  # kg/s
FLAT_FREEZING_CURVE = ((283.65, 0), (287.65, 0.0407), (295.65, 0.4567), (299.65, 1))


def data_folder(variable, name):
    return Path(os.environ.get(variable, ROOT.parent / "shared/measured" / name))


def changed(name, **changes):
    file = read_store(STORES / f"{name}.toml")
    return replace(file, store=replace(file.store, **changes))


def nist_run(folder, name):
    columns = "time,T_in[degC],T_out[degC],m_flow,SOC"
    return read_profile(folder / f"{name}.txt", columns=columns, measured=True)


def nist_errors(folder, name, model=None, trigger_at=None, tank=None, **changes):
    """The RMS errors of the outlet and of SOC, and the result. The default is the shipped tank."""
    run = nist_run(folder, name)
    outlet, soc, flow = (run.columns[column] for column in ("T_out", "SOC", "m_flow"))
    start = {"T_start": outlet[0]} if name == "charging" else {"SOC_start": soc[0] * SOC_SCALE}
    profile = {"time": run.time, "T_in": run.columns["T_in"], "m_flow": flow}
    if trigger_at is not None:
        profile["trigger"] = 1.0 * (run.time >= trigger_at)
    result = simulate(
        profile, replace(tank or changed("nist-tank").store, **start, **changes), model
    )
    flows = flow > LEAST_FLOW
    return rms(result["T_out"][flows], outlet[flows]), rms(result["SOC"] / SOC_SCALE, soc), result


def nist_fit(folder, free="length", **changes):
    runs = [MeasuredRun(nist_run(folder, name), name) for name in FITTED_RUNS]
    held = {"pcm_mass": WATER, "soc_scale": SOC_SCALE, "min_flow": LEAST_FLOW}
    return fit(changed("nist-start", **changes), runs, free, **held)


def nrel_run(folder, name, tank=None):
    """NIST's tank with as many more tubes as NREL's has water: the result, the measured outlet in
    K, and which rows count."""
    table = pd.read_csv(folder / f"{name}_1min_resample.csv").to_numpy()
    minutes, inlet, outlet, gallons, percent = table[:, [0, 1, 2, 3, -1]].T
    start = {"T_start": outlet[0] + 273.15} if name == "charge" else {"SOC_start": percent[0] / 100}
    tank = tank or changed("nist-tank").store
    tank = replace(tank, n_tubes=round(tank.n_tubes * NREL_WATER / WATER), **start)
    flow = np.maximum(gallons, 0)  # at rest, the meter reads a little below zero
    profile = {"time [min]": minutes - minutes[0], "T_in [degC]": inlet, "m_flow [gal/min]": flow}
    result = simulate(profile, tank)
    return result, outlet + 273.15, (minutes > 5) & (result["m_flow"] > LEAST_FLOW)


def nrel_error(folder, name, tank=None):
    result, outlet, counts = nrel_run(folder, name, tank)
    return rms(result["T_out"][counts], outlet[counts])


def unseen_errors(nist, nrel, tank=None):
    """The outlet's, in the six runs that the fit has not seen."""
    errors = {name: nist_errors(nist, name, tank=tank)[0] for name in PREDICTED_RUNS}
    return errors | {name: nrel_error(nrel, name, tank) for name in NREL_RUNS}


def bed_minutes_to_melt(folder, **changes):
    """At each sensor: when the model's spheres are all molten, and when it passed 65 degC."""
    file = changed("sphere-bed", **changes)
    run = simulate({"time [h]": [0, 8], "T_in": file.store.T_in}, file, step=20, states=True)
    count = run.structure.segments
    rows = []
    for place in BED_SENSORS:
        segment = f"seg{round(place * count)}_"
        is_molten = (run[segment + "n_layers"] == 1) & (run[segment + "solid_at_tube"] == 0)
        path = folder / f"Nallusamy2007_PCM_{place}L.csv"
        minutes, celsius = np.loadtxt(path, delimiter=",", skiprows=1).T
        rows.append((run["time"][is_molten].min(initial=np.inf) / 60, minutes[celsius > 65][0]))
    return np.array(rows).T


def sphere_bed(folder, **changes):
    """The result at the measured times, and the measured outlet in K."""
    minutes, outlet = np.loadtxt(folder / "Nallusamy2007_HTF_1L.csv", delimiter=",", skiprows=1).T
    file = changed("sphere-bed", **changes)
    return simulate({"time": 60 * minutes, "T_in": file.store.T_in}, file), outlet + 273.15


def flat_capsule_tank(folder, **changes):
    """Likewise."""
    path = folder / "Input_Exemple_Inter_H_C_10C.txt"
    time, inlet, outlet, litres = np.loadtxt(path, skiprows=1).T
    litres[0] = litres[1]  # the logger's first reading is 46296 L/s
    profile = {"time": time - time[0], "T_in [degC]": inlet, "m_flow [l/s]": litres}
    return simulate(profile, changed("flat-capsule-tank", **changes)), outlet + 273.15


def outlet_error(result, measured):
    return rms(result["T_out"], measured)
