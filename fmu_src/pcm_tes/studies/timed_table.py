"""What the results of `simulate` and of `estimate` share."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd


class TimedTable(Mapping[str, NDArray[Any]]):
    """Columns by name. One is `time`, in s since `start`."""

    columns: Mapping[str, NDArray[Any]]
    start: "pd.Timestamp | None"

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.columns)

    def _frame(self) -> "pd.DataFrame":
        import pandas as pd  # slow to import

        table = pd.DataFrame(dict(self.columns))
        if self.start is not None:
            table.index = self.start + pd.to_timedelta(self["time"], unit="s")
        return table
