"""The guides to an office's ice store and to pulses print what they show, and it is right."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cases import ROOT
from pcm_tes import read_profile, read_store, simulate
from pcm_tes.cli import main
from test_docs import blocks, commands_of, text_of

pytestmark = pytest.mark.slow


@pytest.fixture
def follow(tmp_path, monkeypatch, capsys):
    """Runs a guide's commands and some more, and gives each one's status and what it printed."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "resources", "resources")

    def run(page, *more):
        commands = [*commands_of(page), *more]
        outcomes = [(main(each), "".join(capsys.readouterr())) for each in commands]
        printed = "".join(text for _, text in outcomes)
        assert [text for text in blocks(page, "text") if text not in printed] == []
        assert "warning" not in printed
        return zip(*outcomes, strict=True)

    return run


def test_the_office_is_sized_and_costed(follow):
    page = "docs/guides/loop.md"
    with_a_weak_chiller = [*commands_of(page)[0], "--set", "Q_capacity=-35 kW"]
    statuses, printed = follow(page, with_a_weak_chiller)
    assert statuses == (0, 0, 0, 1)
    assert "No n_tubes from 20 to 200 will do" in printed[3]
    assert (
        "The source is too weak: the load asks for 790 kWh of cooling, but Q_capacity allows at"
        " most 700 kWh.\n"
    ) in printed[3]
    patterns = r"^electricity .*\((.*) kWh", r"^cost +(.*)", r"^unmet heat .*? \((.*?) kWh"
    found = [[float(re.search(x, text, re.M)[1]) for x in patterns] for text in printed[1:3]]
    table = re.findall(r"\| (\d+) \| (\d+) \| (\d+) \|", text_of(page))
    assert np.array(found) == pytest.approx(np.array(table, float), rel=5e-4)

    # Without a store, the chiller follows the load.
    year = read_profile("resources/office/year.csv")
    load, cop, price = (year.columns[name][:-1] for name in ("Q_load", "COP", "price"))
    assert found[1][1] == pytest.approx(np.diff(year.time) @ (load / cop * price) / 3.6e6, rel=0.01)
    assert not pd.read_csv("without.csv")["E_fluid"].any()


def test_the_heat_sink_is_sized_for_the_hundredth_pulse_too(follow):
    page = "docs/guides/heater.md#Pulses from electronics"
    profile = "resources/profiles/heat-sink.csv"
    sized = f"sized.toml --input {profile} --periodic"
    varied = "--vary n_tubes=60,80 --vary 'm_flow=2,4 l/min'"
    statuses, printed = follow(
        page,
        shlex.split(f"simulate {sized} --output pulse.csv --plot pulse.png"),
        shlex.split(f"sweep {sized} {varied} --output table.csv"),
    )
    assert statuses == (0, 0, 0)
    assert "T_heater              42.2 to 59.9 degC\n" in printed[1]
    assert blocks(page, "csv") == [Path(profile).read_text("utf-8")]
    time = (600 * np.arange(100)[:, None] + [0, 60]).ravel()
    pulses = {"time": time, "Q_heater": np.tile([1e4, 0], 100)}
    hottest = simulate(pulses, read_store("sized.toml"))["T_heater"][1::2] - 273.15
    assert hottest[0] < 55 and hottest.max() == pytest.approx(59.9, abs=0.1)
    assert pd.read_csv("table.csv")["highest_T_heater"].idxmin() == 3
