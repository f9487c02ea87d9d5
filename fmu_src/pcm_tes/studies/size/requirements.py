"""Requirements such as "T_out >= 45 degC from 6 h". They are parsed, never evaluated as code."""

import operator
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import PcmError
from ...files.plots import time_unit
from ...files.store.units import to_si
from ...fmi.blueprint import Blueprint
from ...fmi.variables import variables
from ...physics.quantity import COLDEST, Quantity
from ...physics.store import Store
from ...wording import nearest, quoted
from ..result import Result, Summary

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
_DOUBTFUL_BELOW = {
    "time": (50, "s"),
    "heat": (1000, "J"),
    "E": (1000, "J"),
    "peak": (20, "W"),
    "Q": (20, "W"),
}
_FORM = 'must have the form NAME >= VALUE, with >=, <=, > or <, as in "T_out >= 45 degC"'
_ROUNDING = 1e-9  # relative; a value that is held at its limit meets it
_TIME = Quantity("time", 0, "s", "")
_SUMMARY_UNITS = {"heat": "J", "peak": "W", "time": "s"}  # by a field's first word
_OF_THE_STREAM = ("T_out", "T_supply")  # they mean nothing while no fluid leaves
_WITHOUT_JUMPS = ("time", "SOC", "charge", "T_out", "E_fluid", "E_air", "E_stored")


class Check(NamedTuple):
    """How one run fared against one requirement."""

    requirement: str
    is_met: bool
    worst: float | None  # in SI units; None if it was never reached, or never applied
    time: float | None  # s after the start
    finding: str  # the same in words

    def __str__(self) -> str:
        return f"{self.requirement}: {'met' if self.is_met else 'missed'}; {self.finding}"


def shown(quantity: Quantity, value: float) -> str:
    if quantity.is_temperature:
        return f"{value - 273.15:.2f} degC"
    return f"{value:.6g} {quantity.unit_suffix}".rstrip()


def quantities_of(result: Result, store: Store) -> dict[str, Quantity]:
    """All that a requirement may name."""
    rows = (row.quantity for row in variables(Blueprint(result.structure, store), native=False))
    summed = (Quantity(f, 0, _SUMMARY_UNITS[f.partition("_")[0]], "") for f in Summary._fields)
    return {q.name: q for q in (_TIME, *(q for q in rows if q.name in result), *summed)}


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

    def holds(self, values: Any, known: Mapping[str, Quantity]) -> NDArray[np.bool_]:
        quantity = replace(known[self.name], kind=float)
        limit = to_si(quantity, self.limit)
        if quantity.is_temperature and limit < COLDEST:
            raise PcmError(f'a bare {self.limit} is in K; write "{self.limit} degC" if so meant.')
        is_at_limit = np.isclose(values, limit, rtol=_ROUNDING, atol=0) & ("=" in self.sign)
        return np.asarray(_OPERATORS[self.sign](values, limit) | is_at_limit)


@dataclass(frozen=True)
class Requirement:
    text: str
    demand: _Comparison
    conditions: tuple[_Comparison, ...]
    is_for_end: bool

    @classmethod
    def parsed(cls, text: str) -> "Requirement":
        text = " ".join(str(text).replace("≥", ">=").replace("≤", "<=").split())
        demand, *rest = _QUALIFIER.split(text)
        pairs = list(zip(rest[::2], rest[1::2], strict=True))
        try:
            conditions = [_STARTS[word] + tail for word, tail in pairs if word in _STARTS]
            first, *others = map(_Comparison.parsed, (demand, *conditions))
            if rest and first.name in Summary._fields:
                raise PcmError(f"{first.name} is of the whole run, so it takes no {rest[0]!r}.")
        except PcmError as error:
            raise PcmError(f"The requirement {quoted(text)}: {error}") from None
        return cls(text, first, tuple(others), len(conditions) < len(pairs))

    def doubts(self) -> Iterator[str]:
        for each in (self.demand, *self.conditions):
            least, unit = _DOUBTFUL_BELOW.get(each.name.partition("_")[0], (0, ""))
            with suppress(ValueError):  # a value with a unit leaves no doubt
                if 0 < abs(float(each.limit)) < least:
                    yield f"In {quoted(self.text)}, a bare {each.limit} is read as {unit}."

    def checked(self, result: Result, known: Mapping[str, Quantity]) -> Check:
        try:
            self._check_names(known)
            if self.demand.name in Summary._fields:
                return self._of_summary(result.summary(), known)
            return self._over_time(result, known)
        except PcmError as error:
            raise PcmError(f"The requirement {quoted(self.text)}: {error}") from None

    def _check_names(self, known: Mapping[str, Quantity]) -> None:
        for comparison in (self.demand, *self.conditions):
            is_condition = comparison is not self.demand
            names = [name for name in known if not (is_condition and name in Summary._fields)]
            if comparison.name in ("T_supply", "valve") and comparison.name not in names:
                raise PcmError(f"{comparison.name} needs the valve: give the profile a T_set.")
            if comparison.name not in names:
                closest = nearest(comparison.name, names)
                raise PcmError(f"the result has no {comparison.name}; the nearest is {closest!r}.")

    def _of_summary(self, summary: Summary, known: Mapping[str, Quantity]) -> Check:
        value = getattr(summary, self.demand.name)
        is_met = bool(self.demand.holds(np.inf if value is None else value, known))
        finding = "not reached" if value is None else shown(known[self.demand.name], value)
        return Check(self.text, is_met, value, None, finding)

    def _over_time(self, result: Result, known: Mapping[str, Quantity]) -> Check:
        name, elapsed = self.demand.name, result["time"] - result["time"][0]
        columns = {**result, "time": elapsed if name in _WITHOUT_JUMPS else _off_jumps(elapsed)}
        masks = [(each.name, each.holds(columns[each.name], known)) for each in self.conditions]
        if name in _OF_THE_STREAM:
            masks.append(("m_flow", result["m_flow"] != 0))
        applies, held = np.ones((2, len(elapsed)), dtype=bool)
        for column, mask in masks:
            (applies if column in _WITHOUT_JUMPS else held)[~mask] = False
        if name in _WITHOUT_JUMPS:  # inputs hold up to the next row, which is often the worst
            held[1:] |= held[:-1].copy()
        rows = np.flatnonzero(applies & held)[-1 if self.is_for_end else 0 :]
        values = columns[name][rows].astype(float)
        is_met = self.demand.holds(values, known)
        if not rows.size:
            return Check(self.text, False, None, None, "it applies at no time in this run")
        is_floor = ">" in self.demand.sign
        worst = int(values.argmin() if is_floor else values.argmax())
        value, time = float(values[worst]), float(elapsed[rows[worst]])
        unit, seconds = time_unit(elapsed[-1])
        word = "" if self.is_for_end else "lowest " if is_floor else "highest "
        finding = f"{word}{shown(known[name], value)}, at {time / seconds:.4g} {unit}"
        limit = to_si(quantity := replace(known[name], kind=float), self.demand.limit)
        if not is_met.all() and value != limit and shown(quantity, value) == shown(quantity, limit):
            finding += f", by {abs(value - limit):.1g} {quantity.unit_suffix}".rstrip()
        return Check(self.text, bool(is_met.all()), value, time, finding)


def _off_jumps(time: NDArray[Any]) -> NDArray[Any]:
    """Move each row a hair into the span whose inputs it has, so that a jump parts two spans."""
    starts_a_span = np.diff(time, append=time[-1]) > 0
    return np.asarray(time * (1 + 10 * _ROUNDING * np.where(starts_a_span, 1, -1)))
