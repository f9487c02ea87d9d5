"""Parse dates and times of day, and tell which of day, month and year comes first."""

import datetime
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .table import Integers

DAY = 86400 * 10**6  # in microseconds, so that differences are exact
ORDER_NAMES = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
_YEAR = 365  # days
_LONGEST_CROSSING = 1.75  # a step across midnight, as a multiple of the longest within a day
_EPOCH = datetime.date(1970, 1, 1).toordinal()
_MONTH_NAMES = (
    "january januar,february februar,march märz mrz,april,may mai,june juni,july juli,august,"
    "september,october oktober,november,december dezember"
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES.split(","), 1)
    for name in names.split()
    for length in (3, 4, len(name))
}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]? *")
# What separates a date from its time, or the midnight that an export appends to a column of dates.
_AFTER_DATE = re.compile(r"([ ,_-]+|(?<=\d)t)(0?0:00(:00)?)?$")
_THREE_NUMBERS = re.compile(r"(\d{1,4}) ?([-/. ]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?")
_COMPACT = re.compile(r"([12]\d{3})(\d\d)(\d\d)")
_CLOCK = re.compile(
    r"(\d{1,6}):([0-5]\d)(?::([0-5]\d))?(?:(?:[.,]|:(?=\d{3}\b))(\d+))? *(?:([ap])\.? ?m\.?)?"
    r" *([a-z]{1,4})? *(?:([+-])([01]?\d):?([0-5]\d)?)?"
)
# As Windows writes AM and PM in Czech, Slovene, German, Afrikaans, Hungarian, Finnish, Swedish,
# Greek, Turkish, Chinese, Japanese and Korean.
_HALF_DAYS = {
    "am": re.compile(r"(?<![a-z])(dop|vorm|vm|de|ap|fm|π\.?μ|öö|上午|午前|오전)\b\.?"),
    "pm": re.compile(r"(?<![a-z])(odp|pop|nachm|nm|du|ip|em|μ\.?μ|ös|下午|午後|오후)\b\.?"),
}
_HOURS_FROM_UTC = (
    {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1}
    | {"cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3}
    | {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
)


class Clock(NamedTuple):
    microseconds: int
    utc_offset: int | None  # in seconds


def date_readings(text: str) -> dict[str, int]:
    """Days since 1970 for each order ("ymd", "dmy", "mdy") in which `text` is a date."""
    text = _WEEKDAY.sub("", _AFTER_DATE.sub("", text.lower().strip()[:80]))
    if found := _THREE_NUMBERS.fullmatch(text):
        first, _, second, third = found.groups()
        if len(first) == 4:
            return _in_every_order(first, second, third)
        readings = {"dmy": _days(third, second, first), "mdy": _days(third, first, second)}
        if len(third) <= 2:
            readings["ymd"] = _days(first, second, third)
        return {order: days for order, days in readings.items() if days is not None}
    if found := _COMPACT.fullmatch(text):
        return _in_every_order(*found.groups())
    parts = re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b| at$", "", text))
    numbers = [part for part in parts if part.isdecimal() and len(part) <= 4]
    months = [_MONTHS[part] for part in parts if part in _MONTHS]
    if (len(parts), len(numbers), len(months)) != (3, 2, 1):
        return {}
    day, year = numbers if len(numbers[0]) < 4 else reversed(numbers)
    return _in_every_order(year, str(months[0]), day)


def _in_every_order(year: str, month: str, day: str) -> dict[str, int]:
    days = _days(year, month, day)
    return {} if days is None else dict.fromkeys(("ymd", "dmy", "mdy"), days)


def _days(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4):
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000  # as in POSIX
    try:
        return datetime.date(century + int(year), int(month), int(day)).toordinal() - _EPOCH
    except ValueError:
        return None


def is_time_of_day(text: str) -> bool:
    """Whether `text` needs a date beside it, unlike a timestamp or a count of seconds."""
    return re.match(r"\s*\d+:", text) is not None


def read_clock(text: str, *, minutes_first: bool = False) -> Clock | None:
    """A time of day or a duration. `minutes_first` reads 12:30 as minutes and seconds."""
    found = _CLOCK.fullmatch(text.strip().lower())
    if not found:
        return None
    hour, minute, second, fraction, half_day, zone, sign, zone_hour, zone_minute = found.groups()
    if second is None and minutes_first:
        hour, minute, second = "0", hour, minute
    elif second is None and fraction:
        return None
    hours = int(hour)
    if half_day:
        if hours > 12:
            return None
        hours = hours % 12 + 12 * (half_day == "p")
    offset = None
    if zone:
        if zone not in _HOURS_FROM_UTC:
            return None
        offset = 3600 * _HOURS_FROM_UTC[zone]
    if sign:
        offset = int(sign + "1") * (3600 * int(zone_hour) + 60 * int(zone_minute or 0))
    seconds = 3600 * hours + 60 * int(minute) + int(second or 0)
    return Clock(seconds * 10**6 + int((fraction or "")[:6].ljust(6, "0")), offset)


def with_am_or_pm(text: str) -> str:
    for english, local in _HALF_DAYS.items():
        text = local.sub(english, text.lower())
    return text


def skips_a_year(days: Integers) -> bool:
    return bool((abs(np.diff(days)) >= _YEAR).any())


def best_order(days: Mapping[str, Integers], clocks: Integers, *, sort: bool) -> str | None:
    """Choose among the date orders that fit every row; None if the times do not decide.

    If all orders give the same durations, any will do. Otherwise take the one in which the log
    crosses midnight in an ordinary step, where the others jump by a month or a year.
    `sort` is for rows that need not be in order of time.
    """
    smooth = [order for order in days if _crosses_midnight_smoothly(days[order], clocks, sort)]
    for orders in (list(days), smooth):
        if len({np.diff(days[order]).tobytes() for order in orders}) == 1:
            return orders[0]
    return None


def _crosses_midnight_smoothly(days: Integers, clocks: Integers, sort: bool) -> bool:
    if sort:
        days, clocks = np.divmod(np.sort(days * DAY + clocks), DAY)
    steps, is_crossing = np.diff(days * DAY + clocks), np.diff(days) != 0
    crossings, longest = steps[is_crossing], steps[~is_crossing].max(initial=0)
    return bool(len(crossings) and 0 <= crossings.min() <= _LONGEST_CROSSING * longest)
