"""Find the scans that count in a calorimeter's programme of ramps and holds."""

from dataclasses import replace

import numpy as np

from ...wording import option, worded
from ..profile.table import Floats, Integers, first_true
from .branch import COOLING, monotonic_runs, strictly_rising
from .columns import Column, Sheet
from .scan import FEWEST_ROWS, Scan

_RETURN = 3.0  # times the slowest scan's rate; a faster one only returns to the start
_DROPOUT = 0.1  # of the span of temperatures
_OTHER_RATE = 1.5  # a factor
_HOLD, _MOST_HOLDS = 60.0, 4  # s


def scans(
    kelvin: Floats, heat: Column, time: Column | None, rate: float | None, sheet: Sheet
) -> dict[str, Scan]:
    """The last slow one in each direction."""
    if time is None and not rate:
        example = worded(command='--rate "1 K/min"', python="rate=1 / 60, in K/s")
        raise heat.error(f"needs a column such as time [min], or the scan's {example}.")
    rows = _without_dropouts(kelvin, heat, sheet.notes)
    if time is None and COOLING.search(heat.title) and kelvin[-1] - kelvin[0] > np.ptp(kelvin) / 2:
        rows = rows[::-1]  # they are sorted by temperature
    # Without its first and last row, which may belong to the scans around it.
    runs = [rows[run][1:-1] for run in monotonic_runs(kelvin[rows])]
    if not (runs := [run for run in runs if len(run) >= FEWEST_ROWS]):
        raise heat.error("has too few rows in a scan.")
    widest = max(np.ptp(kelvin[run]) for run in runs)
    found = [
        _scan(kelvin[run], heat.only(run), time and time.only(run), rate, sheet.warnings)
        for run in runs
        if np.ptp(kelvin[run]) >= widest / 2  # less only leads to a scan
    ]
    used = {}
    for name, direction in (("melting", 1), ("freezing", -1)):
        if own := [scan for scan in found if scan.direction == direction]:
            slowest = min(scan.usual_rate for scan in own)
            used[name] = [scan for scan in own if scan.usual_rate <= _RETURN * slowest][-1]
            _refuse_steps(used[name])
    if len(found) > len(used):
        sheet.notes.append(f"Of {len(found)} scans, the last slow one in each direction is used.")
    return used


def steady_part(scan: Scan) -> Scan | None:
    """Without the ramps at another rate that lead to it or follow it. None if there are none."""
    from scipy.ndimage import median_filter  # slow to import

    paces = median_filter(scan.paces, 1 + len(scan.paces) // 12, mode="reflect")  # hides holds
    longest = np.quantile(paces, 0.5, weights=paces, method="inverted_cdf")
    first, last = np.flatnonzero(abs(np.log(paces / longest)) < np.log(_OTHER_RATE))[[0, -1]]
    rows = slice(*np.searchsorted(scan.onward, scan.edges[[first, last + 1]]))
    if last - first > 0.95 * len(paces) or rows.stop - rows.start < FEWEST_ROWS:
        return None
    heat = scan.heat.only(rows)
    return replace(scan, heat=heat, seconds=scan.seconds[rows], onward=scan.onward[rows])


def _without_dropouts(kelvin: Floats, heat: Column, notes: list[str]) -> Integers:
    """The positions of all rows but those whose temperature alone leaps away."""
    around = np.median([kelvin[:-2], kelvin[1:-1], kelvin[2:]], axis=0)
    least = max(_DROPOUT * np.ptp(around), 5 * np.median(abs(np.diff(kelvin))))
    is_wild = np.pad(abs(kelvin[1:-1] - around) > least, 1)
    if is_wild.any():
        row = heat.row_numbers[is_wild][0]
        notes.append(f"Rows left out for a leap in temperature: {is_wild.sum()}, from row {row}.")
    return np.flatnonzero(~is_wild)


def _scan(
    kelvin: Floats, heat: Column, time: Column | None, rate: float | None, warnings: list[str]
) -> Scan:
    direction = 1 if kelvin[-1] > kelvin[0] else -1
    onward = strictly_rising(direction * kelvin)
    if time is None:
        return Scan(heat, onward / (rate or np.nan), onward, direction)
    scan = Scan(heat, time.values, onward, direction)
    position = first_true(~(np.diff(time.values) >= 0))
    if rate:
        if position is None and abs(scan.usual_rate / rate - 1) > 0.1:
            rates = f"{scan.usual_rate * 60:.3g} K/min by its times, but {rate * 60:.3g}"
            cause = f"runs at {rates} by {option('rate')}, which is used. Leave that out."
            warnings.append(str(scan.error(cause)))
        return replace(scan, seconds=onward / rate)
    if position is not None:
        raise time.error("time is missing or runs backward.", position + 1)
    if time.values[-1] == time.values[0]:
        raise time.error("time stands still.", 0)
    return scan


def _refuse_steps(scan: Scan) -> None:
    seconds = scan.paces * np.diff(scan.edges)
    is_hold = (seconds > max(_HOLD, 20 * np.median(seconds))).astype(int)
    if np.sum(np.diff(is_hold) > 0) > _MOST_HOLDS:
        raise scan.error("runs in steps with holds. Give the heat of each step as a table.")
