"""Files in the layouts of other tools, which all describe the run of plain.csv."""

import json
from operator import itemgetter
from pathlib import Path

import pandas as pd
import pytest

from pcm_tes.cli import main

FOLDER = Path(__file__).with_name("cases")
CASES = json.loads((FOLDER / "cases.json").read_text(encoding="utf-8"))


@pytest.fixture
def run(tmp_path, capsys):
    def run(name, *options):
        files = ["--input", str(FOLDER / name), "--output", str(tmp_path / "result.csv")]
        assert main(["simulate", *files, *options]) == 0
        return pd.read_csv(tmp_path / "result.csv"), capsys.readouterr().err

    return run


@pytest.mark.parametrize("case", [c for c in CASES if "refused" in c], ids=itemgetter("kind"))
def test_it_is_refused_with_the_cause(tmp_path, capsys, case):
    files = ["--input", str(FOLDER / case["file"]), "--output", str(tmp_path / "result.csv")]
    assert main(["simulate", *files, *case["args"]]) == 1
    assert case["refused"] in capsys.readouterr().err


def test_the_common_run(run):
    assert run("plain.csv")[0]["SOC"].iloc[-1] == pytest.approx(0.409226, abs=1e-4)


@pytest.mark.parametrize("case", [c for c in CASES if "refused" not in c], ids=itemgetter("kind"))
def test_it_gives_the_common_run_and_warns_only_of_a_guess(run, case):
    result, warnings = run(case["file"], *case["args"])
    assert result["time"].iloc[-1] - result["time"].iloc[0] == pytest.approx(1800, abs=0.1)
    assert result["SOC"].iloc[-1] == pytest.approx(run("plain.csv")[0]["SOC"].iloc[-1], abs=1e-4)
    guessed = {"short_dates_slash.csv": "year", "cp932_units.csv": "--encoding"}
    word = case.get("names") or guessed.get(case["file"])
    assert word in warnings if word else not warnings
