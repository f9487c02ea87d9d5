"""The sheets of an .xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

from ....wording import quoted
from ..request import Request
from ..rows import table_in
from ..table import Grid, Place, Row, Table, cell_text

MAX_UNPACKED_BYTES = 500_000_000
_ROWS_IN_A_SHEET = 2**20


def read(data: bytes, request: Request) -> Table | None:
    grids = sheet_grids(data, request)
    return table_in(grids, request) if grids else None


def sheet_grids(data: bytes, request: Request) -> list[Grid]:
    """A grid for each sheet; none if the file is not a workbook."""
    place = request.place
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise place.error("is an old .xls workbook or has a password. Save it as .xlsx or CSV.")
    if not data.startswith(b"PK\x03\x04"):
        return []
    with _reading(place), zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > MAX_UNPACKED_BYTES:
        raise place.error(
            f"unpacks to {unpacked / 1e6:.0f} MB, above the limit of "
            f"{MAX_UNPACKED_BYTES / 1e6:.0f} MB. Save the sheet as CSV."
        )

    import openpyxl  # slow to import, and most profiles are text

    with _reading(place):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    grids = []
    for sheet in book.worksheets:
        if request.sheet is not None or sheet.sheet_state == "visible":
            own = replace(place, name=f"{place.name}, sheet {quoted(sheet.title)}")
            grids.append(Grid(own, partial(_rows, sheet, own), None, sheet.title))
    if not grids:
        fix = f"Name a hidden one with {place.option('sheet')}."
        raise place.error(f"has no visible sheet of cells. {fix}")
    return grids


@contextmanager
def _reading(place: Place) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            yield
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        cause = "is not an .xlsx workbook, or is damaged. Save it again as .xlsx or CSV."
        raise place.error(cause) from error


def _rows(sheet: Any, place: Place) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers state a wrong size, which would cut the data short
    rows = islice(sheet.iter_rows(), _ROWS_IN_A_SHEET)
    while True:
        with _reading(place):
            block = [[_text(cell) for cell in row] for row in islice(rows, 256)]
        if not block:
            return
        yield from block


def _text(cell: Any) -> str:
    value = cell.value
    # A cell that shows 50 % holds 0.5, which under the header "SOC [%]" would be misread.
    if type(value) in (int, float) and cell.number_format.endswith("%"):
        return cell_text(value * 100) + "%"
    return cell_text(value)
