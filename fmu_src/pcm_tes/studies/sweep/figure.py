"""A sweep's table as a plot."""

from itertools import takewhile
from typing import TYPE_CHECKING

import pandas as pd

from ...files.plots import new_figure
from ...system.variables import QUANTITIES
from ..result import Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Each a unit, its size in SI units, and its zero.
_KWH, _KW, _HOUR, _CELSIUS = ("kWh", 3.6e6, 0), ("kW", 1e3, 0), ("h", 3600, 0), ("°C", 1, 273.15)
_PANELS = {
    **dict.fromkeys(("heat_in", "heat_out"), _KWH),
    **dict.fromkeys(("peak_power_in", "peak_power_out"), _KW),
    **dict.fromkeys(("time_to_freeze", "time_to_melt"), _HOUR),
    **dict.fromkeys(("heat_in_2", "heat_out_2", "unmet_heat", "electricity"), _KWH),
    "peak_electric_power": _KW,
    "cost": ("in the price's currency", 1, 0),
    "highest_T_heater": _CELSIUS,
}
_MOST_LABELS = 12


def _label(name: str) -> str:
    unit = QUANTITIES[name].unit_suffix if name in QUANTITIES else ""
    return f"{name}, {unit}" if unit else name


def sweep_figure(table: pd.DataFrame, title: str = "") -> "Figure":
    """Against the name with the most values, with a line for each combination of the others."""
    from matplotlib import colormaps

    names = list(takewhile(lambda name: name not in Summary._fields, table))
    across = max(names, key=lambda name: table[name].nunique())
    others = [name for name in names if name != across]
    is_number = pd.api.types.is_numeric_dtype(table[across]) and table[across].dtype != bool
    lines = list(table.groupby(others, sort=False)) if others else [((), table)]
    stride = -(-len(lines) // _MOST_LABELS)
    fields = [field for field in _PANELS if field in table]
    if "heat_from_load" not in table and "unmet_heat" in fields:  # it is 0 without a loop
        fields.remove("unmet_heat")
    height = -(-len(fields) // 2)

    figure = new_figure(10, 2 + 2 * height)
    all_axes = [figure.add_subplot(height, 2, k + 1) for k in range(len(fields))]
    for axes, field in zip(all_axes, fields, strict=True):
        unit, scale, zero = _PANELS[field]
        for k, (values, rows) in enumerate(lines):
            rows = rows.sort_values(across) if is_number else rows.astype({across: str})
            words = (f"{value:g}" if isinstance(value, float) else str(value) for value in values)
            label = "; ".join(words) if k % stride == 0 else None
            colour = colormaps["viridis"](0.9 * k / max(len(lines) - 1, 1))
            shown = (rows[field] - zero) / scale
            axes.plot(rows[across], shown, "o-", c=colour, ms=3, lw=1.2, label=label)
        if table[field].isna().all():
            axes.text(0.5, 0.5, "not reached", ha="center", transform=axes.transAxes)
        axes.set_ylabel(f"{field}, {unit}")
        if not zero and not (table[field] < 0).any():
            axes.set_ylim(0, 1.06 * (table[field] / scale).fillna(0).max() or 1)
        axes.sharex(all_axes[0])
        axes.tick_params(labelbottom=axes in all_axes[-2:])
        axes.grid(alpha=0.3)
    for axes in all_axes[-2:]:
        axes.set_xlabel(_label(across))
    if others:
        handles = all_axes[0].get_legend_handles_labels()
        figure.legend(*handles, title=";\n".join(map(_label, others)), loc="outside right upper")
    figure.suptitle(title, parse_math=False)
    return figure
