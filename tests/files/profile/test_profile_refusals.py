"""What is wrong or ambiguous gets one line with its place, its cause and its fix."""

import gzip

import pytest

from pcm_tes.errors import PcmError
from pcm_tes.files.profile import read_profile

HEAD = "time,T_in,m_flow\n0,255,0.1\n"
LONG = "time,T_in,m_flow\n" + "".join(f"{second},255,0.1\n" for second in range(1200))
TABLE = "#1\ndouble t(2,2)\n0 1\n"


def refusal(tmp_path, content, **options):
    path = tmp_path / "log.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(PcmError) as caught:
        read_profile(path, **options)
    message = str(caught.value)
    assert message.startswith(str(path)) and "\n" not in message
    return message


@pytest.mark.parametrize(
    ("content", "place", "cause"),
    [
        (HEAD + "9,-18,0.1", "row 3, column 'T_in'", "°C? Then write 'T_in [degC]'"),
        ("time,T_in\n0,0\n9,0", "row 2, column 'T_in'", "°C?"),
        ("time,T_air,m_flow\n0,20,0\n9,20,0", "row 2, column 'T_air'", "°C?"),
        ("time,T_in [C]\n0,5\n9,-999", "row 3, column 'T_in [C]'", "outside 150 to 1500 K"),
        (HEAD + "9,255,1e9", "row 3, column 'm_flow'", "outside its range"),
        (HEAD + "9,,1", "row 3, column 'T_in'", "no value"),
        (HEAD + "1e308,255,1", "row 3, column 'time'", "too large"),
        ("time,m_flow\n20240131,1\n20240201,1", "row 2, column 'time'", "looks like a date"),
        ("time,m_flow\n2024013123,1\n2024020100,1", "row 2, column 'time'", "looks like a date"),
        ("date,time,m_flow\n2024-01-31,0930,1\n2024-01-31,1000,1", "row 2", "a time of day"),
        ("hours,minutes,m_flow\n0,0,1\n1,30,1", "row 1, column 'minutes'", "both time"),
        ("time,m_flow\n1704067200000000000,1\n1704067260000000000,1", "row 2", "'time [ns]'"),
        (HEAD + "\n\n9,255,NaN", "row 5, column 'm_flow'", "no value"),
        (HEAD + ",255,1\n9,255,1", "row 3, column 'time'", "no value"),
        (HEAD + "#N/A,255,1\n9,255,1", "row 3, column 'time'", "no value"),
        (HEAD + "9,255,inf", "row 3, column 'm_flow'", "infinite"),
        (HEAD + "9,255,1_0", "row 3, column 'm_flow'", "'1_0' is not a number"),
        (HEAD + "6O,255,1", "row 3, column 'time'", "'6O' is not a number"),
        (HEAD + "end,255,1", "row 3, column 'time'", "'end' is not a number"),
        (HEAD + "9,255,1\n5,255,1", "row 4, column 'time'", "backward, by 4 s from row 3"),
        (HEAD, "row 2, column 'time'", "no duration"),
        (HEAD + "9,255", "row 3, column 'm_flow'", "ends after 2 of 3"),
        ("time,T_in,m_flow,p\n0,255,1,3\n9,255,3", "row 3", "ends after 3 of 4"),
        (HEAD + "9,255,0,1", "row 3", "decimal commas"),
        ("time,T_in,m_flow,\n0,255,0,1\n9,255,0,1", "row 2", "decimal commas"),
        (HEAD + "pump off\n9,255,1", "row 3, column 'time'", "start it with #"),
        ('time,m_flow,x\n0,1,"a\nb"\n9,?,c', "row 4, column 'm_flow'", "not a number"),
        ('time,m_flow,x\n0,1,\n5,1,"a\n9,1,c\n12,1,d', "row 3", "quote"),
        (LONG.replace("1100,255", "1100,x"), "row 1102, column 'T_in'", "not a number"),
        (LONG.replace("1100,255,0.1\n", ""), "row 1102, column 'time'", "allow_gaps=True"),
        ("time;m_flow\n0;2\n9;1.234", "row 3, column 'm_flow'", "decimal='.'"),
        ('time,m_flow\n0,2\n9,"1,234"', "row 3, column 'm_flow'", "decimal='.'"),
        ("time;m_flow\n0;0,5\n9;1.250", "row 3, column 'm_flow'", "decimal='.'"),
        ("time;m_flow\n0;0,5\n5;0,5\n9;1.5", "row 4, column 'm_flow'", "decimal point"),
        ("time,m_flow [ton/h]\n0,1\n9,1", "row 1", "not a unit of m_flow"),
        ("time [m],m_flow\n0,1\n9,1", "row 1, column 'time [m]'", "Use s, min or h"),
        ("time,T_in\ns,bar\n0,255\n9,255", "row 2, column 'T_in'", "not a unit of T_in"),
        ("time,T_in [K]\ns,°C\n0,255\n9,255", "row 2, column 'T_in [K]'", "contradicts"),
        ("time,T_in [K]\n0,255 °F\n9,255 °F", "row 2, column 'T_in [K]'", "contradicts"),
        ("time,m_flow\n0,5 kg/h\n9,5", "row 3, column 'm_flow'", "lacks the kg/h"),
        ("time,T_in,TIN\n0,255,256\n9,255,256", "row 1, column 'TIN'", "both T_in"),
        ("time,p\n0,1\n9,1", "row 1", "no T_in, m_flow or T_air in 'time', 'p'"),
        ("T,m_flow,T_in\n255,1,255\n256,1,255", "row 1", "no time"),
        ("a;b\n0;1\n9;1", "row 1", "no time in 'a', 'b'"),
        ("0,255,1\n9,255,1", "row 1", "columns='time,"),
        ("time,m_flow\n45292.25,1\n45292.5,1", "row 2, column 'time'", "'time [d]'"),
        ("time,m_flow\n1704067200000,1\n1704067260000,1", "row 2", "'time [ms]'"),
        ("time,T_in\n", "row 1", "no rows"),
        (" \n", "", "is empty"),
        (b"\xd0\xcf\x11\xe0....", "", "old .xls"),
        (b"PK\x03\x04....", "", "damaged"),
        (gzip.compress(LONG.encode(), mtime=0), "", "is not text"),
    ],
    ids=lambda value: repr(value)[-30:],
)
def test_bad_files(tmp_path, content, place, cause):
    message = refusal(tmp_path, content)
    assert place in message and cause in message


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (
            "0,1,2\n9,1,2",
            {"columns": "time,m_flow"},
            "row 1: has 3 cells, but read_profile's `columns` names 2",
        ),
        ("0,1\n9,1", {"columns": "time,m_flow,T_in"}, "row 1, column 'T_in'"),
        ("0,x\n5,1\n9,1", {"columns": "time,m_flow"}, "row 1, column 'm_flow'"),
        ("O,1,255\n5,1,255\n9,1,255", {"columns": "time,m_flow,T_in"}, "row 1, column 'time'"),
        (HEAD, {"columns": "time,Tinn,m_flow"}, "unknown name 'Tinn'"),
        (HEAD, {"columns": "time,T_in,T_in"}, "T_in twice"),
        (HEAD, {"columns": "T_in,m_flow"}, "names no time"),
        (HEAD, {"columns": "T_in=Supply"}, "names 'Supply', but the header has only 'time'"),
        ("a,b,c\ns,K,bar\n0,255,1\n9,255,1", {"columns": "time,T_in,m_flow"}, "'bar' is not"),
        (TABLE, {"columns": "time,m_flow"}, "row 2: declares 2 rows, but 1 follow"),
        (TABLE + "9 1 1", {"columns": "time,m_flow"}, "row 4: has 3 values"),
        (TABLE + "9 1", {}, "columns='time,"),
        (HEAD, {"decimal": ","}, "'0.1' is not a number with a decimal comma"),
        (HEAD, {"decimal": ";"}, "`decimal`"),
        (HEAD, {"encoding": "klingon"}, "`encoding` 'klingon'"),
        (HEAD.encode() + b"\xff", {"encoding": "utf-8"}, "row 3: is not valid utf-8"),
        (HEAD, {"sheet": "a"}, "no sheets"),
        ("time,m_flow,SOC\n0,1,50\n9,1,60", {"measured": True}, "'SOC [%]'"),
        ("time,m_flow,T_outlet\n0,1,255\n9,1,255", {"measured": True}, "no T_out"),
    ],
)
def test_bad_options(tmp_path, content, options, cause):
    assert cause in refusal(tmp_path, content, **options)


@pytest.mark.parametrize(
    ("present", "title", "meant"),
    [
        *[("T_air", title, "T_in") for title in ("T_inn", "T_ni", "T_im", "Inlet temp", "a.T_in")],
        *[("T_in", title, "m_flow") for title in ("m_flwo", "mdot [kg/s]", "Flow rate", "m_flo")],
        *[("T_in", title, "m_flow") for title in ("ṁ", "FT101 [kg/h]", "Pump (l/min)")],
        *[("T_in", title, "T_air") for title in ("T_amb", "Ambient (°C)", "Air temp", "T_aor")],
    ],
)
def test_near_miss_of_an_absent_input(tmp_path, present, title, meant):
    message = refusal(tmp_path, f"time,{present},{title}\n0,255,255\n9,255,255")
    assert f"columns='{meant}={title}'" in message


def test_other_columns_are_no_near_miss(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("time,T_in,T_in_set,T_out,Q_air,E_air,mode,setting\n0,255,,,,,,\n9,255,,,,,,")
    assert list(read_profile(path).columns) == ["T_in"]


def test_missing_file_and_folder(tmp_path):
    for path in (tmp_path / "none.csv", tmp_path):
        with pytest.raises(PcmError, match="cannot be read"):
            read_profile(path)
