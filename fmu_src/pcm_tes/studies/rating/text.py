"""A rating's numbers, as text."""

import numpy as np

from ...files.materials.curves import ZERO_CELSIUS


def digits(value: float) -> str:
    """Four digits, with no exponent."""
    return np.format_float_positional(value + 0.0, 4, fractional=False, trim="-")


def energy_text(joules: float) -> str:
    return f"{digits(joules / 3.6e6)} kWh ({digits(joules / 1e6)} MJ)"


def celsius_text(kelvin: float) -> str:
    return f"{round(kelvin - ZERO_CELSIUS, 2) + 0.0:g} degC"
