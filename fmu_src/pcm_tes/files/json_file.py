"""Read our own JSON files strictly. Messages leave the file's name to the caller."""

import json
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ..errors import PcmError
from ..wording import quoted
from .byte_order import evident_encoding

_MOST_BYTES = 50_000_000  # the state of the largest structure takes about 5 million


def read_json(path: Path, form: str, version: int, kind: str, writer: str) -> dict[str, Any]:
    """The top-level object, if it has this format and version. `kind` is a noun, like "state"."""
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        raise PcmError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    foreign = f"is not a {kind} that {writer} wrote"
    if len(data) > _MOST_BYTES:
        raise PcmError(f"{foreign}: it is above the limit of {_MOST_BYTES / 1e6:.0f} MB.")
    try:
        text = data.decode(evident_encoding(data) or "utf-8").lstrip("\ufeff")
        content = json.loads(text, object_pairs_hook=_without_repeats)
    except PcmError:
        raise
    except json.JSONDecodeError as error:
        raise PcmError(f"{foreign}, or is damaged: line {error.lineno}: {error.msg}.") from None
    except (ValueError, RecursionError):
        raise PcmError(f"{foreign}.") from None
    if not isinstance(content, dict) or content.get("format") != form:
        raise PcmError(f'{foreign}: it lacks "format": "{form}".')
    if (found := number(content.get("version"), "version")) != version:
        raise PcmError(
            f"has version {found:g}, but this pcm-tes reads {kind}s of version {version}."
            " A later one needs a later pcm-tes."
        )
    return content


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    named: dict[str, Any] = {}
    for name, value in pairs:
        if name in named:
            raise PcmError(f"{quoted(name)} is given twice.")
        named[name] = value
    return named


def named_values(table: Any, place: str, known: Iterable[str]) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise PcmError(f"{place} is missing, or is not an object of names and values.")
    if unknown := sorted(table.keys() - set(known)):
        raise PcmError(f"{place} has {quoted(unknown[0])}, which this pcm-tes does not know.")
    return table


def named_numbers(table: Any, place: str, names: Sequence[str]) -> list[float]:
    values = named_values(table, place, names)
    return [number(values.get(name), f"{name} in {place}") for name in names]


def number(value: Any, name: str) -> float:
    if type(value) not in (int, float) or abs(value) > 1e300 or math.isnan(value):
        raise PcmError(f"{name} is missing, or is not a finite number.")
    return float(value)
