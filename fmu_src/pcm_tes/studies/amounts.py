"""An energy, a power or a temperature that a user gives to a study."""

import numbers
import re

from ..errors import PcmError, warn
from ..files.store.units import to_si
from ..physics.quantity import Quantity

# In this trade a ton is 12,000 Btu/h, and no mass.
_SPELLINGS = (
    (r"(?<![a-z_])(?:tons?|TR|RT)[ -]?(?:hours?|hrs?|h)\b", "refrigeration_ton h"),
    (r"(?<![a-z_])(?:tons?|TR|RT)\b", "refrigeration_ton"),
    (r"(?<![a-z])kwh\b", "kWh"),
    (r"(?<![a-z])kw\b", "kW"),
)


def amount(quantity: Quantity, given: object) -> float:
    """The SI value of a number, or of text such as "570 kWh", within the quantity's range."""
    if isinstance(given, str):
        text = given
        for spelling, unit in _SPELLINGS:
            text = re.sub(spelling, unit, text, flags=re.IGNORECASE)
        value = to_si(quantity, text)
    elif isinstance(given, numbers.Real) and not isinstance(given, bool):
        value = float(given)
    else:
        raise PcmError(f"{quantity.name} must be a number in {quantity.unit}, or text with a unit.")
    if problem := quantity.range_error(value):
        raise PcmError(problem)
    if isinstance(given, str) and re.fullmatch(r"[\d\s.eE+-]+", given):
        warn(f"{quantity.name} = {value:.10g} has no unit, so it is read as {quantity.unit}.")
    return value
