"""The state of a `Stepper`'s members, as arrays with names, and its file."""

import json
import math
import os
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..engine.rows import Array
from ..errors import PcmError
from ..version import __version__
from ..whole_file import whole_file
from ..wording import nearest, quoted

FORMAT, VERSION = "pcm-tes stepper state", 1
HEADER = "pcm-tes"  # no variable has this name
_SPARE_BYTES = 100_000_000  # in an array, so that a larger fleet's file is refused by its count
# What zipfile, NumPy and json raise for bytes that are not theirs, and we for another structure.
_OF_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, MemoryError, OverflowError),
    *(ValueError, KeyError, TypeError, AttributeError),
)


@dataclass(frozen=True)
class StateForm:
    """What the columns of a state mean, and which store they are for."""

    model: str  # the shape and the structure, in words
    choices: Mapping[str, Any]  # the same by their keywords, which no release rewords
    device: Mapping[str, float] = field(compare=False)  # the parameters that all members share
    segments: int
    of_a_segment: tuple[str, ...]
    of_a_store: tuple[str, ...]
    continuous: tuple[str, ...]

    @property
    def width(self) -> int:
        return self.segments * len(self.of_a_segment) + len(self.of_a_store)

    def columns(self, name: str) -> slice | int:
        step = len(self.of_a_segment)
        if name in self.of_a_segment:
            return slice(self.of_a_segment.index(name), self.segments * step, step)
        if name in self.of_a_store:
            return self.segments * step + self.of_a_store.index(name)
        raise KeyError(name)

    def name_of(self, column: int) -> str:
        segment, place = divmod(column, len(self.of_a_segment))
        if segment >= self.segments:
            return self.of_a_store[column - self.segments * len(self.of_a_segment)]
        return self.of_a_segment[place] + f" in segment {segment}" * (self.segments > 1)

    def refuse_another(
        self, model: str, choices: Mapping[str, Any], device: Mapping[str, float]
    ) -> None:
        if any(choices.get(name, here) != here for name, here in self.choices.items()):
            raise PcmError(f"is for {model}, but this Stepper has {self.model}.")
        for name, here in self.device.items():
            if not math.isclose(there := device.get(name, here), here, rel_tol=1e-12):
                raise PcmError(
                    f"is from another store: {name} is {there:.10g} there, and {here:.10g} here."
                )


class StepperState(Mapping[str, Array]):
    """The state of every member of a `Stepper`, as a mapping of read-only NumPy arrays.

    Take it from `Stepper.state`. A variable of the segments, such as `h_fluid`, has the shape
    (members, segments). The others have one value for each member: the integrals such as
    `E_fluid`, the solver's own variables, `time`, and the inputs that the member holds.

    Attributes:
        table: All values in one array, with a row for each member.

    Examples:
        >>> import pcm_tes
        >>> fleet = pcm_tes.Stepper(count=3)
        >>> _ = fleet.step([0, 600, 1200])
        >>> state = fleet.state
        >>> state["h_fluid"].shape
        (3, 1)
        >>> fleet.state = state.take([2, 2, 1]).replace(E_fluid=0)
        >>> print(fleet.state["time"])
        [1200. 1200.  600.]
    """

    def __init__(self, form: StateForm, table: Array) -> None:
        self._form, self.table = form, table
        table.flags.writeable = False  # a change here would not reach the Stepper

    def __reduce__(self) -> tuple[Any, ...]:
        return StepperState, (self._form, self.table)

    def __getitem__(self, name: str) -> Array:
        return self.table[:, self._form.columns(name)]

    def __iter__(self) -> Iterator[str]:
        return iter((*self._form.of_a_segment, *self._form.of_a_store))

    def __len__(self) -> int:
        return len(self._form.of_a_segment) + len(self._form.of_a_store)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, StepperState) or self._form != other._form:
            return False
        return np.array_equal(self.table, other.table, equal_nan=True)

    def __repr__(self) -> str:
        return f"<StepperState: {len(self.table)} of {self._form.model}>"

    @property
    def continuous(self) -> tuple[str, ...]:
        """The names of the physical states that vary smoothly, which a filter may correct."""
        return self._form.continuous

    def take(self, members: ArrayLike) -> "StepperState":
        """The state of some members, in that order. A member may be taken more than once.

        Args:
            members: Their numbers, counted from 0, or a mask.
        """
        return StepperState(self._form, self.table[chosen_members(members, len(self.table))])

    def replace(self, **values: ArrayLike) -> "StepperState":
        """A copy with other values for some variables.

        Args:
            **values: By name, an array of that variable's shape, or one number for all.

        Raises:
            PcmError: For an unknown name, or an array of another shape.
        """
        table = self.table.copy()
        for name, value in values.items():
            if name not in self:
                closest = nearest(name, self)
                raise PcmError(f"The state has no {quoted(name)}; the nearest is {closest!r}.")
            table[:, self._form.columns(name)] = numbers(name, value, self[name].shape)
        return StepperState(self._form, table)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the state to a file, whose path `Stepper.state` can be set to.

        It is a NumPy `.npz` archive with an array for each name. It holds no parameters.

        Args:
            path: The file to write.

        Raises:
            PcmError: If the file cannot be written.
        """
        header = {
            "format": FORMAT,
            "version": VERSION,
            "written_by": f"pcm-tes {__version__}",
            "model": self._form.model,
            "choices": dict(self._form.choices),
            "device": dict(self._form.device),
        }
        arrays: dict[str, Any] = {HEADER: json.dumps(header), **self}
        with whole_file(path) as draft, draft.open("wb") as file:
            np.savez(file, **arrays)


def table_for(state: StepperState, form: StateForm) -> Array:
    """The state's table, if it fits that form."""
    own = state._form
    if own is not form:
        form.refuse_another(own.model, own.choices, own.device)
        _refuse_other_names({*state}, form)
        if (own.of_a_segment, own.of_a_store) != (form.of_a_segment, form.of_a_store):
            return _table_from(state, form, len(state.table))
    return state.table


def read_table(path: str | os.PathLike[str], form: StateForm, count: int) -> Array:
    """The table in a file, if it fits that form. It has `count` rows, or one."""
    foreign = "is not a state that a Stepper saved, or is damaged."
    with (
        refusing_damage(foreign),
        Path(path).open("rb") as file,
        np.lib.npyio.NpzFile(file) as archive,
    ):
        unpacked = max(each.file_size for each in zipfile.ZipFile(file).infolist())
        if unpacked > 8 * count * form.segments + _SPARE_BYTES:
            raise PcmError("is far too large to be the state of this Stepper.")
        header = checked_header(archive, FORMAT, VERSION)
        form.refuse_another(header["model"], header["choices"], header["device"])
        _refuse_other_names({*archive} - {HEADER}, form)
        refuse_another_count(saved := len(archive["time"]), count)
        return _table_from(archive, form, saved)


def checked_header(archive: Mapping[str, Any], kind: str, version: int) -> dict[str, Any]:
    """Call it within `refusing_damage`, which also refuses a file of another kind."""
    header = dict(json.loads(str(archive[HEADER])))
    if header["format"] != kind:
        raise ValueError(header["format"])
    if header["version"] != version:
        raise PcmError(
            f"has version {header['version']}, but this pcm-tes reads version {version}."
        )
    return header


@contextmanager
def refusing_damage(foreign: str) -> Iterator[None]:
    """While an archive is read. `foreign` is the message for one that makes no sense."""
    try:
        yield
    except PcmError:
        raise
    except OSError as error:
        raise PcmError(f"cannot be read: {error.strerror or error}") from None
    except _OF_DAMAGE:
        raise PcmError(foreign) from None


def refuse_another_count(saved: int, count: int) -> None:
    if saved not in (1, count):
        raise PcmError(f"has {saved} members, but this Stepper has {count}.")


def _refuse_other_names(names: set[str], form: StateForm) -> None:
    own = {*form.of_a_segment, *form.of_a_store}
    if names != own:
        name = min(names ^ own)
        has = "lacks {}, which this Stepper has" if name in own else "has {}, unlike this Stepper"
        raise PcmError(f"{has.format(quoted(name))}.")


def _table_from(arrays: Mapping[str, Any], form: StateForm, count: int) -> Array:
    table = np.empty((count, form.width))
    for name in (*form.of_a_segment, *form.of_a_store):
        columns = table[:, form.columns(name)]
        columns[...] = numbers(name, arrays[name], columns.shape)
    return table


def numbers(name: str, given: Any, shape: tuple[int, ...]) -> float | np.ndarray:
    """One number, or an array of this shape. NumPy alone would also take text, and broadcast."""
    if isinstance(given, float) or (type(given) is int and given.bit_length() < 64):
        return given  # it is the usual case, and this is ten times as fast
    try:
        array = np.asarray(given)
    except ValueError:
        raise PcmError(f"{name} must be an array of numbers, but its rows differ.") from None
    if array.dtype.kind not in "fiub":
        for member, value in enumerate(given if array.ndim == 1 else ()):
            if np.asarray(value).dtype.kind not in "fiub":
                raise PcmError(f"Member {member}: {name} = {quoted(str(value))} is not a number.")
        if array.ndim != 1:
            raise PcmError(f"{name} = {quoted(str(given))} must be a number, in SI units.")
        array = array.astype(float)
    if array.shape not in ((), shape):
        has = f"{len(array)} values" if array.ndim == 1 else f"the shape {array.shape}"
        wanted = f"{shape[0]}, one for each member" if len(shape) == 1 else f"the shape {shape}"
        raise PcmError(f"{name} has {has}, but must be one number or have {wanted}.")
    return array


def chosen_members(members: ArrayLike, count: int) -> np.ndarray:
    """Their numbers, from a number, some numbers or a mask."""
    array = np.atleast_1d(members)
    if array.dtype == bool and array.shape == (count,):
        return np.flatnonzero(array)
    if array.ndim > 1 or (array.size and array.dtype.kind not in "iu"):
        raise PcmError(f"members must be whole numbers, or a mask of {count} truth values.")
    if (outside := array[(array < -count) | (array >= count)]).size:
        raise PcmError(f"There is no member {outside[0]}: they count from 0 to {count - 1}.")
    return array.astype(np.intp)
