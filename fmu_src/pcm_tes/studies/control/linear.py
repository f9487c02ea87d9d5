"""Linearise a model at an operating point."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...engine.rows import Array
from ...errors import PcmError
from .nonlinear import Dynamics, OperatingPoint

_MOST_STATES = 5000  # the matrices are dense
_TRICKLE = 1e-12  # kg/s


@dataclass(frozen=True, eq=False)
class LinearModel:
    """In SI units, with dx = x - x0 and du = u - u0:

        d(dx)/dt = drift + A dx + B du
        y = y0 + C dx + D du

    The drift is not zero, because a store that freezes or melts is not at equilibrium.
    """

    A: Array
    B: Array
    C: Array
    D: Array
    drift: Array
    x0: Array
    u0: Array
    y0: Array
    states: tuple[str, ...]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]

    @property
    def matrices(self) -> tuple[Array, Array, Array, Array]:
        """For `scipy.signal.StateSpace(*matrices)` and `control.ss(*matrices)`."""
        return self.A, self.B, self.C, self.D

    @property
    def matrices_with_drift(self) -> tuple[Array, Array, Array, Array]:
        """With one more input, which carries the drift: hold it at 1."""
        no_feedthrough = np.zeros(len(self.outputs))
        return (
            self.A,
            np.column_stack([self.B, self.drift]),
            self.C,
            np.column_stack([self.D, no_feedthrough]),
        )


def _slopes(model: Dynamics, point: OperatingPoint, used: list[int]) -> tuple[Array, Array]:
    """Of the used rates and of the outputs, by the used states and then the inputs.

    Forward mode takes a column at a time: a symbolic Jacobian of 50 segments takes minutes.
    """
    tangent, results, size = model.rates.forward(1), model.rates(*point), len(point.x)
    of_rates, of_outputs = [], []
    for index in (*used, *range(size, size + len(point.u))):
        seed = np.zeros(size + len(point.u))
        seed[index] = 1.0
        d_rates, d_outputs = tangent(*point, *results, seed[:size], seed[size:], 0 * point.q)
        of_rates.append(d_rates.full()[used])
        of_outputs.append(d_outputs.full())
    return np.hstack(of_rates), np.hstack(of_outputs)


def linearize(model: Dynamics, at: Mapping[str, Any] | None = None) -> LinearModel:
    """Exact derivatives with the discrete states held. Empty multi-front slots are left out.

    Args:
        model: From `dynamics`.
        at: A row of `simulate(..., states=True)`; or only inputs, for the store's start.

    Raises:
        PcmError: For bad input, with its cause.
    """
    if not isinstance(model, Dynamics):
        raise PcmError(f"model must come from pcm_tes.dynamics, but is a {type(model).__name__}.")
    x, u, q = model.point(at)
    used = model.states_in_use(q)
    if len(used) > _MOST_STATES:
        raise PcmError(
            f"The linear model would have {len(used)} states; the limit is {_MOST_STATES}."
        )
    drift, y = (result.full().ravel() for result in model.rates(x, u, q))
    # Heat follows |m_flow|, whose slope at zero would read as none: take the forward side.
    flowing = OperatingPoint(x, np.array([u[0], u[1] or _TRICKLE, *u[2:]]), q)
    of_rates, of_outputs = _slopes(model, flowing, used)
    if not all(np.isfinite(array).all() for array in (of_rates, of_outputs, drift, y)):
        raise PcmError("The model has no finite slopes at this point; are its states physical?")
    (a, b), (c, d) = (np.hsplit(slopes, [len(used)]) for slopes in (of_rates, of_outputs))
    states = tuple(model.states[i] for i in used)
    return LinearModel(a, b, c, d, drift[used], x[used], u, y, states, model.inputs, model.outputs)
