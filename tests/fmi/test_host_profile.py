"""A profile written for FMI hosts gives in them what `simulate` gives."""

import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
from fmpy.util import read_csv

import pcm_tes
from cases import worst
from hosts import NEEDS_FMUSIM, run, through_fmusim
from pcm_tes import PcmError, PcmWarning, Store, simulate
from pcm_tes.cli import main

pytestmark = pytest.mark.filterwarnings("error::pcm_tes.errors.PcmWarning")
MODEL = "moving-boundary"
LOG = (
    "time [min],T_in [degC],V_flow [l/min]\n5,-10,6\n15,-10,6\n25.5,12,3\n30,-5,0\n40,-5,3\n45,0,3"
)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("log.csv").write_text(LOG)


def lines_written(profile, *arguments, **options):
    pcm_tes.write_profile("inputs.csv", profile, *arguments, **options)
    return Path("inputs.csv").read_text().splitlines()


def as_advised(capsys, fmu, *arguments):
    """The result of the FMPy command that `pcm-tes profile` prints."""
    assert main(["profile", *arguments, "--output", "my inputs.csv"]) == 0
    advice = shlex.split(capsys.readouterr().out.splitlines()[-1])
    words = [fmu if word == "STORE.fmu" else word for word in advice]
    assert "missing input" not in run(sys.executable, "-m", *words, "--output-interval", 10)
    return read_csv("result.csv")


def assert_same(hosted, own):
    assert hosted["time"][[0, -1]].tolist() == own["time"][[0, -1]].tolist()
    assert np.ptp(own["SOC"]) > 0.2
    assert worst(np.interp(own["time"], hosted["time"], hosted["SOC"]), own["SOC"]) < 1e-9


def test_fmpy_gives_what_simulate_gives(built, capsys):
    hosted = as_advised(capsys, built(MODEL, True), "--input", "log.csv")
    assert_same(hosted, simulate("log.csv", model=MODEL, step=10))


@pytest.mark.slow
def test_and_so_for_the_files_of_new(capsys):
    assert main(["new", "tank.toml", "--shape", "spheres", "--material", "RT28HC"]) == 0
    assert "pcm-tes profile" in capsys.readouterr().out
    (fmu,) = pcm_tes.build("tank.toml", kind="native")
    hosted = as_advised(capsys, fmu, "tank.toml", "--input", "tank.csv")
    assert_same(hosted, simulate("tank.csv", "tank.toml", step=10))


@pytest.mark.slow
@NEEDS_FMUSIM
def test_fmusim_gives_what_simulate_gives(built, tmp_path):
    pcm_tes.write_profile("inputs.csv", "log.csv")
    times = ["--start-time", 300, "--stop-time", 2700, "--output-interval", 10]
    hosted = through_fmusim(built(MODEL, True), "inputs.csv", tmp_path, *times)
    assert_same(hosted, simulate("log.csv", model=MODEL, step=10))


def test_a_jump_has_its_time_twice_unless_the_host_is_to_ramp():
    profile = {"time": [0, 0, 5, 9, 9, 9, 20], "T_in": [250, 260, 260, 261, 262, 270, 270]}
    for interpolate, rows in [
        (False, ["0,260", "9,260", "9,270", "20,270"]),
        (True, ["0,260", "5,260", "9,261", "9,270", "20,270"]),
    ]:
        expected = ["time,T_in,m_flow,T_air", *(f"{row},0.1,291.15" for row in rows)]
        assert lines_written(profile, interpolate=interpolate) == expected


def test_the_columns_are_the_inputs_of_the_stores_fmu():
    profile = {"time": [0, 60], "T_in": 260, "T_set [degC]": -3, "trigger": [0, 1]}
    lines = lines_written(profile, Store(T_nucleation=268), valve=True)
    assert lines[::3] == ["time,T_in,m_flow,T_air,T_set,trigger", "60,260,0.1,291.15,270.15,1"]
    with pytest.warns(PcmWarning, match="(T_set|trigger) is left out") as caught:
        assert lines_written(profile)[0] == "time,T_in,m_flow,T_air"
    assert len(caught) == 2


def test_it_warns_where_build_would_choose_other_segments():
    store = pcm_tes.StoreFile(Store(length=30, m_flow=1), segments="auto")
    with pytest.warns(PcmWarning, match="simulate chooses segments = .* build chooses"):
        lines_written({"time": [0, 600], "T_in": 260, "m_flow": 0.01}, store)


def test_a_refusal_leaves_the_profile_as_it_was(capsys):
    assert main(["profile", "--input", "log.csv", "--output", "log.csv"]) == 1
    assert "already uses that file" in capsys.readouterr().err
    with pytest.raises(PcmError, match="already uses that file"):
        pcm_tes.write_profile("log.csv", "log.csv")
    with pytest.raises(PcmError, match="path comes first"):
        pcm_tes.write_profile({"time": [0, 60]}, "log.csv")
    assert Path("log.csv").read_text() == LOG
