"""Recognise a store that was given as the profile, or the reverse."""

import os
import re
import sys
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..definition.store import Store
from ..errors import PcmError
from ..files.profile import Profile
from ..files.profile.names import role_of
from ..files.store.file import StoreFile
from ..files.store.text import read_toml

_PROFILE_FIRST = "The profile comes first, and then the store."
_SUFFIXES_OF_TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".mat", ".lvm")
_TWO_ROWS_OF_NUMBERS = re.compile(rb"(?:[\r\n]+[ \t\"+]*\d[^\r\n=]*){2}")
_HEAD_BYTES = 2**16


def refuse_swapped(profile: Any, store: Any, order: str = _PROFILE_FIRST) -> None:
    """`profile` and `store` are the arguments as given, or lists. `order` ends the message."""
    stores = [_named(one, "a store") for one in _each(profile) if _is_store(one)]
    profiles = [_named(one, "a profile") for one in _each(store) if _is_profile(one)]
    if stores and profiles:
        cause = f"The store and the profile are swapped: {stores[0]}, and {profiles[0]}."
    elif stores:
        cause = f"A profile is needed, but {stores[0]}."
    elif profiles:
        cause = f"A store is needed, but {profiles[0]}."
    else:
        return
    raise PcmError(f"{cause} {order}".strip())


def _each(given: Any) -> list[Any]:
    return given if isinstance(given, list) else [given]


def _named(given: Any, kind: str) -> str:
    is_path = isinstance(given, str | os.PathLike)
    return f"{given if is_path else f'the {type(given).__name__}'} is {kind}"


def _is_store(given: Any) -> bool:
    return isinstance(given, Store | StoreFile) or (_is_file(given) and _is_toml(given))


def _is_profile(given: Any) -> bool:
    if isinstance(given, Mapping):
        return any(role_of(str(title)) == "time" for title in given)
    if not _is_file(given):
        pandas = sys.modules.get("pandas")  # slow to import, and whoever has its tables has done so
        tables = (pandas.DataFrame, pandas.Series) if pandas else ()
        return isinstance(given, (Profile, np.ndarray, *tables))
    suffix = Path(given).suffix.lower()
    if suffix == ".toml" or _is_toml(given):  # a flawed store file has its own, better message
        return False
    with suppress(OSError), Path(given).open("rb") as file:
        head = file.read(_HEAD_BYTES)
        return suffix in _SUFFIXES_OF_TABLES or bool(_TWO_ROWS_OF_NUMBERS.search(head))
    return False


def _is_file(given: Any) -> bool:
    """A pipe or standard input can be read only once."""
    if isinstance(given, str | os.PathLike) and not str(given).startswith("/dev/"):
        with suppress(OSError):
            return Path(given).is_file()
    return False


def _is_toml(path: str | os.PathLike[str]) -> bool:
    """A table of numbers is never valid TOML."""
    with suppress(PcmError), warnings.catch_warnings(action="ignore"):
        return bool(read_toml(path))
    return False
