"""Named PCMs, fluids and walls, as keywords for `Store`. See docs/guides/materials.md."""

from typing import Any, Literal

from ...definition.store import CURVE_KEYS
from ...errors import PcmError
from .library import Entry, Product, entries, find, named, products
from .melts import typical_melt
from .overview import listing, search

__all__ = ["Product", "fin", "fluid", "listing", "material", "products", "search", "wall"]


def material(name: str, *, curves: bool | None = None, melt: bool = False) -> dict[str, Any]:
    """Look up a PCM of the library.

    Args:
        name: A name that `pcm-tes materials` lists. Case and spaces do not matter.
        curves: True includes the product's melting and freezing curves, as a store file of
            version 2 does. False gives one melting point, the melting curve's mean. By default
            a PCM has its curves, except for the eight materials that version 1 knows.
        melt: Include `mu_liquid`, `beta_liquid` and `beta_slope`, which `natural_convection`
            needs. They are typical of the product's class; salt hydrates and composites have
            none. Water always has its own.

    Returns:
        The PCM's properties in SI units, as keywords for `Store`.

    Raises:
        PcmError: For an unknown name. It suggests the nearest ones.

    Examples:
        >>> from pcm_tes import Store
        >>> from pcm_tes.files.materials import material
        >>> wax = material("RT28HC", curves=True)
        >>> round(wax["T_sat"])  # K
        301
        >>> store = Store(**wax, SOC_start=1)
    """
    if curves is None and isinstance(name, str) and (found := named(name, entries("material"))):
        values = found[0].properties()
    else:
        candidates: list[Entry | Product] = [*products(), *entries("material")]
        values = find(name, candidates)[0].properties()
    if melt and (typical := typical_melt(name)):
        values |= typical.values
    dropped = CURVE_KEYS if curves is False else ()
    return {key: value for key, value in values.items() if key not in dropped}


def fluid(name: str) -> dict[str, Any]:
    """Look up a heat transfer fluid of the library.

    Args:
        name: One that `pcm-tes materials` lists, such as "water", "ethylene-glycol-30" or "air".

    Returns:
        Keywords for `Store`, which are `cp_fluid` in J/(kg K), `rho_fluid` in kg/m³, `mu_fluid`
            in Pa s and `k_fluid` in W/(m K).

    Raises:
        PcmError: For an unknown name. It suggests the nearest ones.

    Examples:
        >>> from pcm_tes import Store
        >>> from pcm_tes.files.materials import fluid
        >>> round(Store(**fluid("water")).rho_fluid)
        998
    """
    return find(name, entries("fluid"), "fluid")[0].properties()


def wall(name: str, which: Literal["inner", "outer"]) -> dict[str, Any]:
    """Look up a wall's material in the library.

    Args:
        name: A name that `pcm-tes materials` lists, such as "copper" or "PVC".
        which: "inner" for the wall between the fluid and the PCM, or "outer" for the casing.

    Returns:
        Keywords for `Store`, which are the wall's specific heat in J/(kg K), density in kg/m³
            and conductivity in W/(m K).

    Raises:
        PcmError: For an unknown name, or another value of `which`.

    Examples:
        >>> from pcm_tes.files.materials import wall
        >>> wall("copper", "inner")
        {'cp_inner': 390.0, 'rho_inner': 8960.0, 'k_inner': 401.0}
    """
    if which not in ("inner", "outer"):
        raise PcmError(f"which = {which!r} must be 'inner' or 'outer'.")
    return _solid(name, which)


def fin(name: str) -> dict[str, Any]:
    """Look up the material of fins in the library. Any wall's material will do.

    Args:
        name: A name that `pcm-tes materials` lists, such as "aluminium" or "copper".

    Returns:
        Keywords for `Store`, which are `cp_fin` in J/(kg K), `rho_fin` in kg/m³ and `k_fin` in
            W/(m K).

    Raises:
        PcmError: For an unknown name. It suggests the nearest ones.

    Examples:
        >>> from pcm_tes import Store
        >>> from pcm_tes.files.materials import fin
        >>> Store(shape="finned-tubes", **fin("copper")).k_fin
        401.0
    """
    return _solid(name, "fin")


def _solid(name: str, part: str) -> dict[str, Any]:
    values = find(name, entries("wall"), "wall")[0].properties()
    return {f"{key}_{part}": value for key, value in values.items()}
