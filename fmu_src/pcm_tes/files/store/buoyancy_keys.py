"""The melt's properties in a store file. Convection needs them, and the library may supply them."""

from collections.abc import Iterator, Mapping
from typing import Any

from ...definition.buoyancy import is_water
from ...definition.origin import MELT_KEYS, Origin
from ...definition.store import Store
from ...errors import PcmError
from ..materials.melts import typical_melt

_NEEDS = {"natural_convection": MELT_KEYS, "contact_melting": ("mu_liquid",)}


def with_melt(origin: Origin, table: Mapping[str, Any]) -> Origin:
    """The origin, with what the table's material and parsed values say about the melt."""
    if "material" in table:
        melt = typical_melt(table["material"])
        origin = origin._replace(
            typical_melt=tuple(melt.values.items()) if melt else (),
            melt_is_bound=bool(melt and not melt.values),
        )
    return origin.after_giving(table)


def required_keys(store: Store) -> list[str]:
    """What a written file must spell out, since it does not name the library's material."""
    needed = [key for switch, keys in _NEEDS.items() if getattr(store, switch) for key in keys]
    is_settled = store.origin.chose_conduction or store.origin.melt_is_bound
    return [*([] if is_water(store) else needed), *["natural_convection"] * is_settled]


def _unmet(store: Store, values: Mapping[str, Any], name: str | None) -> Iterator[tuple[str, str]]:
    """Each switch that is on without the PCM's own values, and those that it lacks."""
    for switch, keys in _NEEDS.items():
        missing = [key for key in keys if key not in values]
        if getattr(store, switch) and missing and (name or not is_water(store)):
            yield switch, ", ".join(missing)


def _why_none(name: str | None) -> str:
    melt = typical_melt(name) if name else None
    return f" The library has none for {name}: {melt.note}." if melt else ""


def check_melt(store: Store, values: Mapping[str, Any], name: str | None) -> None:
    """`name` is that of the material, if the file has one."""
    for switch, missing in _unmet(store, values, name):
        advice = " (beta_slope = 0 suits most PCMs)" if "beta_slope" in missing else ""
        other = f"{switch} = false" if name else 'material = "water"'
        raise PcmError(
            f"{switch} = true would use water's {missing} for this PCM.{_why_none(name)}"
            f" Give its own{advice}, or set {other}."
        )


def switched_off(store: Store, values: Mapping[str, Any], name: str) -> dict[str, str]:
    """After a change of material: the switches that it cannot follow, each with a warning."""
    return {
        switch: f"{switch} is turned off, since {name} has no {missing}.{_why_none(name)}"
        for switch, missing in _unmet(store, values, name)
    }
