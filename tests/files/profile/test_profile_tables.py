"""Profiles from tables in memory."""

import numpy as np
import pandas as pd
import pint
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pcm_tes.errors import PcmError
from pcm_tes.files.profile import Profile, as_profile

T_IN = {"T_in [degC]": [-18, 12]}
STAMPS = pd.date_range("2024-03-31 01:30", periods=2, freq="h", tz="Europe/Berlin")
DATES = pd.to_datetime(["2024-01-01", "2024-01-02"])

TABLES = {
    "mapping": {"time": [0, 3600], **T_IN},
    "frame": pd.DataFrame({"Time (h)": [0, 1], **T_IN, 7: ["a", "b"]}, index=[5, 3]),
    "named index": pd.DataFrame(T_IN, index=pd.Index([0, 60], name="time [min]")),
    "datetime index": pd.DataFrame(T_IN, index=STAMPS),
    "timedelta index": pd.DataFrame(T_IN, index=pd.to_timedelta([0, 1], unit="h")),
    "series": pd.Series([-18, 12], index=STAMPS, name="T_in [degC]"),
    "nullable": pd.DataFrame({"time": [0, 3600], **T_IN}, dtype="Int64"),
    "two header rows": pd.DataFrame({("time", "h"): [0, 1], ("T_in", "°C"): [-18, 12]}),
    "text": {"time": ["2024-01-01 23:30", "2024-01-02 00:30"], "T_in": ["255.15", 285.15]},
    "date and time": {"date": DATES, "time": ["23:30", "00:30"], **T_IN},
    "structured": np.array([(0, 255.15), (3600, 285.15)], [("time", "i4"), ("T_in", "f8")]),
    "profile": Profile(np.array([0.0, 3600]), {"T_in": np.array([255.15, 285.15])}),
}


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_kinds_of_table(table):
    profile = as_profile(table)
    assert_array_equal(profile.time, [0, 3600])
    assert list(profile.columns) == ["T_in"]
    assert_allclose(profile.columns["T_in"], [255.15, 285.15])


def test_quantities_keep_their_units():
    quantity = pint.UnitRegistry().Quantity
    profile = as_profile({"time": quantity([0, 1], "hour"), "T_in": quantity(-18, "degC")})
    assert_array_equal(profile.time, [0, 3600])
    assert_allclose(profile.columns["T_in"], [255.15, 255.15])


def test_scalars_fill_a_column_and_uneven_times_pass():
    times = np.array([*range(20), 500.0])
    profile = as_profile({"time": times, "m_flow [kg/h]": 360})
    assert_allclose(profile.columns["m_flow"], np.full(21, 0.1))
    assert not np.shares_memory(profile.time, times)


def test_profile_keeps_its_start_and_measurements():
    table = pd.DataFrame({**T_IN, "SOC [%]": [None, 50]}, index=STAMPS)
    profile = as_profile(as_profile(table, measured=True), measured=True)
    assert profile.start == STAMPS[0]
    assert_allclose(profile.columns["SOC"], [np.nan, 0.5])
    assert "SOC" not in as_profile(profile).columns


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"time": [0, 1], "T_in": [255, 18]}, "position 1, column 'T_in'.*°C"),
        ({"time": [0, 1], "T_in": [255, None]}, "position 1.*no value"),
        ({"time": [0, 1], "m_flow": np.ma.array([1, 2], mask=[0, 1])}, "position 1.*no value"),
        ({"time": [DATES[0], pd.NaT], "m_flow": 1}, "position 1.*no value"),
        ({"time": [0, 1], "m_flow": [True, False]}, "not a number"),
        ({"time": [0, 1], "m_flow": [1, 2, 3]}, "3 values for 2 times"),
        ({"time": [0, 1], "m_flow": [[1, 2], [3, 4]]}, "dimension"),
        ({"time": [1, 0], "m_flow": 1}, "backward"),
        ({"time": 5, "m_flow": 1}, "no duration"),
        ({"time": [], "m_flow": []}, "no rows"),
        ({"time": [0, 1], "m_flow": 1, "T_inlet": 255}, "no T_in"),
        (pd.DataFrame(T_IN), "no time"),
        (np.zeros((2, 2)), "no named columns"),
        (Profile(np.array([0.0, 1]), {"T_air": np.array([20.0, 20])}), "°C"),
    ],
)
def test_bad_tables(table, message):
    with pytest.raises(PcmError, match=message):
        as_profile(table)


def test_trigger_may_be_boolean():
    profile = as_profile(as_profile({"time": [0, 1], "T_set": 280, "trigger": [False, True]}))
    assert_array_equal(profile.columns["trigger"], [0, 1])
    assert_array_equal(profile.columns["T_set"], [280, 280])
