"""OpenModelica, OMSimulator and PyFMI, where environment variables say that they are."""

import os
import re
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import parse

import numpy as np
import pandas as pd
import pytest

OPENMODELICA, PYFMI, LIBRARY = "PCM_TES_OPENMODELICA", "PCM_TES_PYFMI", "PCM_TES_MSL"
BUILDINGS = "PCM_TES_BUILDINGS"
_MEANINGS = {
    OPENMODELICA: "a micromamba environment with openmodelica",
    PYFMI: "a micromamba environment with pyfmi",
    LIBRARY: "the folder that holds the Modelica Standard Library",
    BUILDINGS: "the folder that holds the Modelica library Buildings",
}


def missing(*variables):
    """What to set first, or an empty string."""
    unset = [f"set {v} to {_MEANINGS[v]}" for v in variables if not os.environ.get(v)]
    return "; ".join(unset or ([] if shutil.which("micromamba") else ["install micromamba"]))


def needs(*variables):
    return pytest.mark.skipif(bool(missing(*variables)), reason=missing(*variables))


def run_in(environment, folder, *command, timeout=900):
    """All that a host's program says. These hosts exit with 0 after many a failure."""
    inherited = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(
        ["micromamba", "run", "-p", os.environ[environment], *map(str, command)],
        cwd=folder,
        env=inherited,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        timeout=timeout,
        check=False,
    )
    # Two at once may wait for each other, which micromamba calls a warning.
    return re.sub(r"(?m)^.*(libmamba|other mamba process).*\n", "", done.stdout)


def omc(folder, *statements):
    """Loaded in any other way, the standard library would be downloaded."""
    opening = [f'setModelicaPath("{os.environ[LIBRARY]}")', "loadModel(Modelica)"]
    script = "".join(f"{line}; getErrorString();\n" for line in (*opening, *statements))
    Path(folder, "script.mos").write_text(script, encoding="utf-8")
    return run_in(OPENMODELICA, folder, "omc", "script.mos")


class Translated(NamedTuple):
    """A model's executable. `said` is what omc said on the way."""

    program: Path
    said: str

    def attempt(self, *flags):
        """What the run says, and its rows; of an event's rows, the last."""
        result = self.program.with_name(f"{self.program.name}_res.csv")
        result.unlink(missing_ok=True)
        said = run_in(OPENMODELICA, self.program.parent, self.program, *flags)
        if "The simulation finished successfully" not in said:
            return said, None
        table = pd.read_csv(result)
        table["time"] = table["time"].round(6)
        return said, table.drop_duplicates("time", keep="last").set_index("time")

    def run(self, *expected):
        """The rows of a run that gives just these warnings."""
        said, table = self.attempt()
        assert table is not None, said
        assert said.count("warning") == len(expected), said
        assert all(warning in said for warning in expected), said
        return self._with_every_interval(table)

    def _with_every_interval(self, table):
        """OpenModelica loses a row when its solver finds a root that then proves to be no event."""
        experiment = parse(f"{self.program}_init.xml").find("DefaultExperiment").attrib
        start, stop, step = (float(experiment[k]) for k in ("startTime", "stopTime", "stepSize"))
        lost = pd.Index(np.arange(start, stop, step).round(6)).difference(table.index)
        assert len(lost) < 0.01 * len(table)
        return table.reindex(table.index.union(lost)).interpolate("index")


def _loads(folder, name, packages, text):
    Path(folder).mkdir(parents=True, exist_ok=True)
    files = list(packages)
    if text:
        files.append(Path(folder, f"{name}.mo"))
        files[-1].write_text(text, encoding="utf-8")
    return [f'loadFile("{file}")' for file in files]


def translate(folder, name, packages, text="", keep=".*", first=()):
    """With no flag and the default solver. `keep` is a pattern for the result's variables."""
    keep = keep.replace("\\", "\\\\")
    build = f'buildModel({name}, outputFormat="csv", variableFilter="{keep}")'
    said = omc(folder, *first, *_loads(folder, name, packages, text), build)
    assert Path(folder, name).is_file(), said
    return Translated(Path(folder, name), said)


def export(folder, name, packages, text=""):
    """The model as an FMU with both interfaces."""
    flags = 'setCommandLineOptions("--fmiFlags=s:cvode -d=fmuExperimental")'  # with saved state
    build = f'buildModelFMU({name}, fmuType="me_cs", fileNamePrefix="Exported")'
    said = omc(folder, flags, *_loads(folder, name, packages, text), build)
    assert Path(folder, "Exported.fmu").is_file(), said
    return Path(folder, "Exported.fmu")


def buildings():
    return Path(os.environ[BUILDINGS], "Buildings/package.mo")


def warnings_in(said):
    return re.findall(r"(?:Warning|Error): .*", said)


def time_table(name, profile, columns=("T_in", "m_flow", "T_air")):
    """A Modelica array that holds a profile's rows. CombiTimeTable needs the library's own C."""
    rows = np.column_stack([profile[column] for column in ("time", *columns)])
    rows = rows[np.diff(rows[:, 1:], axis=0, prepend=np.nan).any(axis=1)].tolist()
    values = [f"{{{', '.join(map(repr, row[1:]))}}}" for row in rows]
    earlier = (
        f"if time < {row[0]} then {v} else " for row, v in zip(rows[1:], values, strict=False)
    )
    return f"Real {name}[{len(columns)}] = {''.join(earlier)}{values[-1]};"


def importing(fmu):
    """The statements that make the class <identifier>_me_FMU, for `translate`'s `first`."""
    flag = 'setCommandLineOptions("--allowNonStandardModelica=reinitInAlgorithms")'
    return [flag, f'loadFile(importFMU("{fmu}"))']
