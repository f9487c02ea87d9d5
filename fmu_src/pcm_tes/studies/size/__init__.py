"""Find the smallest value of one parameter that meets requirements over a profile."""

from .judge import Check
from .procedure import Sizing, size

__all__ = ["Check", "Sizing", "size"]
