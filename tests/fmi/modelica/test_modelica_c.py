"""The Modelica package's C and libraries, with a small program in the tool's place."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cases import phases
from hosts import ON_LINUX, run
from pcm_tes import Blueprint, Store, Structure, build_modelica, simulate
from pcm_tes.engine.toolchain import PLATFORMS, this_platform

MODEL, NAME = "moving-boundary", "PcmMovingBoundary"
STRICT = ["-pedantic-errors", "-Wall", "-Wextra", "-Werror", "-Wno-unused-function"]
COMPILERS = {"C89": ["gcc", "-std=c89"], "C++": ["g++", "-x", "c++"]}
COLD, WARM = 255.15, 285.15


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    return build_modelica(Blueprint(Structure(MODEL)), tmp_path_factory.mktemp("package")).parent


@pytest.fixture(scope="module")
def for_windows(tmp_path_factory):
    folder = tmp_path_factory.mktemp("windows")
    return build_modelica(Blueprint(Structure(MODEL)), folder, platforms="win64").parent


def includes(package, folder):
    declarations = (
        f"void ModelicaFormat{kind}(const char *, ...);" for kind in ("Error", "Warning")
    )
    (folder / "ModelicaUtilities.h").write_text("".join(declarations))
    return [f"-I{folder}", f"-I{package}/Resources/Include"]


def host_arguments(package, folder):
    return [Path(__file__).with_name("host.c"), *includes(package, folder)]


def compiler_for(language):
    if not shutil.which(COMPILERS[language][0]):
        pytest.skip(f"needs {COMPILERS[language][0]}")
    return [*COMPILERS[language], *STRICT]


def linked(package, folder, language):
    libraries = package / "Resources/Library" / this_platform()
    link = [f"-L{libraries}", f"-Wl,-rpath,{libraries}", f"-l{NAME}", "-lm"]
    run(*compiler_for(language), *host_arguments(package, folder), *link, "-o", folder / "host")
    return folder / "host"


def in_a_row(inlets):
    return [value for pair in enumerate(inlets) for value in pair]


def soc_after(inlets):
    profile = phases(*((60, inlet, 0.1, 291.15) for inlet in inlets))
    return pytest.approx(simulate(profile, model=MODEL, engine="python")["SOC"][-1], abs=1e-9)


@ON_LINUX
@pytest.mark.parametrize("language", COMPILERS)
@pytest.mark.parametrize("built", ["package", pytest.param("for_windows", marks=pytest.mark.slow)])
def test_a_tool_links_the_library_or_compiles_the_source(request, tmp_path, built, language):
    host = linked(request.getfixturevalue(built), tmp_path, language)
    assert (f"lib{NAME}.so" in run("ldd", host)) == (built == "package")
    assert float(run(host, *in_a_row([COLD] * 10))) == soc_after([COLD] * 10)


@ON_LINUX
@pytest.mark.slow
@pytest.mark.parametrize("language", COMPILERS)
def test_two_stores_with_every_option_compile_as_one_file(tmp_path, language):
    structures = {
        "Full": Structure(circuits=2, valve=True, heater="wall"),
        "Loop": Structure("fixed-grid", cells=3, loop=True),
    }
    command, text = [*compiler_for(language), "-fsyntax-only"], ""
    for name, structure in structures.items():
        store = Store(shape="plates", htc_from_flow=True)
        built = build_modelica(Blueprint(structure, store, name), tmp_path, platforms="none").parent
        command += includes(built, tmp_path)
        text += f'#include "{built.name}.h"\n'
    (tmp_path / "model.c").write_text(text)
    assert run(*command, tmp_path / "model.c") == ""


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("wine"), reason="needs Wine")
def test_the_windows_library_links_and_runs(for_windows, tmp_path):
    library = for_windows / "Resources/Library/win64" / NAME
    compiler = [sys.executable, "-m", "ziglang", "cc", "-target", "x86_64-windows-gnu", "-O2"]
    program = library.with_name("host.exe")
    arguments = host_arguments(for_windows, tmp_path)
    run(*compiler, *arguments, library.with_suffix(".lib"), "-o", program)
    wine = {**os.environ, "WINEDEBUG": "-all", "WINEPREFIX": str(tmp_path / "wine")}
    said = run("wine", program, *in_a_row([COLD] * 10), env=wine, timeout=600)
    assert float(said) == soc_after([COLD] * 10)


@pytest.mark.slow
@pytest.mark.parametrize("platform", [name for name in PLATFORMS if name != this_platform()])
def test_a_platform_that_was_not_built_has_a_library_that_links(package, tmp_path, platform):
    (library,) = (package / "Resources/Library" / platform).iterdir()
    (tmp_path / "use.c").write_text(
        f"extern const char {NAME}_notice[];\nint main(void) {{ return {NAME}_notice[0]; }}\n"
    )
    compiler = [sys.executable, "-m", "ziglang", "cc", "-target", PLATFORMS[platform].target]
    run(*compiler, tmp_path / "use.c", library, "-o", tmp_path / "use", timeout=600)
    assert f"On {platform}, the tool compiles".encode() in (tmp_path / "use").read_bytes()


# Going back in time


@pytest.fixture(scope="module")
def host(package, tmp_path_factory):
    return linked(package, tmp_path_factory.mktemp("host"), "C89")


@ON_LINUX
@settings(max_examples=20)
@given(st.lists(st.tuples(st.integers(0, 3), st.floats(COLD, WARM)), min_size=1, max_size=12))
def test_a_tool_may_go_back_to_any_recent_sample(host, steps):
    """Only the inlets on the way to the last sample count, and none that was undone."""
    arguments, ways = in_a_row([COLD] * 3), [[COLD] * n for n in range(4)]
    for back, inlet in steps:
        earlier = len(ways) - 1 - back
        arguments += [earlier, inlet]
        ways.append([*ways[earlier], inlet])
    assert float(run(host, *arguments)) == soc_after(ways[-1])


@ON_LINUX
def test_a_sample_that_is_forgotten_is_refused(host):
    arguments = in_a_row([COLD] * 300)
    assert float(run(host, *arguments, 45, WARM)) == soc_after([COLD] * 45 + [WARM])
    done = subprocess.run(
        [host, *map(str, [*arguments, 44, WARM])], capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stdout) == (1, "")
    assert "a sample that this store does not remember" in done.stderr
