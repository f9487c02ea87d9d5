"""The sheets of an .xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, BinaryIO

from ....wording import quoted
from ..request import Request
from ..table import Grid, Place, Row, cell_text

MAX_UNPACKED_BYTES = 500_000_000
_ROWS_IN_A_SHEET = 2**20
_ZIP, _OLD_FORMAT = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_FORMAT))


def check_unpacked_size(file: BinaryIO, place: Place) -> None:
    """Refuse a workbook that is too large. This reads only the archive's list of contents."""
    if file.read(len(_OLD_FORMAT)) == _OLD_FORMAT:
        raise place.error("is an old .xls workbook or has a password. Save it as .xlsx or CSV.")
    with _reading(place), zipfile.ZipFile(file) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > MAX_UNPACKED_BYTES:
        raise place.error(
            f"unpacks to {unpacked / 1e6:.0f} MB, above the limit of "
            f"{MAX_UNPACKED_BYTES / 1e6:.0f} MB. Save the sheet as CSV."
        )


def sheet_grids(data: bytes, request: Request) -> list[Grid]:
    """A grid for each sheet; none if the file is not a workbook."""
    place = request.place
    if not is_workbook(data):
        return []

    import openpyxl  # slow to import, and most profiles are text

    with _reading(place):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    grids = []
    for sheet in book.worksheets:
        if request.sheet is not None or sheet.sheet_state == "visible":
            own = replace(place, name=f"{place.name}, sheet {quoted(sheet.title)}")
            rows, is_longer = partial(_rows, sheet, own), partial(_is_longer_than, sheet, own)
            grids.append(Grid(own, rows, None, sheet.title, is_longer))
    if not grids:
        fix = f"Name a hidden one with {place.option('sheet')}."
        raise place.error(f"has no visible sheet of cells. {fix}")
    return grids


@contextmanager
def _reading(place: Place) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which we skip
            yield
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        cause = "is not an .xlsx workbook, or is damaged. Save it again as .xlsx or CSV."
        raise place.error(cause) from error


def _is_longer_than(sheet: Any, place: Place, most_rows: int) -> bool:
    """Count the row tags in the XML: parsing is slow, and the sheet's stated size may be wrong."""
    rows = 0
    with _reading(place), sheet._get_source() as xml:  # openpyxl has no public way to it
        while rows <= most_rows and (chunk := xml.read(2**20)):
            rows += chunk.count(b"</row>") + chunk.count(b":row>")
    return rows > most_rows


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
