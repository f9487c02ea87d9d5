"""Temperature and liquid fraction against enthalpy: a melting point, a range, or curves.

Temperatures are in K above T_sat, and enthalpy is zero for saturated solid.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from .ops import (
    Condition,
    Real,
    both,
    clip,
    either,
    maximum,
    minimum,
    piece_at,
    seldom_each,
    total,
    where,
    where_each,
)
from .parameters import Parameters
from .quantity import COLDEST, HOTTEST, Quantity, Rule

MOST_POINTS = 12
_ROUNDING = 1e-12  # of a liquid fraction
CURVES = ("melting", "freezing")
LEAST_CROSSING = 0.02  # of liquid fraction; less can come from joining points by lines


@cache
def point_names(curve: str) -> list[tuple[str, str]]:
    """The parameters that hold a curve. Only the first `n_<curve>` pairs count."""
    return [(f"T_{curve}_{i}", f"f_{curve}_{i}") for i in range(1, MOST_POINTS + 1)]


def _curve_quantities(curve: str, first: int) -> list[Quantity]:
    text = f"Points of the {curve} curve in use; 0 for no curve"
    rows = [Quantity(f"n_{curve}", first, "", text, 0, MOST_POINTS, kind=int)]
    for i, (t, f) in enumerate(point_names(curve), start=1):
        point, at = f"point {i} of the {curve} curve", first + 2 * i
        rows.append(Quantity(t, at - 1, "K", f"Temperature at {point}", COLDEST, HOTTEST))
        rows.append(Quantity(f, at, "1", f"Liquid fraction at {point}", 0.0, 1.0))
    return rows


CURVE_PARAMETERS = (*_curve_quantities("melting", 200), *_curve_quantities("freezing", 230))


def enthalpy_at(store: Parameters, temperature: Real, fraction: Real) -> Real:
    liquid = store.latent_heat + store.cp_liquid * temperature
    return (1.0 - fraction) * store.cp_solid * temperature + fraction * liquid


class CellPhase(NamedTuple):
    fraction: Real
    temperature: Real
    slope: Real  # dT/dh, in K kg/J


class MeltingRange:
    """Equation (7), widened by the melting range."""

    def __init__(self, store: Parameters) -> None:
        self.store = store
        self.half_range = 0.5 * store.melting_range
        self.solidus = enthalpy_at(store, -self.half_range, 0.0)
        self.liquidus = enthalpy_at(store, self.half_range, 1.0)
        self.per_width = 1.0 / (self.liquidus - self.solidus)

    def phase(self, enthalpy: Real) -> CellPhase:
        def by_state(solid: Real, melting: Real, liquid: Real) -> Real:
            beyond_solid = where(enthalpy < self.liquidus, melting, liquid)
            return where(enthalpy <= self.solidus, solid, beyond_solid)

        store, molten = self.store, maximum(enthalpy - self.solidus, 0.0) * self.per_width
        fraction = where(enthalpy < self.liquidus, molten, 1.0)
        # Each straight piece of the curve passes through T_sat at one enthalpy.
        excess = enthalpy - by_state(0.0, 0.5 * (self.solidus + self.liquidus), store.latent_heat)
        in_range = store.melting_range * self.per_width
        slope = by_state(1.0 / store.cp_solid, in_range, 1.0 / store.cp_liquid)
        return CellPhase(fraction, excess * slope, slope)

    def enthalpy(self, temperature: Real, liquid_fraction: Real) -> Real:
        """The inverse of `phase`. `liquid_fraction` counts only at a sharp melting point."""
        width = self.store.melting_range
        by_temperature = clip(0.5 + temperature / maximum(width, 1e-12), 0.0, 1.0)
        settled = either(width > 0, temperature != 0)
        fraction = where(settled, by_temperature, liquid_fraction)
        return (
            self.solidus
            + fraction * (self.liquidus - self.solidus)
            + self.store.cp_solid * minimum(temperature + self.half_range, 0.0)
            + self.store.cp_liquid * maximum(temperature - self.half_range, 0.0)
        )


class Point(NamedTuple):
    temperature: Real
    fraction: Real


class Curve:
    """Liquid fraction, linear in enthalpy between points."""

    def __init__(self, store: Parameters, points: Sequence[Point]) -> None:
        self.store, self.points = store, points
        self.enthalpies = [enthalpy_at(store, *point) for point in points]
        self.pieces = []  # df/dh, and f at zero enthalpy
        for (h0, h1), (a, b) in zip(pairwise(self.enthalpies), pairwise(points), strict=True):
            slope = (b.fraction - a.fraction) / maximum(h1 - h0, 1e-9)
            self.pieces.append((slope, a.fraction - slope * h0))

    def fraction_and_slope(self, enthalpy: Real) -> tuple[Real, Real]:
        slope, offset = piece_at(enthalpy, self.enthalpies, [(0.0, 0.0), *self.pieces, (0.0, 1.0)])
        return offset + slope * enthalpy, slope

    def fraction_at(self, temperature: Real, tie: Real) -> Real:
        """By temperature. On a vertical piece, `tie` is how far up it the PCM is."""
        rises = []
        for a, b in pairwise(self.points):
            # f is linear in enthalpy, so each end weighs by the heat capacity there.
            cp_a, cp_b = (_mixed_heat_capacity(self.store, end.fraction) for end in (a, b))
            below = cp_a * maximum(temperature - a.temperature, 0.0)
            above = cp_b * maximum(b.temperature - temperature, 0.0)
            share = where(below + above > 0, below / maximum(below + above, 1e-300), tie)
            rises.append(share * (b.fraction - a.fraction))
        return where(temperature > self.points[-1].temperature, 1.0, total(rises))

    def enthalpy_with(self, fraction: Real) -> Real:
        """Where the curve first reaches a fraction above zero."""
        enthalpy = self.enthalpies[0]
        for (h0, h1), (a, b) in zip(pairwise(self.enthalpies), pairwise(self.points), strict=True):
            share = (fraction - a.fraction) / maximum(b.fraction - a.fraction, 1e-300)
            enthalpy = enthalpy + clip(share, 0.0, 1.0) * (h1 - h0)
        return enthalpy

    def temperature_with(self, fraction: Real) -> Real:
        sensible = self.enthalpy_with(fraction) - fraction * self.store.latent_heat
        return sensible / _mixed_heat_capacity(self.store, fraction)


def _mixed_heat_capacity(store: Parameters, fraction: Real) -> Real:
    return store.cp_solid + fraction * (store.cp_liquid - store.cp_solid)


def _points(store: Parameters, curve: str, otherwise: Sequence[Point]) -> list[Point]:
    """Always `MOST_POINTS`, so that all curves share their code: the last one repeats."""
    count, points = store[f"n_{curve}"], list[Point]()
    for i, (t, f) in enumerate(point_names(curve)):
        given = Point(store[t] - store.T_sat, store[f])
        points.append(Point(*where_each(count > i, given, points[-1])) if i else given)
    return [Point(*where_each(count > 0, a, b)) for a, b in zip(points, otherwise, strict=True)]


class Hysteresis:
    """A cell keeps its liquid fraction until one curve raises it or the other lowers it.

    The "curve switch" model of Barz et al. (2019), doi:10.1080/19401493.2019.1657953.
    """

    def __init__(self, store: Parameters) -> None:
        half = 0.5 * store.melting_range
        by_range = [Point(-half, 0.0), *[Point(half, 1.0)] * (MOST_POINTS - 1)]
        self.store = store
        self.melting = Curve(store, _points(store, "melting", by_range))
        self.freezing = Curve(store, _points(store, "freezing", self.melting.points))

    def _by_melting(self, enthalpy: Real) -> Sequence[Real]:
        """For speed alone, a cell beyond the curve's ends looks nothing up."""
        solidus, *_, liquidus = self.melting.enthalpies
        is_within = both(enthalpy >= solidus, enthalpy < liquidus)
        beyond = (where(enthalpy < liquidus, 0.0, 1.0), 0.0)
        return seldom_each(is_within, self.melting.fraction_and_slope(enthalpy), beyond)

    def phase(self, enthalpy: Real, remembered: Real, supercooled: Condition = False) -> CellPhase:
        """Where the curves cross, the melting curve holds."""
        store = self.store
        least, melting = self._by_melting(enthalpy)
        # A cell that lies on a curve is taken to go on along it, whatever rounding says.
        may_lag = either(store.n_freezing > 0, supercooled)
        lags = both(least < remembered - _ROUNDING, may_lag)
        most, freezing = self.freezing.fraction_and_slope(enthalpy)
        kept = minimum(remembered, where(supercooled, 1.0, most))
        on_freezing = where(kept >= most - _ROUNDING, where(supercooled, 0.0, freezing), 0.0)
        lagging = (maximum(kept, least), where(least >= kept - _ROUNDING, melting, on_freezing))
        fraction, rate = seldom_each(lags, lagging, (least, melting))
        fraction = clip(fraction, 0.0, 1.0)
        varies = store.cp_liquid != store.cp_solid  # for speed alone: most data sheets give one cp
        per_capacity = where(
            varies, 1.0 / _mixed_heat_capacity(store, fraction), 1.0 / store.cp_solid
        )
        temperature = (enthalpy - fraction * store.latent_heat) * per_capacity
        latent = store.latent_heat + (store.cp_liquid - store.cp_solid) * temperature
        return CellPhase(fraction, temperature, maximum(1.0 - rate * latent, 0.0) * per_capacity)

    def fraction_at(self, temperature: Real, remembered: Real) -> Real:
        least = self.melting.fraction_at(temperature, remembered)
        most = self.freezing.fraction_at(temperature, remembered)
        return maximum(minimum(remembered, most), least)

    @property
    def onset_of_freezing(self) -> Real:
        """The enthalpy below which a liquid that follows the curves holds some solid."""
        return minimum(*(c.enthalpy_with(1.0 - 1e-6) for c in (self.melting, self.freezing)))


def curve_errors(store: Parameters, curve: str) -> Iterator[Rule]:
    count = store[f"n_{curve}"]
    points = [Point(store[t], store[f]) for t, f in point_names(curve)]
    first, last = points[0].fraction, points[0].fraction
    falling: Real = 0.0
    for i, (a, b) in enumerate(pairwise(points), start=2):
        falls = either(b.temperature < a.temperature, b.fraction < a.fraction)
        falling = where(both(count >= i, falling == 0, falls), i, falling)
        last = where(count >= i, b.fraction, last)
    yield Rule(
        falling > 0,
        f"{curve}_curve falls at point %.0f. Neither temperature nor liquid fraction may fall.",
        (falling,),
    )
    yield Rule(
        both(count > 0, either(first != 0, last != 1)),
        f"{curve}_curve must run from liquid fraction 0 to 1, but runs from %.10g to %.10g.",
        (first, last),
    )


def crossing(store: Parameters) -> Rule:
    curves = Hysteresis(store)
    melting, freezing = curves.melting, curves.freezing
    too_liquid = (p.fraction - freezing.fraction_at(p.temperature, 1.0) for p in melting.points)
    too_solid = (melting.fraction_at(p.temperature, 0.0) - p.fraction for p in freezing.points)
    excess = maximum(*too_liquid, *too_solid)
    return Rule(
        excess > LEAST_CROSSING,
        "The melting and freezing curves cross, by up to %.2f in liquid fraction. The freezing"
        " curve should lie on the cold side; where it does not, the melting curve is used.",
        (excess,),
    )
