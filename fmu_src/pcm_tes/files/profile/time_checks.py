"""What a profile's times must satisfy: a clear meaning, order, and no gaps."""

import datetime
import re

import numpy as np
from numpy.typing import NDArray

from .dates import date_readings
from .table import Floats, Integers, Stamps, Table, first_true
from .value_checks import check_finite

_LATEST = 1e20  # s; keeps the differences finite
_SAMPLE_ROWS = 100
_HOUR = 3600.0
# A log is regular if most steps are near its usual one. A schedule is too short to tell.
_FEWEST_REGULAR_STEPS = 8
_REGULAR_SHARE = 0.8
_JITTER = 0.25
_SHORTEST_GAP = 1.75  # as a multiple of the usual step; one lost row gives 2
_FEWEST_SKIPPED_TICKS = 3
# Steps back in time that are forgiven, as shares of the mean step.
_ROUNDING, _SHORT_STEP = 1e-6, 0.2
_LONGEST_STEP_BACK = 0.5  # s
_FEWEST_MIXED_ROWS = 10


def check_counted_time(table: Table, time: Floats) -> None:
    """Refuse dates that were saved as plain numbers, which would pass for seconds."""
    check_finite(table, "time", time)
    if (position := first_true(abs(time) > _LATEST)) is not None:
        raise table.error("time", position, f"{time[position]:.10g} s is too large for a time.")
    if table.headings["time"].unit or len(time) < 2:
        return
    _refuse_unpunctuated(table)
    titled_date = table.headings["time"].title.lower() in ("date", "datum")
    like_days = titled_date or (table.place.is_file and 0 < np.median(np.diff(time)) < 1)
    if time[0] > 1e17:
        looks_like, unit = "nanoseconds since 1970", "ns"
    elif time[0] > 1e14:
        looks_like, unit = "microseconds since 1970", "us"
    elif time[0] > 1e11:
        looks_like, unit = "milliseconds since 1970", "ms"
    elif like_days and 30_000 < time[0] < 60_000:  # the years 1982 to 2064
        looks_like, unit = "a spreadsheet's count of days", "d"
    else:
        return
    fix = f"If so, {table.place.how_to_give_unit('time', unit)}; if it is seconds, [s]."
    raise table.error("time", 0, f"{time[0]:.15g} looks like {looks_like}. {fix}")


def _refuse_unpunctuated(table: Table) -> None:
    """20240131, 2024013114 and 0830 are numbers, but hardly seconds."""
    text = table.cells["time"]
    if not isinstance(text, str):
        return
    cells = text[: 20 * _SAMPLE_ROWS].split()[:_SAMPLE_ROWS]
    dates = (re.fullmatch(r"((?:19|20)\d{6})([01]\d|2[0-4])?", cell) for cell in cells)
    if all(date and date_readings(date[1]) for date in dates):
        looks_like = "a date. If so, write it as 2024-03-31 14:30"
    elif any(cell.startswith("0") for cell in cells) and all(
        re.fullmatch(r"([01]\d|2[0-4])([0-5]\d){1,2}", cell) for cell in cells
    ):
        looks_like = "a time of day. If so, write it as 14:30"
    else:
        return
    fix = table.place.how_to_give_unit("time", "s")
    raise table.error("time", 0, f"{cells[0]} looks like {looks_like}; if it is seconds, {fix}.")


def without_small_steps_back(table: Table, time: Floats) -> Floats:
    """A simulator may round its time down, or take a short step again after an event."""
    latest = np.maximum.accumulate(time)
    behind = np.flatnonzero(time < latest)
    if not len(behind):
        return time
    lag = (latest - time)[behind]
    mean_step = (latest[-1] - latest[0]) / max(np.count_nonzero(np.diff(latest)), 1)
    is_result = table.ramps and not table.is_log
    is_small = is_result | np.isin(time[behind], latest) | (lag <= _ROUNDING * mean_step)
    is_small &= lag <= min(_SHORT_STEP * mean_step, _LONGEST_STEP_BACK)
    if is_small.any():
        table.remarks.notes.append(
            f"Rows whose time steps back, by at most {lag[is_small].max():.3g} s:"
            f" {is_small.sum()}. They take the time of the row above."
        )
    time[behind[is_small]] = latest[behind[is_small]]
    return time


def check_order(table: Table, time: Stamps) -> None:
    steps = np.diff(time.seconds)
    if (before := first_true(steps < 0)) is not None:
        fix = "Sort the rows by time, or correct this one."
        if time.kind == "local" and -steps[before] <= _HOUR and _clocks_may_change(time, before):
            fix = _zone_hint(table)
        elif time.kind == "clock":
            fix = "If midnight has passed, add a date column; otherwise sort the rows by time."
        previous = table.place.row(int(table.row_numbers[before]))
        cause = f"time runs backward, by {-steps[before]:.10g} s from {previous}."
        raise table.error("time", before + 1, f"{cause} {fix}")


def check_duration(table: Table, time: Floats) -> None:
    if time[0] == time[-1]:
        cause = "the profile has no duration. Add a row with the time at which it ends."
        raise table.error("time", len(time) - 1, cause)


def warn_of_mixed_series(table: Table, role: str, time: Floats, values: Floats) -> None:
    """A schedule changes at its repeated times. Mixed sensors change between them too."""
    is_repeated = time[1:] == time[:-1]
    if len(time) < _FEWEST_MIXED_ROWS or np.count_nonzero(is_repeated) < len(time) / 3:
        return
    if (np.diff(values) != 0).mean() > _REGULAR_SHARE:
        table.remarks.warnings.append(
            f"{role} has several values at most times, and only the last one holds. If the rows"
            " are of several sensors, add a column 'sensor' that names them, and pick one."
        )


def find_gaps(table: Table, steps: Floats) -> tuple[float, Integers]:
    """The usual step of a regular log, and the positions of its gaps. Another log has neither."""
    moving = steps[steps > 0]
    usual = float(np.median(moving)) if len(moving) else 0.0
    regular = np.count_nonzero(abs(moving - usual) <= _JITTER * usual)
    if regular < max(_FEWEST_REGULAR_STEPS, _REGULAR_SHARE * len(moving)):
        return 0.0, np.array([], np.int64)
    is_gap = steps > _SHORTEST_GAP * usual
    if is_gap.any() and usual == _tick(table) and _recur_evenly(steps == 2 * usual):
        is_gap &= steps != 2 * usual  # a logger that is slower than its clock skips a tick
    return usual, np.flatnonzero(is_gap)


def _tick(table: Table) -> float:
    """What the times were rounded to, if that is a second or a minute."""
    cells = table.cells.get("time")
    clock = re.search(r"\d:\d\d(:)?", cells[:100]) if isinstance(cells, str) else None
    return 60.0 if clock and not clock[1] and "ss" not in table.headings["time"].unit else 1.0


def _recur_evenly(happens: NDArray[np.bool_]) -> bool:
    """Unlike lost rows, which come alone or at random."""
    spacings = np.diff(np.flatnonzero(happens))
    if len(spacings) + 1 < _FEWEST_SKIPPED_TICKS:
        return False
    usual = np.median(spacings)
    is_even = (abs(spacings - usual) <= 1 + _JITTER * usual).mean() >= _REGULAR_SHARE
    return bool(is_even and (len(spacings) + 2) * usual >= _REGULAR_SHARE * len(happens))


def check_gaps(table: Table, time: Stamps, *, allow: bool) -> None:
    steps = np.diff(time.seconds)
    usual, gaps = find_gaps(table, steps)
    repeats: list[int] = np.flatnonzero(steps == 0).tolist()
    if time.kind == "local" and usual == _HOUR:
        # In an hourly log, summer time repeats one time a year. More repeats are input steps.
        for before in repeats if len(repeats) <= 1 + time.seconds[-1] / 3e7 else ():
            if _clocks_may_change(time, before):
                raise table.error("time", before + 1, f"an hour repeats. {_zone_hint(table)}")
    if not len(gaps):
        return
    before = int(gaps[0])
    if allow:
        where = table.place.row(int(table.row_numbers[before + 1]))
        longest = steps[gaps].max()
        table.remarks.notes.append(
            f"Gaps in time: {len(gaps)}, the first before {where}, the longest {longest:.10g} s."
        )
        return
    allow_gaps = table.place.option("allow_gaps", True)
    fix = f"Fill it, or give {allow_gaps} to run through it."
    skips_an_hour = abs(steps[before] - usual - _HOUR) <= _JITTER * usual
    if time.kind == "local" and skips_an_hour and _clocks_may_change(time, before):
        fix = f"{_zone_hint(table)} Otherwise give {allow_gaps}."
    cause = f"a gap of {steps[before]:.10g} s in a log with a row every {usual:.10g} s."
    raise table.error("time", before + 1, f"{cause} {fix}")


def _clocks_may_change(time: Stamps, position: int) -> bool:
    """Nearly everywhere, the clocks change early on a Sunday, in spring or autumn."""
    moment = time.start + datetime.timedelta(seconds=float(time.seconds[position]))
    return bool(moment.weekday() == 6 and moment.hour <= 4 and moment.month in (3, 4, 9, 10, 11))


def _zone_hint(table: Table) -> str:
    fix = table.place.how_to_give_unit("time", "Europe/Berlin")
    return f"If the clocks changed, name their zone: {fix} ([UTC] if they never change)."
