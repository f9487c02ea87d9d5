"""The columns of a run or of an estimate."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd


class TimedTable(Mapping[str, NDArray[Any]]):
    """Columns by name. One is `time`, in s since `start`."""

    def __init__(self, columns: Mapping[str, NDArray[Any]], start: "pd.Timestamp | None") -> None:
        self.columns, self.start = columns, start

    def __repr__(self) -> str:
        return f"<Table: {len(self['time'])} rows of {', '.join(self)}>"

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.columns)

    def to_pandas(self) -> "pd.DataFrame":
        """Copy the columns into a DataFrame, indexed by timestamps if `start` is known."""
        import pandas as pd  # slow to import

        table = pd.DataFrame(dict(self.columns))
        if self.start is not None:
            table.index = self.start + pd.to_timedelta(self["time"], unit="s")
        return table
