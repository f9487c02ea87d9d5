"""The shapes of a store, one file each."""

from .base import Shape
from .cylinders import Cylinders
from .finned_tubes import FinnedTubes
from .plates import Plates
from .spheres import Spheres
from .tubes import Tubes

__all__ = ["DEFAULT_SHAPE", "SHAPES", "Shape"]

SHAPES: dict[str, type[Shape]] = {
    shape.name: shape for shape in (Tubes, FinnedTubes, Plates, Spheres, Cylinders)
}
DEFAULT_SHAPE = Tubes.name
