"""Fits to probes, and to the temperatures of optional components."""

import numpy as np
import pandas as pd
import pytest

from pcm_tes import (
    MeasuredRun,
    PcmError,
    Store,
    fit,
    read_profile,
    read_store,
    simulate,
    with_settings,
    write_store,
)
from pcm_tes.cli import main

RUN = {"model": "moving-boundary", "engine": "python"}
GUESS = Store(
    dr_pcm=0.006, htc_fluid=800, sensors={"probe": {"along": 0.5, "depth": 0.5, "lag": 20}}
)
TIME = np.arange(0, 1201, 20.0)


def logged(store, inputs, columns, **options):
    result = simulate({"time": TIME, **inputs}, store, **RUN, **options).to_pandas()
    return result[["time", *inputs, *columns]]


def probe_log(**truth):
    inlet = {"T_in": np.where(TIME < 700, 258.0, 285.0)}
    return logged(with_settings(GUESS, truth), inlet, ["T_probe"])


def test_a_probe_alone_gives_its_offset_a_conductivity_and_the_start():
    truth = {"probe_offset": 0.8, "k_solid": 1.7}
    found = fit(GUESS, probe_log(**truth, T_start=283.0), list(truth), **RUN)
    assert {name: x.value for name, x in found.estimates.items()} == pytest.approx(truth, rel=0.03)
    assert found.runs[0].T_start == pytest.approx(283.0, abs=0.02)
    assert found.store.sensors[0].offset == found.estimates["probe_offset"].value
    assert list(found.runs[0].rms) == ["T_probe"]


def test_the_command_fits_a_probes_lag_and_depth_from_a_loggers_titles(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    log = probe_log(probe_lag=35, probe_depth=0.4)
    log["TC 4 [degC]"] = (log.pop("T_probe") - 273.15).mask(log.index == 9)
    log.to_csv("log.csv", index=False)
    write_store("guess.toml", GUESS)
    flags = (
        "--free probe_lag,probe_depth --output fitted.toml --model moving-boundary --engine python"
    )
    named = ["--columns", "T_probe=TC 4", "--bound", "probe_lag=1 s:2 min"]
    assert main(["fit", "guess.toml", "log.csv", *flags.split(), *named]) == 0
    (sensor,) = read_store("fitted.toml").store.sensors
    assert (sensor.lag, sensor.depth) == pytest.approx((35, 0.4), rel=0.02)
    assert "T_probe RMS, K" in capsys.readouterr().out


def test_a_heated_wall_is_a_measurement():
    store = Store(dr_pcm=0.006, m_flow=0, T_start=268, SOC_start=1)
    truth = with_settings(store, {"k_liquid": 0.4, "T_start": 263})
    log = logged(truth, {"Q_heater": 80.0}, ["T_heater"], heater="wall")
    found = fit(store, log, "k_liquid", heater="wall", **RUN)
    assert found.store.k_liquid == pytest.approx(0.4, rel=0.01)


@pytest.mark.parametrize("title", ["T_probe [degC]", "t probe (°C)", "T_probe_degC", "TPROBE / °C"])
def test_a_probes_column_is_read_only_if_it_is_asked_for(tmp_path, title):
    path = tmp_path / "log.csv"
    path.write_text(f"time,m_flow,{title},T_probe_2\n0,0,20,1\n60,1,,1\n", encoding="utf-8")
    assert list(read_profile(path, measured=True).columns) == ["m_flow"]
    column = read_profile(path, measured=["T_probe"]).columns["T_probe"]
    np.testing.assert_equal(column, [293.15, np.nan])


def test_a_profile_that_was_read_without_its_probe_gets_a_warning(tmp_path):
    logged(GUESS, {"T_in": 258.0}, ["T_out", "T_probe"]).to_csv(tmp_path / "log.csv", index=False)
    with pytest.warns(match=r"Read it with measured=\['T_probe'\]"):
        fit(GUESS, read_profile(tmp_path / "log.csv", measured=True), "length", **RUN)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"free": "prob_offset"}, "the nearest is 'probe_offset'"),
        ({"store": with_settings(GUESS, {"probe_lag": 0}), "free": "probe_lag"}, "first guess"),
        ({"targets": "T_top"}, "must be among T_out, SOC, T_probe"),
        ({"measured": {"time": [0, 1], "m_flow": 1}}, "It needs SOC, T_probe, or T_out"),
        ({"measured": {"time": [0, 1], "m_flow": 1, "T_probe": 20}}, "Is that in °C"),
    ],
)
def test_bad_input_names_its_cause(changes, cause):
    log = pd.DataFrame({"time": [0, 60, 120], "m_flow": 0.1, "T_probe": 290.0})
    with pytest.raises(PcmError, match=cause):
        fit(**{"store": GUESS, "measured": log, "free": "length"} | changes, **RUN)


@pytest.mark.filterwarnings("ignore:The store is too coarse")
@pytest.mark.parametrize("valve", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_in_a_loop_the_inlet_is_a_measurement(tmp_path, valve):
    guess = Store(dr_pcm=0.006, htc_fluid=800, m_flow=0.02, T_start=283, T_load=290)
    inputs = {"Q_capacity": np.where(TIME < 700, -300.0, 0), "Q_load": 60.0}
    inputs |= {"T_set": 280.0} if valve else {}
    truth = {"length": 1.6, "V_loop": 1e-3}
    log = logged(with_settings(guess, truth), inputs, ["T_in", "T_return"], loop=True, valve=valve)
    log.to_csv(tmp_path / "log.csv", index=False)
    guess = with_settings(guess, {"V_loop": 2e-3})
    run = MeasuredRun(tmp_path / "log.csv", T_start=283)
    found = fit(guess, run, list(truth), loop=True, valve=valve, **RUN)
    assert {name: x.value for name, x in found.estimates.items()} == pytest.approx(truth, rel=0.01)
    assert list(found.runs[0].rms) == ["T_in", "T_return"]
    assert (found.file.loop, found.file.valve, found.file.circuits) == (True, valve or None, None)


@pytest.mark.filterwarnings("ignore:The store is too coarse", "ignore:The moving-boundary")
def test_a_second_outlet_is_a_measurement_while_its_fluid_flows():
    guess = Store(shape="plates", n_channels=1, dr_pcm=0.002, htc_fluid=800, htc_fluid_2=500)
    inputs = {"T_in": 280.0, "T_in_2": 300.0, "m_flow_2": np.where(TIME < 200, 0, 0.05)}
    options = {"circuits": 2, "segments": 2}
    log = logged(with_settings(guess, {"htc_fluid_2": 150}), inputs, ["T_out_2"], **options)
    log.loc[log["m_flow_2"] == 0, "T_out_2"] = 295.0  # the pipe
    run, mass = MeasuredRun(log, SOC_start=0), 4 * 0.5 * 0.002 * guess.rho_liquid
    found = fit(guess, run, "htc_fluid_2", pcm_mass=mass, **options, **RUN)
    assert (found.store.htc_fluid_2, found.store.dr_pcm) == pytest.approx((150, 0.002), rel=0.01)
    assert found.file.circuits == 2
