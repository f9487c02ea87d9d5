"""Delimited text, as people, spreadsheets and most loggers write it."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from functools import partial

from ..table import Grid, Place, Row, looks_like_value

# On a tie the first wins: commas and spaces also occur inside cells, and the others hardly do.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_SPACE_BEFORE_UNIT = re.compile(r"(?<=\w) +(?=[\[(])")


def delimited_grids(data: bytes, place: Place) -> list[Grid]:
    return [delimited_grid(data, place, mark) for mark in _DELIMITERS]


def delimited_grid(data: bytes, place: Place, delimiter: str) -> Grid:
    return Grid(place, partial(_rows, data, delimiter, place), delimiter)


def lines_of(data: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(data), encoding="utf-8")


def spaced(line: str) -> str:
    """A line of cells that spaces set apart, with `T_in [degC]` made one word."""
    line = line.replace("\t", " ").strip()
    if "[" in line or "(" in line or line.startswith(("#", "%", "!")):
        line = re.sub(r"^([#%!]) +", r"\1", _SPACE_BEFORE_UNIT.sub("", line))
    return line + "\n"


def _rows(data: bytes, delimiter: str, place: Place) -> Iterator[Row]:
    lines: Iterable[str] = map(spaced, lines_of(data)) if delimiter == " " else lines_of(data)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    unclosed = 'a quote (") opens here and swallows the rows below. Close it or remove it.'
    number = 0
    try:
        if b'"' not in data:  # then no cell spans lines, and no check is needed
            yield from reader
        for row in reader:
            number += 1
            if number == reader.line_num:
                yield row
                continue
            if any(_holds_rows(cell, delimiter, len(row)) for cell in row):
                raise place.error(unclosed, number)
            yield [cell.replace("\n", " ") for cell in row]
            # Empty rows stand in for the cell's other lines, so that later rows keep their number.
            yield from ([] for _ in range(reader.line_num - number))
            number = reader.line_num
    except csv.Error:
        cause = 'a cell is too long. Look for a quote (") that is not closed.'
        raise place.error(cause, number + 1 if number else reader.line_num) from None


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    """Whether the later lines of a quoted cell are data, and not just a remark that runs on."""
    later_lines = (line.split(delimiter) for line in cell.split("\n")[1:])
    return any(
        len(cells) >= width and sum(map(looks_like_value, cells)) >= 2 for cells in later_lines
    )
