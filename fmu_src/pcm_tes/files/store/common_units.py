"""The units of most store files, which so avoid the half second that Pint takes to start."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

_LENGTH, _MASS, _TIME, _TEMPERATURE = np.identity(4, int)
_ENERGY = _MASS + 2 * _LENGTH - 2 * _TIME
_PRESSURE = _ENERGY - 3 * _LENGTH

# Each name's size in SI units, and its dimension. A degree is a difference.
COMMON_UNITS = {
    name: (size, dimension)
    for dimension, sizes in (
        (_LENGTH, {"m": 1.0, "cm": 1e-2, "mm": 1e-3}),
        (3 * _LENGTH, {"l": 1e-3, "L": 1e-3}),
        (_MASS, {"kg": 1.0, "g": 1e-3}),
        (_TIME, {"s": 1.0, "min": 60.0, "h": 3600.0}),
        (_TEMPERATURE, {"K": 1.0, "degC": 1.0}),
        (_ENERGY, {"J": 1.0, "kJ": 1e3, "MJ": 1e6, "Wh": 3600.0, "kWh": 3.6e6}),
        (_ENERGY - _TIME, {"W": 1.0, "kW": 1e3}),
        (_PRESSURE, {"Pa": 1.0, "mPa": 1e-3, "kPa": 1e3}),
    )
    for name, size in sizes.items()
}


class Unit(NamedTuple):
    size: float  # in SI units
    dimension: tuple[int, ...]


def common_product(factors: Iterable[tuple[str, int]]) -> Unit | None:
    """The product of these names and powers, if all the names are common."""
    size, dimension = 1.0, np.zeros(4, int)
    for name, power in factors:
        if name not in COMMON_UNITS:
            return None
        size *= COMMON_UNITS[name][0] ** power
        dimension += COMMON_UNITS[name][1] * power
    return Unit(size, tuple(dimension))
