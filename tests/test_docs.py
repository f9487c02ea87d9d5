"""The manual is run, its tables follow the code, and its links lead somewhere."""

import io
import re
import shlex
import shutil
from contextlib import chdir, redirect_stdout

import pandas as pd
import pytest
from fmpy import read_model_description
from fmpy.validation import validate_fmu

import pcm_tes
from cases import ROOT, SLOW_AND_STRICT, worst
from pcm_tes.cli import main
from pcm_tes.definition.store import Store
from pcm_tes.system.variables import ALL_INPUTS, ALL_OUTPUTS, QUANTITIES
from real_hosts import LIBRARY, OPENMODELICA, needs, omc, warnings_in

WALK = "docs/guides/walk-through.md"
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
INDEX = ROOT / "docs/index.md"


def text_of(page):
    """A page, or one section of it, as in "docs/index.md#Control it"."""
    path, _, heading = page.partition("#")
    text = (ROOT / path).read_text(encoding="utf-8")
    return text.split(f"\n## {heading}\n")[1].split("\n## ")[0] if heading else text


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text_of(page), re.DOTALL)


def commands_of(page):
    lines = [line for block in blocks(page, "sh") for line in block.splitlines()]
    return [shlex.split(line)[1:] for line in lines if line.startswith("pcm-tes ")]


def run_commands(page):
    commands = commands_of(page)
    assert [main(command) for command in commands] == [0] * len(commands)


def run_in(folder, *commands):
    """What the commands print."""
    with chdir(folder), redirect_stdout(io.StringIO()) as printed:
        assert [main(command) for command in commands] == [0] * len(commands)
    return printed.getvalue()


@pytest.fixture(scope="module")
def walked(tmp_path_factory):
    """The walk-through's folder before its last step, and what was printed on the way."""
    folder = tmp_path_factory.mktemp("walk-through")
    new, *studies, _ = commands_of(WALK)
    run_in(folder, new)
    with (folder / "battery.toml").open("a", encoding="utf-8") as store:
        store.write(*blocks(WALK, "toml"))
    for name, language in (("day.csv", "csv"), ("Day.mo", "modelica")):
        (folder / name).write_text(*blocks(WALK, language), encoding="utf-8")
    return folder, run_in(folder, *studies)


@pytest.fixture(scope="module")
def walked_to_the_end(walked):
    run_in(walked[0], commands_of(WALK)[-1])
    return walked[0]


@SLOW_AND_STRICT
def test_the_walk_through_rates_and_sizes_a_battery_that_holds_its_supply(walked):
    folder, printed = walked
    assert [command[0] for command in commands_of(WALK)] == [
        "new",
        "rate",
        "size",
        "simulate",
        "build",
    ]
    assert [text for text in blocks(WALK, "text") if text not in printed] == []
    draws = pd.read_csv(folder / "result.csv").query("T_in < 300 and m_flow > 0")
    assert draws["T_supply"].tolist() == pytest.approx([318.15] * 27, abs=0.1)
    assert all((folder / name).stat().st_size > 10_000 for name in ("rating.png", "result.png"))


@pytest.mark.slow
def test_the_walk_throughs_fmu_is_valid_and_has_the_valve(walked_to_the_end):
    path = walked_to_the_end / "dist/BatteryFixedGridNative.fmu"
    assert validate_fmu(str(path)) == []
    assert "T_supply" in [row.variable.name for row in read_model_description(path).outputs]


@pytest.mark.slow
@needs(OPENMODELICA, LIBRARY)
def test_the_walk_through_ends_with_the_same_day_in_openmodelica(walked_to_the_end):
    folder = walked_to_the_end
    said = omc(folder, *(line.rstrip(";") for line in blocks(WALK, "mos")[0].splitlines()))
    assert "The simulation finished successfully" in said, said
    assert warnings_in(said) == []
    own = pd.read_csv(folder / "result.csv", index_col="time")
    hosted = pd.read_csv(folder / "Day_res.csv").round({"time": 6}).groupby("time").last()
    assert worst(hosted["battery.charge"][own.index], own["charge"]) < 0.002
    assert hosted["battery.T_supply"][[25500, 72600]].tolist() == pytest.approx([318.15] * 2)


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        pytest.param("docs/reference/commands.md", marks=SLOW_AND_STRICT),
        *(
            pytest.param(f"docs/guides/{name}.md", marks=SLOW_AND_STRICT)
            for name in ("hosts", "stepping")
        ),
    ],
)
def test_a_pages_commands_and_code_run(built, tmp_path, monkeypatch, capsys, page):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "resources", "resources")
    shutil.copytree(built("multi-front", True).parent, "dist", ignore=shutil.ignore_patterns("*-*"))
    run_commands(page)
    capsys.readouterr()
    exec("".join(blocks(page, "python")), {})
    assert re.search(r"\d\.\d", capsys.readouterr().out)


@SLOW_AND_STRICT
def test_the_guide_to_rating_runs(tmp_path):
    shutil.copytree(ROOT / "resources", tmp_path / "resources")
    printed = run_in(tmp_path, *commands_of("docs/guides/rating.md"))
    assert "capacity" in printed and "lasts" in printed


def variable_table(quantities):
    lines = ["| name | reference | unit | start | range | meaning |", "| --- " * 6 + "|"]
    for q in quantities:
        start = getattr(Store, q.name, None)
        start = "unset" if q.optional else "" if start is None else f"{start:g}"
        span = f"{q.low:g} to {q.high:g}" if q.high < float("inf") else ""
        if q.kind is bool:
            start, span = str(q.default).lower(), ""
        unit = {int: "Integer", bool: "Boolean"}.get(q.kind, q.unit)
        text = q.description + ". Tunable." * q.tunable
        lines.append(f"| `{q.name}` | {q.reference} | {unit} | {start} | {span} | {text} |")
    return "\n".join(lines)


TABLES = {
    "inputs": ALL_INPUTS,
    "outputs": ALL_OUTPUTS,
    "parameters": [q for q in QUANTITIES.values() if q not in ALL_INPUTS],
}


@pytest.mark.parametrize("heading", TABLES)
def test_the_reference_of_variables_is_the_table_in_the_code(heading):
    table = variable_table(TABLES[heading])
    text = (ROOT / "docs/reference/variables.md").read_text(encoding="utf-8")
    assert table in text, f"paste:\n{table}"


def test_the_manual_is_short():
    """Words count as in `wc -w`, less the rows that other tests hold to the code."""
    generated = {
        "variables.md": r"^\| `\w+` \| \d+ \|.*",
        "registers.md": r"^\| \d+ \| `\w+` \|.*",
    }
    words = 0
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        if page.name in generated:
            text = re.sub(generated[page.name], "", text, flags=re.MULTILINE)
        words += len(text.split())
    assert words < 24_000


@pytest.mark.parametrize("contents", [PAGES[0], INDEX], ids=lambda page: page.name)
def test_the_contents_link_to_every_page(contents):
    text = contents.read_text(encoding="utf-8")
    links = [page.relative_to(contents.parent).as_posix() for page in PAGES[1:] if page != contents]
    assert [link for link in links if f"({link})" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_reference_names_every_command_and_function(capsys):
    with pytest.raises(SystemExit):
        main(["--help"])
    commands = re.findall(r"^    (\w+)", capsys.readouterr().out, re.MULTILINE)
    functions = [name for name in pcm_tes.__all__ if name.islower() and name[0] != "_"]
    text = (ROOT / "docs/reference/commands.md").read_text(encoding="utf-8")
    assert "simulate" in commands
    assert [name for name in (*commands, *functions) if f"`{name}`" not in text] == []
