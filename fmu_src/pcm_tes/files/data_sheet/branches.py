"""Find the melting and the freezing branch among a sheet's columns, in whichever form they are."""

from collections.abc import Mapping

import numpy as np

from ...wording import option, quoted
from ..profile.table import first_true
from .branch import Branch
from .columns import POWER, SPECIFIC_POWER, Column, Sheet
from .main_peak import Limits
from .programme import scans
from .scan import Scan
from .tables import table_branches
from .traces import per_mass, trace_branches

_COLDEST, _HOTTEST = 70.0, 2700.0  # K: what calorimeters reach


def branches(
    sheet: Sheet, mass: float | None, rate: float | None, limits: Mapping[str, Limits | None]
) -> dict[str, Branch]:
    """The branch "melting", and "freezing" if there is one. `limits` are by keyword."""
    found: dict[str, Branch | Scan] = {}
    for temperature, heat in sheet.pairs:
        given = np.isfinite(temperature.values) & np.isfinite(heat.values)
        if empty := int((np.isfinite(temperature.values) != np.isfinite(heat.values)).sum()):
            sheet.notes.append(f"Rows left out of {quoted(heat.title)} for an empty cell: {empty}.")
        if not given.any():
            continue
        temperature, heat = temperature.only(given), heat.only(given)
        _check_temperatures(temperature)
        new: Mapping[str, Branch | Scan]
        if heat.unit in (POWER, SPECIFIC_POWER):
            heat, time = per_mass(heat, mass, sheet), sheet.time and sheet.time.only(given)
            new = scans(temperature.values, heat, time, rate, sheet)
        else:
            new = dict(table_branches(temperature, heat))
        for name in new.keys() & found.keys():
            both = f"{quoted(found[name].heat.title)} and {quoted(heat.title)}"
            fix = f"With {option('columns')}, call one of them cooling, or skip it with -."
            raise sheet.place.error(f"{both} both give the {name} curve. {fix}")
        found |= new
    if not found:
        raise sheet.place.error("has no row with both a temperature and a heat.")
    tables = {name: one for name, one in found.items() if isinstance(one, Branch)}
    traces = {name: one for name, one in found.items() if isinstance(one, Scan)}
    _check_limits(sheet, traces, limits)
    made = tables | (trace_branches(traces, limits, sheet) if traces else {})
    if "melting" not in made:
        sheet.notes.append("There is only a cooling curve, so the PCM melts along it too.")
        return {"melting": made["freezing"]}
    return made


def _check_limits(
    sheet: Sheet, traces: Mapping[str, Scan], limits: Mapping[str, Limits | None]
) -> None:
    usable = [scan.keyword for scan in traces.values()]
    for keyword in limits:
        if limits[keyword] and keyword not in usable:
            others = f"Give {option(usable[0])}." if usable else "It is a table, and no trace."
            raise sheet.place.error(f"has no scan that {option(keyword)} applies to. {others}")


def _check_temperatures(temperature: Column) -> None:
    kelvin = temperature.values
    if len(np.unique(kelvin)) < 4:
        raise temperature.error("needs four temperatures or more.")
    if (position := first_true((kelvin < _COLDEST) | (kelvin > _HOTTEST))) is not None:
        hint = " Is the column in °C?" if kelvin[position] < _COLDEST else ""
        cause = f"{kelvin[position]:.6g} K is outside {_COLDEST:g} to {_HOTTEST:g} K.{hint}"
        raise temperature.error(cause, position)
