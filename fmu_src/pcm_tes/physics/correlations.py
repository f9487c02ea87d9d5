"""Flow in straight ducts and in beds.

`ht` and `fluids` have these correlations, and the tests compare with them. They stand here
because they must be traced to C. docs/background/sources.md has the sources' full titles.
"""

from .ops import (
    Condition,
    Real,
    absolute,
    both,
    clip,
    either,
    log_ratio,
    maximum,
    power,
    seldom,
    sqrt,
)

LAMINAR_NUSSELT = 3.66  # in a tube
LAMINAR_FRICTION = 64.0  # f Re, likewise
TRANSITION = (2300.0, 3000.0)  # Reynolds numbers between which the two regimes are blended
HIGHEST_REYNOLDS = 5e6
DUCT_PRANDTL = (0.5, 2000.0)
HIGHEST_BED_REYNOLDS = 8500.0


def turbulent_share(reynolds: Real) -> Real:
    """0 when laminar and 1 when turbulent, with no jump in value or slope."""
    start, end = TRANSITION
    x = clip((reynolds - start) * (1 / (end - start)), 0.0, 1.0)
    return x * x * (3.0 - 2.0 * x)


def _petukhov_friction(reynolds: Real) -> Real:
    """Darcy's friction factor for turbulent flow in a smooth tube.

    f = (0.79 ln Re - 1.64)^-2, for Re from 3000 to 5e6.

    Petukhov (1970), Adv. Heat Transfer 6, 503-564, doi:10.1016/S0065-2717(08)70153-9.
    """
    root = 0.79 * log_ratio(maximum(reynolds, TRANSITION[0]), 1.0) - 1.64
    return 1.0 / (root * root)


def friction_over_laminar(reynolds: Real, laminar: float = LAMINAR_FRICTION) -> Real:
    """Darcy's friction factor f divided by its laminar value, which keeps it finite at rest.

    Below Re = 2300, f = laminar / Re, where `laminar` is 64 in a tube and 96 between plates.
    From Re = 3000 to 5e6, f is Petukhov's. Between them the two are blended.

    Laminar: Shah and London (1978), Laminar Flow Forced Convection in Ducts,
    doi:10.1016/C2013-0-06152-X.
    """

    def blended() -> Real:
        turbulent = _petukhov_friction(reynolds) * reynolds * (1 / laminar)
        return 1.0 + turbulent_share(reynolds) * (turbulent - 1.0)

    return seldom(reynolds > TRANSITION[0], blended, 1.0)


def duct_nusselt(reynolds: Real, prandtl: Real, laminar: float = LAMINAR_NUSSELT) -> Real:
    """The Nusselt number of fully developed flow in a duct, on the hydraulic diameter.

    Below Re = 2300, Nu = `laminar`: 3.66 in a tube and 7.54 between plates, for walls at a
    uniform temperature. For Re from 3000 to 5e6 and Pr from 0.5 to 2000, with Petukhov's f,

        Nu = (f/8) (Re - 1000) Pr / (1 + 12.7 sqrt(f/8) (Pr^(2/3) - 1)).

    Between Re = 2300 and 3000 the two are blended.

    Laminar: Shah and London (1978), Laminar Flow Forced Convection in Ducts,
    doi:10.1016/C2013-0-06152-X.
    Turbulent: Gnielinski (1975), Forsch. Ingenieurwes. 41, 8-16, doi:10.1007/BF02559682.
    """
    turbulent = turbulent_nusselt(reynolds - 1000.0, prandtl, _petukhov_friction(reynolds))
    return laminar + turbulent_share(reynolds) * (turbulent - laminar)


def turbulent_nusselt(reynolds: Real, prandtl: Real, friction: Real) -> Real:
    """Gnielinski's form: (f/8) Re Pr / (1 + 12.7 sqrt(f/8) (Pr^(2/3) - 1))."""
    eighth = friction * (1 / 8)
    # Far below its range of Pr, the denominator would pass through zero.
    denominator = maximum(1.0 + 12.7 * sqrt(eighth) * (power(prandtl, 2 / 3) - 1.0), 0.1)
    return eighth * reynolds * prandtl / denominator


def duct_out_of_range(reynolds: Real, prandtl: Real, film_is_used: Condition) -> Condition:
    odd_fluid = either(prandtl < DUCT_PRANDTL[0], prandtl > DUCT_PRANDTL[1])
    turbulent_film = both(film_is_used, reynolds > TRANSITION[0])
    return either(reynolds > HIGHEST_REYNOLDS, both(turbulent_film, odd_fluid))


def bed_nusselt(reynolds: Real, prandtl: Real) -> Real:
    """The Nusselt number between the fluid and the spheres of a packed bed.

    Nu = 2 + 1.1 Re^0.6 Pr^(1/3), on the capsule's diameter and the superficial speed. It was
    fitted for Re from 15 to 8500. Below that it tends to 2, a sphere's value in still fluid.

    Wakao, Kaguei and Funazkri (1979), Chem. Eng. Sci. 34, 325-336,
    doi:10.1016/0009-2509(79)85064-2.
    """
    return 2.0 + 1.1 * power(prandtl, 1 / 3) * power(reynolds + 1e-30, 0.6)


def ergun_gradient(speed: Real, diameter: Real, void: Real, density: Real, viscosity: Real) -> Real:
    """A packed bed's pressure drop in Pa/m, with the sign of the superficial `speed`.

    With that speed u, the Sauter diameter d and the void fraction e, all in SI units,

        dp/L = 150 mu (1 - e)^2 u / (e^3 d^2) + 1.75 rho (1 - e) |u| u / (e^3 d).

    It holds for Re / (1 - e) from 1 to 2300, and is somewhat high above 700 (the range that
    `fluids.Ergun` gives). No warning checks this range.

    Ergun (1952), Chem. Eng. Prog. 48, 89-94, which has no DOI. Reviewed by Erdim, Akgiray and
    Demir (2015), Powder Technol. 283, 488-504, doi:10.1016/j.powtec.2015.06.017.
    """
    per_size = (1.0 - void) / diameter
    viscous, inertial = 150.0 * viscosity * per_size, 1.75 * density * absolute(speed)
    return per_size / (void * void * void) * (viscous + inertial) * speed
