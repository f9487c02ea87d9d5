"""Plot a reduced model beside the full one."""

from typing import TYPE_CHECKING

import numpy as np

from ...files.plots import new_figure, time_unit
from .accuracy import Comparison

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def comparison_figure(unseen: Comparison, title: str) -> "Figure":
    """Of the median cycle and the worst, by their errors in charge."""
    misses = unseen.misses()[0][:, 0]
    order = np.argsort(np.mean(misses**2, axis=0))
    cycles = {
        "a typical unseen cycle": order[len(order) // 2],
        f"the worst of {len(order)}": order[-1],
    }
    unit, seconds = time_unit(unseen.row * len(misses))
    time = np.arange(1, len(misses) + 1) * unseen.row / seconds
    names = [name for name in unseen.full if name != "SOC"]
    figure = new_figure(10, 0.6 + 2.2 * len(names))
    grid = figure.subplots(len(names), len(cycles), sharex=True, sharey="row")
    for column, (label, cycle) in zip(grid.T, cycles.items(), strict=True):
        for axes, name in zip(column, names, strict=True):
            steps = "default" if name == "charge" else "steps-pre"
            axes.plot(time, unseen.full[name][:, 0, cycle], ds=steps, label="full model")
            axes.plot(time, unseen.reduced[name][:, 0, cycle], "--", ds=steps, label="reduced")
            axes.grid(alpha=0.3)
        column[0].set_title(label)
        column[-1].set_xlabel(f"time, {unit}")
    for axes, name in zip(grid[:, 0], names, strict=True):
        axes.set_ylabel(name if name == "charge" else f"{name}, W")
    grid[0, 0].legend()
    figure.suptitle(title, parse_math=False)  # a name with $ stays text
    return figure
