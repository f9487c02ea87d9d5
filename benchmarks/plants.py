"""Long runs in OpenModelica: the Buildings plant, its export, and the ice example.

It needs PCM_TES_OPENMODELICA, PCM_TES_MSL and PCM_TES_BUILDINGS; see CONTRIBUTING.md.

The ice example is also run with the 10 s samples of commit c3d0bc6. That took 6.3 s, and its SOC
was up to 0.07 from the other two runs. The store twice comes to rest within 0.0004 of its
thermostat's limit, which magnifies differences: over three days, all three agree within 0.0003.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import fmpy
import numpy as np
import pandas as pd
from omc_timing import best_in_turn, timed_run
from release import RELEASE, sources_of
from timing import ROOT, show

from real_hosts import BUILDINGS, LIBRARY, OPENMODELICA, buildings, export, missing, translate

DAY = 86400
SOLVERS = ("dassl", "cvode")


def built(store, out, sources=ROOT / "fmu_src"):
    command = [sys.executable, "-m", "pcm_tes", "build", store, "--modelica", "--kind", "python"]
    variables = os.environ | {"PYTHONPATH": str(sources)}
    subprocess.run([*command, "--out", out], env=variables, check=True, capture_output=True)
    return next(out.glob("*/package.mo"))


def span(days, interval):
    return f"-stopTime={days * DAY}", f"-stepSize={interval}"


def apart(one, other, name):
    """At the times that both have."""
    return (one[name] - other[name]).dropna().abs()


def month_of_the_plant(folder, files):
    keep, month = r"SOC|electricity|supply\.T|tank\.samples", span(30, 300)
    models = [
        translate(folder / name, f"PcmBuildings.{name}", files, keep=keep)
        for name in ("IcePlant", "CurvePlant")
    ]
    fine_time, fine = timed_run(models[0], *month, "-s=cvode", "-override=tank.samplePeriod=10")
    rows = []
    for solver in SOLVERS:
        (ours, result), (theirs, _) = best_in_turn(models, *month, f"-s={solver}")
        used = result["electricity"].iloc[-1] / fine["electricity"].iloc[-1]
        rows.append(
            {
                "solver": solver,
                "Store, s": ours,
                "Ice.Tank, s": theirs,
                "ratio": ours / theirs,
                "samples a day": result["tank.samples"].iloc[-1] / 30,
                "electricity, %": 100 * (used - 1),
                "SOC": apart(result, fine, "SOC").max(),
                "supply, K": apart(result, fine, "supply.T").max(),
            }
        )
    show(f"A month of the plant, and how far it is from 10 s samples ({fine_time:.0f} s)", rows)
    return result


def exported_plant(folder, files, in_omc):
    fmu, rows = export(folder / "fmu", "PcmBuildings.IcePlant", files), []
    for interface, step in (("ModelExchange", 300), *(("CoSimulation", s) for s in (10, 60, 300))):
        options = {"fmi_type": interface, "stop_time": 4 * DAY, "output_interval": step}
        result = pd.DataFrame(fmpy.simulate_fmu(str(fmu), **options))
        result = result.drop_duplicates("time", keep="last").set_index("time")
        error = apart(result, in_omc, "SOC").max()
        rows.append({"interface": interface, "step, s": step, "SOC": error})
    show("Four days of the exported plant in FMPy, and how far it is from OpenModelica", rows)


def ice_example(folder):
    """Its store rests within 0.0004 of the thermostat's limit, which magnifies any difference."""
    store, ten_days = ROOT / "tests/reference/stores/long_tubes.toml", span(10, 60)
    with sources_of(RELEASE) as sources:
        packages = [built(store, folder / "now"), built(store, folder / "then", sources)]
    name = "PcmMultiFront.Examples.IceStorage"
    models = [translate(each.parents[1], name, [each], keep="store.SOC") for each in packages]
    _, fine = timed_run(models[0], *ten_days, "-s=cvode", "-override=store.samplePeriod=1")
    (now, result), (then, released) = best_in_turn(models, *ten_days)
    show("Ten days of IceStorage", [{"now, s": now, f"{RELEASE}, s": then, "ratio": then / now}])
    pairs = {
        "now, from 1 s samples": (result, fine),
        f"{RELEASE}, from 1 s samples": (released, fine),
        f"now, from {RELEASE}": (result, released),
    }
    rows = []
    for label, pair in pairs.items():
        error = apart(*pair, "store.SOC").loc[lambda rows: rows.index % 60 == 0]
        early, rms = error.loc[: 3 * DAY].max(), np.sqrt((error**2).mean())
        rows.append({"SOC": label, "largest": error.max(), "RMS": rms, "in three days": early})
    show("How far apart they are", rows)


def main():
    if lacking := missing(OPENMODELICA, LIBRARY, BUILDINGS):
        raise SystemExit(lacking)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        package = built(ROOT / "resources/stores/nist-tank.toml", folder)
        files = [buildings(), package, ROOT / "examples/PcmBuildings.mo"]
        exported_plant(folder, files, month_of_the_plant(folder, files))
        ice_example(folder)


if __name__ == "__main__":
    main()
