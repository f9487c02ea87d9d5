"""A store's data sheet: what it holds, and how fast it takes that in and gives it back."""

from .procedure import rate
from .sheet import Rating, Stroke

__all__ = ["Rating", "Stroke", "rate"]
