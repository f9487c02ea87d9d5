"""Names and units in the keywords of `Store`, as in Store(material="RT28HC", length="2 m")."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...definition.origin import NAMED_PARTS, is_text
from ...definition.store import Store
from ...errors import warn
from .contents import material_warnings, store_from
from .text import VERSION
from .values import parsed, unit_warnings


def store_from_keywords(given: Mapping[str, Any], before: Store | None) -> Store:
    """A store from keywords with units or names, optionally as a change to the store `before`.

    If a keyword names a material, fluid or wall, all follow the rules of a store file's keys.
    """
    table = {key: as_in_a_file(value) for key, value in given.items()}
    if table.keys().isdisjoint(NAMED_PARTS):
        store = _in_si(table, before)
        warning_texts = [] if before else list(material_warnings(table, table, store))
    else:
        store, warning_texts = store_from(table, VERSION, Path(), before)
    warn(*unit_warnings(table), *warning_texts)
    return store


def as_in_a_file(value: Any) -> Any:
    """Python's own types for NumPy's values and for paths."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {key: as_in_a_file(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [as_in_a_file(part) for part in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _in_si(table: Mapping[str, Any], before: Store | None) -> Store:
    texts = {key: x for key, x in table.items() if is_text(key, x) or key.startswith("rho_fluid")}
    base = before or Store
    values = {**table, **parsed(texts, base.rho_fluid, base.rho_fluid_2)}
    store = replace(before, **values) if before else Store(**values)
    return store.with_origin(written_flow=texts.get("m_flow", store.origin.written_flow))
