"""One row of the table of variables."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from .ops import Condition, Real

COLDEST, HOTTEST = 150.0, 1500.0  # K; also what tells kelvin from degrees Celsius
# Each a unit, and the lowest and the highest value.
TEMPERATURE, POWER, SWITCH = ("K", COLDEST, HOTTEST), ("W", -1e10, 1e10), ("", 0, 1)

# printf templates, so that the generated C says the same as Python.
OUT_OF_RANGE = "%s = %.10g is outside its range, %.10g to %.10g%s%s."
CELSIUS_HINT = " Is that in °C? Give it in K: %.10g."
DIFFERENCE_HINT = (
    " It is a difference, but looks like %.10g degC with the offset of 273.15 K added, as FMPy"
    " does for a value given in degC. Give it in K."
)
CELSIUS_BAND = (-120.0, COLDEST)  # values that are plausible in degrees Celsius


@dataclass(frozen=True)
class Quantity:
    """A named value with its unit, limits and FMI value reference."""

    name: str
    reference: int
    unit: str
    description: str
    low: float = -math.inf
    high: float = math.inf
    nominal: float | None = None
    kind: type = float
    difference: bool = False  # a temperature difference takes no offset
    optional: bool = False  # may be unset: None in Python, and 0 in an FMU
    tunable: bool = False  # changes no stored energy, so it may change during a run
    default: float | None = None  # of an input or a parameter
    carried_by: str = ""  # of an inlet temperature: the flow without which it means nothing

    def __hash__(self) -> int:
        return hash(self.name)

    @property
    def is_temperature(self) -> bool:
        return self.unit == "K" and not self.difference

    @property
    def unit_suffix(self) -> str:
        return "" if self.unit in ("", "1") else self.unit

    def range_error(self, value: float) -> str | None:
        """Why `value` is refused, or None if it is good."""
        if self.low <= value <= self.high:
            return None
        space = " " if self.unit_suffix else ""
        text = OUT_OF_RANGE % (self.name, value, self.low, self.high, space, self.unit_suffix)
        if self.is_temperature and CELSIUS_BAND[0] <= value < CELSIUS_BAND[1]:
            text += CELSIUS_HINT % (value + 273.15)
        if self.difference and self.low <= value - 273.15 <= self.high:
            text += DIFFERENCE_HINT % (value - 273.15)
        return text

    def range_error_in_fmu(self, value: float) -> str | None:
        return None if self.optional and value == 0 else self.range_error(value)


Values: TypeAlias = Mapping[Quantity, Real]


def setting(
    name: str,
    reference: int,
    default: float | None,
    span: tuple[str, float, float],
    description: str,
    *,
    difference: bool = False,
    tunable: bool = False,
    carried_by: str = "",
) -> Quantity:
    """An input or a parameter. It has the type of its default; with None, it may be unset."""
    unit, low, high = span
    nominal = abs(default) if type(default) is float and default else None
    kind, optional = (float, True) if default is None else (type(default), False)
    details = (nominal, kind, difference, optional, tunable, default, carried_by)
    return Quantity(name, reference, unit, description, low, high, *details)


def local(name: str, unit: str, description: str, nominal: float | None = None) -> Quantity:
    """A state or another inner variable. The FMI layer numbers them; an Integer has no unit."""
    return Quantity(name, -1, unit, description, nominal=nominal, kind=float if unit else int)


class Rule(NamedTuple):
    """An error or a warning about the parameters: a printf template, and up to two values."""

    applies: Condition
    template: str
    values: tuple[Real, ...] = ()

    @property
    def text(self) -> str:
        return self.template % self.values
