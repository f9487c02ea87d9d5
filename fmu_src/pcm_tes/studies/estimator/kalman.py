"""The square-root ensemble filter's correction, for one reading at a time.

Whitaker and Hamill (2002), doi:10.1175/1520-0493(2002)130<1913:EDAWPO>2.0.CO;2.
"""

import math

import numpy as np

from ...engine.rows import Array


def corrected(members: Array, residuals: Array, variance: float) -> Array:
    """The members, whose mean and covariance then are those of an exact Kalman update.

    `members` has a row for each. `residuals` are their predictions less the reading, and
    `variance` is that of the reading's error.
    """
    bias = residuals.mean()
    deviations = residuals - bias
    total = float(residuals.var(ddof=1)) + variance
    # Unlike a matrix product, einsum starts no threads, so its rounding is always the same.
    gain = np.einsum("m,mv->v", deviations, members) / ((len(members) - 1) * total)
    reduced = 1.0 / (1.0 + math.sqrt(variance / total))
    result: Array = members - np.outer(bias + reduced * deviations, gain)
    return result
