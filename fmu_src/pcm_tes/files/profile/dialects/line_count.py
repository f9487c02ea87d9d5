"""Count a text file's lines without decoding it or holding it in memory."""

from typing import BinaryIO

import numpy as np

from ...byte_order import evident_encoding

_CHUNK_BYTES = 2**18  # stays in the processor's cache
_BYTES_IN_A_UNIT = {"utf-16": 2, "utf-32": 4}


def fewest_lines(file: BinaryIO, enough: int) -> int:
    """A lower bound, which is exact if all lines end alike. It stops once that is over `enough`."""
    chunk = file.read(_CHUNK_BYTES)
    width = _BYTES_IN_A_UNIT.get((evident_encoding(chunk) or "")[:6], 1)
    in_either_order = (0, 8 * (width - 1))
    counts = {end << shift: 0 for end in b"\n\r" for shift in in_either_order}
    while chunk and max(counts.values()) <= enough:
        units = np.frombuffer(chunk, f"u{width}", len(chunk) // width)
        for end in counts:
            counts[end] += int(np.count_nonzero(units == end))
        chunk = file.read(_CHUNK_BYTES)
    return max(counts.values())
