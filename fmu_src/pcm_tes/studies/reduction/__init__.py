"""A small, smooth model of a whole store, fitted to runs of the full one."""

from .file import read_reduced
from .model import ReducedModel
from .procedure import reduce

__all__ = ["ReducedModel", "read_reduced", "reduce"]
