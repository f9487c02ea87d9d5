"""Choose a peak's limits, and the strips beside them through which its baseline is drawn.

Positions count a scan's bins of temperature. A `flow` is the heat flow in each, with the peak up.
"""

from typing import Any, NamedTuple

import numpy as np

from ..profile.table import Floats

_FEWEST_BINS = 3  # in a strip
_STRIP_WIDTHS = (0.25, 0.5, 1.0)  # of a strip's distance from the middle of the peak
_REACHES = 0.25 * 1.25 ** np.arange(24)  # from a flank to a limit, in widths of the peak
_PARTS = 5  # of a strip, whose means show whether it is straight
_SETTLED = 0.004  # a doubt below this is not worth wider limits
_CLEAR_GAIN = 3.0  # times its doubt, for a wider baseline to win
_SOUND = 0.04  # the most doubt that it may have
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
    def size(self) -> int:
        return self.stop - self.start

    def at(self, position: Any, slope: float) -> Any:
        return self.level + slope * (position - self.middle)

    @property
    def slope_variance(self) -> float:
        """For noise of 1 in each bin."""
        return 12 / self.size**3


class Baseline(NamedTuple):
    """Two parallel lines. The peak lies between `before.stop` and `after.start`."""

    before: Strip
    after: Strip
    middle: float  # of the peak
    area: float  # of the peak, above one line up to its middle and the other from there
    doubt: float  # by how much another sound baseline could change the area, relative to it

    @property
    def width(self) -> int:
        return self.after.start - self.before.stop

    def lines(self, positions: Floats) -> tuple[Floats, Floats]:
        slope = _common_slope(self.before, self.after)
        return self.before.at(positions, slope), self.after.at(positions, slope)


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

    def checked(line: Baseline) -> Baseline:
        """A strip can be straight by luck, where a tail offsets a bow or the start-up."""
        return line._replace(doubt=max(line.doubt, _sensitivity(flow, line, background)))

    def with_bow(line: Baseline) -> Baseline:
        return line._replace(doubt=line.doubt + _bow(flow, line))

    found.sort(key=lambda line: (line.width, line.doubt))
    promising = max(_SETTLED, _WORTH_CHECKING * min(line.doubt for line in found))
    lines = [checked(line) for line in found if line.doubt <= promising]
    enough = max(_SETTLED, min(line.doubt for line in lines))
    best = with_bow(next(line for line in lines if line.doubt <= enough))
    for line in found:
        if _shows_a_tail(line, best) and _shows_a_tail(line := with_bow(checked(line)), best):
            best = line
    return best


def _shows_a_tail(wide: Baseline, close: Baseline) -> bool:
    """Whether `close` lies on a long, flat tail, which it took for a change of heat capacity."""
    earlier, later = close.before.stop - wide.before.stop, wide.after.start - close.after.start
    gain = wide.area - close.area
    is_clear = wide.doubt < _SOUND and gain > max(_SETTLED, _CLEAR_GAIN * wide.doubt) * wide.area
    if min(earlier, later) < 0 or not is_clear:
        return False
    # A tail is highest next to the peak. Heat that lies further out is another peak's.
    slope = _common_slope(wide.before, wide.after)
    before = close.before.level - wide.before.at(close.before.middle, slope)
    after = close.after.level - wide.after.at(close.after.middle, slope)
    return bool(before * (earlier + close.width / 2) + after * (later + close.width / 2) > gain / 3)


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
    found = (_baseline(flow, one, other, middle, background) for one in before for other in after)
    return [line for line in found if line.area > 0]


def _bow(flow: Floats, line: Baseline) -> float:
    """The relative area between the chord and a baseline that bends as the rest of the scan."""
    sides = flow[: line.before.stop], flow[line.after.start :]
    # The lesser of the two, since the start-up or another peak may bend one side.
    curvature = min((_curvature(side) for side in sides if len(side) >= 4), default=0.0)
    width, span = line.width, line.after.middle - line.before.middle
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
    areas = (_baseline(flow, *strips, line.middle, background).area for strips in moved)
    return sum(abs(area / line.area - 1) for area in areas)


def _widths(distance: float) -> list[int]:
    return [max(round(share * distance), _FEWEST_BINS) for share in _STRIP_WIDTHS]


def _strip(flow: Floats, start: int, stop: int) -> Strip:
    values, offsets = flow[start:stop], np.arange(stop - start) - (stop - start - 1) / 2
    level, slope = values.mean(), offsets @ values / (offsets @ offsets)
    parts = np.array_split(values - level - slope * offsets, min(_PARTS, len(values)))
    bend = np.sqrt(np.mean([part.mean() ** 2 for part in parts]))
    return Strip(start, stop, float(level), float(slope), float(bend))


def _common_slope(before: Strip, after: Strip) -> float:
    share = after.slope_variance / (before.slope_variance + after.slope_variance)
    return share * before.slope + (1 - share) * after.slope


def _baseline(
    flow: Floats, before: Strip, after: Strip, middle: float, background: Background
) -> Baseline:
    first, last, slope = before.stop, after.start, _common_slope(before, after)
    area = float(flow[first:last].sum())
    area -= before.at((first + middle) / 2, slope) * (middle - first)
    area -= after.at((middle + last) / 2, slope) * (last - middle)

    width, span, rise = last - first, after.middle - before.middle, after.level - before.level
    # Lines that are not parallel enclose a triangle with their chord. Noise can hide that.
    skew = abs(before.slope - after.slope)
    skew += background.noise * (before.slope_variance + after.slope_variance) ** 0.5
    # Parallel ones may still lie on a tail, if they follow neither their chord nor the drift.
    skew += min(abs(slope - rise / span), abs(slope - background.drift))
    excess_step = max(abs(rise - span * slope) - background.step, 0)
    offset = skew * span / 8 + before.bend + after.bend + excess_step / 2
    return Baseline(before, after, middle, area, offset * width / max(area, 1e-300))
