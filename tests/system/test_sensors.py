"""Probes in the PCM, against exact solutions and through every interface."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lsim
from scipy.special import erf, erfc

from cases import CONDUCTION_ALONE, phases, rms, small_structure, worst
from exact import DEPTH, FLOOD, diffusivity, held_at_the_wall, neumann_front
from hosts import EACH_KIND, instance, through_fmpy
from pcm_tes import MODEL_NAMES, PcmError, Store, dynamics, linearize, simulate, with_settings
from pcm_tes.physics.shapes import SHAPES
from pcm_tes.system.sensors import _decay

SLOW = pytest.mark.slow
pytestmark = pytest.mark.filterwarnings(
    "ignore:m_flow reaches",
    "ignore:The store is too coarse",
    "ignore:.*T_air varies, but",
    "ignore:htc_fluid is not given",
)

PLACE = {"along": 0.3, "depth": 0.4}
PAIR = {"bare": PLACE, "sheathed": PLACE | {"lag": 40.0, "offset": 0.5}}
STORE = Store(length=20, dr_pcm=0.004, R_insulation=1, sensors=PAIR)
PROFILE = phases((400, 255.15, 0.02, 291.15), (100, 280, 0, 300), (300, 291.15, -0.02, 300))
READINGS = ["T_bare", "T_sheathed"]


def probes_at(key, places, **others):
    return {f"p{k}": PLACE | others | {key: place} for k, place in enumerate(places)}


def readings(result, store):
    return np.array([result[f"T_{sensor.name}"] for sensor in store.sensors])


def settled(store, model, **counts):
    result = simulate(
        {"time": [0, 1e6], "T_in": store.T_in}, store, model, engine="python", **counts
    )
    return readings(result, store)[:, -1]


@pytest.mark.parametrize(
    ("model", "cells", "kelvin"), [("multi-front", 24, 0.1), ("fixed-grid", 100, 0.25)]
)
def test_probes_on_both_sides_of_a_front_read_neumanns_solution(model, cells, kelvin):
    depths, time = np.array([0, 0.03, 0.16, 0.25, 0.4]), np.array([70, 90, 110.0])
    sensors = probes_at("depth", depths)
    store = held_at_the_wall("plates", T_in=253.15, T_start=283.15, k_liquid=0.7, sensors=sensors)
    counts = {"cells": cells, "segments": 1}
    result = simulate(
        {"time": [0, *time], "m_flow": FLOOD}, store, model, engine="python", **counts
    )
    x, front = DEPTH * depths[:, None], neumann_front(store, time)
    solid, liquid = (2 * np.sqrt(diffusivity(store, p) * time) for p in ("solid", "liquid"))
    frozen = 253.15 + 20 * erf(x / solid) / erf(front / solid)
    molten = 283.15 - 10 * erfc(x / liquid) / erfc(front / liquid)
    assert worst(readings(result, store)[:, 1:], np.where(x < front, frozen, molten)) < kelvin


@pytest.mark.parametrize("model", MODEL_NAMES)
def test_depth_counts_mass_in_the_steady_profile_between_two_walls(model):
    depths = np.array([0, 0.2, 0.7, 1])
    held = {"htc_fluid": 1e9, "k_inner": 1e6, "k_outer": 1e6, "htc_air": 1e9, "R_insulation": 0}
    store = Store(T_in=330, T_air=290, m_flow=100, **held, sensors=probes_at("depth", depths))
    inner = store.r_bore + store.dr_inner
    outer = inner + store.dr_pcm
    radii = np.sqrt(inner**2 + depths * (outer**2 - inner**2))
    exact = 330 - 40 * np.log(radii / inner) / np.log(outer / inner)
    assert worst(settled(store, model, **small_structure("tubes", model, 1)), exact) < 0.01


@CONDUCTION_ALONE
def test_a_probe_at_a_spheres_centre_follows_the_series_solution():
    sensors = probes_at("depth", [1 - 0.5**3, 1])
    store = held_at_the_wall("spheres", T_in=300, T_start=280, sensors=sensors)
    time = np.array([0, 0.1, 0.2]) * DEPTH**2 / diffusivity(store, "liquid")
    result = simulate(
        {"time": time, "m_flow": FLOOD}, store, "fixed-grid", engine="python", segments=1
    )
    n, radius = np.arange(1, 20)[:, None, None], np.array([[0.5], [0]])
    terms = (-1) ** n * np.sinc(n * radius) * np.exp(-((n * np.pi) ** 2) * np.array([0.1, 0.2]))
    assert worst(readings(result, store)[:, 1:], 300 + 40 * terms.sum(axis=0)) < 0.05


def test_between_fins_depth_is_the_radius():
    depths = np.array([0.25, 0.5, 0.75])
    held = {"htc_fluid": 1e9, "k_inner": 1e6, "k_outer": 1e6, "htc_air": 1e9, "R_insulation": 0}
    sensors = probes_at("depth", depths)
    store = Store(shape="finned-tubes", T_in=330, T_air=290, m_flow=100, **held, sensors=sensors)
    inner = store.r_bore + store.dr_inner
    exact = 330 - 40 * np.log1p(depths * store.dr_pcm / inner) / np.log1p(store.dr_pcm / inner)
    assert worst(settled(store, "moving-boundary", rings=8, segments=1), exact) < 0.3


@pytest.mark.parametrize("m_flow", [0.01, -0.01])
def test_along_counts_from_the_forward_inlet_whichever_way_the_fluid_flows(m_flow):
    """The fluid loses heat to the air, so it cools exponentially, and the PCM follows it."""
    places = np.array([0.1, 0.37, 0.8])
    sensors = probes_at("along", places) | {"late": {"along": 0.37, "depth": 1, "lag": 60}}
    store = Store(shape="plates", UA_air=34, T_in=330, T_air=290, m_flow=m_flow, sensors=sensors)
    store = replace(store, htc_from_flow=True)
    passed = np.append(places, 0.37) if m_flow > 0 else 1 - np.append(places, 0.37)
    assert worst(settled(store, "moving-boundary", segments=20), 290 + 40 * np.exp(-passed)) < 0.05


@given(st.floats(-12, 12))
def test_the_lags_weights_are_exact_for_any_ratio_of_substep_to_lag(exponent):
    z = 10**exponent
    assert _decay(z) == pytest.approx((np.exp(-z), -np.expm1(-z) / z), abs=1e-5)
    assert _decay(0.0) == (1, 1)


@pytest.mark.parametrize("lag", [0.01, 40, 5000])
def test_a_lag_is_of_first_order_however_long_the_steps(lag):
    store = with_settings(STORE, {"sheathed_lag": lag})
    fine, coarse = (
        simulate(PROFILE, store, "moving-boundary", segments=3, step=step, engine="python")
        for step in (0.5, 100)
    )
    _, exact, _ = lsim(([1], [lag, 1]), fine["T_bare"] - store.T_start, fine["time"])
    exact += store.T_start + 0.5
    assert worst(fine["T_sheathed"], exact) < 0.05
    assert worst(coarse["T_sheathed"], exact[::200]) < 0.1


@pytest.mark.parametrize(
    ("shape", "model"),
    [
        pytest.param(shape, model, marks=[SLOW] * (shape != "cylinders"))
        for shape in SHAPES
        for model in MODEL_NAMES
    ],
)
def test_sensors_change_nothing_else_and_stay_within_what_drives_the_store(shape, model):
    thin = {"r_capsule": 0.006, "n_capsules": 50} if shape in ("spheres", "cylinders") else {}
    thin = {"n_channels": 1, "dr_pcm": 0.003} if shape == "plates" else thin
    store = Store(shape=shape, **thin or {"dr_pcm": 0.003}, sensors=PAIR)
    sensed, plain = (
        simulate(PROFILE, each, model, step=20, engine="python", **small_structure(shape, model, 3))
        for each in (store, replace(store, sensors=()))
    )
    assert list(sensed) == [*plain, *READINGS]
    assert sensed.substeps == plain.substeps
    assert all(np.array_equal(sensed[name], plain[name]) for name in plain)
    assert 255 < sensed["T_bare"].min() < 274
    assert sensed["T_bare"].max() < 291.2


def test_a_probe_sees_a_pcm_supercool_and_recover():
    store = Store(T_nucleation=268.15, dr_pcm=0.002, htc_fluid=50, sensors={"probe": PLACE})
    result = simulate({"time": [0, 2000], "T_in": 266}, store, cells=3, step=10, engine="python")
    seeded = np.argmax(result["SOC"] > 0)
    assert result["T_probe"][seeded - 1] < 269
    assert result["T_probe"][seeded] == pytest.approx(273.15, abs=0.3)


def test_a_run_that_is_short_of_substeps_still_moves_the_lag():
    store, profile = replace(STORE, max_substeps=1), {"time": [0, 2000, 4000], "T_in": 285}
    with pytest.warns(match="max_substeps"):
        result = simulate(profile, store, "moving-boundary", engine="python")
    assert result["T_sheathed"][-1] - 0.5 == pytest.approx(result["T_bare"][-1], abs=0.1)
    assert result["T_bare"][-1] < 287


def test_a_resumed_run_keeps_the_lag_and_may_change_the_offset(tmp_path):
    def run(time, store=STORE, **options):
        return simulate(
            {"time": time, "T_in": 260}, store, "moving-boundary", engine="python", **options
        )

    whole, state = run([0, 30, 60]), tmp_path / "state.json"
    run([0, 30], save_state=state)
    rest = run([30, 60], with_settings(STORE, {"sheathed_offset": 1.5}), resume=state)
    assert rest["T_sheathed"] == pytest.approx(whole["T_sheathed"][1:] + 1, abs=1e-9)
    with pytest.raises(PcmError, match="with a lag are sheathed there, and none here"):
        run([30, 60], with_settings(STORE, {"sheathed_lag": 0}), resume=state)
    assert {*READINGS} < {line.get_label() for line in whole.plot().axes[1].lines}


def test_the_control_functions_have_the_probes():
    model, counts = "moving-boundary", {"segments": 3}
    profile = phases((200, 255.15, -0.02, 291.15), (0.5, 255.15, -0.02, 291.15))
    run = simulate(profile, STORE, model, states=True, engine="python", **counts).to_pandas()
    functions = dynamics(STORE, model, **counts)
    point, later = (functions.point(run.iloc[k]) for k in (1, 2))
    assert functions.states[-1] == "sheathed_tip"
    assert float(functions.step(*point, 0.5)[0][-1]) == pytest.approx(later.x[-1], abs=1e-4)
    linear = linearize(functions, run.iloc[1])
    assert linear.y0[-2:] == pytest.approx(run.iloc[1][READINGS].tolist())
    assert linear.A[-1, -1] == pytest.approx(-1 / 40)
    assert linear.A[-1, :-1] == pytest.approx(linear.C[-2, :-1] / 40)
    assert not linear.A[:-1, -1].any()


@pytest.fixture(params=[pytest.param(m, marks=[SLOW] * (k > 0)) for k, m in enumerate(MODEL_NAMES)])
def model(request):
    return request.param


@EACH_KIND
def test_an_fmu_gives_the_apis_readings(built, model, native):
    counts = small_structure("tubes", model)
    fmu = built(model, native, STORE, **counts)
    expected = simulate(PROFILE, STORE, model, step=10, engine="python", **counts)
    assert validate_fmu(str(fmu)) == []
    stepped = through_fmpy(fmu, PROFILE, {})
    assert worst(readings(stepped, STORE), readings(expected, STORE)) < 1e-6
    if native:
        exchanged = through_fmpy(fmu, PROFILE, {}, "ModelExchange")
        at_rows = np.interp(stepped["time"], exchanged["time"], exchanged["T_sheathed"])
        assert worst(at_rows, stepped["T_sheathed"]) < 0.1


@EACH_KIND
def test_an_fmus_offset_is_tunable_and_its_lag_rolls_back(built, native):
    model = MODEL_NAMES[0]
    with instance(built(model, native, STORE, **small_structure("tubes", model))) as made:
        names = ("T_bare", "T_sheathed", "bare_offset", "sheathed_offset")
        assert [made.variables[name].valueReference for name in names] == [50, 51, 303, 307]
        assert "bare_lag" not in made.variables
        with pytest.raises(FMICallException):
            made.initialize(bare_depth=1.5)
        assert "bare_depth = 1.5 is outside" in made.log[-1]
        made.fmu.reset()
        made.initialize().step(20)
        before, state = made["T_sheathed"], made.fmu.serializeFMUstate(made.fmu.getFMUstate())
        made.set(sheathed_offset=-0.5)
        assert made["T_sheathed"] == pytest.approx(before - 1)
        made.step(20)
        made.fmu.setFMUstate(made.fmu.deSerializeFMUstate(state))
        assert made["T_sheathed"] == before
        with pytest.raises(FMICallException):
            made.set(sheathed_lag=5)
        assert "sheathed_lag" in made.log[-1]


@pytest.mark.parametrize("engine", ["python", pytest.param("compiled", marks=SLOW)])
@pytest.mark.parametrize("option", [{"loop": True}, {"circuits": 2}])
def test_a_lag_follows_the_same_place_with_a_loop_or_a_second_circuit(option, engine):
    own = {"Q_capacity": -2000} if "loop" in option else {"T_in": 258, "m_flow_2": 0.01}
    profile = {"time": [0, 150, 300], "m_flow": [0.02, -0.02, -0.02], **own}
    counts = small_structure("tubes", "fixed-grid")
    store = replace(STORE, htc_fluid=STORE.htc_fluid / 2)  # given, so it counts for both circuits
    result = simulate(profile, store, "fixed-grid", step=1, engine=engine, **counts, **option)
    _, exact, _ = lsim(([1], [40, 1]), result["T_bare"] - STORE.T_start, result["time"])
    assert np.ptp(exact) > 3
    assert worst(result["T_sheathed"], exact + STORE.T_start + 0.5) < 0.02


@SLOW
def test_the_probe_between_two_circuits_is_within_a_percent_of_the_span():
    case = Path(__file__).parents[1] / "reference/circuits/two_plates"
    table = pd.read_csv(f"{case}.csv")
    assert rms(simulate(table, f"{case}.toml")["T_probe"], table["T_probe"]) < 0.01 * 40
