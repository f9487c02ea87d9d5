"""The summary's figures of a loop, a heater and sensors, in reports, requirements and sweeps."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest

from cases import CONDUCTION_ALONE
from pcm_tes import PcmError, PcmWarning, Store, Summary, simulate, size, sweep, write_store
from pcm_tes.cli import main
from pcm_tes.files.store.file import StoreFile

pytestmark = pytest.mark.filterwarnings("ignore:The store is too coarse")
KWH = 3.6e6
HEATED = {"model": "moving-boundary", "heater": "wall"}
LOOP = {"model": "moving-boundary", "loop": True}
NIGHT = {"time [h]": [0, 1, 2, 3], "Q_heater": [100, -50, 200, 0], "price": [0.1, 0.5, -0.3, 9]}
# The chiller never reaches its set point, so it runs at its capacity.
CHILLED = {
    "time [h]": [0, 1, 2, 3],
    "Q_load": [0, 60, 40, 0],
    "Q_capacity": [-200, 0, -90, -9000],
    "T_source": 200,
    "COP": [2.5, 3, 4.5, 1],
    "price": [0.1, 0.5, 0.3, 9],
}
ICE = Store(SOC_start=0.3, T_start=273.15, T_load=285, m_flow=0.02)


def without(profile, *names):
    return {name: column for name, column in profile.items() if name not in names}


def test_a_heater_uses_electricity_only_while_it_heats():
    summary = simulate(NIGHT, **HEATED).summary()
    assert summary.heat_from_heater == pytest.approx(0.25 * KWH)
    assert (summary.electricity, summary.peak_electric_power) == pytest.approx((0.3 * KWH, 200))
    assert summary.cost == pytest.approx(0.1 * 0.1 - 0.2 * 0.3)
    assert simulate(without(NIGHT, "price"), **HEATED).summary().cost is None


@pytest.mark.parametrize("engine", ["compiled", "python"])
@pytest.mark.parametrize("step", [None, 700])
def test_a_source_at_its_capacity_costs_what_arithmetic_says(engine, step):
    summary = simulate(CHILLED, ICE, engine=engine, step=step, **LOOP).summary()
    assert (summary.heat_from_source, summary.heat_from_load) == pytest.approx((-1044e3, 360e3))
    assert (summary.electricity, summary.peak_electric_power) == pytest.approx((0.1 * KWH, 80))
    assert summary.cost == pytest.approx(0.08 * 0.1 + 0.02 * 0.3)
    assert (summary.unmet_heat, summary.unmet_time) == (0, 0)


def test_a_ramped_price_and_cop_are_integrated_between_two_rows():
    profile = {"time [h]": [0, 1], "Q_capacity": -100, "COP": [2, 5], "price": [0.2, 0.5]}
    summary = simulate(profile, ICE, interpolate=True, **LOOP).summary()
    assert summary.electricity == pytest.approx(0.1 * KWH * np.log(5 / 2) / 3, rel=1e-3)
    assert (summary.cost, summary.peak_electric_power) == pytest.approx((0.01, 50))


def test_a_run_that_resumes_within_its_profile_pays_the_prices_of_its_own_hours():
    clock = pd.date_range("2025-01-01", periods=4, freq="h")
    whole = pd.DataFrame(without(NIGHT, "time [h]") | {"time": clock})
    first = simulate(whole[:2], **HEATED)
    assert simulate(whole, resume=first.state).summary().cost == pytest.approx(-0.2 * 0.3)


@pytest.mark.parametrize("step", [None, 1000])
def test_the_unmet_load_agrees_with_a_table_of_every_second(step):
    """The ice runs out, the chiller then catches up, and at last the pump stops."""
    profile = {"time": [0, 5000, 8000, 8500], "Q_load": [200, 150, 60, 0]}
    profile |= {"Q_capacity": [0, -170, 0, 0], "m_flow": [0.02, 0.02, 0, 0]}
    fine = simulate(profile, ICE, step=1, **LOOP)
    margin = fine["m_flow"] * ICE.cp_fluid * np.maximum(ICE.T_load - fine["T_out"], 0)
    cut = np.maximum(fine["Q_load"] - margin, 0)[:-1]
    summary = simulate(profile, ICE, step=step, **LOOP).summary()
    assert 1000 < np.count_nonzero(cut) < 8000
    assert summary.unmet_time == pytest.approx(np.count_nonzero(cut), rel=0.01)
    assert summary.unmet_heat == pytest.approx(cut.sum(), rel=0.01)


def test_missing_and_idle_columns_are_explained():
    assert simulate(without(CHILLED, "COP", "price"), ICE, **LOOP).summary().electricity is None
    with pytest.warns(PcmWarning, match="no COP, so the source counts with a COP of 1"):
        summary = simulate(without(CHILLED, "COP"), ICE, **LOOP).summary()
    assert summary.electricity == pytest.approx(0.29 * KWH)
    with pytest.warns(PcmWarning) as caught:
        plain = simulate(
            {"time [h]": [0, 1], "T_in": 260, "COP": 3, "price": 1}, None, "moving-boundary"
        )
    texts = [str(each.message) for each in caught]
    assert "COP is ignored: it needs loop = true" in texts[0]
    assert "price is ignored: it needs loop = true" in texts[1] and "heater" in texts[1]
    assert (plain.summary().cost, plain.summary().unmet_heat) == (None, 0)
    with pytest.raises(PcmError, match=r"COP.*not above 0"):
        simulate(CHILLED | {"COP": 0}, ICE, **LOOP)


def test_a_summary_is_still_a_tuple_of_seven_and_keeps_its_other_figures():
    summary = simulate(NIGHT, **HEATED).summary()
    assert len(summary) == len(summary._asdict()) == 7
    assert summary == Summary(*summary) == Summary(**summary._asdict())
    for same in (pickle.loads(pickle.dumps(summary)), copy.deepcopy(summary), summary._replace()):
        assert same.to_dict() == summary.to_dict()
    assert "cost=" in repr(summary)
    as_released = b"cpcm_tes.studies.result\nSummary\n(I1\nI2\nI3\nI4\nI5\nNNt\x81."
    old = pickle.loads(as_released)
    assert (old, old.unmet_heat, old.cost) == ((1, 2, 3, 4, 5, None, None), 0, None)


def test_extremes_are_found_between_the_rows():
    store = Store(
        SOC_start=1, T_start=260, m_flow=0, sensors={"probe": {"along": 0.5, "depth": 0.9}}
    )
    profile = {"time": [0, 600, 3000], "Q_heater": [400, -100, 0]}
    summary, fine = (
        simulate(profile, store, **HEATED).summary(),
        simulate(profile, store, step=1, **HEATED),
    )
    for name in ("T_heater", "T_probe"):
        extremes = [getattr(summary, f"{word}_{name}") for word in ("lowest", "highest")]
        assert extremes == pytest.approx([fine[name].min(), fine[name].max()], abs=0.3)
    assert summary.highest_T_out is None  # nothing flowed


def test_the_second_circuit_has_its_own_heats_and_its_outlet_counts_while_it_flows():
    """The first circuit freezes the store for an hour, and then the second thaws it."""
    profile = {"time [h]": [0, 1, 40], "T_in": 260, "m_flow": [0.1, 0, 0]}
    profile |= {"T_in_2": 291.15, "m_flow_2": [0, 0.1, 0.1]}
    store = Store(shape="plates", htc_fluid=500, T_start=291.15)
    options = {"model": "fixed-grid", "cells": 4, "segments": 1, "circuits": 2, "engine": "python"}
    summary = simulate(profile, store, **options).summary()
    assert summary.heat_in_2 == pytest.approx(summary.heat_out, rel=0.01)
    assert summary.heat_out_2 + summary.heat_in < 1e-3 * summary.heat_out
    need, within = "T_out_2 >= 280 until 0.9 h", (store.dr_pcm, store.dr_pcm)
    with pytest.raises(PcmError, match="applies at no time"):
        size(profile, store, vary="dr_pcm", within=within, require=need, **options)


def test_a_sweep_adds_its_columns_after_the_released_ones(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_store("ice.toml", StoreFile(ICE))
    pd.DataFrame(CHILLED).to_csv("day.csv", index=False)
    common = ["ice.toml", "--input", "day.csv", "--loop", "--model", "moving-boundary"]
    assert (
        main(["sweep", *common, "--vary", "n_tubes=0,1", "--workers", "1", "--output", "t.csv"])
        == 0
    )
    table = pd.read_csv("t.csv")
    assert [*table][:11] == ["n_tubes", *Summary._fields, "error", "unmet_heat", "unmet_time"]
    assert table["cost"].tolist() == pytest.approx([np.nan, 0.014], nan_ok=True)
    assert main(["simulate", *common, "--output", "result.csv"]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "electricity 360 kJ (0.1 kWh) peak electric power 0.08 kW cost 0.014" in printed
    assert "energy from source -1044 kJ" in printed and "unmet heat 0 kJ" in printed


def test_an_interrupted_sweep_keeps_the_added_columns(tmp_path, monkeypatch):
    options = {"vary": {"n_tubes": [1, 2]}, "workers": 1, "output": tmp_path / "t.csv", **HEATED}
    with monkeypatch.context() as patch:
        patch.setattr("pcm_tes.studies.sweep.journal.Journal.remove", lambda _: None)
        first = sweep(NIGHT, **options)
    monkeypatch.setattr("pcm_tes.studies.sweep.workers.run_variant", None)
    pd.testing.assert_frame_equal(sweep(NIGHT, **options), first)
    assert first["highest_T_heater"].is_monotonic_decreasing


DAY = {"time [h]": [0, 6, 8], "Q_load": [0, 1000, 0], "Q_capacity": -400, "T_source": 263}
TUBES = {"vary": "n_tubes", "within": (1, 30), "settings": {"m_flow": 0.1, "V_loop": 1e-4}, **LOOP}


def test_size_finds_the_store_that_the_energy_balance_calls_for():
    """It must hold (1000 - 400) W for two hours: that is 1.2 kWh."""
    sizing = size(DAY, ICE, require="unmet_heat <= 0", periodic=True, **TUBES)
    assert np.ptp(sizing.result["E_stored"]) == pytest.approx(1.2 * KWH, rel=0.03)
    assert sizing.store.loop
    assert sizing.below.checks[0].worst > 0


def test_size_says_when_the_source_is_too_weak():
    weak, why = DAY | {"Q_capacity": -200}, "asks for 2 kWh of cooling, .* at most 1.6 kWh"
    with pytest.raises(PcmError, match=f"No n_tubes from 1 to 30 will do.*{why}"):
        size(weak, ICE, require="unmet_time <= 0", periodic=True, **TUBES)
    with pytest.warns(PcmWarning, match=f"{why}.*first charge.*periodic=True"):
        size(weak, ICE, require="unmet_time <= 0", **TUBES)


def test_a_load_without_a_loop_is_refused():
    with pytest.raises(PcmError, match="would be judged without that load"):
        size(DAY, ICE, vary="n_tubes", require="T_out <= 280")


@CONDUCTION_ALONE
def test_a_loops_fluid_is_checked_against_the_set_point_of_its_source():
    store = Store(fluid="water", T_load=285, htc_fluid=1000)
    options = {"segments": 1, **LOOP}
    simulate(DAY | {"T_source": 278}, store, **options)
    with pytest.warns(PcmWarning, match="falls to -10.2 °C, but water freezes"):
        simulate(DAY, store, **options)


def test_a_requirement_that_any_store_meets_gets_a_warning():
    with pytest.warns(PcmWarning, match="Any store meets .*T_load"):
        size(NIGHT, require="unmet_heat <= 0", vary="n_tubes", within=(1, 2), **HEATED)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("cost <= 5", "cost needs a loop or a heater, and a column price"),
        ("electricity <= 5 kWh", "electricity needs a loop"),
        ("highest_T_heater <= 50 degC", "highest_T_heater needs heater = "),
        ("heat_from_source <= 1 kWh", "heat_from_source needs loop = true"),
        ("unmet_time <= 1 h from 2 h", "is of the whole run, so it takes no 'from'"),
    ],
)
def test_a_figure_that_the_run_lacks_names_what_it_needs(text, cause):
    with pytest.raises(PcmError, match=cause):
        size({"time [h]": [0, 1], "T_in": 260}, vary="length", require=text)
