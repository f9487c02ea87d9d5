"""From what a user passes to a store and a structure."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from .. import compat
from ..definition.choice import settled
from ..definition.store import Store
from ..definition.structure import AUTO, Structure
from ..engine.rows import Array
from ..errors import PcmError, warn
from ..files.store.file import StoreFile, read_store
from ..system.variables import OPTIONAL_SETTINGS

StoreLike: TypeAlias = Store | StoreFile | str | os.PathLike[str] | None


def as_store_file(store: StoreLike) -> StoreFile:
    if store is None or isinstance(store, Store):
        return StoreFile(store or Store())
    if isinstance(store, StoreFile):
        return store
    if isinstance(store, str | os.PathLike):
        return read_store(store)
    raise PcmError(f"store must be a Store, a StoreFile or a path, not a {type(store).__name__}.")


def files_read(profile: object, given: StoreLike, store: Store) -> list[str | os.PathLike[str]]:
    """Those that no output may replace. `store` is the one that was `given`."""
    paths = [each for each in (profile, given) if isinstance(each, str | os.PathLike)]
    return [*paths, *store.origin.material_files]


def chosen_structure(
    file: StoreFile, choices: Mapping[str, Any], *flows: Sequence[float]
) -> Structure:
    """`choices` beat the file, unless they are None. For `flows`, see `flows_in_use`."""
    asked = {name: value for name, value in choices.items() if value is not None}
    structure = settled(compat.implied_valve(file.store) | asked, file.store, *flows)
    if asked.get("graded") and not structure.graded:
        warn(f"graded is ignored: it is for the fixed grid, not the {structure.model} model.")
    for name in ("cells", "layers", "rings"):
        if (count := asked.get(name, AUTO)) != AUTO and getattr(structure, name) is None:
            owner = f"shape {file.store.shape}" if name == "rings" else f"{structure.model} model"
            warn(f"{name} = {count} is ignored: the {owner} has none.")
    for option, rows in OPTIONAL_SETTINGS.items():
        given = [row.name for row in rows if getattr(file.store, row.name) != row.default]
        if given and option.name not in structure.given:
            ignored = "are ignored: they need" if given[1:] else "is ignored: it needs"
            warn(f"The store's {', '.join(given)} {ignored} {option.in_a_file}.")
    return structure


def flows_in_use(time: Array, m_flow: Array) -> list[float]:
    """The lowest and the highest in kg/s, leaving out those that carry under 2 % of the fluid."""
    flows = np.abs(m_flow[:-1])
    return _quantiles(flows, flows * np.diff(time), (0.02, 0.98))


def usual_flow(time: Array, m_flow: Array) -> float:
    """The median over the time with flow, in kg/s; 0 if there is none."""
    flows = np.abs(m_flow[:-1])
    (median,) = _quantiles(flows, np.diff(time) * (flows > 0), (0.5,)) or [0.0]
    return median


def _quantiles(values: Array, weights: Array, shares: Sequence[float]) -> list[float]:
    """An empty list if nothing has any weight."""
    order = np.argsort(values)
    so_far = np.cumsum(weights[order])
    if not so_far.size or not so_far[-1] > 0:
        return []
    return [float(values[order][np.searchsorted(so_far, share * so_far[-1])]) for share in shares]
