"""Requirements such as "T_out >= 45 degC from 6 h". They are parsed, never evaluated as code."""

import operator
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import PcmError, prefixed
from ...files.store.units import to_si
from ...physics.quantity import COLDEST, Quantity
from ...system.variables import NEEDS
from ...wording import nearest, quoted
from ..tallies import output_behind

_OPERATORS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}
_COMPARISON = re.compile(r"(\w+) ?(>=|<=|>|<) ?([^<>=]+)")
_QUALIFIER = re.compile(r" (at(?: the)? end$|(?:from|after|until|before|while)(?= ))")
_STARTS = {
    "from": "time >=",
    "after": "time >=",
    "until": "time <=",
    "before": "time <=",
    "while": "",
}
# By a name's first word: bare numbers below this were more likely meant in hours, kWh or kW.
_SUSPICIOUS_BELOW = {
    "time": (50, "s"),
    "heat": (1000, "J"),
    "electricity": (1000, "J"),
    "E": (1000, "J"),
    "peak": (20, "W"),
    "Q": (20, "W"),
}
_FORM = 'must have the form NAME >= VALUE, with >=, <=, > or <, as in "T_out >= 45 degC"'
_ROUNDING = 1e-9  # relative; a value that is held at its limit meets it
_ELECTRIC = "a loop and a column COP in the profile, or a heater without a loop"
_FIGURES_NEED = {
    **dict.fromkeys(("electricity", "peak_electric_power"), _ELECTRIC),
    "cost": "a loop or a heater, and a column price in the profile",
}


def shown(quantity: Quantity, value: float) -> str:
    if quantity.is_temperature:
        return f"{value - 273.15:.2f} degC"
    if quantity.name in ("unmet_heat", "electricity"):
        return f"{value / 3.6e6:.4g} kWh"
    return f"{value:.6g} {quantity.unit_suffix}".rstrip()


class Limit(NamedTuple):
    quantity: Quantity
    sign: str
    value: float  # in SI units

    @property
    def name(self) -> str:
        return self.quantity.name

    @property
    def closed(self) -> "Limit":
        """The same limit with >= or <= in place of > or <."""
        return self._replace(sign=self.sign[0] + "=")

    def holds(self, values: Any) -> NDArray[np.bool_]:
        is_at_limit = np.isclose(values, self.value, rtol=_ROUNDING, atol=0) & ("=" in self.sign)
        return np.asarray(_OPERATORS[self.sign](values, self.value) | is_at_limit)


@dataclass(frozen=True)
class _Comparison:
    name: str
    sign: str
    limit: str  # as written; its unit is known once the name's is

    @classmethod
    def parsed(cls, text: str) -> "_Comparison":
        if not (match := _COMPARISON.fullmatch(text.strip())):
            raise PcmError(f"{_FORM}.")
        return cls(*match.groups())

    def among(self, known: Mapping[str, Quantity]) -> Limit:
        if self.name not in known:
            if need := _FIGURES_NEED.get(self.name) or NEEDS.get(output_behind(self.name)):
                raise PcmError(f"{self.name} needs {need}.")
            closest = nearest(self.name, known)
            raise PcmError(f"the result has no {self.name}; the nearest is {closest!r}.")
        quantity = known[self.name]
        value = to_si(replace(quantity, kind=float), self.limit)
        if quantity.is_temperature and value < COLDEST:
            raise PcmError(f'a bare {self.limit} is in K; write "{self.limit} degC" if so meant.')
        return Limit(quantity, self.sign, value)


@dataclass(frozen=True)
class Requirement:
    text: str
    demand: _Comparison
    conditions: tuple[_Comparison, ...]
    qualifiers: tuple[str, ...]  # such as "from" and "at end"

    @property
    def is_for_end(self) -> bool:
        return len(self.conditions) < len(self.qualifiers)

    @property
    def is_on_unmet_load(self) -> bool:
        return self.demand.name in ("unmet_heat", "unmet_time", "E_unmet")

    @classmethod
    def parsed(cls, text: str) -> "Requirement":
        text = " ".join(str(text).replace("≥", ">=").replace("≤", "<=").split())
        demand, *rest = _QUALIFIER.split(text)
        pairs = list(zip(rest[::2], rest[1::2], strict=True))
        with prefixed(f"The requirement {quoted(text)}:"):
            conditions = [_STARTS[word] + tail for word, tail in pairs if word in _STARTS]
            first, *others = map(_Comparison.parsed, (demand, *conditions))
        return cls(text, first, tuple(others), tuple(rest[::2]))

    def unit_warnings(self) -> Iterator[str]:
        for each in (self.demand, *self.conditions):
            word = each.name.removeprefix("unmet_").partition("_")[0]
            least, unit = _SUSPICIOUS_BELOW.get(word, (0, ""))
            with suppress(ValueError):  # the value has a unit
                if 0 < abs(float(each.limit)) < least:
                    yield f"In {quoted(self.text)}, a bare {each.limit} is read as {unit}."

    def limits(
        self, columns: Mapping[str, Quantity], figures: Mapping[str, Quantity]
    ) -> list[Limit]:
        """The demand and then the conditions, for a run with these columns and summary figures."""
        with prefixed(f"The requirement {quoted(self.text)}:"):
            demand = self.demand.among({**columns, **figures})
            for word in self.qualifiers if demand.name in figures else ():
                raise PcmError(f"{demand.name} is of the whole run, so it takes no {word!r}.")
            return [demand, *(condition.among(columns) for condition in self.conditions)]


def __getattr__(name: str) -> type:
    """Released pickles look for `Check` here, but its module imports this one."""
    if name != "Check":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .check import Check

    return Check
