"""EnergyPlus's eplusout.csv: dates without a year, each at the end of its interval."""

import datetime
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise

import numpy as np

from ....wording import quoted
from ..request import Request
from ..rows import table_in
from ..table import GIVEN_ROLES, Floats, Grid, Row, Stamps, Table, is_measured
from .delimited import delimited_grid

_DAY = 86400
# The dialect shows in a frequency after a unit, as in [C](Hourly), or two spaces after a date.
_START = re.compile(
    rb'Date/Time"? *([,;\t])(?:.*\] ?\((?:TimeStep|Each Call|Hourly|Daily)\).*\n'
    rb'|.*\n\s*"? *\d\d/\d\d  \d)',
    re.IGNORECASE,
)
_TITLE_BYTES = 4096
_HEAD_BYTES = 2**22  # the titles are long, and there may be thousands
_STAMP = re.compile(r" *(?:\d{4}[/-])?(\d\d)[/-](\d\d)(?: +(\d\d?):([0-5]\d)(?::([0-5]\d))?)? *")
_LEAP_YEAR, _LEAP_DAY = 2000, 59  # days after 1 January


def read(data: bytes, request: Request) -> Table | None:
    start = data[:_TITLE_BYTES].lower().find(b"date/time")
    found = _START.match(data, start, _HEAD_BYTES) if start >= 0 else None
    if not found:
        return None
    grid = delimited_grid(data, request.place, found[1].decode())
    table = table_in([replace(grid, rows=partial(_padded, grid))], replace(request, sheet=None))
    columns = {role: str(cells).split("\n") for role, cells in table.cells.items()}
    stamps = columns.pop("time")
    seconds = _seconds(table, stamps)
    period = _chosen_period(table, seconds, stamps, request.sheet)
    # Each variable has its own frequency, and is empty in the rows between.
    kept = [k for k in period if any(cells[k].strip() for cells in columns.values())]
    if len(kept) < 2:
        raise table.place.error("has fewer than two rows with the chosen variables.")

    ends = seconds[kept] - seconds[kept[0]]
    time = Stamps(np.append(0.0, ends + ends[1]), None, "count")  # no row stands at the start
    table = replace(table, row_numbers=table.row_numbers[[kept[0], *kept]], cells={}, time=time)
    for role, cells in columns.items():
        own = ["", *(cells[k].strip() for k in kept)]
        table.cells[role] = "\n".join(own if is_measured(role) else _filled_backward(own))
    is_even = b"(Each Call)" not in found[0]
    return replace(table, stamps_end=GIVEN_ROLES, is_log=is_even)


def _padded(grid: Grid) -> Iterator[Row]:
    """EnergyPlus leaves out the empty cells at the end of a row; put them back."""
    width = 0
    for row in grid.rows():
        width = max(width, len(row))
        yield row + [""] * (width - len(row))


@cache
def _day_of_leap_year(month: str, day: str) -> int:
    return datetime.date(_LEAP_YEAR, int(month), int(day)).timetuple().tm_yday - 1


def _seconds(table: Table, stamps: list[str]) -> Floats:
    """Seconds since 1 January of the first year. A year has 29 February only if a row shows it."""
    seconds, days_before, previous = np.empty(len(stamps)), 0, -1
    for position, stamp in enumerate(stamps):
        found = _STAMP.fullmatch(stamp)
        try:
            month, day, hour, minute, second = found.groups() if found else ()
            today = _day_of_leap_year(month, day)
        except ValueError:
            cause = f"{quoted(stamp)} is not a time such as 01/31 14:30:00."
            raise table.error("time", position, cause) from None
        days_before += {(365, 0): 366, (_LEAP_DAY - 1, _LEAP_DAY + 1): -1}.get((previous, today), 0)
        clock = 3600 * int(hour or 24) + 60 * int(minute or 0) + int(second or 0)
        seconds[position], previous = _DAY * (days_before + today) + clock, today
    return seconds


def _chosen_period(table: Table, seconds: Floats, stamps: list[str], sheet: str | None) -> range:
    """Design days and run periods follow each other, with nothing but a jump between them."""
    steps = np.diff(seconds)
    jumps = np.flatnonzero((steps < 0) | (steps > _DAY)) + 1
    periods = {str(n): range(*ends) for n, ends in enumerate(pairwise([0, *jumps, len(stamps)]), 1)}
    if sheet is not None:
        if sheet not in periods:
            raise table.place.error(f"has no period {quoted(sheet)}; it has {len(periods)}.")
        return periods[sheet]
    number = max(reversed(periods), key=lambda number: len(periods[number]))
    period = periods[number]
    if len(periods) > 1:
        span = " to ".join(" ".join(stamps[k].split()) for k in (period[0], period[-1]))
        table.remarks.warnings.append(
            f"Of {len(periods)} periods, such as design days, read the longest: number {number},"
            f" {span}. Pick another by its number with {table.place.option('sheet')}."
        )
    return period


def _filled_backward(cells: list[str]) -> list[str]:
    for position in range(len(cells) - 2, -1, -1):
        cells[position] = cells[position] or cells[position + 1]
    return cells
