"""Validate an FMU with FMPy, and run its own freeze and melt cycle through it."""

import io
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import fmpy
import numpy as np
from fmpy.validation import validate_fmu

from ..errors import PcmError
from ..fmi.documentation.sample_run import REFERENCE_FOLDER
from ..solver.step_control import DEFAULT_TOLERANCE

# The SOC must match the FMU's own reference result. Inputs that differ by rounding can change the
# substeps, and so the result by up to the tolerance.
_AGREEMENT = DEFAULT_TOLERANCE
_HEATS_INTO_THE_STORE = ("E_fluid", "E_fluid_2", "E_heater", "E_air")  # a loop's lie outside it


class Cycle(NamedTuple):
    duration: float  # s
    lowest_soc: float
    highest_soc: float
    peak_power: float  # W
    energy_error: float  # J


def _reference(path: Path, name: str) -> Any:
    with zipfile.ZipFile(path) as archive:
        if f"{REFERENCE_FOLDER}/{name}" not in archive.namelist():
            return None
        text = archive.read(f"{REFERENCE_FOLDER}/{name}")
    return np.genfromtxt(io.BytesIO(text), delimiter=",", names=True)


def check_fmu(path: Path) -> Cycle | None:
    """The cycle's figures; None if the FMU is valid, but has no binary for this machine."""
    if problems := validate_fmu(str(path)):
        raise PcmError(f"{path}: FMPy finds it invalid: {' '.join(problems)}")
    if fmpy.platform not in fmpy.supported_platforms(str(path)) or fmpy.architecture != "x86_64":
        return None
    expected = _reference(path, "cycle_out.csv")
    run = fmpy.simulate_fmu(
        str(path),
        fmi_type="CoSimulation",
        output_interval=float(fmpy.read_model_description(path).defaultExperiment.stepSize),
        input=_reference(path, "cycle_in.csv"),
    )
    if expected is not None:  # a very fine model carries none
        error = np.abs(np.interp(expected["time"], run["time"], run["SOC"]) - expected["SOC"]).max()
        if not error <= _AGREEMENT:
            raise PcmError(f"{path}: its SOC in FMPy is {error:.3g} off its reference result.")
    gained = run["E_stored"] - run["E_stored"][0]
    taken = sum(run[name] for name in _HEATS_INTO_THE_STORE if name in run.dtype.names)
    power = sum(run[name] for name in ("Q_fluid", "Q_fluid_2") if name in run.dtype.names)
    return Cycle(
        float(run["time"][-1]),
        float(run["SOC"].min()),
        float(run["SOC"].max()),
        float(np.abs(power).max()),
        float(np.abs(gained - taken).max()),
    )
