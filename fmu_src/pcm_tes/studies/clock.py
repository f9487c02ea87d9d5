"""Move the clock of a profile that has timestamps."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def later(start: "pd.Timestamp", **span: float) -> "pd.Timestamp":
    """`span` is in the keywords of a Timedelta, such as `seconds`."""
    import pandas as pd  # slow to import, and a profile without timestamps does not need it

    return start + pd.Timedelta(**span)
