"""The list of models."""

from collections.abc import Callable
from typing import NamedTuple

from .base import Model
from .curve_grid import CurveGrid
from .fixed_grid import FixedGrid
from .moving_boundary import MovingBoundary
from .multi_front import MultiFront
from .printed_grid import PrintedGrid

PRINTED_GRID = "printed-grid"  # the grid exactly as the paper prints it; API only


class Layout(NamedTuple):
    """All that decides the kernels. The engines loop over the segments, however many."""

    model: str
    cells: int
    layers: int
    shape: str
    rings: int
    has_curves: bool
    is_plug: bool  # one segment is always well mixed
    components: tuple[tuple[str, bool | int | str], ...] = ()  # each by its name, with its choice
    circuits: int = 1
    sensors: tuple[tuple[str, bool], ...] = ()  # each by its name, and whether it has a lag
    is_graded: bool = False  # the grid's cells


def _grid(layout: Layout) -> Model:
    return (CurveGrid if layout.has_curves else FixedGrid)(layout.cells, layout.is_graded)


MODELS: dict[str, Callable[[Layout], Model]] = {
    "moving-boundary": lambda layout: MovingBoundary(),
    "fixed-grid": _grid,
    "multi-front": lambda layout: MultiFront(layout.layers, layout.cells),
    PRINTED_GRID: lambda layout: PrintedGrid(layout.cells),
}
