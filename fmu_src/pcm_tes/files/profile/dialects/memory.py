"""DataFrames, mappings and structured arrays to the columns of a profile."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..dates import is_time_of_day
from ..headings import Header, choose_headings, ignored_note
from ..names import role_of
from ..request import Request
from ..table import TIME_ROLES, Floats, Place, Stamps, Table, cell_text
from ..units import bare_unit, same_unit

PLACE = Place("profile table", is_file=False)


def read(source: Any, request: Request) -> Table:
    named = _named_columns(source)
    titles = [title for title, _ in named]
    units = [["W"] if _is_quantity_of_power(values) else [] for _, values in named]
    headings = choose_headings(Header(titles, PLACE), request, units)
    series = {}
    for role, heading in headings.items():
        values = named[heading.index][1]
        if hasattr(values, "magnitude"):  # a Pint quantity, whose unit NumPy would drop
            unit, values = f"{values.units:~C}", values.magnitude
            if heading.unit and not same_unit(role, heading.unit, unit):
                raise PLACE.error(f"its values are in {unit}. Keep one unit.", column=heading.title)
            heading.unit = unit
        series[role] = _as_series(values, heading.title)
    length = len(series["time"])
    if not length:
        raise PLACE.error("has no rows.")
    if "date" in series and not is_time_of_day(cell_text(next(iter(series["time"])))):
        del series["date"], headings["date"]  # the time is complete without it

    request.remarks.notes += ignored_note(titles, headings)
    table = Table(PLACE, np.arange(length), headings, {}, request.remarks)
    for role, column in series.items():
        if np.ndim(named[headings[role].index][1]) == 0:
            column = column.repeat(length)
        if len(column) != length:
            cause = f"has {len(column)} values for {length} times. Give as many, or one number."
            raise table.header_error(role, cause)
        if role != "time" or "date" in series or column.dtype.kind not in "mM":
            table.cells[role] = _cells(column)
    if "time" not in table.cells:
        table.time = _typed_time(table, series["time"])
    return table


def _is_quantity_of_power(values: Any) -> bool:
    return hasattr(values, "magnitude") and bool(values.check("[power]"))


def _named_columns(source: Any) -> list[tuple[str, Any]]:
    if isinstance(source, Mapping):
        return [(_title(label), values) for label, values in source.items()]
    import pandas as pd  # slow to import

    if isinstance(source, pd.Series):
        source = source.to_frame()
    if isinstance(source, pd.DataFrame):
        named = [(_title(label), column) for label, column in source.items()]
        index, index_title = source.index, _title(source.index.name or "")
        if not any(role_of(title) == "time" for title, _ in named):
            if role_of(index_title) in TIME_ROLES:
                named.append((index_title, index))
            elif isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
                named.append(("time", index))
        return named
    if isinstance(source, np.ndarray) and source.dtype.names:
        return [(name, source[name]) for name in source.dtype.names]
    raise PLACE.error(
        f"a {type(source).__name__} has no named columns. Pass a DataFrame, a mapping or a "
        "structured array; read a file with read_profile."
    )


def _title(label: object) -> str:
    if isinstance(label, tuple) and len(label) == 2:  # a header of two rows: name and unit
        name, unit = map(str, label)
        return name if unit.startswith("Unnamed:") else f"{name} [{bare_unit(unit)}]"
    return str(label)


def _as_series(values: Any, title: str) -> Any:
    """Plain floats stay an array, so that a `Profile` is checked without pandas."""
    if type(values) is np.ndarray and values.ndim == 1 and values.dtype == np.float64:
        return values
    import pandas as pd

    try:
        dimensions = np.ndim(values)
    except ValueError:  # nested lists of different lengths
        dimensions = 2
    if dimensions > 1:
        raise PLACE.error("has more than one dimension. Give one value a row.", column=title)
    if dimensions == 0:
        values = [values.item() if isinstance(values, np.ndarray) else values]
    return pd.Series(values).infer_objects()


def _cells(column: Any) -> str | Floats:
    if isinstance(column, np.ndarray):
        return column.copy()
    if column.dtype.kind in "iuf":
        return np.array(column.to_numpy(dtype=np.float64, na_value=np.nan))
    values = column.astype(object).where(column.notna(), None)
    return "\n".join(map(cell_text, values))


def _typed_time(table: Table, column: Any) -> Stamps:
    if column.hasnans:
        position = int(column.isna().to_numpy().argmax())
        raise table.error("time", position, "has no value (a gap). Fill it in or delete the row.")
    if column.dtype.kind == "m":
        return Stamps(np.array(column.dt.total_seconds(), np.float64), None, "count")
    start = column.iloc[0]
    seconds = np.array((column - start).dt.total_seconds(), np.float64)
    return Stamps(seconds, start, "local" if start.tzinfo is None else "zoned")
