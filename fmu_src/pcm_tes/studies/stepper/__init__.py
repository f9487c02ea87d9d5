"""Step one store or many from a Python loop."""

from .stepper import Stepper

__all__ = ["Stepper"]
