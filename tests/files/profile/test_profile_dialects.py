"""What other tools save is read back, and damage to it gives at worst one line."""

import io

import dialect_writers as write
import numpy as np
import pytest
import scipy.io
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


def test_a_printegrator_by_months_gives_means_from_the_start_of_its_run(read):
    rows = [["Month", "TIME", "Q_heater [kW]"], ["November", 8016, 716], ["December", 8760, 1488]]
    rows += [[], ["Minimum Value", 7300.125, 0], [], ["Total", 0, 2204]]
    with pytest.warns(PcmWarning, match="integrated Q_heater, so each value is divided"):
        profile = read(write.lines([["", "Label not available"], *rows], "\t"))
    assert_array_equal(profile.time / 3600, [7300, 8016, 8760])
    assert_allclose(profile.columns["Q_heater"], [1000, 2000, 2000])


def test_a_printegrators_total_may_leave_the_time_empty(read):
    rows = [["Period", "TIME", "Q_heater [kW]"], [1, 0.5, 1], [2, 1, 2], [], ["Total", "", 3]]
    with pytest.warns(PcmWarning, match="integrated Q_heater"):
        profile = read(write.lines([["", "Label not available"], *rows], "\t"))
    assert_allclose(profile.columns["Q_heater"], [2000, 4000, 4000])


def test_a_mean_that_stands_for_a_measurement_gets_a_warning(read):
    data, _ = write.toa5(RUN, ("Avg", "Avg"))
    with pytest.warns(PcmWarning, match="holds means.*biases a fit"):
        read(data, columns="T_out=T(2),m_flow=F", measured=True)


def test_trnsys_may_write_an_exponent_without_its_letter(read):
    data = write.trnsys(RUN)[0].replace(b"+2.0000000000000000E+01", b"+2.1219957909652723-314")
    assert read(data).columns["T_in"][0] == pytest.approx(260)


def test_plain_decimals_that_trnsys_may_have_written_get_a_warning(read):
    with pytest.warns(PcmWarning, match=r"If TRNSYS wrote this, put \[HR\]"):
        read("   TIME   m_flow\n   0.00     0.00\n   1.00     2.00\n")
    assert read("TIME,m_flow\nh,kg/s\n0,0\n1,2\n").columns["m_flow"].tolist() == [0, 2]


def test_toa5_knows_what_its_logger_made_of_an_interval(read):
    data, options = write.toa5(RUN, ("Max", "Tot"))
    with pytest.raises(PcmError, match="column 'F': holds each interval's total"):
        read(data, options)
    with pytest.warns(PcmWarning, match=r"'T\(2\)' holds each interval's Max"):
        profile = read(data, columns="T_in=T(2),m_flow=F[kg/h]")
    assert_allclose(3600 * profile.columns["m_flow"], [0, 0.25, 0.5, 0.75, 0.75])


def test_toa5_files_may_be_joined_and_lack_readings(read):
    (first, options), (second, _) = (
        write.toa5(rows, ("Smp", "Smp")) for rows in (RUN[:2], RUN[2:])
    )
    data = first + second.replace(b",0.75", b',"NAN"')
    with pytest.raises(PcmError, match="row 13, column 'F': has no value"):
        read(data, options)
    assert read(data, options, allow_gaps=True).time[-1] == RUN[-1][0]


def test_a_mat_file_with_several_tables_or_none(read):
    def saved(**variables):
        scipy.io.savemat(file := io.BytesIO(), variables)
        return file.getvalue()

    data = saved(a=[[0, 1], [5, 1]], plant={"b": [[0, 2.5], [9, 2.5]]}, remark="rig")
    with pytest.raises(PcmError, match=r"`sheet` one of 'a', 'plant\.b'"):
        read(data, columns="time,m_flow")
    assert read(data, columns="time,m_flow", sheet="plant.b").time[-1] == 9
    with pytest.raises(PcmError, match="holds no table"):
        read(saved(time=[0, 5], m_flow=[1, 1]))
    with pytest.raises(PcmError, match=r"version 7\.3\. Save it again with MATLAB's option -v7"):
        read(b"MATLAB 7.3 MAT-file".ljust(512))


@pytest.mark.parametrize("writer", [write.plain, write.modelica_result])
def test_only_a_small_step_back_in_time_is_forgiven(read, writer):
    def times(*middle):
        return read(*writer([(time, 260, 1) for time in (0, 600, *middle, 1200)])).time.tolist()

    assert times(600 - 1e-9) == [0, 600, 600, 1200]
    assert times(600.1, 600, 600.1) == [0, 600, 600.1, 600.1, 600.1, 1200]
    for middle in ([590], [660, 600], [599.7, 599.4, 599.1], [0]):
        with pytest.raises(PcmError, match="time runs backward"):
            times(*middle)


@settings(derandomize=True, max_examples=30)
@given(step=st.floats(1.02, 1.18), lost=st.integers(5, 190))
def test_rounded_stamps_are_no_gaps_but_lost_rows_are(read, step, lost):
    def text(seconds, form="%H:%M:%S"):
        return write.lines(
            [["time", "m_flow"], *([f"{write.stamp(s):{form}}", 1] for s in seconds)], ","
        )

    assert len(read(text(step * np.arange(200))).time) == 200
    assert len(read(text(60 * step * np.arange(200), "%Y-%m-%d %H:%M")).time) == 200
    for seconds in (
        np.delete(step * np.arange(200), [lost, lost + 1]),
        np.delete(np.arange(200.0), lost),
        np.delete(30.0 * np.arange(200), slice(5, None, 10)),
    ):
        with pytest.raises(PcmError, match="a gap of"):
            read(text(seconds))


@pytest.mark.parametrize(("am", "pm"), [("dop.", "odp."), ("π.μ.", "μ.μ."), ("上午", "下午")])
def test_local_words_for_the_halves_of_the_day(read, am, pm):
    text = f"time,m_flow\n11:30:00 {am},1\n12:30:00 {pm},1\n01:30:00 {pm},1"
    assert read(text).time.tolist() == [0, 3600, 7200]


def test_an_untitled_first_column_is_the_time_only_if_it_holds_stamps(read):
    assert read(",m_flow\n2025-02-18 09:00,1\n2025-02-18 09:01,1").time[-1] == 60
    with pytest.raises(PcmError, match=r"there is no time.*all names in order"):
        read(",m_flow\n0,1\n1,1")


@pytest.mark.parametrize("title", ["system.p_ambient", "Outdoor humidity", "Ambient [hPa]"])
def test_another_quantity_is_not_taken_for_a_temperature(read, title):
    assert list(read(f"time,m_flow,{title}\n0,1,5\n9,1,5").columns) == ["m_flow"]
