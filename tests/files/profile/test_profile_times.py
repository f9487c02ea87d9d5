"""Timestamps, time zones and gaps."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from pcm_tes.errors import PcmError
from pcm_tes.files.profile import read_profile


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("times") / "log.csv"

    def read(times, title="time", **options):
        path.write_text(f"{title};m_flow\n" + "".join(f"{time};1\n" for time in times))
        return read_profile(path, **options)

    return read


@pytest.mark.parametrize(
    ("title", "first", "second"),
    [
        ("time", "2024-02-13 23:00", "2024-02-14 00:30:00.000"),
        ("Timestamp", "2024-02-13T23:00:00", "2024-02-14T00:30:00"),
        ("time", "20240213T230000", "20240214T003000"),
        ("time", "20240213230000", "20240214003000"),
        ("time", "202402132300", "202402140030"),
        ("Date/Time", "13.02.2024, 23:00", "14.02.2024, 0:30"),
        ("date", "2/13/24 11:00 PM", "2/14/24 12:30 AM"),
        ("time", "13-Feb-2024 23:00:00", "14-Feb-2024 00:30:00"),
        ("time", "Tue, February 13, 2024 11:00 pm", "Wed, February 14, 2024 12:30 am"),
        ("time [yy/mm/dd hh:mm]", "24/02/13 23:00", "24/02/14 00:30"),
        ("Date;Time", "13/02/2024;23:00", "14/02/2024;0:30"),
        ("Date;Time", "2024-02-13 00:00:00;23:00", "2024-02-14 00:00:00;0:30"),
        ("Time;Date", "23:00:00;2024-02-13", "00:30:00;2024-02-14"),
    ],
)
def test_spellings(read, title, first, second):
    profile = read([first, second], title)
    assert_array_equal(profile.time, [0, 5400])
    assert profile.start == pd.Timestamp("2024-02-13 23:00")


@pytest.mark.parametrize(
    ("title", "times", "seconds"),
    [
        ("time", ["8:00", "08:30:00,5", "26:00"], [0, 1800.5, 64800]),
        ("time [mm:ss]", ["0:00", "1:30"], [0, 90]),
        ("time", ["2024-02-13 23:00", "2024-02-14", "2024-02-14 24:00"], [0, 3600, 90000]),
        ("date", ["20240228", "20240301"], [0, 172800]),
        ("date;time [h]", ["2024-02-13;1", "2024-02-13;2"], [3600, 7200]),
        ("time", ["0 days 23:00:00", "1 days 00:30:00"], [0, 5400]),
        ("time [s]", ["0000", "0100"], [0, 100]),
        ("time", [20240100, 20240160], [20240100, 20240160]),
        ("hours", [1, 2], [3600, 7200]),
        ("time", [1704067200, 1704067260], [1704067200, 1704067260]),
    ],
)
def test_other_kinds_of_time(read, title, times, seconds):
    assert_array_equal(read(times, title).time, seconds)


def test_order_of_day_and_month(read):
    dates = ["01/02/2024 00:00", "02/02/2024 00:00"]
    with pytest.raises(PcmError, match=r"row 2, column 'time': day and month.*day_first=True"):
        read(dates)
    assert read(dates, day_first=True).time[1] == 86400
    assert read(dates, day_first=False).time[1] == 31 * 86400
    assert read(dates, "time [dd/mm/yyyy]").time[1] == 86400
    assert read([*dates, "13/02/2024 00:00"]).time[1] == 86400
    assert read(["2024-01-02", "2024-02-02"], day_first=True).time[1] == 31 * 86400


@pytest.mark.parametrize(
    ("title", "times", "message"),
    [
        ("time", ["13/02/2024", "02/14/2024"], "row 3.*day first"),
        ("time", ["24-02-13 1:00", "24-02-14 1:00"], "day and year could be swapped"),
        ("time", ["2024-02-28 1:00", "2024-02-30 1:00"], "row 3.*not a date"),
        ("time", ["2024-02-28 1:00", "2024-02-28 25:00"], "row 3.*not a time"),
        ("time", ["2024-02-28 1:00", "", "2024-02-28 3:00"], "row 3.*no value"),
        ("time", ["2024-02-28 1:00Z", "2024-02-28 2:00"], "row 3.*only some rows"),
        ("time", ["23:00", "00:30"], "row 3.*add a date column"),
        ("time [min]", ["1:00", "1:30"], "hours or minutes"),
        ("time [Europe/Atlantis]", ["2024-02-28", "2024-02-29"], "not a time zone"),
        ("time [Europe/Berlin]", ["2024-03-31 1:00", "2024-03-31 2:30"], "row 3.*not exist"),
        ("time [Europe/Berlin]", [f"2024-10-27 {h}:30" for h in (1, 2, 3)], "row 3.*occurs twice"),
    ],
)
def test_bad_stamps(read, title, times, message):
    with pytest.raises(PcmError, match=message):
        read(times, title)


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("start", ["2024-03-30 18:00", "2024-10-26 18:00"])
def test_change_of_the_clocks(read, start, minutes):
    stamps = pd.date_range(start, periods=60, freq=f"{minutes}min", tz="Europe/Berlin")
    local = stamps.strftime("%Y-%m-%d %H:%M")
    for profile in (
        read(stamps),
        read(stamps.strftime("%d.%m.%Y %H:%M %Z")),
        read(local, "time [Europe/Berlin]"),
        read(local, "Logged", columns="time=Logged[Europe/Berlin]"),
    ):
        assert_array_equal(profile.time, 60 * minutes * np.arange(60))
        assert profile.start == stamps[0]
    with pytest.raises(PcmError, match="If the clocks changed"):
        read(local)


def test_gap_in_a_regular_log(read):
    times = [*range(0, 600, 60), 1200, 1260]
    with pytest.raises(PcmError, match=r"row 12.*gap of 660 s.*every 60 s.*allow_gaps=True"):
        read(times)
    profile = read(times, allow_gaps=True)
    assert_array_equal(profile.time, times)
    assert profile.notes == ("Gaps in time: 1, the first before row 12, the longest 660 s.",)


@pytest.mark.parametrize(
    "times",
    [
        [0, 3600, 7200, 10800, 86400],
        sorted([*range(0, 3000, 100), 1234.5, 1234.5, 2000, 2001]),
        [60 * row + row % 3 * 4 for row in range(50)],
        [1.5**row for row in range(30)],
    ],
    ids=["schedule", "events", "jitter", "variable steps"],
)
def test_uneven_times_are_no_gap(read, times):
    assert_array_equal(read(times).time, times)


@pytest.mark.filterwarnings("ignore:.*a year or more apart")
@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(
    moments=st.lists(
        st.datetimes(datetime.datetime(1970, 1, 1), datetime.datetime(2060, 1, 1)),
        min_size=2,
        max_size=6,
        unique=True,
    ),
    form=st.sampled_from(
        [
            "%Y-%m-%dT%H:%M:%S.%f",
            "%d.%m.%y %H:%M:%S,%f",
            "%m/%d/%Y %I:%M:%S.%f %p",
            "%d %b %Y %H:%M:%S.%f",
        ]
    ),
)
def test_any_stamps_read_back(read, moments, form):
    moments.sort()
    profile = read([moment.strftime(form) for moment in moments], day_first=form[1] == "d")
    assert profile.start == moments[0]
    assert profile.time.tolist() == [(moment - moments[0]).total_seconds() for moment in moments]
