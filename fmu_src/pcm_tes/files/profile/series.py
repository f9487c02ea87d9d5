"""Put the series of a long log, which each have their own times, on one time axis."""

from dataclasses import replace

import numpy as np

from ...wording import quoted
from .table import Floats, Integers, Stamps, Table, is_measured
from .time_checks import check_gaps, check_order, find_gaps, warn_of_mixed_series

_LARGE_SHARE = 0.1  # of the log's duration


def join_series(
    table: Table, time: Stamps, columns: dict[str, Floats], *, allow_gaps: bool, keep_gaps: bool
) -> Stamps:
    """Give a row to every time of any series, from the moment that all inputs are known.

    An input holds until its next reading. A measurement counts only at its own time.
    """
    times = dict(zip(table.series, table.split_by_series(time.seconds), strict=True))
    for role in columns:
        if times[role][0] > times[role][-1]:  # the newest is first
            times[role], columns[role] = times[role][::-1], columns[role][::-1]
            table.series[role] = table.series[role][::-1]
        check_order(_alone(table, role), time._replace(seconds=times[role]))
        warn_of_mixed_series(table, role, times[role], columns[role])
    axis = _common_axis(table, {role: times[role] for role in columns})

    row_numbers = np.zeros(len(axis), np.int64)
    for role, values in columns.items():
        own, positions = times[role], _latest_readings(times[role], axis)
        age = axis - own[positions]
        columns[role] = values[positions]
        if is_measured(role):
            columns[role][age != 0] = np.nan
        elif table.is_log:
            # The log's end counts as a last step, so that a sensor that fell silent shows.
            until_end = time._replace(seconds=np.append(own, axis[-1]))
            usual, gaps = find_gaps(table, np.diff(until_end.seconds))
            if keep_gaps:
                columns[role][np.isin(positions, gaps) & (age >= usual)] = np.nan
            else:
                check_gaps(_alone(table, role), until_end, allow=allow_gaps)
            if not usual:
                _warn_of_early_end(table, role, own, axis)
        table.series[role] = table.series[role][positions]
        row_numbers[age == 0] = table.series[role][age == 0]
    table.row_numbers, table.series = row_numbers, {role: table.series[role] for role in columns}
    if time.kind == "count":
        return time._replace(seconds=axis)
    start = time.start and time.start + np.timedelta64(round(axis[0] * 1e6), "us")
    return Stamps(np.round(axis - axis[0], 6), start, time.kind)


def _alone(table: Table, role: str) -> Table:
    """The table in which a message about the time names this series and its rows."""
    heading = replace(table.headings["time"], title=table.headings[role].title)
    rows = table.series[role]
    return replace(table, headings={"time": heading}, row_numbers=np.append(rows, rows[-1]))


def _common_axis(table: Table, times: dict[str, Floats]) -> Floats:
    """A time that a series repeats is a jump, and has two rows."""
    jumps = np.unique(np.concatenate([own[1:][np.diff(own) == 0] for own in times.values()]))
    axis = np.sort(np.append(np.unique(np.concatenate(list(times.values()))), jumps))
    last = max((role for role in times if not is_measured(role)), key=lambda role: times[role][0])
    if left_out := times[last][0] - axis[0]:
        is_large = left_out > _LARGE_SHARE * (axis[-1] - axis[0])
        (table.remarks.warnings if is_large else table.remarks.notes).append(
            f"The first {left_out:.10g} s are left out, since {quoted(table.headings[last].title)}"
            " has no reading until then."
        )
    return axis[np.searchsorted(axis, times[last][0]) :]


def _latest_readings(own: Floats, axis: Floats) -> Integers:
    """For each row, the series' last reading so far. Before a jump, its first at that time."""
    last = np.maximum(np.searchsorted(own, axis, "right") - 1, 0)
    is_before_jump = np.append(np.diff(axis) == 0, False)
    return np.where(is_before_jump, np.minimum(np.searchsorted(own, axis), last), last)


def _warn_of_early_end(table: Table, role: str, own: Floats, axis: Floats) -> None:
    """Without a usual step, a sensor that fell silent looks like one that did not change."""
    silence = axis[-1] - own[-1]
    if silence > max(_LARGE_SHARE * (axis[-1] - axis[0]), 2 * np.diff(own).max(initial=0.0)):
        table.remarks.warnings.append(
            f"{quoted(table.headings[role].title)} has no reading in the last {silence:.10g} s,"
            " and holds its value."
        )
