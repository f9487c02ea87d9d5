"""A rating against formulas worked by hand, and against plain simulations."""

import json
from dataclasses import replace
from math import log, pi
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cases import CONDUCTION_ALONE, PARAFFIN, phases, random_case
from pcm_tes import PcmError, Store, rate, simulate
from pcm_tes.cli import main

pytestmark = pytest.mark.filterwarnings("ignore:The store is too coarse")
QUICK = {"model": "moving-boundary", "segments": 1}
COARSE = {"segments": 1, "engine": "python", "tolerance": 1e-3}
# Ice, glycol and copper, as in the paper. Only a capsule leaves room for the ice to swell.
COLD = {"T_empty": 283.15, "T_full": 266.15}
PCM_HEAT = 4180 * 10 + 334e3 + 2110 * 7  # J/kg


def tubes(fins=0.0):
    r0, r1, r2, r3 = 0.006, 0.0068, 0.0259, 0.0323
    bore, wall, space, casing = (
        pi * 6 * (b * b - a * a) for a, b in ((0, r0), (r0, r1), (r1, r2), (r2, r3))
    )
    walls = [(8960 * wall, 390), (1350 * casing, 880), (2700 * fins * space, 900)]
    return 1000 * (1 - fins) * space, 1090 * bore, walls


def bed(outer, inner):
    return 916 * inner, 1090 * outer * 0.4 / 0.6, [(8960 * (outer - inner), 390)]


BY_HAND = {  # keywords; kg of PCM and of fluid, and each solid's kg and specific heat
    "tubes": ({"n_tubes": 3, "length": 2}, tubes()),
    "finned-tubes": ({"n_tubes": 3, "length": 2}, tubes(fins=0.3 / 3)),
    "plates": (
        {"n_channels": 4, "V_inlet": 0.002, "V_outlet": 0.001, "UA_air": 2},
        (
            1000 * 8 * 0.5 * 0.0191,
            1090 * (4 * 0.5 * 0.004 + 0.003),
            [(8960 * 8 * 0.5 * 0.0008, 390)],
        ),
    ),
    "spheres": ({"n_capsules": 50}, bed(*(50 * 4 / 3 * pi * r**3 for r in (0.025, 0.0242)))),
    "cylinders": ({"n_capsules": 9}, bed(*(9 * 0.3 * pi * r**2 for r in (0.025, 0.0242)))),
}


@pytest.mark.parametrize("shape", BY_HAND)
@CONDUCTION_ALONE
def test_masses_and_capacities_are_those_worked_by_hand_and_the_heat_of_a_cycle(shape):
    keywords, (pcm, fluid, solids) = BY_HAND[shape]
    store = Store(shape=shape, **keywords, **COLD, htc_fluid=1e4)
    rating = rate(store, "fixed-grid", cells=2, **COARSE)
    capacity = pcm * PCM_HEAT + 17 * (fluid * 3400 + sum(kg * cp for kg, cp in solids))
    assert (
        rating.pcm_mass,
        rating.fluid_mass,
        rating.wall_mass,
        rating.latent_capacity,
        rating.capacity,
    ) == pytest.approx((pcm, fluid, sum(kg for kg, _ in solids), pcm * 334e3, capacity), rel=1e-12)
    assert (rating.charging.heat, rating.discharging.heat) == pytest.approx(
        [capacity] * 2, rel=2e-5
    )


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.floats(2, 30), st.floats(2, 30), st.booleans())
@CONDUCTION_ALONE
def test_a_cycle_moves_the_capacity_of_any_store_hot_or_cold(seed, below, above, is_hot):
    store, _ = random_case(seed)
    empty, full = (store.T_sat - below, store.T_sat + above)[:: 1 if is_hot else -1]
    rating = rate(replace(store, T_empty=empty, T_full=full))
    for stroke in (rating.charging, rating.discharging):
        assert stroke.heat == pytest.approx(rating.capacity, rel=2e-5)
        assert len(stroke.time) == 99
        assert (np.diff(stroke.time) > 0).all()
        assert (np.abs(stroke.T_out - store.T_sat) <= max(below, above) + 1e-6).all()


@CONDUCTION_ALONE
def test_times_and_powers_are_those_of_a_plain_run():
    store = replace(PARAFFIN, T_empty=PARAFFIN.T_sat - 8, T_full=PARAFFIN.T_sat + 12)
    stroke = rate(store).charging
    alone = replace(store, T_start=store.T_empty, SOC_start=1, htc_air=0)
    run = simulate(phases((stroke.time[-1] * 1.1, store.T_full, store.m_flow, 290)), alone, step=2)
    charge, power = (np.interp(stroke.time, run["time"], run[n]) for n in ("charge", "Q_fluid"))
    assert charge[9:] == pytest.approx(stroke.charge[9:], abs=5e-4)
    assert power[19:90] == pytest.approx(stroke.power[19:90], rel=0.01)


def test_the_pressure_drop_and_the_standby_loss_follow_the_textbook():
    rating = rate(Store(R_insulation=2.5, T_air=298.15, **COLD), **QUICK)
    assert rating.pressure_drop == pytest.approx(8 * 0.0079 * 0.1 / 1090 / (pi * 0.006**4))
    to_air = log(0.0323 / 0.0291) / (2 * pi * 0.2) + 2.5 + 1 / (5 * 2 * pi * 0.0323)
    assert rating.standby_loss == pytest.approx(32 / to_air, rel=2e-3)
    assert 20 / to_air < rating.standby_loss_in_a_day / 86400 < 26 / to_air  # it melts at 0 degC


WAX = {
    "T_sat": 330.0,
    "T_start": 300.0,
    "SOC_start": 1,
    "dr_pcm": 0.005,
    "melting_curve": ((328, 0), (332, 1)),
    "freezing_curve": ((323, 0), (327, 1)),
}


@pytest.mark.parametrize(
    ("keywords", "molten", "note"),
    [
        ({"T_empty": 313, "T_full": 340}, 1.0, ""),
        ({"T_empty": 325, "T_full": 340}, 0.5, "does not melt and freeze fully"),
        ({"T_empty": 326, "T_full": 329}, 0.0, "does not melt and freeze fully"),
        ({"T_empty": 313, "T_full": 340, "T_nucleation": 290}, 1.0, "the trigger"),
    ],
)
@CONDUCTION_ALONE
def test_curves_and_supercooling_give_a_closed_cycle(keywords, molten, note):
    store = Store(**WAX, **keywords, cp_solid=2000, cp_liquid=2000, R_insulation=9, htc_fluid=1e4)
    rating = rate(store, cells=2, **COARSE)
    sensible = rate(replace(store, T_empty=340, T_full=341), cells=2, **COARSE).capacity
    by_hand = molten * rating.latent_capacity + sensible * (store.T_full - store.T_empty)
    heats = (rating.capacity, rating.charging.heat, rating.discharging.heat)
    assert heats == pytest.approx([by_hand] * 3, rel=1e-4)
    assert [note in text for text in rating.notes] == [True] * bool(note)


def test_a_cycle_that_stalls_says_so():
    rating = rate(Store(T_empty=283.15, T_full=273.15), **QUICK)
    assert rating.charging.charge[-1] < 0.2
    assert "stalls" in str(rating)
    assert rating.plot().axes


def test_a_loop_and_a_heater_are_left_off_and_a_second_circuit_rests():
    plates = Store(shape="plates", **COLD, htc_fluid=1e4, Q_heater=500, Q_load=900, m_flow_2=1)
    options = {"loop": True, "heater": "wall", "circuits": 2}
    rating = rate(plates, "fixed-grid", cells=2, **options, **COARSE)
    area = 2 * 2 * 10 * 0.5  # both faces of each channel, in both circuits
    pcm, fluid, wall = 1000 * 0.0191 * area, 1090 * 0.002 * area, 8960 * 0.0008 * area
    capacity = pcm * PCM_HEAT + 17 * (fluid * 3400 + wall * 390)
    assert (rating.pcm_mass, rating.fluid_mass) == pytest.approx((pcm, fluid))
    heats = (rating.capacity, rating.charging.heat, rating.discharging.heat)
    assert heats == pytest.approx([capacity] * 3, rel=2e-5)
    assert "without its loop and its heater" in str(rating)
    assert "Only the first circuit" in str(rating)


def test_a_store_with_no_flow_is_refused():
    with pytest.raises(PcmError, match="needs a flow"):
        rate(Store(m_flow=0))


def test_the_command_writes_text_json_and_a_plot(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("s.toml").write_text('name = "$1 \\"tank\\""\nT_full = "-7 degC"\nT_set = "5 degC"\n')
    assert (
        main(
            [
                "rate",
                "s.toml",
                "--model",
                "moving-boundary",
                "--output",
                "r.json",
                "--plot",
                "r.svg",
            ]
        )
        == 0
    )
    text, figures = capsys.readouterr().out, json.loads(Path("r.json").read_text())
    assert figures == rate("s.toml", "moving-boundary").to_dict()
    assert figures["capacity"] == pytest.approx(figures["charging"]["heat"], rel=2e-5)
    assert text.startswith('$1 "tank", a cold store of tubes')
    assert f"{figures['capacity'] / 3.6e6:.4g} kWh" in text
    assert (figures["T_empty"], figures["structure"]["valve"]) == (283.15, False)
    assert Path("r.svg").stat().st_size > 10_000
    assert main(["rate", "s.toml", "--output", "s.toml"]) == 1


@pytest.mark.parametrize("model", ["moving-boundary", "fixed-grid", "multi-front"])
@pytest.mark.parametrize("empty", [283.15, 263.15])
def test_a_limit_at_the_melting_point_includes_the_latent_heat(model, empty):
    rating = rate(Store(T_empty=empty, T_full=273.15), model)
    sensible = rate(Store(T_empty=empty, T_full=(empty + 273.15) / 2), model).capacity * 2
    assert rating.capacity == pytest.approx(sensible + rating.latent_capacity)
