"""Store files, their units, and the examples in resources/."""

import subprocess
import sys
from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cases import ROOT
from pcm_tes.definition.store import Store
from pcm_tes.definition.structure import Structure
from pcm_tes.engine.python_loop import Engine
from pcm_tes.errors import PcmError, PcmWarning
from pcm_tes.files.profile import read_profile
from pcm_tes.files.store.file import StoreFile, parse_value, read_store, write_store
from pcm_tes.system.variables import ALL_INPUTS, INPUTS, QUANTITIES

quick = settings(derandomize=True, deadline=None, max_examples=60, database=None)

# Users keep files like this one. Never edit it or its values: add a sample for a new version.
VERSION_1 = """\
version = 1
name = "Kältespeicher <1>"
description = '''Réservoir "A" & B
second line'''
material = "RT28HC"
fluid = "propylene-glycol-30"
inner_wall = "stainless-steel"
outer_wall = "polyethylene"
T_in = "45 °C"
m_flow = "360 kg/h"
T_air = 293.15
r_bore = "0.25 in"
dr_inner = 0.001
dr_pcm = "12.5 mm"
length = 2
latent_heat = "230 kJ/kg"  # overrides the material's
htc_air = "8 W/m²K"
R_insulation = "4 K/W"
T_start = "68 degF"
SOC_start = "100 %"
n_tubes = 12
htc_from_flow = true
natural_convection = true
mu_liquid = "3.5 mPa s"
beta_liquid = "1e-3 1/K"
beta_slope = 0
melting_range = "2 degC"
max_substeps = 5_000

[model]
name = "multi-front"
cells = 4
layers = 8
segments = 3
"""
VERSION_1_MEANS = StoreFile(
    Store(
        T_in=318.15,
        m_flow=0.1,
        T_air=293.15,
        T_start=293.15,
        SOC_start=1,
        r_bore=0.00635,
        dr_inner=0.001,
        dr_pcm=0.0125,
        dr_outer=0.0064,
        length=2,
        n_tubes=12,
        htc_fluid=1e4,
        htc_air=8,
        R_insulation=4,
        cp_fluid=3803,
        rho_fluid=1032,
        mu_fluid=0.007117,
        k_fluid=0.4285,
        cp_inner=460,
        rho_inner=7900,
        k_inner=17,
        cp_outer=1800,
        rho_outer=980,
        k_outer=0.5,
        T_sat=300.85,
        latent_heat=230e3,
        melting_range=2,
        max_substeps=5000,
        cp_solid=2000,
        rho_solid=880,
        k_solid=0.2,
        cp_liquid=2000,
        rho_liquid=770,
        k_liquid=0.2,
        mu_liquid=0.0035,
        beta_liquid=1e-3,
        beta_slope=0,
        htc_from_flow=True,
        natural_convection=True,
    ),
    name="Kältespeicher <1>",
    description='Réservoir "A" & B\nsecond line',
    model="multi-front",
    cells=4,
    layers=8,
    segments=3,
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("stores") / "store.toml"


def read(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_store(path)


def refusal(path, content):
    with pytest.raises(PcmError) as caught:
        read(path, content)
    message = str(caught.value)
    assert message.startswith(f"{path}: ")
    assert len(message.splitlines()) == 1
    return message


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_version_1_keeps_its_meaning_however_it_is_saved(path, encoding, mark, line_end):
    content = (mark + VERSION_1.replace("\n", line_end)).encode(encoding)
    assert read(path, content) == VERSION_1_MEANS


def test_a_windows_code_page_is_read_with_a_warning(path):
    with pytest.warns(PcmWarning, match="line 2 is not UTF-8"):
        assert read(path, VERSION_1.encode("cp1252")) == VERSION_1_MEANS


def test_a_stray_byte_leaves_the_utf8_around_it_intact(path):
    with pytest.warns(PcmWarning, match="line 1 is not UTF-8"):
        assert read(path, b"# caf\xe9\n" + VERSION_1.encode()) == VERSION_1_MEANS


def test_no_break_spaces_are_spaces_between_keys_and_values(path):
    assert read(path, VERSION_1.replace(" = ", "\u00a0=\u202f")) == VERSION_1_MEANS
    assert read(path, 'name = "Tank\u00a01"').name == "Tank\u00a01"


def test_a_missing_version_means_version_1(path):
    assert read(path, VERSION_1.removeprefix("version = 1\n")) == VERSION_1_MEANS


def test_an_explicit_value_wins_wherever_it_stands(path):
    store = read(path, 'k_solid = 5\nmaterial = "RT5HC"').store
    assert (store.k_solid, store.k_liquid, store.T_sat) == (5, 0.2, 278.85)
    assert (store.melting_range, store.natural_convection) == (0, False)


@pytest.mark.parametrize(
    ("name", "expected", "spellings"),
    [
        ("dr_pcm", 0.0191, ["19.1 mm", "19.1mm", " 1.91\u00a0cm ", "19100 µm", "0.0191"]),
        ("T_in", 255.15, ["-18 degC", "-18 °C", "−18°C", "–18 ℃", "-18 C", "-18 º C"]),
        ("T_in", 255.15, ["-18 deg C", "-18 degrees Celsius", "-0.4 °F", "255.15 K", "255.15"]),
        ("T_sat", 273.15, ["32 degF", "491.67 degR", "0 celsius"]),
        ("melting_range", 4, ["4 degC", "4 K", "4 °C", "7.2 degF", "4 delta_degC"]),
        ("latent_heat", 241e3, ["241 kJ/kg", "241 J/g", "241 KJ/Kg", "241 kJ kg-1"]),
        ("latent_heat", 216e3, ["60 Wh/kg"]),
        ("cp_solid", 2000, ["2 kJ/(kg K)", "2 kJ/(kg degC)", "2 kJ/kgK", "2 kJ/kg·K"]),
        ("cp_solid", 2000, ["2 kJ/kg°C", "2 J/g/K", "2 kJ kg⁻¹ K⁻¹", "2000 J/(kg.K)"]),
        ("k_solid", 0.2, ["0.2 W/(m K)", "0.2 W/mK", "0.2 W/m-K", "0.2 W/m°C", "200 mW/mK"]),
        ("k_solid", 0.2, ["0.2 Wm-1K-1", "0.2 W/(m*K)", "0.2 W/m K", "0.2 W / (m · K)"]),
        ("htc_air", 5, ["5 W/m2K", "5 W/m²K", "5 W/(m^2 K)", "5 W/m**2/K", "0.005 kW/m2.K"]),
        ("rho_solid", 880, ["0.88 kg/l", "0.88 g/cm³", "880 kg/m3", "0.88 kg/dm3"]),
        ("mu_fluid", 0.003, ["3 cP", "3 mPas", "3 mPa·s", "0.003 Pa s"]),
        ("beta_liquid", 1e-3, ["1e-3 1/K", "0.001/K", "0.001 /°C", "0.1 %/K", "1e−3 K^-1"]),
        ("R_insulation", 2, ["2 K/W", "2 °C/W"]),
        ("m_flow", -0.1, ["-360 kg/h", "-6 kg/min"]),
        ("SOC_start", 0.5, ["50 %", "50%", ".5"]),
    ],
)
def test_units_convert_exactly(name, expected, spellings):
    for text in spellings:
        assert parse_value(name, text) == expected, text


def test_us_units_convert():
    assert parse_value("k_solid", "1 Btu/hr-ft-°F") == pytest.approx(1.730735)
    assert parse_value("cp_solid", "1 Btu/(lb F)") == pytest.approx(4186.8)


def test_counts_and_switches_keep_their_type():
    assert repr(parse_value("max_substeps", "1e3")) == "1000"
    assert parse_value("htc_from_flow", "True") is True
    assert parse_value("htc_from_flow", "0") is False


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("dr_pcm", "1,5 mm", "has a comma"),
        ("rho_solid", "1,600 kg/m3", "has a comma"),
        ("rho_solid", "1 600 kg/m3", "one number"),
        ("r_bore", "1/2 in", "one number"),
        ("r_bore", "1½ in", "one number"),
        ("length", "10³ mm", "one number"),
        ("length", "9**9**9 m", "one number"),
        ("length", "1 m**99", "one number"),
        ("length", "1 m 20 cm", "one number"),
        ("T_sat", "27-29 degC", "one number"),
        ("k_solid", "0.2 W/(m/K)", "one number"),
        ("SOC_start", "0 1", "one number"),
        ("length", "mm", "must be a number"),
        ("length", "nan", "must be a number"),
        ("length", "1e999 mm", "outside its range"),
        ("length", "2 metrs", "unknown unit 'metrs'"),
        ("SOC_start", "-3 dB", "unknown unit 'dB'"),
        ("R_insulation", "2 mK/W", "does not convert to K/W"),
        ("R_insulation", "2 m2K/W", "does not convert to K/W"),
        ("m_flow", "6 l/min", "does not convert to kg/s"),
        ("T_in", "300 delta_degC", "must be in K, degC"),
        ("T_in", "18", "Is that in °C"),
        ("n_tubes", "2.5", "whole number"),
        ("n_tubes", "200 %", "takes no unit"),
        ("htc_from_flow", "maybe", "true or false"),
        ("t_start", "300", "nearest is 'T_start'"),
    ],
)
def test_a_doubtful_value_is_refused(name, text, cause):
    with pytest.raises(PcmError, match=cause) as caught:
        parse_value(name, text)
    assert name in str(caught.value)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("version = 3\nnew_key = 1", "version = 3 is newer"),
        ('version = "1"', "version must be a whole number"),
        ("lenght = 2", "'lenght' is not a known key; the nearest is 'length'"),
        ('inner_wall = "coper"', "inner_wall = 'coper' is not a known wall; the nearest is 'co"),
        ("material = 5", "material must be text"),
        ("name = 5", "name must be text"),
        ("length = [1]", "length must be a number"),
        ("length = true", "length must be a number"),
        ("length = nan", "length = nan is outside"),
        ("length = 1" + "0" * 400, "length = inf is outside"),
        ('material = "RT28HC"', "set SOC_start = 1"),
        ("[model]\nlength = 2", "length is below [model]; move it up"),
        ("[model]\ncell = 2", "nearest is 'cells'"),
        ('[model]\nname = "printed-grid"', "not one of moving-boundary"),
        ("[model]\ncells = 65", "[model] cells = 65 must be a whole number from 1 to 64"),
        ('[model]\nname = "moving-boundary"\ncells = "x"', "cells must be a whole number"),
        ('[model]\nname = "fixed-grid"\nlayers = 1', "layers = 1 must be"),
        ("[model]\nsegments = 0", "segments = 0 must be"),
        ('model = "fixed-grid"', "model must be a table"),
        ("cells = 4", "cells belongs below a [model] line"),
        ("[pcm]\nT_sat = 300", "the only tables are [model] and [sensors]"),
        ("length = 1\nlength = 2\n", "line 2: 'length = 2' repeats a key"),
        ("\ndr_pcm = 19.1 mm", "line 2: 'dr_pcm = 19.1 mm' is not valid TOML"),
        ("dr_pcm = 19.1 mm", "in quotes"),
        ("length = 1,5", "decimal point"),
        ("name = “Ice”", "straight quotes"),
        ('name = "Ice', "line 1"),
        ("```toml\nlength = 2\n```", "Remove the lines of backticks"),
        (b"PK\x03\x04\x00\x00\xff", "not a text file"),
        (b"\xff\xfea", "not valid UTF-16"),
        (b"# no keys\n", "holds no keys"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_bad_file_gets_one_line(path, content, cause):
    assert cause in refusal(path, content)


def test_limits_and_missing_files(path):
    assert "larger than 100000 bytes" in refusal(path, "#" * 100_001)
    assert "too deeply nested" in refusal(path, "length = " + "[" * 5000)
    for unreadable in (path.with_name("absent.toml"), path.parent):
        with pytest.raises(PcmError, match="cannot be read"):
            read_store(unreadable)


@pytest.mark.parametrize(
    "pcm", ['material = "SP24E"\nSOC_start = 1', 'T_sat = "5 degC"', 'latent_heat = "200 kJ/kg"']
)
def test_another_pcm_does_not_convect_like_water(path, pcm):
    content = f"{pcm}\nnatural_convection = true\n"
    assert "water's mu_liquid, beta_liquid, beta_slope" in refusal(path, content)
    content += "mu_liquid = 0.003\nbeta_liquid = 1e-3\n"
    assert "water's beta_slope" in refusal(path, content)
    assert read(path, content + "beta_slope = 0").store.beta_slope == 0


@pytest.mark.parametrize("pcm", ["", 'T_sat = "32 degF"', 'material = "ice"\nlatent_heat = 3e5'])
def test_water_convects_without_more_keys(path, pcm):
    assert read(path, f"{pcm}\nnatural_convection = true").store.mu_liquid == 0.00152


@pytest.mark.parametrize(
    ("key", "unit"),
    [("r_bore", "mm"), ("cp_solid", "kJ/"), ("rho_solid", "kg/l"), ("mu_fluid", "mPa s")],
)
def test_a_forgotten_unit_gets_a_warning(path, key, unit):
    with pytest.warns(PcmWarning, match=f'{key} = 2 has no unit.*"2 {unit}'):
        assert getattr(read(path, f"{key} = 2").store, key) == 2


def test_only_changes_are_written(path):
    store = Store(length=2.5, T_start=298.15, n_tubes=3)
    write_store(path, StoreFile(store, name="Tank", segments=4))
    assert path.read_text() == (
        'version = 1\nname = "Tank"\n\n'
        "length = 2.5  # m\nT_start = 298.15  # K (25 degC)\nn_tubes = 3\n\n"
        "[model]\nsegments = 4\n"
    )


@pytest.mark.parametrize("bad", [{"cells": 0}, {"name": "\ud800"}, {"description": "x" * 10**5}])
def test_what_could_not_be_read_back_is_not_written(path, bad):
    path.write_text("kept")
    with pytest.raises(PcmError):
        write_store(path, StoreFile(**bad))
    assert path.read_text() == "kept"


OF_VERSION_1 = [name for name, row in QUANTITIES.items() if row.reference <= 135]


@st.composite
def stores(draw):
    values = {}
    for name in draw(st.lists(st.sampled_from(OF_VERSION_1), max_size=12)):
        row = QUANTITIES[name]
        numbers = st.floats if row.kind is float else st.integers
        values[name] = draw(numbers(row.low, row.high))
    values["natural_convection"] = draw(st.booleans())
    values["T_start"] = values.get("T_sat", Store.T_sat)  # suits every SOC_start
    return Store(**values)


@pytest.mark.filterwarnings("ignore::pcm_tes.errors.PcmWarning")
@quick
@given(
    store_file=st.builds(
        StoreFile,
        store=stores(),
        name=st.none() | st.text(),
        description=st.text(),
        model=st.sampled_from([None, "moving-boundary", "fixed-grid", "multi-front"]),
        cells=st.none() | st.integers(1, 64),
        layers=st.none() | st.integers(4, 32),
        segments=st.none() | st.integers(1, 200),
    )
)
def test_what_is_written_reads_back_exactly(path, store_file):
    write_store(path, store_file)
    assert read_store(path) == store_file


@quick
@given(name=st.sampled_from([n for n, row in QUANTITIES.items() if row.unit]), data=st.data())
def test_a_value_in_its_own_unit_is_unchanged(name, data):
    row = QUANTITIES[name]
    value = data.draw(st.floats(row.low, row.high))
    assert parse_value(name, f"{value!r} {row.unit_suffix}") == value


UNIT_PIECES = [*"mKWJgks%°C/()*^-. 12,_μ²\n", "deg", "nan", "inf", "dB", "degree_Celsius"]


@settings(quick, max_examples=300)
@given(
    name=st.sampled_from(list(QUANTITIES)),
    pieces=st.lists(st.sampled_from(UNIT_PIECES), max_size=6),
)
def test_any_unit_gives_a_value_in_range_or_a_message(name, pieces):
    with suppress(PcmError):
        assert QUANTITIES[name].range_error(parse_value(name, "1 " + "".join(pieces))) is None


@pytest.mark.filterwarnings("ignore::pcm_tes.errors.PcmWarning")
@quick
@given(at=st.integers(0, len(VERSION_1)), damage=st.binary(max_size=3))
def test_a_damaged_file_is_read_or_gets_one_line(path, at, damage):
    content = VERSION_1.encode()
    try:
        read(path, content[:at] + damage + content[at + 1 :])
    except PcmError as error:
        assert len(str(error).splitlines()) == 1


def test_plain_si_does_not_load_pint(path):
    path.write_text('material = "RT5HC"\nlength = 2')
    script = (
        "import sys; from pcm_tes.files.store.file import read_store;"
        "read_store(sys.argv[1]); sys.exit('pint' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script, path]).returncode == 0


def example(name):
    return read_store(ROOT / "resources" / "stores" / f"{name}.toml").store


def soc_after_each_row(store, profile_name):
    profile = read_profile(ROOT / "resources" / "profiles" / f"{profile_name}.csv")
    engine = Engine(Structure("moving-boundary"), store, warn=pytest.fail)
    socs = []
    for row in range(len(profile.time) - 1):
        inputs = [float(profile.columns[quantity.name][row]) for quantity in INPUTS]
        inputs += [0.0] * (len(ALL_INPUTS) - len(inputs))
        engine.advance(float(profile.time[row + 1] - profile.time[row]), inputs)
        if profile.time[row + 1] > profile.time[row]:
            socs.append(engine.outputs(inputs)[0])
    return socs


@pytest.mark.filterwarnings("error")
def test_the_paper_example_is_the_defaults_and_cycles_fully_or_partly():
    paper = example("paper")
    assert paper == Store()
    assert soc_after_each_row(paper, "freeze-melt") == pytest.approx([1, 0, 1, 0], abs=1e-3)
    assert all(0.1 < soc < 0.95 for soc in soc_after_each_row(paper, "partial-cycles"))


@pytest.mark.filterwarnings("error")
def test_the_air_melts_the_insulated_ice_in_standby():
    ice = example("insulated-ice")
    frozen, _, after_standby, _ = soc_after_each_row(ice, "standby")
    assert frozen == pytest.approx(1)
    assert 0.4 < after_standby < 0.7
    perfectly_insulated = replace(ice, R_insulation=Store.R_insulation)
    assert soc_after_each_row(perfectly_insulated, "standby")[2] == pytest.approx(1)


@pytest.mark.filterwarnings("error")
def test_the_paraffin_melts_by_day_and_freezes_by_night():
    morning, noon, evening, *_, night = soc_after_each_row(example("paraffin"), "paraffin-day")
    assert [morning, noon, evening, night] == pytest.approx([1, 0, 0, 1], abs=1e-3)
