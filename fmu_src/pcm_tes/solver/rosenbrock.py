"""The Rosenbrock step: a linearly implicit method of second order, which needs no iteration.

With the step h, the Jacobian J and W = I - h J, its three stages are

    k1 = W0^-1 h f(y),  y^ = y + k1,  k2 = W1^-1 h f(y^),
    y1 = y^ + W1^-1 (h f(y^) - (k1 + k2) / 2),

where W0 and W1 hold the conduction at y and at y^. The first-order y^ gives the error estimate.

It is a W-method, whose order does not rest on an exact J. So J leaves out how the flow depends on
segments downstream. It is L-stable, and its stability function (1 - 2z + z^2/2) / (1 - z)^3 is
positive, so a temperature that settles on T_sat does not swing past it and start a front.

The coefficients are our own. The family is that of Rosenbrock (1963), doi:10.1093/comjnl/5.4.329,
and Steihaug and Wolfbrandt (1979), doi:10.1090/S0025-5718-1979-0521273-8.
"""

from collections.abc import Sequence

from ..physics.ops import Real
from .conduction import ImplicitConduction
from .vectors import Inflow


def first_stage(at_start: ImplicitConduction, inflow: Inflow) -> tuple[list[Real], Real]:
    """k1 as heats along the edges, in J, and the outlet's rise."""
    return at_start.solve(at_start.explicit_heats(), inflow.rise)


def residual(explicit: Sequence[Real], k1: Sequence[Real], k2: Sequence[Real]) -> list[Real]:
    """The right-hand side of the third solve."""
    return [f - 0.5 * (a + b) for f, a, b in zip(explicit, k1, k2, strict=True)]


def last_stages(
    predicted: ImplicitConduction, k1: Sequence[Real], inflow: Inflow
) -> tuple[list[Real], Real, Real]:
    """y1 - y as heats along the edges, and the outlet's rise in each of the two solves."""
    explicit = predicted.explicit_heats()
    k2, rise = predicted.solve(explicit, inflow.rise)
    correction, last_rise = predicted.solve(residual(explicit, k1, k2), inflow.last_rise)
    return [a + b for a, b in zip(k1, correction, strict=True)], rise, last_rise
