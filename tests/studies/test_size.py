"""`size`: its requirements, its search, and the store that it returns."""

import math
import shlex
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cases import ROOT
from pcm_tes import (
    PcmError,
    PcmWarning,
    Store,
    read_store,
    simulate,
    size,
    write_store,
)
from pcm_tes.cli import main
from pcm_tes.studies.run import TIME
from pcm_tes.studies.size.check import RequirementWatcher
from pcm_tes.studies.size.requirements import Requirement
from pcm_tes.studies.size.search import Grid, smallest
from pcm_tes.studies.summary import SummaryWatcher
from pcm_tes.system.variables import ALL_OUTPUTS, INPUTS, QUANTITIES

pytestmark = pytest.mark.filterwarnings("ignore:.*too coarse along the flow")
LONG_TUBES = ROOT / "tests/reference/stores/long_tubes.toml"
DAY = {
    "time [h]": [0, 10, 12, 18, 24],
    "T_in [degC]": [-6, -6, 10, 10, 10],
    "m_flow": [1, 0, 0.6, 0, 0],
}
FREEZE = {"time": [0, 20_000], "T_in": 255.15}
QUICK = {"model": "moving-boundary"}
# Charging, a pause, a draw and a pause; the inputs jump at each full hour.
BY_HAND = {
    "time": 3600.0 * np.array([0, 1, 1, 2, 2, 3, 3, 4]),
    "T_in": np.array([340.0, 340, 340, 340, 290, 290, 290, 290]),
    "m_flow": np.array([1.0, 1, 0, 0, 2, 2, 0, 0]),
    "T_out": np.array([300.0, 330, 330, 329, 329, 320, 320, 295]),
    "Q_fluid": np.array([9.0, 8, 0, 0, -5, -4, 0, 0]),
    "charge": np.array([0, 1, 1, 0.9, 0.9, 0.4, 0.4, 0.3]),
}


def checked(text):
    """The same whether the steps come in one batch or in two."""
    known = {row.name: row for row in (TIME, *INPUTS, *ALL_OUTPUTS) if row.name in BY_HAND}
    checks, figures = set(), SummaryWatcher().quantities
    for cut in range(len(BY_HAND["time"])):
        watcher = RequirementWatcher(Requirement.parsed(text), known, figures, BY_HAND["time"][-1])
        for part in (slice(cut + 1), slice(cut, None)):
            watcher({name: column[part] for name, column in BY_HAND.items()})
        checks.add(watcher.check(summary=None))
    (check,) = checks
    return check


@pytest.mark.parametrize(
    ("text", "is_met", "worst", "hours"),
    [
        ("T_out >= 45 degC", False, 300, 0),
        ("T_out≥45°C from 60 min", True, 320, 3),  # the end of the draw counts, and no later row
        ("T_out >= 320 while T_in < 30 degC", True, 320, 3),
        ("T_out > 320 while T_in < 30 degC while m_flow > 0", False, 320, 3),
        ("charge >= 35 % at end", False, 0.3, 4),
        ("charge >= 1 until 1 h at the end", True, 1, 1),
        ("Q_fluid >= 8 W until 1 h", True, 8, 1),  # a jump parts two spans
        ("Q_fluid <= 0 kW from 1 h", True, 0, 1),
        ("charge < 2 from 5 h", False, None, None),
        ("charge >= 0.3 from 4 h", True, 0.3, 4),
        ("T_out >= 330 from 1 h until 1 h", True, 330, 1),
    ],
)
def test_a_requirement_is_judged_where_it_applies(text, is_met, worst, hours):
    assert checked(text)[1:4] == (is_met, worst, None if hours is None else hours * 3600)


def test_a_condition_ends_within_a_step():
    check = checked("T_out >= 325 from 2 h while charge > 0.65")
    assert check[1:4] == pytest.approx((False, 324.5, 2.5 * 3600))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("T_out = 45", "must have the form"),
        ("40 < T_out < 50", "must have the form"),
        ("__import__('os').getcwd() > 1", "must have the form"),
        ("T_out >= 40 + 5", "must be one number and a unit"),
        ("T_out >= 45", 'write "45 degC"'),
        ("T_out >= 45 kg", "must be in K"),
        ("Tout >= 300", "the nearest is 'T_out'"),
        ("T_supply >= 300", "needs valve = true"),
        ("heat_in >= 1 kWh at end", "of the whole run"),
        ("T_out >= 300 while heat_in > 0", "has no heat_in"),
    ],
)
def test_a_bad_requirement_is_refused_by_its_text(text, words):
    with pytest.raises(PcmError, match=words) as caught:
        checked(text)
    assert repr(text) in str(caught.value)


@given(st.integers(1, 600), st.integers(1, 600), st.integers(1, 50))
def test_the_search_finds_what_trying_every_count_finds(least, most, low):
    def missed(count):
        return frozenset(
            k for k, is_met in enumerate([count >= least, count <= most]) if not is_met
        )

    expected = next((count for count in range(low, 501) if not missed(count)), None)
    assert smallest(Grid(QUANTITIES["n_tubes"], low, 500), missed) == expected


@given(st.floats(0.011, 99), st.sampled_from([0, 0.01]))
def test_the_search_rounds_a_length_up_to_three_digits(least, low):
    found = smallest(Grid(QUANTITIES["length"], low, 100), lambda x: frozenset([0] * (x < least)))
    digit = 10.0 ** (math.floor(math.log10(least)) - 2)
    assert least <= found < least + 1.001 * digit
    assert found == float(f"{found:.3g}")


def test_a_length_matches_the_heat_that_a_metre_holds():
    metre = simulate(FREEZE, **QUICK).summary().heat_out  # frozen through, and at T_in
    sizing = size(FREEZE, vary="length", require="heat_out >= 1 kWh", within=(1, "5 m"), **QUICK)
    assert sizing.value == math.ceil(100 * 3.6e6 / metre) / 100
    assert sizing.below.value == pytest.approx(sizing.value - 0.01)
    assert (sizing.store.store.length, sizing.store.model) == (sizing.value, "moving-boundary")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"within": (1, 2)}, r"No n_tubes from 1 to 2 will do\. With 2, heat_out >= 1 kWh is miss"),
        ({"require": ["heat_out >= 1 kWh", "heat_out < 0.5 kWh"], "within": (1, 5)}, "exclude"),
        ({"within": (5, 2)}, "runs backwards"),
        ({"within": (0, 2)}, "outside its range"),
        ({"vary": "n_tube"}, "nearest that can is 'n_tubes'"),
        ({"vary": "r_capsule"}, "not a parameter of the shape tubes"),
        ({"vary": "htc_from_flow"}, "is a switch"),
        ({"vary": "V_inlet"}, "suggests no range"),
        ({"vary": "T_in"}, "the profile has that column"),
        ({"require": []}, "at least one requirement"),
        ({"tolerance": 5.0}, "tolerance = 5.0 is outside"),
    ],
)
def test_it_says_why_nothing_will_do(options, words):
    usual = {"vary": "n_tubes", "require": "heat_out >= 1 kWh", **QUICK}
    with pytest.raises(PcmError, match=words):
        size(FREEZE, **usual | options)


@pytest.mark.slow
@pytest.mark.parametrize(("column", "more"), [("T_out", {}), ("T_supply", {"T_set [degC]": 3.9})])
def test_the_sized_tank_meets_the_requirement_and_one_tube_fewer_does_not(tmp_path, column, more):
    day = DAY | more
    sizing = size(day, LONG_TUBES, vary="n_tubes", require=f"{column} <= 4 degC from 12 h")
    write_store(tmp_path / "sized.toml", sizing.store)
    file = read_store(tmp_path / "sized.toml")

    def warmest(n_tubes):
        run = simulate(day, replace(file, store=replace(file.store, n_tubes=n_tubes)), step=20)
        return run[column][(run["time"] >= 12 * 3600) & (run["time"] < 18 * 3600)].max() - 273.15

    assert warmest(file.store.n_tubes) <= 4 < warmest(file.store.n_tubes - 1)


def test_a_miss_that_rounding_would_hide_says_its_size():
    assert checked("T_out >= 320.002 from 1 h").finding == "lowest 46.85 degC, at 3 h, by 0.002 K"
    assert checked("T_out >= 321 from 1 h").finding == "lowest 46.85 degC, at 3 h"


@pytest.mark.filterwarnings("ignore:.*turns the bypass valve on")
def test_the_sized_store_keeps_the_valve_that_its_profile_turned_on(tmp_path):
    day = FREEZE | {"T_set": 300}
    sizing = size(day, vary="n_tubes", within=(1, 1), require="SOC >= 0", **QUICK)
    write_store(tmp_path / "sized.toml", sizing.store)
    assert read_store(tmp_path / "sized.toml").valve is True


def test_a_material_is_not_taken_for_a_misspelt_parameter():
    with pytest.raises(PcmError, match="material is no number, so it has no smallest value"):
        size(FREEZE, vary="material", require="SOC >= 0")


@pytest.mark.slow
def test_the_manual_runs_and_shows_the_commands_own_report(tmp_path, monkeypatch, capsys):
    page = (ROOT / "docs/guides/sizing.md").read_text(encoding="utf-8")
    blocks = [block.split("\n", 1) for block in page.split("```")[1::2]]
    monkeypatch.chdir(tmp_path)
    (tmp_path / "resources").symlink_to(ROOT / "resources")
    sizing, sweeping = (shlex.split(text)[1:] for kind, text in blocks if kind == "sh")
    assert main([*sizing, "--plot", "sized.png"]) == 0
    assert capsys.readouterr().out.startswith(dict(blocks)["text"])
    assert main(sweeping) == 0
    exec(dict(blocks)["python"], {})
    made = {path.name for path in tmp_path.iterdir()}
    assert made == {"resources", "sized.toml", "sized.png", "table.csv", "table.png"}
    assert main([*sizing[:-1], "none.toml", "--require", "charge >= 2 at end"]) == 1
    assert "will do" in capsys.readouterr().err
    assert not (tmp_path / "none.toml").exists()


def test_after_and_before_mean_from_and_until():
    said, meant = "T_out >= 325 K after 1 h before 3 h", "T_out >= 325 K from 1 h until 3 h"
    assert checked(said)[1:] == checked(meant)[1:]


def test_a_small_bare_number_is_doubted():
    texts = ("SOC >= 0.5 from 8", "heat_out >= 20", "SOC >= 0.5 from 3600", "heat_out >= 20 J")
    assert [len(list(Requirement.parsed(text).unit_warnings())) for text in texts] == [1, 1, 0, 0]
    with pytest.warns(PcmWarning, match="a bare 20 is read as J"):
        size(FREEZE, Store(), vary="n_tubes", require="heat_out >= 20", within=(1, 2), **QUICK)
