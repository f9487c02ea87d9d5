"""A Modelica package around the native FMU's code."""

from .build import build_modelica

__all__ = ["build_modelica"]
