"""What the inputs do when the controller falls silent."""

import math
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from ..errors import PcmError
from .variables import Variable


def all_off(variables: Iterable[Variable]) -> dict[str, float]:
    """No flow and no power. What a slave's own inputs mean is not known."""
    inputs = (row for row in variables if row.role == "input" and not row.is_own)
    return {row.name: 0.0 for row in inputs if row.quantity.unit in ("kg/s", "W")}


@dataclass(frozen=True)
class Watchdog:
    """After `timeout` seconds on the wall clock with no write, the inputs in `safe` take over."""

    timeout: float
    safe: Mapping[str, float]
    now: Callable[[], float] = time.monotonic
    units: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not 0 < self.timeout < math.inf:
            raise PcmError(f"watchdog = {self.timeout:g} must be a positive number of seconds.")

    def __str__(self) -> str:
        values = (f"{n} = {v:g} {self.units.get(n, '')}".strip() for n, v in self.safe.items())
        action = ", ".join(values) or "no input changes; name one with --safe"
        return f"after {self.timeout:g} s with no write, {action}"
