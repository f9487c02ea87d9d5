"""The shapes of a store, one file each."""

from .base import Shape
from .cylinders import Cylinders
from .finned_tubes import FinnedTubes
from .plates import Plates
from .spheres import Spheres
from .tubes import Tubes
from .two_circuits import TWO_CIRCUITS

__all__ = [
    "DEFAULT_SHAPE",
    "SHAPES",
    "SHAPE_KEYS",
    "TWO_CIRCUITS",
    "Shape",
    "is_used",
    "shape_class",
]

SHAPES: dict[str, type[Shape]] = {
    shape.name: shape for shape in (Tubes, FinnedTubes, Plates, Spheres, Cylinders)
}
DEFAULT_SHAPE = Tubes.name
SHAPE_KEYS = tuple(dict.fromkeys(key for shape in SHAPES.values() for key in shape.keys))


def shape_class(name: str, circuits: int) -> type[Shape]:
    return TWO_CIRCUITS[name] if circuits == 2 else SHAPES[name]


def is_used(name: str, shape: str) -> bool:
    """Whether a shape has a parameter."""
    return name not in SHAPE_KEYS or name in SHAPES[shape].keys
