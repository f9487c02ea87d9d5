"""Write a result as CSV."""

from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from ..progress import Task, task

_VALUES_AT_ONCE = 100_000


def write_table(columns: Mapping[str, NDArray[Any]], stream: TextIO) -> None:
    """Thirteen digits keep the energy balance; time has more, for clocks that count from 1970."""
    row = ",".join("%.15g" if name == "time" else "%.13g" for name in columns) + "\n"
    count, at_once = len(columns["time"]), 1 + _VALUES_AT_ONCE // len(columns)
    stream.write(",".join(columns) + "\n")
    # Otherwise a bar would run into the rows, or into a pager.
    is_a_file = stream.seekable() and not stream.isatty()
    with task("Writing the table", count) if is_a_file else nullcontext(Task()) as progress:
        for first in range(0, count, at_once):
            block = np.column_stack([c[first : first + at_once] for c in columns.values()])
            stream.write(row * len(block) % tuple((block + 0.0).ravel().tolist()))  # + 0.0: no "-0"
            progress.done += len(block)
