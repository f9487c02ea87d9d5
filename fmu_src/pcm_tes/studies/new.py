"""A first store file and profile, for any shape and material, to run and then change."""

import math
import os
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import tomli_w

from ..definition.choice import settled
from ..definition.layout import system_of
from ..definition.origin import MELT_KEYS
from ..definition.store import Store, phase_change_span
from ..errors import PcmError
from ..files import materials
from ..files.materials.curves import ZERO_CELSIUS
from ..files.materials.library import named, products
from ..files.materials.melts import typical_melt
from ..files.store.contents import store_from
from ..files.store.material_file import is_material_file, read_material
from ..physics.quantity import Quantity
from ..physics.shapes import DEFAULT_SHAPE, SHAPES, is_used
from ..system.variables import OPTIONS
from ..whole_file import whole_file
from ..wording import option
from .amounts import amount
from .scaling import Design, scaled

Line = tuple[str, str | float, str]  # key, value, comment

_CAPACITY = Quantity("capacity", -1, "J", "", 1.0, 1e18)
_ROOM = 20  # degC; a PCM that melts below it stores cold
_LEAST_SWING, _BEYOND_CURVES = 8.0, 4.0  # K from the melting point, and from a curve's end
_GOOD_CONDUCTOR = 1.3  # W/(m K)
_FLOW, _FLOW_OF_OIL = "15 l/min", "40 l/min"
_FLUIDS = (  # the first that suits the lowest temperature, in degC
    (35, "hot-water"),
    (4, "water"),
    (-12, "ethylene-glycol-30"),
    (-33, "ethylene-glycol-50"),
    (-math.inf, "silicone-oil"),
)
_NO_OUTER_WALL: Line = ("dr_outer", "0.01 mm", "the tubes share one tank, so no wall parts them")
_LOSS: Line = ("UA_air", "1.5 W/K", "through the insulation, for the whole store")
_BED: tuple[Line, ...] = (
    ("dr_inner", "1 mm", "a capsule's wall"),
    ("inner_wall", "polyethylene", ""),
    ("void_fraction", 0.4, "the fluid's share of the bed"),
    ("bed_area", "0.15 m2", "the empty vessel's cross-section"),
    _LOSS,
)
# Each holds about 100 litres of PCM.
_GEOMETRY: dict[str, tuple[Line, ...]] = {
    "tubes": (
        ("n_tubes", 10, "in parallel"),
        ("length", "15 m", "of each tube"),
        ("r_bore", "5 mm", "inner radius"),
        ("dr_inner", "1 mm", "the tube's wall"),
        ("inner_wall", "stainless-steel", ""),
        ("coil_diameter", "0.4 m", "to which the tubes are wound; delete it for straight ones"),
        ("dr_pcm", "10 mm", "PCM around each tube: about half the gap between two"),
        _NO_OUTER_WALL,
        ("R_insulation", "7 K/W", "for one tube: n_tubes over the whole store's loss in W/K"),
    ),
    "finned-tubes": (
        ("n_tubes", 4, "in parallel"),
        ("length", "14 m", "of each tube"),
        ("r_bore", "4.5 mm", "inner radius"),
        ("dr_inner", "0.5 mm", "the tube's wall"),
        ("inner_wall", "copper", ""),
        ("dr_pcm", "20 mm", "how far the fins and the PCM reach from the tube"),
        ("fin", "aluminium", ""),
        ("fin_pitch", "3 mm", "from one fin to the next"),
        ("fin_thickness", "0.25 mm", ""),
        _NO_OUTER_WALL,
        ("R_insulation", "2.7 K/W", "for one tube: n_tubes over the whole store's loss in W/K"),
    ),
    "plates": (
        ("n_channels", 10, "for the fluid, in parallel between the plates"),
        ("length", "1.25 m", "along the flow"),
        ("width", "0.4 m", "across it"),
        ("height", "0.4 m", "the plates stand upright; delete it if they lie flat"),
        ("channel_gap", "4 mm", "between two plates"),
        ("dr_inner", "1 mm", "a plate's wall"),
        ("inner_wall", "polyethylene", ""),
        ("dr_pcm", "10 mm", "half of a plate's PCM"),
        _LOSS,
    ),
    "spheres": (("n_capsules", 3500, ""), ("r_capsule", "20 mm", "outer radius"), *_BED),
    "cylinders": (
        ("n_capsules", 470, ""),
        ("r_capsule", "16 mm", "outer radius"),
        ("capsule_length", "0.3 m", ""),
        *_BED,
    ),
}
_MODEL = """\
[model]  # all optional; keep it last in the file
cells = "auto"       # across the PCM, chosen for this store; or a number
# segments = "auto"  # along the flow; or a number
""" + "".join(f"# {option.example:19}# {option.description}\n" for option in OPTIONS.values())


def new(
    path: str | os.PathLike[str],
    shape: str = DEFAULT_SHAPE,
    material: str = "water",
    *,
    capacity: float | str | None = None,
    overwrite: bool = False,
) -> tuple[Path, Path]:
    """Write a commented store file to start from, and a profile that charges and empties it.

    Args:
        path: The store file, which ends in .toml. The profile covers a day, and has the same
            name with .csv.
        shape: "tubes", "finned-tubes", "plates", "spheres" or "cylinders".
        material: The name of a PCM in the library, or the path of a material file.
        capacity: The heat to hold between `T_empty` and `T_full`: a number in J, or text such as
            "570 kWh", "2 GJ" or "160 ton-hours". By default there are about 100 litres of PCM.
        overwrite: Replace the two files if they exist.

    Returns:
        store_path: The path of the store file.
        profile_path: The path of the profile.

    Raises:
        PcmError: For an unknown shape or material, a capacity that the shape cannot have, or if
            a file exists and may not be replaced.

    Examples:
        >>> import pcm_tes
        >>> store, profile = pcm_tes.new("tank.toml", shape="plates", material="RT44HC")
        >>> pcm_tes.read_store(store).store.shape, profile.name
        ('plates', 'tank.csv')
        >>> store, _ = pcm_tes.new("ice.toml", capacity="570 kWh")
        >>> pcm_tes.read_store(store).store.n_tubes
        502
    """
    store_path = Path(path)
    if store_path.suffix.lower() != ".toml":
        raise PcmError(f"{path}: a store file's name must end in .toml")
    Store(shape=shape)
    name, pcm = _pcm(material, store_path)
    paths = store_path, store_path.with_suffix(".csv")
    for taken in (one for one in paths if os.path.lexists(one) and not overwrite):
        overwrite_it = f"replace it with {option('overwrite', True)}"
        raise PcmError(f"{taken}: exists; choose another name, or {overwrite_it}")
    empty, full = _empty_and_full(pcm)
    design = _first_design(shape, pcm, empty, full)
    if capacity is not None:
        held = partial(_capacity, shape, str(material), empty, full)
        design = scaled(shape, design, amount(_CAPACITY, capacity), held)
    texts = (
        _store_text(paths, shape, name, pcm, empty, full, design),
        _profile_text(empty, full, str(design["m_flow"]).split()[0]),
    )
    with ExitStack() as drafts:
        for one, text in zip(paths, texts, strict=True):
            drafts.enter_context(whole_file(one)).write_text(text, "utf-8", errors="replace")
    return paths


def _pcm(material: str, store_path: Path) -> tuple[str, dict[str, Any]]:
    """The PCM's name as the store file must spell it, and its values."""
    if not is_material_file(str(material)):
        values = materials.material(material, curves=True)
        return next((product.name for product in named(material, products())), "water"), values
    source = Path(material).resolve()
    if source == store_path.resolve():
        raise PcmError(f"{store_path}: is the material's file; choose another name")
    try:
        name = Path(os.path.relpath(source, store_path.parent.resolve()))
    except ValueError:  # on another drive
        name = source
    return name.as_posix(), read_material(material)


def _empty_and_full(pcm: dict[str, Any]) -> tuple[int, int]:
    """T_empty and T_full, in whole degrees Celsius. At each, the PCM is all of one phase."""
    low, high = phase_change_span(pcm)
    low = min(low, pcm.get("T_nucleation") or low)
    cold = min(pcm["T_sat"] - _LEAST_SWING, low - _BEYOND_CURVES)
    hot = max(pcm["T_sat"] + _LEAST_SWING, high + _BEYOND_CURVES)
    ends = round(cold - ZERO_CELSIUS), round(hot - ZERO_CELSIUS)
    return (ends[1], ends[0]) if pcm["T_sat"] - ZERO_CELSIUS < _ROOM else ends


def _first_design(shape: str, pcm: dict[str, Any], empty: int, full: int) -> Design:
    """The fin model needs fins that conduct ten times more than the PCM, so ice gets thick ones."""
    design = {key: value for key, value, _ in _GEOMETRY[shape]}
    conductivity = max(pcm.get(key, getattr(Store, key)) for key in ("k_solid", "k_liquid"))
    if conductivity > _GOOD_CONDUCTOR and "fin_thickness" in design:
        design["fin_thickness"] = "0.45 mm"
    fluid = next(fluid for lowest, fluid in _FLUIDS if min(empty, full) >= lowest)
    return {**design, "fluid": fluid, "m_flow": _FLOW_OF_OIL if "oil" in fluid else _FLOW}


def _capacity(shape: str, material: str, empty: int, full: int, design: Design) -> float:
    """In J, as `rate` gives it."""
    limits = {"T_empty": f"{empty} degC", "T_full": f"{full} degC"}
    store, _ = store_from({"shape": shape, "material": material, **limits, **design}, 2, Path())
    at_empty, at_full = system_of(settled({"segments": 1}, store), store).empty_and_full()
    return abs(float(at_full - at_empty))


def _block(heading: str, *lines: Line) -> str:
    entries = [(tomli_w.dumps({key: value}).rstrip(), comment) for key, value, comment in lines]
    width = max(len(entry) for entry, _ in entries)
    rows = [f"{entry:{width}}  # {comment}" if comment else entry for entry, comment in entries]
    return "\n".join([f"# {heading}", *rows, ""])


def _buoyancy(shape: str, name: str, pcm: dict[str, Any]) -> str:
    """The lines on how the melt moves. Between fins it does not."""
    if not is_used("natural_convection", shape):
        return ""
    melt = typical_melt(name)
    if melt and not melt.values:
        return f"natural_convection = false  # {melt.note}\n"
    if not melt and not pcm.keys() >= {*MELT_KEYS}:
        return f"# natural_convection = true  # needs {', '.join(MELT_KEYS)}\n"
    typical = f", with a viscosity {melt.note}" if melt else ""
    lines = f"natural_convection = true  # in the melt{typical}\n"
    if is_used("contact_melting", shape):
        lines += "# contact_melting = true   # faster still: the solid is free to sink or float\n"
    return lines


def _store_text(
    paths: tuple[Path, Path],
    shape: str,
    name: str,
    pcm: dict[str, Any],
    empty: int,
    full: int,
    design: Design,
) -> str:
    store_name, profile_name = ("".join(filter(str.isprintable, path.name)) for path in paths)
    kind, charged = ("heat", "molten, at SOC 0") if full > empty else ("cold", "frozen, at SOC 1")
    fluid = str(design["fluid"])
    boils = "water" in fluid and max(empty, full) >= 100
    melts = f"melts around {pcm['T_sat'] - ZERO_CELSIUS:.1f} degC"
    blocks = [
        _block(
            f"Run it: pcm-tes simulate {store_name} --input {profile_name} --plot day.png",
            ("version", 2, ""),
            ("name", Path(store_name).stem, "FMUs are named after it"),
        ),
        _block(
            "`pcm-tes materials` lists the names. A value of your own, such as k_solid, overrides.",
            ("material", name, f"{melts}; {pcm['latent_heat'] / 1e3:.0f} kJ/kg"),
            ("fluid", fluid, "under pressure, so that it does not boil" if boils else ""),
        ),
        _block(
            SHAPES[shape].summary,
            ("shape", shape, ""),
            *((key, design[key], comment) for key, _, comment in _GEOMETRY[shape] if key in design),
            ("htc_from_flow", True, "or false, with your own htc_fluid"),
        )
        + _buoyancy(shape, name, pcm),
        _block(
            f"A {kind} store: it is charged when {charged}.",
            ("T_empty", f"{empty} degC", "all of it at this temperature is charge 0"),
            ("T_full", f"{full} degC", "and at this one, charge 1"),
            ("T_start", f"{empty} degC", "it starts empty"),
        ),
        _block(
            "The inputs, where a profile or a host does not give them",
            ("T_in", f"{full} degC", ""),
            ("m_flow", design["m_flow"], "or a mass flow, such as 0.25 kg/s"),
            ("T_air", f"{_ROOM} degC", ""),
        ),
    ]
    return "\n".join([*blocks, _MODEL])


def _profile_text(empty: int, full: int, pumped: str) -> str:
    """Charge, rest, discharge. `pumped` is in l/min."""
    rows = ((0, full, pumped), (11, full, 0), (13, empty, pumped), (24, empty, pumped))
    lines = (f"{hour},{inlet},{flow},{_ROOM}\n" for hour, inlet, flow in rows)
    return "".join(["time [h],T_in [degC],m_flow [l/min],T_air [degC]\n", *lines])
