"""Long stores: plug flow, the choice of segments, and the warning."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cases import (
    CONDUCTION_ALONE,
    ROOT,
    SLOW_AND_STRICT,
    imbalance,
    phases,
    random_long_store,
    rms,
    worst,
)
from hosts import EACH_KIND, instance, through_fmpy
from pcm_tes import Blueprint, PcmError, PcmWarning, Store, Structure, simulate
from pcm_tes.cli import main

LONG = ROOT / "tests/reference/stores/long_tubes"
SMALL = {"cells": 2, "layers": 4, "flow": "plug"}
QUIET = pytest.mark.filterwarnings("ignore:The store is too coarse")


def assert_close(result, exact):
    flows = np.asarray(exact["m_flow"]) != 0
    assert worst(result["SOC"], exact["SOC"]) < 0.01
    outlets = (np.asarray(run["T_out"])[flows] for run in (result, exact))
    assert rms(*outlets) < 0.01 * np.ptp(np.asarray(exact["T_in"]))


@SLOW_AND_STRICT
def test_the_command_gets_long_tubes_right_with_no_flag(tmp_path, capsys):
    output = tmp_path / "result.csv"
    assert (
        main(["simulate", f"{LONG}.toml", "--input", f"{LONG}.csv", "--output", str(output)]) == 0
    )
    assert_close(pd.read_csv(output), pd.read_csv(f"{LONG}.csv"))
    said = capsys.readouterr()
    assert '"auto" chose' in said.out and "plug flow" in said.out and not said.err


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["Native", ""])
def test_so_does_an_fmu_built_from_that_file(tmp_path, kind):
    options = ["--model", "multi-front", "--kind", "native" if kind else "python"]
    assert main(["build", f"{LONG}.toml", "--out", str(tmp_path), *options]) == 0
    exact = pd.read_csv(f"{LONG}.csv")
    assert_close(through_fmpy(tmp_path / f"PcmMultiFront{kind}.fmu", exact, {}, interval=30), exact)


@CONDUCTION_ALONE
@pytest.mark.parametrize("seeds", [range(4), pytest.param(range(4, 30), marks=SLOW_AND_STRICT)])
def test_random_long_stores_match_many_more_segments(seeds):
    for seed in seeds:
        store, profile = random_long_store(seed)
        result = simulate(profile, store, segments="auto")
        assert_close(result, simulate(profile, store, segments=200, flow="plug"))


@QUIET
def test_the_error_falls_at_second_order_on_a_smooth_case():
    time = np.arange(0, 3000, 2.0)
    profile = {"time": time, "T_in": 300 + 15 * np.sin(np.pi * time / 6000) ** 2}
    store = Store(length=60, htc_fluid=500, T_start=300)
    *runs, fine = (
        simulate(profile, store, segments=n, tolerance=1e-6, **SMALL)["T_out"]
        for n in (8, 16, 32, 200)
    )
    errors = np.array([rms(run, fine) for run in runs])
    assert np.log2(errors[:-1] / errors[1:]).min() > 1.75


@pytest.mark.parametrize("m_flow", [0.02, -0.1])
def test_a_store_that_never_melts_is_a_heat_exchanger(m_flow):
    s = Store(length=100, k_liquid=1e5, rho_solid=1000, R_insulation=0, T_start=300)
    radii = np.cumsum([s.r_bore, s.dr_inner, s.dr_pcm, s.dr_outer])
    walls = np.log(radii[1:] / radii[:-1]) @ (1 / np.array([s.k_inner, s.k_liquid, s.k_outer]))
    films = 1 / (s.htc_fluid * radii[0]) + 1 / (s.htc_air * radii[-1])
    ntu = 2 * np.pi * s.length / (walls + films) / (abs(m_flow) * s.cp_fluid)
    result = simulate(phases((1e6, 340, m_flow, 300)), s, segments=24, **SMALL)
    assert result["T_out"][-1] == pytest.approx(300 + 40 * np.exp(-ntu), abs=0.02)


@QUIET
@pytest.mark.parametrize("segments", [2, 3, 7, 16])
@pytest.mark.parametrize("htc", [5.0, 500.0, 1e4])
def test_through_steps_stops_and_reversals_it_keeps_energy_and_its_range(segments, htc):
    store = Store(length=80, htc_fluid=htc, T_start=280)
    rng = np.random.default_rng(segments)
    rows = [
        (rng.uniform(5, 600), t, rng.choice([0.1, 0.02, 0, -0.1]), 291.15) for t in [262, 290] * 8
    ]
    result = simulate(phases(*rows), store, segments=segments, step=2, states=True, **SMALL)
    assert imbalance(result, store) < 1e-9
    assert 262 - 1e-12 <= result["T_out"].min() <= result["T_out"].max() <= 290 + 1e-12
    fluid = np.array([result[f"seg{k + 1}_T_fluid"] for k in range(segments)])
    assert 262 - 0.03 < fluid.min() <= fluid.max() < 290 + 0.03  # the tolerance


@QUIET
@pytest.mark.parametrize("segments", [2, 5, 8])
def test_reverse_flow_is_the_mirror_image(segments):
    forward, backward = (
        simulate(
            phases((900, 260, m, 291.15), (500, 290, m, 291.15)),
            Store(length=50),
            segments=segments,
            step=50,
            **SMALL,
        )
        for m in (0.1, -0.1)
    )
    assert worst(forward["SOC"], backward["SOC"]) < 1e-9
    assert worst(forward["T_out"], backward["T_out"]) < 1e-7


@QUIET
@pytest.mark.parametrize("engine", ["python", "compiled"])
@pytest.mark.parametrize("flow", ["plug", "mixed"])
def test_a_flow_that_jitters_around_zero_leaves_the_outlet_at_its_end(engine, flow):
    jitter = [(0.01, 260, sign * 1e-12, 291.15) for sign in (1, -1) * 5]
    profile = phases((40, 260, 0.1, 291.15), *jitter, (0.01, 260, -0.1, 291.15))
    options = {"segments": 4, "flow": flow, "engine": engine}
    t_out = simulate(profile, Store(length=100), "moving-boundary", **options)["T_out"]
    assert np.ptp(t_out[1:-1]) < 0.01
    assert t_out[-1] < t_out[-2] - 10  # a real reversal does show the other end


@pytest.mark.parametrize("engine", ["python", "compiled"])
def test_a_coarse_store_is_told_once_and_the_papers_is_not(engine):
    profile = pd.read_csv(f"{LONG}.csv")[["time", "T_in", "m_flow"]][:400]
    with pytest.warns(PcmWarning, match='too coarse.*segments = "auto"') as heard:
        simulate(profile, f"{LONG}.toml", "moving-boundary", segments=1, engine=engine)
    assert len(heard) == 1
    with warnings.catch_warnings(action="error", category=PcmWarning):
        for name in ("freeze-melt", "partial-cycles"):
            simulate(
                ROOT / f"resources/profiles/{name}.csv", model="moving-boundary", engine=engine
            )
        simulate(phases((3000, 255.15, 0.05, 291.15), (9000, 255.15, 1e-9, 291.15)), engine=engine)


@EACH_KIND
def test_an_fmu_gives_that_warning_too(built, native):
    with instance(built("moving-boundary", native)) as made:
        made.initialize(length=100.0).step(3600)
        assert ['segments = "auto"' in text for text in made.log] == [True]


def test_auto_follows_the_store_and_the_profile():
    def chosen(store, **more):
        return Blueprint(Structure(segments="auto", **more), store).structure

    short, long = chosen(Store()), chosen(Store(length=1000))
    assert short.flow == "plug" and short.segments < long.segments
    assert chosen(Store(), flow="mixed").segments > short.segments
    assert chosen(Store(length=1000, m_flow=0)).segments >= long.segments
    slow = simulate(phases((60, 255.15, 1e-4, 291.15)), segments="auto", **SMALL)
    assert slow.structure.segments > short.segments
    assert Blueprint(store=Store(shape="spheres")).structure.flow == "plug"
    assert Blueprint(store=replace(Store(), length=1000)).structure == Structure()  # as released
    with pytest.raises(PcmError, match="flow = 'pug' is not one of plug, mixed"):
        Structure(flow="pug")
