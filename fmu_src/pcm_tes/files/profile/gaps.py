"""Run through readings that are missing, as through rows that are."""

import numpy as np
from numpy.typing import NDArray

from .table import INPUT_ROLES, Floats, Stamps, Table


def hold_through(values: Floats, usable: NDArray[np.bool_]) -> Floats:
    """In each row the last usable value, and before any the first."""
    return values[np.maximum.accumulate(np.where(usable, np.arange(len(values)), usable.argmax()))]


def bridge_gaps(table: Table, time: Stamps, columns: dict[str, Floats]) -> Stamps:
    """Drop the rows that hold no reading, and let an input that alone is missing hold."""
    missing = {role: np.isnan(values) for role, values in columns.items()}
    inputs = [role for role in INPUT_ROLES if role in columns]
    gaps = np.logical_or.reduce([missing[role] for role in inputs])
    if not gaps.any() or any(missing[role].all() for role in inputs):
        return time
    first = table.place.row(int(table.row_numbers[gaps.argmax()]))
    table.remarks.notes.append(f"Rows with a missing input: {gaps.sum()}, the first {first}.")
    kept = ~np.logical_and.reduce(list(missing.values()))
    for role, values in columns.items():
        columns[role] = (hold_through(values, ~missing[role]) if role in inputs else values)[kept]
    table.row_numbers = table.row_numbers[kept]
    return time._replace(seconds=time.seconds[kept])
