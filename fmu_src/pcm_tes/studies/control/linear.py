"""Linearise a model at an operating point."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...engine.rows import Array
from ...errors import PcmError
from ...system.variables import QUANTITIES
from .nonlinear import Dynamics, OperatingPoint

_MOST_STATES = 5000  # the matrices are dense
_TRICKLE = 1e-12  # kg/s


@dataclass(frozen=True, eq=False)
class LinearModel:
    """A state-space model of a store around one operating point, from `linearize`.

    All values are in SI units. With `dx = x - x0` and `du = u - u0`, the model is

        d(dx)/dt = drift + A dx + B du
        y = y0 + C dx + D du

    The drift is not zero, because a store that freezes or melts is not at equilibrium.

    Attributes:
        A: The derivatives of the states' rates by the states.
        B: The derivatives of the states' rates by the inputs.
        C: The derivatives of the outputs by the states.
        D: The derivatives of the outputs by the inputs.
        drift: The states' rates at the operating point, each in its state's unit per s.
        x0: The states at the operating point.
        u0: The inputs there.
        y0: The outputs there.
        states: The names of the elements of `x`.
        inputs: The names of the elements of `u`.
        outputs: The names of the elements of `y`.

    Examples:
        >>> import scipy.signal
        >>> import pcm_tes
        >>> model = pcm_tes.dynamics(pcm_tes.Store(SOC_start=0.5), "moving-boundary")
        >>> linear = pcm_tes.linearize(model)
        >>> system = scipy.signal.StateSpace(*linear.matrices)
        >>> system.inputs == len(linear.inputs)
        True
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
        """`A`, `B`, `C` and `D`, as `scipy.signal.StateSpace` and `control.ss` take them.

        They give the response to a change, relative to the run without that change.
        """
        return self.A, self.B, self.C, self.D

    @property
    def matrices_with_drift(self) -> tuple[Array, Array, Array, Array]:
        """As `matrices`, with one more input that carries the drift. Hold that input at 1."""
        b = np.column_stack([self.B, self.drift])
        d = np.column_stack([self.D, np.zeros(len(self.outputs))])  # no feedthrough
        return self.A, b, self.C, d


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
    """Linearise a model at an operating point.

    The derivatives are exact, with the discrete states held. The states of the multi-front
    model's unused layers are left out. At zero flow, the derivatives are those of a small forward
    flow. `A` is singular, because a front's position integrates the heat flow.

    Args:
        model: The store's equations, from `dynamics`.
        at: The operating point in SI units, as a row of `simulate(..., states=True)`. If it holds
            only inputs, or is left out, the store is in its starting state.

    Returns:
        The state-space matrices, with the operating point and the names.

    Raises:
        PcmError: If the point does not belong to this model, or there are over 5000 states.

    Examples:
        >>> import pcm_tes
        >>> profile = {"time [min]": [0, 30], "T_in [degC]": -18}
        >>> run = pcm_tes.simulate(profile, model="moving-boundary", states=True)
        >>> model = pcm_tes.dynamics(model="moving-boundary")
        >>> linear = pcm_tes.linearize(model, run.to_pandas().iloc[-1])
        >>> linear.inputs[0], round(float(linear.u0[0]), 2)  # K
        ('T_in', 255.15)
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
    is_flow = np.array([QUANTITIES[name].unit == "kg/s" for name in model.inputs])
    flowing = OperatingPoint(x, np.where(is_flow & (u == 0), _TRICKLE, u), q)
    of_rates, of_outputs = _slopes(model, flowing, used)
    if not all(np.isfinite(array).all() for array in (of_rates, of_outputs, drift, y)):
        raise PcmError("The model has no finite slopes at this point; are its states physical?")
    (a, b), (c, d) = (np.hsplit(slopes, [len(used)]) for slopes in (of_rates, of_outputs))
    states = tuple(model.states[i] for i in used)
    return LinearModel(a, b, c, d, drift[used], x[used], u, y, states, model.inputs, model.outputs)
