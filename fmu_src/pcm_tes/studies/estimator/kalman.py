"""The square-root ensemble filter's correction, for one reading at a time.

Whitaker and Hamill (2002), doi:10.1175/1520-0493(2002)130<1913:EDAWPO>2.0.CO;2.
"""

import math

import numpy as np

from ...engine.rows import Array


def corrected(members: Array, residuals: Array, variance: float, chance: float = 0.0) -> Array:
    """The members after one reading. Their mean and covariance are those of a Kalman update.

    `members` has a row for each. `residuals` are their predictions less the reading, and
    `variance` is that of the reading's error. A variable whose squared correlation with the
    reading is `chance` gets half of its correction, or accidents would wear the spread away.
    """
    bias, freedom = residuals.mean(), len(members) - 1
    deviations, anomalies = residuals - bias, members - members.mean(axis=0)
    # Unlike a matrix product, einsum starts no threads, so its rounding is always the same.
    spread = float(np.einsum("m,m->", deviations, deviations)) / freedom
    covariances = np.einsum("m,mv->v", deviations, anomalies) / freedom
    variances = np.einsum("mv,mv->v", anomalies, anomalies) / freedom
    trust = covariances**2 / (covariances**2 + chance * spread * variances + 1e-300)
    gain = trust * covariances / (spread + variance)
    reduced = 1.0 / (1.0 + math.sqrt(variance / (spread + variance)))
    result: Array = members - np.outer(bias + reduced * deviations, gain)
    return result
