"""The result of a run, and its summary."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from ..definition.structure import Structure
from ..files.plots import result_figure, save_figure
from ..files.state_file import State
from ..system.variables import ALL_OUTPUTS
from ..wording import printable
from .overview import Overview
from .run import Run
from .schedule import ROWS_OF_A_CURVE
from .steps import Columns
from .summary import Summary, SummaryWatcher
from .timed_table import TimedTable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

__all__ = ["Columns", "Result", "Source", "Summary"]


class Source(NamedTuple):
    """The run that gave the columns `of`, and what is known of it between their rows."""

    of: Columns
    run: Run
    soc_range: tuple[float, float]
    overview: Overview | None = None


class Refinement:
    """What released pickles hold in place of a `Source`."""

    def __new__(cls, of: Columns, in_detail: Callable[[], Run]) -> Any:
        return Source(of, in_detail(), (of["SOC"].min(), of["SOC"].max()))


@dataclass(frozen=True, eq=False, repr=False)
class Result(TimedTable):
    """The result of `simulate`. It maps each column's name to an array, as in `result["SOC"]`.

    The columns are `time`, the inputs and the outputs, all in SI units: s, K, kg/s, W, J and Pa.
    `SOC` is the solid fraction of the PCM. Heat into the store is positive.

    Attributes:
        columns: The arrays by name.
        structure: The model and the resolution that were run.
        substeps: How many steps the solver took.
        notes: What was ignored or assumed, as sentences for the user.
        start: The date and time at time 0, if the profile had timestamps.
        refine: What is needed to make the run again, for `detailed`, `summary` and `plot`.
        state: The state at the last row, for `simulate(..., resume=state)`.

    Examples:
        >>> import pcm_tes
        >>> result = pcm_tes.simulate({"time [h]": [0, 0.5, 1], "T_in [degC]": -18})
        >>> print(result["time"], result["SOC"].round(1))
        [   0. 1800. 3600.] [0.  0.6 1. ]
    """

    columns: Columns
    structure: Structure
    substeps: int
    notes: tuple[str, ...] = ()
    start: "pd.Timestamp | None" = None  # the clock at time 0, if the profile had timestamps
    refine: Source | None = None
    state: State | None = None  # at the last row, for `simulate(..., resume=)`

    def __repr__(self) -> str:
        time, soc = self["time"], self["SOC"]
        low, high = self._source.soc_range if self._source else (soc[0], soc[0])
        low, high = (f"{round(abs(x), 3):.3f}" for x in (min(low, soc.min()), max(high, soc.max())))
        first, last = f"{soc[0]:.3f}", f"{soc[-1]:.3f}"
        course = f"between {low} and {high}, ending at {last}"
        if {low, high} == {first, last}:
            course = f"{first} to {last}"
        return (
            f"<Result: {self.structure}; {len(time)} rows of {len(self)} columns over"
            f" {time[-1] - time[0]:.6g} s; SOC {course}>"
        )

    def to_pandas(self) -> "pd.DataFrame":
        """Copy the columns into a DataFrame.

        Returns:
            The table in SI units, indexed by timestamps if the profile had them.

        Examples:
            >>> import pcm_tes
            >>> result = pcm_tes.simulate({"time [h]": [0, 1], "T_in [degC]": -18}, step=600)
            >>> result.to_pandas()[["time", "SOC", "T_out"]].shape
            (7, 3)
        """
        return super().to_pandas()

    @cached_property
    def detailed(self) -> "Result":
        """The same run in at least 2000 rows. If it has fewer, it is made again at first use.

        More rows end the solver's steps at other times, so the numbers may differ from this
        result's within the tolerance.
        """
        source = self._source
        is_sparse = len(self["time"]) < ROWS_OF_A_CURVE and self["time"][-1] > self["time"][0]
        if not (source and source.of is self.columns and is_sparse):  # keep a user's own columns
            return self
        run = replace(source.run, states=False).with_rows_for_curves()
        columns, outcome = run.table()
        return replace(self, columns=columns, refine=Source(columns, run, outcome.soc_range))

    def plot(self, path: str | os.PathLike[str] | None = None, title: str = "") -> "Figure":
        """Draw the SOC and charge, the temperatures, the power and the flow over time.

        The curves come from the solver's own steps, so they show what happens between the rows.

        Args:
            path: Also save the figure to this file.
            title: The figure's title. By default it names the model.

        Returns:
            The Matplotlib figure.

        Raises:
            PcmError: If the file cannot be written, or its ending is no format for a picture.

        Examples:
            >>> import pcm_tes
            >>> result = pcm_tes.simulate({"time [h]": [0, 1], "T_in [degC]": -18})
            >>> figure = result.plot("freeze.png", "Freezing")
        """
        title = printable(title or str(self.structure))
        columns, sensors = (
            self.overview.outline.columns(),
            self.state.store.sensors if self.state else (),
        )
        readings = [name for sensor in sensors if (name := f"T_{sensor.name}") in columns]
        return save_figure(result_figure(columns, title, readings), path)

    def summary(self) -> Summary:
        """Sum up the whole run, including what happened between the rows.

        The first call makes the run again, unless `simulate` had `summarize=True`.

        Returns:
            The heats, the peak powers, the times to freeze and to melt, and what the store's
                options add, such as a loop's cost.

        Examples:
            >>> import pcm_tes
            >>> summary = pcm_tes.simulate({"time [h]": [0, 1], "T_in [degC]": -18}).summary()
            >>> round(summary.time_to_freeze / 3600, 1)  # h
            0.9
        """
        return self._summary

    @cached_property
    def overview(self) -> Overview:
        """What `summary` and `plot` draw on, gathered from the solver's own steps."""
        source, time = self._source, self["time"]
        if source and source.overview:
            return source.overview
        if source:
            run = replace(source.run, states=False)
            run.watched([overview := Overview.of(run)])
        else:
            numeric = [name for name in self if self[name].dtype.kind in "fiub"]
            totals = SummaryWatcher([row for row in ALL_OUTPUTS if row.name in numeric])
            overview = Overview(numeric, time[-1] - time[0], totals)
            overview({**self, "time": time - time[0]})
        return overview

    @cached_property
    def _summary(self) -> Summary:
        return self.overview.totals.summary(self._source.run if self._source else None)

    @property
    def _source(self) -> Source | None:
        """None for columns that a user has made or replaced; only their rows are known."""
        if self.refine and all(self.get(name) is x for name, x in self.refine.of.items()):
            return self.refine
        return None
