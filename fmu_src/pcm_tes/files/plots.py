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
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PLOT_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_FRACTIONS, _INTO_STORE, _INTO_LOOP = (
    "SOC: 1 is frozen\ncharge: 1 is full",
    "heat into the store, W",
    "heat into the loop, W",
)
_PANEL_OF_UNIT = {"1": _FRACTIONS, "K": "°C", "W": _INTO_STORE, "kg/s": "flow, kg/s"}
_HEIGHTS = {_FRACTIONS: 3, "°C": 3, _INTO_STORE: 3, _INTO_LOOP: 2.5, "flow, kg/s": 1.5}
_COLOURS = 10  # before they repeat
_OF_THE_LOOP = ("Q_load", "Q_source", "Q_capacity")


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


def _panels(
    columns: Mapping[str, NDArray[Any]], sensors: Sequence[str]
) -> dict[str, dict[str, NDArray[Any]]]:
    """By each panel's label, its curves."""
    panels: dict[str, dict[str, NDArray[Any]]] = {label: {} for label in _HEIGHTS}
    for row in (*OUTPUTS, *INPUTS, *ALL_OUTPUTS, *ALL_INPUTS):
        if row.name in columns and row.unit in _PANEL_OF_UNIT:
            is_unused = row.optional & (columns[row.name] == 0)
            if row.carried_by in columns:  # an inlet without a flow may have any value
                is_unused |= columns[row.carried_by] == 0
            label = _INTO_LOOP if row.name in _OF_THE_LOOP else _PANEL_OF_UNIT[row.unit]
            values = columns[row.name] - 273.15 * row.is_temperature
            panels[label][row.name] = np.where(is_unused, np.nan, values)
    panels["°C"] |= {name: columns[name] - 273.15 for name in sensors}
    return {label: curves for label, curves in panels.items() if curves}


def result_figure(
    columns: Mapping[str, NDArray[Any]], title: str = "", sensors: Sequence[str] = ()
) -> "Figure":
    elapsed = columns["time"] - columns["time"][0]
    unit, seconds = time_unit(elapsed[-1])
    panels = _panels(columns, sensors)
    figure = new_figure(9, 2 * len(panels))
    heights = [_HEIGHTS[label] for label in panels]
    all_axes = figure.subplots(len(panels), sharex=True, height_ratios=heights)
    for axes, (label, curves) in zip(all_axes, panels.items(), strict=True):
        for k, (name, values) in enumerate(curves.items()):
            style = "-" if k == 0 else "--" if k < _COLOURS else ":"
            axes.plot(elapsed / seconds, values, style, label=name, lw=1.3)
        axes.set_ylabel(label)
        axes.grid(alpha=0.3)
        if len(curves) > 1:
            axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
        if label in (_INTO_STORE, _INTO_LOOP):
            _cut_spikes(axes, [curves[name] for name in curves if name != "Q_capacity"])
    all_axes[0].set_ylim(
        min(columns["charge"].min(), 0) - 0.03, max(columns["charge"].max(), 1) + 0.03
    )
    all_axes[-1].set_xlabel(f"time since the start, {unit}")
    figure.suptitle(title, parse_math=False)  # a name with $ stays text
    return figure


def _cut_spikes(axes: "Axes", powers: Sequence[NDArray[Any]]) -> None:
    """The spikes after a jump would flatten the rest."""
    usual = 2 * max(np.quantile(np.abs(power), 0.98) for power in powers)
    low, high = axes.get_ylim()
    if usual > 0.01 * (high - low):
        axes.set_ylim(max(low, -usual), min(high, usual))
