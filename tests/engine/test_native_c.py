"""The native FMUs as C: in hosts without Python, as source, and on other platforms."""

import io
import os
import shutil
import sys
import zipfile

import fmpy
import numpy as np
import pytest
from fmpy.build import build_platform_binary

from cases import SLOW_AND_STRICT, phases
from hosts import (
    EACH_MODEL,
    HOST_PHASES,
    ON_LINUX,
    c_file,
    gcc,
    host_arguments,
    run,
    through_fmpy,
    unpacked,
)  # fmt: skip
from pcm_tes import MODEL_NAMES, Store, simulate
from pcm_tes.engine.toolchain import PLATFORMS, fmi_headers

pytestmark = ON_LINUX
SMALL = ("multi-front", {"cells": 1, "layers": 4, "segments": 2})
SMALL_AND_DEFAULTS = [SMALL, *(pytest.param(m, {}, marks=pytest.mark.slow) for m in MODEL_NAMES)]


def expected(model, **counts):
    result = simulate(phases(*HOST_PHASES), model=model, step=10, **counts)
    return [result["SOC"][-1], result["T_out"][-1]]


def numbers(text):
    return np.loadtxt(io.StringIO(text))


def source_of(path):
    folder, description = unpacked(path)
    return folder / "sources" / f"{description.modelName}.c"


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    return gcc(tmp_path_factory.mktemp("host") / "host", c_file("host.c"))


@EACH_MODEL
@SLOW_AND_STRICT
def test_a_c_host_runs_it_from_a_path_with_spaces_and_accents(built, host, tmp_path, model):
    path, folder = built(model, True), tmp_path / "mes modèles Ü 氷"
    fmpy.extract(path, folder)
    output = run(host, *host_arguments(path, folder=folder), env={})
    assert list(numbers(output)) == expected(model)


@pytest.mark.parametrize(("model", "counts"), SMALL_AND_DEFAULTS)
@SLOW_AND_STRICT
def test_strict_c99_is_clean_under_the_sanitizers_in_a_careless_host(
    built, tmp_path, model, counts
):
    path = built(model, True, **counts)
    sanitizers = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
    program = gcc(tmp_path / "misuse", c_file("misuse.c"), source_of(path), *sanitizers)
    described = unpacked(path)[1]
    sizes = described.numberOfContinuousStates, described.numberOfEventIndicators
    assert run(program, described.guid, *sizes) == "clean\n"


FULL_STORE = Store(
    dr_outer=1e-3,
    melting_curve=[(272.15, 0), (274.15, 1)],
    freezing_curve=[(271.15, 0), (273.15, 1)],
    T_nucleation=268,
    natural_convection=True,
    V_inlet=1e-3,
    V_outlet=1e-3,
    sensors={"probe": {"along": 0.3, "depth": 0.5, "lag": 20}},
)
EVERY_PART = {"circuits": 2, "valve": True, "heater": "wall", "loop": True}
DIALECTS = {
    "gcc": ["-std=c89", "-include", c_file("c99_functions.h")],
    "g++": ["-x", "c++", "-std=c++11"],
}


@pytest.mark.parametrize("compiler", DIALECTS, ids=["C89", "C++"])
@pytest.mark.parametrize(
    ("model", "store", "choices"),
    [("moving-boundary", None, {}), ("fixed-grid", FULL_STORE, {"cells": 2, **EVERY_PART})],
    ids=["plain", "full"],
)
def test_the_source_is_c89_and_cpp_as_modelica_tools_need(built, model, store, choices, compiler):
    if not shutil.which(compiler):
        pytest.skip(f"needs {compiler}")
    source = source_of(built(model, True, store, platforms="none", segments=2, **choices))
    strict = ["-pedantic-errors", "-Wall", "-Wextra", "-Werror", "-Wno-overlength-strings"]
    run(compiler, *DIALECTS[compiler], *strict, "-fsyntax-only", f"-I{fmi_headers()}", source)


@pytest.fixture
def standard_headers(tmp_path):
    """FMPy's headers, with the standard's function prefix put back."""
    folder = shutil.copytree(fmi_headers(), tmp_path / "headers")
    header, patched = folder / "fmi2Functions.h", "#define fmi2FullName(name) name"
    prefixed = (
        "#define JOIN(a, b) a##b\n#define JOINED(a, b) JOIN(a, b)\n"
        "#define fmi2FullName(name) JOINED(FMI2_FUNCTION_PREFIX, name)"
    )
    assert patched in header.read_text()
    header.write_text(header.read_text().replace(patched, prefixed))
    return folder


@pytest.mark.slow
@pytest.mark.parametrize(("model", "counts"), SMALL_AND_DEFAULTS)
def test_two_link_into_one_program_and_run_on_threads(
    built, tmp_path, standard_headers, model, counts
):
    paths = built(model, True, **counts), built("moving-boundary", True, name="Other")
    for path in paths:  # as a rig does, all in one folder
        for file in source_of(path).parent.iterdir():
            assert not (tmp_path / file.name).exists()
            shutil.copy(file, tmp_path)
    program = gcc(
        tmp_path / "threads",
        c_file("threads.c"),
        *(tmp_path / f"{path.stem}.c" for path in paths),
        f"-DFIRST={paths[0].stem}",
        f"-DSECOND={paths[1].stem}",
        "-O2",
        "-ffp-contract=off",
        "-Wl,-z,now",  # or the loader's own frames would count
        headers=standard_headers,
    )
    soc, stack = numbers(run(program, *(unpacked(path)[1].guid for path in paths))).T
    assert list(soc) == [expected(model, **counts)[0], expected("moving-boundary")[0]] * 4
    assert stack.max() < 8192


def test_the_object_has_no_mutable_data_and_exports_only_its_prefixed_calls(
    built, tmp_path, standard_headers
):
    path = built("moving-boundary", True)
    flags = ["-c", "-fno-pic", "-fno-stack-protector"]
    compiled = gcc(tmp_path / "fmu.o", source_of(path), *flags, headers=standard_headers)
    symbols = [line.split()[-2:] for line in run("nm", compiled).splitlines()]
    assert {kind for kind, _ in symbols} == {"T", "t", "r", "U"}  # code, constants and imports
    exported = [name for kind, name in symbols if kind == "T"]
    assert len(exported) == 44  # all of FMI 2.0
    assert all(name.startswith(f"{path.stem}_fmi2") for name in exported)
    arithmetic = {
        "log",
        "pow",
        "sqrt",
        "floor",
        "fmin",
        "fmax",
        "memcpy",
        "memset",
        "memcmp",
        "strcmp",
        "strlen",
    }
    without_callbacks = {"calloc", "free", "fprintf", "stderr"}
    imported = {name for kind, name in symbols if kind == "U"}
    assert imported <= {*arithmetic, *without_callbacks, "snprintf", "vsnprintf"}


def test_the_linux_binary_needs_no_glibc_after_2_17(built):
    binary = host_arguments(built("multi-front", True))[0]
    needs = [word for word in run("objdump", "-p", binary).split() if word.startswith("GLIBC_")]
    assert max(tuple(map(int, word[6:].split("."))) for word in needs) <= (2, 17)


@pytest.mark.slow
@EACH_MODEL
def test_fmpy_rebuilds_it_from_source(built, tmp_path, model):
    folder = fmpy.extract(built(model, True, platforms="none"), tmp_path / "source")
    assert fmpy.supported_platforms(folder) == ["c-code"]
    build_platform_binary(folder)
    rebuilt = shutil.make_archive(tmp_path / "rebuilt", "zip", folder)
    assert through_fmpy(rebuilt, phases(*HOST_PHASES), {})["SOC"][-1] == pytest.approx(
        expected(model)[0], abs=1e-6
    )


@pytest.mark.slow
@EACH_MODEL
def test_every_platform_builds_and_win64_agrees_under_wine(built, tmp_path, model):
    path = built(model, True, platforms="all")
    with zipfile.ZipFile(path) as archive:
        heads = {
            name: archive.read(f"binaries/{name}/{path.stem}{platform.suffix}")[:20]
            for name, platform in PLATFORMS.items()
        }
    assert heads["win64"].startswith(b"MZ")
    assert heads["darwin64"].startswith(bytes.fromhex("cffaedfe07000001"))
    assert heads["aarch64-darwin"].startswith(bytes.fromhex("cffaedfe0c000001"))
    assert (heads["linux64"][18], heads["aarch64-linux"][18]) == (0x3E, 0xB7)

    program = tmp_path / "host.exe"
    compiler = [sys.executable, "-m", "ziglang", "cc", "-target", PLATFORMS["win64"].target]
    run(*compiler, f"-I{fmi_headers()}", c_file("host.c"), "-o", program)
    wine = {**os.environ, "WINEDEBUG": "-all", "WINEPREFIX": str(tmp_path / "wine")}
    output = run("wine", program, *host_arguments(path, "win64", ".dll"), env=wine, timeout=600)
    np.testing.assert_allclose(numbers(output), expected(model), rtol=1e-9)
