"""A run that stops and goes on is the run that never stopped."""

import json
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cases import CONDUCTION_ALONE, ROOT, imbalance, phases, random_case, reference, worst
from pcm_tes import MODEL_NAMES, PcmError, PcmWarning, Store, read_store, simulate
from pcm_tes.cli import main

pytestmark = pytest.mark.filterwarnings("ignore:The store is too coarse")
STORES = ROOT / "tests/reference/stores"
QUICK = {"model": "moving-boundary"}
LOG = pd.DataFrame(
    {
        "time": pd.date_range("2024-03-31 01:00", periods=13, freq="10min", tz="Europe/Berlin"),
        "T_in": np.resize([255.0, 260.0, 280.0], 13),
        "T_air": 300.0,
    }
)
LEAKY = Store(R_insulation=2.0)


def in_two(table, cut, path, store=None, **options):
    """The whole run from row `cut` on, and the same from a state saved at row `cut`."""
    whole = simulate(table, store, **options)
    simulate(table[: cut + 1], store, save_state=path, **options)
    rest = simulate(table[cut:], store, resume=path, **options)
    return whole.to_pandas()[cut:], rest


@pytest.mark.parametrize("model", MODEL_NAMES)
def test_a_resumed_run_is_the_whole_one(model, tmp_path):
    whole, rest = in_two(reference("partial"), 333, tmp_path / "s.json", model=model, states=True)
    assert all(np.array_equal(whole[name], rest[name]) for name in whole)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["hysteresis", "long_tubes", "finned_tubes"])
def test_hysteresis_and_other_shapes_go_on_through_the_command(case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = pd.read_csv(STORES / f"{case}.csv")
    cuts = [0, *(np.array([0.23, 0.51, 0.8, 1.0]) * (len(table) - 1)).astype(int)]
    whole = simulate(table, STORES / f"{case}.toml")
    for first, last in pairwise(cuts):
        table[first : last + 1].to_csv("part.csv", index=False)
        line = "--input part.csv --output out.csv --save-state s.json"
        line += " --resume s.json" if first else ""
        assert main(["simulate", str(STORES / f"{case}.toml"), *line.split()]) == 0
        assert worst(pd.read_csv("out.csv")["SOC"], whole["SOC"][first : last + 1]) < 0.002
    assert ((whole["SOC"][cuts] > 0.05) & (whole["SOC"][cuts] < 0.95)).any()


@CONDUCTION_ALONE
def test_the_memory_of_a_curve_and_mixed_ends_and_a_reversed_flow_are_kept(tmp_path):
    store = replace(read_store(STORES / "hysteresis.toml").store, V_inlet=0.01, n_capsules=30)
    table = pd.DataFrame(phases((700, 341, -0.06, 293), (100, 329, 0, 293), (900, 329, 0.06, 293)))
    options = {"cells": 3, "segments": 2, "engine": "python", "states": True}
    whole, rest = in_two(table, 1, tmp_path / "s.json", store, **options)
    assert 0.05 < rest["SOC"][0] < 0.95
    assert all(np.array_equal(whole[name], rest[name]) for name in whole)


@pytest.mark.filterwarnings("ignore::pcm_tes.PcmWarning")
@settings(max_examples=10)
@given(st.integers(0, 10**6), st.integers(1, 6), st.booleans(), st.booleans())
def test_any_cut_of_any_profile_gives_the_same_end(seed, cut, shares_a_row, interpolate):
    store, rows = random_case(seed)
    table, options = pd.DataFrame(rows), {**QUICK, "interpolate": interpolate}
    state = simulate(table[: cut + 1], store, **options).state
    rest = simulate(table[cut + 1 - shares_a_row :], store, resume=state, **options)
    whole = simulate(table, store, **options)
    assert all(rest[name][-1] == whole[name][-1] for name in whole)


def test_one_engine_goes_on_from_the_other(tmp_path):
    table = reference("partial")[:120]
    simulate(table[:61], engine="compiled", save_state=tmp_path / "s.json", **QUICK)
    rest = simulate(table[60:], engine="python", resume=tmp_path / "s.json")
    assert worst(rest["SOC"], simulate(table, **QUICK)["SOC"][60:]) < 1e-9


def test_the_summary_and_the_detail_are_of_the_resumed_part():
    first = simulate(LOG[:7], LEAKY, **QUICK)
    rest, whole = simulate(LOG[6:], LEAKY, resume=first.state), simulate(LOG, LEAKY, **QUICK)
    assert len(rest.detailed["time"]) >= 2000
    assert rest.detailed["SOC"][[0, -1]] == pytest.approx(rest["SOC"][[0, -1]], abs=1e-3)
    for field in ("heat_in", "heat_out", "heat_from_air"):
        parts = (getattr(run.summary(), field) for run in (first, rest))
        assert sum(parts) == pytest.approx(getattr(whole.summary(), field), rel=5e-3)
    assert imbalance({n: np.append(first[n], rest[n]) for n in rest}, LEAKY) < 1e-9


@pytest.mark.parametrize(
    "first_row", [0, 5, 6], ids=["the log has grown", "shared row", "next row"]
)
def test_timestamps_place_the_state_in_the_profile(first_row, tmp_path):
    simulate(LOG[:6], save_state=tmp_path / "s.json", **QUICK)
    rest = simulate(LOG[first_row:], resume=tmp_path / "s.json").to_pandas()
    pd.testing.assert_frame_equal(rest, simulate(LOG, **QUICK).to_pandas()[max(first_row, 5) :])


def test_a_state_between_two_stamps_gets_a_row():
    early = LOG[:2].assign(time=LOG["time"][0] + pd.to_timedelta([0, 200], "s"), T_in=255.0)
    rest = simulate(LOG, resume=simulate(early, **QUICK).state)
    assert (rest["time"][:2].tolist(), rest["T_in"][0]) == ([200, 600], 255)
    assert rest["SOC"][-1] == pytest.approx(simulate(LOG, **QUICK)["SOC"][-1], abs=1e-3)


def test_a_day_may_be_repeated_with_its_own_count_of_time():
    day = [(800, 255.15, 0.1, 291.15), (200, 280.0, 0.1, 291.15)]
    second = simulate(phases(*day), resume=simulate(phases(*day), **QUICK).state)
    assert second["time"].tolist() == [0, 800, 1000]
    assert second["SOC"].tolist() == simulate(phases(*day, *day), **QUICK)["SOC"][2:].tolist()


@pytest.mark.parametrize(
    ("time", "words"), [([0, 2000], "run from its first row"), ([9000, 9010], "well after")]
)
def test_a_doubtful_join_gets_a_warning(time, words):
    state = simulate({"time": [0, 1000], "T_in": 260}, **QUICK).state
    with pytest.warns(PcmWarning, match=words):
        simulate({"time": time, "T_in": 260}, resume=state)


@pytest.mark.parametrize(
    ("log", "words"),
    [(LOG[:3], "ends before"), (LOG.assign(time=LOG["time"].dt.tz_localize(None))[7:], "zone")],
)
def test_stamps_that_cannot_follow_are_refused(log, words):
    with pytest.raises(PcmError, match=words):
        simulate(log, resume=simulate(LOG[:6], **QUICK).state)


def test_auto_keeps_the_saved_segments_though_the_flows_differ():
    store, options = Store(length=5), {"segments": "auto", "engine": "python", **QUICK}
    slow, fast = ({"time": [0, 5], "m_flow": flow} for flow in (0.005, 0.1))
    first = simulate(slow, store, **options)
    assert first.structure != simulate(fast, store, **options).structure
    assert simulate(fast, store, resume=first.state, **options).structure == first.structure


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"store": Store(length=2)}, "another store: length is 1.0 there, and 2.0 here"),
        ({"store": Store(shape="plates")}, "another store: shape is tubes there"),
        ({"store": Store(freezing_curve=((270, 0), (273, 1)))}, "freezing_curve differs"),
        ({"model": "fixed-grid"}, "saved with moving-boundary, but this run asks for fixed-grid"),
        ({"segments": 2}, "asks for moving-boundary, 2 segments"),
        ({"resume": 3}, "must be a path"),
    ],
)
def test_another_store_or_structure_is_refused(change, words):
    state = simulate(LOG[:2], **QUICK).state
    with pytest.raises(PcmError, match=words):
        simulate(LOG[1:], **{"resume": state, **change})


def test_the_start_values_may_differ():
    first = simulate(LOG[:2], **QUICK)
    rest = simulate(LOG[1:], Store(SOC_start=1, T_start=260, m_flow=0.2), resume=first.state)
    assert rest["SOC"][0] == first["SOC"][-1]


def test_a_file_of_version_1_stays_readable_in_any_order_and_encoding(tmp_path):
    content = json.loads((ROOT / "tests/released/state-1.json").read_text())
    del content["store"]["dispersion"]  # as if a later release had added it
    content["structure"]["segments"] = 1.0
    (tmp_path / "s.json").write_text(json.dumps(content, sort_keys=True), encoding="utf-16")
    whole, rest = simulate(LOG, **QUICK), simulate(LOG, resume=tmp_path / "s.json")
    assert worst(rest["SOC"], whole["SOC"][5:]) < 1e-4


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"version": 1', '"version": 2', "needs a later pcm-tes"),
        ("pcm-tes state", "rating", "not a state"),
        ('"ledger": {', '"ledger": ', "damaged: line"),
        ('"h_fluid"', '"h_fluids"', "segment 1 has 'h_fluids'"),
        ('"E_air": ', '"E_air": NaN, "E_air": ', "'E_air' is given twice"),
        ('"time": 3000.0', '"time": NaN', "time is missing, or is not a finite number"),
        ('"time": 3000.0', '"time": "3000"', "not a finite number"),
        ('"machine_mode": ', '"machine_mode": 7', "whole number from 0 to 4"),
        ('"next_substep": ', '"next_substep": -', "must be positive"),
        ('"segments": 1', '"segments": 2', "must be a list of 2"),
        ('"clock": "2024', '"clock": "x', "must be like"),
        ('"length": 1.0', '"length": -1', "outside its range"),
    ],
)
def test_a_damaged_file_is_refused_by_name(old, new, words, tmp_path):
    text = (ROOT / "tests/released/state-1.json").read_text()
    (tmp_path / "s.json").write_text(text.replace(old, new))
    with pytest.raises(PcmError, match=rf"s\.json: .*{words}"):
        simulate(LOG, resume=tmp_path / "s.json")


def test_the_command_keeps_the_state_when_it_fails(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text("time,T_in\n2024-01-01 00:00,260\n2024-01-01 00:10,260\n")
    Path("b.csv").write_text("time,T_in\n2024-01-01 00:10,260\n2024-01-01 00:30,260\n")
    line = "simulate --model moving-boundary --save-state s.json --input "
    assert main(f"{line} a.csv".split()) == 0
    saved, line = Path("s.json").read_bytes(), f"{line} b.csv --resume s.json"
    for fault in ("--set length=2", "--output s.json", "--output a.csv/out.csv"):
        assert (main(f"{line} {fault}".split()), Path("s.json").read_bytes()) == (1, saved)
    assert main(f"{line} --output out.csv".split()) == 0
    assert "1200 s (20 min) from 2024-01-01 00:10:00" in capsys.readouterr().out
    assert json.loads(Path("s.json").read_text())["clock"] == "2024-01-01T00:30:00"


@pytest.mark.filterwarnings("ignore::pcm_tes.PcmWarning")
def test_a_set_point_does_not_ramp_up_from_unset_across_a_gap():
    first = simulate({"time": [0, 60], "T_in": 260})
    later = {"time": [120, 180], "T_in": 260, "T_set": 262}
    ramped, held = (
        simulate(later, resume=first.state, valve=True, interpolate=ramps)
        for ramps in (True, False)
    )
    assert ramped["SOC"] == pytest.approx(held["SOC"], abs=1e-9)
