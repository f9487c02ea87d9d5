"""The result of a run, and its summary."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..files.plots import result_figure, save_figure
from ..files.state_file import State
from ..models.structure import Structure
from ..wording import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Columns: TypeAlias = Mapping[str, NDArray[Any]]

_AT_END = 1e-6  # of SOC
_LONG_ROW = 60.0  # s; a peak may hide between such rows, and is at least their mean power


class Summary(NamedTuple):
    """In SI units. Heat into the store is positive."""

    heat_in: float  # from the fluid
    heat_out: float  # to the fluid
    heat_from_air: float
    peak_power_in: float
    peak_power_out: float
    time_to_freeze: float | None  # of the first complete freeze
    time_to_melt: float | None


class Refinement(NamedTuple):
    """The run that gave the columns `of`, in more rows."""

    of: Columns
    run: Callable[[], Columns]


@dataclass(frozen=True, eq=False, repr=False)
class Result(Mapping[str, NDArray[Any]]):
    """Columns by name, as in `result["SOC"]`: time, the inputs and the outputs, in SI units."""

    columns: Columns
    structure: Structure
    substeps: int
    notes: tuple[str, ...] = ()
    start: pd.Timestamp | None = None  # the clock at time 0, if the profile had timestamps
    refine: Refinement | None = None  # if the rows are few
    state: State | None = None  # at the last row, for `simulate(..., resume=)`

    def __repr__(self) -> str:
        time, soc = self["time"], self["SOC"]
        return (
            f"<Result: {self.structure}; {len(time)} rows of {len(self)} columns over"
            f" {time[-1] - time[0]:.6g} s; SOC {soc[0]:.3f} to {soc[-1]:.3f}>"
        )

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.columns)

    def to_pandas(self) -> pd.DataFrame:
        """A table, indexed by timestamps if the profile had them."""
        table = pd.DataFrame(dict(self.columns))
        if self.start is not None:
            table.index = self.start + pd.to_timedelta(self["time"], unit="s")
        return table

    @cached_property
    def detailed(self) -> "Result":
        """This run in at least 2000 rows. If it has fewer, they are computed at the first use.

        More rows cut the substeps elsewhere, so adding them to every run would move its numbers
        within the tolerance, and slow down a fit that never looks at them.
        """
        if self.refine and self.refine.of is self.columns:  # a user may have replaced them
            return replace(self, columns=self.refine.run(), refine=None)
        return replace(self, refine=None)

    def plot(self, path: str | os.PathLike[str] | None = None, title: str = "") -> "Figure":
        """SOC and charge, temperatures, power and flow. Saved too, if `path` is given."""
        figure = result_figure(self.detailed, printable(title or str(self.structure)))
        if path is not None:
            save_figure(figure, path)
        return figure

    def summary(self) -> Summary:
        """Of the whole run, also of what happened between the rows."""
        run = self.detailed
        heats, durations = np.diff(run["E_fluid"]), np.diff(run["time"])
        is_long = durations >= _LONG_ROW
        power = np.append(run["Q_fluid"], heats[is_long] / durations[is_long])
        return Summary(
            heat_in=float(heats[heats > 0].sum()),
            heat_out=abs(float(heats[heats < 0].sum())),
            heat_from_air=float(run["E_air"][-1] - run["E_air"][0]),
            peak_power_in=max(0.0, float(power.max())),
            peak_power_out=max(0.0, -float(power.min())),
            time_to_freeze=_time_to_complete(run["time"], run["SOC"]),
            time_to_melt=_time_to_complete(run["time"], 1.0 - run["SOC"]),
        )


def _time_to_complete(time: NDArray[Any], share: NDArray[Any]) -> float | None:
    """To where the share first rises to 1, from the last row before that at its lowest."""
    is_complete = share >= 1 - _AT_END
    (arrivals,) = np.nonzero(is_complete[1:] & ~is_complete[:-1])
    if not arrivals.size:
        return None
    end = arrivals[0] + 1
    begin = np.flatnonzero(share[:end] <= share[:end].min() + _AT_END)[-1]
    return float(time[end] - time[begin])
