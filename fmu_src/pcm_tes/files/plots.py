"""Plot a result, and save any figure."""

import io
import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..errors import PcmError
from ..system.variables import ALL_INPUTS, ALL_OUTPUTS, INPUTS, OUTPUTS
from ..whole_file import whole_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOT_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def check_plot_path(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in PLOT_SUFFIXES:
        raise PcmError(f"{path}: a plot's name must end in one of {', '.join(PLOT_SUFFIXES)}")


def new_figure(width: float, height: float) -> "Figure":
    """A figure of this size in inches. It needs no display, and leaves pyplot's state alone."""
    from matplotlib.figure import Figure  # slow to import, and most commands draw nothing

    figure = Figure(figsize=(width, height), layout="constrained")
    # A notebook shows a figure by itself only once pyplot is in use.
    vars(figure)["_repr_png_"] = partial(_png, figure)
    return figure


def _png(figure: "Figure") -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format="png")
    return stream.getvalue()


def save_figure(figure: "Figure", path: str | os.PathLike[str] | None) -> "Figure":
    """Save the figure if there is a `path`, and return it."""
    if path is not None:
        check_plot_path(path)
        with whole_file(path) as draft:
            figure.savefig(draft, dpi=110)
    return figure


def time_unit(seconds: float) -> tuple[str, float]:
    """A unit that suits a span, and its length in seconds."""
    units = (("d", 86400.0, 4), ("h", 3600.0, 2), ("min", 60.0, 5))
    return next(((name, size) for name, size, least in units if seconds >= least * size), ("s", 1))


def result_figure(
    columns: Mapping[str, NDArray[Any]], title: str = "", sensors: Sequence[str] = ()
) -> "Figure":
    elapsed = columns["time"] - columns["time"][0]
    unit, seconds = time_unit(elapsed[-1])
    labels = {"1": "SOC: 1 is frozen\ncharge: 1 is full", "K": "°C", "W": "heat into the store, W"}
    panels: dict[str, dict[str, NDArray[Any]]] = {unit: {} for unit in (*labels, "kg/s")}
    for row in (*OUTPUTS, *INPUTS, *ALL_OUTPUTS, *ALL_INPUTS):
        if row.name in columns and row.unit in panels:
            values = np.where(row.optional & (columns[row.name] == 0), np.nan, columns[row.name])
            panels[row.unit][row.name] = values - 273.15 * row.is_temperature
    for name in sensors:
        panels["K"][name] = columns[name] - 273.15
    figure = new_figure(9, 8)
    all_axes = figure.subplots(len(panels), sharex=True, height_ratios=(3, 3, 3, 1.5))
    for axes, (si_unit, curves) in zip(all_axes, panels.items(), strict=True):
        for k, (name, values) in enumerate(curves.items()):
            axes.plot(elapsed / seconds, values, "--" if k else "-", label=name, lw=1.3)
        axes.set_ylabel(labels.get(si_unit, "flow, kg/s"))
        axes.grid(alpha=0.3)
        if len(curves) > 1:
            axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    usual = 2 * max(np.quantile(np.abs(power), 0.98) for power in panels["W"].values())
    low, high = all_axes[2].get_ylim()
    if usual > 0.01 * (high - low):  # cut the spikes after a jump, which would flatten the rest
        all_axes[2].set_ylim(max(low, -usual), min(high, usual))
    all_axes[0].set_ylim(
        min(columns["charge"].min(), 0) - 0.03, max(columns["charge"].max(), 1) + 0.03
    )
    all_axes[-1].set_xlabel(f"time since the start, {unit}")
    figure.suptitle(title, parse_math=False)  # a name with $ stays text
    return figure
