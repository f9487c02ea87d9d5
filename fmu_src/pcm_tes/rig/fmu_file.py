"""Check that a file is one of our FMUs, and unpack it, before any of its code runs."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import fmpy

from ..errors import PcmError
from ..fmi.built import read_description
from ..fmi.python.pythonfmu_traps import BEHIND_LOADER
from ..system.variables import INPUTS, OUTPUTS, QUANTITIES
from .variables import Variable, variables_in

_PARAMETERS_READ = ("rho_fluid", "T_sat", "SOC_start")


class UnpackedFmu(NamedTuple):
    path: Path
    folder: str
    description: Any  # FMPy's ModelDescription
    variables: list[Variable]

    @property
    def is_python(self) -> bool:
        return "PythonFMU" in self.description.generationTool

    @property
    def rho_fluid(self) -> float:
        return next(row.start or 0.0 for row in self.variables if row.name == "rho_fluid")


@contextmanager
def unpacked(path: Path) -> Iterator[UnpackedFmu]:
    read_description(path)
    with TemporaryDirectory(prefix="pcm-tes-", ignore_cleanup_errors=True) as folder:
        with _reporting_damage(path):
            description = fmpy.read_model_description(str(path), validate=False)
            variables = list(variables_in(description))
        _check_variables(path, description)
        with _reporting_damage(path), zipfile.ZipFile(path) as archive:
            archive.extractall(folder)
        fmu = UnpackedFmu(path, folder, description, variables)
        _check_runs_here(fmu)
        yield fmu


@contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except PermissionError:
        raise
    except Exception as error:  # zipfile, zlib, lxml and FMPy share no narrower class
        raise PcmError(f"{path}: is damaged, or is not an FMU ({error}).") from error


def _check_variables(path: Path, description: Any) -> None:
    """Check only the variables that every store has, in every release."""
    names = {row.name for row in description.modelVariables}
    for row in (*INPUTS, *OUTPUTS, *(QUANTITIES[name] for name in _PARAMETERS_READ)):
        if row.name not in names:
            raise PcmError(f"{path}: lacks the variable {row.name}. Build it again.")


def _check_runs_here(fmu: UnpackedFmu) -> None:
    if not Path(fmu.folder, "binaries", fmpy.platform).is_dir():
        raise PcmError(f"{fmu.path}: has no binary for {fmpy.platform}. Build it on this machine.")
    has_loader = Path(fmu.folder, "resources", BEHIND_LOADER.get(fmpy.platform, "-")).exists()
    if fmu.is_python and not has_loader and not fmu.folder.isascii():  # PythonFMU would crash
        raise PcmError(
            f"{fmu.path}: a Python FMU cannot run from {fmu.folder}, whose name is not ASCII."
            " Serve the native FMU, or set TMPDIR."
        )
