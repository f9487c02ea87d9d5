"""What `cells = "auto"` chooses for the fixed grid."""

import math
from collections.abc import Sequence
from typing import Any

from ..physics import grid_resolution
from ..physics.grid_resolution import Duty
from ..physics.rules import charge_limits
from ..physics.shapes import shape_class
from .store import Store
from .structure import AUTO, Structure, most_segments

# Few sizes, so that the variants of a study share their compiled code.
_CELL_COUNTS = (2, 3, 4, 6, 8, 12, 16, 20, 24, 32, 48, 64, 96, 128)
_MOST_ON_A_FIN, _FEWEST_RINGS, _MOST_RINGS = 24, 3, 8
_SLACK = 0.88  # a need that is only a little above a size gets that size
_EQUAL_CELLS = 2.0  # for each graded one
_LANES = 8  # this many segments cost as much as fewer
_MOST_SEGMENTS = 96
_LEAST_DRIVE = 1.0  # K


def grid_choices(
    structure: Structure, store: Store, flow_spans: Sequence[tuple[float, float]]
) -> dict[str, Any]:
    """The cells, and of their grading, the rings and the segments what the structure leaves open.

    Each circuit has a span of flows, in kg/s.
    """
    shape = shape_class(store.shape, structure.circuits)(store.flat(), 1.0, structure.rings)
    # The estimates allow for half of a duty's flow.
    duties = [
        (duct, _duty(store, m_flow))
        for duct, (low, high) in zip(shape.ducts, flow_spans, strict=True)
        for m_flow in (min(2 * low, high), high)
    ]
    has_two_faces = shape.pcm_meets_outer_wall and (shape.second or structure.heater == "outer")
    graded = not has_two_faces if structure.graded is None else structure.graded
    cells = max(grid_resolution.cells_needed(*each) for each in duties)
    if structure.heater and not shape.rings:  # neither the flow nor fins are in its way
        cells = grid_resolution.cells_needed(shape, _duty(store, 0.0))
    cells *= _SLACK * (1.0 if graded else _EQUAL_CELLS)
    sizes = [n for n in _CELL_COUNTS if n <= _MOST_ON_A_FIN or not shape.rings]
    cell_count, rings = next((n for n in sizes if n >= cells), sizes[-1]), structure.rings
    if shape.rings and rings is None:
        tubes = shape_class(store.shape, 1)(store.flat())
        needed = max(grid_resolution.rings_needed(tubes, duty) for _, duty in duties)
        rings = min(max(math.ceil(_SLACK * needed), _FEWEST_RINGS), _MOST_RINGS)
    choices = {"cells": cell_count, "graded": graded, "rings": rings}
    # A segment nucleates as a whole, and T_heater is the hottest one's mean, so both need more.
    needs_more = store.T_nucleation or structure.heater or structure.flow == "mixed"
    if structure.segments == AUTO and not needs_more:
        needed = _SLACK * max(grid_resolution.segments_needed(*each) for each in duties)
        count = min(_LANES * max(1, math.ceil(needed / _LANES)), _MOST_SEGMENTS)
        choices["segments"] = min(count, most_segments(cell_count * (rings or 1)))
    return choices


def _duty(store: Store, m_flow: float) -> Duty:
    """Between the temperatures that the store names."""
    named = [*charge_limits(store.flat()), *[store.T_in] * (store.T_in != Store.T_in)]
    above, below = max(named) - store.T_sat, store.T_sat - min(named)
    return Duty(m_flow, max(above, _LEAST_DRIVE), max(below, _LEAST_DRIVE))
