"""The guides to an office's ice store and to pulses print what they show, and it is right."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cases import ROOT
from pcm_tes import read_profile, read_store, simulate
from pcm_tes.cli import main
from test_docs import blocks, commands_of

pytestmark = pytest.mark.slow


@pytest.fixture
def follow(tmp_path, monkeypatch, capsys):
    """Runs a guide's commands, and gives each one's status and what it printed."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "resources", "resources")

    def run(page):
        outcomes = [(main(each), "".join(capsys.readouterr())) for each in commands_of(page)]
        printed = "".join(text for _, text in outcomes)
        assert [text for text in blocks(page, "text") if text not in printed] == []
        assert "warning" not in printed
        return zip(*outcomes, strict=True)

    return run


def test_the_office_is_sized_and_costed(follow):
    page = "docs/guides/ice-store.md"
    statuses, printed = follow(page)
    assert statuses == (0, 1, 0, 0)
    assert "No n_tubes from 20 to 200 will do" in printed[1]
    patterns = r"^electricity .*\((.*) kWh", r"^cost +(.*)", r"^unmet heat .*? \((.*?) kWh"
    found = [[float(re.search(x, text, re.M)[1]) for x in patterns] for text in printed[2:]]
    table = re.findall(r"\| (\d+) \| (\d+) \| (\d+) \|", (ROOT / page).read_text("utf-8"))
    assert np.array(found) == pytest.approx(np.array(table, float), rel=5e-4)

    # Without a store, the chiller follows the load.
    year = read_profile("resources/office/year.csv")
    load, cop, price = (year.columns[name][:-1] for name in ("Q_load", "COP", "price"))
    assert found[1][1] == pytest.approx(np.diff(year.time) @ (load / cop * price) / 3.6e6, rel=0.01)
    assert not pd.read_csv("without.csv")["E_fluid"].any()


def test_the_heat_sink_is_sized_for_the_hundredth_pulse_too(follow):
    page, profile = "docs/guides/pulses.md", "resources/profiles/heat-sink.csv"
    statuses, _ = follow(page)
    assert statuses == (0, 0, 0)
    assert blocks(page, "csv") == [Path(profile).read_text("utf-8")]
    time = (600 * np.arange(100)[:, None] + [0, 60]).ravel()
    pulses = {"time": time, "Q_heater": np.tile([1e4, 0], 100)}
    hottest = simulate(pulses, read_store("sized.toml"))["T_heater"][1::2] - 273.15
    assert hottest[0] < 55 and hottest.max() == pytest.approx(59.9, abs=0.1)
    assert pd.read_csv("table.csv")["highest_T_heater"].idxmin() == 3
