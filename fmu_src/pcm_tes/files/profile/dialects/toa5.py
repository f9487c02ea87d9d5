"""Campbell Scientific's TOA5, whose header has four rows: station, titles, units, processing."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise

from ....wording import quoted
from ..layout import Candidate
from ..request import Request
from ..rows import table_in
from ..table import Grid, Row, Table, cell_at, is_measured, looks_like_value

_SAMPLE, _MEANS, _TOTAL = "smp", ("avg", "med", "wvc"), "tot"


def read(found: Candidate, request: Request) -> Table | None:
    head = [row for row in found.head if len(row) > 1]
    processing = next((below for row, below in pairwise(head) if _is_header_end(row, below)), None)
    if processing is None:
        return None
    table = table_in([replace(found.grid, rows=partial(_without_stations, found.grid))], request)
    over_intervals = []
    for role, heading in table.headings.items():
        written = cell_at(processing, heading.index)
        if not written.isalpha() or (kind := written.lower()) == _SAMPLE:
            continue
        over_intervals.append(role)
        if kind == _TOTAL and not heading.asked_unit:
            fix = f"If that is a rate, give its unit in {table.place.option('columns')}."
            raise table.header_error(role, f"holds each interval's total ({written}). {fix}")
        if kind not in (*_MEANS, _TOTAL):
            table.remarks.warnings.append(
                f"{quoted(heading.title)} holds each interval's {written}, and not its mean."
            )
        elif is_measured(role):
            table.remarks.warnings.append(
                f"{quoted(heading.title)} holds means, but counts as read at each interval's end."
                " That biases a fit, unless the intervals are short. Prefer a sampled column."
            )
    return replace(table, stamps_end=over_intervals)


def _is_header_end(units: Row, processing: Row) -> bool:
    """The station's row is no sure sign, since people delete it."""
    time = [index for index, unit in enumerate(units) if unit.strip() == "TS"]
    return (
        bool(time)
        and not cell_at(processing, time[0])
        and not any(map(looks_like_value, processing))
    )


def _without_stations(grid: Grid) -> Iterator[Row]:
    """Serial numbers would pass for data. Files that were joined have several such rows."""
    return ([] if row and "TOA5" in row[0] else row for row in grid.rows())
