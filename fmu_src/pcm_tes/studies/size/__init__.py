"""Find the smallest value of one parameter that meets requirements over a profile."""

from .procedure import Sizing, size
from .requirements import Check

__all__ = ["Check", "Sizing", "size"]
