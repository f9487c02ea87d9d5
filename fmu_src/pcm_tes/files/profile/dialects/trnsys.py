"""The files of TRNSYS's printers, which count in hours, kg/h and °C, mostly without saying so."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ..request import Request
from ..rows import table_in
from ..table import SI_UNITS, Grid, Row, Table
from ..units import si_unit
from .delimited import delimited_grid

_HEAD_BYTES = 2**17
_OWN_UNITS = {"s": "hours", "kg/s": "kg/h", "K": "°C", "W": "kJ/h"}  # by the SI unit
# TIME in the first or second column, perhaps units, then Fortran's signed numbers. Instruments
# write those too, but with fewer digits and no padding.
_HEADER = re.compile(
    rb"^(?: *\w+[ \t,]+)? *TIME\b(?! ?[\[(])(?P<padding> {2,})? ?(?P<delimiter>[\t,]?).*\n"
    rb"(?:.*\n){0,2}?"
    rb"(?: *\w+[ \t,]+)? *[+-]\d\.(?(padding)\d+|\d{16})E[+-]\d\d",
    re.MULTILINE,
)


def read(data: bytes, request: Request) -> Table | None:
    found = _HEADER.search(data, 0, _HEAD_BYTES) if b"TIME" in data[:_HEAD_BYTES] else None
    if not found:
        return None
    grid = delimited_grid(data, request.place, found["delimiter"].decode() or " ")
    table = table_in([replace(grid, rows=partial(_aligned, grid))], request)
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
    return replace(table, stamps_end=True)


def _aligned(grid: Grid) -> Iterator[Row]:
    """With spaces as delimiters, TIME's blank unit would shift the other units to the left."""
    above: Row = []
    for row in grid.rows():
        lacks_one = above[:1] == ["TIME"] and len(row) == len(above) - 1
        slipped = grid.delimiter == " " and lacks_one and not row[0].startswith(("+", "-"))
        yield ["", *row] if slipped else row
        above = row
