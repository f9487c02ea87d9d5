"""A profile reads the same however it was saved."""

import datetime
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from pcm_tes.errors import PcmError
from pcm_tes.files.profile import dialects, read_profile
from pcm_tes.files.profile.dialects import workbook

PLAIN = "time,T_in [°C],m_flow\n0,-18.5,0.1\n1800,12,0.25\n7200,-6,0\n"
ROWS = PLAIN.partition("\n")[2]
SEMICOLONS = PLAIN.replace(",", ";").replace(".", ",")
IN_ORDER = "time,T_in[degC],m_flow"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "log.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_profile(path, **options)

    return read


def assert_plain(profile):
    assert_allclose(profile.time, [0, 1800, 7200], rtol=1e-12)
    assert list(profile.columns) == ["T_in", "m_flow"]
    assert_allclose(profile.columns["T_in"], [254.65, 285.15, 267.15], rtol=1e-12)
    assert_allclose(profile.columns["m_flow"], [0.1, 0.25, 0], rtol=1e-12)


SPELLINGS = {
    "plain": PLAIN,
    "semicolons": SEMICOLONS,
    "tabs": PLAIN.replace(",", "\t"),
    "tabs and decimal commas": SEMICOLONS.replace(";", "\t"),
    "bars": PLAIN.replace(",", " | "),
    "spaces": PLAIN.replace(",", "   "),
    "quoted commas": '"time","T_in (°C)",m_flow\n0,"-18,5","0,1"\n1800,12,"0,25"\n7200,-6,0',
    "Windows line ends": PLAIN.replace("\n", "\r\n"),
    "old Mac line ends": PLAIN.replace("\n", "\r"),
    "doubled line ends": PLAIN.replace("\n", "\r\r\n"),
    "upper case": PLAIN.upper(),
    "typographic minus": PLAIN.replace("-", "−"),
    "wide digits": PLAIN.replace("18.5", "１８．５"),
    "order": "mflow,Time,T in / degC\n0.1,0,-18.5\n0.25,1800,12\n0,7200,-6\n",
    "other units": "time (h),T_in [°F],m_flow [kg/h]\n0,-1.3,360\n0.5,53.6,900\n2,21.2,0\n",
    "bare units": "time_min,T_in_K,m_flow_kg_h\n0,254.65,360\n30,285.15,900\n120,267.15,0\n",
    "units by Pint": "time [ks],T_in [degR],m_flow [gram/second]\n"
    "0,458.37,100\n1.8,513.27,250\n7.2,480.87,0",
    "row of units": "time,T_in,m_flow\ns,°C,kg/s\n" + ROWS,
    "rows of words and units": "time,T_in,m_flow\nclock,supply,pump\n[s],[°C],[kg/s]\n" + ROWS,
    "units above": "s,°C,kg/s\ntime,T_in,m_flow\n" + ROWS,
    "unit on a second line": 'time,"T_in\n[°C]",m_flow\n' + ROWS,
    "units in cells": "time,T_in,m_flow\n0,-18.5 °C,0.1\n1800,12 °C,0.25\n7200,-6 °C,0\n",
    "titles": "sep=;\nRig 3, run 7\nTime;12:00\n\n" + SEMICOLONS,
    "comments": "# rig 3\n# " + PLAIN.replace("1800", "# pump on, 5\n1800"),
    "empty rows": PLAIN.replace("\n", "\n,,\n\n"),
    "footer": PLAIN + "\nMean,-4.2,0.12\nExported 2024-01-05\n",
    "repeated header": PLAIN.replace("7200", "time,T_in [°C],m_flow\n7200"),
    "trailing commas": "time,T_in [°C],m_flow\n" + ROWS.replace("\n", ",\n"),
    "remarks": 'time,T_in [°C],m_flow,remark\n0,-18.5,0.1,"a,\nb"\n1800,12,0.25\n7200,-6,0,\0\n',
    "thousands": SEMICOLONS.replace("1800", "1.800").replace("7200", "7 200"),
    "padding": PLAIN + "\0" * 500,
    "Modelica with names": "#1\ndouble tab(3,3)\n# time T_in [degC] m_flow\n" + ROWS,
}


@pytest.mark.parametrize("text", SPELLINGS.values(), ids=SPELLINGS)
def test_spellings(read, text):
    assert_plain(read(text))


@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "shift_jis"],
)
def test_encodings(read, encoding):
    profile = read(PLAIN.encode(encoding))
    assert_plain(profile)
    assert ("Windows-1252" in "".join(profile.notes)) == (not encoding.startswith("utf"))


def test_named_encoding(read):
    text = "time,Подача [°C],m_flow\n" + ROWS
    assert_plain(read(text.encode("cp1251"), encoding="cp1251", columns="T_in=Подача"))


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (ROWS, IN_ORDER),
        (ROWS, ["time", "T_in [°C]", "m_flow"]),
        (ROWS.replace(",", ";").replace(".", ","), IN_ORDER),
        (ROWS.replace(",", " ").replace(".", ","), IN_ORDER),
        ("Rig 3\nInterval,60\n" + ROWS, IN_ORDER),
        (ROWS.replace(",", ",9,"), "time,-,T_in[degC],-,m_flow"),
        ("Zeit,Vorlauf (°C),Pumpe\n" + ROWS, "time,T_in,m_flow"),
        ("a,b,c\ns,°C,kg/s\n" + ROWS, "time,T_in,m_flow"),
        ("a,b,c\ns,°C,kg/s\n,Avg,Avg\n,north,north\n" + ROWS, "time,T_in,m_flow"),
        ("time,Supply temp,FT101\n" + ROWS, "T_in=Supply temp[degC],m_flow=FT101"),
        ("Clock,SUPPLY (°C),m_flow\n" + ROWS, "time=clock,T_in=supply"),
        ('time,"Supply, north",m_flow\n' + ROWS, "T_in[degC]=Supply, north"),
        ("time,T_in,m_flow\n" + ROWS, "T_in[degC]"),
        ("time,T_in [°C],FT1 g/s\n0,-18.5,100\n1800,12,250\n7200,-6,0", "m_flow=FT1 g/s"),
        ("time,T_in [C],F [g/s] avg\n0,-18.5,100\n1800,12,250\n7200,-6,0", "m_flow=F [g/s] avg"),
        ("time,T_in [°C],m_flow,T_amb\n" + ROWS, "T_air=-"),
        ("#1 \ndouble tab(3,3) # rig\n" + ROWS.replace(",", " "), IN_ORDER),
        ("#1\r\n# rig\r\nfloat tab(3, 3)\r\n" + ROWS.replace("\n", "; # x\n"), IN_ORDER),
    ],
)
def test_columns_option(read, text, columns):
    assert_plain(read(text, columns=columns))


def test_modelica_file_with_two_tables(read):
    text = "#1\ndouble a(2,3)\n0 1 1\n5 1 1\n\ndouble b(3,3)\n" + ROWS
    assert_plain(read(text, columns=IN_ORDER, sheet="b"))
    assert_array_equal(read(text, columns=IN_ORDER, sheet="a").time, [0, 5])
    with pytest.raises(PcmError, match="`sheet` one of 'a', 'b'"):
        read(text, columns=IN_ORDER)


def test_result_of_fmpy_keeps_its_jump_and_its_times(read):
    profile = read('"time","T_in","SOC","mode"\n5,255,0,1\n60,255,0.1,2\n60,290,0.1,4\n90,290,0,1')
    assert_array_equal(profile.time, [5, 60, 60, 90])
    assert_array_equal(profile.columns["T_in"], [255, 255, 290, 290])
    assert profile.notes == ("Ignored columns: 'SOC', 'mode'.",)
    assert profile.start is None


def test_measured_columns_may_be_empty_and_overshoot(read):
    text = "time,T_in,m_flow,T_out [°C],SOC [%]\n0,255,1,,101\n9,255,1,2,NaN\n20,0,0,-999,50"
    columns = read(text, measured=True).columns
    assert_allclose(columns["T_out"], [np.nan, 275.15, np.nan])
    assert_allclose(columns["SOC"], [1.01, np.nan, 0.5])


def test_own_result_is_a_profile_and_a_measured_run(read):
    text = (
        "time,T_in,m_flow,T_air,SOC,T_out,mode,Q_fluid,Q_air,E_fluid,E_air,E_stored,dp\n"
        "0.0,255.15,0.1,291.15,0.0,291.15,1,-12240.0,1e-14,0.0,0.0,4e5,12.5\n"
        "60.0,256.125,0.1,291.15,1e-05,270.125,2,-5.0,1e-14,-300.0,0.0,3e5,12.5\n"
    )
    assert list(read(text).columns) == ["T_in", "m_flow", "T_air"]
    columns = read(text, measured=True).columns
    assert_array_equal(columns["T_out"], [291.15, 270.125])
    assert_array_equal(columns["SOC"], [0, 1e-5])


def test_inlet_without_flow_may_be_empty_or_zero(read):
    profile = read("time,T_in,m_flow\n0,0,0\n1,255,1\n2,,0\n3,270,0\n4,-999,0\n5,280,-1")
    assert_array_equal(profile.columns["T_in"], [255, 255, 255, 270, 270, 280])
    assert "in 3 of the rows with no flow" in profile.notes[0]


@pytest.mark.parametrize(
    ("text", "options", "note"),
    [
        ("time,T_in\n0,160\n9,180", {}, "T_in has no unit and is read in K"),
        ("time,T_in,SOC\n0,255,\n9,255,", {"measured": True}, "no usable value in 2 of 2"),
        ("time,T_air\n0,255\n9,255", {"columns": "time,T_in"}, "column 'T_air' as T_in"),
        (f"time,T_in,{'x,' * 20}T_inn\n0,255\n9,255", {}, "Ignored columns: 'T_inn'"),
    ],
)
def test_what_is_doubtful_gets_a_note(read, text, options, note):
    assert note in " ".join(read(text, **options).notes)


@pytest.mark.parametrize(("decimal", "flow"), [(",", 1.234), (".", 1234)])
def test_decimal_option(read, decimal, flow):
    assert read("time;m_flow\n0;1,234\n9;2\n", decimal=decimal).columns["m_flow"][0] == flow


def save_workbook(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


HOUR = datetime.timedelta(hours=1)
NIGHT = datetime.datetime(2024, 2, 1)


@pytest.mark.parametrize(
    "times",
    [
        [0, 1800, 7200],
        [NIGHT, NIGHT + HOUR / 2, NIGHT + 2 * HOUR],
        [23 * HOUR, 23.5 * HOUR, 25 * HOUR],
        [datetime.time(8), datetime.time(8, 30), datetime.time(10)],
    ],
)
def test_workbook(tmp_path, times):
    rows = zip(times, [-18.5, 12, "−6,0"], [0.1, "0,25", 0], strict=True)
    data = [["Rig 3"], [], ["Time", "T_in", "m_flow"], [None, "°C", "kg/s"], *rows]
    save_workbook(tmp_path / "a.xlsx", {"Notes": [["Read me"]], "Data": data})
    assert_plain(read_profile(tmp_path / "a.xlsx"))


def test_workbook_sheets_rows_and_percent(tmp_path):
    path, header = tmp_path / "a.xlsx", ["time", "m_flow", "SOC [%]"]
    good, bad = [header, [0, 1.234, 0.5], [9, 2, 1]], [[], header, [0, 1], [], [9, "off"]]
    book = save_workbook(path, {"Mon": good, "Tue": bad})
    book["Mon"]["C2"].number_format = book["Mon"]["C3"].number_format = "0%"
    book.save(path)
    columns = read_profile(path, sheet="mon", measured=True).columns
    assert_array_equal(columns["m_flow"], [1.234, 2])
    assert_allclose(columns["SOC"], [0.5, 1])
    for sheet, message in [
        (None, "`sheet` one of 'Mon', 'Tue'"),
        ("Wed", "has no 'Wed'"),
        ("Tue", "sheet 'Tue', row 5, column 'm_flow': 'off' is not a number"),
    ]:
        with pytest.raises(PcmError, match=message):
            read_profile(path, sheet=sheet)


def test_limits(tmp_path, read, monkeypatch):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 2_000_000)
    with pytest.raises(PcmError, match=r"not an \.xlsx workbook"):
        read_profile(tmp_path / "a.xlsx")
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 1_000_000)
    with pytest.raises(PcmError, match="unpacks to 2 MB, above the limit of 1 MB"):
        read_profile(tmp_path / "a.xlsx")
    monkeypatch.setattr(dialects, "MAX_ROWS", 3)
    with pytest.raises(PcmError, match="4 rows, above the limit of 3"):
        read(PLAIN)
    monkeypatch.setattr(dialects, "MAX_FILE_BYTES", 1_000_000)
    with pytest.raises(PcmError, match="above the limit of 1 MB"):
        read(PLAIN * 30_000)


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(
    rows=st.lists(
        st.tuples(st.integers(1, 10**5), st.floats(150, 1500), st.floats(-1e3, 1e3)),
        min_size=2,
        max_size=8,
    ),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " ."]),
    order=st.permutations(range(3)),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\n\n"]),
    title=st.sampled_from(["", "Essai n° 3, été\n"]),
)
def test_any_saving_gives_the_very_numbers(
    tmp_path_factory, rows, marks, order, encoding, line_end, title
):
    data = np.array(rows)
    data[:, 0] = data[:, 0].cumsum()
    delimiter, decimal = marks
    cells = [["time", "T_in", "m_flow"]]
    cells += [[repr(value).replace(".", decimal) for value in row] for row in data.tolist()]
    text = title + "".join(delimiter.join(row[i] for i in order) + line_end for row in cells)
    path = tmp_path_factory.getbasetemp() / "saved.csv"
    path.write_bytes(text.encode(encoding))
    profile = read_profile(path)
    assert_array_equal(np.column_stack([profile.time, *profile.columns.values()]), data)


@settings(derandomize=True, max_examples=400, deadline=None, database=None)
@given(
    text=st.sampled_from(
        [*SPELLINGS.values(), ROWS, "date;time;m_flow\n13.02.2024;23:00;1\n14.02.2024;0:30;2"]
    ),
    edits=st.lists(
        st.tuples(
            st.integers(0, 120), st.integers(0, 6), st.text(',;."\n\t #[]()-:/e019²\0', max_size=4)
        ),
        min_size=1,
        max_size=3,
    ),
    columns=st.sampled_from([None, None, IN_ORDER, "m_flow=T_in"]),
)
def test_damaged_file_gives_a_sound_profile_or_one_line(tmp_path_factory, text, edits, columns):
    for at, length, new in edits:
        text = text[:at] + new + text[at + length :]
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(text.encode())
    try:
        profile = read_profile(path, columns=columns)
    except PcmError as error:
        assert str(error).startswith(str(path)) and len(str(error).splitlines()) == 1
    else:
        assert (np.diff(profile.time) >= 0).all()
        assert np.isfinite([profile.time, *profile.columns.values()]).all()


def test_set_point_and_trigger(read):
    rows = "0,1,6,0\n1,1,7,TRUE\n2,0,7,false\n3,1,7,1.0"
    columns = read("time,m_flow,T_set [°C],trigger\n" + rows).columns
    assert_allclose(columns["T_set"], [279.15, 280.15, 280.15, 280.15])
    assert_array_equal(columns["trigger"], [0, 1, 0, 1])
    with pytest.raises(PcmError, match=r"row 3, column 'trigger': 0\.5 is not 0, 1, true or false"):
        read("time,trigger\n0,0\n1,0.5")
