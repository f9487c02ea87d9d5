"""The parts of .ci/run that decide what is tested."""

import os
import re
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement

from cases import ROOT
from hosts import ON_LINUX, run

HOSTS = "the hosts"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
DECLARED = {
    requirement.name: requirement.specifier
    for group in (PROJECT["dependencies"], *PROJECT["optional-dependencies"].values())
    for requirement in map(Requirement, group)
    if requirement.name != PROJECT["name"]
}


@pytest.mark.parametrize(
    ("name", "broken"),
    [
        ("pint", "0.24.3"),  # and earlier: cannot be imported beside flexparser 0.4
        ("openpyxl", "3.1.2"),  # a workbook's durations come back as dates
        ("pymodbus", "3.16.1"),  # the rig's server drops its clients
        ("numpy", "2.1.2"),  # FMPy needs more
    ],
)
def test_a_version_that_is_known_to_fail_is_not_allowed(name, broken):
    assert list(DECLARED[name].filter([broken])) == []


def test_every_requirement_is_tested_at_its_lower_bound():
    lines = run(sys.executable, ROOT / ".ci/lowest_versions.py").split()
    lowest = dict(line.split("==") for line in lines)
    assert lowest.keys() == {"hatchling", *DECLARED}
    for name, allowed in DECLARED.items():
        assert lowest[name] in [each.version for each in allowed if each.operator != "<"]


def run_ci(tmp_path, named="", failing=None, buildings="/own"):
    """The whole script, in an empty project. Its programs only say which library they got."""
    project, hosts = tmp_path / "project", tmp_path / HOSTS
    script = (ROOT / ".ci/run").read_text(encoding="utf-8")
    tools = re.findall(r"([\w+-]+):", re.search(r"for program in (.*?); do", script, re.DOTALL)[1])
    programs = [project / name for name in re.findall(r"\.venv/bin/\w+|\.ci/lowest", script)]
    programs += [tmp_path / "bin" / name for name in (*tools, "python3", "micromamba")]
    if failing != "micromamba":
        programs += [hosts / "actionlint/bin/actionlint", hosts / "actionlint/.complete"]
    for program in programs:
        program.parent.mkdir(parents=True, exist_ok=True)
        status = int(program.name == failing)
        program.write_text(f'#!/bin/sh\necho "library=$PCM_TES_MSL"\nexit {status}\n')
        program.chmod(0o755)
    (project / ".ci").mkdir(exist_ok=True)
    (project / ".ci/run").write_text(script, encoding="utf-8")
    (project / "README.md").write_text(".venv/bin/pytest\n")
    environment = {
        "PATH": f"{tmp_path / 'bin'}:{os.defpath}",
        "PCM_TES_HOSTS": str(hosts),
        **dict.fromkeys(("PCM_TES_OPENMODELICA", "PCM_TES_PYFMI"), "/host"),
        **({"PCM_TES_BUILDINGS": buildings} if buildings else {}),
        **({"PCM_TES_MSL": named} if named else {}),
    }
    return subprocess.check_output(["sh", project / ".ci/run"], env=environment, text=True)


@ON_LINUX
@pytest.mark.parametrize(
    ("named", "in_its_folder", "expected"),
    [
        ("/own", True, "/own"),
        ("/own", False, "/own"),
        ("", True, "{hosts}/standard-library"),
        ("", False, ""),
    ],
)
def test_the_standard_library_is_named_or_found_or_said_to_be_skipped(
    tmp_path, named, in_its_folder, expected
):
    hosts = tmp_path / HOSTS
    (hosts / "standard-library" / ("Modelica" * in_its_folder)).mkdir(parents=True)
    said = run_ci(tmp_path, named)
    got, ending = said.rpartition("library=")[2].split("\n", 1)
    assert got == expected.format(hosts=hosts)
    if expected:
        assert ending == "No host was skipped.\n"
    else:
        assert re.search(f"SKIPPED: .* in PCM_TES_MSL or {re.escape(str(hosts))}/standard-", ending)


@ON_LINUX
def test_buildings_is_found_or_said_to_be_skipped(tmp_path):
    assert "SKIPPED: the example plant" in run_ci(tmp_path, "/own", buildings="")
    (tmp_path / HOSTS / "buildings/Buildings").mkdir(parents=True)
    assert run_ci(tmp_path, "/own", buildings="").endswith("No host was skipped.\n")


@ON_LINUX
def test_a_fault_in_the_workflow_fails_the_run(tmp_path):
    with pytest.raises(subprocess.CalledProcessError):
        run_ci(tmp_path, failing="actionlint")


@ON_LINUX
def test_actionlint_is_said_to_be_skipped_if_it_cannot_be_installed(tmp_path):
    assert "SKIPPED: actionlint" in run_ci(tmp_path, failing="micromamba")
