"""Fit a reduced model to cycles of the full one, by least squares."""

import numpy as np

from ...engine.rows import Array
from .accuracy import GOOD_CHARGE, GOOD_POWER, Comparison
from .cycles import Cycles
from .unknowns import SUBSTEPS, Unknowns

_GOOD_SOC = 0.06  # in the fit, this error weighs as much as each of the other good ones
_PULL = 0.03  # toward the first guess; it keeps what the cycles do not show in bounds
_DIFFERENCE = 2e-3  # for the Jacobian, which is in single precision for speed
_STAGES = ((1, 14), (SUBSTEPS, 4))  # substeps in a row, and evaluations


def compared(unknowns: Unknowns, values: Array, cycles: Cycles, substeps: int) -> Comparison:
    """`values` has a column for each model."""
    shape = (*values.shape, cycles.outputs["charge"].shape[1])
    # NumPy is quickest where no array has to be broadcast.
    system, x, *_ = unknowns.candidate(np.broadcast_to(values[..., None], shape).copy())
    powers = [name.replace("m_flow", "Q_fluid") for name in cycles.inputs if "m_flow" in name]
    full = {name: cycles.outputs[name][1:] for name in ("charge", "SOC")}
    full |= {name: cycles.mean_power(name) for name in powers}
    rows = []
    for k in range(len(full["charge"])):
        inputs = {name: np.full(shape[1:], u[k], values.dtype) for name, u in cycles.inputs.items()}
        x, outputs = system.step(x, inputs, cycles.row, substeps)
        rows.append(outputs | system.levels(x))
    reduced = {name: np.array([row[name] for row in rows]) for name in full}
    return Comparison(cycles.row, {name: x[:, None] for name, x in full.items()}, reduced)


def fitted(unknowns: Unknowns, cycles: Cycles) -> Array:
    from scipy.optimize import least_squares  # slow to import

    def residuals(values: Array, substeps: int) -> Array:
        """A column for each of those of `values`."""
        misses = compared(unknowns, values, cycles, substeps).misses()
        weighted = (
            miss.swapaxes(1, 2).reshape(-1, values.shape[1]) / (good * np.sqrt(miss[:, 0].size))
            for miss, good in zip(misses, (GOOD_CHARGE, GOOD_POWER, _GOOD_SOC), strict=True)
        )
        return np.vstack([*weighted, _PULL * values])

    def misfit(values: Array, substeps: int) -> Array:
        return residuals(values[:, None], substeps)[:, 0]

    def jacobian(values: Array, substeps: int) -> Array:
        moved = values[:, None] + _DIFFERENCE * np.eye(len(values), len(values) + 1, 1)
        each = residuals(moved.astype(np.float32), substeps)
        return np.asarray((each[:, 1:] - each[:, :1]) / _DIFFERENCE)

    values = np.zeros(len(unknowns))
    for substeps, most in _STAGES:
        values = least_squares(misfit, values, jacobian, args=(substeps,), max_nfev=most).x
    return values
