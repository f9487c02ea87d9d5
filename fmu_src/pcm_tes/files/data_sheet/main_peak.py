"""Integrate the main peak of a scan, and say what the data leave open."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...wording import option
from ..materials.curves import ZERO_CELSIUS
from ..profile.table import Floats
from .baseline import Baseline, beside, between
from .peaks import Bump, bumps_in, lesser_bumps, main_bump
from .scan import Scan, running_integral

Limits = tuple[float, float]  # K

_CP_RANGE = 4.0  # K beside each limit
_HOPELESS = 0.5  # doubt of a baseline
_ERROR_PER_DOUBT = 1.7  # found with simulated traces; see benchmarks/traces.py
_MOST_ERROR = 0.03  # of the latent heat, without a warning
_WORTH_A_WORD = 0.02  # of the main peak's heat
_LOWEST_PEAK = (0.02, 0.1)  # of its height, for one in its direction and one against it
_RIVAL = 0.25  # of the main peak's strength
_MOST_RATE_CHANGE = 0.1
_MOST_IN_ONE_ROW = 0.3  # of the heat


class Peak(NamedTuple):
    scan: Scan
    sign: int  # of the peak in the file
    baseline: Baseline
    kelvin: Floats  # of the rows between the limits
    under: Floats  # W/kg: the baseline at those rows, with the peak up
    taken: Floats  # J/kg: the heat above it so far
    doubts: list[str]

    @property
    def rate(self) -> float:
        return self.scan.rate(self.baseline.before.stop, self.baseline.after.start)

    @property
    def flow(self) -> Floats:
        """In the bins between the limits, with the peak up."""
        return self.sign * self.scan.flow[self.baseline.before.stop : self.baseline.after.start]

    @property
    def top(self) -> float:
        """In °C."""
        return self.scan.celsius(self.baseline.before.stop + int(self.flow.argmax()) + 0.5)

    @property
    def sensible_powers(self) -> Floats:
        """The baseline on the solid's and on the liquid's side, in W/kg, with the peak up."""
        scan, (before, after, *_) = self.scan, self.baseline
        # A tail too low to count as heat can still outweigh the heat capacity, so look further.
        reach = round(_CP_RANGE / (scan.edges[1] - scan.edges[0]))
        start = max(min(before.start, before.stop - reach), 0)
        sides = scan.flow[start : before.stop], scan.flow[after.start :][: max(reach, after.size)]
        return self.sign * np.array([np.median(side) for side in sides])[:: scan.direction]


def peak_of(scan: Scan, limits: Limits | None) -> Peak:
    sign, baseline, doubts = _given(scan, limits) if limits else _found(scan)
    kelvin, under, taken = _integrated(scan, sign, baseline)
    if not taken[-1] > 0:
        raise scan.error(f"has no peak that stands out from its baseline. {_fix(scan)}")
    peak = Peak(scan, sign, baseline, kelvin, under, taken, doubts)
    doubts += _flaws(peak, "Check the plot." if limits else _fix(scan))
    return peak


def _fix(scan: Scan) -> str:
    return f"Check the trace, and give the peak's limits as {option(scan.keyword)}."


def _given(scan: Scan, limits: Limits) -> tuple[int, Baseline, list[str]]:
    first, last = sorted(np.rint(scan.position(np.array(limits))).astype(int).tolist())
    for sign in (1, -1):
        if baseline := between(sign * scan.flow, first, last, scan.background(sign)):
            return sign, baseline, []
    raise scan.error(f"has no peak within {option(scan.keyword)}. It runs from {scan.span}.")


def _found(scan: Scan) -> tuple[int, Baseline, list[str]]:
    if not (bumps := bumps_in(scan.flow)):
        raise scan.error(f"has no peak that stands out from its noise. {_fix(scan)}")
    main = main_bump(bumps)
    baseline = beside(main.sign * scan.flow, main.left, main.right, scan.background(main.sign))
    if baseline is None or baseline.doubt > _HOPELESS:
        raise scan.error(f"{_why_no_baseline(scan, main)} {_fix(scan)}")
    other = next(_other_peaks(scan, main, baseline, bumps), None)
    return main.sign, baseline, [f"{other} {_fix(scan)}"] if other else []


def _why_no_baseline(scan: Scan, bump: Bump) -> str:
    if not bump.edge:
        where = f"{scan.celsius(bump.top + 0.5):.4g} °C"
        return f"has no clear peak: there is no straight baseline beside the one at {where}."
    end = scan.celsius(len(scan.flow) if bump.edge > 0 else 0)
    change = "melting" if scan.direction > 0 else "freezing"
    state = f"still {change} at {end:.4g} °C, where it ends"
    if bump.edge < 0:
        state = f"already {change} at {end:.4g} °C, where it starts"
    return f"has no peak, or is {state}. It needs a baseline on both sides of the peak."


def _other_peaks(scan: Scan, main: Bump, baseline: Baseline, bumps: list[Bump]) -> Iterator[str]:
    def second(bump: Bump) -> str:
        return f"a second peak at {scan.celsius(bump.top + 0.5):.4g} °C"

    first, last = baseline.before.stop, baseline.after.start
    for bump in lesser_bumps(scan.flow, first, last):
        share, lowest = bump.area / baseline.area, _LOWEST_PEAK[bump.sign != main.sign]
        if share > _WORTH_A_WORD and bump.height > lowest * main.height:
            yield f"has {second(bump)}, with about {share:.0%} as much heat. It is left out."
    for bump in bumps:
        if bump is main or bump.strength < _RIVAL * main.strength:
            continue
        if first <= bump.top < last:
            yield f"has {second(bump)}, which is counted too."
        elif bump.sign == main.sign and (bump.edge >= 0 or bump.area > 0.5 * main.area):
            yield f"may have {second(bump)}. It is left out."


def _integrated(scan: Scan, sign: int, baseline: Baseline) -> tuple[Floats, Floats, Floats]:
    """Over time, since the instrument's offset is a power and the sample lags the programme."""
    limits = scan.edges[[baseline.before.stop, baseline.after.start]]
    first, last = np.searchsorted(scan.onward, limits)
    rows = slice(max(first - 1, 0), last + 1)
    kelvin, seconds = scan.direction * scan.onward[rows], scan.seconds[rows]
    # The instrument drifts with its furnace, which keeps its pace while the sample lags.
    ends = scan.position(kelvin[[0, -1]])
    before, after = baseline.lines(np.interp(seconds, seconds[[0, -1]], ends))
    above = running_integral(sign * scan.heat.values[rows] - before, seconds)
    # What has changed phase has the other heat capacity, which counts for each kelvin.
    step = (after - before) / scan.rate(baseline.before.stop, baseline.after.start)
    changed = np.linspace(0, 1, len(kelvin))
    for _ in range(5):
        taken = above - running_integral(changed * step, scan.onward[rows])
        changed = np.clip(taken / max(taken[-1], 1e-9), 0, 1)
    return kelvin, before + changed * (after - before), taken


def _flaws(peak: Peak, advice: str) -> Iterator[str]:
    scan, (before, after, *_, doubt) = peak.scan, peak.baseline
    if (error := _ERROR_PER_DOUBT * doubt) > _MOST_ERROR:
        yield (
            f"has no straight baseline beside its peak, so the latent heat may be off by"
            f" {error:.0%}. The cause can be noise, drift, a long tail or a short scan."
            f" {advice}"
        )
    # A lag of half the peak's width moves the baseline's step by that much.
    one, other = peak.baseline.lines(np.array(after.start))
    height = peak.flow.max() - min(one, other)
    if (error := float(abs(other - one) / (2 * height))) > _MOST_ERROR:
        yield (
            "has a large step in its baseline under the peak. If the sample lags, the latent heat"
            f" may be off by {error:.0%}."
        )
    strips = before, after
    if any(abs(scan.rate(s.start, s.stop) / peak.rate - 1) > _MOST_RATE_CHANGE for s in strips):
        yield "changes its rate or holds near the peak, which shifts the baseline there."
    steps = np.diff(peak.taken) / peak.taken[-1]
    if steps.max() > _MOST_IN_ONE_ROW:
        where = f"{peak.kelvin[steps.argmax()] - ZERO_CELSIUS:.4g} °C"
        yield f"has too few rows in its peak: one step at {where} holds {steps.max():.0%} of it."
