"""Short scripts, as a user writes them against the public names."""

from dataclasses import replace
from pathlib import Path

import control
import numpy as np
import pandas as pd
import pytest

import pcm_tes
from cases import ROOT, SLOW_AND_STRICT

pytestmark = SLOW_AND_STRICT

PARAFFIN = ROOT / "resources/stores/paraffin.toml"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_edit_a_store():
    store = pcm_tes.Store(material="RT5HC", fluid="water", length="2 m", htc_from_flow=True)
    pcm_tes.write_store("tank.toml", store)
    longer = replace(pcm_tes.read_store("tank.toml").store, length="5 m")
    warmer = pcm_tes.with_settings(longer, {"T_sat": "8 degC"})
    assert (warmer.length, warmer.T_sat) == pytest.approx((5, 281.15))


def test_rate_a_store():
    rating = pcm_tes.rate(PARAFFIN)
    assert "capacity" in str(rating)
    assert rating.capacity > 0 and rating.discharging.power[49] > 0
    rating.save("rating.json")
    rating.plot("rating.png")
    assert Path("rating.json").exists() and Path("rating.png").exists()


def test_simulate_resume_and_build():
    store = replace(pcm_tes.read_store(PARAFFIN).store, n_tubes=40)
    profile = pd.DataFrame({"time [h]": [0, 3, 6], "T_in [degC]": [55, 25, 25]})
    result = pcm_tes.simulate(profile, store, "fixed-grid", segments=2, step=60)
    assert result.to_pandas()["charge"].max() > 0 and result.summary().heat_in > 0
    result.plot("result.png")
    later = pcm_tes.simulate(profile, store, resume=result.state, save_state="state.json")
    assert later["SOC"][0] == pytest.approx(result["SOC"][-1])

    blueprint = pcm_tes.Blueprint(pcm_tes.Structure("multi-front", segments=2), store, name="Tank")
    assert pcm_tes.build_fmu(blueprint, "dist", native=True).name == "TankMultiFrontNative.fmu"


def test_ice_runs_out_under_a_load():
    tank = {"length": "200 m", "dr_pcm": "15 mm", "dr_outer": "0.1 mm", "htc_from_flow": True}
    store = pcm_tes.Store(material="water", **tank, m_flow=0.2, T_start="1 degC", T_load="14 degC")
    profile = {
        "time [h]": [0, 4, 6, 8],
        "Q_load [kW]": [0, 5, 5, 0],
        "Q_capacity [kW]": -2,
        "T_source [degC]": [-6, 6, 6, 6],
    }
    result = pcm_tes.simulate(profile, store, loop=True)
    assert result["SOC"][1] > result["SOC"][-1] and result["E_unmet"][-1] > 0


def test_a_heater_melts_wax_with_the_pump_off():
    store = pcm_tes.Store(
        shape="finned-tubes", material="RT54HC", fluid="water", n_tubes=4, htc_from_flow=True
    )
    profile = {
        "time [h]": [0, 1, 2],
        "Q_heater [kW]": [0.4, 0, 0],
        "m_flow": [0, 0.01, 0.01],
        "T_in [degC]": 20,
    }
    result = pcm_tes.simulate(profile, store, heater="wall")
    assert result["SOC"][1] < result["SOC"][0]
    assert result["E_heater"][-1] == pytest.approx(400 * 3600)


def test_correct_resample_and_save_a_fleet():
    store = pcm_tes.Store(
        material="water", length="20 m", htc_from_flow=True, natural_convection=True
    )
    fleet = pcm_tes.Stepper(store, count=200, parameters={"dr_pcm": np.linspace(0.01, 0.02, 200)})
    fleet.step(600, T_in=263.15, m_flow=0.1)
    state = fleet.state
    fleet.state = state.replace(h_fluid=state["h_fluid"] + 100)
    fleet.state = state.take(np.arange(200) // 2)
    assert (fleet.state["h_fluid"][5] == state["h_fluid"][2]).all()
    state.save("fleet.npz")
    fleet.state = "fleet.npz"
    assert (fleet.state["h_fluid"] == state["h_fluid"]).all()


def test_hand_a_linear_model_to_python_control():
    run = pcm_tes.simulate({"time": [0, 1800], "T_in": [255.15, 255.15]}, states=True)
    linear = pcm_tes.linearize(pcm_tes.dynamics(), run.to_pandas().iloc[-1])
    system = control.ss(*linear.matrices, inputs=linear.inputs, outputs=linear.outputs)
    assert system.nstates == 21
