"""Recognise a long log, which has a row for each reading of each series, and its columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from ..layout import Candidate
from ..names import name_key, split_title
from ..request import ColumnsOption, find_title
from ..table import TIME_ROLES, Row, cell_at, looks_like_value

# These patterns match a title without its case and punctuation.
_VALUE = r"(object|point|present|var|tag|sensor|trend|raw|numeric|mess|ist)?(value|val|wert)"
_OTHER_VALUE = r"reading|valeur|valor|waarde"
_UNIT = r"(eng(ineering)?|value)?units?(ofmeasure(ment)?)?|uom|einheit"
_STATUS = r".*(status|quality|qualität|validity|reliability)(flags?|code)?"
_NAME = re.compile(
    r"(data|daten)?(point|punkt|sensor|entity|tag|field|measurement|channel|kanal|device|object"
    r"|var(iable)?|series|signal|metric|item|parameter|messstelle|statistic)s?(name|id|path)?"
)
_NUMBER_OR_TIME = re.compile(r"^[-+−]?[\d.,]+(e[-+]?\d+)?$|\d:\d\d", re.IGNORECASE)
_REMARK = re.compile(
    r".*(flags?|comments?|remarks?|notes?|alarm|events?|priority|user|mode|action|phase|day)"
    r"|state|bemerkung|kommentar"
)
_NO_TAG = ("", "table", "start", "stop")  # in InfluxDB, every other column tells series apart
_FEWEST_ROWS_OF_A_LOG = 12  # a shorter table may be a schedule whose steps have names
# Shares of the rows that differ from the one above. A schedule with jumps changes in half of them.
_OFTEN, _NEARLY_ALWAYS = 1 / 3, 0.8


@dataclass(frozen=True)
class LongHeader:
    """The columns, by their index."""

    titles: Row
    row: int  # index of the header
    times: list[int]
    names: list[int]  # together they tell the series apart
    value: int | None  # none if several columns hold numbers, and no title says which
    unit: int | None
    status: int | None
    evident: list[int]  # the names whose title leaves no doubt, as Point does beside Value
    mixed: int | None  # the column by which the first rows show several series


def long_header(found: Candidate, option: ColumnsOption) -> LongHeader | None:
    """None if no column could name series. A wide table may have such a column too."""
    for index, titles in enumerate(found.head):
        if len(titles) < 3 or any(map(looks_like_value, titles)):
            continue
        picked = (option.renamed[role] for role in TIME_ROLES if role in option.renamed)
        times = [k for title in picked for k in find_title(title, titles)[0]]
        times += [k for k, title in enumerate(titles) if option.role_of(title) in TIME_ROLES]
        if "TimeString" in titles:  # WinCC, whose Time_ms counts millionths of a day
            times = [k for k in times if titles[k].strip() != "Time_ms"]
        below = found.head[index + 1 :] if times else []
        if sample := [row for row in below if looks_like_value(cell_at(row, times[0]))]:
            header = _described(titles, index, times, sample, option)
            if header or index == found.anchor:
                return header
    return None


def _described(
    titles: Row, index: int, times: list[int], sample: list[Row], option: ColumnsOption
) -> LongHeader | None:
    skipped = [k for title in option.skipped for k in find_title(title, titles)[0]]
    keys = {
        k: name_key(split_title(title)[0])
        for k, title in enumerate(titles)
        if k not in (*times, *skipped)
    }

    def take(*patterns: str) -> int | None:
        fitting = (k for pattern in patterns for k in keys if re.fullmatch(pattern, keys[k]))
        if (column := next(fitting, None)) is not None:
            del keys[column]
        return column

    cells = {k: [cell_at(row, k) for row in sample] for k in keys}
    is_influx, is_home_assistant = "_value" in titles, "entityid" in keys.values()
    value, unit = take(_VALUE, "state" if is_home_assistant else _OTHER_VALUE), take(_UNIT)
    status, has_value = None if is_influx else take(_STATUS), value is not None
    if is_influx:
        evident = names = [k for k in keys if keys[k] not in _NO_TAG]
    else:
        names = [k for k in keys if _may_name_series(keys[k], cells[k], has_value)]
        evident = [k for k in names if has_value and _NAME.fullmatch(keys[k])]
    if not names and has_value and unit is not None and all(cells[unit]):
        evident = names = [unit]
    if not names:
        return None
    names.sort(key=lambda k: not _NAME.fullmatch(keys.get(k, "")))
    times_repeat = _changes([[cell_at(row, k) for k in times] for row in sample]) <= 1 - _OFTEN

    def shows_series(column: int) -> bool:
        own, is_a_log = cells[column], len(sample) >= _FEWEST_ROWS_OF_A_LOG
        if column in evident:
            return _changes(own) > 0
        if is_a_log and all(own) and (keys[column] == "name" or _NAME.fullmatch(keys[column])):
            lone_rows = sum(a != b != c for a, b, c in zip(own, own[1:], own[2:], strict=False))
            return _repeats(own) and (lone_rows > 1 or _changes(own) >= _OFTEN)
        if is_a_log and has_value:
            return _repeats(own) and _changes(own) >= _OFTEN
        return _repeats(own) and times_repeat and _changes(own) >= _NEARLY_ALWAYS

    mixed = next(filter(shows_series, names), None)
    numbers = [k for k in keys if k not in names and any(map(looks_like_value, cells[k]))]
    if value is None and len(numbers) == 1:
        value = numbers[0]
    return LongHeader(titles, index, times, names, value, unit, status, evident, mixed)


def _may_name_series(key: str, cells: Row, has_value: bool) -> bool:
    """If in doubt it may, since mixed series are worse than a question."""
    numbers = sum(not cell or _NUMBER_OR_TIME.search(cell) is not None for cell in cells)
    if _NAME.fullmatch(key) and (has_value or numbers < len(cells)):
        return any(cells)
    if all(cell.isdecimal() for cell in cells):
        return _repeats(cells) and (key.endswith("id") or _NAME.fullmatch(key) is not None)
    return _repeats(cells) and numbers < len(cells) / 2 and not _REMARK.fullmatch(key)


def _repeats(cells: Row) -> bool:
    return len(set(cells)) <= len(cells) / 2


def _changes(cells: Sequence[object]) -> float:
    """The share of rows that differ from the one above."""
    return sum(above != below for above, below in pairwise(cells)) / max(len(cells) - 1, 1)
