"""Models that hold a store, exported from OpenModelica as FMUs, and started from a result."""

import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import fmpy
import numpy as np
import pandas as pd
import pytest

from cases import phases, worst
from pcm_tes import Blueprint, Structure, build_modelica, simulate
from real_hosts import LIBRARY, OPENMODELICA, export, needs, run_in, translate

pytestmark = [pytest.mark.slow, needs(OPENMODELICA, LIBRARY)]

STRUCTURES = {"front": Structure("moving-boundary"), "grid": Structure("fixed-grid", 3)}
PAIR = """model Pair
  input Real T_in(start=258.15);
  output Real front = first.SOC;
  output Real grid = second.SOC;
  FrontMovingBoundary.Block first(T_in=T_in, m_flow=0.1, T_air=290);
  GridFixedGrid.Store second(T_air=290);
  Modelica.Fluid.Sources.MassFlowSource_T supply(
    redeclare package Medium = GridFixedGrid.Fluid, m_flow=0.1, use_T_in=true, T_in=T_in, nPorts=1);
  Modelica.Fluid.Sources.Boundary_pT drain(
    redeclare package Medium = GridFixedGrid.Fluid, nPorts=1);
  inner Modelica.Fluid.System system;
equation
  connect(supply.ports[1], second.port_a);
  connect(second.port_b, drain.ports[1]);
  annotation (experiment(StopTime=3600, Interval=60));
end Pair;"""
PROFILE = phases((2400, 258.15, 0.1, 290), (1200, 283.15, 0.1, 290))


def packages_in(folder, platforms=None):
    return [
        build_modelica(Blueprint(structure, name=name), folder, platforms=platforms)
        for name, structure in STRUCTURES.items()
    ]


def _simulated(fmu, options):
    rows = pd.DataFrame(fmpy.simulate_fmu(str(fmu), **options))
    return rows.drop_duplicates("time", keep="last").set_index("time")


def in_fmpy(fmu, **options):
    """In a new process, which has loaded no other library of the same name."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_simulated, fmu, options).result()


@pytest.fixture(scope="module", params=[None, "none"], ids=["library", "source"])
def fmu(request, tmp_path_factory):
    """Nothing else is left of the packages or the build."""
    folder = tmp_path_factory.mktemp("build")
    built = export(folder, "Pair", packages_in(folder / "packages", request.param), PAIR)
    kept = shutil.move(built, tmp_path_factory.mktemp("fmu"))
    shutil.rmtree(folder)
    return kept


@pytest.mark.parametrize("interface", ["CoSimulation", "ModelExchange"])
def test_two_stores_run_in_an_exported_fmu(fmu, interface):
    rows = [(0, 258.15), (2400, 258.15), (2400, 283.15), (3600, 283.15)]
    inlet = np.array(rows, dtype=[("time", float), ("T_in", float)])
    result = in_fmpy(fmu, fmi_type=interface, input=inlet, output_interval=60)
    for name, structure in STRUCTURES.items():
        own = simulate(PROFILE, structure=structure, step=60)
        assert np.ptp(own["SOC"]) > 0.3
        assert worst(result.loc[own["time"], name], own["SOC"]) < 1e-3


ROLLING_BACK = """
import sys, fmpy
description = fmpy.read_model_description(sys.argv[1])
front = [each.valueReference for each in description.modelVariables if each.name == "front"]
fmu = fmpy.instantiate_fmu(fmpy.extract(sys.argv[1]), description, "CoSimulation")
fmu.setupExperiment(startTime=0)
fmu.enterInitializationMode()
fmu.exitInitializationMode()
for minute in range(30):
    if minute == 10:
        state = fmu.getFMUState()
    fmu.doStep(60 * minute, 60)
print("SOC", *fmu.getReal(front), flush=True)
fmu.setFMUState(state)
for minute in range(10, 30):
    fmu.doStep(60 * minute, 60)
print("SOC", *fmu.getReal(front), flush=True)
"""


def test_rolling_back_gives_the_right_answer_or_says_why_not(fmu):
    """OpenModelica 1.27 overwrites every parameter when it restores a state."""
    command = [sys.executable, "-c", ROLLING_BACK, fmu]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    first, *again = (float(x.split()[1]) for x in done.stdout.splitlines() if x.startswith("SOC"))
    assert first > 0.3
    if again:
        assert again == pytest.approx([first], abs=1e-3)
    else:
        assert "restoring a saved state" in done.stdout + done.stderr


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    folder = tmp_path_factory.mktemp("restart")
    return translate(folder, "Pair", packages_in(folder), PAIR)


def saved(pair, *flags):
    run_in(OPENMODELICA, pair.program.parent, pair.program, "-outputFormat=mat", "-r=a.mat", *flags)
    return "-iif=a.mat"


@pytest.mark.parametrize("method", ["symbolic", "none"])
@pytest.mark.parametrize("protected", [[], ["-emit_protected"]])
@pytest.mark.parametrize("period", [[], ["-override=first.samplePeriod=10,second.samplePeriod=10"]])
def test_a_restart_from_a_result_is_refused(pair, method, protected, period):
    restart = [saved(pair, *protected, *period), "-iit=1800", "-startTime=1800", "-stepSize=60"]
    said, result = pair.attempt(*restart, f"-iim={method}", *period)
    assert result is None
    assert "estart" in said
    assert "from a result file" in said


def test_a_results_first_row_may_serve_as_start_values(pair):
    _, result = pair.attempt(saved(pair), "-iit=0")
    assert worst(result["front"].loc[[1800, 3600]], pair.run()["front"].loc[[1800, 3600]]) < 1e-6
