"""An FMU's inputs, outputs and parameters, as its own description gives them."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..errors import PcmError
from ..files.store.units import to_si
from ..fmi.python.subclass.variables import FIRST_OWN, KINDS
from ..physics.quantity import Quantity
from ..system.variables import QUANTITIES

# What the rig shows of itself. A slave's variable of such a name gets the prefix.
STATUS = (
    *("time", "step", "speed", "test_pattern", "map_version", "steps", "overruns"),
    *("rejected_writes", "lateness", "watchdog", "watchdog_trips"),
)
_PREFIX = "slave."
_BOOLEANS = {"true": 1.0, "false": 0.0}
_RANGES = {bool: (0, 1), int: (-(2**31), 2**31 - 1)}  # FMI's


class Variable(NamedTuple):
    quantity: Quantity
    type: str  # FMI's
    role: str  # "input", "output", "tunable" or "fixed"
    start: float | None

    @property
    def name(self) -> str:
        return self.quantity.name

    @property
    def is_own(self) -> bool:
        """Whether a user's slave added it to the store."""
        return self.quantity.reference >= FIRST_OWN

    @property
    def is_number(self) -> bool:
        return self.type != "String"

    @property
    def is_declared(self) -> bool:
        """Whether `Store` has it as a keyword."""
        return QUANTITIES.get(self.name) is self.quantity

    @property
    def can_change(self) -> bool:
        return self.is_number and self.role in ("input", "tunable")

    def problem(self, value: float) -> str | None:
        """Why `value` is refused, or None if it is good."""
        if problem := self.quantity.range_error_in_fmu(value):
            return problem
        if not math.isfinite(value):
            return f"{self.name} = {value} must be finite."
        if self.type != "Real" and value % 1:
            return f"{self.name} = {value:g} must be a whole number."
        return None

    def parsed(self, text: str) -> float:
        is_word = self.type == "Boolean" and text.lower() in _BOOLEANS
        value = _BOOLEANS[text.lower()] if is_word else to_si(self.quantity, text)
        if problem := self.problem(value):
            raise PcmError(problem)
        return value


def variables_in(description: Any) -> Iterator[Variable]:
    """`description` is FMPy's ModelDescription."""
    for row in description.modelVariables:
        if row.causality in ("input", "output", "parameter"):
            role = row.variability if row.causality == "parameter" else row.causality
            yield Variable(_quantity(row), row.type, role, _start(row))


def _start(row: Any) -> float | None:
    if row.start is None or row.type == "String":
        return None
    return float(_BOOLEANS.get(row.start, row.start))


def _quantity(row: Any) -> Quantity:
    declared = QUANTITIES.get(row.name)
    if declared and declared.reference == row.valueReference:
        return declared  # the XML cannot say that a value is either 0, for unset, or in its range
    kind = KINDS[row.type]
    low, high = _RANGES.get(kind, (-math.inf, math.inf))
    return Quantity(
        _PREFIX * (row.name in STATUS) + row.name,
        row.valueReference,
        row.unit or "",
        row.description or "",
        float(row.min or low),
        float(row.max or high),
        kind=kind,
        # FMPy drops relativeQuantity, but a store's temperatures are also shown in degC.
        difference=row.unit == "K" and row.valueReference < FIRST_OWN and not row.displayUnit,
    )
