"""Long logs, as Home Assistant, InfluxDB and building automation export them.

Each series is picked by its name, as a column is by its title. `series` joins them later.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import compress, count
from operator import itemgetter

import numpy as np

from ....errors import PcmError
from ....wording import quoted
from ..dates import is_time_of_day
from ..headings import IGNORED_COLUMNS, Header, apply_asked_unit, choose_headings, listed
from ..layout import Candidate
from ..names import name_key, split_title, unit_of
from ..request import SKIP, ColumnsOption, Request, find_title
from ..rows import SUMMARY, all_start_with_digits, blocks_of, check_not_too_wide
from ..table import (
    COMMENT,
    TIME_ROLES,
    Grid,
    Integers,
    Place,
    Row,
    Table,
    cell_at,
    is_measured,
    looks_like_value,
)
from ..units import bare_unit, common_unit, same_unit
from .long_header import LongHeader, long_header

_BAD_STATUS = re.compile(
    r"(?<!no[ _-])(?<![a-z])(bad|fault|fail|error|invalid|offline|down|stale|disabled|unreliable"
    r"|null|fehler|ungültig|gestört)(?![a-z]*\W*(false|0))",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class _Log:
    names: list[tuple[str, ...]]  # of each series, its cells in the columns that name it
    series: Integers  # of each row, as an index of `names`
    row_numbers: Integers
    texts: dict[int, str]  # a line for each row, by the index of the column

    def cells(self, column: int, series: Iterable[int]) -> list[Row]:
        lines = self.texts[column].split("\n")
        return [list(compress(lines, (self.series == each).tolist())) for each in series]


def read(found: Candidate, request: Request) -> Table | None:
    option, place = request.option, found.grid.place
    if not (header := long_header(found, option)):
        return None
    picks = {r: t for r, t in option.renamed.items() if r not in TIME_ROLES and t != SKIP}
    picks_columns = all(find_title(title, header.titles)[0] for title in picks.values())
    if picks_columns and _is_wide(header, option, has_picks=bool(picks)):
        if header.mixed is None:
            return None
        rows = (row for row in found.head if looks_like_value(cell_at(row, header.times[0])))
        names = dict.fromkeys(cell_at(row, header.mixed) for row in rows)
        raise _mixed(place, header, header.mixed, list(names))
    if picks and picks_columns and header.mixed is None:
        header = replace(header, names=header.evident)  # other text may be remarks on one series

    columns = {role: _value_column(title, header) for role, title in picks.items()}
    wanted = {*header.times, header.value, header.unit, header.status, *columns.values()}
    log = _read_rows(found.grid, header, [column for column in wanted if column is not None])
    titles = _titles_of(log.names)
    sources = {title: (series, header.value) for series, title in enumerate(titles)}
    renamed, units = dict(option.renamed), dict(option.units)
    for role, pick in picks.items():
        series, unit = _picked(pick, columns[role], titles, log, header, place)
        renamed[role], units[role] = titles[series], units[role] or unit
        if (column := columns[role]) is not None and column != header.value:
            renamed[role] += f"/{header.titles[column].strip()}"
            sources[renamed[role]] = series, column
    request = replace(request, option=replace(option, renamed=renamed, units=units))
    return _table(found, header, log, sources, request)


def _is_wide(header: LongHeader, option: ColumnsOption, *, has_picks: bool) -> bool:
    """Whether whole columns are meant, where the option picks no series."""
    if option.in_order or {*map(option.role_of, header.titles)} - {None, *TIME_ROLES}:
        return True
    return not header.evident and (has_picks or header.mixed is None)


def _read_rows(grid: Grid, header: LongHeader, columns: list[int]) -> _Log:
    width, time = len(header.titles), header.times[0]
    name_of = itemgetter(*header.names, header.names[0])  # always a tuple
    seen: dict[tuple[str, ...], int] = defaultdict(count().__next__)
    codes, row_numbers = [], []
    texts: dict[int, list[str]] = {column: [] for column in columns}
    for block, numbers in blocks_of(grid, header.row + 1):
        if set(map(len, block)) != {width} or not all_start_with_digits(block, time):
            for row in block:
                row.extend([""] * (width - len(row)))  # Home Assistant leaves out empty cells
            kept = [_is_reading(row, time) for row in block]
            block, numbers = list(compress(block, kept)), numbers[kept]
            for row, number in zip(block, numbers.tolist(), strict=True):
                check_not_too_wide(row, width, grid, number)
        if block:
            codes.append(np.fromiter(map(seen.__getitem__, map(name_of, block)), np.int64))
            row_numbers.append(numbers)
            for column, parts in texts.items():
                parts.append("\n".join(map(itemgetter(column), block)))
    if not codes:
        raise grid.place.error("has no rows of numbers below its header.")
    names: dict[tuple[str, ...], int] = defaultdict(count().__next__)
    tidy = np.array([names[tuple(map(_plain, name[:-1]))] for name in seen])
    joined = {column: "\n".join(parts) for column, parts in texts.items()}
    log = _Log(list(names), tidy[np.concatenate(codes)], np.concatenate(row_numbers), joined)
    if len(names) > 1 and (unnamed := ("",) * len(header.names)) in names:
        number = int(log.row_numbers[np.argmax(log.series == names[unnamed])])
        cause = "names no series. Fill in the name in every row."
        raise grid.place.error(cause, number, header.titles[header.names[0]])
    return log


def _plain(name: str) -> str:
    return unicodedata.normalize("NFC", " ".join(name.split()))


def _is_reading(row: Row, time: int) -> bool:
    """A row of numbers with a bad time counts as one: it must be refused, not dropped."""
    if looks_like_value(row[time]):
        return not (time and COMMENT.match(row[0]))
    is_remark = COMMENT.match(row[0]) or SUMMARY.search(f"{row[0]} {row[time]}")
    return not is_remark and any(map(looks_like_value, row))


def _titles_of(names: list[tuple[str, ...]]) -> list[str]:
    """A series' name, with as many more of its cells as it takes to tell all series apart."""
    columns = list(zip(*names, strict=True))
    for column in columns:
        if all(column) and len(set(column)) == len(names):
            return list(column)
    varying = zip(*(column for column in columns if len(set(column)) > 1), strict=True)
    return ["/".join(cell or SKIP for cell in name) for name in varying] or ["value"]


def _value_column(pick: str, header: LongHeader) -> int | None:
    """The column in a pick such as `Tank 1/Temperature`, or else that of the values."""
    for text in (pick, pick.partition("/")[2], split_title(pick)[0].rpartition("/")[2]):
        if found := find_title(text, header.titles)[0]:
            return found[0]
    return header.value


def _picked(
    pick: str, column: int | None, titles: list[str], log: _Log, header: LongHeader, place: Place
) -> tuple[int, str]:
    """The one series that `pick` names, and the unit that it adds."""
    found, unit = find_title(pick, titles)
    of_column = set() if column is None else _parts(split_title(header.titles[column])[0])
    for text, added in ((pick, ""), split_title(pick)):
        if not found and (parts := _parts(text)):
            found = [k for k, name in enumerate(log.names) if parts <= _parts(*name) | of_column]
            unit = added
    columns = place.option("columns")
    if not found:
        cause = f"names {quoted(pick)}, but the header has only {listed(header.titles)}."
        raise place.error(f"{columns} {cause} The rows name only the series {listed(titles)}.")
    if len(found) > 1:
        cells = zip(header.names, *(log.names[k] for k in found), strict=True)
        differing = next(name for name, *own in cells if len(set(own)) > 1)
        raise _mixed(place, header, differing, [titles[k] for k in found])
    return found[0], unit


def _parts(*cells: str) -> set[str]:
    return {name_key(part) for cell in cells for part in re.split("[/,=]", cell)} - {""}


def _mixed(place: Place, header: LongHeader, column: int, titles: list[str]) -> PcmError:
    title = header.titles[column].strip()
    example = place.option("columns", f"T_in={titles[0]}" + "/TITLE" * (header.value is None))
    return place.error(
        f"tells several series apart: {listed(titles)}. Pick one by its name, as in {example}."
        f" If they are all one series, add {quoted(f'{title}={SKIP}')}.",
        column=title,
    )


def _table(
    found: Candidate,
    header: LongHeader,
    log: _Log,
    sources: dict[str, tuple[int, int | None]],
    request: Request,
) -> Table:
    """`sources` has the series and the column that each title stands for."""
    place, option = found.grid.place, request.option
    skipped = [k for title in option.skipped for k in find_title(title, header.titles)[0]]
    own = [x if k in (*header.times, *skipped) else "" for k, x in enumerate(header.titles)]
    names = [title for title in sources if option.role_of(title) not in TIME_ROLES]
    titles = [*filter(None, own), *names]
    headings = choose_headings(Header(titles, place), request)
    chosen = {r: sources[titles[h.index]] for r, h in headings.items() if r not in TIME_ROLES}
    all_series = [series for series, _ in chosen.values()]
    numbers = {role: log.row_numbers[log.series == each] for role, (each, _) in chosen.items()}
    table = Table(place, np.concatenate(list(numbers.values())), headings, {}, request.remarks)
    table.series, table.point_is_usual = numbers, found.grid.delimiter in (",", " ")
    table.is_log = "lastchanged" not in map(name_key, own)  # a state is logged only as it changes

    under = found.head[header.row + 1 : log.row_numbers[0] - 1]
    for role, heading in headings.items():
        series, column = chosen.get(role) or (-1, own.index(titles[heading.index]))
        if column is None:
            example = place.option("columns", f"{role}={heading.title}/TITLE")
            raise place.error(f"has several columns of numbers. Name one, as in {example}.")
        stated = [bare_unit(cell_at(row, column)) for row in under]
        stated = [unit for unit in stated if common_unit(role, unit)]
        heading.unit = heading.unit or unit_of(header.titles[column], role) or "".join(stated[:1])
        parts = log.cells(column, all_series if role in TIME_ROLES else [series])
        if column == header.value and header.status is not None:
            _blank_bad_readings(table, role, parts[0], log.cells(header.status, [series])[0])
        if column == header.value and header.unit is not None:
            _take_unit(table, role, log.cells(header.unit, [series])[0])
        table.cells[role] = "\n".join(map("\n".join, parts))
        apply_asked_unit(role, heading, request)
    if "date" in headings and not is_time_of_day(str(table.cells["time"])):
        del headings["date"], table.cells["date"]  # the time is complete without it
    if not table.is_log:
        _hold_to_the_end(table, log.texts[header.times[0]].split("\n"))
    _remark_on_ignored(table, [title for title in names if sources[title][0] not in all_series])
    return table


def _hold_to_the_end(table: Table, stamps: Row) -> None:
    """States hold while any series goes on, so add a last row. Stamps in UTC sort as text."""
    (role, rows), end = list(table.series.items())[-1], max(stamps)
    times = str(table.cells["time"]).split("\n")
    is_in_order = end.endswith("Z") and times[-len(rows)] <= times[-1] and end > max(times)
    if is_in_order and "date" not in table.cells:
        last = "" if is_measured(role) else str(table.cells[role]).rpartition("\n")[2]
        table.cells |= {"time": "\n".join([*times, end]), role: f"{table.cells[role]}\n{last}"}
        table.series[role] = np.append(rows, rows[-1])
        table.row_numbers = np.append(table.row_numbers, rows[-1])


def _remark_on_ignored(table: Table, ignored: list[str]) -> None:
    if ignored:
        table.remarks.notes.append(f"{IGNORED_COLUMNS} {listed(ignored)}.")
    for title in (table.headings[role].title for role in table.series):
        if alike := [other for other in ignored if name_key(other) == name_key(title)]:
            table.remarks.warnings.append(
                f"The rows of {listed(alike)} are ignored. If they belong to {quoted(title)},"
                " spell them alike."
            )


def _blank_bad_readings(table: Table, role: str, cells: Row, statuses: Row) -> None:
    kinds = dict.fromkeys(statuses)
    bad = set(filter(_BAD_STATUS.search, kinds))
    for position in compress(count(), map(bad.__contains__, statuses)):
        cells[position] = ""
    title = quoted(table.headings[role].title)
    if len(good := [*dict.fromkeys(x.strip() for x in kinds if x not in bad)]) > 1:
        table.remarks.warnings.append(f"{title} is read whatever its status: {listed(good)}.")
    if bad:
        table.remarks.notes.append(
            f"{title} has no value where its status is {listed(sorted(bad))}."
        )


def _take_unit(table: Table, role: str, cells: Row) -> None:
    heading, first = table.headings[role], ""
    for cell in dict.fromkeys(cells):
        unit = re.sub(r"(?<=[a-z])-(?=[a-z])", " ", bare_unit(cell))  # BACnet: degrees-celsius
        if first and unit and not same_unit(role, first, unit):
            cause = f"the unit changes from {first} to {unit}. Keep one of them."
            raise table.error(role, cells.index(cell), cause)
        first = first or unit
    heading.unit = first or heading.unit
