"""What every model keeps, whatever the store, the inputs and the step."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cases import (
    SLOW_AND_STRICT,
    imbalance,
    latent_capacity,
    operations,
    phases,
    small_structure,
    stores,
    stores_of,
    with_buoyancy,
    worst,
)
from pcm_tes import MODEL_NAMES, PcmWarning, Store, Structure, simulate
from pcm_tes.engine.runners import runner_class
from pcm_tes.physics.shapes import SHAPES, is_used

pytestmark = [
    pytest.mark.parametrize("model", MODEL_NAMES),
    pytest.mark.filterwarnings("ignore::pcm_tes.PcmWarning"),
]
# The paper's tube, that with its options on, and plug flow through each shape, with its melt still
# and with it stirred.
STIRRED = {f"stirred {shape}": shape for shape in SHAPES if is_used("natural_convection", shape)}
EVERY_KIND = pytest.mark.parametrize(
    "kind",
    [
        "plain",
        "options",
        *(
            pytest.param(s, marks=[pytest.mark.slow] * (s not in ("tubes", "spheres")))
            for s in SHAPES
        ),
        *(pytest.param(s, marks=pytest.mark.slow) for s in STIRRED),
    ],
)


def drawn(data, model, kind, durations):
    if shape := STIRRED.get(kind, kind in SHAPES and kind):
        store = data.draw(stores_of(shape))
        store = data.draw(with_buoyancy(store)) if kind in STIRRED else store
        counts = small_structure(shape, model, data.draw(st.integers(2, 7)))
    else:
        store = data.draw(stores(kind == "options"))
        counts = {"segments": data.draw(st.integers(1, 4)) if kind == "options" else 1}
    if kind != "plain" and model == "fixed-grid":
        store = replace(store, melting_range=data.draw(st.floats(0, 8)))
    return data.draw(operations(store, durations)), store, counts


def is_on_a_knife_edge(model, profile, store):
    """The six-state model starts fronts only at the tube. If the air drives the phase change
    while the tube stays at T_sat, microkelvins decide when. See docs/background/models.md."""
    if model != "moving-boundary" or not (store.R_insulation < 1e14 or store.UA_air > 0):
        return False
    holds_the_tube = (np.abs(profile["T_in"] - store.T_sat) < 0.003) & (profile["m_flow"] != 0)
    return holds_the_tube.any() or chatters_at_standstill(profile, store)


def chatters_at_standstill(profile, store):
    """Without a flow, the tube can settle at T_sat by itself. Buoyancy is no excuse for that."""
    conducting = replace(store, natural_convection=False, contact_melting=False)
    result = simulate(profile, conducting, "moving-boundary", step=1)
    switches = (np.diff(result["mode"]) != 0) & (np.abs(result["m_flow"][:-1]) < 1e-9)
    return switches.sum() > 100


@EVERY_KIND
@given(data=st.data())
def test_energy_and_bounds_hold_at_any_step(model, kind, data):
    profile, store, counts = drawn(data, model, kind, st.sampled_from([3600, 7200]))
    hourly, each_second = (simulate(profile, store, model, step=s, **counts) for s in (3600, 1))
    if not is_on_a_knife_edge(model, profile, store):
        assert worst(hourly["SOC"], each_second["SOC"][::3600]) < 0.002
    assert hourly.substeps < 100_000  # no step hangs
    around = [store.T_start, store.T_sat, *profile["T_in"], *profile["T_air"]]
    slack = 0.05 + store.melting_range
    for result in (hourly, each_second):
        assert imbalance(result, store) < 1e-9
        assert 0 <= result["SOC"].min() <= result["SOC"].max() <= 1
        assert min(around) - slack < result["T_out"].min()
        assert result["T_out"].max() < max(around) + slack


@EVERY_KIND
@given(data=st.data())
@SLOW_AND_STRICT
def test_the_shortest_steps_agree_too(model, kind, data):
    profile, store, counts = drawn(data, model, kind, st.integers(1, 30))
    short, long = (simulate(profile, store, model, step=s, **counts) for s in (0.01, 1))
    assert worst(short["SOC"][::100], long["SOC"]) < 0.002
    assert imbalance(short, store) < 1e-9


def test_a_front_is_born_on_time_when_a_millikelvin_drives_it(model):
    store = Store(SOC_start=1, T_start=273.15, dr_pcm=0.002, latent_heat=5e4, k_liquid=10)
    profile = phases((7200, 273.15, 1.0, 273.15), (3600, 273.1509, 1.0, 273.15))
    long, short = (simulate(profile, store, model, step=s)["SOC"][-1] for s in (3600, 1))
    assert short < 0.9
    assert abs(long - short) < 0.002


@pytest.mark.slow
def test_steps_from_a_hundredth_of_a_second_to_an_hour_agree(model):
    profile = phases((3600, 262, 0.1, 291.15), (3600, 291.15, 0.05, 291.15))
    ends = [simulate(profile, model=model, step=s)["SOC"][-1] for s in (0.01, 1, 3600)]
    assert np.ptp(ends) < 2e-4


@EVERY_KIND
@given(data=st.data())
def test_python_and_c_give_the_same_numbers(model, kind, data):
    profile, store, counts = drawn(data, model, kind, st.floats(1e-3, 3))
    python, c = (
        simulate(profile, store, model, engine=engine, states=True, **counts)
        for engine in ("python", "compiled")
    )
    for name in python:
        if kind in (*SHAPES, *STIRRED):  # vector code rounds differently
            assert worst(c[name], python[name]) <= 1e-9 * max(
                1e3 * (name != "SOC"), 1, *abs(python[name])
            ), name
        else:
            np.testing.assert_allclose(c[name], python[name], rtol=1e-12, atol=1e-12, err_msg=name)


@EVERY_KIND
@pytest.mark.parametrize("engine", ["python", "compiled"])
@settings(max_examples=4)
@given(data=st.data())
def test_a_rollback_replays_bit_for_bit(model, kind, engine, data):
    profile, store, counts = drawn(
        data, model, kind, st.floats(0.1, 20 if engine == "python" else 900)
    )
    runner = runner_class(engine)(Structure(model, **counts), store, lambda _: None, 1e-4)
    durations, inputs = np.diff(profile["time"]), np.column_stack([*profile.values()])[:-1, 1:]
    runner.run(durations, inputs)
    saved = runner.snapshot()
    first = runner.run(durations, inputs[::-1], True)
    runner.restore(saved)
    assert np.array_equal(runner.run(durations, inputs[::-1], True), first)


@pytest.mark.parametrize("amplitude", [1e-6, 1.5e-3, 0.5])
@pytest.mark.parametrize("soc", [0.0, 0.5, 1.0])
def test_an_inlet_that_dithers_around_the_melting_point(model, soc, amplitude):
    store = Store(SOC_start=soc, T_start=273.15)
    noise = np.random.default_rng(1).choice([-amplitude, amplitude], 2000)
    result = simulate({"time": 5.0 * np.arange(2000), "T_in": 273.15 + noise}, store, model)
    assert imbalance(result, store) < 1e-9
    assert worst(result["SOC"], soc) < 0.3 * amplitude
    assert result.substeps < 50 * 2000


@pytest.mark.filterwarnings("ignore:Accuracy was cut")
@given(data=st.data(), cap=st.sampled_from([1, 2, 5, 20]))
def test_the_cap_on_substeps_keeps_energy_and_bounds(model, data, cap):
    profile, store, _ = drawn(data, model, "plain", st.sampled_from([600, 3600]))
    store = replace(store, max_substeps=cap)
    result = simulate(profile, store, model, step=60)
    assert result.substeps <= cap * (len(result["time"]) - 1)
    assert imbalance(result, store) < 1e-9
    around = [store.T_start, store.T_sat, *profile["T_in"], *profile["T_air"]]
    assert min(around) - 5 < result["T_out"].min() <= result["T_out"].max() < max(around) + 5


def test_a_capped_run_warns_once_and_stays_close(model):
    profile = phases((2000, 255.15, 0.1, 291.15), (2000, 291.15, 0.1, 291.15))
    with pytest.warns(PcmWarning, match="Accuracy was cut.*max_substeps = 2") as caught:
        capped = simulate(profile, Store(max_substeps=2), model, step=1)
    assert len(caught) == 1
    assert worst(capped["SOC"], simulate(profile, model=model, step=1)["SOC"]) < 0.01


def test_stopping_the_flow_loses_no_ice(model):
    store = Store(SOC_start=0.4)
    result = simulate(phases(*[(50, 273.15, flow, 291.15) for flow in (0.1, 0) * 20]), store, model)
    assert worst(result["SOC"], 0.4) < 1e-9


def test_a_full_store_rests_in_one_mode(model):
    result = simulate(phases((40_000, 255.15, 0.1, 291.15)), model=model, step=5)
    assert list(result["mode"][np.flatnonzero(np.diff(result["mode"], prepend=0))]) == [1, 2, 3]
    assert result["SOC"][-1] == 1


def test_a_closed_cycle_moves_the_heat_that_the_materials_hold(model):
    s = Store()
    result = simulate(phases(*[(1e5, t, 0.1, 291.15) for t in (255.15, 291.15) * 5]), s, model)
    radii = np.cumsum([0, s.r_bore, s.dr_inner, s.dr_pcm, s.dr_outer])
    mean_cp = (s.cp_solid + s.cp_liquid) / 2
    per_volume = np.multiply(
        [s.rho_fluid, s.rho_inner, s.rho_liquid, s.rho_outer],
        [s.cp_fluid, s.cp_inner, mean_cp, s.cp_outer],
    )
    expected = latent_capacity(s) + 36 * np.pi * np.diff(radii**2) @ per_volume
    np.testing.assert_allclose(np.abs(np.diff(result["E_fluid"])), expected, rtol=1e-6)
