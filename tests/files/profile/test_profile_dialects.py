"""What other tools save is read back, and damage to it gives at worst one line."""

import dialect_writers as write
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from pcm_tes import PcmError, PcmWarning, read_profile

pytestmark = pytest.mark.filterwarnings("ignore::pcm_tes.PcmWarning")
every_dialect = pytest.mark.parametrize("writer", write.WRITERS, ids=lambda each: each.__name__)
RUN = [(3600 * k, 260.0 + k, 0.25 * k) for k in range(5)]
HEAD = "time,T_in,m_flow\n0,255,1\n"
ENERGYPLUS = "Date/Time,T_in [C](TimeStep),T_air [C](Hourly)\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("dialects") / "saved"

    def read(content, more=None, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_profile(path, **(more or {}) | options)

    return read


@every_dialect
@settings(max_examples=15)
@given(
    step=st.sampled_from([60, 900, 3600]),
    values=st.lists(
        st.tuples(st.integers(20_000, 40_000), st.integers(-5000, 5000)), min_size=3, max_size=12
    ),
)
def test_a_random_run_reads_back(read, writer, step, values):
    values = [*values, values[-1]]  # the last row's inputs last for no time
    rows = [(step * k, kelvin / 100, flow / 1024) for k, (kelvin, flow) in enumerate(values)]
    profile = read(*writer(rows))
    found = np.column_stack([profile.time, profile.columns["T_in"], profile.columns["m_flow"]])
    assert_allclose(found, rows, rtol=0, atol=1e-8)


@every_dialect
@settings(max_examples=40)
@given(
    edits=st.lists(
        st.tuples(
            st.integers(0, 10**4),
            st.sampled_from([0, 1, 1, 2, 9, 40, 10**4]),
            st.binary(max_size=4) | st.text(',;."\n\t !#[]-:/e0199', max_size=4).map(str.encode),
        ),
        min_size=1,
        max_size=3,
    ),
    more=st.fixed_dictionaries({"measured": st.booleans(), "allow_gaps": st.booleans()}),
)
def test_a_damaged_file_gives_a_sound_profile_or_one_line(read, writer, edits, more):
    data, options = writer(RUN)
    for at, length, new in edits:
        at %= len(data) + 1
        data = data[:at] + new + data[at + length :]
    try:
        profile = read(data, options | more)
    except PcmError as error:
        assert len(str(error).splitlines()) == 1
    else:
        assert (np.diff(profile.time) >= 0).all() and profile.time[-1] > profile.time[0]
        assert np.isfinite([profile.time, *profile.columns.values()]).all()


def test_trnsys_says_what_it_assumes_and_yields_to_the_option(read):
    with pytest.warns(PcmWarning, match="time in hours, m_flow in kg/h, T_in in °C"):
        read(*write.trnsys(RUN))
    profile = read(*write.trnsys(RUN), columns="time[min],T_in,m_flow[g/s]")
    assert (profile.time[1], profile.columns["m_flow"][1]) == (60, 0.9)


def test_an_instrument_with_signed_numbers_is_not_trnsys(read):
    assert read("TIME,m_flow\n+0.0000E+00,+1.0E+00\n+9.0000E+00,+1.0E+00\n").time[-1] == 9


def test_energyplus_fills_an_hourly_variable_from_the_end_of_its_hour(read):
    rows = " 02/28  23:30:00,1\n 02/28  24:00:00,2,20\n 03/01  00:30:00,3\n 03/01  01:00:00,4,30\n"
    profile = read(ENERGYPLUS + rows)
    assert_array_equal(profile.time, 1800 * np.arange(5))
    assert_allclose(profile.columns["T_in"] - 273.15, [1, 2, 3, 4, 4])
    assert_allclose(profile.columns["T_air"] - 273.15, [20, 20, 30, 30, 30])
    assert_array_equal(read(ENERGYPLUS + rows, columns="T_in=-").time, [0, 3600, 7200])
    assert read(ENERGYPLUS + rows.replace("03/01", "02/29")).time[-1] == 7200


def test_energyplus_skips_its_design_days(read):
    hours = [("12/21", 2, -9), ("07/21", 2, 30), ("01/01", 3, 5)]
    rows = [f" {day}  0{h + 1}:00:00,{t},0\n" for day, count, t in hours for h in range(count)]
    with pytest.warns(PcmWarning, match="Of 3 periods.*number 3, 01/01 01:00:00 to"):
        assert_allclose(read(ENERGYPLUS + "".join(rows)).columns["T_in"], [278.15] * 4)
    assert_allclose(read(ENERGYPLUS + "".join(rows), sheet="2").columns["T_in"], [303.15] * 3)


def test_a_labview_channel_on_another_clock_is_refused_only_if_wanted(read):
    data = write.labview(RUN, "Multi")[0].replace(b"\t3600.000000\t", b"\t1800.000000\t")
    with pytest.raises(PcmError, match="taken at another time"):
        read(data)
    assert list(read(data, columns="m_flow=-").columns) == ["T_in"]


def test_a_modelica_result_has_constants_and_ramps(read):
    profile = read(*write.modelica_result(RUN))
    assert_array_equal(profile.columns["T_air"], [290] * 5)
    assert profile.ramps
    assert not read(*write.modelica_result([(0, 260, 1), (9, 260, 1), (9, 280, 0)])).ramps
    with pytest.raises(PcmError, match="damaged Modelica result"):
        read(write.modelica_result(RUN)[0][:-9])


@pytest.mark.parametrize(
    ("title", "cubic_metres_a_second"),
    [
        *[("m_flow [L/min]", 1e-3 / 60), ("m_flow (m³/h)", 1 / 3600), ("m_flow_l_s", 1e-3)],
        *[("m_flow [gpm]", 231 * 0.0254**3 / 60), ("m_flow [cfm]", 0.3048**3 / 60)],
        *[("m_flow [liter/day]", 1e-3 / 86400), ("V_flow", 1), ("V_flow [ml/s]", 1e-6)],
    ],
)
def test_volume_flows(read, title, cubic_metres_a_second):
    ((name, flow),) = read(f"time,{title}\n0,1\n9,2").columns.items()
    assert name == "V_flow"
    assert_allclose(flow, [cubic_metres_a_second, 2 * cubic_metres_a_second])


@pytest.mark.parametrize(
    "title", ["m_flow [g/s] (set)", "m_flow, g/s (LGR S/N: 1)", "m_flow [gram/second] (set)"]
)
def test_a_remark_after_the_unit(read, title):
    assert_allclose(read(f"time;{title}\n0;50\n9;50").columns["m_flow"], [0.05, 0.05])


def test_a_plain_title_wins_over_a_volume_or_a_remark(read):
    columns = read("time,V_flow,m_flow,T_in [K] (set),T_in\n0,1,2,250,260\n9,1,2,250,260").columns
    assert {name: values[0] for name, values in columns.items()} == {"T_in": 260, "m_flow": 2}


@pytest.mark.parametrize(
    "mark", ["", "NaN", "No Data", "#N/A", "Bad Input", "+OVER", "1.#QNAN", "Calc Failed", "-9999"]
)
def test_marked_gaps(read, mark):
    text = HEAD + f"1,{mark},2\n2,{mark},{mark}\n3,270,{mark}\n4,280,3\n5,{mark},{mark}\n"
    with pytest.raises(PcmError, match="row 3" if mark == "-9999" else r"row 3.*allow_gaps=True"):
        read(text.replace(f",{mark}\n", ",1\n"))
    profile = read(text, allow_gaps=True)
    found = np.array([profile.time, *profile.columns.values()])
    assert_array_equal(found, [[0, 1, 3, 4], [255, 255, 270, 280], [1, 2, 2, 3]])
    assert "missing input: 4, the first row 3" in profile.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "9,255,1\nStd. deviation,0,0\nSpread,0,0\n",
        HEAD + "9,255,1\n\nPeak,255,1\n",
        HEAD + "9,255,1 ! pump stays on\n% done, 1\n",
        "! time,T_in,m_flow\n" + HEAD.replace("\n", "\n! a, 1\n! b\n! c\n! d\n", 1) + "9,255,1\n",
        "n,time,m_flow\n1,0,1\n2,9,1\nMaximum value,9,1\nWhen,0,0\n",
        "Month,time,m_flow\nMay,0,1\nMay,9,1\n\nSum,9,2\n",
        HEAD + "9,255,1\n\nStatistics\nN,2\n95th percentile,255,1\n",
        "time,m_flow,Stopped\n-5,,Logged\n0,1,Logged\n4,,Logged\n9,1,\n",
        "speed,time,m_flow\nlow,0,1\nmax,9,1\n",
    ],
)
def test_comments_and_footers(read, text):
    profile = read(text)
    assert_array_equal([profile.time, profile.columns["m_flow"]], [[0, 9], [1, 1]])


@pytest.mark.parametrize("form", ["%y/%m/%d", "%y.%m.%d", "%y-%m-%d", "%d/%m/%y", "%m/%d/%Y"])
def test_the_order_of_a_date_follows_from_an_even_step_across_midnight(read, form):
    moments = np.datetime64("2011-03-04T23:00") + np.arange(4) * np.timedelta64(30, "m")
    text = "time,m_flow\n" + "".join(f"{at:{form} %H:%M},1\n" for at in moments.tolist())
    with pytest.warns(PcmWarning, match="which fits the times"):
        assert_array_equal(read(text).time, [0, 1800, 3600, 5400])


def test_a_year_between_two_rows_is_never_silent(read):
    text = "time,m_flow\n25.03.14,1\n25.03.15,1\n"
    with pytest.raises(PcmError, match=r"day and year could be swapped.*yy/mm/dd"):
        read(text)
    with pytest.warns(PcmWarning, match="a year or more apart"):
        read(text, day_first=True)
    assert read(text.replace("time", "time [yy/mm/dd]")).time[-1] == 86400


@pytest.mark.parametrize(
    ("page", "title"), [("cp932", "入口温度"), ("gbk", "进口温度"), ("cp1251", "Подача")]
)
def test_the_code_page_in_which_the_titles_occur(read, page, title):
    data = f"time,{title} (C)\n0,5\n9,5".encode(page)
    with pytest.warns(PcmWarning, match=f"read as {page}; read_profile's `encoding`"):
        assert read(data, columns=f"T_in={title}").columns["T_in"][0] == 278.15
    with pytest.raises(PcmError, match="`encoding`"):
        read(data)
