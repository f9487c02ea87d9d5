"""Scale a first design to a capacity: the number of its parts, and then their size."""

from collections.abc import Callable, Mapping
from math import pi
from typing import NamedTuple

import numpy as np

from ..errors import PcmError
from ..system.variables import QUANTITIES

# Values by their keys in a store file. A size is a number and a unit, such as "15 m".
Design = Mapping[str, str | float]

_CLOSE_ENOUGH = 1e-3  # of the capacity; then the count alone will do


class _Parts(NamedTuple):
    number: str
    fewest: int
    size: str  # makes up for the rounding of the count
    smallest: float  # share of the first size
    across: tuple[str, ...] = ()  # these shrink with `size` once the count can fall no further


_PARTS = {
    "tubes": _Parts("n_tubes", 1, "length", 0.001),
    "finned-tubes": _Parts("n_tubes", 1, "length", 0.0005),
    "plates": _Parts("n_channels", 1, "length", 0.025, ("width", "height")),
    "spheres": _Parts("n_capsules", 20, "r_capsule", 0.15),
    "cylinders": _Parts("n_capsules", 5, "capsule_length", 0.15, ("r_capsule",)),
}


def scaled(
    shape: str, first: Design, capacity: float, capacity_of: Callable[[Design], float]
) -> Design:
    """The design that holds `capacity`, in J.

    It takes as long to charge as the first, and its vessel has the same proportions.
    """
    parts, ratio = _PARTS[shape], capacity / capacity_of(first)
    first_count, most = int(first[parts.number]), QUANTITIES[parts.number].high
    if first_count * ratio > most:
        raise PcmError(
            f"capacity = {_in_watt_hours(capacity)} is too large for one store of {shape}:"
            f" {parts.number} is at most {most:.0f}, which holds"
            f" {_in_watt_hours(capacity * most / (first_count * ratio))}."
        )
    count = max(round(first_count * ratio), parts.fewest)
    sizes = (parts.size, *(parts.across if first_count * ratio < parts.fewest else ()))

    def resized(factor: float, digits: int = 12) -> Design:
        return {
            **first,
            parts.number: count,
            **{k: _times(first[k], factor, digits) for k in sizes},
        }

    def excess(factor: float) -> float:
        return capacity_of(resized(factor)) / capacity - 1.0

    if excess(parts.smallest) > 0:
        least = resized(parts.smallest, 3)
        raise PcmError(
            f"capacity = {_in_watt_hours(capacity)} is too small for a store of {shape}: with"
            f" {parts.number} = {count} and {parts.size} = {least[parts.size]}, it already holds"
            f" {_in_watt_hours(capacity_of(least))}."
        )
    from scipy.optimize import brentq  # slow to import, and only a capacity needs it

    factor = 1.0 if abs(excess(1.0)) < _CLOSE_ENOUGH else brentq(excess, parts.smallest, 2.0)
    surface = ratio ** (2 / 3)
    growth = {"m_flow": ratio, "UA_air": surface, "bed_area": surface}
    growth["R_insulation"] = count / first_count / surface
    grown = {key: _times(first[key], by) for key, by in growth.items() if key in first}
    design = {**resized(factor, 5), **grown}
    if (coil := design.get("coil_diameter")) and _number(design["length"]) < pi * _number(coil):
        del design["coil_diameter"]  # too short for one turn
    return design


def _number(size: str | float) -> float:
    return float(str(size).split()[0])


def _times(value: str | float, factor: float, digits: int = 3) -> str:
    """A number and its unit, with the number scaled and rounded."""
    number, unit = str(value).split(" ", 1)
    scaled = np.format_float_positional(float(number) * factor, digits, fractional=False, trim="-")
    return f"{scaled} {unit}"


def _in_watt_hours(joules: float) -> str:
    units = (("GWh", 3.6e12), ("MWh", 3.6e9), ("kWh", 3.6e6))
    unit, size = next(((name, size) for name, size in units if joules >= size), ("Wh", 3600.0))
    return f"{joules / size:.4g} {unit}"
