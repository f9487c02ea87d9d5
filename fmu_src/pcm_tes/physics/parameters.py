"""The parameters of the PCM, the fluid, the walls and the shapes, with their units and limits."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

from .ops import Real
from .quantity import SWITCH, TEMPERATURE, Quantity, setting

_LENGTH = ("m", 1e-6, 10.0)
_HEAT_CAPACITY = ("J/(kg.K)", 1.0, 1e5)
_DENSITY = ("kg/m3", 1e-2, 1e5)
_CONDUCTIVITY = ("W/(m.K)", 1e-3, 1e6)
_VISCOSITY = ("Pa.s", 1e-6, 1e3)
FLUID_KEYS = ("cp_fluid", "rho_fluid", "htc_fluid", "mu_fluid", "k_fluid")
_Default = TypeVar("_Default", bound=float | None)


def _row(
    reference: int,
    default: _Default,
    span: tuple[str, float, float],
    text: str,
    tunable: bool = False,
    difference: bool = False,
) -> _Default:
    row = setting("", reference, default, span, text, tunable=tunable, difference=difference)
    return field(default=default, metadata={"quantity": row})


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Device:
    """The defaults are Table II of Sakakini and Koeln (2023)."""

    r_bore: float = _row(100, 0.006, _LENGTH, "Radius of the tube's bore")
    dr_inner: float = _row(101, 0.0008, _LENGTH, "Thickness of the wetted wall")
    dr_pcm: float = _row(
        102, 0.0191, _LENGTH, "Thickness of the PCM when liquid; half of a plate's"
    )
    dr_outer: float = _row(103, 0.0064, _LENGTH, "Thickness of the outer wall")
    length: float = _row(104, 1.0, ("m", 1e-3, 1e6), "Length of one tube or channel")
    cp_fluid: float = _row(105, 3400.0, _HEAT_CAPACITY, "Specific heat of the fluid")
    rho_fluid: float = _row(106, 1090.0, _DENSITY, "Density of the fluid")
    htc_fluid: float = _row(
        107,
        1e4,
        ("W/(m2.K)", 1e-2, 1e9),
        "Film coefficient of the fluid, unless htc_from_flow",
        tunable=True,
    )
    cp_inner: float = _row(108, 390.0, _HEAT_CAPACITY, "Specific heat of the wetted wall")
    rho_inner: float = _row(109, 8960.0, _DENSITY, "Density of the wetted wall")
    k_inner: float = _row(110, 401.0, _CONDUCTIVITY, "Conductivity of the wetted wall")
    T_sat: float = _row(111, 273.15, TEMPERATURE, "Melting point of the PCM")
    latent_heat: float = _row(112, 334e3, ("J/kg", 1e3, 1e7), "Latent heat of the PCM")
    cp_solid: float = _row(113, 2110.0, _HEAT_CAPACITY, "Specific heat of the solid PCM")
    rho_solid: float = _row(114, 916.0, _DENSITY, "Density of the solid PCM")
    k_solid: float = _row(115, 2.3, _CONDUCTIVITY, "Conductivity of the solid PCM")
    cp_liquid: float = _row(116, 4180.0, _HEAT_CAPACITY, "Specific heat of the liquid PCM")
    rho_liquid: float = _row(117, 1000.0, _DENSITY, "Density of the liquid PCM")
    k_liquid: float = _row(118, 0.58, _CONDUCTIVITY, "Conductivity of the liquid PCM")
    cp_outer: float = _row(119, 880.0, _HEAT_CAPACITY, "Specific heat of the outer wall")
    rho_outer: float = _row(120, 1350.0, _DENSITY, "Density of the outer wall")
    k_outer: float = _row(121, 0.2, _CONDUCTIVITY, "Conductivity of the outer wall")
    htc_air: float = _row(
        122, 5.0, ("W/(m2.K)", 0.0, 1e9), "Film coefficient of the air", tunable=True
    )
    R_insulation: float = _row(
        123,
        1e14,
        ("K/W", 0.0, 1e30),
        "Resistance of the insulation around one whole tube",
        tunable=True,
    )
    T_start: float = _row(
        124, 291.15, TEMPERATURE, "Temperature at the start, if SOC_start is 0 or 1"
    )
    SOC_start: float = _row(
        125, 0.0, ("1", 0.0, 1.0), "Solid fraction at the start: 0 is molten, 1 is frozen"
    )
    n_tubes: int = _row(126, 1, ("", 1, 10**6), "Number of tubes in parallel, sharing m_flow")

    htc_from_flow: bool = _row(
        127, False, SWITCH, "Take the film coefficient from the flow, not from htc_fluid"
    )
    mu_fluid: float = _row(128, 0.0079, _VISCOSITY, "Viscosity of the fluid")
    k_fluid: float = _row(129, 0.377, _CONDUCTIVITY, "Conductivity of the fluid")
    natural_convection: bool = _row(
        130, False, SWITCH, "Raise the melt's conductivity by natural convection"
    )
    mu_liquid: float = _row(131, 0.00152, _VISCOSITY, "Viscosity of the liquid PCM")
    beta_liquid: float = _row(
        132, -6.0e-5, ("1/K", -0.1, 0.1), "Expansion coefficient of the liquid PCM at T_sat"
    )
    beta_slope: float = _row(
        133,
        1.5e-5,
        ("1/K2", -1e-2, 1e-2),
        "Rise of beta_liquid per kelvin: water is densest at 4 degC; use 0 for other PCMs",
    )
    melting_range: float = _row(
        134,
        0.0,
        ("K", 0.0, 100.0),
        "Width of the melting range, centred on T_sat; the fixed grid only",
        difference=True,
    )
    max_substeps: int = _row(
        135,
        10**6,
        ("", 1, 10**9),
        "Most substeps in one step; lower it to bound the work",
        tunable=True,
    )

    T_empty: float | None = _row(
        136, None, TEMPERATURE, "Temperature at charge 0; unset (0), 10 K from the melting point"
    )
    T_full: float | None = _row(
        137, None, TEMPERATURE, "Temperature at charge 1; unset (0), 10 K on the other side"
    )
    UA_air: float = _row(
        141, 0.0, ("W/K", 0.0, 1e9), "Conductance from the fluid to the air, in all", tunable=True
    )
    fin_pitch: float = _row(142, 0.003, _LENGTH, "Distance from one fin's middle to the next's")
    fin_thickness: float = _row(143, 0.0003, _LENGTH, "Thickness of a fin")
    k_fin: float = _row(144, 237.0, _CONDUCTIVITY, "Conductivity of the fins")
    rho_fin: float = _row(145, 2700.0, _DENSITY, "Density of the fins")
    cp_fin: float = _row(146, 900.0, _HEAT_CAPACITY, "Specific heat of the fins")
    n_channels: int = _row(147, 10, ("", 1, 10**6), "Number of channels between the plates")
    width: float = _row(148, 0.5, ("m", 1e-3, 1e3), "Width of a channel, across the flow")
    channel_gap: float = _row(149, 0.004, _LENGTH, "Gap between two plates")
    r_capsule: float = _row(150, 0.025, _LENGTH, "Outer radius of a capsule")
    n_capsules: int = _row(151, 1000, ("", 1, 2 * 10**9), "Number of capsules")
    void_fraction: float = _row(152, 0.4, ("1", 0.01, 0.99), "The fluid's share of the bed")
    bed_area: float | None = _row(
        153, None, ("m2", 1e-6, 1e6), "The empty vessel's cross-section; unset (0), as tall as wide"
    )
    capsule_length: float = _row(154, 0.3, ("m", 1e-4, 1e3), "Length of a cylindrical capsule")
    T_nucleation: float | None = _row(
        155, None, TEMPERATURE, "A fully molten PCM stays liquid down to this; 0 for never"
    )
    dp_nominal: float | None = _row(
        156, None, ("Pa", 1e-6, 1e9), "Pressure drop at m_flow_nominal; unset (0), it is computed"
    )
    m_flow_nominal: float | None = _row(
        157,
        None,
        ("kg/s", 0.0, 1e6),
        "Flow behind dp_nominal and V_loop; unset, the store's m_flow",
    )
    contact_melting: bool = _row(
        168, False, SWITCH, "A capsule's solid sinks or floats onto the wall as it melts"
    )
    height: float | None = _row(
        169, None, ("m", 1e-3, 1e3), "Height of upright plates, for convection; unset (0), flat"
    )
    coil_diameter: float | None = _row(
        170, None, ("m", 1e-3, 1e3), "Diameter to which the tubes are wound; unset (0), straight"
    )


def declaration(name: str) -> Quantity:
    """Of one of the device's parameters."""
    row: Quantity = Device.__dataclass_fields__[name].metadata["quantity"]
    return replace(row, name=name)


class Parameters(Device):
    """What the equations read: every parameter as a number or a symbol, and 0 if it is unset.

    A component reads its own by their declarations, as in `store[V_INLET]`.
    """

    T_empty: Real
    T_full: Real
    bed_area: Real
    T_nucleation: Real
    dp_nominal: Real
    m_flow_nominal: Real
    height: Real
    coil_diameter: Real
    n_melting: Real  # points of the curve
    n_freezing: Real

    def __init__(self, values: Mapping[str, Real]) -> None:
        vars(self).update(values)

    def __getitem__(self, name: Quantity | str) -> Real:
        value: Real = vars(self)[name if isinstance(name, str) else name.name]
        return value
