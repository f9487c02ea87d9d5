"""Modelica text tables, as CombiTimeTable reads them."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ....wording import quoted
from ..request import Request
from ..rows import table_in
from ..table import Grid, Place, Row, Table
from .delimited import lines_of, spaced

_FIRST_LINE = re.compile(rb"\s*#1(?!\d)")
_DECLARATION = re.compile(
    rb"\n[ \t]*(?:double|float)[ \t]+([^\s(]+)[ \t]*\( *(\d{1,12}) *, *(\d{1,12}) *\)"
)
_SEPARATORS = str.maketrans(",;", "  ")


def read(data: bytes, request: Request) -> Table | None:
    if not _FIRST_LINE.match(data):
        return None
    place, grids = request.place, []
    declarations = list(_DECLARATION.finditer(data))
    for found in declarations:
        name = found[1].decode()
        own = Place(f"{place.name}, table {quoted(name)}") if len(declarations) > 1 else place
        grids.append(Grid(own, partial(_rows, found, own), " ", name))
    return replace(table_in(grids, request), ramps=True) if grids else None


def _rows(declaration: re.Match[bytes], place: Place) -> Iterator[Row]:
    data, height, width = declaration.string, int(declaration[2]), int(declaration[3])
    declared_at = data.count(b"\n", 0, declaration.start()) + 2
    found = 0
    for number, line in enumerate(lines_of(data), 1):
        line = line.translate(_SEPARATORS)
        cells = line.partition("#")[0].split()
        if not cells:
            # The format has no header, so people name the columns in a comment.
            may_be_header = not found and number >= max(2, declared_at - 1)
            yield spaced(line).split() if may_be_header else []
        elif number <= declared_at:
            yield []
        elif cells[0] in ("double", "float"):
            break
        elif len(cells) != width:
            cause = f"has {len(cells)} values, but row {declared_at} declares {width} columns."
            raise place.error(f"{cause} Write one row a line, with decimal points.", number)
        else:
            found += 1
            yield cells
    if found != height:
        cause = f"declares {height} rows, but {found} follow. Correct the number or the table."
        raise place.error(cause, declared_at)
