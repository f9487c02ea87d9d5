"""The targets: the outputs of a store that a log may have measured."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...definition.layout import layout_of
from ...definition.structure import Structure
from ...errors import PcmError
from ...files.store.file import StoreFile
from ...system.variables import OPTIONS, Variables, variables_of

TARGETS = ("T_out", "SOC")  # of every store


def variables_for(file: StoreFile, asked: Mapping[str, Any]) -> Variables:
    """Of the store as it is fitted. It keeps its valve only in a loop, which the valve acts on."""
    options = {k: getattr(file, k) if asked.get(k) is None else asked[k] for k in OPTIONS}
    has_valve = file.store.T_set is not None if options["valve"] is None else options["valve"]
    options["valve"] = bool(options.get("loop") and has_valve)
    return variables_of(layout_of(Structure(**options), file.store))


def targets_of(known: Variables) -> list[str]:
    """SOC and every temperature."""
    temperatures = (row.name for row in known.outputs if row.is_temperature)
    return list(dict.fromkeys((*TARGETS, *temperatures)))


def target_weights(
    asked: str | Sequence[str] | None, possible: Sequence[str], soc_weight: float
) -> dict[str, float]:
    names = [name.strip() for name in asked.split(",")] if isinstance(asked, str) else asked
    names = possible if names is None else names
    if not names or not set(names) <= set(possible):
        allowed = f"among {', '.join(possible)}" if possible[2:] else "T_out, SOC or both"
        raise PcmError(f"targets = {asked!r} must be {allowed}.")
    return {name: soc_weight if name == "SOC" else 1.0 for name in names}
