"""The heater: against exact solutions and a converged case, and in every form of the product."""

import struct
from dataclasses import replace

import fmpy
import numpy as np
import pandas as pd
import pytest
from fmpy.validation import validate_fmu
from hypothesis import given, settings
from hypothesis import strategies as st

import pcm_tes
from cases import CONDUCTION_ALONE, SLOW_AND_STRICT, latent_capacity, small_structure, worst
from hosts import instance
from pcm_tes import MODEL_NAMES, Blueprint, PcmError, PcmWarning, Store, Structure, simulate
from pcm_tes.cli import main
from pcm_tes.physics.shapes import SHAPES
from rig.test_rig import assert_replays, started

ICE = Store(SOC_start=1, T_start=263.15, m_flow=0, length=3)
HEATED = {"segments": 4, "flow": "plug", "heater": "wall"}
PULSES = {
    "time": [0, 600, 1200, 1800],
    "m_flow": [0, 0.05, -0.05, 0],
    "T_in": 268.15,
    "Q_heater": [900, 0, 400, 0],
}


@pytest.mark.filterwarnings("ignore:The store is too coarse")  # one mixed segment is the case
@pytest.mark.parametrize("wall", ["wall", "outer"])
@pytest.mark.parametrize("power", [300, -300])
@CONDUCTION_ALONE
@SLOW_AND_STRICT
def test_in_a_steady_state_the_fluid_takes_the_power_through_the_walls_resistance(wall, power):
    store = Store(T_sat=160, T_in=330, T_start=330, m_flow=0.01, length=10, htc_fluid=500)
    profile = {"time": [0, 4e5], "Q_heater": power}
    end = simulate(profile, store, segments=1, heater=wall).to_pandas().iloc[-1]
    assert end["T_out"] == pytest.approx(330 + power / (0.01 * store.cp_fluid), abs=1e-3)
    radii = np.cumsum([store.r_bore, store.dr_inner, store.dr_pcm, store.dr_outer / 2])
    conductivities = [store.k_inner, store.k_liquid, store.k_outer]
    if wall == "wall":
        radii, conductivities = [radii[0], radii[0] + store.dr_inner / 2], conductivities[:1]
    per_length = 1 / (store.r_bore * 500) + np.sum(np.diff(np.log(radii)) / conductivities)
    rise = power * per_length / (2 * np.pi * store.length)
    assert end["T_heater"] - end["T_out"] == pytest.approx(rise, rel=1e-3)


@SLOW_AND_STRICT
def test_the_outlet_of_plug_flow_may_pass_every_inlet_temperature():
    store = Store(T_in=300, T_start=300, m_flow=0.01)
    result = simulate({"time": [0, 1e5], "Q_heater": 340}, store, **HEATED)
    assert result["T_out"][-1] == pytest.approx(310, abs=1e-3)


@pytest.mark.filterwarnings("ignore::pcm_tes.PcmWarning")
@pytest.mark.parametrize("model", MODEL_NAMES)
@pytest.mark.parametrize(
    "shape", [pytest.param(s, marks=[pytest.mark.slow] * (s != "tubes")) for s in SHAPES]
)
@settings(max_examples=4)
@given(powers=st.lists(st.floats(-1, 1), min_size=4, max_size=4), flow=st.floats(-0.1, 0.1))
def test_energy_is_kept_at_any_step_in_python_and_in_c(model, shape, powers, flow):
    store = Store(shape=shape, SOC_start=0.5, V_inlet=1e-4, m_flow=flow, T_in=275, T_set=274)
    capacity, time = latent_capacity(store), np.arange(4) * 30.0
    profile = {"time": time, "Q_heater": np.array(powers) * capacity / 1e4}
    wall = "outer" if SHAPES[shape].has_outer_wall else "wall"
    choices = {"heater": wall, **small_structure(shape, model, 3)}
    python, c, fine = (
        simulate(profile, store, model, engine=engine, step=step, **choices)
        for engine, step in (("python", 30), ("compiled", 30), ("compiled", 0.5))
    )
    for result in (python, c, fine):
        heats = result["E_fluid"] + result["E_air"] + result["E_heater"]
        assert worst(result["E_stored"] - result["E_stored"][0], heats) < 1e-9 * capacity
        assert abs(result["E_heater"][-1] - 30 * profile["Q_heater"][:-1].sum()) < 1e-12 * capacity
    assert worst(python["T_heater"], c["T_heater"]) < 1e-6
    assert worst(c["SOC"], fine["SOC"][::60]) < 0.002


@pytest.mark.parametrize(
    ("native", "interface"),
    [(False, "CoSimulation"), (True, "CoSimulation"), (True, "ModelExchange")],
)
@SLOW_AND_STRICT
def test_an_fmu_gives_what_simulate_does(built, tmp_path, native, interface):
    path = built("multi-front", native, ICE, **HEATED)
    assert validate_fmu(str(path)) == []
    pcm_tes.write_profile(tmp_path / "in.csv", PULSES, ICE, **HEATED)
    inputs = fmpy.util.read_csv(tmp_path / "in.csv")
    hosted = fmpy.simulate_fmu(
        str(path), fmi_type=interface, input=inputs, stop_time=1800, output_interval=60
    )
    hosted = pd.DataFrame(hosted).groupby("time").last()
    own = simulate(PULSES, ICE, step=60, **HEATED).to_pandas().set_index("time")
    assert own["SOC"].min() < 0.9
    for name, tolerance in (("SOC", 1e-3), ("T_heater", 0.2), ("E_heater", 10)):
        assert worst(hosted[name][own.index], own[name]) < tolerance, name


@SLOW_AND_STRICT
def test_an_fmu_rolls_back_and_refuses_a_power_that_is_no_number(built):
    with instance(built("multi-front", True, ICE, **HEATED)) as fmu:
        fmu.initialize().step(10, Q_heater=500)
        saved = fmu.fmu.getFMUstate()
        fmu.step(10)
        fmu.fmu.setFMUstate(saved)
        assert fmu["E_heater"] == pytest.approx(5000)
        with pytest.raises(Exception, match="fmi2DoStep"):
            fmu.step(10, Q_heater=np.nan)
        assert "Q_heater = nan is outside its range" in fmu.log[-1]


def test_a_run_resumes_from_its_file(tmp_path):
    first, rest = (
        {k: x if k == "T_in" else x[part] for k, x in PULSES.items()}
        for part in (slice(3), slice(2, 4))
    )
    simulate(first, ICE, save_state=tmp_path / "state.json", **HEATED)
    resumed, whole = (
        simulate(rest, ICE, resume=tmp_path / "state.json"),
        simulate(PULSES, ICE, **HEATED),
    )
    assert [resumed[name][-1] for name in whole] == [whole[name][-1] for name in whole]


def test_the_control_functions_have_it():
    model = pcm_tes.dynamics(ICE, "fixed-grid", cells=3, segments=2, heater="wall")
    x, u, q = model.point({"Q_heater": 200})
    assert float(model.step(x, u, q, 5.0)[-1]) == pytest.approx(1000)
    linear = pcm_tes.linearize(model)
    gain = (linear.C @ linear.B)[linear.outputs.index("E_stored"), linear.inputs.index("Q_heater")]
    assert gain == pytest.approx(1)
    assert "T_heater" in linear.outputs


def test_the_command_reads_its_power_with_a_unit_and_ramps_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "day.csv").write_text("time [min],Q_heater [kW]\n0,0\n10,0.5\n")
    files = ["--input", "day.csv", "--output", "out.csv", "--plot", "out.png"]
    assert main(["simulate", *files, "--heater", "wall", "--interpolate"]) == 0
    printed = capsys.readouterr().out
    assert "energy from heater    150 kJ" in printed
    assert "T_heater              -" in printed
    assert pd.read_csv("out.csv")["E_heater"].tolist() == pytest.approx([0, 150e3])


def test_a_store_file_keeps_it(tmp_path):
    file = pcm_tes.StoreFile(replace(ICE, Q_heater="0.2 kW"), heater="outer")
    pcm_tes.write_store(tmp_path / "store.toml", file)
    result = simulate({"time": [0, 10], "m_flow": 0}, tmp_path / "store.toml")
    assert (result.structure.heater, result["E_heater"][-1]) == ("outer", pytest.approx(2000))


def test_a_power_without_a_heater_is_not_dropped_in_silence():
    needs_it = 'Q_heater is ignored: it needs heater = "wall" or "outer"'
    with pytest.warns(PcmWarning, match=f"The profile's {needs_it}"):
        assert "E_heater" not in simulate({"time": [0, 10], "Q_heater": 100})
    with pytest.warns(PcmWarning, match=f"The store's {needs_it}"):
        simulate({"time": [0, 10], "m_flow": 0}, Store(Q_heater=100))


@pytest.mark.parametrize("engine", ["python", "compiled"])
@pytest.mark.parametrize("power", [-2e3, 2e4])
def test_a_temperature_that_runs_away_gets_a_warning(engine, power):
    with pytest.warns(PcmWarning, match="outside 150 to 1500 K") as heard:
        simulate({"time": [0, 3600, 7200], "Q_heater": power}, ICE, engine=engine, **HEATED)
    assert len(heard) == 1


def test_a_bad_cell_in_its_column_is_the_only_complaint(tmp_path):
    (tmp_path / "day.csv").write_text("time [h],m_flow,Q_heater [kWh]\n0,0,1\n1,0,1\n")
    with pytest.raises(PcmError, match="'kWh' is not a unit of Q_heater"):
        simulate(tmp_path / "day.csv", ICE, **HEATED)


def test_a_fit_does_not_take_a_heated_outlet_for_the_start():
    time = np.arange(0, 3000, 30.0)
    profile = {"time": time, "Q_heater": 2000.0 * (time < 1500), "m_flow": 0.05 * (time >= 1500)}
    profile["T_in"] = 275.0
    measured = {**profile, "T_out": simulate(profile, replace(ICE, length=3.3), **HEATED)["T_out"]}
    with pytest.warns(PcmWarning, match="starts at the store's SOC_start = 1"):
        found = pcm_tes.fit(ICE, measured, "length", **HEATED)
    assert found.store.length == pytest.approx(3.3, rel=1e-3)


def test_what_cannot_work_is_named():
    with pytest.raises(PcmError, match='must be "wall", "outer" or false'):
        Structure(heater=True)
    with pytest.raises(PcmError, match="needs an outer wall, which the shape plates"):
        Blueprint(Structure(heater="outer"), Store(shape="plates"))
    with pytest.warns(PcmWarning, match="cannot start a front at the outer wall"):
        simulate({"time": [0, 10], "Q_heater": 1}, ICE, "moving-boundary", heater="outer")


@SLOW_AND_STRICT
def test_the_rig_serves_it_and_its_watchdog_turns_it_off(built, tmp_path):
    fmu, log = built("multi-front", True, ICE, **HEATED), tmp_path / "log.csv"
    with started(fmu, "--speed", 100, "--step", 1, "--log", log) as rig:
        assert rig.write(210, 1234.5) == struct.pack(">BHH", 16, 210, 2)
        rig.wait_for_steps(3)
        for function in (3, 4):
            assert rig.read(210, "f", function) == (1234.5,)
            energy, temperature = rig.read(244, "ff", function)
            assert energy >= 1234.5 and temperature > 263.15
        assert rig.write(244, 0.0)[0] == 16 + 128  # an output cannot be written
        rig.stop()
    pcm_tes.write_store(tmp_path / "store.toml", pcm_tes.StoreFile(ICE, **HEATED))
    assert_replays(log, "multi-front", str(tmp_path / "store.toml"))
    with started(fmu, "--set", "Q_heater=2 kW", "--watchdog", 0.01) as rig:
        rig.wait_for_steps(2)
        assert rig.read(210, "f") == (0.0,)
