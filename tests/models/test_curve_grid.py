"""Melting and freezing curves, hysteresis and supercooling."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cases import CONDUCTION_ALONE, imbalance, phases, worst
from pcm_tes import PcmWarning, Store, Structure, simulate
from pcm_tes.definition.sizes import sizes
from pcm_tes.engine.runners import runner_class
from pcm_tes.physics.shapes import SHAPES
from pcm_tes.solver.step_control import DEFAULT_TOLERANCE

SMALL = {"model": "fixed-grid", "cells": 4, "segments": 1}
MELTING = ((298.0, 0.0), (300.0, 0.2), (302.0, 1.0))
FREEZING = ((294.0, 0.0), (297.0, 0.7), (298.0, 1.0))
PLATE = {"shape": "plates", "n_channels": 1, "dr_pcm": 0.005, "htc_fluid": 300, "m_flow": 1.0}
WAX = {"latent_heat": 2e5, "cp_solid": 2000, "cp_liquid": 2000, "k_solid": 0.3, "k_liquid": 0.2}
LAGGING = Store(
    **PLATE, **WAX, melting_curve=MELTING, freezing_curve=FREEZING, T_start=290, SOC_start=1
)
WATER = Store(**PLATE, T_nucleation=267.15, T_start=278.15)
LONG = 1e6  # s, after which the whole store has the inlet's temperature
pytestmark = pytest.mark.filterwarnings("ignore:The store is too coarse")


def settled(store, *temperatures):
    profile = phases(*((LONG, t, 1.0, 293) for t in temperatures))
    return simulate(profile, store, **SMALL, engine="python")


def along(curve, temperature):
    """With equal heat capacities, the fraction is linear in temperature too."""
    return np.interp(temperature, *np.transpose(curve))


def test_a_cell_keeps_its_fraction_between_the_two_curves():
    liquid = 1 - settled(LAGGING, 299, 301, 297, 296, 299.5, 301.5, 305, 298.5, 297.5)["SOC"][1:]
    held_warm, held_cold = along(MELTING, 301), along(FREEZING, 296)
    expected = [along(MELTING, 299), held_warm, held_warm, held_cold, held_cold]
    expected += [along(MELTING, 301.5), 1, 1, along(FREEZING, 297.5)]
    assert liquid == pytest.approx(expected, abs=1e-3)


def test_where_the_curves_cross_the_melting_curve_holds():
    crossing = replace(LAGGING, freezing_curve=((294, 0), (301, 0.3), (301.5, 1)))
    with pytest.warns(PcmWarning, match="curves cross"):
        result = settled(crossing, 305, 301, 297.5)
    assert 1 - result["SOC"][2:] == pytest.approx([along(MELTING, 301), 0.15], abs=1e-3)


def test_closed_loops_create_no_energy():
    result = settled(replace(LAGGING, cp_liquid=3500), 290, *[301, 296] * 3, 290)
    assert result["E_fluid"][2] > 1e5
    assert abs(result["E_fluid"][-1]) < 1e-8 * result["E_fluid"][2]


def curves(lowest):
    """Of 2 to 12 points, with flat and vertical pieces among them."""
    rises = st.sampled_from([0.0, 1e-3]) | st.floats(0.01, 2)
    steps = st.lists(st.tuples(rises, rises), min_size=1, max_size=11)

    def joined(start, pieces):
        temperatures, fractions = np.cumsum([(0, 0), *pieces], axis=0).T
        fractions[-1] += fractions[-1] == 0
        return list(zip(start + temperatures, fractions / fractions[-1], strict=True))

    return st.builds(joined, st.floats(lowest, lowest + 4), steps)


@st.composite
def remembering_stores(draw, shapes):
    melting, soc = draw(curves(296)), draw(st.sampled_from([0.0, 1.0]) | st.floats(0.01, 0.99))
    return Store(
        **draw(st.sampled_from(shapes)),
        melting_curve=melting,
        freezing_curve=draw(st.none() | curves(292)),
        T_nucleation=draw(st.none() | st.floats(288, 295)),
        latent_heat=draw(st.floats(1e5, 3e5)),
        cp_solid=draw(st.floats(1e3, 4e3)),
        k_solid=draw(st.floats(0.2, 2.3)),
        rho_solid=draw(st.floats(850, 1150)),
        SOC_start=soc,
        T_start=melting[-1][0] + 1 if soc == 0 else 290,
    )


CYCLES = st.lists(
    st.tuples(
        st.integers(1, 30).map(lambda n: 60.0 * n),
        st.floats(280, 320),
        st.sampled_from([1.0, 1.0, 0.02, -0.3, 0.0]),
        st.just(293.0),
    ),
    min_size=3,
    max_size=8,
).map(lambda rows: phases(*rows))


def check_any_step(store, profile, steps, **options):
    sparse = simulate(profile, store, **options)
    for result in (sparse, *(simulate(profile, store, step=s, **options) for s in steps)):
        assert imbalance(result, store) < 1e-9
        assert 0 <= result["SOC"].min() <= result["SOC"].max() <= 1
        assert worst(result["SOC"][np.isin(result["time"], sparse["time"])], sparse["SOC"]) < 0.002


@pytest.mark.filterwarnings("ignore:The melting and freezing curves cross")
@settings(max_examples=10)
@given(store=remembering_stores([PLATE]), profile=CYCLES)
def test_random_curves_keep_energy_and_ignore_the_step(store, profile):
    check_any_step(store, profile, [30], **SMALL, engine="python")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The melting and freezing curves cross")
@settings(max_examples=60)
@given(
    store=remembering_stores([PLATE, {"shape": "cylinders", "n_capsules": 20, "r_capsule": 0.01}]),
    profile=CYCLES,
)
def test_random_curves_do_so_on_the_default_grid_with_plug_flow(store, profile):
    check_any_step(store, profile, [1, 60], segments=4)


@pytest.mark.parametrize("engine", ["python", pytest.param("compiled", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("store", "before", "detour", "after"),
    [(LAGGING, 303, 315, 298.5), (WATER, 268.15, 255, 268.15)],
    ids=["hysteresis", "supercooling"],
)
def test_rollback_restores_each_cells_history(store, before, detour, after, engine):
    counts = SMALL if engine == "python" else {"model": "fixed-grid", "segments": 4, "flow": "plug"}
    runner = runner_class(engine)(Structure(**counts), store, print, DEFAULT_TOLERANCE)

    def run(t_in, duration):
        return runner.run(np.full(3, duration), np.array([[t_in, 1.0, 293.0]] * 3), True)

    run(before, 1000.0)
    saved, straight = runner.snapshot(), run(after, 500.0)
    run(detour, 3000.0)
    forgetful = run(after, 5e4)
    assert abs(forgetful[-1, 0] - straight[-1, 0]) > 0.2  # SOC: the detour does leave a trace
    runner.restore(saved)
    np.testing.assert_array_equal(run(after, 500.0), straight)


@pytest.mark.parametrize("shape", SHAPES)
@CONDUCTION_ALONE
def test_a_narrow_curve_gives_the_sharp_grids_result(shape):
    k_fin = 400 if "fin" in shape else Store.k_fin
    sharp = Store(shape=shape, T_start=278.15, k_fin=k_fin, htc_fluid=1e4)
    narrow = replace(sharp, melting_curve=((273.149, 0), (273.151, 1)))
    span = 30 if "fin" in shape else 600
    profile = phases((2 * span, 255, 1, 293), (span, 290, 1, 293), (span, 260, 1, 293))
    a, b = (simulate(profile, s, **SMALL, step=span / 5, engine="python") for s in (sharp, narrow))
    assert a["SOC"].max() > 0.2
    assert worst(a["SOC"], b["SOC"]) < 5e-4
    assert worst(a["T_out"], b["T_out"]) < 0.02


def test_a_straight_curve_is_the_melting_range_if_the_heat_capacities_are_equal():
    by_range = Store(**PLATE, melting_range=6, T_start=280, cp_solid=3000, cp_liquid=3000)
    by_curve = replace(by_range, melting_range=0, melting_curve=((270.15, 0), (276.15, 1)))
    profile = phases((400, 262, 1, 293), (300, 285, 1, 293))
    a, b = (simulate(profile, s, **SMALL, step=20, engine="python") for s in (by_range, by_curve))
    assert worst(a["SOC"], b["SOC"]) < 1e-4 < 0.3 < a["SOC"].max()


def test_water_stays_liquid_at_minus_5_and_freezes_at_minus_8():
    assert list(settled(WATER, 268.15, 265.15)["SOC"]) == [0, 0, 1]


def test_any_solid_that_remains_prevents_supercooling():
    assert settled(replace(WATER, SOC_start=0.001), 272.15)["SOC"][-1] == 1
    assert list(settled(WATER, 265.15, 274.15, 272.15)["SOC"]) == [0, 1, 0, 0]


def test_nucleation_flashes_to_the_solid_fraction_that_the_enthalpy_gives():
    slowly = replace(WATER, htc_fluid=0.5, dr_inner=1e-6)  # all cells cool alike, and alone
    lag = sizes(slowly).pcm_mass * 4180 / (0.5 * sizes(slowly).wetted_area)
    result = simulate(
        phases((2.5 * lag, 265.15, 1, 293)), slowly, **SMALL, step=lag / 200, engine="python"
    )
    flash = result["SOC"][result["SOC"] > 0][0]
    assert flash == pytest.approx(4180 * 6 / 334e3, abs=1e-3)
    assert imbalance(result, slowly) < 1e-9


@pytest.mark.parametrize("engine", ["python", pytest.param("compiled", marks=pytest.mark.slow)])
def test_the_trigger_flashes_likewise(engine):
    profile = {
        "time": [0, 10, 20, LONG, LONG + 1e-5, 2 * LONG],
        "T_in": [278.15, 278.15, *[268.15] * 4],
        "trigger": [0, 1, 0, 1, 0, 0],  # the first comes while the water is warm
    }
    counts = SMALL if engine == "python" else {"segments": 4}
    soc = simulate(profile, WATER, **counts, engine=engine)["SOC"]
    assert list(soc[:3]) == [0, 0, 0]
    assert soc[4] == pytest.approx(4180 * 5 / 334e3, abs=1e-5)
    assert soc[5] == 1


def test_a_supercooled_pcm_returns_to_its_freezing_curve():
    store = replace(LAGGING, T_nucleation=295.5, SOC_start=0, T_start=305)
    liquid = 1 - settled(store, 296, 295)["SOC"]
    assert liquid == pytest.approx([1, 1, along(FREEZING, 295)], abs=1e-3)


@pytest.mark.parametrize("model", ["multi-front", "moving-boundary"])
def test_a_front_model_says_what_it_ignores(model):
    store = replace(LAGGING, T_nucleation=290)
    with pytest.warns(PcmWarning) as caught:
        simulate(phases((1, 290, 1, 293)), store, model, segments=1, engine="python")
    ignored = {str(warning.message).split(" is ignored")[0] for warning in caught}
    assert ignored == {"melting_curve", "freezing_curve", "T_nucleation"}


def test_t_sat_is_the_curves_mean_unless_it_is_given():
    across, above = ((272, 0), (284, 1)), ((274, 0), (280, 1))
    assert Store(melting_curve=across).T_sat == replace(Store(), melting_curve=across).T_sat == 278
    assert Store(melting_curve=above, T_sat=273.15).T_sat == 273.15
