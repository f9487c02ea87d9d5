"""A message names an option as its reader writes it: a flag in a shell, a keyword in Python."""

import ast
import re
from pathlib import Path

import pytest

import pcm_tes
from pcm_tes import PcmError, PcmWarning, Store
from pcm_tes.cli import main

PACKAGE = Path(pcm_tes.__file__).parent
FLAG = re.compile(r"(?<![\w-])--[a-z]|LOW:HIGH")
# Whole commands, which are typed in a shell whoever is told of them.
FOR_A_SHELL = re.compile(r"dask (worker|scheduler)|^Run it: pcm-tes")
FILES = {
    "ok.csv": "time [h],T_in\n0,255\n1,255",
    "gap.csv": "time,T_in\n0,255\n5,\n9,255",
    "dates.csv": "time,T_in\n01/02/2024,255\n02/02/2024,255",
    "near.csv": "time,T_inlet,m_flow\n0,255,1\n9,255,1",
    "marks.csv": "time;m_flow\n0;2\n9;1.234",
    "trace.csv": "T [degC],heat flow [mW]\n" + "".join(f"{t},1\n" for t in range(9)),
    "table.txt": "#1\ndouble t(2,2)\n# time[h] T_in\n0 255\n1 260",
    "still.toml": "m_flow = 0",
    "state.json": "{}",
}
QUICK = {"model": "moving-boundary", "engine": "python"}


def texts_for_python(node):
    """Each text in the code, but for docstrings and the `command` of `worded`."""
    if isinstance(node, ast.JoinedStr):
        yield "".join(p.value if isinstance(p, ast.Constant) else "x" for p in node.values)
        nodes = [part for part in node.values if not isinstance(part, ast.Constant)]
    elif isinstance(node, ast.Constant):
        yield str(node.value)
        nodes = []
    else:
        is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
        is_for_commands = isinstance(node, ast.keyword) and node.arg == "command"
        nodes = [] if is_docstring or is_for_commands else ast.iter_child_nodes(node)
    for child in nodes:
        yield from texts_for_python(child)


def test_no_message_that_python_can_get_names_a_flag():
    named = [
        (path.name, text)
        for path in PACKAGE.rglob("*.py")
        if path.relative_to(PACKAGE).parts[0] not in ("cli", "rig", "wording.py")
        for text in texts_for_python(ast.parse(path.read_text(encoding="utf-8")))
        if FLAG.search(text)
        if " " in text and not FOR_A_SHELL.search(text)
    ]
    assert not named


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


@pytest.mark.parametrize(
    ("line", "flag", "call", "keyword"),
    [
        *[
            (f"simulate --input {name}", flag, lambda name=name: pcm_tes.simulate(name), keyword)
            for name, flag, keyword in [
                ("gap.csv", "give --allow-gaps", "give read_profile(..., allow_gaps=True)"),
                ("dates.csv", "--day-first or --month-first", "read_profile(..., day_first=True)"),
                ("near.csv", "--columns 'T_in=-'", "read_profile(..., columns='T_in=-')"),
                ("marks.csv", "--decimal '.'", "read_profile(..., decimal='.')"),
            ]
        ],
        (
            "simulate --input ok.csv --sheet a",
            "Leave out --sheet.",
            lambda: pcm_tes.read_profile("ok.csv", sheet="a"),
            "Leave out read_profile's `sheet`.",
        ),
        (
            "simulate --input ok.csv --resume state.json",
            "that --save-state wrote",
            lambda: pcm_tes.simulate("ok.csv", resume="state.json"),
            "that `save_state` wrote",
        ),
        (
            "materials --from trace.csv",
            '--mass "10 mg"',
            lambda: pcm_tes.read_data_sheet("trace.csv"),
            "mass=10e-6, in kg",
        ),
        (
            "materials --from trace.csv --encoding x",
            "--encoding 'x'",
            lambda: pcm_tes.read_data_sheet("trace.csv", encoding="x"),
            "read_data_sheet's `encoding` 'x'",
        ),
        ("new still.toml", "--overwrite", lambda: pcm_tes.new("still.toml"), "overwrite=True"),
        ("rate still.toml", "--set", lambda: pcm_tes.rate(Store(m_flow=0)), "m_flow=0.1"),
        (
            "size still.toml --input ok.csv --vary length=2:1 --require SOC>0.5",
            "as LOW:HIGH",
            lambda: pcm_tes.size("ok.csv", vary="length", within=(2, 1), require="SOC>0.5"),
            "as within=(low, high)",
        ),
    ],
)
def test_an_error_names_a_flag_or_a_keyword(capsys, line, flag, call, keyword):
    assert main(line.split()) == 1
    assert flag in capsys.readouterr().err
    with pytest.raises(PcmError) as caught:  # after the command, which must leave nothing set
        call()
    assert keyword in str(caught.value) and not FLAG.search(str(caught.value))


def test_so_do_warnings_and_notes(capsys):
    line = "simulate --input table.txt --columns time[min],T_in --model moving-boundary"
    assert main([*line.split(), "--engine", "python"]) == 0
    said = capsys.readouterr().err
    assert "Give --interpolate to ramp" in said and "as --columns says" in said
    profile = pcm_tes.read_profile("table.txt", columns="time[min],T_in")
    with pytest.warns(PcmWarning, match="Give interpolate=True to ramp"):
        assert "as read_profile's `columns` says" in pcm_tes.simulate(profile, **QUICK).notes[0]
