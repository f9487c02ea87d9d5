"""Summaries and requirements do not depend on a profile's rows, or on its length."""

import re
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cases import CONDUCTION_ALONE, SLOW_AND_STRICT, phases
from pcm_tes import Store, new, read_profile, read_store, simulate, size
from pcm_tes.cli import main

pytestmark = pytest.mark.filterwarnings("ignore:The store is too coarse")
DAY = 86400.0
COARSE = {"model": "multi-front", "segments": 8}
DRAW = "T_out >= 25 degC from 13 h until 14 h"


@pytest.fixture(scope="module")
def bed(tmp_path_factory):
    """The store and the day that `new` writes."""
    store, profile = new(tmp_path_factory.mktemp("bed") / "t.toml", "spheres", "RT28HC")
    day = read_profile(profile)
    return store, pd.DataFrame({"time": day.time, **day.columns})


def repeated(profile, count):
    table = pd.DataFrame(profile)
    period = table["time"].iloc[-1]
    passes = [table[:-1].assign(time=table["time"][:-1] + k * period) for k in range(count)]
    return pd.concat([*passes, table[-1:].assign(time=count * period)], ignore_index=True)


def split(profile, shares):
    table = pd.DataFrame(profile)
    time = np.union1d(table["time"], np.multiply(shares, table["time"].iloc[-1]))
    return table.iloc[np.searchsorted(table["time"], time, "right") - 1].assign(time=time)


def judged(profile, store, require, **options):
    """The checks of the store as it is."""
    only = {"vary": "max_substeps", "within": (10**6, 10**6)}
    return size(profile, store, **only, require=require, **options).checks


@pytest.mark.filterwarnings("ignore:.*curve is ignored")
@SLOW_AND_STRICT
def test_a_year_of_one_day_is_judged_as_that_day_is(bed):
    store, day = bed
    closely = simulate(day, store, **COARSE, step=10)
    lowest = closely["T_out"][abs(closely["time"] - 13.5 * 3600) <= 1800].min()
    anything = DRAW.replace("25", "0")
    for days in (1, 365):
        (check,) = judged(repeated(day, days), store, anything, **COARSE)
        assert check.worst == pytest.approx(lowest, abs=0.02)
        assert check.finding.endswith("at 14 h")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*curve is ignored")
def test_a_year_of_one_day_needs_as_many_capsules_as_that_day(bed):
    store, day = bed
    sized = [
        size(repeated(day, days), store, vary="n_capsules", require=DRAW, **COARSE).value
        for days in (1, 365)
    ]
    assert sized[0] == sized[1]
    closely = simulate(day, replace(read_store(store).store, n_capsules=sized[1]), **COARSE, step=5)
    assert closely["T_out"][closely["time"] == 14 * 3600] == pytest.approx(298.15, abs=0.002)


@SLOW_AND_STRICT
def test_two_years_report_the_first_days_freeze_and_peak(bed, tmp_path, capsys):
    store, day = bed
    repeated(day, 730).to_csv(tmp_path / "years.csv", index=False)
    files = ["--input", tmp_path / "years.csv", "--output", tmp_path / "result.csv"]
    assert (
        main([*map(str, ["simulate", store, *files, "--model=multi-front", "--segments=8"])]) == 0
    )
    report = capsys.readouterr().out
    with pytest.warns(match="curve is ignored"):
        closely = simulate(day, store, **COARSE, step=2)
    time, soc, energy = closely["time"], closely["SOC"], closely["E_fluid"]
    draws = time > 13 * 3600
    to_freeze = time[draws & (soc > 1 - 1e-6)][0] - time[draws & (soc < 1e-6)][-1]
    peak = (energy[150:] - energy[:-150]).max() / 300
    assert float(re.search(r"time to freeze +(\S+)", report)[1]) == pytest.approx(
        to_freeze, rel=3e-3
    )
    assert float(re.search(r"(\S+) kW in, \S+ kW out, over", report)[1]) == pytest.approx(
        peak / 1e3, rel=3e-3
    )


@CONDUCTION_ALONE
@settings(max_examples=15)
@given(
    st.lists(st.tuples(st.integers(300, 4000), st.floats(250, 295)), min_size=1, max_size=3),
    st.sampled_from([0.02, 0.1, -0.05]),
    st.lists(st.floats(0.001, 0.999), max_size=30),
    st.sampled_from([2, 700]),
    st.floats(0.05, 0.9),
)
@SLOW_AND_STRICT
def test_repeating_a_profile_or_splitting_its_rows_changes_no_figure_of_its_first_pass(
    middle, m_flow, shares, count, opening
):
    """Each pass freezes the store through, goes on at random, and thaws it back to its start."""
    rows = [(9000, 255.0), *middle, (40_000, 291.15)]
    once = phases(*((duration, inlet, m_flow, 291.15) for duration, inlet in rows))
    store, end = Store(length=3, dr_pcm=0.01), once["time"][-1]
    require = [
        f"T_out >= 150 K from {opening * end} s until {end} s",
        f"Q_fluid <= 1 MW from 9000 s until {9000 + middle[0][0]} s",
        f"T_out <= 400 K until {end} s while SOC > 0.5",
        f"charge <= 9 until {opening * 9000} s at end",
    ]

    def figures(profile, passes=1):
        options = {"model": "moving-boundary", "segments": 4, "flow": "plug"}
        summary = simulate(profile, store, **options).summary()
        heats = [heat / passes for heat in summary[:2]]
        t_first, power, t_second, charge = (
            c.worst for c in judged(profile, store, require, **options)
        )
        return [*heats, *summary[3:]], [t_first, t_second], power / summary.peak_power_in, charge

    relative, kelvin, power, charge = figures(once)
    for other in (figures(split(once, shares)), figures(repeated(once, count), count)):
        assert other[0] == pytest.approx(relative, rel=5e-3)
        assert other[1] == pytest.approx(kelvin, abs=0.03)
        assert other[2:] == pytest.approx((power, charge), abs=1e-3)


def test_the_stairs_of_a_ramp_add_no_peak():
    ramp = {"time": [0, 20_000], "T_in": [291.15, 255]}
    finely = simulate(ramp, interpolate=True, step=0.5)
    summary = simulate(ramp, interpolate=True).summary()
    assert summary.peak_power_out == pytest.approx(-finely["Q_fluid"].min(), rel=0.01)


def test_memory_does_not_grow_with_the_substeps():
    def peak_and_substeps(tolerance):
        result = simulate(phases((3000, 255.15, 0.1, 291.15)), tolerance=tolerance)
        tracemalloc.start()
        result.summary()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak, result.substeps

    (small, few), (large, many) = peak_and_substeps(1e-8), peak_and_substeps(1e-9)
    assert many > 2.5 * few > 20_000
    assert large < 1.2 * small


def test_both_engines_and_both_ways_give_one_summary():
    cycle, small = (
        phases((4000, 255.15, 0.1, 291.15), (15_000, 290, 0.1, 291.15)),
        "moving-boundary",
    )
    later = simulate(cycle, model=small).summary()
    assert simulate(cycle, model=small, summarize=True).summary() == later
    assert simulate(cycle, model=small, engine="python").summary() == pytest.approx(later, rel=1e-6)


def test_a_requirement_may_name_one_of_the_models_own_variables():
    cycle = phases((600, 255.15, 0.1, 291.15))
    for engine in ("python", "compiled"):
        options = {"model": "moving-boundary", "states": True, "engine": engine}
        (check,) = judged(cycle, None, "T_inner >= 150 K until 300 s", **options)
        assert check.worst == pytest.approx(simulate(cycle, **options, step=300)["T_inner"][1])


def test_the_plot_and_the_repr_show_what_happened_between_two_rows():
    result = simulate({"time": [0, 30 * DAY], "T_in": [255.15, 300]}, interpolate=True)
    assert list(result["SOC"]) == [0, 0]
    assert "SOC between 0.000 and 1.000, ending at 0.000" in repr(result)
    assert result.plot().axes[0].lines[0].get_ydata().max() == pytest.approx(1)


def test_the_plot_of_a_long_run_loses_no_peak():
    hours = np.arange(2100)
    profile = {"time [h]": hours, "T_in": np.where(hours == 5, 255.15, 291.15), "m_flow": 0.1}
    result = simulate(profile, Store(length=50, dr_pcm=0.002), "moving-boundary")
    power = result.plot().axes[2].lines[0].get_ydata()
    assert power.min() == pytest.approx(-result.summary().peak_power_out)


def test_an_added_column_leaves_the_summary_as_it_is():
    result = simulate(phases((20_000, 255.15, 0.1, 291.15)))
    tagged = replace(result, columns={**result, "tag": np.array(["start", "end"])})
    assert tagged.summary() == result.summary()
    assert replace(tagged, refine=None).summary().heat_out == pytest.approx(-result["E_fluid"][1])


def test_a_requirement_that_outlasts_the_profile_gets_a_warning():
    with pytest.warns(match="is checked only until the profile ends, at 10 min"):
        judged(phases((600, 255.15, 0.1, 291.15)), None, "SOC >= 0 until 100 h at end")
