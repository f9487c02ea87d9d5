"""A column of timestamps to seconds from the first."""

import datetime
import re
import zoneinfo
from collections import defaultdict
from collections.abc import Iterable
from itertools import count, repeat
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from ...wording import quoted, worded
from .dates import (
    DAY,
    ORDER_NAMES,
    Clock,
    best_order,
    date_readings,
    is_time_of_day,
    read_clock,
    skips_a_year,
    with_am_or_pm,
)
from .numbers import plain_signs
from .table import Integers, Stamps, Table
from .units import common_unit

_SECOND = 10**6  # stamps are whole microseconds, so that differences are exact
_COMPACT_ISO = re.compile(r"(?<=\d{8})T(\d\d)(\d\d)(\d\d)")
_DIGITS_ONLY = re.compile(r"^ *((?:19|20)\d\d[01]\d[0-3]\d)[ _]?(\d\d)(\d\d)(\d\d)? *$", re.M)
_DAYS_AND_HOURS = re.compile(r"^ *(\d{1,4}) days?,? (\d\d?)(?=:)", re.M)  # as pandas writes them
_ZONE_NAME = re.compile(r"(?i)(?!.*(yy|dd/|/time))[a-z]{2,}(/[\w+-]{3,}){1,2}")
_EXAMPLE = "Write it as 2024-03-31 14:30:00."


class _Distinct(NamedTuple):
    """A year of minutes has 365 dates and 1440 times of day, and each is parsed only once."""

    texts: list[str]
    codes: Integers

    @classmethod
    def of(cls, texts: Iterable[str]) -> "_Distinct":
        seen: dict[str, int] = defaultdict(count().__next__)
        codes = np.fromiter(map(seen.__getitem__, texts), np.int64)
        return cls(list(seen), codes)

    def first_position(self, code: int) -> int:
        return int(np.argmax(self.codes == code))


def holds_stamps(table: Table) -> bool:
    cells = table.cells["time"]
    if not isinstance(cells, str):
        return False
    first = plain_signs(cells[:200].lstrip().partition("\n")[0]).strip()
    if _DIGITS_ONLY.match(first) and not common_unit("time", table.headings["time"].unit):
        return True
    if first.isdecimal() and "dat" not in table.headings["time"].title.lower():
        return False  # 20240131 is a date only under such a title
    return ":" in first or bool(date_readings(first) or _COMPACT_ISO.search(first))


def read_stamps(table: Table, day_first: bool | None) -> Stamps:
    date_role = "date" if "date" in table.cells else "time"
    dates, clocks = _dates_and_clocks(table)
    has_dates = dates is not None
    stamps, offsets = _times_of_day(table, clocks, has_dates)
    start, kind = None, "clock"
    if dates is not None:
        import pandas as pd  # slow to import, and many profiles have no dates

        stamps += DAY * _days(table, date_role, dates, stamps, day_first)
        start, kind = pd.Timestamp(np.datetime64(int(stamps[0]), "us")), "local"
    if offsets is not None:
        stamps -= offsets * _SECOND
        if start is not None:
            fixed = datetime.timezone(datetime.timedelta(seconds=int(offsets[0])))
            start, kind = start.tz_localize(fixed), "zoned"
    elif has_dates and (zone := _zone(table)):
        for positions in table.split_by_series(np.arange(len(stamps))):
            if table.series and stamps[positions[0]] > stamps[positions[-1]]:
                positions = positions[::-1]  # the newest is first
            stamps[positions] = _in_utc(table, stamps[positions], positions, zone)
        start = pd.Timestamp(np.datetime64(int(stamps[0]), "us"), tz="UTC").tz_convert(zone)
        kind = "zoned"
    return Stamps((stamps - stamps[0]) / _SECOND, start, kind)


def _lines(table: Table, role: str) -> list[str]:
    text = plain_signs(str(table.cells[role]))
    if _COMPACT_ISO.search(text, 0, 100):
        text = _COMPACT_ISO.sub(r"T\1:\2:\3", text)
    elif _DIGITS_ONLY.search(text, 0, 100):
        text = _DIGITS_ONLY.sub(lambda at: f"{at[1]} {at[2]}:{at[3]}:{at[4] or '00'}", text)
    elif _DAYS_AND_HOURS.search(text, 0, 100):
        text = _DAYS_AND_HOURS.sub(lambda span: str(24 * int(span[1]) + int(span[2])), text)
    return text.split("\n")


def _dates_and_clocks(table: Table) -> tuple[_Distinct | None, _Distinct]:
    cells = _lines(table, "time")
    if "date" in table.cells:
        return _Distinct.of(_lines(table, "date")), _Distinct.of(cells)
    if is_time_of_day(cells[0]):
        return None, _Distinct.of(cells)
    # The hour is the two characters before the first colon. Midnight may be a bare date.
    colon = cells[0].find(":")
    if colon > 1 and set(map(str.find, cells, repeat(":"))) == {colon}:  # as in most logs
        parts = slice(colon - 2), slice(colon - 2, None)
        dates, times = (_Distinct.of(map(itemgetter(part), cells)) for part in parts)
        return dates, times
    cuts = [colon - 2 if (colon := cell.find(":")) > 1 else None for cell in cells]
    dates = _Distinct.of(cell[:cut] for cell, cut in zip(cells, cuts, strict=True))
    clocks = (cell[cut:] if cut else "0:00" for cell, cut in zip(cells, cuts, strict=True))
    return dates, _Distinct.of(clocks)


def _unreadable(table: Table, role: str, position: int, what: str) -> Exception:
    cell = _lines(table, role)[position]
    if not cell.strip():
        return table.error(role, position, "has no value. Fill it in or delete the row.")
    return table.error(role, position, f"{quoted(cell)} is not {what}")


def _times_of_day(
    table: Table, distinct: _Distinct, has_dates: bool
) -> tuple[Integers, Integers | None]:
    """Microseconds since midnight, and the offsets from UTC if the cells state them."""
    unit = table.headings["time"].unit.lower()
    minutes_first = unit in ("mm:ss", "m:ss", "min:s", "min:sec")
    if not has_dates and distinct.texts[0].count(":") == 1:
        counted = common_unit("time", unit)
        if counted and counted.scale < 3600:
            fix = table.place.how_to_give_unit("time", "mm:ss")
            cause = f"{quoted(distinct.texts[0])} could start with hours or minutes: {fix}"
            raise table.error("time", 0, f"{cause}, or [hh:mm].")
    clocks: list[Clock] = []
    for code, text in enumerate(distinct.texts):
        clock = read_clock(text.lstrip("T_"), minutes_first=minutes_first)
        clock = clock or read_clock(with_am_or_pm(text))
        if clock is None or (has_dates and clock.microseconds > DAY):
            what = f"a time. {_EXAMPLE}" if has_dates else "a time such as 14:30:00."
            raise _unreadable(table, "time", distinct.first_position(code), what)
        if clocks and (clock.utc_offset is None) != (clocks[0].utc_offset is None):
            cause = "only some rows state a time zone. State it in all rows or in none."
            raise table.error("time", distinct.first_position(code), cause)
        clocks.append(clock)
    microseconds = np.array([clock.microseconds for clock in clocks], np.int64)[distinct.codes]
    if clocks[0].utc_offset is None:
        return microseconds, None
    return microseconds, np.array([clock.utc_offset for clock in clocks], np.int64)[distinct.codes]


def _days(
    table: Table, role: str, distinct: _Distinct, clocks: Integers, day_first: bool | None
) -> Integers:
    """Days since 1970, in the one order of day, month and year that fits every row."""
    orders = list(ORDER_NAMES)
    if day_first is not None:
        orders = ["dmy" if day_first else "mdy"]
    elif stated := re.match(r"([dmy])\1*\W([dmy])\2*\W([dmy])", table.headings[role].unit.lower()):
        orders = ["".join(stated.groups())]
    all_readings = []
    for code, text in enumerate(distinct.texts):
        readings = date_readings(text)
        if not readings:
            raise _unreadable(table, role, distinct.first_position(code), f"a date. {_EXAMPLE}")
        if not readings.keys() & orders:
            first = {"d": "day", "m": "month", "y": "year"}[orders[0][0]]
            why = "as in the header or the rows above" if day_first is None else "as asked for"
            what = f"a date with the {first} first, {why}. Correct the date or the order."
            raise _unreadable(table, role, distinct.first_position(code), what)
        orders = [order for order in orders if order in readings]
        all_readings.append(readings)
    days = {order: np.array([each[order] for each in all_readings], np.int64) for order in orders}
    if "." in distinct.texts[0] and not all(skips_a_year(days[o]) for o in orders if o != "ymd"):
        days.pop("ymd", None)  # with dots, the year hardly ever comes first
    is_ambiguous = np.ptp(list(days.values()), axis=0) > 0
    order, warnings = next(iter(days)), table.remarks.warnings
    by_keyword = "read_profile(..., day_first=True) or day_first=False"
    either = worded(command="--day-first or --month-first", python=by_keyword)
    fix = f"Give {either}" if table.place.is_file else "Pass datetimes"
    fix += ", or for the year first write 'time [yy/mm/dd]'" if "ymd" in days else ""
    if is_ambiguous.any():
        code = int(is_ambiguous.argmax())
        date = quoted(distinct.texts[code].strip(" ,"))
        by_row = {order: days[order][distinct.codes] for order in days}
        best = best_order(by_row, clocks, sort=bool(table.series))
        if best is None:
            swapped = "day and month" if {"dmy", "mdy"} <= set(days) else "day and year"
            cause = f"{swapped} could be swapped in {date}. {fix}."
            raise table.error(role, distinct.first_position(code), cause)
        order = best
        warnings.append(
            f"Read {date} as {ORDER_NAMES[order]}, which fits the times. To be sure: {fix}."
        )
    elif len(set(all_readings[0].values())) > 1 and skips_a_year(days[order]):
        warnings.append(f"Read as {ORDER_NAMES[order]}, two rows lie a year or more apart.")
    return days[order][distinct.codes]


def _zone(table: Table) -> datetime.tzinfo | None:
    """The zone that stands in place of the time's unit, as in `time [Europe/Berlin]`."""
    name = table.headings["time"].unit
    if _ZONE_NAME.fullmatch(name):
        try:
            return zoneinfo.ZoneInfo(name)
        except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
            cause = f"{quoted(name)} is not a time zone. Name one such as Europe/Berlin or UTC."
            raise table.header_error("time", cause) from None
    # A title may say CET although the clock follows summer time, so only UTC offsets count.
    clock = read_clock(f"0:00 {name}") if re.match(r"(?i)utc|gmt|[+-]", name) else None
    if clock is None or clock.utc_offset is None:
        return None
    return datetime.timezone(datetime.timedelta(seconds=clock.utc_offset))


def _in_utc(table: Table, stamps: Integers, positions: Integers, zone: datetime.tzinfo) -> Any:
    import pandas as pd

    local = pd.DatetimeIndex(stamps.astype("datetime64[us]"))
    earlier, later = (
        local.tz_localize(zone, ambiguous=np.full(len(local), summer), nonexistent="NaT")
        for summer in (True, False)
    )
    if earlier.hasnans:
        cause = f"this time does not exist in {zone}: the clocks skip it. Is the zone right?"
        raise table.error("time", int(positions[np.argmax(earlier.isna())]), cause)
    is_earlier = np.ones(len(local), bool)
    twice = np.flatnonzero(earlier != later)
    for night in np.split(twice, np.flatnonzero(np.diff(stamps[twice]) > DAY) + 1):
        steps = np.diff(stamps[night])
        # Summer time ends where the time steps back, or, in an hourly log, where it repeats.
        turns = np.flatnonzero(steps < 0 if (steps < 0).any() else steps == 0)
        if len(turns):
            is_earlier[night[turns[0] + 1 :]] = False
        elif len(night) and night[-1] < len(local) - 1 and night[0] > 0:
            cause = f"this time occurs twice in {zone}. Add offsets to the times, such as +01:00."
            raise table.error("time", int(positions[night[0]]), cause)
        elif len(night) and night[0] == 0:
            is_earlier[night] = False  # the log starts in the second pass of the hour
    return earlier.where(is_earlier, later).asi8
