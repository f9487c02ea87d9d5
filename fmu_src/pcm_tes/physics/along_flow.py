"""How the fluid passes from segment to segment: plug flow, dispersion, and the valve.

A segment's state is its fluid's mean temperature. In plug flow it hands on that plus half a
slope; well mixed, the slope is zero. What one segment hands on the next receives.
"""

from typing import NamedTuple

from .ops import Real, absolute, clip, maximum, minimum, where

_TINY = 1e-30
_VALVE_RESOLUTION = 0.01  # K


class Neighbourhood(NamedTuple):
    """A segment's place along the flow, from 0, and the fluid's temperatures around it."""

    place: Real
    t_second_upstream: Real
    t_upstream: Real
    t_downstream: Real


def _limited_slope(upstream: Real, downstream: Real) -> Real:
    """Van Leer's harmonic mean of two differences; zero where they differ in sign."""
    a, b = absolute(upstream), absolute(downstream)
    return (upstream * b + a * downstream) / (a + b + _TINY)


def outlet_temperature(
    t_last: Real, t_before: Real, t_earlier: Real, segments: Real, reach: tuple[Real, Real]
) -> Real:
    """Of plug flow, from the last three segments, and within the last one's `reach`.

    The slope goes on falling as it fell before, so a profile that levels off is not overshot.
    No input enters here, which keeps hosts free of algebraic loops.
    """
    last = t_last - t_before
    earlier = where(segments > 2, t_before - t_earlier, last)
    half = minimum(absolute(last) / (absolute(last) + absolute(earlier) + _TINY), 0.5)
    return clip(t_last + half * last, *reach)


def face_temperature(t_fluid: Real, around: Neighbourhood, t_inlet: Real) -> Real:
    """Of plug flow, between a segment and the next. The inlet lies half a segment away."""
    upstream = where(around.place == 0, 2.0 * (t_fluid - t_inlet), t_fluid - around.t_upstream)
    return t_fluid + 0.5 * _limited_slope(upstream, around.t_downstream - t_fluid)


def mixed_back(t_fluid: Real, around: Neighbourhood, mixing: Real) -> Real:
    """The heat that dispersion brings from the next segment, over the flow's heat capacity.

    `mixing` is the dispersion number times the number of segments. Nothing mixes through the
    store's two ends: Danckwerts' conditions.
    """
    return mixing * (around.t_downstream - t_fluid)


def valve_opening(t_in: Real, t_out: Real, t_set: Real) -> Real:
    """The share of the flow through the store that mixes to `t_set`, in K above T_sat.

    With the set point between the inlet and the melting point, there is a demand, and a store
    that cannot meet it gets all the flow. Otherwise one that would only do harm gets none.
    """
    wanted, offered = t_set - t_in, t_out - t_in
    toward = where(wanted < 0, -offered, offered)
    on_demand = absolute(wanted) / (maximum(toward, absolute(wanted)) + _TINY)
    is_harmless = clip(2.0 + toward * (1 / _VALVE_RESOLUTION), 0.0, 1.0)  # as a spent store is
    return on_demand * where(wanted * t_set <= 0, 1.0, is_harmless)
