"""What comes with an FMU that has a loop, a second circuit, a heater and a probe."""

import zipfile

import numpy as np
import pytest
from fmpy import simulate_fmu
from fmpy.ssp.simulation import simulate_ssp
from fmpy.util import read_csv

from cases import worst
from pcm_tes import PcmError, Store, build_ssp, simulate, write_profile
from pcm_tes.fmi.documentation.sample_run import REFERENCE_FOLDER
from pcm_tes.studies.fmu_check import check_fmu

pytestmark = pytest.mark.filterwarnings("ignore:The store is too coarse")
OPTIONS = {"loop": True, "circuits": 2, "heater": "wall"}
MODEL = {"model": "fixed-grid", "cells": 3, "segments": 1}
STORE = Store(
    shape="plates",
    n_channels=1,
    dr_pcm=0.004,
    htc_fluid=800,
    UA_air=0.2,
    Q_load=300,
    Q_heater=200,
    T_source=265,
    sensors={"probe": {"along": 0.5, "depth": 0.5, "lag": 20}},
)
DAY = {
    "time": [0, 3000, 4200, 6000],
    "Q_capacity": [-1500, -1500, 0, 0],
    "m_flow_2": [0, 0.005, 0, 0],
}


@pytest.fixture(params=[False, pytest.param(True, marks=pytest.mark.slow)])
def fmu(built, request):
    return built(native=request.param, store=STORE, **MODEL, **OPTIONS)


def test_its_own_cycle_freezes_and_melts_it_through_both_circuits(fmu, tmp_path):
    cycle = check_fmu(fmu)
    assert (cycle.lowest_soc, cycle.highest_soc) == pytest.approx((0, 1), abs=1e-6)
    assert cycle.energy_error < 1e-3
    with zipfile.ZipFile(fmu) as archive:
        page = archive.read("documentation/index.html").decode()
        run = read_csv(archive.extract(f"{REFERENCE_FOLDER}/cycle_out.csv", tmp_path))
    assert all(text in page for text in ("T_in is an output", "heater is off", "T_probe"))
    assert {*run["T_in"].round(6)} == {255.15, 291.15}
    assert run["E_fluid_2"].min() == pytest.approx(run["E_fluid"].min(), rel=0.01)
    assert np.ptp(run["T_probe"]) > 30


def test_a_host_runs_the_written_profile_as_simulate_does(fmu, tmp_path):
    write_profile(tmp_path / "in.csv", DAY, STORE, **MODEL, **OPTIONS)
    inputs = read_csv(tmp_path / "in.csv")
    assert "T_in" not in inputs.dtype.names
    hosted = simulate_fmu(
        str(fmu), fmi_type="CoSimulation", input=inputs, stop_time=6000, output_interval=300
    )
    own = simulate(DAY, STORE, step=300, engine="python", **MODEL, **OPTIONS)
    assert np.ptp(own["SOC"]) > 0.5
    for name in ("SOC", "T_return", "T_probe"):
        assert worst(np.interp(own["time"], hosted["time"], hosted[name]), own[name]) < 1e-6


def test_a_profile_for_a_loop_cannot_give_the_inlet(tmp_path):
    with pytest.raises(PcmError, match="in a loop that is a result"):
        write_profile(tmp_path / "in.csv", {"time": [0, 60], "T_in": 270}, STORE, **OPTIONS)


def test_its_ssp_package_takes_the_load_and_gives_the_inlet(fmu, tmp_path):
    held = ["m_flow", "Q_heater", "Q_capacity", "T_source", "T_in_2", "m_flow_2"]
    package = build_ssp(fmu, tmp_path / "s.ssp", hold=held)
    run = simulate_ssp(package, stop_time=600.0, step_size=60.0, input={"Q_load": lambda t: 100})
    assert run["E_load"][-1] == pytest.approx(100 * 60 * (len(run) - 1))  # FMPy starts it at 0
    assert (np.diff(run["T_in"]) > 0).all()


def test_the_plot_parts_the_loops_heats_from_the_stores():
    figure = simulate(DAY, STORE, engine="python", **MODEL, **OPTIONS).plot()
    curves = {axes.get_ylabel(): {line.get_label() for line in axes.lines} for axes in figure.axes}
    assert curves["heat into the loop, W"] == {"Q_load", "Q_source", "Q_capacity"}
    assert curves["heat into the store, W"] == {"Q_fluid", "Q_fluid_2", "Q_heater", "Q_air"}
    assert curves["°C"] > {"T_in", "T_return", "T_out_2", "T_heater", "T_probe"}
