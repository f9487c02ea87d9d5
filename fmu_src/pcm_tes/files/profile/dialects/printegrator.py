"""TRNSYS's printegrator (Type 46): a row at the end of each period, and summaries below."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from ..numbers import written_numbers
from ..table import Row, Table, looks_like_value

_LONGEST_MONTH = 744.0  # h


@dataclass
class Summary:
    """The first row of each label, with its numbers in the order of the columns."""

    LABELS = ("Minimum", "Total")
    width: int  # of the table, in columns
    rows: dict[str, list[float]] = field(default_factory=dict)

    def add(self, row: Row) -> None:
        with suppress(ValueError):
            if numbers := [float(x.replace(",", ".")) for x in row if looks_like_value(x)]:
                self.rows.setdefault(
                    row[0].split()[0], [math.nan] * (self.width - len(numbers)) + numbers
                )


def with_first_period(table: Table, summary: Summary, *, is_monthly: bool) -> Table:
    """Add a row at the start, and turn each integral into its period's mean."""
    columns = {role: written_numbers(table, role) for role in table.cells}
    ends = columns.pop("time")
    if len(ends) < 2 or not (np.diff(ends) > 0).all():
        return table  # the checks of the time will say what is wrong
    # The run may begin within its first period. The least TIME is one step after that.
    least_time = summary.rows.get("Minimum", [math.nan, 0.0])[1]
    longest = _LONGEST_MONTH if is_monthly else float(np.median(np.diff(ends)))
    start = max(ends[0] - longest, np.ceil(np.nan_to_num(least_time)) - 1, 0.0)
    time = np.append(start if start < ends[0] else ends[0] - longest, ends)
    hours = np.diff(time)

    if not np.allclose(hours, 1.0):  # over an hour, the integral is the mean
        totals = dict(enumerate(summary.rows.get("Total", [])))  # 0 for what was not integrated
        if integrated := [role for role in columns if totals.get(table.headings[role].index)]:
            columns |= {role: columns[role] / hours for role in integrated}
            table.remarks.warnings.append(
                f"TRNSYS integrated {', '.join(integrated)}, so each value is divided by the hours"
                " of its period."
            )
        elif not totals:
            table.remarks.warnings.append(
                "No row 'Total' says which columns TRNSYS integrated, so none is divided by the"
                " hours of its period."
            )
    table.cells = {"time": time, **{role: np.append(x[0], x) for role, x in columns.items()}}
    return replace(table, row_numbers=np.append(table.row_numbers[0], table.row_numbers))
