"""`estimate`: run an `Estimator` through a log."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...engine.rows import Array
from ...errors import PcmError, warn
from ...files.overwriting import refuse_to_overwrite
from ...files.profile import Profile, as_profile, read_profile
from ...files.store.file import StoreFile
from ...progress import task
from ...system.variables import NEEDS, OPTIONS, QUANTITIES
from ..choices import StoreLike, as_store_file, files_read
from ..clock import time_text
from ..inputs import in_mass_flow, input_table
from ..swapped import refuse_swapped
from . import remarks
from .ensemble import circuit_of, thermometers_of
from .estimator import Estimator
from .results import ChargeEstimate, Estimates

if TYPE_CHECKING:
    import pandas as pd

_SAME_INSTANT = 1e-5  # s; timestamps are whole microseconds
_HOLE = 5.0  # times the usual interval
_SHORTEST_HOLE = 900.0  # s
_JUMP = 0.2  # of a flow
_FORGETTING = 0.95  # of the usual interval, at each row


def estimate(
    log: Any,
    store: StoreLike = None,
    *,
    SOC_start: float | None = None,
    T_start: float | str | None = None,
    resume: str | os.PathLike[str] | None = None,
    save_state: str | os.PathLike[str] | None = None,
    progress: bool = False,
    **options: Any,
) -> Estimates:
    """Estimate a store's SOC and charge through a log. No row's estimate depends on a later row.

    A row's inputs hold until the next row, and its readings are those at its own time. Any value
    may be missing. An interval that is far longer than those before it counts as a hole, in which
    anything may have happened.

    Args:
        log: A path, a DataFrame, a mapping of columns or a `Profile`. It has `time`, `T_in`,
            `m_flow`, the store's other inputs, and readings such as `T_out` or `T_probe`.
        store: A `Store`, a `StoreFile` or the path of one. By default it is the paper's store.
        SOC_start: The solid fraction at the start, if you know it.
        T_start: The temperature at the start, if the store is all molten or all frozen.
        resume: Go on from the state in this file. Rows that it has seen are left out.
        save_state: Write the state at the last row to this file.
        progress: Show a progress bar on a terminal once a run takes more than a second.
        **options: Any other keyword of `Estimator`, such as `seed`.

    Returns:
        The time, and the SOC and the charge with their standard deviations, for each row.

    Raises:
        PcmError: For bad input, with its cause.

    Examples:
        >>> import pcm_tes
        >>> log = pcm_tes.simulate({"time [min]": range(31), "T_in [degC]": -18})
        >>> estimates = pcm_tes.estimate(log, pcm_tes.Store(), T_start=291.15)
        >>> print(estimates["SOC"][-1].round(1), log["SOC"][-1].round(1))
        0.6 0.6
    """
    refuse_swapped(log, store, "The log comes first, and then the store.")
    file = as_store_file(store)
    refuse_to_overwrite([save_state], files_read(log, store, file.store))
    read = read_profile if isinstance(log, str | os.PathLike) else as_profile
    profile = read(log, measured=readings_to_read(file, options), keep_gaps=True)
    if "T_set" in profile.columns and file.valve is None and options.get("valve") is None:
        options["valve"] = True
    estimator = Estimator(file, SOC_start=SOC_start, T_start=T_start, resume=resume, **options)
    inputs, readings, notes = _columns(profile, file, estimator)
    rows = _Rows(estimator, list(inputs), may_have_holes=not profile.logs_changes)
    table = np.column_stack([*inputs.values(), *readings.values()])
    time, first = profile.time, 0
    if resume is None:
        rows.begin(float(time[0]), profile.start)
    else:
        time, first, note = rows.joined(profile, table[:, : len(inputs)])
        notes.append(note)
    found: list[ChargeEstimate] = []
    with task("Estimating", len(time) - first, "rows", asked=progress) as bar:
        for now, row in zip(time[first:].tolist(), table[first:].tolist(), strict=True):
            values = dict(zip((*inputs, *readings), row, strict=True))
            has_been_seen = resume is not None and not found and rows.is_at(now)
            found.append(rows.take(now, values, has_been_seen))
            bar.done += 1
    notes += rows.notes()
    if not rows.has_used_a_reading:
        warn(
            f"The log has no usable reading of {' or '.join(estimator.reading_names)}, so the"
            " estimate is the model's alone."
        )
    if save_state is not None:
        estimator.save(save_state)
    columns = {name: np.array([each[name] for each in found]) for name in found[0]}
    return Estimates(columns, estimator, (*profile.notes, *notes), estimator.start)


def readings_to_read(file: StoreFile, choices: Mapping[str, Any]) -> list[str]:
    """A valve's is always among them, since a log's T_set adds the valve."""
    return thermometers_of(file.store, choices.get("circuits") or file.circuits or 1, True)


def _columns(
    profile: Profile, file: StoreFile, estimator: Estimator
) -> tuple[dict[str, Array], dict[str, Array], list[str]]:
    """The inputs, the readings, and the notes."""
    columns, names = in_mass_flow(profile, file.store), estimator.input_names
    for name in (name for name in names if name.startswith(("T_in", "m_flow"))):
        flow = circuit_of(name)[1]
        is_idle = name != flow and flow in columns and not np.nan_to_num(columns[flow]).any()
        if name not in columns and name not in profile.unreadable and not is_idle:
            raise PcmError(
                f"The log has no {name}, which the estimate needs, also in a loop. If it is"
                " constant, add a column with its value."
            )
    for name in sorted({"Q_heater", "T_set"} & {*names} - {*columns, *profile.unreadable}):
        warn(
            f"The log has no {name}, so it holds the store's value. If {name} changed, the"
            " estimate is wrong without its column."
        )
    table, notes = input_table(profile, file.store, [QUANTITIES[name] for name in names])
    for name in sorted(columns.keys() & NEEDS.keys() - {*names, *estimator.reading_names}):
        if NEEDS[name] != OPTIONS["loop"].in_a_file:
            warn(f"The log's {name} is ignored: it needs {NEEDS[name]}.")
    readings = {name: columns[name] for name in estimator.reading_names if name in columns}
    return dict(zip(names, table.T, strict=True)), readings, notes


def _has_jumped(before: float, after: float) -> bool:
    return abs(after - before) > _JUMP * max(abs(before), abs(after))


class _Rows:
    """Turns a log's rows into updates. What it must remember is in the estimator's record."""

    def __init__(self, estimator: Estimator, inputs: list[str], *, may_have_holes: bool) -> None:
        self._estimator, self._tracker, self._inputs = estimator, estimator._tracker, inputs
        self._may_have_holes = may_have_holes
        self._holes: list[tuple[float, float]] = []

    def begin(self, time: float, start: "pd.Timestamp | None") -> None:
        self._tracker.record.time, self._estimator.start = time, start

    def is_at(self, time: float) -> bool:
        return abs(time - self._tracker.record.time) <= _SAME_INSTANT

    def joined(self, log: Profile, inputs: Array) -> tuple[Array, int, str]:
        """The log's times on the state's clock, its first row to use, and a note."""
        record, start = self._tracker.record, self._estimator.start
        time, when = log.time, time_text(start, record.time)
        if start is not None and log.start is not None:
            if (start.tz is None) != (log.start.tz is None):
                raise PcmError(f"Of the state at {when} and the log, only one has a time zone.")
            time = time + (log.start - start).total_seconds()
            if start.tz is not None:  # the file holds only an offset, and not the zone's name
                self._estimator.start = start.tz_convert(log.start.tz)
        else:
            is_now = abs(time - record.time) <= _SAME_INSTANT
            is_same_log = any(np.array_equal(x, record.last_row, True) for x in inputs[is_now])
            goes_on = is_same_log or time[0] >= record.time - _SAME_INSTANT
            if not goes_on or start is not None or log.start is not None:
                warn(
                    f"The state is at {when}, and the log does not go on from that time. It is"
                    " taken to begin at once, and to count its own time."
                )
                self.begin(float(time[0]), log.start)
                return time, 0, "The estimate goes on from the state, with the log's own time."
        first = int(np.searchsorted(time, record.time - _SAME_INSTANT))
        if first == len(time):
            raise PcmError(f"The log ends before the state, which is at {when}.")
        left_out = " The log's earlier rows are left out." * (first > 0)
        return time, first, f"The estimate goes on from the state at {when}.{left_out}"

    def take(self, time: float, row: Mapping[str, float], has_been_seen: bool) -> ChargeEstimate:
        record, estimator = self._tracker.record, self._estimator
        duration, usual = max(time - record.time, 0.0), record.usual_interval
        held = dict(zip(self._inputs, record.last_row.tolist(), strict=False))
        record.last_row = np.array([row[name] for name in self._inputs])
        if has_been_seen:
            return estimator.estimate
        if self._may_have_holes and usual and duration > max(_HOLE * usual, _SHORTEST_HOLE):
            self._holes.append((duration, record.time))
            record.usual_interval = 2.0 * usual  # so a logger that has slowed is soon believed
            estimator.update(usual, **held)
            duration, held = duration - usual, dict.fromkeys(self._inputs, math.nan)
        elif duration:
            record.usual_interval = max(duration, _FORGETTING * usual)
        readings = {name: x for name, x in row.items() if name not in self._inputs}
        for name in readings.keys() & {*self._tracker.ensemble.outlets}:
            flow = circuit_of(name)[1]
            if _has_jumped(held.get(flow, 0.0), row[flow]):  # the reading is of the new flow
                del readings[name]
        # In a sampled log, the pump may have started and stopped at any time between two rows.
        flows = (name for name in held if name.startswith("m_flow"))
        if any(_has_jumped(record.inputs[name].value, held[name]) for name in flows):
            self._tracker.record.timing_doubt = min(duration, usual)
        found = estimator.update(duration, **held, **readings)
        self._tracker.record.time = time  # without the rounding of a sum
        return replace(found, time=time)

    @property
    def has_used_a_reading(self) -> bool:
        thermometers = self._tracker.record.thermometers.values()
        return any(each.used_rows or each.pending.size for each in thermometers)

    def notes(self) -> list[str]:
        notes = remarks.notes(self._tracker.record)
        if self._holes:
            longest, since = max(self._holes)
            notes.append(
                f"Holes in the log: {len(self._holes)}, the longest {longest:.10g} s from"
                f" {time_text(self._estimator.start, since)}."
                " The store may have done anything in them."
            )
        return notes
