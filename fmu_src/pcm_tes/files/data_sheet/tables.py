"""From a table of enthalpies or heat capacities to enthalpy against temperature."""

import re
from collections.abc import Iterator

import numpy as np

from ..profile.table import Floats, first_true
from .branch import COOLING, Branch, monotonic_runs, strictly_rising
from .columns import ENTHALPY, HEAT_CAPACITY, Column

_PARTIAL = re.compile(r"(?i)partial|partiell|teil|per (kelvin|k\b|step)|interval")
_CUMULATIVE = re.compile(r"(?i)cumul|total|integr|sum")
_MOST_DROP = 0.02  # of the span of enthalpies; less is noise


def table_branches(temperature: Column, heat: Column) -> Iterator[tuple[str, Branch]]:
    kelvin = temperature.values
    runs = monotonic_runs(kelvin)
    if len(runs) > 2 or any(run.stop - run.start < 4 for run in runs):
        cause = "the temperatures turn back here. Sort them, and give cooling a column of its own."
        raise temperature.error(cause, runs[0].stop)
    for run in runs:
        own = np.arange(run.start, run.stop)
        falls = kelvin[own[0]] > kelvin[own[-1]]
        cooling = falls if len(runs) == 2 else COOLING.search(heat.title + temperature.title)
        own = own[::-1] if falls else own
        own = own[np.argsort(kelvin[own], kind="stable")]
        branch = _table(heat.only(own), strictly_rising(kelvin[own]), bool(cooling))
        yield "freezing" if cooling else "melting", branch


def _table(heat: Column, kelvin: Floats, cooling: bool) -> Branch:
    values = heat.values
    runs_one_way = abs(values[-1] - values[0]) > 0.7 * np.ptp(values)
    is_cumulative = heat.unit == ENTHALPY and not _PARTIAL.search(heat.title)
    if is_cumulative and (runs_one_way or _CUMULATIVE.search(heat.title)):
        values = -values if cooling and values[-1] < values[0] else values  # the heat given off
        drop = np.maximum.accumulate(values) - values
        if (position := first_true(drop > _MOST_DROP * np.ptp(values))) is not None:
            fall = f"{drop[position] / 1e3:.4g} kJ/kg"
            raise heat.error(f"the enthalpy falls by {fall} as the temperature rises.", position)
        return Branch(heat, "total enthalpy", kelvin, values)

    values = -values if values.sum() < 0 else values
    if (position := first_true(values < -_MOST_DROP * values.max())) is not None:
        cause = "this sign is unlike the others', so the enthalpy falls as the temperature rises."
        raise heat.error(cause, position)
    middles = (kelvin[1:] + kelvin[:-1]) / 2  # a row stands for the interval around it
    edges = np.concatenate([[2 * kelvin[0] - middles[0]], middles, [2 * kelvin[-1] - middles[-1]]])
    if heat.unit == HEAT_CAPACITY:
        form, heats = "apparent heat capacity", values * np.diff(edges)
    else:
        form, heats = "enthalpy in the interval around each temperature", values
        steps = np.diff(kelvin)
        if (position := first_true(abs(steps / np.median(steps) - 1) > 0.5)) is not None:
            cause = "a row is missing or repeated here; each must hold the heat of one equal step."
            raise heat.error(cause, position + 1)
    return Branch(heat, form, edges, np.concatenate([[0.0], np.cumsum(heats)]))
