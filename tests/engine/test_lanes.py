"""Segments as vector lanes: against plain C, under the sanitizers, and on other processors."""

import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from cases import ROOT, SLOW_AND_STRICT, small_structure
from hosts import ON_LINUX, c_file, gcc, host_arguments, run, unpacked
from pcm_tes import Store, simulate
from pcm_tes.engine.toolchain import PLATFORMS, fmi_headers

pytestmark = ON_LINUX
BED = Store(shape="spheres", r_capsule=0.008, UA_air=2, htc_fluid=500)
VECTORS = ["-DPCM_LANES=4", "-Wno-psabi"]


def numbers(*command):
    return np.array(run(*command).split(), float)


@pytest.fixture(scope="module")
def bed(built):
    return built("multi-front", True, BED, **small_structure("spheres", "multi-front"))


def source_of(path):
    return unpacked(path)[0] / "sources" / f"{path.stem}.c"


def test_the_vector_logarithm_cube_root_and_power_are_good_to_rounding(tmp_path):
    headers = ROOT / "fmu_src/pcm_tes/engine/c"
    program = gcc(tmp_path / "lanes", c_file("lanes.c"), "-O1", *VECTORS, headers=headers)
    assert numbers(program).max() < 1e-15


@SLOW_AND_STRICT
def test_the_plain_c_source_gives_the_binarys_result(bed, tmp_path):
    host = gcc(tmp_path / "host", c_file("host.c"))
    flags = ["-shared", "-fPIC", "-DFMI2_OVERRIDE_FUNCTION_PREFIX"]
    binary, *rest = host_arguments(bed)
    plain = gcc(tmp_path / "plain.so", source_of(bed), *flags)
    np.testing.assert_allclose(numbers(host, plain, *rest), numbers(host, binary, *rest), rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("lanes", [[], VECTORS], ids=["scalar", "vector"])
@pytest.mark.parametrize(
    "options", [{}, {"T_nucleation": 270, "V_inlet": 1e-3}], ids=["plain", "full"]
)
def test_both_paths_are_clean_under_the_sanitizers(built, tmp_path, lanes, options):
    model = "fixed-grid" if options else "multi-front"
    path = built(model, True, Store(**options), **small_structure("tubes", model))
    sanitizers = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
    program = gcc(tmp_path / "misuse", c_file("misuse.c"), source_of(path), *sanitizers, *lanes)
    described = unpacked(path)[1]
    sizes = described.numberOfContinuousStates, described.numberOfEventIndicators
    assert run(program, described.guid, *sizes) == "clean\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("platform", "emulator"),
    [
        ("linux64", ["qemu-x86_64", "-cpu", "qemu64"]),  # nothing after SSE3
        ("aarch64-linux", ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"]),
        ("win64", ["wine"]),
    ],
    ids=["old x86-64", "ARM", "Windows"],
)
def test_other_processors_and_systems_give_the_same_result(
    built, bed, tmp_path, monkeypatch, platform, emulator
):
    if not shutil.which(emulator[0]):
        pytest.skip(f"needs {emulator[0]}")
    monkeypatch.setenv("WINEPREFIX", str(tmp_path / "wine"))
    monkeypatch.setenv("WINEDEBUG", "-all")
    counts = small_structure("spheres", "multi-front")
    path, (target, suffix) = (
        built("multi-front", True, BED, platforms=platform, **counts),
        PLATFORMS[platform],
    )
    compiler = [sys.executable, "-m", "ziglang", "cc", "-target", target, f"-I{fmi_headers()}"]
    run(*compiler, c_file("host.c"), "-o", tmp_path / "host.exe")
    there = numbers(*emulator, tmp_path / "host.exe", *host_arguments(path, platform, suffix))
    here = numbers(gcc(tmp_path / "host", c_file("host.c")), *host_arguments(bed))
    np.testing.assert_allclose(there, here, rtol=1e-9)


def test_ctrl_c_stops_a_long_compiled_run_and_leaves_no_file(tmp_path):
    """Each row takes minutes, so the run ends in time only if the C loop hears the signal."""
    (tmp_path / "in.csv").write_text(
        "time,T_in\n" + "".join(f"{k}e5,{255 + k % 2 * 36}\n" for k in range(1500))
    )
    code = (
        "import sys; from pcm_tes.cli import main; from pcm_tes.engine import compiled_runner as c;"
        "rows = c.CompiledRunner.run;"
        "c.CompiledRunner.run = lambda *a: print('running', flush=True) or rows(*a);"
        "sys.exit(main(sys.argv[1:]))"
    )
    options = [
        "--input",
        "in.csv",
        "--output",
        "out.csv",
        "--segments",
        "200",
        "--tolerance",
        "1e-9",
    ]
    command = [sys.executable, "-c", code, "simulate", *options]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "running\n"
            time.sleep(0.2)
            process.send_signal(signal.SIGINT)
            assert process.wait(20) == 130
        finally:
            process.kill()
    assert [path.name for path in tmp_path.iterdir()] == ["in.csv"]


def test_the_python_engine_takes_a_fine_grid():
    profile = {"time": [0, 2.0], "T_in": 255.15}
    fine, coarse = (
        simulate(profile, model="fixed-grid", cells=n, engine="python") for n in (300, 35)
    )
    assert fine["E_fluid"][-1] == pytest.approx(coarse["E_fluid"][-1], rel=0.1)
