"""Flow in a wound tube, whose secondary flow raises the film coefficient and the friction.

`curvature` is d/D, the bore over the coil's diameter. docs/background/sources.md has the sources'
full titles.

Schmidt (1967), Chem. Ing. Tech. 39, 781-789, doi:10.1002/cite.330391302.
Gnielinski's chapter on helically coiled tubes in the VDI Heat Atlas.
"""

from .correlations import (
    LAMINAR_FRICTION,
    LAMINAR_NUSSELT,
    TRANSITION,
    turbulent_nusselt,
    turbulent_share,
)
from .ops import Real, clip, maximum, minimum, power, sqrt

FULLY_TURBULENT = 22_000.0  # Reynolds number
HIGHEST_REYNOLDS = 1.5e5
# Schmidt's limit for the critical Reynolds number. Below the lower one, which is ours, the laminar
# film overstates what is all but a straight tube.
CURVATURES = (0.003, 0.14)
_AT_REST = 1e-30  # keeps a power's slope finite


def critical_reynolds(curvature: Real) -> Real:
    """Where laminar flow ends: 2300 (1 + 8.6 (d/D)^0.45)."""
    return TRANSITION[0] * (1.0 + 8.6 * power(curvature, 0.45))


def _blasius(reynolds: Real) -> Real:
    """Darcy's friction factor for turbulent flow in a straight tube."""
    return 0.3164 / sqrt(sqrt(reynolds))


def nusselt(reynolds: Real, prandtl: Real, curvature: Real) -> Real:
    """On the bore. Up to the critical Reynolds number it is Schmidt's

        Nu = 3.66 + 0.08 (1 + 0.8 (d/D)^0.9) Re^m Pr^(1/3),   m = 0.5 + 0.2903 (d/D)^0.194.

    From Re = 22,000 it has Gnielinski's form, with f = 0.3164 Re^-0.25 + 0.03 sqrt(d/D).
    Between the two it is linear in Re.
    """
    critical = critical_reynolds(curvature)
    exponent = 0.5 + 0.2903 * power(curvature, 0.194)
    coefficient = 0.08 * (1.0 + 0.8 * power(curvature, 0.9)) * power(prandtl, 1 / 3)
    secondary_flow = coefficient * power(minimum(reynolds, critical) + _AT_REST, exponent)
    laminar = LAMINAR_NUSSELT + secondary_flow
    fast = maximum(reynolds, FULLY_TURBULENT)
    turbulent = turbulent_nusselt(fast, prandtl, _blasius(fast) + 0.03 * sqrt(curvature))
    share = clip((reynolds - critical) / maximum(FULLY_TURBULENT - critical, 1.0), 0.0, 1.0)
    return laminar + share * (turbulent - laminar)


def friction_over_laminar(reynolds: Real, curvature: Real) -> Real:
    """Darcy's friction factor over that of laminar flow in a straight tube, 64 / Re.

    Schmidt multiplies the straight tube's factor by

        1 + 0.14 (d/D)^0.97 Re^n,   n = 1 - 0.644 (d/D)^0.312,   up to the critical Re,
        1 + 28800 (d/D)^0.62 / Re,                               up to Re = 22,000,
        1 + 0.0823 (1 + d/D) (d/D)^0.53 Re^0.25,                 up to Re = 1.5e5.

    So that there is no jump, the first two are blended as in a straight tube, and of the last two
    the larger holds.
    """
    critical, moving = critical_reynolds(curvature), reynolds + _AT_REST
    exponent = 1.0 - 0.644 * power(curvature, 0.312)
    laminar = 1.0 + 0.14 * power(curvature, 0.97) * power(moving, exponent)
    fast = maximum(reynolds, critical)
    excess = maximum(
        28_800.0 * power(curvature, 0.62) / fast,
        0.0823 * (1.0 + curvature) * power(curvature, 0.53) * sqrt(sqrt(fast)),
    )
    turbulent = (1.0 + excess) * _blasius(fast) * fast * (1 / LAMINAR_FRICTION)
    return laminar + turbulent_share(reynolds * (TRANSITION[0] / critical)) * (turbulent - laminar)
