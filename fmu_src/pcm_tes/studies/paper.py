"""Redo the paper's three result figures. Its cycles' timings are not printed, so these are ours."""

import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..definition.sizes import sizes
from ..definition.store import Store
from ..files.plots import new_figure, save_figure
from ..progress import task
from .result import Result
from .simulate import simulate

_COLD, _WARM = 255.15, 291.15  # K
_GRID_SIZES = (2, 3, 5, 7, 10, 15, 20, 27, 35, 50, 70, 100)
_MODELS = {"fixed-grid": "FG, 35 cells", "moving-boundary": "MB"}


class Comparison(NamedTuple):
    what: str
    ours: float
    papers: float | None


def cycles(count: int, cold: float, warm: float) -> dict[str, Any]:
    """A profile of `cold` seconds at -18 °C and `warm` seconds at 18 °C, `count` times."""
    times = np.cumsum([0.0, *[cold, warm] * count])
    return {"time": times, "T_in": [*[_COLD, _WARM] * count, _WARM]}


FULL_CYCLES, PARTIAL_CYCLES = cycles(2, 5000, 15000), cycles(6, 800, 1200)


def _timed(profile: Any, model: str, cells: int | None = None) -> tuple[float, int]:
    """The best of three run times in Python, and the substeps, with no row to cut them short."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        result = simulate(profile, model=model, cells=cells, engine="python")
        times.append(time.perf_counter() - start)
    return min(times), result.substeps


def _freeze(model: str, cells: int | None) -> tuple[float, float, float]:
    profile = {"time": [0, 6000], "T_in": _COLD}
    result = simulate(profile, model=model, cells=cells, step=2, engine="python")
    return result.summary().time_to_freeze or np.nan, *_timed(profile, model, cells)


def _against_cells(path: Path) -> Iterator[Comparison]:
    rows = []
    with task("Freezing with ever more cells", sum(_GRID_SIZES)) as progress:
        for cells in _GRID_SIZES:
            rows.append(_freeze("fixed-grid", cells))
            progress.done += cells
    grid = np.array(rows)
    moving = _freeze("moving-boundary", None)
    figure = new_figure(7, 7)
    panels = figure.subplots(3, sharex=True)
    labels = ("time to freeze, s", "run time, s", "time steps")
    for axes, label, by_cells, level in zip(panels, labels, grid.T, moving, strict=True):
        axes.plot(_GRID_SIZES, by_cells, "o-", label="fixed grid (FG)")
        axes.axhline(level, color="tab:red", label="moving boundary (MB)")
        axes.set_ylabel(label)
        axes.grid(alpha=0.3)
    panels[0].legend()
    panels[0].set_title("One complete freeze")
    panels[-1].set_xlabel("cells")
    save_figure(figure, path)
    yield Comparison("time to freeze, FG with 35 cells, s", grid[_GRID_SIZES.index(35), 0], None)
    yield Comparison("time to freeze, MB, s", moving[0], None)


def _draw_cycles(profile: Any, title: str, path: Path) -> Any:
    """Returns the difference in SOC, the paper's equation (14)."""
    runs: dict[str, Result] = {
        model: simulate(profile, model=model, step=10, states=True, engine="python")
        for model in _MODELS
    }
    grid, moving = runs.values()
    hours, difference = grid["time"] / 3600, np.abs(grid["SOC"] - moving["SOC"])
    figure = new_figure(11, 7)
    (charge, gap), (modes, enthalpies) = figure.subplots(2, 2, sharex=True)
    for (model, label), style in zip(_MODELS.items(), ("C0-", "C3--"), strict=True):
        charge.plot(hours, runs[model]["SOC"], style, label=label)
    gap.plot(hours, difference, "k")
    modes.step(hours, moving["mode"], "C3", where="post")
    modes.set_yticks([1, 2, 3, 4], ["1 liquid", "2 freezing", "3 solid", "4 melting"])
    cells = np.transpose([grid[f"h_{i + 1}"] for i in range(grid.structure.cell_count)])
    enthalpies.plot(hours, cells / 1e3, "C0", lw=0.4)[0].set_label("FG cells")
    for name, style in (("h_solid", "k"), ("h_liquid", "C3")):
        enthalpies.plot(hours, moving[name] / 1e3, style, label=f"MB {name}")
    charge.set_ylabel("SOC")
    gap.set_ylabel("|SOC of FG − SOC of MB|")
    modes.set(xlabel="time, h", ylabel="mode of MB")
    enthalpies.set(xlabel="time, h", ylabel="enthalpy, kJ/kg")
    for axes in (charge, enthalpies):
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    figure.suptitle(title)
    save_figure(figure, path)
    return difference


def redo_paper(out: str | os.PathLike[str]) -> Iterator[Comparison]:
    """Write three pictures into the folder `out`, and give our figures beside the paper's."""
    full = _draw_cycles(FULL_CYCLES, "Two complete cycles", Path(out, "full-cycles.png"))
    yield Comparison("full cycles: largest SOC difference", full.max(), 0.05)
    yield Comparison("full cycles: mean SOC difference", full.mean(), 0.03)
    grid, moving = (_timed(FULL_CYCLES, model)[0] for model in _MODELS)
    yield Comparison("full cycles: run time of FG, s", grid, 6.1)
    yield Comparison("full cycles: run time of MB, s", moving, 1.2)
    yield Comparison("full cycles: FG's time over MB's", grid / moving, 6.1 / 1.2)
    partial = _draw_cycles(PARTIAL_CYCLES, "Six partial cycles", Path(out, "partial-cycles.png"))
    yield Comparison("partial cycles: largest SOC difference", partial.max(), 0.25)
    yield from _against_cells(Path(out, "cells.png"))
    yield Comparison("mass of the PCM, kg", sizes(Store()).pcm_mass, 1.90)
