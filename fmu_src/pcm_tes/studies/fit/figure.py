"""Draw a fitted model against its measurements."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ...files.plots import new_figure, time_unit
from ...wording import printable
from .result import Fit, FittedRun
from .targets import TARGETS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_COLUMNS = 4
_PANELS = {"T_out": ("outlet, °C", 273.15, " K"), "SOC": ("SOC (1 is frozen)", 0.0, "")}


def fit_figure(fit: Fit) -> "Figure":
    """Draw a fitted model over its measurements, with a column of panels for each run.

    Args:
        fit: The result of `pcm_tes.fit`.

    Returns:
        The Matplotlib figure, with the outlet temperature above the SOC, and then any other
            temperature that was measured.

    Examples:
        >>> import pcm_tes
        >>> from pcm_tes.studies.fit.figure import fit_figure
        >>> profile = {"time [min]": range(30), "T_in [degC]": -18}
        >>> run = pcm_tes.simulate(profile, pcm_tes.Store(length=2)).to_pandas()
        >>> fit_figure(pcm_tes.fit(pcm_tes.Store(), run, "length")).savefig("fit.png")
    """
    columns = min(len(fit.runs), _MOST_COLUMNS)
    bands = math.ceil(len(fit.runs) / columns)
    targets = list(dict.fromkeys((*TARGETS, *fit.mean_rms)))
    figure = new_figure(max(7.0, 3.6 * columns), 2.8 * len(targets) * bands)
    grid = figure.subplots(len(targets) * bands, columns, squeeze=False)
    places = [place for band in np.split(grid, bands) for place in band.T]
    for run, place in zip(fit.runs, places, strict=False):
        _draw_run(run, dict(zip(targets, place, strict=True)))
    for place in places[len(fit.runs) :]:
        for axes in place:
            axes.set_visible(False)
    lines = {line.get_label(): line for axes in grid.flat for line in axes.lines}
    figure.legend(lines.values(), lines, loc="outside lower center", ncols=3, markerscale=3)
    return figure


def _draw_run(run: FittedRun, panels: dict[str, Any]) -> None:
    unit, seconds = time_unit(run.time[-1] - run.time[0])
    time = (run.time - run.time[0]) / seconds
    upper, *lower = panels.values()
    for target, axes in panels.items():
        label, zero, suffix = _PANELS.get(target, (f"{target}, °C", 273.15, " K"))
        if target in run.measured:
            readings = run.measured[target] - zero
            size = 1.5 if np.isfinite(readings).sum() > 300 else 4
            axes.plot(time, readings, ".", ms=size, c="0.45", label="measured", rasterized=True)
            error = f"RMS error {run.rms[target]:.2g}{suffix}"
            axes.legend([], [], title=error, frameon=False)  # a legend finds the free corner
        if target in run.modelled:
            axes.plot(time, run.modelled[target] - zero, color="C3", lw=1.4, label="model")
        axes.set_ylabel(label)
        axes.grid(alpha=0.3)
    if "T_in" in run.inputs:
        inlet = run.inputs["T_in"] - 273.15
        upper.plot(
            time, inlet, color="C0", lw=0.7, label="inlet", drawstyle="steps-post", zorder=1.8
        )
    role = "predicted" if run.is_predicted else "fitted"
    upper.set_title(printable(f"{run.name} ({role})"), parse_math=False)
    for axes in lower:
        axes.sharex(upper)
    lower[-1].set_xlabel(f"time since the start, {unit}")
