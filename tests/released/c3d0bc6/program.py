"""A user's program, written for commit c3d0bc6. Do not change it to suit later code.

That commit wrote the store files, the material file and the state in `inputs`. Run as a script
with that commit and `tests` on the path, this wrote `outputs`.
"""

import contextlib
import dataclasses
import io
import json
import re
from pathlib import Path

import fmpy
import pandas as pd

import pcm_tes
from pcm_tes.cli import main
from pcm_tes.rig.register_map import READINGS, SETTINGS
from released.program import command, record, signatures, table, variables

HERE = Path(__file__).parent
SHAPES = ("tubes", "finned-tubes", "plates", "spheres", "cylinders")
QUICK = {"model": "moving-boundary", "engine": "python"}


def flags():
    seen = {}
    for name in ("new", "rate", "build", "simulate", "size", "sweep", "fit", "serve", "materials"):
        with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
            main([name, "--help"])
        usage = text.getvalue().partition("\n\n")[0]
        seen[name] = dict.fromkeys(re.findall(r"--[\w-]+", usage), True)
    return seen


def stores():
    return {shape: dataclasses.asdict(pcm_tes.read_store(f"{shape}.toml")) for shape in SHAPES}


def result_files():
    """Each store with the model, cells and segments that its file leads to."""
    seen = {}
    for shape in SHAPES:
        command(f"simulate {shape}.toml --input {shape}.csv --step 10800 --output result.csv")
        seen[shape] = table(pd.read_csv("result.csv"))
    return seen


def saved_state():
    """The state is that of `spheres.toml` after 40 minutes, when it had partly melted."""
    profile = {"time": [2400, 2700, 3000], "T_in [degC]": [36, 20, 20]}
    result = pcm_tes.simulate(profile, "spheres.toml", resume="state.json", engine="python")
    return {"structure": str(result.structure), "run": table(result.to_pandas())}


def rating():
    command("rate tubes.toml --model moving-boundary --output rating.json")
    seen = json.loads(Path("rating.json").read_text())
    del seen["notes"]
    for stroke in (seen["charging"], seen["discharging"]):
        stroke |= {name: stroke[name][::14] for name in ("charge", "time", "power", "T_out")}
    return seen


def studies():
    """Figures of whole runs, which are only as exact as the times at which a run is judged."""
    options = "tubes.toml --input tubes.csv --model moving-boundary"
    command(f"sweep {options} --vary n_tubes=3,5 --workers 1 --output table.csv")
    swept = pd.read_csv("table.csv")
    command(f'size {options} --vary length --require "heat_out >= 5 kWh" --output sized.toml')
    return {
        "columns": {"order": list(swept)},
        "sweep": table(swept.drop(columns="error")),
        "length": pcm_tes.read_store("sized.toml").store.length,
    }


def valve():
    profile = {"time": [0, 300, 600], "T_in": 285, "T_set": [280, 283, 283]}
    store = pcm_tes.Store(length=20, SOC_start=1, T_start=270)
    return table(pcm_tes.simulate(profile, store, valve=True, **QUICK).to_pandas())


def registers():
    tables = {"holding": SETTINGS, "input": READINGS}
    return {
        kind: {row.address: f"{row.name} {row.type} {row.zero} {row.scale}" for row in rows}
        for kind, rows in tables.items()
    }


def python_fmus():
    for shape in SHAPES:
        command(f"build {shape}.toml --kind python --segments 1 --cells 2 --rings 2")
    return {path.name: variables(path) for path in sorted(Path("dist").glob("*.fmu"))}


def native_fmu():
    """With the valve, end volumes and the trigger, run as FMPy runs it by default."""
    changes = '--set T_set=300 --set T_nucleation=295 --set "V_inlet=2 l"'
    command(f"build spheres.toml --kind native --segments 1 --cells 2 {changes}")
    (path,) = Path("dist").glob("*.fmu")
    start = {"T_set": 0}
    run = fmpy.simulate_fmu(str(path), stop_time=1800, output_interval=600, start_values=start)
    return {**variables(path), "run": {name: run[name].tolist() for name in run.dtype.names}}


def modelica():
    """The classes, and the parameters and connectors that a user's model may name."""
    options = "--model moving-boundary --kind python --modelica --platforms none --set T_set=270"
    command(f"build tubes.toml {options}")
    (package,) = Path("dist").glob("*/package.mo")
    seen = {"package": package.parent.name}
    for name in ("Block", "Store", "Internal", "Fluid", "Examples"):
        text = package.with_stem(name).read_text(encoding="utf-8")
        text = re.sub(r"(?s)\n\s*protected\n.*?\n\s*equation\n", "\n", text)
        names = re.findall(r"(?m)^ *(?:parameter \S+|\S+\.Interfaces\.\w+) (\w+)", text)
        classes = re.findall(r"(?m)^ *(?:model|package) (\w+)", text)
        seen[name] = dict.fromkeys(names if name == "Internal" else [*classes, *names], True)
    return seen


JOBS = (signatures, flags, stores, saved_state, valve, registers)
SLOW_JOBS = (result_files, rating, studies, python_fmus, native_fmu, modelica)

if __name__ == "__main__":
    record((*JOBS, *SLOW_JOBS), HERE)
