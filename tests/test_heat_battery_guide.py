"""The heat battery's guide is run, and what it says of the results is true."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest

from cases import ROOT
from test_docs import blocks, commands_of, run_in

GUIDE = "docs/guides/heater.md#A heat battery"


def test_the_guide_quotes_the_stores_file():
    assert blocks(GUIDE, "toml")[0] in (ROOT / "resources/stores/home-battery.toml").read_text()


@pytest.mark.slow
def test_the_battery_gives_hot_water_while_it_charges(tmp_path, capsys):
    shutil.copytree(ROOT / "resources", tmp_path / "resources")
    (simulate,) = commands_of(GUIDE)
    rate = ["rate", simulate[1], "--load", "13.4 kW", "--until", "42 degC"]  # a tap of 6 l/min
    printed = run_in(tmp_path, [*simulate, "--step", "60"], rate)
    assert "warning" not in capsys.readouterr().err
    assert [text for text in blocks(GUIDE, "text") if text not in printed] == []
    assert round(float(re.search(r"lasts (\S+) min", printed)[1])) == 48

    run = pd.read_csv(tmp_path / "morning.csv")
    end, draws = run.iloc[-1], run.query("m_flow > 0")
    assert (draws["Q_fluid_2"] > 3000).any()
    assert (draws["Q_heater"] > 0).any()
    assert end["E_fluid"] == pytest.approx(-1440 * 0.1 * 4184 * 32, rel=2e-3)
    taken = end[["E_fluid", "E_fluid_2", "E_heater", "E_air"]].sum()
    assert end["E_stored"] - run["E_stored"][0] == pytest.approx(taken, rel=1e-6)
    assert round(run["T_heater"].max() - 273.15) == 78
    probe = run.query("charge > 0.69 and m_flow == 0")["T_probe"]
    assert np.abs(probe - 273.15 - 57).max() < 2
