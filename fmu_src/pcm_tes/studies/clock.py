"""Move the clock of a profile that has timestamps."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def later(start: "pd.Timestamp", **span: float) -> "pd.Timestamp":
    """`span` is in the keywords of a Timedelta, such as `seconds`."""
    import pandas as pd  # slow to import, and a profile without timestamps does not need it

    return start + pd.Timedelta(**span)


def time_text(start: "pd.Timestamp | None", time: float) -> str:
    """As a date, if the clock at time 0 is known."""
    return f"{time:.10g} s" if start is None else str(later(start, microseconds=round(time * 1e6)))
