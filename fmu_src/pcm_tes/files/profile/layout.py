"""Where in a file the table is: its sheet or delimiter, its header and its first row."""

import re
from dataclasses import dataclass
from itertools import islice

from ...errors import PcmError
from ...wording import quoted
from .dates import is_time_of_day
from .headings import MOST_TITLES_EXAMINED, Header, apply_asked_unit, choose_headings, ignored_note
from .names import unit_of
from .power import units_nearby
from .request import ColumnsOption, Request, find_title
from .table import (
    COMMENT,
    COST_ROLES,
    ROW_LABEL,
    TIME_ROLES,
    Grid,
    Heading,
    Place,
    Row,
    cell_at,
    looks_like_value,
)
from .units import bare_unit, common_unit, same_unit

HEAD_ROWS = 300
_MOST_ROWS_UNDER_HEADER = 3
_RULE = re.compile(r"[\s\-=_:|+*]*")


@dataclass(frozen=True)
class Layout:
    grid: Grid
    headings: dict[str, Heading]
    titles: Row
    header_rows: list[Row]  # a logger that restarts writes them again
    first_row: int  # index of the first row of data
    sample: list[Row]  # the first rows that hold readings


@dataclass(frozen=True)
class Candidate:
    """A grid that may hold the table."""

    grid: Grid
    head: list[Row]  # its first rows
    anchor: int  # index of the header; with names in order, of the first row of data
    score: tuple[int, ...]


def find_layout(candidate: Candidate, request: Request) -> Layout:
    grid, head = candidate.grid, candidate.head
    if request.option.in_order:
        return _layout_in_order(candidate, request)
    header = candidate.anchor
    titles = head[header]
    if not candidate.score[0] and any(map(looks_like_value, titles)):
        example = grid.place.option("columns", "time,T_in[degC],-,m_flow")
        raise grid.place.error(
            "has no header that names time and T_in, m_flow or T_air. Add one, or name the "
            f"columns in order, such as {example}.",
            header + 1,
        )
    if _has_untitled_time(titles, head[header + 1 :], request.option):
        titles = ["time", *titles[1:]]
    around = head[max(header - 1, 0) : header] + head[header + 1 :][:_MOST_ROWS_UNDER_HEADER]
    nearby = units_nearby(around, len(titles))
    headings = choose_headings(Header(titles, grid.place, header + 1), request, nearby)
    under: list[int] = []
    first = header + 1
    while first < len(head) and len(under) < _MOST_ROWS_UNDER_HEADER:
        row = head[first]
        may_hold_units = len(row) > 1 and _known_units(row, headings)
        if (may_hold_units or not _is_comment(row)) and not _RULE.fullmatch("".join(row)):
            if _is_data(row, headings):
                break
            under.append(first)
        first += 1
    if first == len(head) and len(head) < HEAD_ROWS:
        raise grid.place.error("has a header but no rows of numbers below it.", header + 1)
    first_time = _cell(head[first], headings["time"]) if first < len(head) else ""
    if "date" in headings and not is_time_of_day(first_time):
        del headings["date"]  # the time is complete without it

    request.remarks.notes += ignored_note(titles, headings)
    unit_row = _unit_row(head, header, under, headings)
    for role, heading in headings.items():
        if unit_row is not None and (unit := bare_unit(_cell(head[unit_row], heading))):
            if heading.unit and not heading.asked_unit and not same_unit(role, heading.unit, unit):
                cause = f"the unit {quoted(unit)} contradicts the title. Keep one of them."
                raise grid.place.error(cause, unit_row + 1, heading.title)
            heading.unit, heading.unit_row = heading.unit or unit, unit_row + 1
        apply_asked_unit(role, heading, request)
    header_rows = [head[index] for index in (header, *under)]
    return Layout(grid, headings, titles, header_rows, first, _sample(head[first:], headings))


def _named(sheet: str, grids: list[Grid], place: Place) -> Grid:
    by_name = {grid.sheet: grid for grid in grids if grid.sheet is not None}
    if not by_name:
        raise place.error(f"is plain text and has no sheets. Leave out {place.option('sheet')}.")
    loosely = {name.strip().casefold(): grid for name, grid in by_name.items()}
    if grid := by_name.get(sheet) or loosely.get(sheet.strip().casefold()):
        return grid
    names = ", ".join(map(quoted, by_name))
    raise place.error(f"has no {quoted(sheet)}. Give {place.option('sheet')} one of {names}.")


def best_candidate(grids: list[Grid], request: Request) -> Candidate:
    """The grids are a file's sheets, or the ways to cut its text; the header decides."""
    if request.sheet is not None:
        grids = [_named(request.sheet, grids, request.place)]
    option, candidates, errors = request.option, [], []
    for grid in grids:
        try:
            head = list(islice(grid.rows(), HEAD_ROWS))
        except PcmError as error:
            errors.append(error)
            continue
        score = _score_as_data if option.in_order else _score_as_header
        scores = [score(row[:MOST_TITLES_EXAMINED], option) for row in head]
        if any("".join(row).strip() for row in head):
            candidates.append(Candidate(grid, head, scores.index(max(scores)), max(scores)))
    fitting = [candidate for candidate in candidates if candidate.score[0] >= 2]
    if errors and (not fitting or grids[0].sheet is not None):
        raise errors[0]
    if not candidates:
        raise grids[0].place.error("is empty. It needs a header such as time,T_in,m_flow and rows.")
    best = max(candidates, key=lambda candidate: candidate.score)
    if not fitting and best.score[0]:  # the header of a long log names only the time
        fitting = [candidate for candidate in candidates if candidate.score == best.score]
    if len(fitting) > 1 and grids[0].sheet is not None:
        names = ", ".join(quoted(candidate.grid.sheet or "") for candidate in fitting)
        place = fitting[0].grid.place
        raise place.error(f"is one of several. Give {place.option('sheet')} one of {names}.")
    return best


def _has_untitled_time(titles: Row, below: list[Row], option: ColumnsOption) -> bool:
    """PicoLog and pandas leave the first title empty. A plain number there may count the rows."""
    if cell_at(titles, 0) or {*map(option.role_of, titles), *option.renamed} & {*TIME_ROLES}:
        return False
    first = next((cell for row in below if looks_like_value(cell := cell_at(row, 0))), "")
    return ":" in first


def _score_as_header(row: Row, option: ColumnsOption) -> tuple[int, ...]:
    """First the number of known titles in the row, then how much it looks like a table's."""
    texts = [cell for cell in row if not looks_like_value(cell)]
    roles = {"time" if role in TIME_ROLES else role for role in map(option.role_of, texts) if role}
    roles |= {role for role, title in option.renamed.items() if find_title(title, row)[0]}
    roles -= {*COST_ROLES}  # a sheet of prices beside the profile's is no second profile
    filled = sum(bool(cell.strip()) for cell in row)
    is_titles = len(texts) == len(row) or filled > 2
    return len(roles), filled > 1, is_titles, not _is_comment(row), len(row) > 1


def _score_as_data(row: Row, option: ColumnsOption) -> tuple[int, ...]:
    """How many of the named columns hold a plain value, and whether the width is right."""
    values = sum(
        looks_like_value(cell) and not re.search(r"[;|\t]|\d, |,.*,.*\.|^\S+ +[-\d][^:]*$", cell)
        for title, cell in zip(option.in_order, row, strict=False)
        if option.role_of(title)
    )
    return values, len(row) == len(option.in_order)


def _layout_in_order(candidate: Candidate, request: Request) -> Layout:
    grid, head, titles = candidate.grid, candidate.head, list(request.option.in_order)
    headings = choose_headings(Header(titles, grid.place), request)
    sample, columns = head[candidate.anchor], grid.place.option("columns")
    width = max(index + 1 for index, cell in enumerate(["x", *sample]) if cell.strip()) - 1
    if width > len(titles) or len(sample) < len(titles) - 2 or candidate.score[0] < 2:
        raise grid.place.error(
            f"has {width} cells, but {columns} names {len(titles)}. Name each, with - to skip one.",
            candidate.anchor + 1,
        )
    # A flawed row of data must be refused later, not be skipped here as a title.
    first = next(
        index
        for index, row in enumerate(head)
        if index == candidate.anchor
        or (sum(bool(cell.strip()) for cell in row) > 1 and _is_flawed_data(row, headings))
        or re.fullmatch(r"[\d.]+", _cell(row, headings["time"]))
    )
    wide = [index for index in range(first) if len(head[index]) >= max(width, 2)]
    above = {index + 1: head[index] for index in wide[-1 - _MOST_ROWS_UNDER_HEADER :]}
    notes = request.remarks.notes
    if any(map(any, head[:first])) and grid.sheet is None:
        notes.append(f"Skipped the text above row {first + 1}.")
    for role, heading in headings.items():
        for title in (_cell(row, heading) for row in above.values()):
            if role in request.value_roles and request.option.role_of(title) not in (None, role):
                notes.append(f"Read the column {quoted(title)} as {role}, as {columns} says.")
    # The option replaces the names of a header, but a unit that it leaves out still holds.
    for number, row in above.items():
        for role, unit in _stated_units(row, headings).items():
            headings[role].unit, headings[role].unit_row = unit, number
    for role, heading in headings.items():
        apply_asked_unit(role, heading, request)
    samples = [sample, *_sample(head[first:], headings)]
    return Layout(grid, headings, titles, list(above.values()), first, samples)


def _stated_units(row: Row, headings: dict[str, Heading]) -> dict[str, str]:
    """The units in a row that may hold titles, units or neither."""
    cells = {role: _cell(row, heading) for role, heading in headings.items()}
    plain = {role for role, cell in cells.items() if common_unit(role, bare_unit(cell))}
    units = {
        role: bare_unit(cell)
        if role in plain or len(plain) >= 2 or cell.startswith(("[", "("))
        else unit_of(cell, role)
        for role, cell in cells.items()
    }
    return {role: unit for role, unit in units.items() if unit}


def _is_comment(row: Row) -> bool:
    return bool(row and COMMENT.match(row[0]) and not ROW_LABEL.fullmatch(row[0]))


def _known_units(row: Row, headings: dict[str, Heading]) -> int:
    units = (common_unit(role, bare_unit(_cell(row, each))) for role, each in headings.items())
    return sum(unit is not None for unit in units)


def _cell(row: Row, heading: Heading) -> str:
    return cell_at(row, heading.index)


def _is_data(row: Row, headings: dict[str, Heading]) -> bool:
    roles = headings.keys() - {"SOC", "trigger", "COP"}  # their unit, 1, looks like a value
    return any(looks_like_value(_cell(row, headings[role])) for role in roles)


def _sample(rows: list[Row], headings: dict[str, Heading]) -> list[Row]:
    readings = {role: heading for role, heading in headings.items() if role not in TIME_ROLES}
    rows = [row for row in rows if _is_data(row, headings) and not _is_comment(row)]
    return [row for row in rows if _is_data(row, readings)] or rows or [[]]


def _is_flawed_data(row: Row, headings: dict[str, Heading]) -> bool:
    """Whether a row is faulty data, and not a line of a title block such as `Interval,60`."""
    wide = len(row) > max(2, *(heading.index for heading in headings.values()))
    time = _cell(row, headings["time"])
    values = sum(map(looks_like_value, row))
    return looks_like_value(time) or (wide and values >= 2) or (not time and values >= 1)


def _unit_row(
    head: list[Row], header: int, under: list[int], headings: dict[str, Heading]
) -> int | None:
    if under := [index for index in under if head[index] != head[header]]:
        return max(under, key=lambda index: _known_units(head[index], headings))
    return header - 1 if header and _known_units(head[header - 1], headings) >= 2 else None
