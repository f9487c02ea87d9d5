"""Logs with a row for each reading of each sensor."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pcm_tes
from pcm_tes import PcmError, PcmWarning, read_profile

TITLES = ["time", "point", "value"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("long") / "log.csv"


@pytest.fixture(scope="module")
def read(path):
    def read(rows, titles=TITLES, **options):
        pd.DataFrame(rows, columns=titles).to_csv(path, index=False)
        return read_profile(path, **options)

    return read


def steady(name, value, times):
    return [(time, name, value) for time in times]


def assert_profile(profile, time, **columns):
    assert_array_equal(profile.time, time)
    assert profile.columns.keys() == columns.keys()
    for name, values in columns.items():
        assert_allclose(profile.columns[name], values)


def readings(low, high):
    return st.dictionaries(st.integers(1, 40), st.integers(low, high), max_size=6)


@pytest.mark.filterwarnings("ignore:.*has no reading in the last")
@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(
    series=st.fixed_dictionaries(
        {"T_in": readings(250, 300), "m_flow": readings(1, 5), "T_out": readings(250, 300)}
    ),
    by=st.sampled_from(["time", "point"]),
    is_newest_first=st.booleans(),
    titles=st.permutations(TITLES),
)
def test_a_long_log_equals_its_wide_twin(read, series, by, is_newest_first, titles):
    series["T_in"] |= {0: 260, 41: 270}
    series["m_flow"][0], series["T_out"][20] = 1, 280
    wide = pd.DataFrame(series, dtype=float).sort_index().rename_axis("time").reset_index()
    long = wide.melt("time", var_name="point").dropna()
    long = long.sort_values([by, "time"], ascending=not is_newest_first)
    wide[["T_in", "m_flow"]] = wide[["T_in", "m_flow"]].ffill()
    assert_profile(read(long, titles, measured=True, allow_gaps=True), **wide)


def test_a_repeated_time_is_a_jump(read):
    rows = [(0, "T_in", 250), (5, "T_in", 260), (5, "T_in", 280), (9, "T_in", 280)]
    profile = read([*rows, (0, "m_flow", 1), (5, "m_flow", 2)])
    assert_profile(profile, [0, 5, 5, 9], T_in=[250, 260, 280, 280], m_flow=[1, 2, 2, 2])


def test_the_run_starts_once_every_input_is_known(read):
    with pytest.warns(PcmWarning, match="first 30 s are left out, since 'm_flow'"):
        profile = read(
            steady("T_in", 260, ["2025-02-18 09:00:00", "2025-02-18 09:01:00"])
            + steady("m_flow", 1, ["2025-02-18 09:00:30", "2025-02-18 09:01:00"])
        )
    assert_profile(profile, [0, 30], T_in=[260] * 2, m_flow=[1] * 2)
    assert profile.start == pd.Timestamp("2025-02-18 09:00:30")


@pytest.mark.parametrize("times", [[*range(10), *range(15, 21)], range(12)], ids=["hole", "end"])
def test_a_gap_in_one_series_is_found(read, times):
    rows = steady("T_in", 260, range(21)) + steady("m_flow", 1, times)
    with pytest.raises(PcmError, match=r"column 'm_flow': a gap of [69] s.*allow_gaps"):
        read(rows)
    assert_array_equal(read(rows, allow_gaps=True).columns["m_flow"], np.ones(21))
    flow = read(rows, keep_gaps=True).columns["m_flow"]
    assert np.flatnonzero(~np.isnan(flow)).tolist() == list(times)


def test_an_uneven_series_that_falls_silent_gets_a_warning(read):
    with pytest.warns(PcmWarning, match="'m_flow' has no reading in the last 97 s"):
        read(steady("T_in", 260, [0, 100]) + steady("m_flow", 1, [0, 1, 3]))


def test_home_assistant_has_gaps_only_where_it_says_so(read):
    titles = ["last_changed", "entity_id", "state"]
    rows = [*steady("T_in", 260, [*range(12), 40]), (0, "trigger", "off"), (5, "trigger", "on")]
    assert read(rows, titles).columns["trigger"].tolist() == [0] * 5 + [1] * 8
    rows[3:5] = [(3, "T_in", "unavailable"), (4, "T_in", "unknown")]
    with pytest.raises(PcmError, match=r"row 5, column 'T_in': has no value.*allow_gaps"):
        read(rows, titles)
    assert_array_equal(read(rows, titles, allow_gaps=True).columns["T_in"], [260] * 13)


@pytest.mark.parametrize("measured", [False, True])
def test_a_state_holds_to_the_end_of_the_history(read, measured):
    changes = [(0, "T_in", 260), (0, "m_flow", 0.1), (1, "m_flow", 0.2), (9, "other", 1)]
    changes += [(0, "T_out", 265), (2, "T_out", 264)]
    rows = [(f"2025-02-18T0{hour}:00:00.000Z", name, state) for hour, name, state in changes]
    profile = read(rows, ["last_changed", "entity_id", "state"], measured=measured)
    assert (profile.time[-1], profile.columns["m_flow"][-1]) == (9 * 3600, 0.2)
    assert not any("no usable value" in note for note in profile.notes)
    if measured:
        assert_array_equal(profile.columns["T_out"], [265, np.nan, 264, np.nan])
    with pytest.warns(PcmWarning, match="only where a value changes.*Leave out interpolate"):
        pcm_tes.simulate(profile, interpolate=True)


@pytest.mark.slow
@pytest.mark.parametrize(("title", "has_holes"), [("time", True), ("last_changed", False)])
def test_a_state_that_stays_is_no_hole_for_the_estimator(read, title, has_holes):
    times = [*range(0, 600, 60), 20_000]
    rows = steady("T_in", 260, times) + steady("m_flow", 0.1, times) + steady("T_out", 260.1, times)
    log = read(rows, [title, "entity_id", "state"], measured=True, allow_gaps=True)
    assert (
        any("Holes" in note for note in pcm_tes.estimate(log, pcm_tes.Store()).notes) == has_holes
    )


def test_status_and_unit(read):
    titles = [*TITLES, "Units", "Status"]
    rows = [(0, "T_in", 5, "degrees-celsius", "no fault"), (9, "T_in", 6, "°C", "no fault")]
    assert_profile(read(rows, titles), [0, 9], T_in=[278.15, 279.15])
    assert_profile(read(rows, titles, columns="T_in=value"), [0, 9], T_in=[278.15, 279.15])
    with pytest.raises(PcmError, match=r"row 4.*bad status"):
        read([*rows, (10, "T_in", 0, "°C", "{down,stale}")], titles)
    with pytest.warns(PcmWarning, match="whatever its status: 'no fault', '192'"):
        read([*rows, (10, "T_in", 0, "°C", 192)], titles)
    with pytest.raises(PcmError, match=r"row 4.*unit changes from degrees celsius to °F"):
        read([*rows, (10, "T_in", 0, "°F", "no fault")], titles)


@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
def test_each_series_passes_the_end_of_summer_time(read, step):
    stamps = pd.date_range("2024-10-27", periods=12, freq="30min", tz="Europe/Berlin")
    local = stamps.strftime("%Y-%m-%d %H:%M")
    rows = [(at, name, 260 + k) for k, at in enumerate(local) for name in ("T_in", "T_air")][::step]
    with pytest.raises(PcmError, match="If the clocks changed"):
        read(rows)
    profile = read(rows, columns="time[Europe/Berlin]=time")
    assert_profile(profile, 1800 * np.arange(12), T_in=range(260, 272), T_air=range(260, 272))
    assert profile.start == stamps[0]


@pytest.mark.parametrize(
    ("titles", "names", "delay", "columns"),
    [
        (TITLES, "ab", 0, "T_in=value"),
        (TITLES, "ab", 7, "time,-,T_in"),
        (["time", "channel", "value"], (1, 2), 7, "T_in=value"),
        (["time", "sensor", "T_in"], "ab", 7, None),
        (["time", "Ort", "Temperatur"], "ab", 0, "T_in=Temperatur"),
        (["time", "Ort", "Wert"], "ab", 7, "T_in=Wert"),
    ],
)
def test_mixed_series_are_refused_and_can_be_picked(read, titles, names, delay, columns):
    rows = [(60 * n + delay * k, names[k], 260 + 20 * k) for n in range(8) for k in (0, 1)]
    with pytest.raises(PcmError, match=f"column '{titles[1]}': tells several series apart"):
        read(rows, titles, columns=columns)
    assert_profile(
        read(rows, titles, columns=f"T_in={names[0]}"), range(0, 480, 60), T_in=[260] * 8
    )


def test_mixed_series_without_names_get_a_warning(read):
    rows = [(n, k, 260 + 20 * k) for n in range(8) for k in (0, 1)]
    with pytest.warns(PcmWarning, match="several values at most times"):
        read(rows, ["time", "x", "T_in"])


@pytest.mark.parametrize("title", ["name", "mode", "Tag", "step"])
@pytest.mark.parametrize("times", [[0, 1, 1, 2, 2, 3], range(6)], ids=["jumps", "steps"])
def test_a_schedule_with_named_steps_is_no_long_log(read, title, times):
    rows = list(zip(times, "aabbaa", [250, 250, 290, 290, 250, 250], strict=True))
    assert_array_equal(read(rows, ["time", title, "T_in"]).time, times)


def test_a_column_of_one_of_several_devices(read):
    titles = ["time", "device", "Temp [°C]", "Flow [g/s]"]
    rows = [(time, name, 5 + k, 50 * k) for time in (0, 9) for k, name in enumerate("ab")]
    profile = read(rows, titles, columns="T_in=a/Temp,m_flow=b/Flow")
    assert_profile(profile, [0, 9], T_in=[278.15] * 2, m_flow=[0.05] * 2)
    with pytest.raises(PcmError, match=r"several columns of numbers.*T_in=a/TITLE"):
        read(rows, titles, columns="T_in=a")


@pytest.mark.parametrize(
    ("row", "columns", "cause"),
    [
        ((5, "a", 260), "T_in=a", "row 4, column 'a': time runs backward, by 4 s from row 3"),
        ((12, "a", "hot"), "T_in=a", "row 4, column 'a': 'hot' is not a number"),
        ((12, "a", 5), "T_in=a", "row 4, column 'a': 5 K is outside"),
        (("x", "a", 260), "T_in=a", "row 4, column 'time': 'x' is not a number"),
        ((12, "", 260), "T_in=a", "row 4, column 'point': names no series"),
        ((12, "b", 260), "T_in=c", "only the series 'a', 'b'"),
    ],
)
def test_a_fault_is_named_with_its_row(read, row, columns, cause):
    with pytest.raises(PcmError, match=cause):
        read([*steady("a", 260, [0, 9]), row], columns=columns)


def test_a_workbook_with_two_long_sheets_needs_a_choice(path):
    with pd.ExcelWriter(file := io.BytesIO()) as book:
        for name, end in (("Jan", 5), ("Feb", 9)):
            table = pd.DataFrame(steady("a", 260, [0, end]), columns=TITLES)
            table.to_excel(book, sheet_name=name, index=False)
    path.write_bytes(file.getvalue())
    with pytest.raises(PcmError, match="one of 'Jan', 'Feb'"):
        read_profile(path, columns="T_in=a")
    assert read_profile(path, columns="T_in=a", sheet="Feb").time[-1] == 9


@pytest.mark.filterwarnings("ignore:The store is too coarse")
def test_a_fit_uses_each_measurement_at_its_own_time(read, path):
    run = {"time": range(0, 1801, 30), "T_in": 255.15, "m_flow": 0.05}
    outlet = pcm_tes.simulate(run, pcm_tes.Store(length=2))["T_out"]
    rows = steady("T_in", 255.15, run["time"]) + steady("m_flow", 0.05, [0, 1800])
    read([*rows, *((30 * k, "T_out", outlet[k]) for k in range(1, 61, 10))])
    measured = pcm_tes.MeasuredRun(path, SOC_start=0, T_start=291.15)
    assert pcm_tes.fit(pcm_tes.Store(), measured, "length").store.length == pytest.approx(2, 0.01)


def test_a_name_that_is_spelled_in_two_ways(read):
    rows = [(0, "a b", 260), (5, "a\u00a0b ", 270), (9, "A b.", 280)]
    with pytest.warns(PcmWarning, match=r"rows of 'A b\.' are ignored"):
        assert_profile(read(rows, columns="T_in=a b"), [0, 5], T_in=[260, 270])


@pytest.mark.parametrize(
    ("title", "usual", "rare"),
    [("name", "a", "b"), ("point", "1.1", "1.2"), ("unit", "K", "%"), ("sensor_id", 1, 2)],
)
def test_a_second_series_with_few_readings_is_noticed(read, title, usual, rare):
    rows = [(k, usual if k % 9 else rare, 260) for k in range(40)]
    with pytest.raises(PcmError, match=f"column '{title}': tells several series apart"):
        read(rows, ["time", title, "value"], columns="T_in=value")


@pytest.mark.parametrize(
    "titles",
    [["record_id", "time", "value", "sensor", "valve"], ["n", "time", "Supply", "state", "device"]],
)
def test_counters_and_remarks_do_not_split_one_series(read, titles):
    rows = [(k, k, 260, "on", "open" if k < 7 else "shut") for k in range(14)]
    assert_profile(read(rows, titles, columns=f"T_in={titles[2]}"), range(14), T_in=[260] * 14)


@pytest.mark.parametrize(("interpolate", "halfway"), [(False, 255), (True, 260)])
def test_each_input_ramps_between_its_own_readings(read, interpolate, halfway):
    profile = read([(0, "T_in", 255), (600, "T_in", 265), *steady("m_flow", 0.1, [0, 300, 600])])
    result = pcm_tes.simulate(profile, interpolate=interpolate)
    assert_allclose(result["T_in"], [255, halfway, 265])
