"""Turn a store file's flat keys into a `Store`."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

from ...compat import defaults_of
from ...definition.buoyancy import is_water
from ...definition.origin import Origin
from ...definition.sensors import with_values
from ...definition.store import (
    CURVE_KEYS,
    Store,
    mean_temperature,
    phase_change_span,
    refuse_if_unused,
)
from ...errors import PcmError, prefixed
from ...physics.shapes import is_used
from ...system.variables import QUANTITIES
from ...wording import quoted
from .. import materials
from ..materials.curves import shifted
from ..materials.library import entries, named, products
from .buoyancy_keys import check_melt, switched_off, with_melt
from .material_file import (
    MATERIAL_KEYS,
    PHASE_KEYS,
    is_material_file,
    read_material,
)
from .values import parse_value, parsed, parsed_sensors, text_of

LookUp = Callable[[str], dict[str, Any]]

_PARTS: dict[str, LookUp] = {
    "fluid": materials.fluid,
    "fluid_2": lambda name: {f"{key}_2": x for key, x in materials.fluid(name).items()},
    "inner_wall": partial(materials.wall, which="inner"),
    "outer_wall": partial(materials.wall, which="outer"),
    "fin": materials.fin,
}
STORE_KEYS = ("shape", "material", *_PARTS, *QUANTITIES, *CURVE_KEYS, "sensors")
_START_BEYOND = 5.0  # K from where the PCM changes phase, for a start that is not given


def store_from(
    table: Mapping[str, Any],
    version: int,
    folder: Path,
    base: Store | None = None,
    files: Mapping[str, Any] | None = None,
) -> tuple[Store, list[str]]:
    """The store that `table` describes, or makes of `base`, and the warnings about it.

    Explicit values override those of named materials. A material's file lies in `folder`,
    unless `files` holds its values.
    """
    shape = text_of("shape", table.get("shape", base.shape if base else Store.shape))
    Store(shape=shape)  # an unknown shape is the first thing to say
    _refuse_unused(table, shape)
    values: dict[str, Any] = {}
    if base:
        values, table = _kept(base, shape, "material" in table), _volume_flow(base) | dict(table)
    look_up_material: LookUp = partial(_material, version=version, folder=folder, files=files or {})
    for key, look_up in ({"material": look_up_material} | _PARTS).items():
        if key in table:
            values |= _looked_up(key, table[key], look_up)
    given = parsed(table, values.get("rho_fluid", Store.rho_fluid), values.get("rho_fluid_2"))
    values = _with_curves_in_step(values, given) | given
    if defaults_of(version).start_is_inferred:
        values |= _start(values, given)
    values["sensors"] = parsed_sensors(with_values(values.get("sensors", ()), table))
    values["shape"] = shape
    origin = with_melt(base.origin if base else Origin(), {**table, **given})
    origin = _origin(table, version, folder, origin)
    values |= origin.melt_for(values)
    store, turned_off = Store(**values), {}
    if base is None:
        check_melt(store, values, table.get("material"))
    elif "material" in table:
        turned_off = switched_off(store, values, table["material"])
        store = replace(store, **dict.fromkeys(turned_off, False))  # type: ignore[arg-type]
    warning_texts = [*material_warnings(table, values, store), *turned_off.values()]
    return store.with_origin(**origin._asdict()), warning_texts


def check_name(key: str, name: object) -> None:
    """Refuse a shape, or an entry of the library, that does not exist."""
    if key == "shape":
        Store(shape=text_of(key, name))
    elif key != "material" or not is_material_file(text_of(key, name)):
        _looked_up(key, name, _PARTS.get(key, materials.material))


def _looked_up(key: str, name: object, look_up: LookUp) -> dict[str, Any]:
    text = text_of(key, name)
    with prefixed(f"{key} ="):
        return look_up(text)


def _refuse_unused(table: Mapping[str, Any], shape: str) -> None:
    for key in table:
        stands_for = {"outer_wall": "k_outer", "fin": "k_fin"}.get(key, key)
        try:
            refuse_if_unused(stands_for, shape)
        except PcmError as error:
            raise PcmError(str(error).replace(stands_for, key, 1)) from None


def _kept(base: Store, shape: str, has_new_material: bool) -> dict[str, Any]:
    gone = MATERIAL_KEYS if has_new_material else ()
    keys = (row.name for row in fields(Store))
    return {key: getattr(base, key) for key in keys if is_used(key, shape) and key not in gone}


def _volume_flow(base: Store) -> dict[str, Any]:
    """m_flow as it was written, unless it has been changed since."""
    flow = base.origin.written_flow
    is_current = flow and parse_value("m_flow", flow, base.rho_fluid) == base.m_flow
    return {"m_flow": flow} if is_current else {}


def _origin(table: Mapping[str, Any], version: int, folder: Path, before: Origin) -> Origin:
    flow, material = table.get("m_flow"), table.get("material", "")
    files = [os.path.realpath(folder / material)] if is_material_file(material) else []
    return before._replace(
        version=version,
        written_flow=flow if isinstance(flow, str) else None,
        material_files=(*before.material_files, *files),
    )


def _material(name: str, version: int, folder: Path, files: Mapping[str, Any]) -> dict[str, Any]:
    if defaults_of(version).materials_have_curves:
        if is_material_file(name):
            return dict(files.get(name) or read_material(folder / name))
        return materials.material(name, curves=True)
    if not is_material_file(name):
        values = materials.material(name)
        if named(name, entries("material")):
            return values
    raise PcmError(f"{quoted(name)} needs version = 2 at the top of the store file.")


def _with_curves_in_step(values: dict[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """A material's curves, where the explicit values say something else about its melting."""
    if "melting_curve" in given or given.get("melting_range"):
        values = {key: value for key, value in values.items() if key not in CURVE_KEYS}
        if given.get("melting_curve"):
            values |= {"T_sat": mean_temperature(given["melting_curve"]), "melting_range": 0.0}
    elif "T_sat" in given and "T_sat" in values:
        rise = given["T_sat"] - values["T_sat"]
        values = values | {key: shifted(values[key], rise) for key in CURVE_KEYS if values.get(key)}
    return values


def _start(values: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, float]:
    """Of T_start and SOC_start, one that is not given follows from the other."""
    t_sat, t_start = values.get("T_sat", Store.T_sat), values.get("T_start", Store.T_start)
    if "SOC_start" not in given:
        soc = None if "T_start" in given else values.get("SOC_start")  # of a store being changed
        supercooled = soc == 0 and t_start > (values.get("T_nucleation") or t_sat)
        if soc is not None and (0 < soc < 1 or supercooled or t_start == t_sat):
            return {}
        return {"SOC_start": float(t_start < t_sat)}
    if "T_start" in given:
        return {}
    low, high = phase_change_span(values)
    if given["SOC_start"] == 0:
        return {"T_start": t_start if t_start >= high else high + _START_BEYOND}
    if given["SOC_start"] == 1:
        return {"T_start": t_start if t_start <= low else low - _START_BEYOND}
    return {"T_start": t_sat}


def material_warnings(
    table: Mapping[str, Any], values: Mapping[str, Any], store: Store
) -> Iterator[str]:
    missing = [key for key in PHASE_KEYS if key not in values]
    if missing and {"T_sat", "latent_heat"} <= values.keys() and not is_water(store):
        yield f"the PCM is not water, but has water's {', '.join(missing)}. Give its own."
    name = table.get("material", "water")
    for product in [] if named(name, entries("material")) else named(name, products()):
        for key, text in product.doubts.items():
            if key not in table:
                yield f"{product.name}'s {key}, {values[key]:g}, {text}. Give your own."
