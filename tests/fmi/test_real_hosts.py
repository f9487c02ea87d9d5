"""A reference case through the native FMU, in OpenModelica, OMSimulator and PyFMI."""

import json

import numpy as np
import pandas as pd
import pytest

from cases import INPUTS, reference, store_of, worst
from pcm_tes import build_ssp, simulate
from real_hosts import (
    LIBRARY,
    OPENMODELICA,
    PYFMI,
    importing,
    needs,
    run_in,
    time_table,
    translate,
)

pytestmark = pytest.mark.slow

CASE = reference("partial")
BOUND = 0.005  # in SOC; the model itself is within 0.004 of the reference cases
EACH_INTERFACE = pytest.mark.parametrize("interface", ["cs", "me"])

PYFMI_RUN = """
import json, sys
from pyfmi import load_fmu

path, interface, phases = sys.argv[1], sys.argv[2], json.loads(sys.argv[3])
model, rows = load_fmu(path, kind=interface.upper()), []
for number, (start, stop, inputs) in enumerate(phases):
    for name, value in inputs.items():
        model.set(name, value)
    options = model.simulate_options()
    options.update(ncp=round((stop - start) / 10), initialize=number == 0, filter="SOC")
    if interface == "me":
        options["CVode_options"].update(rtol=1e-6, time_limit=60)
    result = model.simulate(start, stop, options=options)
    rows += zip(result["time"].tolist(), result["SOC"].tolist())
json.dump(rows, open("result.json", "w"))
"""


@pytest.fixture
def fmu(built):
    return built("multi-front", native=True, store=store_of("partial"))


def held_phases():
    """The start, stop and inputs of each."""
    inputs = CASE[INPUTS[1:]]
    firsts = CASE[inputs.diff().ne(0).any(axis=1)]
    stops = [*firsts["time"].iloc[1:], CASE["time"].iloc[-1]]
    return [
        (float(row["time"]), float(stop), row[INPUTS[1:]].astype(float).to_dict())
        for (_, row), stop in zip(firsts.iterrows(), stops, strict=True)
        if stop > row["time"]
    ]


def soc_error(time, soc):
    assert np.max(time) == pytest.approx(CASE["time"].iloc[-1])
    return worst(np.interp(CASE["time"], time, soc), CASE["SOC"])


@needs(OPENMODELICA, LIBRARY)
def test_import_fmu(fmu, tmp_path):
    text = f"""model Imported
        {time_table("profile", CASE)}
        {fmu.stem}_me_FMU store(T_in=profile[1], m_flow=profile[2], T_air=profile[3]);
        annotation (experiment(StopTime={CASE["time"].iloc[-1]}, Interval=10));
    end Imported;"""
    said, result = translate(tmp_path, "Imported", [], text, "store.SOC", importing(fmu)).attempt()
    assert result is not None, said
    assert soc_error(result.index, result["store.SOC"]) < BOUND


@needs(OPENMODELICA)
@EACH_INTERFACE
def test_omsimulator(fmu, tmp_path, interface):
    script = [
        'oms_newModel("model")',
        f'oms_addSystem("model.root", oms_system_{"wc" if interface == "cs" else "sc"})',
        f'oms_addSubModel("model.root.store", "{fmu}")',
        'oms_setResultFile("model", "result.csv")',
        'oms_removeSignalsFromResults("model", ".*")',
        'oms_addSignalsToResults("model", ".*SOC")',
        f'oms_setStopTime("model", {CASE["time"].iloc[-1]})',
        'oms_setFixedStepSize("model.root", 10)'
        if interface == "cs"
        else 'oms_setVariableStepSize("model.root", 1e-6, 1e-14, 10)',
        'oms_setTolerance("model.root", 1e-6, 1e-6)',
        'oms_instantiate("model")',
    ]
    for start, stop, inputs in held_phases():
        script += [f'oms_setReal("model.root.store.{n}", {value})' for n, value in inputs.items()]
        script += ['oms_initialize("model")'] * (start == 0) + [f'oms_stepUntil("model", {stop})']
    (tmp_path / "run.lua").write_text("\n".join([*script, 'oms_terminate("model")']))
    said = run_in(OPENMODELICA, tmp_path, "OMSimulator", "run.lua")
    assert "error:" not in said, said
    result = pd.read_csv(tmp_path / "result.csv")
    assert soc_error(result["time"], result["model.root.store.SOC"]) < BOUND


@needs(OPENMODELICA)
def test_omsimulator_opens_the_ssp_package_without_a_warning(fmu, tmp_path):
    package = build_ssp(fmu, tmp_path / "store.ssp")
    said = run_in(OPENMODELICA, tmp_path, "OMSimulator", "--resultFile=result.csv", package)
    assert "warning" not in said
    assert "error" not in said
    result = pd.read_csv(tmp_path / "result.csv").drop_duplicates("time", keep="last")
    ours = simulate({"time": result["time"], "m_flow": 0.1}, store_of("partial"))
    assert ours["SOC"][-1] == 1  # which the start values alone bring about
    assert worst(result[f"{fmu.stem}.system.SOC"], ours["SOC"]) < 1e-6


@needs(PYFMI)
@EACH_INTERFACE
def test_pyfmi(fmu, tmp_path, interface):
    phases = json.dumps(held_phases())
    said = run_in(PYFMI, tmp_path, "python", "-c", PYFMI_RUN, fmu, interface, phases)
    assert (tmp_path / "result.json").is_file(), said
    time, soc = np.transpose(json.loads((tmp_path / "result.json").read_text()))
    assert soc_error(time, soc) < BOUND
