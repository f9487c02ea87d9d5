"""Tell a scan's main peak from its start-up, its drift and its lesser peaks."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..profile.table import Floats

_ANCHORS = 25  # points through which the trend may pass
_ON_THE_TREND = 0.3  # of the bins, at least
_SMOOTHING = 300  # windows in a scan
_STANDS_OUT = 6.0  # times the noise
_ROOM = 1.5  # widths of a bump, within which an end of the scan makes it suspect
_EDGE = 0.08  # of the scan, which is the most that this room can be


class Bump(NamedTuple):
    """Where the heat flow leaves its trend. Positions count bins."""

    top: int
    left: float  # its flanks, at half its height
    right: float
    height: float
    sign: int
    edge: int  # -1 if it leans on the scan's start, 1 on its end, else 0

    @property
    def area(self) -> float:
        return self.height * (self.right - self.left)

    @property
    def strength(self) -> float:
        """Between height, which would favour a spike, and area, which would favour drift."""
        return float(self.height * np.sqrt(self.right - self.left))


def noise_in(flow: Floats) -> float:
    """The standard deviation, from the median of the second differences."""
    return float(1.4826 * np.median(np.abs(np.diff(flow, 2))) / np.sqrt(6))


def drift_in(flow: Floats) -> float:
    """The median slope for each bin. A peak's two flanks cancel in it."""
    stride = 1 + len(flow) // 20
    return float(np.median(flow[stride:] - flow[:-stride]) / stride)


def bumps_in(flow: Floats) -> list[Bump]:
    """In both directions, since instruments differ in their sign. The strongest comes first."""
    smooth, least = _smoothed(flow)
    excess = smooth - _trend(smooth)
    found = []
    for sign in (1, -1):
        side = np.pad(np.maximum(sign * excess, 0), 1)  # so that a rise at an end is a peak too
        found += _bumps(side, sign, least, -1, len(flow))
    return sorted(found, key=lambda bump: -bump.strength)


def lesser_bumps(flow: Floats, first: int, last: int) -> list[Bump]:
    """Outside the main peak's bins, those that rise and fall again. The largest comes first."""
    smooth, least = _smoothed(flow)
    level = smooth - drift_in(flow) * np.arange(len(flow))
    found = []
    for start, stop in ((0, first), (last, len(flow))):
        for sign in (1, -1):
            bumps = _bumps(sign * level[start:stop], sign, least, start, len(flow))
            # A wider one is a bow in the baseline.
            found += [b for b in bumps if b.right - b.left < 0.3 * (stop - start)]
    return sorted((bump for bump in found if not bump.edge), key=lambda bump: -bump.area)


def main_bump(bumps: list[Bump]) -> Bump:
    """One at an edge is the instrument starting or stopping, unless it outdoes all the others."""
    inner = next((bump for bump in bumps if not bump.edge), None)
    return inner if inner and inner.area > bumps[0].area else bumps[0]


def _smoothed(flow: Floats) -> tuple[Floats, float]:
    """Also the least height that stands out from what is left of the noise, or from rounding."""
    from scipy.ndimage import uniform_filter1d  # slow to import

    window = 1 + len(flow) // _SMOOTHING
    least = max(_STANDS_OUT * noise_in(flow) / np.sqrt(window), 1e-9 * np.abs(flow).max(), 1e-300)
    return uniform_filter1d(flow, window, mode="nearest"), least


def _bumps(part: Floats, sign: int, least: float, start: int, count: int) -> list[Bump]:
    """`part` begins at bin `start` of a scan of `count` bins."""
    from scipy.signal import find_peaks  # slow to import

    tops, shapes = find_peaks(part, prominence=least, width=0)
    lefts, rights = (shapes[flank] + start + 0.5 for flank in ("left_ips", "right_ips"))
    return [
        Bump(int(top), left, right, height, sign, _edge(left, right, count))
        for top, left, right, height in zip(
            tops + start, lefts, rights, shapes["prominences"], strict=True
        )
    ]


def _edge(left: float, right: float, count: int) -> int:
    room = min(_ROOM * (right - left), _EDGE * count) + 1
    return int(count - right < room) - int(left < room)


def _trend(flow: Floats) -> Floats:
    """Of the lines through two distant points, the one that a part of the bins follow best."""
    bins = np.arange(len(flow))
    anchors = np.unique(np.linspace(0, len(flow) - 1, _ANCHORS).astype(int)).tolist()
    pairs = ((a, b) for a, b in combinations(anchors, 2) if b - a >= 0.4 * len(flow))
    lines = np.array([flow[a] + (flow[b] - flow[a]) * (bins - a) / (b - a) for a, b in pairs])
    return np.asarray(lines[np.quantile(np.abs(flow - lines), _ON_THE_TREND, axis=1).argmin()])
