"""Measured runs, and which of their readings count in the fit."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...definition.store import Store
from ...engine.rows import Array
from ...errors import PcmError, prefixed, warn
from ...files.profile import Profile, as_profile, read_profile
from ...files.profile.headings import IGNORED_COLUMNS
from ...files.profile.table import COST_ROLES, POWER_ROLES
from ...files.profile.value_checks import CARRIED_BY
from ...system.variables import QUANTITIES, Variables
from ..inputs import input_table
from .start import START_NAMES, Start, infer_start
from .targets import targets_of

_OPENING_SHARE = 1e-3  # of a run's duration: too short for the store to change
_LATEST_OPENING_SHARE = 0.02
# Without flow, these sensors show their pipe and not the store.
_NEEDS_FLOW = CARRIED_BY | dict.fromkeys(("T_supply", "T_return"), "m_flow")


@dataclass(frozen=True)
class MeasuredRun:
    """A measured run for `fit`, with its name and the state that it started from.

    Where the start is left out, `fit` infers it from the first rows.

    Attributes:
        data: A path, DataFrame, mapping of columns or `Profile`. It holds the time, the inputs,
            and what was measured: `T_out`, `SOC` or another temperature, such as a sensor's.
        name: The run's name in messages and plots. By default it is the file's name, or a number.
        SOC_start: The solid fraction at the start, from 0 (molten) to 1 (frozen).
        T_start: The temperature at the start, in K, if the store was all molten or all frozen.

    Examples:
        >>> import pcm_tes
        >>> profile = {"time [min]": range(30), "T_in [degC]": -18}
        >>> log = pcm_tes.simulate(profile, pcm_tes.Store(length=2)).to_pandas()
        >>> run = pcm_tes.MeasuredRun(log, "Monday", SOC_start=0, T_start=291.15)
        >>> pcm_tes.fit(pcm_tes.Store(), run, "length").runs[0].name
        'Monday'
    """

    data: Any
    name: str | None = None
    SOC_start: float | None = None
    T_start: float | None = None


@dataclass(frozen=True)
class Run:
    """`readings` has NaN in each row that does not count. SOC is on the gauge's scale."""

    name: str
    inputs: Profile
    readings: dict[str, Array]
    start: Start
    notes: tuple[str, ...]


def as_measured_runs(runs: Any, label: str) -> list[MeasuredRun]:
    """One run or several, each with a name."""
    is_several = isinstance(runs, Sequence) and not isinstance(runs, str)
    named = []
    for number, given in enumerate(runs if is_several else [runs], 1):
        run = given if isinstance(given, MeasuredRun) else MeasuredRun(given)
        is_path = isinstance(run.data, str | os.PathLike)
        name = run.name or (Path(run.data).stem if is_path else f"{label} {number}")
        named.append(replace(run, name=name))
    return named


def prepare_run(
    run: MeasuredRun, store: Store, known: Variables, soc_scale: float, min_flow: float
) -> Run:
    is_path, targets = isinstance(run.data, str | os.PathLike), targets_of(known)
    profile = read_profile(run.data, measured=targets) if is_path else None
    with prefixed(f"{run.name}:"):
        profile = profile or as_profile(run.data, measured=targets)
        prepared = _prepared(run, profile, store, known, soc_scale, min_flow)
    ignored = " ".join(note for note in profile.notes if note.startswith(IGNORED_COLUMNS))
    if isinstance(run.data, Profile) and (
        lost := [x for x in targets if re.search(rf"'{x}\b", ignored)]
    ):
        warn(f"{run.name}: was read without {', '.join(lost)}. Read it with measured={lost}.")
    if prepared.start.is_guess:
        warn(
            f"{run.name}: its first rows do not show the state of charge, so it starts at the"
            f" store's SOC_start = {store.SOC_start:g}. Give this run's SOC_start."
        )
    return prepared


def _prepared(
    run: MeasuredRun,
    profile: Profile,
    store: Store,
    known: Variables,
    soc_scale: float,
    min_flow: float,
) -> Run:
    _check_given_start(run, store)
    time, targets, names = profile.time, targets_of(known), [row.name for row in known.inputs]
    # A volume flow stays one, since rho_fluid may be free. T_set would add a valve to the model.
    unused = [*targets, *COST_ROLES, *{"T_set"} - {*names}]
    columns = {name: v for name, v in profile.columns.items() if name not in unused}
    unreadable = {name: why for name, why in profile.unreadable.items() if name not in COST_ROLES}
    inputs = replace(profile, columns=columns, notes=(), unreadable=unreadable)
    table, notes = input_table(inputs, store, known.inputs)
    given = dict(zip(names, table.T, strict=True))
    if "T_set" in profile.columns and "T_set" not in names:
        notes.append("T_set is ignored: m_flow counts as the flow through the store.")
    readings = {name: profile.columns[name] for name in targets if name in profile.columns}
    for name in readings.keys() & _NEEDS_FLOW.keys():
        readings[name] = np.where(abs(given[_NEEDS_FLOW[name]]) > min_flow, readings[name], np.nan)
    readings = {name: column for name, column in readings.items() if np.isfinite(column).any()}
    within = [name for name in targets if name not in (*_NEEDS_FLOW, "SOC")]
    if not readings:
        needed = f"{', '.join(['SOC', *within])}, or T_out in rows with flow"
        raise PcmError(f"has nothing to compare with. It needs {needed}.")

    soc, flows = _first_soc(time, readings.get("SOC")), abs(given["m_flow"]) > min_flow
    others = [name for name in names if name in POWER_ROLES or name.startswith("m_flow_")]
    # Before the first flow, whose outlet then hides the start:
    was_driven = any(given[name][: np.argmax(flows)].any() for name in others)
    # The first row alone, since a probe may move within seconds.
    first = {name: float(readings[name][0]) for name in within if name in readings}
    start = infer_start(
        store,
        given_soc=run.SOC_start,
        given_temperature=run.T_start,
        soc=None if soc is None else soc * soc_scale,
        outlet=None if was_driven else _first_outlet(readings.get("T_out"), flows),
        # A loop starts at the store's temperature, so its first outlet is the store's own.
        inlet=float(given["T_in"][np.argmax(flows)]) if "T_in" in given else store.T_sat,
        probes={name: t for name, t in first.items() if np.isfinite(t)},
    )
    return Run(str(run.name), inputs, readings, start, (*profile.notes, *notes))


def _check_given_start(run: MeasuredRun, store: Store) -> None:
    given = {name: getattr(run, name) for name in START_NAMES if getattr(run, name) is not None}
    for name, value in given.items():
        if problem := QUANTITIES[name].range_error(value):
            raise PcmError(problem)
    if len(given) == len(START_NAMES):
        replace(store, **given)  # refuses a temperature on the wrong side of T_sat


def _first_soc(time: Array, column: Array | None) -> float | None:
    """The median of the first readings, if they come soon enough to stand for the start."""
    if column is None:
        return None
    share = (time - time[0]) / (time[-1] - time[0])
    share, column = share[np.isfinite(column)], column[np.isfinite(column)]
    if share[0] > _LATEST_OPENING_SHARE:
        return None
    return float(np.median(column[share <= share[0] + _OPENING_SHARE]))


def _first_outlet(outlet: Array | None, flows: NDArray[np.bool_]) -> float | None:
    """The first fluid to leave has rested in the store, and so has its temperature."""
    if outlet is None:
        return None
    opening = outlet[flows][: 1 + int(_LATEST_OPENING_SHARE * np.count_nonzero(flows))]
    return next((float(value) for value in opening if np.isfinite(value)), None)
