"""What an FMU says about itself."""

import csv
import os
import subprocess
import sys
import zipfile
from html.parser import HTMLParser
from xml.etree import ElementTree

import fmpy
import pytest
from fmpy.validation import validate_fmu
from hypothesis import given
from hypothesis import strategies as st
from pint import UnitRegistry

from cases import ROOT, reference, worst
from hosts import EACH_KIND, EACH_MODEL, case_through_fmpy, instance, unpacked
from pcm_tes import Blueprint, PcmError, Store, Structure, build_fmu
from pcm_tes.engine.literals import literal
from pcm_tes.studies.fmu_check import check_fmu

NASTY = 'Tank "A" <b>&amp; */ 100%s \\ ??/ {x} é\n\x00\x1b'


@EACH_MODEL
@EACH_KIND
def test_it_is_valid_and_reproduces_the_result_it_carries(built, model, native):
    assert validate_fmu(str(built(model, native, segments=3))) == []
    cycle = check_fmu(built(model, native))
    assert (cycle.lowest_soc, cycle.highest_soc) == (0, 1)
    with zipfile.ZipFile(built(model, native)) as archive:
        assert {"model.png", "documentation/index.html"} < set(archive.namelist())
        assert archive.read("documentation/licenses/pcm-tes.txt") == (ROOT / "LICENSE").read_bytes()


@EACH_KIND
def test_license_txt_holds_our_licence_and_names_the_others(built, native):
    folder = unpacked(built("moving-boundary", native))[0] / "documentation/licenses"
    texts = {path.name: path.read_text(encoding="utf-8") for path in folder.iterdir()}
    entry = texts.pop("license.txt")
    assert entry.endswith((ROOT / "LICENSE").read_text(encoding="utf-8"))
    expected = {"pcm-tes.txt", "slPCMlib.txt", "Zig.txt", *["PythonFMU.txt"] * (not native)}
    assert texts.keys() - {"mingw-w64.txt"} == expected
    assert all(name in entry and "Copyright" in text for name, text in texts.items())


@EACH_KIND
def test_the_manifest_has_what_its_schema_fixes_and_an_experiment(built, native):
    folder, description = unpacked(built("moving-boundary", native))
    folder /= "extra/org.fmi-standard.fmi-ls-ref"
    manifest = ElementTree.parse(folder / "fmi-ls-manifest.xml").getroot()
    prefix = "{http://fmi-standard.org/fmi-ls-manifest}fmi-ls-"
    assert manifest.attrib == {
        f"{prefix}name": "org.fmi-standard.fmi-ls-ref",
        f"{prefix}version": "1.0.0-alpha.1",
        f"{prefix}description": "Layered Standard providing information on related files"
        " included in an FMU.",
    }
    sources = {related.get("role"): related.get("source") for related in manifest}
    assert sources.keys() == {"experiment", "other", "result"}
    assert {*sources.values(), "fmi-ls-manifest.xml"} == {path.name for path in folder.iterdir()}
    (cycle,) = ElementTree.parse(folder / sources["experiment"]).getroot()
    for key in ("startTime", "stopTime", "stepSize"):
        assert float(cycle.get(key)) == float(getattr(description.defaultExperiment, key))
    assert [(file.tag, file.get("source")) for file in cycle] == [
        ("Stimuli", sources["other"]),
        ("References", sources["result"]),
    ]


@EACH_MODEL
@EACH_KIND
def test_released_variables_keep_their_names_references_and_units(built, model, native):
    """tests/released/variables.csv only ever grows: users' system models are wired to it."""
    with (ROOT / "tests/released/variables.csv").open() as file:
        released = {
            (row["name"], int(row["reference"]), row["type"], row["unit"] or None, row["causality"])
            for row in csv.DictReader(file)
            if row["model"] in ("all", model) and (native or row["fmus"] == "both")
        }
    variables = unpacked(built(model, native))[1].modelVariables
    assert released == {(v.name, v.valueReference, v.type, v.unit, v.causality) for v in variables}
    assert all(v.description and (v.unit or v.type != "Real") for v in variables)


@EACH_KIND
def test_units_and_dependencies(built, native):
    description, registry = unpacked(built("multi-front", native))[1], UnitRegistry()
    for unit in description.unitDefinitions:
        base = unit.baseUnit
        text = unit.name.replace(".", "*").replace("2", "**2").replace("3", "**3")
        spelled = f"kg**{base.kg} * m**{base.m} * s**{base.s} * K**{base.K}"
        assert registry.Quantity(1, text).m_as(spelled) == pytest.approx(1)
    for output in description.outputs:
        inputs = {v.name for v in output.dependencies if v.causality == "input"}
        assert bool(inputs) == (output.variable.name in ("Q_fluid", "Q_air", "dp"))


def test_the_papers_two_models_differ_as_the_paper_says(built):
    moving, grid = (case_through_fmpy(built(m), "full") for m in ("moving-boundary", "fixed-grid"))
    assert len(grid) == len(reference("full"))
    assert worst(moving["SOC"], grid["SOC"]) <= 0.05
    assert abs(moving["SOC"] - grid["SOC"]).mean() <= 0.03


@EACH_KIND
def test_a_stores_values_and_words_are_baked_in_as_text(tmp_path, native):
    store = Store(length=0.1 + 0.2, n_tubes=4, htc_from_flow=True, T_in=260)
    blueprint = Blueprint(Structure("moving-boundary"), store, NASTY, "</p><script>x</script>")
    path = build_fmu(blueprint, tmp_path, native=native)
    assert path.name == f"TankABAmp100SXEMovingBoundary{'Native' * native}.fmu"
    assert validate_fmu(str(path)) == []
    assert fmpy.read_model_description(path).description.startswith(NASTY[:-2])
    with instance(path) as made:
        assert [made[n] for n in ("length", "n_tubes", "htc_from_flow", "T_in")] == [
            0.1 + 0.2,
            4,
            1,
            260,
        ]

    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.append(tag), texts.append
    parser.feed((unpacked(path)[0] / "documentation/index.html").read_text(encoding="utf-8"))
    assert not {"b", "script"} & set(tags)
    assert blueprint.description in texts


@given(st.lists(st.text(min_size=1).filter(str.strip), min_size=1, max_size=3))
def test_any_name_gives_a_short_c_identifier(names):
    for name in names:
        identifier = Blueprint(name=name).identifier(native=True)
        assert identifier.isascii() and identifier.isidentifier() and identifier[0].isalpha()
        assert len(identifier) < 70


def test_names_in_other_scripts_stay_apart():
    assert Blueprint(name="蓄冷").identifier(False) != Blueprint(name="蓄热").identifier(False)
    with pytest.raises(PcmError, match="empty"):
        Blueprint(name=" ")


def test_a_c_literal_holds_no_live_character():
    text = literal(NASTY)
    assert text[1:-1].encode().decode("unicode_escape").encode("latin-1").decode() == NASTY
    assert not {'"', "?", "\n"} & set(text[1:-1])


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["python", "native"])
def test_the_same_source_gives_the_same_bytes(built, tmp_path, kind):
    """In another process and folder, with another cache, hash seed, clock and plot style."""
    (tmp_path / "matplotlibrc").write_text("lines.linewidth: 9\n")
    changes = {"PCM_TES_CACHE": str(tmp_path / "cache"), "PYTHONHASHSEED": "7", "TZ": "Asia/Tokyo"}
    platforms = "all" if kind == "native" else None
    options = ["--model", "moving-boundary", "--kind", kind]
    options += ["--platforms", platforms] if platforms else []
    subprocess.run(
        [sys.executable, ROOT / "build_fmu.py", *options],
        cwd=tmp_path,
        env={**os.environ, **changes},
        check=True,
    )
    (again,) = (tmp_path / "dist").iterdir()
    first = built("moving-boundary", kind == "native", platforms=platforms)
    assert again.read_bytes() == first.read_bytes()
