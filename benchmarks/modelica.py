"""The Modelica package in OpenModelica: against importFMU, and a day of the ice example.

It needs PCM_TES_OPENMODELICA and PCM_TES_MSL; see CONTRIBUTING.md.
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from omc_timing import timed, timed_run
from timing import ROOT, show

from pcm_tes import Blueprint, build_fmu, build_modelica, read_store
from pcm_tes.studies.choices import chosen_structure
from real_hosts import LIBRARY, OPENMODELICA, importing, missing, time_table, translate

CASE = ROOT / "tests/reference/stores/long_tubes"


def measured(folder, name, *arguments):
    translating, model = timed(lambda: translate(folder / name, name, *arguments))
    running, result = timed_run(model)
    return {"model": name, "translate, s": translating, "run, s": running}, result


def against_import(folder, blueprint, package, stop):
    case = pd.read_csv(CASE.with_suffix(".csv")).query(f"time <= {stop}")
    fmu = build_fmu(blueprint, folder, native=True)
    rows = []
    for name, store, files, first in (
        ("AsBlock", f"{package.parent.name}.Block", [package], []),
        ("Imported", f"{fmu.stem}_me_FMU", [], importing(fmu)),
    ):
        text = f"""model {name}
            {time_table("profile", case)}
            {store} store(T_in=profile[1], m_flow=profile[2], T_air=profile[3]);
            annotation (experiment(StopTime={stop}, Interval=30));
        end {name};"""
        row, result = measured(folder, name, files, text, "store.SOC", first)
        error = abs(result.loc[case["time"], "store.SOC"].to_numpy() - case["SOC"]).max()
        rows.append({**row, "largest SOC error": error})
    show(f"The first {stop} s of long_tubes: {blueprint.structure}", rows)
    print(f"Block is {rows[1]['run, s'] / rows[0]['run, s']:.0f} times faster.")


def plot(result, path):
    figure = Figure(figsize=(7, 5), dpi=100, layout="constrained")
    power, temperatures, charge = figure.subplots(3, sharex=True)
    hours = result.index / 3600
    power.plot(hours, -result["plantControl.y"] / 1e3, label="chiller")
    power.plot(hours, result["demand.y"] / 1e3, label="load")
    power.set(ylabel="kW")
    for name in ("T_in", "T_out"):
        temperatures.plot(hours, result[f"store.{name}"] - 273.15, label=f"store.{name}")
    temperatures.set(ylabel="°C")
    charge.plot(hours, result["store.SOC"])
    charge.set(ylabel="store.SOC", xlabel="time, h", xlim=(0, 24), xticks=range(0, 25, 4))
    for axes in (power, temperatures):
        axes.legend()
    figure.savefig(path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stop", type=int, default=1800, help="of the comparison; 0 skips it")
    parser.add_argument("--plot", metavar="FILE.png", help="the ice example's day")
    arguments = parser.parse_args()
    if lacking := missing(OPENMODELICA, LIBRARY):
        parser.error(lacking)
    file = read_store(CASE.with_suffix(".toml"))
    blueprint = Blueprint(chosen_structure(file, {}), file.store)
    with tempfile.TemporaryDirectory() as name:
        package = build_modelica(blueprint, name)
        example = f"{package.parent.name}.Examples.IceStorage"
        row, result = measured(Path(name), example, [package], "", ".*")
        show("A day of the ice example", [row])
        if arguments.plot:
            plot(result, arguments.plot)
        if arguments.stop:
            against_import(Path(name), blueprint, package, arguments.stop)


if __name__ == "__main__":
    main()
