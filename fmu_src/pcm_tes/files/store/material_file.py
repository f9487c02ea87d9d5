"""A PCM in a file of its own, which store files name: material = "wax.toml"."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from ...definition.origin import MELT_KEYS
from ...definition.store import CURVE_KEYS, Store, mean_temperature
from ...errors import PcmError, prefixed, warn
from ...whole_file import whole_file
from ...wording import nearest, quoted
from .text import VERSION, check_version, read_toml
from .values import parsed, toml_lines, unit_warnings

PHASE_KEYS = tuple(f"{p}_{phase}" for p in ("cp", "rho", "k") for phase in ("solid", "liquid"))
MATERIAL_KEYS = (
    *("T_sat", "latent_heat", *PHASE_KEYS, *MELT_KEYS),
    *("T_nucleation", "melting_range", *CURVE_KEYS),
)


def is_material_file(name: str) -> bool:
    return name.lower().endswith(".toml")


def read_material(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The `Store` keywords in a material file."""
    with prefixed(f"{path}:"):
        table = read_toml(path)
        check_version(table.get("version", VERSION))
        for key in table:
            if key not in (*MATERIAL_KEYS, "version", "name", "description"):
                closest = nearest(key, MATERIAL_KEYS)
                raise PcmError(f"{quoted(key)} is not a PCM's key; the nearest is {closest!r}.")
        values = parsed(table, Store.rho_fluid)
        if values.get("melting_curve"):
            values.setdefault("T_sat", mean_temperature(values["melting_curve"]))
        if not {"T_sat", "latent_heat"} <= values.keys():
            raise PcmError("a PCM needs latent_heat, and T_sat or a melting_curve.")
        Store(**values, T_start=values["T_sat"])
    warn(*(f"{path}: {text}" for text in unit_warnings(table)))
    return values


def write_material(
    path: str | os.PathLike[str], values: Mapping[str, Any], comments: Iterable[str] = ()
) -> None:
    """Write a PCM's `Store` keywords, so that `read_material` gives them back."""
    for key in values.keys() - set(MATERIAL_KEYS):
        raise PcmError(f"{path}: cannot be written: {quoted(key)} is not a PCM's key.")
    store = Store(**values, T_start=values.get("T_sat", Store.T_sat))
    lines = [
        "# " + "".join(c if c.isprintable() else " " for c in text) + "\n" for text in comments
    ]
    lines.append(f"version = {VERSION}\n\n")
    for key in MATERIAL_KEYS:
        if values.get(key) is not None:
            lines.append(toml_lines(key, getattr(store, key)))
        elif key in PHASE_KEYS:
            lines.append(f"# {key} = ?  Until you give it, water's stands in.\n")
    with whole_file(path) as draft:
        draft.write_text("".join(lines), encoding="utf-8")
