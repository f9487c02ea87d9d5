"""A periodic run against the profile written out many times, and against exact solutions."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pcm_tes
from cases import ROOT
from pcm_tes import PcmError, PcmWarning, Store, simulate
from pcm_tes.cli import main
from pcm_tes.studies import periodic

CYCLE = {"time": [0, 300, 600], "T_in": [263.0, 283.0, 283.0]}
SMALL = {"model": "moving-boundary", "engine": "python"}


def repeated(profile, passes):
    time = np.array(profile["time"], float)
    rows = {name: np.tile(values, passes) for name, values in profile.items()}
    return rows | {"time": (time + time[-1] * np.arange(passes)[:, None]).ravel()}


@pytest.mark.parametrize("model", ["multi-front", "moving-boundary", "fixed-grid"])
def test_it_is_the_last_of_very_many_passes(model):
    store = Store(V_outlet=2e-4) if model == "moving-boundary" else Store()
    result = simulate(CYCLE, store, model, periodic=True, states=True)
    long = simulate(repeated(CYCLE, 300), store, model, states=True)
    assert result["SOC"] == pytest.approx(long["SOC"][-3:], abs=3e-4)
    assert result["E_fluid"] == pytest.approx(long["E_fluid"][-3:] - long["E_fluid"][-3], abs=30)
    assert (result["E_fluid"][0], result["E_air"][0]) == (0, 0)
    for name in (name for name in result if name.startswith("T_") and name != "T_in"):
        assert result[name][-1] == pytest.approx(result[name][0], abs=0.03), name


@pytest.mark.slow
@settings(max_examples=5)
@given(cold=st.floats(255, 270), share=st.floats(0.2, 0.8), period=st.integers(600, 9000))
def test_any_cycle_balances_and_would_stay_where_it_settled(cold, share, period):
    profile = {"time": [0, share * period, period], "T_in": [cold, 285, 285]}
    store = Store(SOC_start=1, T_start=260)
    result = simulate(profile, store, "fixed-grid", periodic=True)
    long = simulate(repeated(profile, 200), store, "fixed-grid")
    assert result["SOC"] == pytest.approx(long["SOC"][-3:], abs=1e-3)
    summary = result.summary()
    assert summary.heat_in + summary.heat_from_air == pytest.approx(summary.heat_out, rel=2e-3)


@pytest.mark.slow
def test_a_large_volume_that_drifts_a_little_reaches_its_exact_cycle():
    """SOC stays 0, and a pass moves the volume by only 5 % of the way that is left."""
    store, period, swing = Store(V_inlet=0.02, T_start=301, R_insulation=1e12), 10.0, 5.0
    profile = {"time": [0, period / 2, period], "T_in": [300 + swing, 300, 300]}
    result = simulate(profile, store, "moving-boundary", periodic=True, states=True)
    decay = np.exp(-period / 2 * store.m_flow / (store.V_inlet * store.rho_fluid))
    lowest, highest = 300 + swing * np.array([decay, 1]) / (1 + decay)
    volume = store.T_sat + result["h_inlet_volume"] / store.cp_fluid
    assert volume == pytest.approx([lowest, highest, lowest], abs=2e-3)


def test_a_drift_that_looks_settled_is_an_error_that_says_how_large_it_is(monkeypatch):
    """Each pulse melts a millionth of the PCM, and nothing cools it."""
    monkeypatch.setattr(periodic, "_MOST_PASSES", 60)
    store = Store(SOC_start=0.5, T_start=273.15, m_flow=0, R_insulation=1e12)
    profile = {"time": [0, 1, 600], "Q_heater": [0.5, 0, 0]}
    with pytest.raises(PcmError, match=r"not settle: pass 60 .* \+0.0005 kJ and the SOC by -.*e-0"):
        simulate(profile, store, heater="wall", periodic=True, **SMALL)


def test_a_power_that_nothing_balances_is_named():
    profile = {"time": [0, 3000], "Q_heater": 1000, "m_flow": 0}
    with pytest.raises(PcmError, match=r"\+3e\+03 kJ.*outside 150 to 1500 K"):
        simulate(profile, heater="wall", periodic=True, **SMALL)


def test_a_load_that_heats_a_loop_without_bound_is_named():
    profile = {"time": [0, 600], "Q_load": 100, "Q_capacity": -50}
    with pytest.raises(PcmError, match=r"kJ.*without bound.*Give T_load"):
        simulate(profile, None, "moving-boundary", loop=True, periodic=True)


def test_a_pass_that_ends_as_it_began_but_may_creep_gets_a_warning(monkeypatch):
    monkeypatch.setattr(periodic, "_MOST_PASSES", 20)
    store = Store(SOC_start=0.5, T_start=273.15, m_flow=0, R_insulation=1e12)
    profile = {"time": [0, 600, 1200], "Q_heater": [-5, 5.0005, 0]}
    with pytest.warns(PcmWarning, match=r"all but settles: pass 20 .* \+0.0003 kJ"):
        simulate(profile, store, heater="wall", periodic=True, **SMALL)


def test_time_counts_from_zero_and_a_saved_state_is_a_first_guess():
    late = CYCLE | {"time": [900, 1200, 1500]}
    first = simulate(late, None, "moving-boundary", periodic=True)
    again = simulate(late, resume=first.state, periodic=True)
    assert first["time"].tolist() == again["time"].tolist() == [0, 300, 600]
    assert again["SOC"] == pytest.approx(first["SOC"], abs=2e-4)
    passes = [int(each.notes[-1].split()[3]) for each in (first, again)]
    assert passes[1] < passes[0]


def test_a_day_that_lacks_its_last_hour_gets_a_warning():
    with pytest.warns(PcmWarning, match="repeats every 23 h.* 24 h"):
        simulate({"time [h]": range(24), "T_in": 280}, None, "moving-boundary", periodic=True)


def test_size_and_sweep_give_no_credit_for_the_first_charge(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(CYCLE).rename(columns={"time": "time [s]"}).to_csv("cycle.csv", index=False)
    common = [str(ROOT / "resources/stores/paper.toml"), "--input", "cycle.csv", "--periodic"]
    common += ["--model", "moving-boundary", "--set", "SOC_start=1", "--set", "T_start=250"]
    sweep = ["--vary", "n_tubes=1,2,3", "--workers", "1", "--output", "table.csv"]
    assert main(["sweep", *common, *sweep]) == 0
    table = pd.read_csv("table.csv")
    assert table["heat_in"].to_numpy() == pytest.approx(table["heat_out"], rel=1e-3)
    need = f"heat_in >= {0.99 * table['heat_in'][2]} J"
    size = ["--vary", "n_tubes=1:4", "--require", need, "--output", "sized.toml"]
    assert main(["size", *common, *size]) == 0
    assert pcm_tes.read_store("sized.toml").store.n_tubes == 3
    assert main(["simulate", "sized.toml", *common[1:], "--output", "result.csv"]) == 0
    assert pd.read_csv("result.csv")["E_fluid"][1] == pytest.approx(-table["heat_out"][2], rel=0.02)
