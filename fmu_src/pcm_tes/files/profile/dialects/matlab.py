"""MAT files of versions 4 to 7: the tables of a CombiTimeTable, or a Modelica result."""

import io
import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ....wording import quoted
from ..request import Request
from ..rows import table_in
from ..table import Grid, Place, Row, Table
from . import modelica_result

# Version 4 has no signature. It starts with a matrix's type, rows, columns, whether it is complex,
# and the length of its name.
_START = re.compile(rb"MATLAB |[\0-\x34]\0{3}.{8}[\0\1]\0{3}[^\0]\0{3}(?P<name>\w+)", re.DOTALL)


def is_mat(data: bytes) -> bool:
    return _START.match(data) is not None


def read(data: bytes, request: Request) -> Table | None:
    if not (start := _START.match(data)):
        return None
    from scipy.io import loadmat  # slow to import, and most profiles are text

    place = request.place
    if data.startswith(b"MATLAB 7.3"):
        raise place.error("is a MAT file of version 7.3. Save it again with MATLAB's option -v7.")
    try:
        with warnings.catch_warnings(action="ignore"):
            matrices = loadmat(io.BytesIO(data), chars_as_strings=False)
    except Exception as error:  # SciPy raises many kinds for a damaged file
        cause = "is a damaged MAT file. Save it again."
        raise place.error(
            modelica_result.DAMAGED if start["name"] == b"Aclass" else cause
        ) from error
    if "Aclass" in matrices and (len(matrices) == 1 or matrices.keys() & {"name", "names"}):
        return modelica_result.read(matrices, request)
    grids = [
        Grid(Place(f"{place.name}, table {quoted(name)}"), partial(_rows, matrix), " ", name)
        for name, matrix in _tables(matrices)
    ]
    if not grids:
        raise place.error("holds no table. Save one matrix, with the time as its first column.")
    return replace(table_in(grids, request), ramps=True)


def _tables(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The real matrices by name. One inside a struct is `outer.inner`, as in Modelica."""
    for name, value in variables.items():
        if not isinstance(value, np.ndarray):
            continue
        if value.dtype.names and value.size == 1:
            fields = dict(zip(value.dtype.names, value.item(), strict=True))
            yield from _tables(fields, f"{prefix}{name}.")
        elif value.dtype.kind in "fiu" and value.ndim == 2 and min(value.shape) > 1:
            yield prefix + name, value


def _rows(matrix: Any) -> Iterator[Row]:
    return (list(map(repr, row.tolist())) for row in matrix)
