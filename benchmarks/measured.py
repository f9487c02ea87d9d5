"""The figures of docs/background/measured.md, which says where to get the four folders of data."""

import argparse
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from timing import ROOT, show

from pcm_tes import MODEL_NAMES, PcmWarning
from pcm_tes.files.plots import new_figure, save_figure

sys.path.append(str(ROOT / "tests"))
import measured_stores as stores
from cases import rms
from measured_cells import CELLS, time_over_measured

CELSIUS = 273.15
NUCLEATION_SEEN = 13_100  # s into the charging run, where the measured outlet turns
SUPERCOOLING_SHOWS = (10_000, 15_000)  # s
FROM_FLOW = {"htc_from_flow": True}
FITTED_FILM = {"htc_from_flow": False, "htc_fluid": 1000}
# What is fitted, and what differs from nist-start.toml.
TANKS = {
    "as shipped": ("length", {}),
    "coils": ("length", {"coil_diameter": 1.0}),
    "fitted film": ("length,htc_fluid", FITTED_FILM),
    "coils, no convection": ("length", {"coil_diameter": 1.0, "natural_convection": False}),
    "fitted film, no convection": (
        "length,htc_fluid",
        {**FITTED_FILM, "natural_convection": False},
    ),
}


def plot(path, hours, measured, curves, span=None):
    figure = new_figure(7.0, 3.4)
    axes = figure.subplots()
    axes.plot(hours, measured - CELSIUS, ".", color="0.45", markersize=3, label="measured")
    for label, result in curves.items():
        axes.plot(hours, result["T_out"] - CELSIUS, linewidth=1.2, label=label)
    axes.set(xlabel="time, h", ylabel="outlet, °C", **(span or {}))
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    save_figure(figure, path)


def single_cells():
    rows = []
    for name, (store, minutes) in CELLS.items():
        still = replace(store, natural_convection=False, contact_melting=False)
        runs = {model: (store, minutes, model) for model in MODEL_NAMES}
        for label, run in (runs | {"conduction alone": (still, minutes)}).items():
            half, most = time_over_measured(*run)
            rows.append({"cell": name, "model": label, "half": half, "most": most})
    show("Single cells: time to melt, over the measured time", rows)


def ice_tanks(nist, nrel, images):
    rows = []
    for label, (free, changes) in TANKS.items():
        result = stores.nist_fit(nist, free, **changes)
        fitted = {run.name: run.rms["T_out"] for run in result.runs}
        unseen = stores.unseen_errors(nist, nrel, result.store)
        mean = np.mean([*unseen.values()])
        rows.append({"": label, "length": result.store.length, **fitted, **unseen, "unseen": mean})
    show("Ice tanks: the outlet's error in K, after a fit to the first two runs", rows)

    curves, rows = {}, []
    for name in (*stores.FITTED_RUNS, *stores.PREDICTED_RUNS):
        _, soc, result = stores.nist_errors(nist, name)
        rows.append({"run": name, "SOC error": soc})
        role = "fitted" if name in stores.FITTED_RUNS else "predicted"
        outlet = stores.nist_run(nist, name).columns["T_out"]
        curves[f"NIST {name}, {role}"] = result, outlet, result["m_flow"] > stores.LEAST_FLOW
    show("NIST tank, as shipped", rows)
    if images:
        curves |= {f"NREL {n}, predicted": stores.nrel_run(nrel, n) for n in stores.NREL_RUNS}
        plot_runs(images / "ice-tanks.png", curves)


def plot_runs(path, curves):
    figure = new_figure(7.0, 8.0)
    panels = figure.subplots(4, 2).flat
    for axes, (title, (result, outlet, counts)) in zip(panels, curves.items(), strict=True):
        hours = result["time"][counts] / 3600
        axes.plot(
            hours, outlet[counts] - CELSIUS, ".", color="0.45", markersize=2, label="measured"
        )
        axes.plot(hours, result["T_out"][counts] - CELSIUS, linewidth=1.2, label="model")
        axes.set_title(title, fontsize="medium")
    figure.supxlabel("time, h")
    figure.supylabel("outlet, °C")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    save_figure(figure, path)


def nist_supercooling(folder, images):
    settings = {
        "no supercooling": {},
        **{f"T_nucleation {t} °C": {"T_nucleation": CELSIUS + t} for t in (-2, -4, -4.5)},
        "trigger": {"T_nucleation": CELSIUS - 10, "trigger_at": NUCLEATION_SEEN},
    }
    run = stores.nist_run(folder, "charging")
    outlet, (start, end) = run.columns["T_out"], SUPERCOOLING_SHOWS
    near = (start <= run.time) & (run.time <= end)
    rows, results = [], {}
    for label, changes in settings.items():
        whole, soc, result = stores.nist_errors(folder, "charging", "fixed-grid", **changes)
        around = rms(result["T_out"][near], outlet[near])
        rows.append({"grid": label, "outlet, K": whole, "around nucleation": around, "SOC": soc})
        results[label] = result
    show("NIST tank, charging", rows)
    if images:
        shown = {k: results[k] for k in ("no supercooling", "T_nucleation -4 °C", "trigger")}
        span = {"xlim": (2.5, 6), "ylim": (-3, 3)}
        plot(images / "nist-supercooling.png", run.time / 3600, outlet, shown, span)


def sphere_bed(folder, images):
    settings = {
        "as shipped": {},
        "conduction alone": {"natural_convection": False},
        "contact melting": {"contact_melting": True},
        "dispersion 0": {"dispersion": 0},
        "a film of 100": {"htc_from_flow": False, "htc_fluid": 100},
        "with a wall": {"dr_inner": 8e-4, "n_capsules": 264},
    }
    runs = {label: stores.sphere_bed(folder, **changes) for label, changes in settings.items()}
    rows = [
        {"": label, "outlet, K": stores.outlet_error(*run), "last SOC": run[0]["SOC"][-1]}
        for label, run in runs.items()
    ]
    for row, changes in zip(rows, settings.values(), strict=True):
        modelled, measured = stores.bed_minutes_to_melt(folder, **changes)
        row |= dict(zip(stores.BED_SENSORS, modelled, strict=True))
    show(f"Sphere bed, with the minutes to melt at each sensor; measured: {measured.round()}", rows)
    if images:
        result, outlet = runs["as shipped"]
        shown = {label: runs[label][0] for label in ("as shipped", "dispersion 0")}
        plot(images / "sphere-bed.png", result["time"] / 3600, outlet, shown)


def flat_capsule_tank(folder, images):
    materials = {
        "sharp": {"melting_curve": None},
        "melting curve": {},
        "both curves": {"freezing_curve": stores.FLAT_FREEZING_CURVE},
    }
    tanks = {"as shipped": {}, "no ends": {"V_inlet": 0, "V_outlet": 0}, "from flow": FROM_FLOW}
    rows, shown = [], {}
    for tank, changes in tanks.items():
        for material, curves in materials.items():
            result, outlet = stores.flat_capsule_tank(folder, **changes, **curves)
            cycles = result["time"] >= 4 * 3600
            errors = {"whole run, K": stores.outlet_error(result, outlet)}
            errors["cycles, K"] = rms(result["T_out"][cycles], outlet[cycles])
            cold_hour = np.interp([4 * 3600, 5 * 3600], result["time"], result["E_fluid"])
            errors["first cold hour, MJ"] = np.ptp(cold_hour) / 1e6
            rows.append({"tank": tank, "material": material, **errors})
            shown.setdefault(material, result)
    show("Flat-capsule tank", rows)
    if images:
        hours = result["time"] / 3600
        plot(images / "flat-capsule-tank.png", hours, outlet, shown, {"xlim": (3.5, 12)})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("--nist", "--nrel", "--sphere-bed", "--flat-capsules"):
        parser.add_argument(name, type=Path, metavar="FOLDER")
    parser.add_argument("--images", type=Path, metavar="FOLDER", help="draw the pictures there")
    given = parser.parse_args()
    if bool(given.nist) != bool(given.nrel):
        parser.error("give both --nist and --nrel, or neither")
    warnings.simplefilter("ignore", PcmWarning)
    single_cells()
    if given.nist:
        ice_tanks(given.nist, given.nrel, given.images)
        nist_supercooling(given.nist, given.images)
    if given.sphere_bed:
        sphere_bed(given.sphere_bed, given.images)
    if given.flat_capsules:
        flat_capsule_tank(given.flat_capsules, given.images)
