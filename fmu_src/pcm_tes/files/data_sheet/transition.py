"""Split an enthalpy curve into the solid and liquid baselines and the liquid fraction."""

from typing import NamedTuple

import numpy as np

from ...definition.store import Points, mean_temperature
from ...physics.melting import MOST_POINTS
from ..materials.curves import ZERO_CELSIUS
from ..profile.table import Floats
from .branch import Branch

_MOST_BINS = 300
_TAIL = 0.001  # of liquid fraction, cut from each end
_STILL_MELTING = 0.3  # of the peak's height
_SHORT_TABLE, _FEW_BINS = 45, 4
_FIRST_TOLERANCE = 0.001  # of liquid fraction; widened until the curve has few enough points
_NO_LATENT_HEAT = "shows no latent heat beyond that of the heat capacities."


class Line(NamedTuple):
    cp: float
    at_zero: float

    def at(self, kelvin: Floats | float) -> Floats:
        return np.asarray(self.at_zero + self.cp * kelvin)


class Transition(NamedTuple):
    solid: Line
    liquid: Line
    curve: Points
    misfit: float  # the largest, in liquid fraction

    @property
    def latent_heat(self) -> float:
        middle = mean_temperature(self.curve)
        return float(self.liquid.at(middle) - self.solid.at(middle))


def transition(branch: Branch, cp_solid: float | None, cp_liquid: float | None) -> Transition:
    """A heat capacity that is not given is the slope just outside the peak."""
    kelvin, enthalpy = branch.kelvin, branch.enthalpy
    if branch.capacities:
        cp_solid, cp_liquid = branch.capacities
        solid, liquid = _from_end(branch, cp_solid, 0), _from_end(branch, cp_liquid, -1)
        return _between(branch, solid, liquid, kelvin[0], kelvin[-1])
    if len(kelvin) > _MOST_BINS:
        kelvin = np.linspace(kelvin[0], kelvin[-1], _MOST_BINS + 1)
        enthalpy = np.interp(kelvin, branch.kelvin, enthalpy)
    slopes = np.diff(enthalpy) / np.diff(kelvin)
    _check_ends(branch, kelvin, slopes)
    cold, warm = _baseline_bins(kelvin, slopes)

    def line(bins: slice, given: float | None, end: int) -> Line:
        if given is not None:
            return _from_end(branch, given, end)
        cp = float(np.median(slopes[bins]))
        edges = slice(bins.start, bins.stop + 1)
        return Line(cp, float(np.median(enthalpy[edges] - cp * kelvin[edges])))

    low, high = kelvin[0 if cp_solid else cold.start], kelvin[-1 if cp_liquid else warm.stop]
    return _between(branch, line(cold, cp_solid, 0), line(warm, cp_liquid, -1), low, high)


def _from_end(branch: Branch, cp: float, end: int) -> Line:
    return Line(cp, float(branch.enthalpy[end] - cp * branch.kelvin[end]))


def _between(branch: Branch, solid: Line, liquid: Line, low: float, high: float) -> Transition:
    inside = (branch.kelvin >= low) & (branch.kelvin <= high)
    kelvin, enthalpy = branch.kelvin[inside], branch.enthalpy[inside]
    gap = liquid.at(kelvin) - solid.at(kelvin)
    if len(gap) < 2 or not gap.max() > 1e-3 * np.ptp(enthalpy) > 0:
        raise branch.heat.error(_NO_LATENT_HEAT)
    fraction = np.clip((enthalpy - solid.at(kelvin)) / np.maximum(gap, 0.1 * gap.max()), 0, 1)
    curve = _simplified_curve(branch, kelvin, fraction)
    misfit = np.abs(np.interp(kelvin, *np.transpose(curve)) - fraction).max()
    rounded = tuple((round(temperature, 3), round(share, 4)) for temperature, share in curve)
    return Transition(solid, liquid, rounded, float(misfit))


def _outer_bins(slopes: Floats) -> tuple[Floats, Floats]:
    """On each side of the peak, the third of the bins that is farthest from it."""
    count, top = len(slopes), int(slopes.argmax())
    return slopes[: max(1, top // 3)], slopes[count - max(1, (count - top) // 3) :]


def _check_ends(branch: Branch, kelvin: Floats, slopes: Floats) -> None:
    cold, warm = (np.median(bins) for bins in _outer_bins(slopes))
    if abs(warm - cold) > _STILL_MELTING * (slopes.max() - min(cold, warm)):
        end = kelvin[-1 if warm > cold else 0] - ZERO_CELSIUS
        raise branch.heat.error(
            f"is still melting at {end:.4g} °C, where it ends, or has no peak."
            " It must reach from the solid to the liquid."
        )


def _baseline_bins(kelvin: Floats, slopes: Floats) -> tuple[slice, slice]:
    """The solid and the liquid bins next to the peak. Bins far away may have another slope."""
    count, top = len(slopes), int(slopes.argmax())
    outer = _outer_bins(slopes)
    if count <= _SHORT_TABLE:  # the peak's tails reach its ends
        solid, liquid = _free_of_tails(outer[0]), _free_of_tails(outer[1][::-1])
        return slice(0, solid), slice(count - liquid, count)
    middles = len(outer[0]) / 2, count - len(outer[1]) / 2
    baseline = np.interp(np.arange(count) + 0.5, middles, [np.median(part) for part in outer])
    excess = slopes - baseline
    noise = np.median(np.abs(np.concatenate([[0.0], *map(np.diff, outer)])))
    heats = excess * np.diff(kelvin)
    stands_out = (heats > 0.002 * heats.max()) & (excess > 5 * noise)
    stands_out[top] = True
    first, last = np.flatnonzero(stands_out)[[0, -1]]
    reach = max(last - first, count // 10, 3)
    cold = slice(max(first - reach, 0), max(first - min(first, reach) // 3, 1))
    start = min(last + 1 + min(count - 1 - last, reach) // 3, count - 1)
    return cold, slice(start, min(last + 1 + reach, count))


def _free_of_tails(toward_the_peak: Floats) -> int:
    """How many bins at a short table's end give its slope: one, unless they scatter."""
    few = toward_the_peak[:_FEW_BINS]
    return 1 if (np.diff(few) >= 0).all() else len(few)


def _simplified_curve(branch: Branch, kelvin: Floats, measured: Floats) -> Points:
    rising = (np.maximum.accumulate(measured) + np.minimum.accumulate(measured[::-1])[::-1]) / 2
    first = max(int(np.searchsorted(rising, _TAIL, side="right")) - 1, 0)
    last = max(min(int(np.searchsorted(rising, 1 - _TAIL)), len(rising) - 1), first + 1)
    kelvin, fraction = kelvin[first : last + 1], rising[first : last + 1].copy()
    if len(kelvin) < 2:
        raise branch.heat.error(_NO_LATENT_HEAT)
    fraction[[0, -1]] = 0.0, 1.0

    def points_within(tolerance: float) -> list[int]:
        """Greedy piecewise-linear fit: each piece is as long as the tolerance allows."""
        kept = [0]
        while (start := kept[-1]) < len(kelvin) - 1 and len(kept) <= MOST_POINTS:
            run, rise = kelvin[start + 1 :] - kelvin[start], fraction[start + 1 :] - fraction[start]
            lowest = np.maximum.accumulate((rise - tolerance) / run)
            highest = np.minimum.accumulate((rise + tolerance) / run)
            reachable = (lowest <= rise / run) & (rise / run <= highest)
            kept.append(start + 1 + int(np.flatnonzero(reachable)[-1]))
        return kept

    tolerance = _FIRST_TOLERANCE
    while len(kept := points_within(tolerance)) > MOST_POINTS:
        tolerance *= 1.1
    return tuple((float(kelvin[k]), float(fraction[k])) for k in kept)
