"""What `Estimator.update` and `estimate` return."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import NDArray

from ...files.plots import new_figure, save_figure, time_unit
from ...wording import printable
from ..timed_table import TimedTable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from .estimator import Estimator


class Learned(NamedTuple):
    """An error of a sensor or of the store's file, with its standard deviation."""

    value: float
    std: float


@dataclass(frozen=True)
class ChargeEstimate(Mapping[str, float]):
    """The estimate at one time. Read it as `estimate.SOC` or as `estimate["SOC"]`.

    Attributes:
        time: In s.
        SOC: The solid fraction of the PCM.
        SOC_std: Its standard deviation.
        charge: The stored energy, from 0 at `T_empty` to 1 at `T_full`.
        charge_std: Its standard deviation.
        agrees: False while the readings and the store disagree.

    Examples:
        >>> import pcm_tes
        >>> estimator = pcm_tes.Estimator(T_start=291.15)
        >>> estimate = estimator.update(60, T_in=291.15, m_flow=0.1, T_out=291.15)
        >>> estimate.time, estimate["SOC"]
        (60.0, 0.0)
    """

    time: float
    SOC: float
    SOC_std: float
    charge: float
    charge_std: float
    agrees: bool

    def __getitem__(self, name: str) -> float:
        value: float = vars(self)[name]
        return value

    def __iter__(self) -> Iterator[str]:
        return (each.name for each in fields(self))

    def __len__(self) -> int:
        return len(fields(self))


@dataclass(frozen=True, eq=False, repr=False)
class Estimates(TimedTable):
    """The result of `estimate`. It maps each column's name to an array, with a row for the log's.

    The columns are `time`, `SOC`, `SOC_std`, `charge`, `charge_std` and `agrees`, which is False
    while the readings and the store disagree. `to_pandas()` gives them as a DataFrame.

    Attributes:
        columns: The arrays by name.
        estimator: The `Estimator` at the last row. It has `learned` and `save`, and can go on.
        notes: What was ignored or assumed, as sentences for the user.
        start: The date and time at time 0, if the log had timestamps.

    Examples:
        >>> import pcm_tes
        >>> log = pcm_tes.simulate({"time [min]": range(30), "T_in [degC]": -18})
        >>> estimates = pcm_tes.estimate(log, T_start=291.15)
        >>> print(estimates["SOC"][-1].round(1), estimates.to_pandas().shape)
        0.6 (30, 6)
    """

    columns: dict[str, NDArray[Any]]
    estimator: "Estimator"
    notes: tuple[str, ...] = ()
    start: "pd.Timestamp | None" = None

    def __repr__(self) -> str:
        time, soc, spread = self["time"], self["SOC"][-1], self["SOC_std"][-1]
        return (
            f"<Estimates: {len(time)} rows over {time[-1] - time[0]:.6g} s;"
            f" SOC ends at {soc:.3f} +- {spread:.3f}>"
        )

    def plot(self, path: str | os.PathLike[str] | None = None, title: str = "") -> "Figure":
        """Draw the SOC and the charge over time, each within two standard deviations.

        Args:
            path: Also save the figure to this file.
            title: The figure's title.

        Returns:
            The Matplotlib figure.

        Raises:
            PcmError: If the file cannot be written, or its ending is no format for a picture.
        """
        elapsed = self["time"] - self["time"][0]
        unit, seconds = time_unit(elapsed[-1])
        time, figure = elapsed / seconds, new_figure(9, 5)
        panels = figure.subplots(2, sharex=True)
        labels = {"SOC": "SOC: 1 is frozen", "charge": "charge: 1 is full"}
        for axes, (name, label) in zip(panels, labels.items(), strict=True):
            mean, band = self[name], 2 * self[f"{name}_std"]
            axes.plot(time, mean, lw=1.3, label="estimate")
            axes.fill_between(time, mean - band, mean + band, alpha=0.25, lw=0, label="two sigma")
            if not self["agrees"].all():
                shade = {"color": "tab:red", "alpha": 0.15, "lw": 0, "label": "the log disagrees"}
                whole_height = axes.get_xaxis_transform()
                axes.fill_between(time, 0, 1, ~self["agrees"], transform=whole_height, **shade)
            axes.set_ylim(min(mean.min(), 0) - 0.03, max(mean.max(), 1) + 0.03)
            axes.set_ylabel(label)
            axes.grid(alpha=0.3)
        panels[0].legend(loc="center left", bbox_to_anchor=(1, 0.5))
        panels[-1].set_xlabel(f"time since the start, {unit}")
        figure.suptitle(printable(title), parse_math=False)  # a name with $ stays text
        return save_figure(figure, path)
