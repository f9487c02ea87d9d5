"""The .mat results of Dymola, OpenModelica and other Modelica tools."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ..headings import Header, apply_asked_unit, choose_headings, is_driven
from ..request import Request
from ..table import Floats, Table

_UNIT = re.compile(r"\[([^\[\]|:]*)[^\[\]]*\]$")  # in "Supply [K|degC]", degC is only for display
DAMAGED = "is a damaged Modelica result. Did the simulation run to its end?"


def read(matrices: dict[str, Any], request: Request) -> Table:
    place = request.place
    if request.option.in_order or request.sheet is not None:
        example = place.option("columns", "T_in=supply.T")
        raise place.error(f"has named variables. Pick them as in {example}.")
    try:
        names, units, values_of = _variables(matrices)
    except (LookupError, TypeError, ValueError) as error:
        raise place.error(DAMAGED) from error
    nearby = [[units.get(index, "")] for index in range(len(names))]
    headings = choose_headings(Header(names, place), request, nearby)
    if is_driven(headings):  # the rest is a whole model's variables, which nobody meant as inputs
        request.remarks.power.clear()
    try:
        cells: dict[str, str | Floats] = {role: values_of(h.index) for role, h in headings.items()}
    except (LookupError, ValueError) as error:
        raise place.error(DAMAGED) from error
    if not len(cells["time"]):
        raise place.error(DAMAGED)
    for role, heading in headings.items():
        # The [2] of T[2] is an index. A variable without a unit is in SI.
        heading.unit = units.get(heading.index) or "s" * (role == "time")
        apply_asked_unit(role, heading, request)
    rows = np.arange(1, len(cells["time"]) + 1)
    return Table(place, rows, headings, cells, request.remarks, ramps=True, is_log=False)


def _variables(
    matrices: dict[str, Any],
) -> tuple[list[str], dict[int, str], Callable[[int], Floats]]:
    """The variables' names, their units by index, and a function from an index to the values."""
    if "binTrans" in _texts(matrices.pop("Aclass")):
        matrices = {name: np.transpose(matrix) for name, matrix in matrices.items()}
    if "names" in matrices:  # version 1.0, which Dymola writes for the curves of a plot
        return _texts(matrices["names"]), {}, lambda index: _floats(matrices["data"][:, index])

    def values_of(index: int) -> Floats:
        """Block 1 holds constants, 2 curves and 0 the time. An alias may have the other sign."""
        block, column = map(int, matrices["dataInfo"][index, :2].astype(np.int32))
        values = _floats(matrices[f"data_{block or 2}"][:, abs(column) - 1]) * np.sign(column)
        return np.resize(values[:1] if block == 1 else values, len(matrices["data_2"]))

    descriptions = map(_UNIT.search, _texts(matrices["description"]))
    units = {index: found[1] for index, found in enumerate(descriptions) if found}
    return _texts(matrices["name"]), units, values_of


def _floats(values: Any) -> Floats:
    with np.errstate(invalid="ignore"):  # the checks refuse what is not a number
        return np.array(values, np.float64)


def _texts(letters: Any) -> list[str]:
    """SciPy gives a letter for each byte."""
    rows = np.ascontiguousarray(letters, "U1").view(np.uint32).astype(np.uint8)
    return [bytes(row).partition(b"\0")[0].decode(errors="replace").strip() for row in rows]
