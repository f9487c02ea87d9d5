"""From what a user passes to one structure for all members, and each member's settings."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from ...definition.layout import layout_of
from ...definition.store import Store, refuse_if_unused
from ...definition.structure import Structure
from ...engine.fleet import MemberError
from ...engine.rows import Array
from ...errors import PcmError, prefixed
from ...files.stepper_state import numbers
from ...files.store.file import StoreFile
from ...models.catalogue import Layout
from ...physics.melting import CURVE_PARAMETERS
from ...physics.quantity import Quantity
from ...system.variables import ALL_INPUTS, QUANTITIES, SETTINGS, variables_of
from ...wording import nearest, quoted
from ..choices import StoreLike, as_store_file, chosen_structure

_COUNTS = ("cells", "layers", "segments", "rings")
_WITH_STORES = "Give the Stepper a store for each member, made with `with_settings`."


def whole_number(name: str, value: Any) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < 1:
        raise PcmError(f"{name} = {value!r} must be a whole number, 1 or more.")
    return int(value)


def store_files(
    store: StoreLike | Iterable[StoreLike], count: int | None
) -> tuple[list[StoreFile], int]:
    """One for each member, or one for all, and the number of members."""
    count = None if count is None else whole_number("count", count)
    if isinstance(store, str | bytes | os.PathLike | Mapping) or not isinstance(store, Iterable):
        return [as_store_file(store)], count or 1  # type: ignore[arg-type]
    files = []
    for member, each in enumerate(store):
        with prefixed(f"Member {member}:"):
            files.append(as_store_file(each))
    if not files:
        raise PcmError("The sequence of stores is empty.")
    if count not in (None, len(files)):
        raise PcmError(f"count = {count}, but there are {len(files)} stores. Leave count out.")
    return files, len(files)


def common_structure(files: Sequence[StoreFile], choices: Mapping[str, Any]) -> Structure:
    """The finest of those that the members would have alone."""
    own = []
    for member, file in enumerate(files):
        try:
            own.append(chosen_structure(file, choices))
        except PcmError as error:
            raise MemberError(member, str(error)) from None
    first = own[0]
    alike = [each for each in own if each.model == first.model]
    most = {name: max(getattr(each, name) or 0 for each in alike) for name in _COUNTS}
    finer: dict[str, Any] = {name: n for name, n in most.items() if n > (getattr(first, name) or n)}
    structure = replace(first, **finer) if finer else first
    layout = layout_of(structure, files[0].store)
    counts = {name: getattr(structure, name) for name in _COUNTS}
    for member, (file, its_own) in enumerate(zip(files, own, strict=True)):
        if its_own.model == first.model and vars(its_own) != vars(structure):
            its_own = replace(its_own, **counts)
        if (other := layout_of(its_own, file.store)) != layout:
            raise MemberError(
                member,
                f"it differs from member 0 in {_difference(other, layout)}. Members may differ only"
                " in their numbers.",
            )
    return structure


def _difference(one: Layout, other: Layout) -> str:
    words = {"has_curves": "having curves or supercooling", "is_plug": "its kind of flow"}
    words["is_graded"] = "the grading of its cells"
    for name in ("shape", "model", *Layout._fields):
        if name != "components" and getattr(one, name) != getattr(other, name):
            return words.get(name, f"its {name}")
    parts = {name for name, _ in {*one.components} ^ {*other.components}}
    return f"its components ({', '.join(sorted(parts))})"


def settings_of(stores: Sequence[Store]) -> Array:
    """A row of `SETTINGS` for each store."""
    return np.array([store.values(SETTINGS) for store in stores])


def parameter_places(layout: Layout) -> dict[str, int]:
    """Where in the settings each parameter lies that can be set by itself."""
    known = variables_of(layout)
    plain = {row for row in known.parameters if row.kind is not bool} - {*CURVE_PARAMETERS}
    return {row.name: place for place, row in enumerate(known.settings) if row in plain}


def with_parameters(
    settings: Array, values: Mapping[str, Any], layout: Layout, count: int
) -> Array:
    """A changed copy. The engines check the ranges and the rules."""
    places, rows = parameter_places(layout), variables_of(layout).settings
    for name, value in values.items():
        if name not in places:
            raise PcmError(_why_not(name, layout, places))
        if name == "T_sat" and layout.has_curves:
            raise PcmError(f"T_sat alone would not move the PCM's curves. {_WITH_STORES}")
        column = _values_of(rows[places[name]], value, count)
        shape = (count if column.ndim else len(settings), len(SETTINGS))
        settings = np.broadcast_to(settings, shape).copy()
        settings[:, places[name]] = column
    return settings


def idle_parameters(settings: Array, names: Iterable[str]) -> list[list[str]]:
    """For each row of the settings, a warning of those among the `names` that have no effect."""
    films = ", ".join(name for name in names if name.startswith("htc_fluid"))
    from_flow = settings[:, SETTINGS.index(QUANTITIES["htc_from_flow"])] if films else ()
    return [[f"{films} is ignored while htc_from_flow is true."] * bool(on) for on in from_flow]


def _values_of(row: Quantity, given: Any, count: int) -> np.ndarray:
    is_unset = given is None and row.optional
    column = np.asarray(numbers(row.name, 0.0 if is_unset else given, (count,)), float)
    if row.kind is int and (broken := np.flatnonzero(np.floor(column) != column)).size:
        value = column.flat[broken[0]]
        raise MemberError(int(broken[0]), f"{row.name} = {value:.10g} must be a whole number.")
    return column


def _why_not(name: str, layout: Layout, known: Iterable[str]) -> str:
    if name not in QUANTITIES and not hasattr(Store, name):
        return f"{quoted(name)} is not a known parameter; the nearest is {nearest(name, known)!r}."
    if QUANTITIES.get(name) in ALL_INPUTS:
        return f"{name} is an input. Give it to `step`."
    refuse_if_unused(name, layout.shape)
    return f"{name} cannot be set by itself in this store. {_WITH_STORES}"
