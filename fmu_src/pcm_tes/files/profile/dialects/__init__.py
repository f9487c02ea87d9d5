"""One reader for each dialect. Its `read` gives a table, or None if the file is not its kind."""

from pathlib import Path

from ..request import Request
from ..table import Place, Table
from . import delimited, energyplus, labview, modelica_result, modelica_table, trnsys, workbook
from .encoding import as_utf8

MAX_FILE_BYTES = 2_000_000_000  # our own result for ten years of minutes takes 1.3 GB
MAX_ROWS = 12_000_000


def read_table(path: Path, request: Request) -> Table:
    """The dialect is told by the file's content, never by its name."""
    place = request.place
    data = read_bytes(path, place)
    if table := workbook.read(data, request) or modelica_result.read(data, request):
        return table
    data = as_utf8(data, request)
    if (rows := data.count(b"\n")) > MAX_ROWS:
        raise place.error(f"has {rows} rows, above the limit of {MAX_ROWS}. Split or thin it.")
    return (
        modelica_table.read(data, request)
        or labview.read(data, request)
        or energyplus.read(data, request)
        or trnsys.read(data, request)
        or delimited.read(data, request)
    )


def read_bytes(path: Path, place: Place) -> bytes:
    too_large = f"is above the limit of {MAX_FILE_BYTES / 1e6:.0f} MB. Split or thin it."
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise place.error(too_large)
        if path.is_file():
            return path.read_bytes()
        data = bytearray()
        with path.open("rb") as pipe:  # its size shows only as it is read
            while chunk := pipe.read(2**20):
                data += chunk
                if len(data) > MAX_FILE_BYTES:
                    raise place.error(too_large)
        return bytes(data)
    except OSError as error:
        raise place.error(f"cannot be read: {error.strerror or error}.") from None
