"""The loop, against exact solutions and against the open store."""

from dataclasses import replace

import numpy as np
import pytest

from cases import small_structure, worst
from pcm_tes import PcmError, PcmWarning, Store, simulate

TANK = Store(length=20, dr_pcm=0.006, dr_outer=1e-3, T_start=280, m_flow=0.05, htc_fluid=900)
ICE = replace(TANK, SOC_start=1, T_start=273.15)
SMALL = small_structure("tubes", "multi-front", 8)
LOOP = {"loop": True, **SMALL}
W = TANK.m_flow * TANK.cp_fluid

pytestmark = pytest.mark.filterwarnings("ignore:The store is too coarse")  # for speed


def test_the_open_store_does_the_same_with_the_loops_inlet():
    day = {"time": [0, 1500, 3000], "Q_load": [0, 700, 0], "Q_capacity": [-900, 0, 0]}
    closed = simulate(day | {"T_source": 265}, TANK, step=1, **LOOP)
    inlet = {"time": closed["time"], "T_in": closed["T_in"]}
    opened = simulate(inlet, TANK, interpolate=True, **SMALL)
    assert closed["SOC"].max() > 0.3
    assert worst(closed["SOC"], opened["SOC"]) < 1e-3
    assert np.median(abs(closed["T_out"] - opened["T_out"])) < 1e-3


def test_a_source_gives_its_capacity_until_it_reaches_its_set_point():
    result = simulate({"time": [0, 1e3, 1e5], "Q_capacity": -900, "T_source": 265}, TANK, **LOOP)
    assert result["Q_source"][:2].tolist() == [-900, -900]
    assert result["E_source"][1] == pytest.approx(-9e5)
    assert result["T_in"][1] == pytest.approx(result["T_return"][1] - 900 / W)
    assert result["T_in"][-1] == pytest.approx(265)
    assert result["T_out"][-1] == pytest.approx(265, abs=1e-3)
    assert result.substeps < 1000  # far longer than the loop's round trip


def test_a_source_never_works_the_other_way():
    result = simulate({"time": [0, 100], "Q_capacity": -900, "T_source": 300}, TANK, **LOOP)
    assert not result["E_source"].any()


def test_a_load_is_cut_at_its_limit_and_the_rest_is_unmet():
    store = replace(ICE, T_load=285)
    result = simulate({"time": [0, 600, 1e5], "Q_load": 500}, store, **LOOP)
    assert result["E_unmet"][1] == 0
    assert result["T_return"][-1] == pytest.approx(285, abs=1e-3)
    held = result["E_stored"][-1] - result["E_stored"][0] + 60 * W * (285 - 273.15)
    assert result["E_unmet"][-1] == pytest.approx(500e5 - held, rel=1e-6)


def test_without_flow_nothing_is_delivered():
    idle = {"time": [0, 100], "m_flow": 0, "Q_load": -50, "Q_capacity": 900, "T_source": 300}
    end = simulate(idle, TANK, **LOOP).to_pandas().iloc[-1]
    assert end[["E_load", "E_source", "Q_source", "E_unmet"]].tolist() == pytest.approx(
        [0, 0, 0, 5e3]
    )
    assert end["T_in"] == end["T_return"] == pytest.approx(280)


@pytest.mark.parametrize("volume", [None, 0.02])
def test_behind_a_valve_the_return_follows_the_load_with_the_volumes_lag(volume):
    store = replace(ICE, T_start=273.15, V_loop=volume, length=200)
    profile = {"time": [0, 3000, 6000], "Q_load": [300, 900, 0], "T_set": 276}
    result = simulate(profile, store, step=30, valve=True, **LOOP)
    later, lag = result["time"] >= 3000, 0.02 * store.rho_fluid / store.m_flow if volume else 60
    exact = 276 + (900 - 600 * np.exp(-(result["time"][later] - 3000) / lag)) / W
    assert worst(result["T_supply"][later], 276) < 1e-6
    assert worst(result["T_return"][later], exact) < 0.02


def test_a_valve_at_part_load_does_not_shorten_the_substeps():
    store = replace(ICE, length=200)
    result = simulate({"time": [0, 2e5], "Q_load": 20, "T_set": 280}, store, valve=True, **LOOP)
    assert result["valve"][-1] < 0.02
    assert result.substeps < 2e5 / 60 / 5


@pytest.mark.parametrize(
    "powers",
    [{"Q_load": 900}, {"Q_load": 900, "Q_capacity": -100, "T_source": 265}, {"Q_capacity": -300}],
)
def test_a_power_that_drives_the_loop_without_bound_is_named(powers):
    with pytest.warns(PcmWarning, match="drives the loop's temperature without bound") as heard:
        simulate({"time": [0, 2e4], **powers}, ICE, **LOOP)
    assert len(heard) == 1


def test_what_cannot_work_is_named():
    with pytest.raises(PcmError, match="has T_in, but in a loop that is a result"):
        simulate({"time": [0, 10], "T_in": 280}, TANK, **LOOP)
    for engine in ("python", "compiled"):
        with pytest.raises(PcmError, match="The loop holds no fluid"):
            simulate({"time": [0, 9], "m_flow": 1}, replace(TANK, m_flow=0), engine=engine, **LOOP)
    with pytest.warns(PcmWarning, match="Q_load is ignored: it needs loop = true"):
        simulate({"time": [0, 10], "T_in": 280, "Q_load": 5})


def test_a_power_with_the_wrong_sign_or_unit_is_named(tmp_path):
    with pytest.warns(PcmWarning, match="both positive, so both heat the fluid"):
        simulate({"time": [0, 60], "Q_load": [500, 0], "Q_capacity": 900}, TANK, **LOOP)
    (tmp_path / "day.csv").write_text("time [s],Q_load\n0,0.5\n60,0\n")
    with pytest.warns(PcmWarning, match=r"Q_load reaches only 0.5 W.*'Q_load \[kW\]'"):
        simulate(tmp_path / "day.csv", TANK, **LOOP)
    with pytest.warns(PcmWarning, match="store's V_loop, T_load are ignored: they need loop"):
        simulate({"time": [0, 60], "T_in": 280}, replace(TANK, V_loop=0.1, T_load=290), **SMALL)


def test_a_source_without_a_set_point_may_not_freeze_the_fluid_in_silence():
    with pytest.warns(PcmWarning, match="without bound"):
        simulate({"time": [0, 60], "Q_capacity": -1000, "m_flow": 5e-4}, TANK, **LOOP)
    with pytest.warns(PcmWarning, match="but water freezes"):
        simulate({"time": [0, 900], "Q_capacity": -2000}, replace(TANK, fluid="water"), **LOOP)


def test_a_resumed_run_keeps_the_flow_that_sizes_its_loop():
    day = {"time": [0, 60], "Q_load": 100, "m_flow": 0.05}
    state = simulate(day, TANK, **LOOP).state
    with pytest.raises(PcmError, match="its m_flow, which sets V_loop"):
        simulate(day, replace(TANK, m_flow=0.5), resume=state)


def test_a_periodic_run_waits_for_a_large_volume():
    day = {"time": [0, 300, 600], "Q_load": [0, 300, 300], "Q_capacity": [-200, 0, 0]}
    result = simulate(day, replace(TANK, V_loop=1.5, T_load=283), periodic=True, **LOOP)
    assert result["E_unmet"][-1] == pytest.approx(300 * 300 - 200 * 300, rel=0.01)


def test_its_own_result_runs_again_as_a_profile():
    first = simulate({"time": [0, 600, 900], "Q_capacity": -500}, TANK, valve=True, **LOOP)
    again = simulate(first.to_pandas(), TANK, valve=True, **LOOP)
    assert not first["T_set"].any() and not first["T_source"].any()
    assert again["T_in"].tolist() == first["T_in"].tolist()
