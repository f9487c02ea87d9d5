"""Curves for the ice tanks of the Buildings library and of EnergyPlus."""

from .procedure import ice_curves
from .result import IceCurves

__all__ = ["IceCurves", "ice_curves"]
