"""Ways to run an FMU: FMPy call by call, FMPy whole, and C programs."""

import os
import subprocess
import sys
from contextlib import contextmanager
from ctypes import byref
from functools import cache
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy import fmi2
from fmpy.logging import addLoggerProxy
from fmpy.util import read_csv

from cases import CHANGES, INPUTS, ROOT, reference
from pcm_tes import MODEL_NAMES
from pcm_tes.engine.toolchain import fmi_headers

EACH_MODEL = pytest.mark.parametrize("model", MODEL_NAMES)
EACH_KIND = pytest.mark.parametrize("native", [False, True], ids=["python", "native"])
ON_LINUX = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux and gcc")
FMUSIM = os.environ.get("PCM_TES_FMUSIM")
NEEDS_FMUSIM = pytest.mark.skipif(not FMUSIM, reason="set PCM_TES_FMUSIM to the program fmusim")
STRICT_C = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"]


@cache
def unpacked(path):
    folder = Path(path).with_name(f"{Path(path).stem}-{os.getpid()}")
    return Path(fmpy.extract(path, folder)), fmpy.read_model_description(path)


class Instance:
    """An FMU instance whose variables are got and set by name. `log` holds its messages."""

    def __init__(self, path, kind=fmi2.FMU2Slave, logging=False):
        folder, description = unpacked(path)
        self.variables = {v.name: v for v in description.modelVariables}
        self.description, self.log, self.time = description, [], 0.0
        self.fmu = kind(
            guid=description.guid,
            unzipDirectory=str(folder),
            modelIdentifier=description.coSimulation.modelIdentifier,
            instanceName="store",
        )
        self.logger = fmi2.fmi2CallbackLoggerTYPE(lambda *said: self.log.append(said[4].decode()))
        callbacks = fmi2.fmi2CallbackFunctions()
        callbacks.logger = self.logger
        callbacks.allocateMemory = fmi2.fmi2CallbackAllocateMemoryTYPE(fmpy.calloc)
        callbacks.freeMemory = fmi2.fmi2CallbackFreeMemoryTYPE(fmpy.free)
        if logging:
            addLoggerProxy(byref(callbacks))
        self.fmu.instantiate(callbacks=callbacks, loggingOn=logging)

    def __getitem__(self, name):
        variable = self.variables[name]
        return getattr(self.fmu, f"get{variable.type}")([variable.valueReference])[0]

    def set(self, **values):
        for name, value in values.items():
            variable = self.variables[name]
            getattr(self.fmu, f"set{variable.type}")([variable.valueReference], [value])

    def everything(self):
        return {name: self[name] for name in self.variables}

    def initialize(self, tolerance=None, start=0.0, stop=None, **values):
        self.time = start
        self.fmu.setupExperiment(tolerance, start, stop)
        self.fmu.enterInitializationMode()
        self.set(**values)
        self.fmu.exitInitializationMode()
        return self

    def step(self, duration, **inputs):
        self.set(**inputs)
        self.fmu.doStep(self.time, duration)
        self.time += duration


@contextmanager
def instance(path, **options):
    made = Instance(path, **options)
    try:
        yield made
    finally:
        made.fmu.freeInstance()


def held_inputs(table):
    """FMPy interpolates, so each jump needs its time twice."""
    rows = np.column_stack([table[name] for name in INPUTS])
    jumps = np.flatnonzero(np.diff(rows[:, 1:], axis=0).any(axis=1)) + 1
    steps = [row for k in jumps for row in ((rows[k, 0], *rows[k - 1, 1:]), rows[k])]
    records = [tuple(row) for row in (rows[0], *steps, rows[-1])]
    return np.array(records, dtype=[(name, float) for name in INPUTS])


def through_fmpy(path, table, start_values, fmi_type="CoSimulation", interval=10, **options):
    folder, description = unpacked(path)
    inputs = held_inputs(table)
    return fmpy.simulate_fmu(
        str(folder),
        model_description=description,
        fmi_type=fmi_type,
        stop_time=inputs["time"][-1],
        output_interval=interval,
        input=inputs,
        start_values=start_values,
        **options,
    )


@cache
def case_through_fmpy(path, case, fmi_type="CoSimulation"):
    return through_fmpy(path, reference(case), CHANGES[case], fmi_type)


def run(*command, **options):
    """The standard output of a command that must succeed."""
    done = subprocess.run(
        [str(part) for part in command], capture_output=True, text=True, check=False, **options
    )
    assert done.returncode == 0, f"exit {done.returncode}\n{done.stdout}\n{done.stderr}"
    return done.stdout


def through_fmusim(path, inputs, folder, *options):
    result = folder / "fmusim.csv"
    run(FMUSIM, "--input-file", inputs, "--output-file", result, *options, path)
    return read_csv(result)


def gcc(program, *sources_and_flags, headers=None):
    include = f"-I{headers or fmi_headers()}"
    run("gcc", *STRICT_C, include, *sources_and_flags, "-o", program, "-lm", "-ldl", "-pthread")
    return program


def c_file(name):
    return ROOT / "tests" / "c" / name


def host_arguments(path, platform="linux64", suffix=".so", folder=None):
    """What tests/c/host.c needs to run an FMU."""
    own_folder, description = unpacked(path)
    folder = folder or own_folder
    binary = folder / "binaries" / platform / (description.coSimulation.modelIdentifier + suffix)
    return binary, description.guid, (folder / "resources").as_uri()


# What tests/c/host.c feeds the store, as phases.
HOST_PHASES = ((600, 255.15, 0.1, 291.15), (300, 291.15, 0.1, 291.15))
