"""A rating at a constant load, against formulas and against plain simulations."""

import json
from dataclasses import replace
from math import expm1, pi
from pathlib import Path

import numpy as np
import pytest

from cases import CONDUCTION_ALONE
from pcm_tes import PcmError, Store, new, rate, read_store, simulate, with_settings
from pcm_tes.cli import main

pytestmark = pytest.mark.filterwarnings("ignore:The store is too coarse")
QUICK = {"model": "moving-boundary", "segments": 1}
COLD = Store(T_empty=283.15, T_full=266.15, htc_fluid=1e4)
HOT = replace(COLD, T_empty=263.15, T_full=285.15)
KINDS = pytest.mark.parametrize(("store", "until"), [(COLD, 278.15), (HOT, 268.15)])


@pytest.fixture(autouse=True)
def few_points_on_the_curve(monkeypatch):
    monkeypatch.setattr("pcm_tes.studies.rating.load._HALVINGS", 2)
    monkeypatch.setattr("pcm_tes.studies.rating.load._POINTS", 1)


@KINDS
def test_a_small_load_gets_the_enthalpy_up_to_the_limit(store, until):
    at_load = rate(store, load=0.05, until=until, **QUICK).at_load
    enthalpy = rate(replace(store, T_empty=until), **QUICK).capacity
    assert at_load.energy == pytest.approx(enthalpy, rel=1e-3)
    assert at_load.duration * 0.05 == pytest.approx(at_load.energy, rel=1e-5)


@KINDS
def test_a_simulation_with_that_load_reaches_the_limit_then(store, until):
    sign, load = np.sign(until - store.T_full), 20.0 if store is COLD else 60.0
    at_load = rate(store, load=load, until=until, **QUICK).at_load
    full = replace(store, T_start=store.T_full, SOC_start=float(sign > 0), htc_air=0)
    time = np.linspace(0, at_load.duration, 2000)
    looped = simulate(
        {"time": time, "Q_load": sign * load}, replace(full, V_loop=1e-7), loop=True, **QUICK
    )
    assert looped["T_out"][-1] == pytest.approx(until, abs=0.02)
    assert looped["T_in"][-1] == pytest.approx(at_load.T_return, abs=0.02)
    assert 0.1 < looped["SOC"][-1] < 0.9  # the conduction ends it, and not the capacity


def test_the_curve_falls_and_passes_through_the_users_load(monkeypatch):
    monkeypatch.undo()
    at_load = rate(COLD, load="0.1 kW", until="5 degC", **QUICK).at_load
    assert (np.diff(at_load.loads) > 0).all()
    assert (np.diff(at_load.energies) <= 0).all()
    assert np.interp(100, at_load.loads, at_load.energies) == at_load.energy
    assert at_load.energies[0] > 655e3 > 6 * at_load.energies[-1]  # the latent heat


def test_a_limit_far_from_the_melting_point_is_no_runaway():
    at_load = rate(COLD, load=20, until="70 degC", **QUICK).at_load
    assert at_load.T_return == pytest.approx(343.15 + 20 / 340, abs=0.05)


def test_the_stores_own_loop_volume_does_not_count():
    plain = rate(COLD, load=100, **QUICK).at_load
    looped = rate(replace(COLD, V_loop=1.0), load=100, loop=True, **QUICK)
    assert looped.at_load.energy == plain.energy
    assert "without its loop" in str(looped)


def test_the_stores_t_load_ends_it_where_the_load_would_be_cut():
    at_load = rate(replace(COLD, T_load=277.15), load=34, until=280.15, **QUICK).at_load
    same = rate(COLD, load=34, until=277.15 - 34 / 340, **QUICK).at_load
    assert (at_load.energy, at_load.T_return) == pytest.approx((same.energy, 277.15), rel=1e-4)
    assert "T_load" in at_load.note


@pytest.mark.parametrize(
    ("changes", "highest", "cause"),
    [
        ({"htc_fluid": 500}, 340 * expm1(500 * 2 * pi * 0.006 / 340) * 17, "film"),
        ({"T_load": 267.15}, 340, "T_load"),
        ({"m_flow": 0.001}, 340, "100 K"),
    ],
)
def test_a_load_that_cannot_be_met_at_the_start_is_called_so(changes, highest, cause):
    store = replace(COLD, **changes)
    assert rate(store, load=0.98 * highest, **QUICK).at_load.duration > 0
    rating = rate(store, load=1.02 * highest, **QUICK)
    assert (rating.at_load.duration, rating.at_load.energy) == (0, 0)
    assert "cannot be met, even at the start" in str(rating)
    assert cause in rating.at_load.note
    assert rating.at_load.energies[0] > 0


@pytest.mark.parametrize(
    ("store", "asked", "cause"),
    [
        (COLD, {"until": 280}, "needs a load"),
        (COLD, {"load": "-1 kW"}, "must be positive"),
        (COLD, {"load": "1 kWh"}, "does not convert to W"),
        (COLD, {"load": 50, "until": 7}, "Is that in °C"),
        (COLD, {"load": 50, "until": "-9 degC"}, "cold store it must lie above T_full"),
        (HOT, {"load": 50, "until": "12 degC"}, "heat store it must lie below T_full"),
    ],
)
def test_bad_input_names_its_cause(store, asked, cause):
    with pytest.raises(PcmError, match=cause):
        rate(store, **asked)


def test_the_command_adds_to_the_text_the_file_and_the_plot(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    plain = ["rate", "--model", "moving-boundary", "--output"]
    assert main([*plain, "plain.json"]) == 0
    asked = ["--load", "0.02 tons", "--until", "45 degF", "--plot", "r.svg"]
    assert main([*plain, "load.json", *asked]) == 0
    before, after = (json.loads(Path(name).read_text()) for name in ("plain.json", "load.json"))
    at_load = after.pop("at_load")
    assert after == before
    assert (at_load["load"], at_load["until"]) == pytest.approx((70.337, 280.372), abs=1e-3)
    assert f"lasts {at_load['duration'] / 60:.4g} min" in capsys.readouterr().out
    assert "constant load, kW" in Path("r.svg").read_text()


@pytest.mark.slow
def test_a_real_store_with_curves_ends_when_a_simulation_does(tmp_path):
    path, _ = new(tmp_path / "s.toml", "finned-tubes", "ATS 58", capacity="10 kWh")
    rating = rate(path, load="3 kW", until="50 degC")
    full = {"T_start": rating.T_full, "SOC_start": 0, "V_loop": 1e-5, "htc_air": 0}
    store = with_settings(read_store(path), full)
    run = simulate({"time [h]": [0, 3.5], "Q_load": -3000}, store, loop=True, step=5)
    passed = run["time"][np.argmax(run["T_out"] < 323.15)]
    assert rating.at_load.duration == pytest.approx(passed, rel=3e-3)


@CONDUCTION_ALONE
def test_the_curve_ends_before_the_fluid_would_freeze():
    store = Store(
        fluid="water",
        T_sat=293.15,
        T_empty=283.15,
        T_full=303.15,
        m_flow=0.002,
        htc_fluid=1e4,
        T_start=303.15,
    )
    at_load = rate(store, load=1, **QUICK).at_load
    assert 9 < at_load.loads[-1] / (0.002 * store.cp_fluid) <= 10  # K, from 10 degC
