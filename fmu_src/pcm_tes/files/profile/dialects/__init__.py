"""One reader for each dialect. Its `read` gives a table, or None if the file is not its kind."""

import io
from pathlib import Path
from typing import BinaryIO

from ..layout import best_candidate
from ..request import Request
from ..rows import table_of
from ..table import Place, Table
from . import (
    delimited,
    energyplus,
    influx,
    labview,
    long_log,
    matlab,
    modelica_table,
    toa5,
    trnsys,
    workbook,
)
from .encoding import as_utf8, fewest_lines

MAX_FILE_BYTES = 2_000_000_000  # our own result for ten years of minutes takes 1.3 GB
MAX_ROWS = 12_000_000
_START_BYTES = 64


def read_table(path: Path, request: Request) -> Table:
    """The dialect is told by the file's content, never by its name."""
    place = request.place
    data = read_bytes(path, place, MAX_ROWS)
    if table := matlab.read(data, request):
        return table
    if not (grids := workbook.sheet_grids(data, request)):
        data = as_utf8(data, request)
        _check_rows(data.count(b"\n"), MAX_ROWS, place)  # mixed line ends show only here
        for read in (modelica_table.read, labview.read, energyplus.read):
            if table := read(data, request):
                return table
        grids = delimited.delimited_grids(data, place)
    # These dialects show in their cells, so they may also have passed through a spreadsheet.
    found = influx.as_one_table(best_candidate(grids, request), request)
    return (
        trnsys.read(found, data, request)
        or toa5.read(found, request)
        or long_log.read(found, request)
        or table_of(found, request)
    )


def read_bytes(path: Path, place: Place, most_rows: int) -> bytes:
    """What is too large is refused before it is held in memory and decoded."""
    try:
        _check_bytes(path.stat().st_size, place)
        with path.open("rb") as opened:
            file = opened if path.is_file() else _read_pipe(opened, place)
            start = file.read(_START_BYTES)
            file.seek(0)
            if workbook.is_workbook(start):
                workbook.check_unpacked_size(file, place)
            elif not matlab.is_mat(start):
                _check_rows(fewest_lines(file, most_rows), most_rows, place)
            file.seek(0)
            return file.read()
    except OSError as error:
        raise place.error(f"cannot be read: {error.strerror or error}.") from None


def _read_pipe(pipe: BinaryIO, place: Place) -> BinaryIO:
    """A pipe's size shows only as it is read."""
    copy = io.BytesIO()
    while copy.write(pipe.read(2**20)):
        _check_bytes(copy.tell(), place)
    copy.seek(0)
    return copy


def _check_bytes(count: int, place: Place) -> None:
    if count > MAX_FILE_BYTES:
        raise place.error(f"is above the limit of {MAX_FILE_BYTES / 1e6:.0f} MB. Split or thin it.")


def _check_rows(count: int, most: int, place: Place) -> None:
    if count > most:
        cause = f"has at least {count} rows, above the limit of {most}."
        raise place.error(f"{cause} Split or thin it.")
