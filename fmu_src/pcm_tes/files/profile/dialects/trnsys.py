"""The files of TRNSYS's printers, which count in hours, kg/h and °C, mostly without saying so."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ..layout import Candidate
from ..names import name_key
from ..request import Request
from ..rows import table_in
from ..table import GIVEN_ROLES, SI_UNITS, Grid, Row, Table, cell_at, looks_like_value
from ..units import si_unit
from .printegrator import Summary, with_first_period

_HEAD_BYTES = 2**17
_OWN_UNITS = {"s": "hours", "kg/s": "kg/h", "K": "°C", "W": "kJ/h"}  # by the SI unit
# Instruments write Fortran's signed numbers too, but with fewer digits and no padded titles.
_SIGNED_NUMBER = re.compile(r"[+-]\d[.,](\d+)E[+-]\d\d")
_OWN_DIGITS = 16
_PADDED_TITLE = re.compile(rb"\bTIME( {2,})")
_OWN_TITLE = re.compile(rb"(?m)^ TIME {20,21}[\t,]")  # padded to 25 letters, whatever the numbers
_EXPONENT_WITHOUT_E = re.compile(r"-(?<=\d-)(?=\d{3}\b)")  # as in 2.12-314


def read(found: Candidate, data: bytes, request: Request) -> Table | None:
    head = [row for row in found.head if "".join(row).strip()]
    at = next((k for k, row in enumerate(head) if "time" in map(name_key, row[:2])), None)
    if at is None:
        return None
    period = name_key(head[at][0])
    if not _is_from_trnsys(head, at, int(period != "time"), data[:_HEAD_BYTES]):
        if re.search(rb"(?m)^ +TIME {2,}\w", data[:_HEAD_BYTES]):
            request.remarks.warnings.append(
                "Each row is read as holding until the next. If TRNSYS wrote this, put [HR] in a"
                " row under TIME, so that each holds up to its own time."
            )
        return None
    summary = Summary(sum(bool(title.strip()) for title in head[at]))
    table = table_in([replace(found.grid, rows=partial(_rows, found.grid, summary))], request)
    for role, cells in table.cells.items():
        table.cells[role] = _EXPONENT_WITHOUT_E.sub("E-", str(cells))
    _assume_units(table)
    if period in ("period", "month"):
        table = with_first_period(table, summary, is_monthly=period == "month")
    return replace(table, stamps_end=GIVEN_ROLES)


def _is_from_trnsys(head: list[Row], at: int, column: int, text: bytes) -> bool:
    """`head[at][column]` is the title of the time."""
    below = [cell_at(row, column) for row in head[at + 1 : at + 4]]
    if "Label not available" in " ".join(head[max(at - 1, 0)]):  # above a printegrator's titles
        return True
    is_padded = _PADDED_TITLE.search(text) is not None
    numbers = filter(None, map(_SIGNED_NUMBER.match, below))
    return cell_at(head[at], column) == "TIME" and (
        any(is_padded or len(number[1]) == _OWN_DIGITS for number in numbers)
        or (below[:1] == ["[HR]"] or (below[:1] == ["HR"] and is_padded))
        or _OWN_TITLE.search(text) is not None
    )


def _assume_units(table: Table) -> None:
    assumed = {
        role: _OWN_UNITS[si_unit(role)]
        for role in dict.fromkeys(("time", "m_flow", *SI_UNITS, *table.headings))
        if role in table.headings and not table.headings[role].unit and si_unit(role) in _OWN_UNITS
    }
    for role, unit in assumed.items():
        table.headings[role].unit = unit
    if assumed:
        units = ", ".join(f"{role} in {unit}" for role, unit in assumed.items())
        table.remarks.warnings.append(
            f"TRNSYS wrote this, so read {units}. Units in {table.place.option('columns')}"
            " confirm or replace these."
        )


def _rows(grid: Grid, summary: Summary) -> Iterator[Row]:
    """With spaces as delimiters, TIME's blank unit would shift the other units to the left."""
    above: Row = []
    for row in grid.rows():
        if row and row[0].startswith(Summary.LABELS):
            summary.add(row)
        lacks_one = grid.delimiter == " " and above[:1] == ["TIME"] and len(row) == len(above) - 1
        yield ["", *row] if lacks_one and not looks_like_value(row[0]) else row
        above = row
