"""A store's data sheet: what it holds, and how fast it takes that in and gives it back."""

from .load_sheet import LoadRating
from .procedure import rate
from .sheet import HalfCycle, Rating

__all__ = ["HalfCycle", "LoadRating", "Rating", "rate"]
