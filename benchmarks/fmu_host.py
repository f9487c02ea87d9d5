"""Build FMUs, and time native ones from step_host.c. It needs Linux and gcc."""

import subprocess
import tempfile
from functools import cache
from pathlib import Path

import fmpy
import numpy as np

from pcm_tes import Blueprint, Store, build_fmu
from pcm_tes.engine.toolchain import fmi_headers

FOLDER = tempfile.TemporaryDirectory()


def inlets(count, step=1.0, period=6000.0):
    """Freezing and melting, with a ripple, so that the inlet changes at each step."""
    t = step * np.arange(count)
    return 273.15 - 18 * np.sin(2 * np.pi * t / period) + 0.5 * np.sin(2 * np.pi * t / 60)


@cache
def built(structure, native=True, store=None):
    blueprint = Blueprint(structure, store or Store())
    return build_fmu(blueprint, tempfile.mkdtemp(dir=FOLDER.name), native=native)


@cache
def unpacked(path):
    return Path(fmpy.extract(path, path.with_suffix(""))), fmpy.read_model_description(path)


@cache
def c_host(path, name="step_host"):
    folder, description = unpacked(path)
    (binary,), source = folder.glob("binaries/*/*.so"), Path(__file__).with_name(f"{name}.c")
    command = ["gcc", "-O2", f"-I{fmi_headers()}", source, binary, "-o", folder / name]
    subprocess.run([*command, f"-Wl,-rpath,{binary.parent}"], check=True)
    return folder / name, description.guid


def c_steps(path, temperatures, step=1.0, dr_pcm=Store.dr_pcm, cap=10**6, each=False):
    """The times, and whether the FMU said that it cut its accuracy."""
    command = [*c_host(path), *map(str, (step, dr_pcm, cap, int(each)))]
    done = subprocess.run(command, input=np.array(temperatures).tobytes(), capture_output=True)
    assert done.returncode in (0, 3), done.stderr
    return np.frombuffer(done.stdout), done.returncode == 3


def c_time(path, temperatures, step=1.0):
    return min(c_steps(path, temperatures, step)[0][0] for _ in range(3))
