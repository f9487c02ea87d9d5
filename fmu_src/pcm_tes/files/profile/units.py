"""The unit of a profile's column to a conversion into SI."""

import re
import unicodedata
from typing import NamedTuple

from ...errors import PcmError
from ...wording import quoted
from ..store.units import unit_registry
from .table import COST_ROLES, SI_UNITS, is_temperature


class ToSI(NamedTuple):
    scale: float
    offset: float = 0.0
    is_volume: bool = False  # a flow that comes out in m3/s


def _spellings(*rows: tuple[str, float]) -> dict[str, float]:
    return {name: value for names, value in rows for name in names.split()}


# Loggers spell these in any letter case and in ways that Pint reads otherwise (C is a coulomb).
# With these tables, most files also avoid the half second that Pint takes to start.
_SECONDS = _spellings(
    ("s sec secs second seconds sek", 1.0),
    ("ms msec", 1e-3),
    ("us μs", 1e-6),
    ("ns", 1e-9),
    ("min mins minute minutes", 60.0),
    ("h hr hrs hour hours std", 3600.0),
    ("d day days", 86400.0),
)
_KILOGRAMS = _spellings(("kg", 1.0), ("g", 1e-3), ("t", 1e3), ("lb lbm lbs", 0.45359237))
_GALLON, _CUBIC_FOOT = 3.785411784e-3, 0.3048**3  # the US gallon
_CUBIC_METRES = _spellings(
    ("m3 cbm", 1.0),
    ("l dm3 ltr lit litre litres liter liters", 1e-3),
    ("ml cm3 cc", 1e-6),
    ("gal usgal gallon gallons", _GALLON),
    ("impgal ukgal", 4.54609e-3),
    ("ft3", _CUBIC_FOOT),
)
_BTU_PER_HOUR = 1055.05585262 / 3600  # W, by the International Table
TON_OF_REFRIGERATION = 12_000 * _BTU_PER_HOUR
_WATTS = _spellings(  # mW and MW differ only by case; Pint reads those
    ("w wth w_th", 1.0),
    ("kw kwth kw_th kw(th) kwt kwr", 1e3),
    ("btu/h btu/hr btuh", _BTU_PER_HOUR),
    ("kbtu/h kbtu/hr kbtuh mbh", 1e3 * _BTU_PER_HOUR),
    ("kj/h kj/hr", 1 / 3.6),
    ("ton tons tr rt usrt tonofrefrigeration tonsofrefrigeration", TON_OF_REFRIGERATION),
)
_SHORT_VOLUME_FLOWS = {"gp": _GALLON, "usgp": _GALLON, "igp": 4.54609e-3, "lp": 1e-3}
_SHORT_VOLUME_FLOWS |= {"cf": _CUBIC_FOOT, "cm": 1.0}
_VOLUME_FLOWS = {
    f"{volume}{per}{time}": ToSI(cubic_metres / _SECONDS[time], is_volume=True)
    for volume, cubic_metres in _CUBIC_METRES.items()
    for per in ("/", "")
    for time in ("s", "sec", "min", "minute", "h", "hr", "hour")
} | {
    start + time: ToSI(cubic_metres / seconds, is_volume=True)
    for start, cubic_metres in _SHORT_VOLUME_FLOWS.items()
    for time, seconds in (("s", 1), ("m", 60), ("h", 3600))
}
_COMMON = {
    "s": {name: ToSI(seconds) for name, seconds in _SECONDS.items()},
    "kg/s": _VOLUME_FLOWS
    | {
        f"{mass}{per}{time}": ToSI(kilograms / seconds)
        for mass, kilograms in _KILOGRAMS.items()
        for per in (("/", "p", "") if mass == "kg" else ("/",))
        for time, seconds in _SECONDS.items()
    },
    "K": {
        **dict.fromkeys(("k", "kelvin"), ToSI(1.0)),
        **dict.fromkeys(("c", "celsius", "centigrade"), ToSI(1.0, 273.15)),
        **dict.fromkeys(("f", "fahrenheit"), ToSI(5 / 9, 459.67 * 5 / 9)),
    },
    "W": {name: ToSI(watts) for name, watts in _WATTS.items()},
    "W/W": dict.fromkeys(("1", "w/w", "kw/kw"), ToSI(1.0)),
    "1": {
        **dict.fromkeys(("1", "0-1", "0..1", "fraction", "kg/kg"), ToSI(1.0)),
        **dict.fromkeys(("%", "percent", "pct"), ToSI(0.01)),
    },
}
_EXAMPLES = {
    "s": "s, min or h",
    "kg/s": "kg/s, kg/h or l/min",
    "K": "K, degC or degF",
    "W": "W, kW, MW, Btu/h or tons of refrigeration",
    "1": "1 or %",
    "W/W": "1 or W/W",
    "1/kWh": "a currency per kWh or MWh, such as EUR/kWh",
}
_PRICE = re.compile(r"([^\s\d/_]{0,6}|1)[ _]?(?:/|per)[ _]?([km])wh(?:_?el?)?", re.IGNORECASE)
# A degree sign from another code page arrives as one or two other signs.
_DEGREES = re.compile(r"^(deg(rees?)?\.?|grad|o|\?|[^\x00-\x7f]{1,4})_?(?=[cfk])|°$")
# Pint evaluates arithmetic, and takes "ton" for the short ton and "delta_degC" for kelvin.
_SAFE_FOR_PINT = re.compile(r"(?!.*(\btons?\b|delta|Δ))([^\W\d]|[ /*·]|(?<!\d)\^?-?[1-3]$){1,40}")


def si_unit(role: str) -> str:
    return "K" if is_temperature(role) else SI_UNITS.get(role, "s")


def bare_unit(text: str) -> str:
    """A unit without its brackets; a dash means that there is none."""
    text = text.strip().lstrip("#!").strip("[](){} ")
    return "" if text in ("-", "–", "−") else text


def common_unit(role: str, unit: str) -> ToSI | None:
    """The conversion, if `unit` is one of the usual spellings for this role."""
    if role == "price":
        found = _PRICE.fullmatch(unit.strip())
        return ToSI(1e-3 if found[2] in "Mm" else 1.0) if found else None
    return _COMMON[si_unit(role)].get(_plain(unit))


def currency_of(unit: str) -> str:
    """`ct` of `ct/kWh`. No currency is converted, not even from cents."""
    found = _PRICE.fullmatch(unit.strip())
    return found[1].strip("1") if found else ""


def same_unit(role: str, one: str, other: str) -> bool:
    return (common_unit(role, one) or _plain(one)) == (common_unit(role, other) or _plain(other))


def is_common(unit: str) -> bool:
    """Whether `unit` is a usual spelling for any role. A W may as well mean west or wall."""
    return any(_plain(unit) in spellings for si, spellings in _COMMON.items() if si != "W")


def to_si(role: str, unit: str) -> ToSI:
    if not unit:
        return ToSI(1.0)
    if conversion := common_unit(role, unit):
        return conversion
    target = si_unit(role)
    if target == "kg/s" and (conversion := _by_pint(unit, "m**3/s")):
        return conversion._replace(is_volume=True)
    if role not in COST_ROLES and (conversion := _by_pint(unit, target)):
        return conversion
    raise PcmError(f"{quoted(unit)} is not a unit of {role}. Use {_EXAMPLES[target]}.")


def _plain(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).lower().replace("−", "-")
    text = re.sub(r"[ .*·]+([a-z]+)\^?-1$", r"/\1", text)
    text = re.sub(r"[ _]per[ _]|(?<=[gbl3])_", "/", text.replace("^3", "3"))
    return _DEGREES.sub("", "".join(text.split()))


def _by_pint(unit: str, target: str) -> ToSI | None:
    if not _SAFE_FOR_PINT.fullmatch(unit):
        return None
    quantity = unit_registry().Quantity
    try:
        zero, one = (float(quantity(value, unit).to(target).magnitude) for value in (0.0, 1.0))
    except Exception:  # Pint's parser raises many kinds besides its own
        return None
    return ToSI(one - zero, zero)
