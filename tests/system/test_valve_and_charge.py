"""The bypass valve and `charge`, from the API and in both kinds of FMU."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cases import CONDUCTION_ALONE, PARAFFIN, imbalance, phases, random_case, worst
from hosts import EACH_KIND, instance, through_fmpy
from pcm_tes import MODEL_NAMES, Store, simulate
from pcm_tes.cli import main
from pcm_tes.system.valve import valve_opening

pytestmark = pytest.mark.filterwarnings("ignore:The store is too coarse")
WAX = PARAFFIN.T_sat
FULL = {"length": 40, "dr_pcm": 0.004, "R_insulation": 5.0}
STORES = {  # each runs out within the hour
    "cold": Store(**FULL, SOC_start=1, T_start=268.15, T_in=285.15, m_flow=0.065, T_set=279.15),
    "hot": replace(
        PARAFFIN, **FULL, SOC_start=0, T_start=WAX + 12, T_in=WAX - 25, m_flow=0.015, T_set=WAX - 10
    ),
}
PLUG = {"segments": 4, "flow": "plug", "valve": True}
EACH_STORE = pytest.mark.parametrize("store", STORES.values(), ids=STORES)
EACH_STEP = pytest.mark.parametrize("step", [1, 300])
SEEN = ("T_supply", "T_out", "valve", "charge", "E_fluid", "E_air", "E_stored")


def check_the_supply(run, store, step, leak=1e-9):
    """The power is that of the heat really moved, between the rows too."""
    is_throttled = np.asarray(run["valve"] < 1)
    held = is_throttled.sum()
    assert held * step >= 1200 and not is_throttled[held:].any() and held < len(is_throttled)
    assert worst(run["T_supply"][:held], store.T_set) < 0.1
    load = abs(store.m_flow) * store.cp_fluid * (store.T_in - store.T_set)
    assert worst(np.diff(run["E_fluid"][:held]) / step / load, 1) < 0.01
    # It is fully open only once the outlet falls short.
    assert ((run["T_out"][held:] - store.T_set) * load >= 0).all()
    assert worst(run["T_supply"][held:], run["T_out"][held:]) < 1e-9
    assert imbalance(run, store) < leak


@EACH_STORE
@EACH_STEP
@pytest.mark.parametrize("direction", [1, -1])
def test_the_valve_holds_the_supply_while_the_store_can(store, step, direction):
    store = replace(store, m_flow=direction * store.m_flow)
    run = simulate({"time": [0, 3600], "T_in": store.T_in}, store, step=step, **PLUG)
    check_the_supply(run, store, step)


@pytest.mark.slow
@EACH_STORE
@EACH_STEP
@pytest.mark.parametrize("model", ["moving-boundary", "fixed-grid"])
def test_so_it_does_in_the_other_models_and_behind_mixed_ends(store, step, model):
    store = replace(store, V_inlet=0.001, V_outlet=0.002)
    run = simulate({"time": [0, 5400], "T_in": store.T_in}, store, model, step=step, **PLUG)
    check_the_supply(run, store, step)


def start_values(store):
    return {n: x for n, x in vars(store).items() if x != getattr(Store, n) and n != "T_set"}


@pytest.mark.slow
@EACH_STORE
@EACH_STEP
@EACH_KIND
def test_so_it_does_in_an_fmu(built, store, step, native):
    with instance(built("multi-front", native, **PLUG)) as fmu:
        fmu.initialize(**start_values(store), T_set=store.T_set)
        rows = []
        for _ in range(3600 // step + 1):
            rows.append([fmu[name] for name in SEEN])
            fmu.step(step)
    run = dict(zip(SEEN, np.transpose(rows), strict=True))
    check_the_supply(run, store, step)
    own = simulate({"time": [0, 3600], "T_in": store.T_in}, store, step=step, **PLUG)
    assert worst(run["charge"], own["charge"]) < 1e-4


@pytest.mark.slow
@EACH_STORE
def test_so_it_does_under_a_hosts_solver(built, store):
    table = phases((3600, store.T_in, store.m_flow, store.T_air))
    values = {**start_values(store), "T_set": store.T_set}
    run = through_fmpy(built("multi-front", True, **PLUG), table, values, "ModelExchange", 300)
    run = pd.DataFrame(run).drop_duplicates("time").query("time % 300 == 0")
    # Here the host's tolerance decides how well energy is kept.
    check_the_supply({name: run[name].to_numpy() for name in SEEN}, store, 300, leak=1e-5)


def test_a_throttled_store_is_a_plain_one_with_less_flow():
    store = STORES["cold"]
    run = simulate({"time": [0, 3600], "T_in": store.T_in}, store, step=2, **PLUG)
    less = {"time": run["time"], "m_flow": run["valve"] * store.m_flow}
    plain = simulate(less, store, interpolate=True, **{**PLUG, "valve": False})
    assert worst(run["SOC"], plain["SOC"]) < 1e-3
    assert run["dp"] == pytest.approx(plain["dp"])


@pytest.mark.parametrize(
    ("t_in", "t_out", "t_set", "opening"),  # in K above the melting point
    [
        (12, 0, 6, 0.5),
        (-40, 0, -10, 0.75),
        (-40, 10, 5, 0.9),  # a set point beyond the melting point
        (12, 9, 6, 1),  # spent
        (12, 20, 6, 1),
        (-40, -40, 5, 1),
        (-40, -45, 5, 0),
        (4, 0, 6, 0),  # the inlet is cold enough already
        (-5, 10, -10, 0),
        (6, 0, 6, 0),
        (-6, 0, 6, 1),  # charging, with the set point left as it was
        (10, 0, -10, 1),
    ],
)
def test_the_opening_is_the_lever_rule(t_in, t_out, t_set, opening):
    assert valve_opening(t_in, t_out, t_set) == pytest.approx(opening, abs=1e-6)


@pytest.mark.filterwarnings("ignore:The profile's T_air varies")
@given(st.integers(0, 10**6))
@CONDUCTION_ALONE
def test_any_set_points_keep_energy_and_mix_truly(seed):
    store, profile = random_case(seed)
    profile["T_set"] = store.T_sat + np.random.default_rng(seed).uniform(-15, 15, 9)
    run = simulate(profile, replace(store, length=20), step=100, **PLUG)
    assert imbalance(run, replace(store, length=20)) < 1e-9
    assert 0 <= run["valve"].min() <= run["valve"].max() <= 1
    carried = run["m_flow"] * store.cp_fluid * (run["T_in"] - run["T_supply"])
    assert carried == pytest.approx(run["Q_fluid"], abs=1e-8)


def test_the_command_shows_the_supply_and_the_charge(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("s.toml").write_text("length = 40\ndr_pcm = 0.004\nSOC_start = 1\nT_start = 263.15\n")
    Path("p.csv").write_text("time,T_in,m_flow,T_set\n0,285,0.04,279\n600,285,0.04,279\n")
    line = "simulate s.toml --input p.csv --segments 4 --flow plug --output r.csv"
    assert main(line.split()) == 0
    said = capsys.readouterr().out
    assert "within 0.1 K of T_set for 600 of 600 s" in said
    assert "charge (1 is full)    1.000 to 0." in said
    figure = simulate("p.csv", "s.toml", **PLUG).plot()
    drawn = {line.get_label() for axes in figure.axes for line in axes.lines}
    assert {"charge", "valve", "T_supply", "T_set"} < drawn


LIMITS = [  # what is set, and the temperatures of charge 0 and 1; it melts at 273.15 K
    ({}, 283.15, 263.15),
    ({"T_empty": 285.0, "T_full": 266.0}, 285.0, 266.0),
    ({"T_empty": 255.0, "T_full": 290.0}, 255.0, 290.0),
    ({"T_full": 290.0}, 263.15, 290.0),
    ({"T_empty": 255.0}, 255.0, 283.15),
]


@pytest.mark.parametrize("model", MODEL_NAMES)
@pytest.mark.parametrize(("keywords", "empty", "full"), LIMITS)
def test_charge_runs_from_empty_to_full_and_beyond(model, keywords, empty, full):
    store = Store(**keywords, T_start=empty, SOC_start=float(empty < 273.15))
    rows = ((3e5, t, 0.1, 290) for t in (full, full + (full - empty), empty))
    run = simulate(phases(*rows), store, model)
    assert run["charge"][[0, 1, 3]] == pytest.approx([0, 1, 0], abs=1e-6)
    assert run["charge"][2] == pytest.approx(run["E_fluid"][2] / run["E_fluid"][1])
    assert run["charge"][2] > 1.1


@EACH_KIND
@pytest.mark.parametrize(("keywords", "empty", "full"), LIMITS[:3])
def test_a_host_sets_the_scale_of_charge(built, native, keywords, empty, full):
    with instance(built("moving-boundary", native)) as fmu:
        fmu.initialize(**keywords, T_start=empty, SOC_start=float(empty < 273.15))
        at_first = fmu["charge"]
        fmu.step(3e5, T_in=full)
        assert (at_first, fmu["charge"]) == pytest.approx((0, 1), abs=1e-6)
