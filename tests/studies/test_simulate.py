"""The Python API and the simulate and build commands."""

import io
import sys

import numpy as np
import pandas as pd
import pytest

from cases import INPUTS, ROOT, phases, reference, worst
from hosts import run
from pcm_tes import PcmError, Store, StoreFile, build, simulate, write_store
from pcm_tes.cli import main
from pcm_tes.engine import toolchain
from pcm_tes.engine.cache import cached
from pcm_tes.fmi.built import read_description

HEADER = "time,T_in,m_flow,T_air,SOC,T_out,mode,Q_fluid,Q_air,E_fluid,E_air,E_stored,dp,charge"
CYCLE = phases((5000, 255.15, 0.1, 291.15), (15000, 291.15, 0.1, 291.15))


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(CYCLE).to_csv("cycle.csv", index=False)
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_tables_arrays_and_files_give_one_result(tmp_path):
    table = reference("partial")[INPUTS].head(200)
    table.to_csv(tmp_path / "profile.csv", index=False)
    forms = table, table.to_records(index=False), dict(table.items()), tmp_path / "profile.csv"
    first, *others = (simulate(form).to_pandas() for form in forms)
    assert ",".join(first) == HEADER
    assert all(first.equals(other) for other in others)


def test_timestamps_come_back_as_the_index():
    clock = pd.date_range("2025-03-01 08:00", periods=4, freq="10min")
    result = simulate(pd.DataFrame({"T_in [degC]": -18.0}, index=clock)).to_pandas()
    assert list(result.index) == list(clock)
    assert list(result["time"]) == [0, 600, 1200, 1800]


def test_the_summary_gives_the_reference_times_and_the_heat_that_moved():
    summary = simulate(CYCLE, step=5).summary()
    assert summary.time_to_freeze == pytest.approx(3230, rel=0.01)
    assert summary.time_to_melt == pytest.approx(10420, rel=0.01)
    assert summary.heat_out == pytest.approx(-reference("full")["E_gained"].min(), rel=0.002)
    assert summary.peak_power_out == pytest.approx(0.1 * 3400 * 36)
    assert simulate(phases((100, 255.15, 0.1, 291.15))).summary().time_to_freeze is None


@pytest.mark.filterwarnings("ignore:The store is too coarse")
def test_interpolation_is_the_limit_of_short_holds():
    ramp = {
        "time": [0, 900, 900, 2000],
        "T_in": [290, 250, 280, 270],
        "m_flow": [0, 0.05, 0.05, -0.02],
    }
    edges = np.arange(0, 2000.1, 0.5)
    held = {name: np.interp(edges + 0.25, ramp["time"], ramp[name]) for name in ("T_in", "m_flow")}
    fine = simulate({"time": edges, **held})
    for step in (None, 100):
        result = simulate(ramp, interpolate=True, step=step)
        assert worst(result["SOC"], np.interp(result["time"], edges, fine["SOC"])) < 2e-4
    assert list(result["T_in"][[0, 3, 9, 10]]) == pytest.approx([290, 290 - 40 / 3, 250, 280])


@pytest.mark.parametrize("interpolate", [False, True])
def test_a_long_table_has_no_seam_between_batches(interpolate):
    time = np.arange(4500.0)
    result = simulate({"time": time, "T_in": 272 - time / 500}, interpolate=interpolate)
    assert np.abs(np.diff(result["T_out"][1000:3000], 2)).max() < 1e-4


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"model": "grid"}, "not one of moving-boundary"),
        ({"model": "fixed-grid", "cells": 10**9}, "from 1 to 2000"),
        ({"cells": 2.5}, "whole number"),
        ({"layers": 33}, "from 4 to 32"),
        ({"segments": 0}, "from 1 to 200"),
        ({"model": "fixed-grid", "cells": 2000, "segments": 200}, "the limit is 50000"),
        ({"step": 0}, "positive"),
        ({"step": 1e-9}, "the limit is"),
        ({"tolerance": 1}, "outside its range"),
        ({"engine": "fast"}, "not one of auto"),
        ({"store": {"length": 2}}, "must be a Store"),
    ],
)
def test_bad_arguments_are_named(arguments, words):
    with pytest.raises(PcmError, match=words):
        simulate(CYCLE, **arguments)


def test_a_files_counts_are_for_its_own_model():
    file = StoreFile(Store(), model="fixed-grid", cells=70, segments=2)
    short = phases((1, 255.15, 0.1, 291.15))
    assert str(simulate(short, file).structure) == "fixed-grid, 70 cells, 2 segments"
    other = simulate(short, file, "multi-front").structure
    assert (other.cells, other.segments) == (8, 2)


def test_the_table_goes_to_standard_output_and_the_summary_beside_it(command):
    status, table, summary = command("simulate --input cycle.csv")
    assert (status, table.splitlines()[0]) == (0, HEADER)
    read = pd.read_csv(io.StringIO(table))
    np.testing.assert_allclose(read, simulate(CYCLE).to_pandas(), rtol=1e-12, atol=1e-20)
    freezing = next(line for line in summary.splitlines() if line.startswith("time to freeze"))
    assert float(freezing.split()[3]) == pytest.approx(3230, rel=0.01)  # from three rows


@pytest.mark.filterwarnings("ignore:The store is too coarse")
def test_a_result_and_a_plot_are_written_and_a_missing_input_is_told(command, tmp_path):
    write_store("store.toml", StoreFile(Store(m_flow=0.02), name="$5 & $\\bad{"))
    (tmp_path / "inlet.csv").write_text("time [min],T_in [degC]\n0,-5\n30,-5\n")
    status, summary, _ = command(
        "simulate store.toml --input inlet.csv --output out/r.csv --plot r.png --set length=2m"
    )
    assert status == 0
    assert "no m_flow, so it holds the store's value, 0.02 kg/s" in summary
    expected = simulate(phases((1800, 268.15, 0.02, 291.15)), Store(length=2))["SOC"]
    assert list(pd.read_csv("out/r.csv")["SOC"]) == pytest.approx(list(expected))
    assert (tmp_path / "r.png").read_bytes().startswith(b"\x89PNG")
    assert command("simulate --input out/r.csv")[0] == 0  # a result is a profile too


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--input celsius.csv", "celsius.csv, row 2, column 'T_in'"),
        ("--input absent.csv", "absent.csv"),
        ("absent.toml --input cycle.csv", "absent.toml"),
        ("--input cycle.csv --plot plot.txt", "must end in"),
        ("--input cycle.csv --plot cycle.csv/plot.png", "cannot be written"),
        ("--input old.csv", "already uses that file"),
        ("--input cycle.csv --set lenght=2", "length"),
        ("--input cycle.csv --segments 1000", "from 1 to 200"),
    ],
)
def test_a_failed_run_says_one_line_and_keeps_the_old_result(command, tmp_path, options, words):
    (tmp_path / "celsius.csv").write_text("time,T_in\n0,-18\n10,-18\n")
    (tmp_path / "old.csv").write_text("old")
    status, out, error = command(f"simulate {options} --output old.csv")
    assert (status, out, error.count("\n")) == (1, "", 1)
    assert words in error
    assert (tmp_path / "old.csv").read_text() == "old"
    assert len(list(tmp_path.iterdir())) == 3


def test_build_names_its_files_and_gives_each_model_its_cells(command, tmp_path):
    status, said, _ = command("build --kind python --name tank-b --cells 8 --layer-cells 1")
    assert status == 0
    assert sorted(path.name for path in (tmp_path / "dist").iterdir()) == [
        f"TankB{model}.fmu" for model in ("FixedGrid", "MovingBoundary", "MultiFront")
    ]
    assert "fixed-grid, 8 cells" in said
    assert "1 cell a layer" in said


def test_without_the_extra_python_fmus_build_and_a_line_says_how_to_get_the_rest(
    command, monkeypatch, tmp_path
):
    monkeypatch.setattr(toolchain, "find_spec", lambda name: None)
    status, said, _ = command("build --model moving-boundary")
    assert (status, [path.name for path in (tmp_path / "dist").iterdir()]) == (
        0,
        ["PcmMovingBoundary.fmu"],
    )
    assert "pcm-tes[native]" in said.splitlines()[-1]
    assert "pcm-tes[native]" in command("build --kind native")[2]
    assert command("simulate --input cycle.csv --model moving-boundary")[0] == 0


@pytest.mark.slow
def test_a_year_of_minutes_runs_from_the_command_line(tmp_path):
    time = 60.0 * np.arange(525_601)
    inlet = 273.15 + 6 * np.sin(2 * np.pi * time / 86400)
    pd.DataFrame({"time": time, "T_in": inlet.round(2)}).to_csv(tmp_path / "year.csv", index=False)
    store = ROOT / "resources/stores/insulated-ice.toml"
    options = ["--input", "year.csv", "--output", "r.csv", "--plot", "r.png"]
    run(sys.executable, "-m", "pcm_tes", "simulate", store, *options, cwd=tmp_path)
    soc = pd.read_csv(tmp_path / "r.csv")["SOC"].to_numpy()
    assert worst(soc[-1440:], soc[-1440 * 301 : -1440 * 300]) < 1e-3  # no drift over 300 days


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (
            "simulate --input cycle.csv --set r_bore=6 --set htc_fluid=1e4 --segments 40",
            'If you mean "6 mm"',
        ),
        ("simulate --input cycle.csv --set T_in=300", "the profile has that column"),
        ("simulate --input litres.csv --set m_flow=0.2", "the profile has that column"),
        ("simulate --input cycle.csv --cells 20", "cells = 20 is ignored"),
        ("simulate wax.toml --input cycle.csv", "has water's cp_liquid, rho_solid"),
        ("build --kind python --layers 6", "--layers is ignored"),
    ],
)
def test_what_would_be_ignored_or_misread_gets_a_warning(command, tmp_path, line, words):
    (tmp_path / "wax.toml").write_text(
        "T_sat = 280\nlatent_heat = 2e5\ncp_solid = 2000\nhtc_fluid = 1e4\n"
        "natural_convection = false\n"
    )
    (tmp_path / "litres.csv").write_text("time,T_in,m_flow [L/min]\n0,260,6\n600,260,6\n")
    status, _, said = command(f"{line} --model moving-boundary")
    assert (status, said.count("pcm-tes: warning")) == (0, 1)
    assert words in said


def test_the_time_to_freeze_leaves_out_the_wait_before_a_partial_melt():
    profile = phases((9000, 270, 0.1, 270), (300, 290, 0.1, 270), (3000, 255, 0.1, 270))
    result = simulate(profile, Store(SOC_start=1, T_start=270), step=1)
    frozen_again = result["time"][result["SOC"] < 1][-1] + 1
    assert result.summary().time_to_freeze == pytest.approx(frozen_again - 9300, abs=5)


@pytest.mark.filterwarnings("ignore:The store is too coarse")
def test_a_peak_between_rows_is_found():
    hours = np.arange(2100)
    profile = {"time [h]": hours, "T_in": 268.15, "m_flow": 0.1, "trigger": hours == 5}
    store = Store(T_nucleation=250, T_start=268.15, dr_pcm=0.003)
    result = simulate(profile, store, "fixed-grid", segments=1, cells=6)
    assert result["SOC"][5:7] == pytest.approx([0, 1], abs=0.1)  # frozen within that hour
    hour = {"time": [0, 60], "T_in": 268.15, "m_flow": 0.1, "trigger": 1}
    closely = simulate(hour, store, "fixed-grid", segments=1, cells=6, step=0.05)
    assert result.summary().peak_power_out == pytest.approx(-closely["Q_fluid"].min(), rel=0.01)


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_terminal_is_told_once_that_a_first_run_compiles(command, monkeypatch, is_terminal):
    def run(arguments):
        for origin in "ab":
            cached(".txt", origin, lambda path: path.write_text("made"))

    monkeypatch.setenv("PCM_TES_CACHE", "cache")
    monkeypatch.setattr("pcm_tes.cli.paper.run", run)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    assert [command("paper")[2].count("note: Compiling") for _ in range(2)] == [is_terminal, 0]


def test_the_function_build_takes_a_store_files_defaults(tmp_path):
    (tmp_path / "s.toml").write_text('version = 2\nname = "Tank"\n')
    (path,) = build(tmp_path / "s.toml", tmp_path, model="moving-boundary", kind="python")
    assert path == tmp_path / "TankMovingBoundary.fmu"
    assert "segments of plug flow" in read_description(path).get("description")
    with pytest.raises(PcmError, match="kind = 'c' is not one of python, native, both"):
        build(kind="c")
