"""Run a grid of a store's variants, on local cores or on a Dask cluster."""

from .procedure import sweep

__all__ = ["sweep"]
