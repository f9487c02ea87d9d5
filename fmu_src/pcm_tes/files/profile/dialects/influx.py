"""InfluxDB's annotated CSV: blocks of rows, each under a header that may have other columns."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ..layout import Candidate, best_candidate
from ..request import Request
from ..table import Grid, Row

_OWN_COLUMNS = ["", "result", "table"]
_TAGS = "tags"  # those that the first block lacks


def as_one_table(found: Candidate, request: Request) -> Candidate:
    """The file under its first header. A file of another kind is left as it is."""
    titles = next(filter(_is_header, found.head), None)
    if titles is None or "_value" not in titles or request.option.in_order:
        return found
    return best_candidate([replace(found.grid, rows=partial(_rows, found.grid, titles))], request)


def _is_header(row: Row) -> bool:
    return row[: len(_OWN_COLUMNS)] == _OWN_COLUMNS


def _rows(grid: Grid, first_titles: Row) -> Iterator[Row]:
    titles: Row = []
    result = ""  # the query's name, which tells a mean from a maximum of the same series
    for number, row in enumerate(grid.rows(), 1):
        if row[:3] == ["", "error", "reference"]:
            raise grid.place.error("InfluxDB broke off with an error. Export it again.", number)
        if _is_header(row):
            yield [] if titles else [*row, _TAGS]
            titles = row
        elif len(row) < len(_OWN_COLUMNS) or not titles or row[0].startswith("#"):
            result = "".join(row[1:2]) if row[:1] == ["#default"] else result
            yield []
        elif titles == first_titles or len(row) > len(titles):
            yield [row[0], row[1] or result, *row[2 : len(titles)], "", *row[len(titles) :]]
        else:
            cells = dict(zip(titles, row, strict=False)) | {"result": row[1] or result}
            yield [*(cells.pop(title, "") for title in first_titles), "/".join(cells.values())]
