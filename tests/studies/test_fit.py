"""Fitting to synthetic runs, whose true parameters are known."""

import math
import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from cases import CONDUCTION_ALONE
from pcm_tes import (
    MeasuredRun,
    PcmError,
    PcmWarning,
    Store,
    StoreFile,
    fit,
    read_store,
    simulate,
    write_store,
)
from pcm_tes.cli import main
from pcm_tes.studies.fit.figure import fit_figure
from pcm_tes.studies.fit.start import infer_start
from pcm_tes.studies.fit.uncertainty import covariance, independent_rows

pytestmark = pytest.mark.filterwarnings("ignore:The store is too coarse")
TRUE = Store(length=3.0, htc_fluid=600.0, k_liquid=0.9, m_flow=0.02)
GUESS = replace(TRUE, length=1.5, htc_fluid=2000.0, k_liquid=0.58)
FREE = ("length", "htc_fluid", "k_liquid")
ROWS = 300
STARTS = {"freeze": {"T_start": 285.0}, "melt": {"SOC_start": 0.8}}
INLETS = {"freeze": 261.0, "melt": 293.0}


@cache
def exact(kind, store=TRUE):
    time = np.linspace(0, 4000, ROWS)
    inputs = {"time": time, "T_in": INLETS[kind] + 2 * np.sin(time / 300), "m_flow": 0.02}
    result = simulate(inputs, replace(store, **STARTS[kind]), tolerance=1e-5)
    return result.to_pandas()[["time", "T_in", "m_flow", "T_air", "T_out", "SOC"]]


def noise(rng, size, memory=0.0):
    """Unit variance, with a correlation of `memory` from one row to the next."""
    return lfilter([math.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=size + 200))[200:]


def noisy(kind, seed=0, memory=0.0, store=TRUE):
    rng, run = np.random.default_rng([seed, len(kind)]), exact(kind, store).copy()
    run["T_out"] += 0.05 * noise(rng, ROWS, memory)
    run["SOC"] += 0.003 * noise(rng, ROWS, memory)
    return run


def deviations(result):
    """From the truth, in standard errors."""
    return [
        (e.value - getattr(TRUE, name)) / e.standard_error for name, e in result.estimates.items()
    ]


def pcm_mass(store):
    inner = store.r_bore + store.dr_inner
    area = math.pi * ((inner + store.dr_pcm) ** 2 - inner**2)
    return store.rho_liquid * area * store.length * store.n_tubes


def test_recovers_known_parameters_and_starts_from_noisy_runs():
    result = fit(GUESS, [noisy("freeze"), noisy("melt")], FREE)
    for name in FREE:
        assert getattr(result.store, name) == pytest.approx(getattr(TRUE, name), rel=0.03)
    assert np.abs(deviations(result)).max() < 3
    assert result.mean_rms == pytest.approx({"T_out": 0.05, "SOC": 0.003}, rel=0.4)
    freeze, melt = result.runs
    assert (freeze.SOC_start, freeze.T_start) == (0, pytest.approx(285, abs=0.2))
    assert melt.SOC_start == pytest.approx(0.8, abs=0.01)
    assert [text[:23] for text in result.warnings] == ["The store is too coarse"]  # one segment


@pytest.mark.parametrize(
    ("count", "memory", "starts_given"),
    [
        (12, 0.9, False),
        *(
            pytest.param(100, memory, given, marks=pytest.mark.slow)
            for memory in (0.0, 0.9)
            for given in (False, True)
        ),
    ],
)
def test_standard_errors_match_the_scatter_of_repeated_fits(count, memory, starts_given):
    scores = []
    for seed in range(count):
        runs = [
            MeasuredRun(noisy(kind, seed, memory), **(start if starts_given else {}))
            for kind, start in STARTS.items()
        ]
        scores.append(deviations(fit(TRUE, runs, FREE)))
    scatter = np.sqrt(np.mean(np.square(scores), axis=0))
    print(f"scatter over standard error: {scatter.round(2)}")
    low, high = (0.4, 1.7) if count < 100 else (0.6, 1.3)
    assert low < scatter.min() <= scatter.max() < high


@pytest.mark.parametrize("memory", [0.0, 0.8, 0.95])
def test_covariance_of_a_straight_line_under_correlated_noise(memory):
    rng = np.random.default_rng(1)
    design = np.column_stack([np.ones(2000), np.linspace(-1, 1, 2000)])
    scores = []
    for _ in range(200):
        readings = noise(rng, 2000, memory)
        line = np.linalg.lstsq(design, readings, rcond=None)[0]
        scores.append(line / np.sqrt(np.diag(covariance(design, [design @ line - readings]))))
    assert np.std(scores) == pytest.approx(1, abs=0.15)


def test_an_offset_is_one_reading_and_no_error_is_all():
    assert independent_rows(np.full(500, 0.3)) == pytest.approx(1)
    assert independent_rows(np.zeros(500)) == 500


@pytest.mark.parametrize("column", ["T_out", "SOC"])
def test_one_column_with_holes_is_enough(column):
    run = noisy("freeze").drop(columns={"T_out": "SOC", "SOC": "T_out"}[column])
    run.loc[5::3, column] = np.nan
    result = fit(replace(TRUE, dr_pcm=0.03, T_start=285.0), run, "dr_pcm")
    assert result.store.dr_pcm == pytest.approx(TRUE.dr_pcm, rel=0.03)
    assert list(result.runs[0].rms) == [column]


def test_the_outlet_does_not_count_without_flow():
    inputs = exact("freeze")[["time", "T_in", "m_flow"]].copy()
    inputs.loc[100:150, "m_flow"] = 1e-6
    run = simulate(inputs, TRUE).to_pandas()
    run.loc[100:150, "T_out"] = 295.0
    result = fit(replace(TRUE, length=2.0), run, "length", min_flow=1e-3)
    assert result.store.length == pytest.approx(3, rel=1e-3)
    assert result.runs[0].rms["T_out"] < 0.01


def test_a_checked_run_and_a_column_that_is_no_target_do_not_move_the_fit():
    run, other = noisy("freeze"), noisy("melt", store=GUESS)
    alone = fit(GUESS, run.drop(columns="SOC"), "length")
    checked = fit(GUESS, run, "length", check=other, targets="T_out")
    assert checked.estimates == alone.estimates
    assert [run.is_predicted for run in checked.runs] == [False, True]
    assert set(checked.runs[0].rms) == {"T_out", "SOC"}


@CONDUCTION_ALONE
def test_holds_the_mass_and_scales_the_gauge():
    run = exact("melt").assign(SOC=lambda table: table["SOC"] / 0.9)
    guess = replace(TRUE, length=6.0, dr_pcm=0.05)
    result = fit(guess, run, "length", pcm_mass=pcm_mass(TRUE), soc_scale=0.9)
    assert pcm_mass(result.store) == pytest.approx(pcm_mass(TRUE), rel=1e-9)
    assert result.store.length == pytest.approx(3, rel=2e-3)
    assert result.runs[0].SOC_start == pytest.approx(0.8)
    assert result.runs[0].rms["SOC"] < 1e-3


@CONDUCTION_ALONE
def test_the_melting_point_may_pass_the_stores_own_start():
    truth = replace(TRUE, T_sat=277.0)
    runs = [exact(kind, truth) for kind in STARTS]
    result = fit(replace(TRUE, T_start=274.0), runs, "T_sat")
    assert result.store.T_sat == pytest.approx(277, abs=0.02)
    assert result.store.T_start == result.store.T_sat


def test_fits_a_parameter_that_starts_at_zero():
    inputs = exact("freeze")[["time", "T_in", "m_flow"]]
    run = simulate(inputs, replace(TRUE, melting_range=3.0), "fixed-grid").to_pandas()
    result = fit(TRUE, run, "melting_range", model="fixed-grid")
    assert result.store.melting_range == pytest.approx(3, rel=0.01)


def test_warns_of_parameters_that_act_only_as_a_product():
    run = noisy("freeze", store=replace(TRUE, k_outer=5.0))
    with pytest.warns(PcmWarning, match="^cp_outer and rho_outer cannot be told apart"):
        result = fit(replace(TRUE, k_outer=5.0), run, "cp_outer,length,rho_outer")
    assert result.estimates["cp_outer"].standard_error == math.inf
    assert result.estimates["length"].standard_error < 0.1


def test_warns_of_a_parameter_without_effect_and_leaves_it():
    with pytest.warns(PcmWarning, match="R_insulation has no effect"):
        result = fit(TRUE, noisy("freeze"), "R_insulation,length")
    assert result.estimates["R_insulation"][:2] == (TRUE.R_insulation, math.inf)


def test_warns_of_a_parameter_that_hardly_matters():
    with pytest.warns(PcmWarning, match="k_inner (is poorly determined|hit its)"):
        fit(TRUE, noisy("freeze", memory=0.9), "k_inner")


@pytest.mark.parametrize(("bounds", "side"), [((None, 2.5), "upper"), ((3.5, 9.0), "lower")])
def test_warns_at_a_bound(bounds, side):
    with pytest.warns(PcmWarning, match=f"length hit its {side} bound"):
        result = fit(replace(TRUE, length=2.0), exact("melt"), "length", bounds={"length": bounds})
    assert result.store.length == pytest.approx(bounds[side == "upper"], rel=1e-3)


def test_warns_when_the_start_is_a_guess():
    with pytest.warns(PcmWarning, match="run 1: its first rows do not show"):
        fit(replace(TRUE, SOC_start=0.8), exact("melt").drop(columns="SOC"), "length")


def test_passes_on_the_models_own_warning_once():
    with warnings.catch_warnings(record=True, action="always") as heard:
        fit(replace(TRUE, melting_range=1.0), [exact("freeze"), exact("melt")], "length")
    assert [str(warning.message)[:24] for warning in heard].count("melting_range is ignored") == 1


@pytest.mark.parametrize(
    ("known", "soc", "temperature"),
    [
        ({"soc": 0.03, "outlet": 294.0}, 0, 294.0),
        ({"soc": -0.1, "outlet": 294.0}, 0, 294.0),
        ({"soc": 0.98, "outlet": 265.0}, 1, 265.0),
        ({"soc": 0.97, "outlet": 273.1}, 0.97, 273.15),
        ({"soc": 0.4, "outlet": 278.0}, 0.4, 273.15),
        ({"soc": 0.01}, 0, Store.T_start),
        ({"soc": 1.1}, 1, 273.15),
        ({"outlet": 290.0, "inlet": 260.0}, 0, 290.0),
        ({"outlet": 265.0, "inlet": 290.0}, 1, 265.0),
        ({"soc": 0.4, "given_soc": 0.6}, 0.6, 273.15),
        ({"soc": 0.4, "given_temperature": 260.0}, 1, 260.0),
        ({"given_soc": 1, "outlet": 274.0}, 1, 273.15),
    ],
)
def test_the_start_follows_from_what_is_known(known, soc, temperature):
    unknown = dict.fromkeys(("given_soc", "given_temperature", "soc", "outlet"))
    start = infer_start(Store(), **{**unknown, "inlet": 260.0, **known})
    started = start.applied_to(Store())
    assert (started.SOC_start, started.T_start, start.is_guess) == (soc, temperature, False)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"free": "lenght"}, "nearest is 'length'"),
        ({"free": " ,"}, "No parameter is free"),
        ({"free": "n_tubes"}, "Free length instead"),
        ({"free": "SOC_start"}, "each run has its own"),
        ({"free": "mu_liquid"}, "mu_liquid has no effect"),
        ({"free": "dr_pcm", "pcm_mass": 5}, "holds the mass"),
        ({"pcm_mass": 1e12}, "cannot hold 1e\\+12 kg"),
        ({"bounds": {"k_solid": (1, 2)}}, "is not free"),
        ({"bounds": {"length": (2, 1)}}, "must be below the upper"),
        ({"bounds": {"length": (math.nan, 1)}}, "outside its range"),
        ({"targets": "Q_fluid"}, "T_out, SOC or both"),
        ({"soc_scale": 0}, "soc_scale = 0 must be"),
        ({"min_flow": -1}, "min_flow = -1 must be"),
        ({"measured": []}, "no measured run"),
        ({"measured": lambda run: run[:1]}, "run 1: .* no duration"),
        ({"measured": lambda run: run[["time", "T_in"]]}, "run 1: has nothing to compare"),
        ({"measured": lambda run: run.drop(columns="SOC"), "targets": "SOC"}, "no SOC to fit"),
        ({"measured": lambda run: run[:2], "free": FREE, "targets": "SOC"}, "too few"),
        ({"measured": lambda run: MeasuredRun(run, "a", T_start=18)}, "^a: T_start.*°C"),
        ({"measured": lambda run: MeasuredRun(run, "a", 1, 290)}, "above the melting point"),
    ],
)
def test_bad_input_gets_one_line(changes, message):
    arguments = {"measured": exact("freeze"), "free": "length", **changes}
    if callable(arguments["measured"]):
        arguments["measured"] = arguments["measured"](exact("freeze"))
    with pytest.raises(PcmError, match=message) as refusal:
        fit(TRUE, **arguments)
    assert "\n" not in str(refusal.value)


def test_the_figure_wraps_many_runs():
    result = fit(TRUE, exact("melt"), "length", check=[exact("freeze")] * 4)
    titles = [axes.get_title() for axes in fit_figure(result).axes if axes.get_title()]
    assert titles == ["run 1 (fitted)", *(f"check {k} (predicted)" for k in range(1, 5))]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_store("guess.toml", StoreFile(replace(TRUE, length=1.5), name="Rig"))
    for kind in STARTS:
        noisy(kind).to_csv(f"{kind}.csv", index=False)
    return tmp_path


COMMAND = ["fit", "guess.toml", "freeze.csv", "--free", "length", "--output", "fitted.toml"]


def test_the_command_writes_a_store_that_reproduces_the_run(folder, capsys):
    more = ["--check", "melt.csv", "--start", "melt", "SOC_start=80 %", "--bound", "length=1 m:"]
    assert main([*COMMAND, *more]) == 0
    file, said = read_store("fitted.toml"), capsys.readouterr()
    assert (file.name, file.model, file.segments) == ("Rig", "multi-front", 1)
    again = simulate(exact("melt"), replace(file.store, SOC_start=0.8))
    error = np.sqrt(np.mean((again["SOC"] - pd.read_csv("melt.csv")["SOC"]) ** 2))
    assert error < 0.004
    (row,) = (line for line in said.out.splitlines() if line.startswith("melt "))
    assert all(part in row for part in ("predicted", "SOC 0.8,", f"{error:.4f}"))
    assert f"{file.store.length:.6g}" in said.out
    assert "systematic" not in said.out
    assert [line[18:41] for line in said.err.splitlines()] == ["The store is too coarse"]
    assert (folder / "fitted.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--bound", "length=3"], "NAME=LOW:HIGH"),
        (["--bound", "length=1 kg:"], "length = '1 kg'"),
        (["--start", "other.csv", "SOC_start=1"], "must name one of the runs"),
        (["--start", "freeze.csv", "length=1"], "takes SOC_start=VALUE"),
        (["--check", "./freeze.csv"], "given twice"),
        (["--check", "missing.csv"], "missing.csv"),
        (["--output", "guess.toml"], "already uses that file"),
        (["--plot", "plot.txt"], "must end in"),
        (["--plot", "melt.csv/plot.png"], "cannot be written"),
    ],
)
def test_a_failed_command_leaves_the_old_output(folder, capsys, more, message):
    (folder / "fitted.toml").write_text("old")
    before = set(folder.iterdir())
    assert main([*COMMAND, *more]) == 1
    (line,) = (s for s in capsys.readouterr().err.splitlines() if "too coarse" not in s)
    assert message in line
    assert (folder / "fitted.toml").read_text() == "old"
    assert set(folder.iterdir()) == before
