"""Detect a float whose two words arrived in the wrong order.

Swapped, a number's last digits become its exponent: 0.15 turns into -1.6e-23.
"""

import numpy as np

_SMALLEST_NORMAL = float(np.finfo(np.float32).smallest_normal)
_NEARLY_ZERO = 1e-9
_USUAL, _POSSIBLE = (1e-3, 1e3), (1e-6, 1e6)  # sizes of a flow or a temperature
_LARGEST_OTHER = 1e9  # such as a power
_TYPED_DIGITS = 4


def looks_swapped(written: float, swapped: float, is_flow_or_temperature: bool) -> bool:
    """`swapped` is the same two words, read in the other order."""
    largest = _USUAL[1] if is_flow_or_temperature else _LARGEST_OTHER
    if not written or _USUAL[0] <= abs(written) <= largest:
        return False
    if abs(written) < _SMALLEST_NORMAL:
        return True
    if not _POSSIBLE[0] <= abs(swapped) <= _POSSIBLE[1]:
        return False
    if is_flow_or_temperature and abs(written) < _NEARLY_ZERO:
        return True
    return _has_few_digits(swapped) and not _has_few_digits(written)


def _has_few_digits(value: float) -> bool:
    return float(f"{value:.{_TYPED_DIGITS}g}") == value
