"""The Modelica package's files."""

import re

import fmpy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pcm_tes import Blueprint, PcmError, Structure, build_modelica
from pcm_tes.cli import main
from pcm_tes.content import package_files
from pcm_tes.fmi.modelica.c_names import file_scope_names
from pcm_tes.fmi.modelica.folder import write_folder
from pcm_tes.fmi.modelica.syntax import in_page, string
from pcm_tes.system.variables import ALL_OUTPUTS, SETTINGS
from pcm_tes.wording import printable

MODEL, NAME = "moving-boundary", "PcmMovingBoundary"
STRING = r'"(?:[^"\\]|\\["\\nrt])*"'


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    out = tmp_path_factory.mktemp("package")
    command = ["build", "--model", MODEL, "--kind", "python", "--modelica", "--out", str(out)]
    assert main(command) == 0
    return out / NAME


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_block_has_the_fmus_variables(package):
    text = (package / "Block.mo").read_text() + (package / "Internal.mo").read_text()
    for variable in fmpy.read_model_description(package.with_suffix(".fmu")).modelVariables:
        if variable.causality == "parameter":
            pattern = rf"parameter {variable.type} {variable.name}\b(.*) = {variable.start}\n"
        elif variable.causality in ("input", "output"):
            pattern = rf"\.{variable.type}{variable.causality.title()} {variable.name}\b(.*)"
        else:
            continue
        (attributes,) = re.findall(pattern, text)
        assert not variable.unit or f'unit="{variable.unit}"' in attributes


def test_no_name_of_ours_could_be_a_sensors():
    """A sensor gives T_name and such parameters as name_offset, and never takes an FMU's name."""
    texts = package_files("fmi/modelica/classes/[BSI]*.mo", "fmi/modelica/classes/store/*.mo")
    code = re.sub(STRING, "", b"".join(texts.values()).decode())
    names = set(re.findall(r"\b(?:T_\w+|\w+_(?:offset|along|depth|lag))\b", code))
    assert "T_air" in names
    assert names <= {row.name for row in (*SETTINGS, *ALL_OUTPUTS)}


def test_the_function_writes_the_same_bytes_over_an_older_package(package, tmp_path):
    write_folder(tmp_path / NAME, {"Old.mo": b""})
    assert build_modelica(Blueprint(Structure(MODEL)), tmp_path) == tmp_path / NAME / "package.mo"
    assert contents(tmp_path / NAME) == contents(package)
    assert list(tmp_path.iterdir()) == [tmp_path / NAME]


def test_a_users_files_are_never_lost(tmp_path):
    write_folder(tmp_path / "package", {"package.mo": b"old"})
    (tmp_path / "package/Mine.mo").write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(PcmError, match=r"holds 'Mine\.mo', which pcm-tes did not write"):
        write_folder(tmp_path / "package", {"package.mo": b"new"})
    with pytest.raises(PcmError, match="is a file"):
        write_folder(tmp_path / "package/Mine.mo", {"package.mo": b"new"})
    with pytest.raises(PcmError, match="cannot be written"):
        write_folder(tmp_path / "other", {"a": b"", "a/b": b""})
    assert contents(tmp_path) == before


@given(st.text(st.sampled_from('"\\\n\r\t<>&$\0/*é') | st.characters()))
def test_a_users_text_stays_text(text):
    assert re.fullmatch(STRING, string(text))
    escapes = {"n": "\n", "r": "\r", "t": "\t"}
    read = re.sub(r"\\(.)", lambda found: escapes.get(found[1], found[1]), string(text)[1:-1])
    assert read == printable(text)
    assert re.fullmatch(STRING, f'"{in_page(text)}"')
    assert not {"<", ">"} & set(in_page(text))


def test_the_names_that_c_takes():
    macros, names = file_scope_names("""
        #define LONG(x) \\
            int hidden(x);
        /* int comment; */
        typedef enum { A = 1, B } Letter;
        enum { C };
        typedef struct Tag { int member; } Record;
        typedef void (*Callback)(int argument);
        static const char *text = "int quoted;", table[2] = {1, 2};
        static int function(double argument) { int local; return sqrt(argument); }
    """)
    assert macros == {"LONG"}
    assert names == {*"ABC", "Letter", "Tag", "Record", "Callback", "text", "table", "function"}
