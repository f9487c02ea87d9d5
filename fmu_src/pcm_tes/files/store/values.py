"""One value of a store file or of --set, as a `Store` takes it."""

import math
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import Any

import tomli_w

from ...definition.sensors import Sensor, Sensors, as_sensors, settings_by_name
from ...definition.store import CURVE_KEYS, Points
from ...errors import PcmError
from ...physics.quantity import Quantity
from ...system.variables import QUANTITIES
from ...wording import nearest, quoted
from ..materials.curves import ZERO_CELSIUS
from .units import to_si

_SWITCH_WORDS = {
    **dict.fromkeys(("true", "yes", "on", "1"), True),
    **dict.fromkeys(("false", "no", "off", "0"), False),
}
_FLOWS = ("m_flow", "m_flow_2", "m_flow_nominal")
_VOLUME_FLOW = Quantity("m_flow", 0, "m3/s", "")
_FLOW_SPELLINGS = {"gpm": "gal/min", "lpm": "l/min", "lph": "l/h", "cfm": "ft3/min"}
# Keys, a range and a unit: a bare number in that range is valid, but likely meant in that unit.
_LIKELY_UNITS = (
    (("r_bore", "dr_inner", "dr_pcm", "dr_outer"), 0.5, math.inf, "mm"),
    (("r_capsule", "channel_gap", "channel_gap_2", "fin_pitch"), 0.5, math.inf, "mm"),
    (("fin_thickness",), 0.05, math.inf, "mm"),
    (("capsule_length", "width", "height", "coil_diameter"), 20, math.inf, "mm"),
    (("cp_fluid", "cp_inner", "cp_solid", "cp_liquid", "cp_outer", "cp_fin"), 0, 10, "kJ/(kg K)"),
    (("cp_fluid_2",), 0, 10, "kJ/(kg K)"),
    (("rho_inner", "rho_solid", "rho_liquid", "rho_fin"), 0, 25, "kg/l"),
    (("mu_fluid", "mu_fluid_2", "mu_liquid"), 0.5, math.inf, "mPa s"),
    (("V_inlet", "V_outlet", "V_loop"), 5, math.inf, "l"),
)


def parse_value(
    name: str, text: str, rho_fluid: float | None = None, sensors: Sensors = ()
) -> float | int | bool:
    """One parameter's SI value, from text with or without a unit, such as "-18 degC".

    With `rho_fluid`, `m_flow` may be a volume flow.
    """
    known = QUANTITIES | settings_by_name(sensors)
    if name not in known:
        closest = nearest(name, known)
        raise PcmError(f"{quoted(name)} is not a known parameter; the nearest is {closest!r}.")
    if name == "m_flow" and rho_fluid is not None:
        return _mass_flow(text, rho_fluid)
    return _checked(known[name], text)


def parsed(
    table: Mapping[str, Any], rho_fluid: float, rho_fluid_2: float | None = None
) -> dict[str, Any]:
    """The table's parameters and curves. Its own densities, if any, convert a volume flow."""
    values: dict[str, Any] = {key: _curve(key, table[key]) for key in CURVE_KEYS if key in table}
    for key in table:
        if key in QUANTITIES and (key not in _FLOWS or table[key] is None):
            is_unset = table[key] is None and QUANTITIES[key].optional
            values[key] = None if is_unset else _checked(QUANTITIES[key], table[key])
    if "sensors" in table:
        values["sensors"] = parsed_sensors(table["sensors"])
    first = values.get("rho_fluid", rho_fluid)
    second = values.get("rho_fluid_2", rho_fluid_2) or first
    for key in (key for key in _FLOWS if key in table and key not in values):
        values[key] = _mass_flow(table[key], second if key == "m_flow_2" else first, key)
    return values


def parsed_sensors(given: Any) -> Sensors:
    return as_sensors(_from_command_line(given), _checked)


def toml_lines(key: str, value: Any) -> str:
    """A key's lines in a store file: in SI, to the last digit, with the unit as a comment."""
    if key in CURVE_KEYS:
        points = (f"  [{t!r}, {f!r}],  # {t - ZERO_CELSIUS:.6g} degC\n" for t, f in value)
        return f"{key} = [  # K, liquid fraction\n{''.join(points)}]\n"
    unit = QUANTITIES[key].unit_suffix
    if QUANTITIES[key].is_temperature:
        unit += f" ({value - ZERO_CELSIUS:.6g} degC)"
    line = tomli_w.dumps({key: value}).rstrip()
    return f"{line}  # {unit}\n" if unit else f"{line}\n"


def sensor_lines(sensors: Sensors) -> str:
    """The table [sensors] of a store file."""

    def line(sensor: Sensor) -> str:
        keys = ["along", "depth", *(key for key in ("lag", "offset") if getattr(sensor, key))]
        return f"{sensor.name} = {{ {', '.join(f'{k} = {getattr(sensor, k)!r}' for k in keys)} }}\n"

    return f"[sensors]  # lag in s, offset in K\n{''.join(map(line, sensors))}" if sensors else ""


def unit_warnings(table: Mapping[str, Any]) -> Iterator[str]:
    """A message for each bare number whose unit seems forgotten."""
    for keys, low, high, unit in _LIKELY_UNITS:
        for key in keys:
            value = table.get(key)
            if isinstance(value, int | float) and low <= value < high:
                yield (
                    f"{key} = {value:.10g} has no unit, so it is read as {QUANTITIES[key].unit}."
                    f' If you mean "{value:.10g} {unit}", write that.'
                )


def text_of(key: str, value: object) -> str:
    """`value`, which must be text."""
    if not isinstance(value, str):
        raise PcmError(f"{key} must be text in quotes.")
    return value


def volume_flow(given: object) -> float | None:
    """The flow in m3/s if this value of m_flow is a volume flow, and otherwise None."""
    if not (isinstance(given, str) and re.search(r"[^\d\s.e+-]", given)):
        return None
    spelled = re.sub(
        rf"(?i){'|'.join(_FLOW_SPELLINGS)}", lambda unit: _FLOW_SPELLINGS[unit[0].lower()], given
    )
    try:
        return to_si(_VOLUME_FLOW, spelled)
    except PcmError:  # the caller then tries a mass flow, and reports that error
        return None


def _mass_flow(given: object, rho_fluid: float, key: str = "m_flow") -> float:
    volume = volume_flow(given)
    mass = given if volume is None else float(f"{volume * rho_fluid:.13g}")
    return _checked(QUANTITIES[key], mass)


def _from_command_line(given: Any) -> Any:
    """There a list or a table is text, in TOML."""
    if isinstance(given, str):
        with suppress(tomllib.TOMLDecodeError, RecursionError):
            return tomllib.loads(f"value = {given}")["value"]
    return given


def _curve(key: str, given: Any) -> Points | None:
    """An empty list means no curve."""
    if given is None:
        return None
    given = _from_command_line(given)
    if not isinstance(given, list | tuple) or not all(
        isinstance(point, list | tuple) and len(point) == 2 for point in given
    ):
        raise PcmError(
            f"{key} must be pairs of temperature and liquid fraction, as in"
            ' [["26 degC", 0], ["29 degC", 1]]; or [] for none.'
        )
    temperature = replace(QUANTITIES["T_sat"], name=f"{key}: temperature")
    fraction = replace(QUANTITIES["SOC_start"], name=f"{key}: liquid fraction")
    if given and all(isinstance(t, int | float) and 0 <= t <= 1 for t, _ in given):
        raise PcmError(f"{key} must give the temperature first in each pair, then the fraction.")
    return tuple((_checked(temperature, t), _checked(fraction, f)) for t, f in given) or None


def _checked(quantity: Quantity, given: object) -> float | int | bool:
    if quantity.kind is bool:
        return _switch(quantity.name, given)
    if isinstance(given, str):
        value = to_si(quantity, given)
    elif isinstance(given, int | float) and not isinstance(given, bool):
        value = float(Decimal(given))  # an integer too large for a float becomes infinite
    else:
        raise PcmError(f'{quantity.name} must be a number, or text such as "19.1 mm".')
    if problem := quantity.range_error(value):
        if quantity.unit == "J/kg" and not quantity.range_error(1000 * value):
            problem += f' If you mean "{value:.10g} kJ/kg", write that.'
        raise PcmError(problem)
    if quantity.kind is float:
        return value
    if value % 1:
        raise PcmError(f"{quantity.name} = {value} must be a whole number.")
    return int(value)


def _switch(name: str, given: object) -> bool:
    if isinstance(given, int) and given in (0, 1):
        return bool(given)
    if isinstance(given, str) and given.strip().lower() in _SWITCH_WORDS:
        return _SWITCH_WORDS[given.strip().lower()]
    raise PcmError(f"{name} must be true or false.")
