"""The rig's log: a result table that grows from a thread, so a slow disk cannot hold the clock."""

import csv
import io
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Event

import numpy as np

from ..errors import PcmError
from ..files.result_table import write_table
from ..system.variables import COLUMNS
from ..whole_file import whole_file

Sample = Mapping[str, float]
_WRITE_EVERY = 0.2  # s


@contextmanager
def logging_to(path: Path, columns: Sequence[str] = COLUMNS) -> Iterator[Callable[[Sample], None]]:
    """Yield a function that adds a row. It raises once the file has failed."""
    waiting: deque[Sample] = deque()
    closing = Event()
    header = _header(columns)
    if path.is_file() or not path.exists():  # a pipe must be opened only once
        with whole_file(path) as draft:  # an old log stays unless the new one can begin
            draft.write_bytes(header)
        header = b""

    def keep_writing(file: io.FileIO) -> None:
        _append(file, header)
        is_last = False
        while not is_last:
            is_last = closing.wait(_WRITE_EVERY)
            rows = [waiting.popleft() for _ in range(len(waiting))]
            _append(file, _table(rows, columns).partition(b"\n")[2])

    def add(sample: Sample) -> None:
        if writer.done():
            writer.result()
        waiting.append(sample)

    with path.open("ab", buffering=0) as file, ThreadPoolExecutor(1, "log") as pool:
        writer = pool.submit(keep_writing, file)
        try:
            yield add
        finally:
            closing.set()
        writer.result()


def _header(columns: Sequence[str]) -> bytes:
    """A slave's names may hold a comma, or start as a spreadsheet's formula does."""
    text = io.StringIO()
    titles = ["'" * name.startswith(tuple("=+-@")) + name for name in columns]
    csv.writer(text, lineterminator="\n").writerow(titles)
    return text.getvalue().encode()


def _table(samples: Sequence[Sample], columns: Sequence[str]) -> bytes:
    text = io.StringIO()
    write_table({name: np.array([row[name] for row in samples]) for name in columns}, text)
    return text.getvalue().encode()


def _append(file: io.FileIO, rows: bytes) -> None:
    written = 0
    try:
        while written < len(rows):
            written += file.write(rows[written:])
    except OSError as error:
        with suppress(OSError):  # a full disk must not leave half a row
            file.truncate(file.tell() - len(rows[:written].rpartition(b"\n")[2]))
        raise PcmError(f"{file.name}: cannot be written: {error.strerror or error}") from error
