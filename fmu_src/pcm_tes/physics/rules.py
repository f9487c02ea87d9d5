"""Errors and warnings about the parameters. They are traced, so C says the same as Python."""

from collections.abc import Iterator

from .melting import CURVES, curve_errors
from .ops import Real, both, negation, where
from .parameters import Parameters
from .quantity import Rule
from .shapes import Shape

_DEFAULT_SWING = 10.0  # K from the melting point to T_empty and T_full


def charge_limits(store: Parameters) -> tuple[Real, Real]:
    """T_empty and T_full. One that is unset lies on the other side of the melting point."""
    has_empty, has_full = store.T_empty > 0, store.T_full > 0
    by_full = where(store.T_full > store.T_sat, 1.0, -1.0)
    by_empty = where(both(has_empty, store.T_empty < store.T_sat), 1.0, -1.0)
    toward_full = where(has_full, by_full, by_empty)  # 1 for a heat store, -1 for a cold store
    return (
        where(has_empty, store.T_empty, store.T_sat - _DEFAULT_SWING * toward_full),
        where(has_full, store.T_full, store.T_sat + _DEFAULT_SWING * toward_full),
    )


def errors(store: Parameters, shape: type[Shape]) -> Iterator[Rule]:
    yield from shape.errors(store)
    for curve in CURVES:
        yield from curve_errors(store, curve)
    supercools = store.T_nucleation > 0
    yield Rule(
        both(supercools, store.T_nucleation > store.T_sat),
        "T_nucleation = %.10g K must not lie above the melting point, %.10g K.",
        (store.T_nucleation, store.T_sat),
    )
    supercooled = both(supercools, store.T_start > store.T_nucleation)
    yield Rule(
        both(store.SOC_start == 0, store.T_start < store.T_sat, negation(supercooled)),
        "T_start = %.10g K is below the melting point, %.10g K, but SOC_start = 0 means liquid."
        " Raise T_start, or set SOC_start = 1 to start solid.",
        (store.T_start, store.T_sat),
    )
    yield Rule(
        both(store.SOC_start == 1, store.T_start > store.T_sat),
        "T_start = %.10g K is above the melting point, %.10g K, but SOC_start = 1 means solid."
        " Lower T_start, or set SOC_start = 0 to start liquid.",
        (store.T_start, store.T_sat),
    )
    yield Rule(
        both(store.T_empty > 0, store.T_empty == store.T_full),
        "T_empty and T_full are both %.10g K; they must differ.",
        (store.T_empty,),
    )
    yield Rule(
        both(store.dp_nominal > 0, store.m_flow_nominal == 0),
        "dp_nominal is the drop at the store's m_flow, which is 0. Give m_flow or m_flow_nominal.",
    )


def warnings(shape: Shape) -> Iterator[Rule]:
    store = shape.store
    yield from shape.warnings()
    (_, body), *_ = shape.bodies
    if not body.convection:
        return
    yield from body.convection.warnings()
    yield Rule(
        both(
            store.natural_convection > 0,
            store.beta_liquid < 0,
            store.rho_solid >= store.rho_liquid,  # ice floats
        ),
        "natural_convection is on, and the PCM is not water, but beta_liquid is negative, as only"
        " water's is. Set mu_liquid, beta_liquid and beta_slope for this PCM.",
    )
