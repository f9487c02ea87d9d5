"""One of our FMUs, stepped through FMPy. Its description says which variables it has."""

import io
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import chdir, contextmanager, redirect_stderr
from pathlib import Path
from typing import Any

from fmpy.fmi1 import FMICallException
from fmpy.simulation import instantiate_fmu

from ..errors import PcmError
from .fmu_file import UnpackedFmu
from .variables import Variable

_FMI_WARNING = 1
_TYPES: dict[str, Callable[[Any], Any]] = {"Real": float, "Integer": int, "Boolean": bool}
_ByType = dict[str, dict[str, int]]  # FMI type, name, value reference


class Failure(PcmError):
    """The FMU has refused a call."""

    reason = ""


class Plant:
    """An instance of the FMU. `changes` replace its start values; `warn` hears its warnings.

    Its `settings` are the inputs and tunable parameters, as they were last given.
    """

    def __init__(
        self, fmu: UnpackedFmu, changes: Mapping[str, float], warn: Callable[[str], None]
    ) -> None:
        self._warn, self.time = warn, 0.0
        self._path, self._last_error = fmu.path, ""
        self.variables = {row.name: row for row in fmu.variables if row.is_number}
        rows = self.variables.values()
        self.starts = {row.name: row.start for row in rows if row.start is not None} | {**changes}
        self.settings: Mapping[str, float] = {}
        self._changed = _by_type(self.variables[name] for name in changes)
        self._inputs = _by_type(row for row in rows if row.role == "input")
        self._tunable = [row for row in rows if row.role == "tunable"]
        self._shown = _by_type(row for row in rows if row.role != "fixed")
        try:
            with chdir(Path.cwd()):  # FMPy stays in the binary's folder if it fails to load
                self._slave = instantiate_fmu(
                    fmu.folder, fmu.description, "CoSimulation", logger=self._hear
                )
        except Exception as error:  # FMPy raises no narrower class
            reason = self._last_error or error
            raise PcmError(f"{fmu.path}: cannot be loaded: {reason}") from error

    def start(self) -> dict[str, float]:
        """Go to time zero, from any state, and give the row there."""
        slave, self.time = self._slave, 0.0
        with self._explaining(), self._overhearing():
            slave.reset()
            slave.setupExperiment()
            self._set(self._changed, self.starts)
            self._set(self._inputs, self.starts)
            slave.enterInitializationMode()
            slave.exitInitializationMode()
            sample = self._sample()
        self.settings = {n: sample[n] for n, row in self.variables.items() if row.can_change}
        return sample

    def apply(self, settings: Mapping[str, float]) -> dict[str, float]:
        """Take the settings, and give the row of a result at this instant."""
        before, self.settings = self.settings, settings
        with self._explaining():
            self._set(self._inputs, settings)
            # Only when it changes, because a slave may tune a parameter itself.
            tuned = (row for row in self._tunable if settings[row.name] != before[row.name])
            self._set(_by_type(tuned), settings)
            return self._sample()

    @contextmanager
    def checkpoint(self) -> Iterator[Callable[[], None]]:
        """Yield a function that returns the plant to this moment."""
        with self._explaining():
            state, time, settings = self._slave.getFMUstate(), self.time, self.settings

        def roll_back() -> None:
            with self._explaining():
                self._slave.setFMUstate(state)
            self.time, self.settings = time, settings

        try:
            yield roll_back
        finally:
            self._slave.freeFMUstate(state)

    def advance_to(self, time: float) -> None:
        with self._explaining():
            self._slave.doStep(self.time, time - self.time)
        self.time = time

    def close(self) -> None:
        self._slave.freeInstance()

    def _sample(self) -> dict[str, float]:
        sample = {"time": self.time}
        for kind, references in self._shown.items():
            values = getattr(self._slave, f"get{kind}")(references.values())
            sample.update(zip(references, values, strict=True))
        return sample

    def _set(self, variables: _ByType, values: Mapping[str, float]) -> None:
        for kind, references in variables.items():
            typed = [_TYPES[kind](values[name]) for name in references]
            getattr(self._slave, f"set{kind}")(references.values(), typed)

    def _hear(self, _host: Any, _name: bytes, status: int, _category: bytes, text: bytes) -> None:
        message = text.decode(errors="replace")
        if status == _FMI_WARNING:
            self._warn(message)
        else:
            self._last_error = message

    @contextmanager
    def _overhearing(self) -> Iterator[None]:
        """A Python FMU may print why it refuses its start values, and not log it."""
        printed = io.StringIO()
        try:
            with redirect_stderr(printed):
                yield
        except FMICallException:
            self._last_error = (
                printed.getvalue().partition("error: ")[2].strip() or self._last_error
            )
            raise
        sys.stderr.write(printed.getvalue())

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except FMICallException as error:
            reason, self._last_error = self._last_error or str(error), ""
            failure = Failure(f"{self._path}: failed at {self.time:.10g} s: {reason}")
            failure.reason = reason
            raise failure from error


def _by_type(variables: Iterable[Variable]) -> _ByType:
    groups: _ByType = defaultdict(dict)
    for row in variables:
        groups[row.type][row.name] = row.quantity.reference
    return groups
