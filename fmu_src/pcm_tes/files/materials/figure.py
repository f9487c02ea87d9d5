"""Plot a PCM's curves, over the data that they came from."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...definition.store import Store
from ...physics.melting import enthalpy_at
from ...wording import printable
from ..plots import new_figure
from ..profile.table import Floats
from .curves import ZERO_CELSIUS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = {"melting": "tab:red", "freezing": "tab:blue"}
_MARGIN = 3.0  # K
_MOST_MARKS = 150


class TracePlot(NamedTuple):
    """A calorimeter's scan, and the baseline between its peak's limits. In K and W/kg."""

    kelvin: Floats
    flow: Floats
    peak_kelvin: Floats
    baseline: Floats


def material_figure(
    values: Mapping[str, Any],
    title: str = "",
    data: Mapping[str, tuple[Floats, Floats]] | None = None,
    traces: Mapping[str, TracePlot] | None = None,
) -> "Figure":
    """Liquid fraction and enthalpy against temperature.

    Args:
        values: The PCM's `Store` keywords.
        title: Any text.
        data: For "melting" and "freezing", temperatures and enthalpies above the solid at T_sat.
        traces: For the same, the scans that they came from. These get a third panel.
    """
    t_sat, data = values["T_sat"], data or {}
    curves = {"melting": values.get("melting_curve") or ((t_sat, 0.0), (t_sat, 1.0))}
    if values.get("freezing_curve"):
        curves["freezing"] = values["freezing_curve"]
    ends = [point[0] for curve in curves.values() for point in curve]
    ends += [end for kelvin, _ in data.values() for end in (kelvin.min(), kelvin.max())]
    store = Store(**values, T_start=t_sat)

    figure = new_figure(8, 10 if traces else 7)
    above, below, *rest = figure.subplots(3 if traces else 2)
    above.sharex(below)
    if traces:
        _draw_traces(rest[0], traces)
    for name, curve in curves.items():
        kelvin, liquid = np.transpose([(min(ends) - _MARGIN, 0), *curve, (max(ends) + _MARGIN, 1)])
        heat = np.asarray(enthalpy_at(store, kelvin - t_sat, liquid))
        style = {"color": _COLOURS[name], "label": name}
        above.plot(kelvin - ZERO_CELSIUS, liquid, ".-", markevery=slice(1, -1), **style)
        below.plot(kelvin - ZERO_CELSIUS, heat / 1e3, **style)
    for name, (kelvin, heat) in data.items():
        few = slice(None, None, 1 + len(kelvin) // _MOST_MARKS)
        style = {"color": _COLOURS[name], "label": f"{name}, data"}
        below.plot(kelvin[few] - ZERO_CELSIUS, heat[few] / 1e3, "o", ms=4, mfc="none", **style)
    for axes, label in ((above, "liquid fraction"), (below, "enthalpy, kJ/kg")):
        axes.set_ylabel(label)
        axes.grid(alpha=0.3)
        axes.legend(loc="upper left")
    below.set_xlabel("temperature, °C")
    figure.suptitle(printable(title), parse_math=False)
    return figure


def _draw_traces(axes: "Axes", traces: Mapping[str, TracePlot]) -> None:
    for name, trace in traces.items():
        axes.plot(trace.kelvin - ZERO_CELSIUS, trace.flow / 1e3, color=_COLOURS[name], label=name)
        ends = [0, len(trace.baseline) - 1]
        style: dict[str, Any] = {
            "color": "black",
            "linewidth": 1,
            "markersize": 14,
            "markevery": ends,
        }
        (line,) = axes.plot(trace.peak_kelvin - ZERO_CELSIUS, trace.baseline / 1e3, "|--", **style)
    line.set_label("baseline and limits")
    axes.set(xlabel="temperature, °C", ylabel="heat flow, W/g")
    axes.grid(alpha=0.3)
    axes.legend()
