"""Turn a number with a unit, as a data sheet writes it, into a parameter's SI value.

Pint converts all but the common units, but it is only ever given single names. Its own
parser evaluates arithmetic, drops the comma from "1,5" and reads "W/mK" as per millikelvin.
"""

import re
import unicodedata
from collections import Counter
from functools import cache
from typing import Any, TypeAlias

from ...errors import PcmError, prefixed
from ...physics.quantity import Quantity
from ...wording import quoted
from ..materials.curves import ZERO_CELSIUS
from .common_units import common_product

_Factors: TypeAlias = list[tuple[str, int]]  # names and their powers

_LONGEST_VALUE = 100
_DASHES = str.maketrans(dict.fromkeys("−–‐‑", "-"))
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_DEGREES = re.compile(r"(?i)(?:[°º˚]|(?<!_)deg(?:rees?)?)[ _]?(celsius|fahrenheit|[CFKR])(?![a-z])")
_FACTOR = re.compile(r"([A-Za-zμ_]+|%)(?:(?:\^|\*\*)?(-?[1-4]))?(?:[ .·⋅∙•*×-]+|(?![0-9]))")
_TEMPERATURES = ("K", "degC", "degF", "degR")
_DIFFERENCES = {"degC": "delta_degC", "degF": "delta_degF"}

# Spellings that Pint does not know or takes for something else (C is its coulomb).
_SPELLINGS = {
    **dict.fromkeys(("k", "degK", "kelvin", "Kelvin"), "K"),
    **dict.fromkeys(("C", "celsius", "Celsius"), "degC"),
    **dict.fromkeys(("F", "fahrenheit", "Fahrenheit"), "degF"),
    **dict.fromkeys(("mK", "mk", "mC"), "m K"),
    **dict.fromkeys(("kgK", "KgK", "kgk", "kgC"), "kg K"),
    **dict.fromkeys(("KJ", "kj"), "kJ"),
    "Kg": "kg",
    "w": "W",
    "lbm": "lb",
    "gK": "g K",
    "Pas": "Pa s",
    "mPas": "mPa s",
    "Wm": "W m",
    "Jg": "J g",
    "Jkg": "J kg",
    "kJkg": "kJ kg",
    "kgm": "kg m",
    "gcm": "g cm",
}


def to_si(quantity: Quantity, text: str) -> float:
    """The SI value of `text`, a number and perhaps a unit. No unit means SI."""
    with prefixed(f"{quantity.name} = {quoted(text)}"):
        number, unit = _split(text)
        return _convert(number, unit, quantity) if unit else number


def _split(text: str) -> tuple[float, str]:
    text = " ".join(text.translate(_DASHES).split())
    number = _NUMBER.match(text)
    if not number or len(text) > _LONGEST_VALUE:
        raise PcmError('must be a number, with or without a unit, such as "19.1 mm".')
    unit = text[number.end() :].strip()
    if re.match(",[0-9]", unit):
        raise PcmError("has a comma; write a decimal point, and no thousands separator.")
    return float(number[0]), unit


def _convert(number: float, unit: str, quantity: Quantity) -> float:
    if quantity.kind is int:
        raise PcmError("takes no unit.")
    factors = _factors(unit)
    wanted = _factors(quantity.unit) if quantity.unit_suffix else []
    if quantity.is_temperature and factors not in [[(name, 1)] for name in _TEMPERATURES]:
        raise PcmError("must be in K, degC, degF or degR.")
    is_common = common_product([*factors, *wanted]) is not None
    value = (_by_table if is_common else _by_pint)(number, factors, wanted, quantity.is_temperature)
    if value is None:
        raise PcmError(f"has a unit that does not convert to {quantity.unit_suffix or '%'}.")
    return value


def _by_table(number: float, given: _Factors, wanted: _Factors, is_absolute: bool) -> float | None:
    powers = Counter[str]()
    for name, power in (*given, *((name, -power) for name, power in wanted)):
        powers[name] += power
    ratio = common_product(powers.items())
    if ratio is None or any(ratio.dimension):
        return None
    if not any(powers.values()):
        return number
    return _rounded(number + ZERO_CELSIUS if is_absolute else number * ratio.size)


def _by_pint(number: float, given: _Factors, wanted: _Factors, is_absolute: bool) -> float | None:
    registry = unit_registry()
    unit, target = registry.Unit(given[0][0]) if is_absolute else _product(given), _product(wanted)
    if unit.dimensionality != target.dimensionality:
        return None
    return number if unit == target else _rounded(registry.Quantity(number, unit).m_as(target))


def _rounded(value: float) -> float:
    """So that "19.1 mm" is 0.0191, and "32 degF" is not slightly above the melting point."""
    return float(f"{value:.14g}")


def _factors(unit: str) -> _Factors:
    """All that follows a slash divides: "W/m K" is W/(m K)."""
    unit = unit.replace("℃", "°C").replace("℉", "°F")
    unit = _DEGREES.sub(lambda degrees: f" deg{degrees[1][0].upper()}", unit)
    unit = unicodedata.normalize("NFKC", unit).translate(_DASHES)  # superscripts become digits
    above, *below = (part.strip() for part in unit.split("/"))
    factors = [] if above in ("", "1") and below else _group(above)
    return factors + [(name, -power) for part in below for name, power in _group(part)]


def _group(text: str) -> _Factors:
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1].strip()
    factors: _Factors = []
    while text or not factors:
        factor = _FACTOR.match(text)
        if not factor:
            raise PcmError('must be one number and a unit, such as "0.2 W/(m K)".')
        *first, last = _SPELLINGS.get(factor[1], factor[1]).split()
        factors += [*((name, 1) for name in first), (last, int(factor[2] or 1))]
        text = text[factor.end() :]
    return factors


def _product(factors: _Factors) -> Any:
    """A Pint unit in which every degree is a difference."""
    from pint import PintError

    registry = unit_registry()
    product = registry.dimensionless
    for name, power in factors:
        try:
            unit = registry.Unit(registry.get_name(_DIFFERENCES.get(name, name)))
            registry.Quantity(1.0, unit) * 2  # fails for a unit with an offset or in decibels
        except PintError:
            raise PcmError(f"has the unknown unit {quoted(name)}.") from None
        product *= unit**power
    return product


@cache
def unit_registry() -> Any:
    import pint  # slow to load, and a file in common units does not need it

    return pint.UnitRegistry()
