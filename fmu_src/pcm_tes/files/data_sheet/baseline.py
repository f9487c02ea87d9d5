"""Choose a peak's limits, and the strips beside them through which its baseline is drawn.

Positions count a scan's bins of temperature. A `flow` is the heat flow in each, with the peak up.
"""

from typing import NamedTuple

import numpy as np

from ..profile.table import Floats

_FEWEST_BINS = 3  # in a strip
_STRIP_WIDTHS = (0.25, 0.5, 1.0)  # of a strip's distance from the middle of the peak
_REACHES = 0.25 * 1.25 ** np.arange(24)  # from a flank to a limit, in widths of the peak
_PARTS = 5  # of a strip, whose means show whether it is straight
_SETTLED = 0.004  # a doubt below this is not worth wider limits
_MOVE = 0.2  # of the distance between the limits
_WORTH_CHECKING = 2.0  # times the least doubt


class Strip(NamedTuple):
    """A straight line through the bins from `start` up to `stop`."""

    start: int
    stop: int
    level: float  # at the middle
    slope: float  # for each bin
    bend: float  # RMS distance of its parts' means from the line

    @property
    def middle(self) -> float:
        return (self.start + self.stop) / 2

    @property
    def slope_variance(self) -> float:
        """For noise of 1 in each bin."""
        return 12 / (self.stop - self.start) ** 3


class Baseline(NamedTuple):
    """Two parallel lines. The peak lies between `before.stop` and `after.start`."""

    before: Strip
    after: Strip
    area: float  # of the peak, above the chord
    doubt: float  # by how much another sound baseline could change the area, relative to it

    def lines(self, positions: Floats) -> tuple[Floats, Floats]:
        strips = self.before, self.after
        slope = np.average(
            [s.slope for s in strips], weights=[1 / s.slope_variance for s in strips]
        )
        before, after = (s.level + slope * (positions - s.middle) for s in strips)
        return before, after


class Background(NamedTuple):
    """What the whole scan says of its baseline."""

    noise: float  # standard deviation of a bin's flow
    drift: float  # the usual slope
    step: float  # the most by which a change of heat capacity can shift the baseline


def beside(flow: Floats, left: float, right: float, background: Background) -> Baseline | None:
    """The closest limits at which the flow is straight, for a peak with flanks at these positions.

    None if the scan ends too soon on either side.
    """
    reaches = np.unique(np.ceil(_REACHES * (right - left))).tolist()
    firsts, lasts = [int(left - k) for k in reaches], [int(right + k + 1) for k in reaches]
    if not (found := _candidates(flow, firsts, lasts, background)):
        return None
    least = min(line.doubt for line in found)
    # A strip can be straight by luck, where a tail offsets a bow or the start-up. So check.
    checked = [
        line._replace(doubt=max(line.doubt, _sensitivity(flow, line, background)))
        for line in found
        if line.doubt <= max(_SETTLED, _WORTH_CHECKING * least)
    ]
    enough = max(_SETTLED, min(line.doubt for line in checked))
    good = (line for line in checked if line.doubt <= enough)
    best = min(good, key=lambda line: (line.after.start - line.before.stop, line.doubt))
    return best._replace(doubt=best.doubt + _bow(flow, best))


def between(flow: Floats, first: int, last: int, background: Background) -> Baseline | None:
    """For limits that the user gave. One at an end of the scan moves in, to leave a strip."""
    first, last = max(first, _FEWEST_BINS), min(last, len(flow) - _FEWEST_BINS)
    found = _candidates(flow, [first], [last], background) if first < last else []
    return min(found, key=lambda line: line.doubt, default=None)


def _candidates(
    flow: Floats, firsts: list[int], lasts: list[int], background: Background
) -> list[Baseline]:
    """For each pair of limits, with strips of several widths."""
    middle = (firsts[0] + lasts[0]) / 2
    befores = {(max(k - width, 0), k) for k in firsts for width in _widths(middle - k)}
    afters = {(k, min(k + width, len(flow))) for k in lasts for width in _widths(k - middle)}
    before, after = (
        [_strip(flow, start, stop) for start, stop in sorted(spans) if stop - start >= _FEWEST_BINS]
        for spans in (befores, afters)
    )
    found = (_baseline(flow, one, other, background) for one in before for other in after)
    return [line for line in found if line.area > 0]


def _bow(flow: Floats, line: Baseline) -> float:
    """The relative area between the chord and a baseline that bends as the rest of the scan."""
    sides = flow[: line.before.stop], flow[line.after.start :]
    # The lesser of the two, since the start-up or another peak may bend one side.
    curvature = min((_curvature(side) for side in sides if len(side) >= 4), default=0.0)
    width, span = line.after.start - line.before.stop, line.after.middle - line.before.middle
    return curvature * width * (span**2 / 8 - width**2 / 24) / line.area


def _curvature(flow: Floats) -> float:
    stride = len(flow) // 4
    second = flow[2 * stride :] - 2 * flow[stride:-stride] + flow[: -2 * stride]
    return float(abs(np.median(second)) / stride**2)


def _sensitivity(flow: Floats, line: Baseline, background: Background) -> float:
    """By how much the area changes as each limit moves out."""
    first, last = line.before.stop, line.after.start
    move = max(round(_MOVE * (last - first)), _FEWEST_BINS)
    start, stop = max(first - 2 * move, 0), min(last + 2 * move, len(flow))
    before = _strip(flow, start, max(first - move, start + _FEWEST_BINS))
    after = _strip(flow, min(last + move, stop - _FEWEST_BINS), stop)
    moved = (before, line.after), (line.before, after)
    return sum(abs(_baseline(flow, *strips, background).area / line.area - 1) for strips in moved)


def _widths(distance: float) -> list[int]:
    return [max(round(share * distance), _FEWEST_BINS) for share in _STRIP_WIDTHS]


def _strip(flow: Floats, start: int, stop: int) -> Strip:
    values, offsets = flow[start:stop], np.arange(stop - start) - (stop - start - 1) / 2
    level, slope = values.mean(), offsets @ values / (offsets @ offsets)
    parts = np.array_split(values - level - slope * offsets, min(_PARTS, len(values)))
    bend = np.sqrt(np.mean([part.mean() ** 2 for part in parts]))
    return Strip(start, stop, float(level), float(slope), float(bend))


def _baseline(flow: Floats, before: Strip, after: Strip, background: Background) -> Baseline:
    width, span = after.start - before.stop, after.middle - before.middle
    rise = after.level - before.level
    chord = before.level + rise * (before.stop + width / 2 - before.middle) / span
    area = float(flow[before.stop : after.start].sum()) - chord * width

    # Lines that are not parallel enclose a triangle with their chord. Noise can hide that.
    skew = abs(before.slope - after.slope)
    skew += background.noise * (before.slope_variance + after.slope_variance) ** 0.5
    # Parallel ones may still lie on a tail, if they follow neither their chord nor the drift.
    slope = (before.slope + after.slope) / 2
    skew += min(abs(slope - rise / span), abs(slope - background.drift))
    excess_step = max(abs(rise - span * slope) - background.step, 0)
    offset = skew * span / 8 + before.bend + after.bend + excess_step / 2
    return Baseline(before, after, area, offset * width / max(area, 1e-300))
