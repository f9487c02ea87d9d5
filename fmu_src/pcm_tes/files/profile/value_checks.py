"""Check a profile's temperatures, flows and charges, and fill in missing readings."""

import numpy as np
from numpy.typing import NDArray

from ...physics.quantity import COLDEST, HOTTEST
from ...system.variables import ALL_INPUTS, QUANTITIES
from .table import GIVEN_ROLES, Floats, Stamps, Table, first_true, is_measured, is_temperature
from .units import TON_OF_REFRIGERATION, currency_of, to_si

# Temperatures that mean nothing without their flow.
CARRIED_BY = {row.name: row.carried_by for row in ALL_INPUTS if row.carried_by}
CARRIED_BY |= {name.replace("T_in", "T_out"): flow for name, flow in CARRIED_BY.items()}
SOC_MARGIN = 0.2  # a level gauge drifts past empty and full
_SUSPICIOUSLY_COLD = 200.0  # K; hot water in °F and hot oil in °C are below it


def check_finite(table: Table, role: str, values: Floats) -> None:
    if (position := first_true(np.isinf(values))) is not None:
        raise table.error(role, position, "is infinite. Correct it or delete the row.")
    if not is_measured(role) and (position := first_true(np.isnan(values))) is not None:
        can_bridge = table.place.is_file and role != "time" and not np.isnan(values).all()
        why = "a gap, or a bad status" if role in table.series else "a gap"
        bridge = f", or give {table.place.option('allow_gaps', True)}"
        fix = "Fill it in or delete the row" + bridge * can_bridge
        raise table.error(role, position, f"has no value ({why}). {fix}.")


def check_values(table: Table, columns: dict[str, Floats]) -> None:
    """Refuse values that are missing or out of range. In rows without flow, repair them."""
    flowing = {role: columns[flow] != 0 for role, flow in CARRIED_BY.items() if flow in columns}
    for role, values in columns.items():
        if role in flowing and not is_measured(role):
            _hold_idle_inlet(table, role, values, flowing[role])
    for role, values in columns.items():
        check_finite(table, role, values)
    for role, values in columns.items():
        if is_temperature(role):
            _check_temperature(table, role, values, flowing.get(role, np.True_))
        elif role == "trigger":
            if (position := first_true((values != 0) & (values != 1))) is not None:
                cause = f"{values[position]:.10g} is not 0, 1, true or false."
                raise table.error(role, position, f"{cause} Correct it, or rename the column.")
        elif role == "SOC":
            if (position := first_true(abs(values - 0.5) > 0.5 + SOC_MARGIN)) is not None:
                fix = table.place.how_to_give_unit(role, "%")
                cause = f"{values[position]:.10g} is outside 0 to 1. If it is in percent, {fix}."
                raise table.error(role, position, cause)
        elif role == "COP":
            if (position := first_true(values <= 0)) is not None:
                cause = f"{values[position]:.10g} is not above 0."
                raise table.error(
                    role, position, f"{cause} Give a COP even where the source is off."
                )
        elif role == "price":
            if currency := currency_of(table.headings[role].unit):
                table.remarks.notes.append(f"Costs are in {currency}, as the price is.")
        elif (position := first_true(abs(values) > QUANTITIES[role].high)) is not None:
            raise table.error(role, position, str(QUANTITIES[role].range_error(values[position])))
        if role == "Q_capacity" and (values > 0).any() and _is_in_tons(table, role):
            table.remarks.warnings.append(
                f"{role} is above 0, so the source heats the fluid. A chiller's is negative."
            )
        if is_measured(role):
            _note_missing(table, role, values)


def blank_wild_values(table: Table, columns: dict[str, Floats]) -> None:
    """In place of `check_values`: put NaN for what no sensor can read. A temperature that varies,
    but is mostly out of range, has the wrong unit and is refused."""
    for role, values in columns.items():
        is_wild = np.isinf(values)
        if is_temperature(role):
            is_wild = (values < COLDEST) | (values > HOTTEST)
            if role in QUANTITIES and QUANTITIES[role].optional:
                is_wild &= values != 0  # which means unset
            wild = values[is_wild & (values != 0)]
            is_mostly_wild = len(wild) > np.count_nonzero(~is_wild & ~np.isnan(values))
            if is_mostly_wild and (wild.min() < wild.max() or not is_measured(role)):
                _check_temperature(table, role, values, is_wild & (values != 0))
        values[is_wild] = np.nan
        _note_missing(table, role, values)


def _note_missing(table: Table, role: str, values: Floats) -> None:
    if role in table.series:  # the other rows belong to other series
        values = values[~table.is_held(role)]
    if missing := np.count_nonzero(np.isnan(values)):
        table.remarks.notes.append(
            f"{role} has no usable value in {missing} of {len(values)} rows."
        )


def _is_in_tons(table: Table, role: str) -> bool:
    return to_si(role, table.headings[role].unit).scale == TON_OF_REFRIGERATION


def _hold_idle_inlet(table: Table, role: str, inlet: Floats, flowing: NDArray[np.bool_]) -> None:
    """Loggers write zeros or nothing while the pump is off. Do not interpolate toward those."""
    usable = (inlet >= COLDEST) & (inlet <= HOTTEST)
    idle = ~usable & ~flowing
    if idle.any() and usable.any():
        what = "flow" if CARRIED_BY[role] == "m_flow" else CARRIED_BY[role]
        inlet[idle] = _forward_fill(inlet, usable)[idle]
        table.remarks.notes.append(
            f"{role} is empty or out of range in {idle.sum()} of the rows with no {what}, "
            "and holds its value through them."
        )


def _check_temperature(
    table: Table, role: str, kelvin: Floats, matters: NDArray[np.bool_] | np.bool_
) -> None:
    outside = (kelvin < COLDEST) | (kelvin > HOTTEST)
    may_be_unset = role == "T_source" or (role == "T_set" and table.remarks.is_from_a_loop)
    if may_be_unset and (is_unset := kelvin == 0).any():  # as results and FMUs write it
        outside &= ~is_unset
        is_clear = table.headings[role].unit or table.remarks.is_from_a_loop
        if not is_clear and (is_unset & matters).any():
            fix = table.place.how_to_give_unit(role, "degC")
            table.remarks.warnings.append(f"{role} = 0 means no set point. If it is 0 °C, {fix}.")
    if (position := first_true(outside & matters)) is not None:
        raise table.error(role, position, _bad_temperature(table, role, kelvin[position]))
    if is_measured(role):
        kelvin[outside] = np.nan
    if not table.headings[role].unit and (~outside & (kelvin < _SUSPICIOUSLY_COLD)).any():
        fix = table.place.how_to_give_unit(role, "degC")
        table.remarks.notes.append(
            f"{role} has no unit and is read in K, so falls below -73 °C. If it is in °C, {fix}."
        )


def _bad_temperature(table: Table, role: str, kelvin: float) -> str:
    cause = f"{kelvin:.10g} K is outside {COLDEST:.0f} to {HOTTEST:.0f} K."
    if -COLDEST < kelvin < COLDEST and table.headings[role].unit.upper() in ("", "K"):
        return f"{cause} Is that in °C? Then {table.place.how_to_give_unit(role, 'degC')}."
    return f"{cause} Correct the value or the unit."


def _forward_fill(values: Floats, usable: NDArray[np.bool_]) -> Floats:
    """Replace each unusable value by the last usable one; at the start, by the first."""
    return values[np.maximum.accumulate(np.where(usable, np.arange(len(values)), usable.argmax()))]


def bridge_gaps(table: Table, time: Stamps, columns: dict[str, Floats]) -> Stamps:
    """Drop the rows without any reading. In the others, a missing input keeps its last value."""
    missing = {role: np.isnan(values) for role, values in columns.items()}
    inputs = [role for role in GIVEN_ROLES if role in columns]
    gaps = np.logical_or.reduce([missing[role] for role in inputs])
    if not gaps.any() or any(missing[role].all() for role in inputs):
        return time
    first = table.place.row(int(table.row_numbers[gaps.argmax()]))
    table.remarks.notes.append(f"Rows with a missing input: {gaps.sum()}, the first {first}.")
    kept = ~np.logical_and.reduce(list(missing.values()))
    for role, values in columns.items():
        columns[role] = (_forward_fill(values, ~missing[role]) if role in inputs else values)[kept]
    table.row_numbers = table.row_numbers[kept]
    table.series = {role: rows[kept] for role, rows in table.series.items()}
    return time._replace(seconds=time.seconds[kept])
