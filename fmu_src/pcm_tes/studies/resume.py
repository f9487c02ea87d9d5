"""Go on from a saved state: check that it fits, and join its time to the profile's."""

import math
import os
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any, TypeAlias

import numpy as np

from ..definition.layout import layout_of
from ..definition.store import Store
from ..definition.structure import AUTO, Structure
from ..errors import PcmError, warn
from ..files.state_file import State, read_state
from ..files.store.file import StoreFile
from ..system.variables import ALL_INPUTS, variables_of
from .choices import chosen_structure
from .clock import later
from .run import Run

StateLike: TypeAlias = State | str | os.PathLike[str]

# These say how a run starts or is reported, and not what the device is.
NOT_OF_THE_DEVICE = {"T_start", "SOC_start", "T_empty", "T_full", "max_substeps", "sensors"}
NOT_OF_THE_DEVICE |= {row.name for row in ALL_INPUTS}
_SAME_INSTANT = 1e-5  # s; timestamps are whole microseconds


def state_for(resume: StateLike, store: Store) -> State:
    """The state, if it is of this store."""
    if not isinstance(resume, State | str | os.PathLike):
        raise PcmError(f"resume must be a path or a result's state, not a {type(resume).__name__}.")
    state = resume if isinstance(resume, State) else read_state(resume)
    place = "The state" if isinstance(resume, State) else f"{resume}:"
    there, here = (", ".join(s.name for s in x.sensors if s.lag) for x in (state.store, store))
    if there != here:  # a lag is a state; in all else the sensors may change
        raise PcmError(
            f"{place} is from another store: the sensors with a lag are {there or 'none'} there,"
            f" and {here or 'none'} here."
        )
    for name in (row.name for row in fields(Store) if row.name not in NOT_OF_THE_DEVICE):
        saved, now = getattr(state.store, name), getattr(store, name)
        if not _is_same(saved, now):
            values = "differs" if "curve" in name else f"is {saved} there, and {now} here"
            raise PcmError(f"{place} is from another store: {name} {values}.")
    flat, nominal = store.flat(), state.store.flat().m_flow_nominal
    depends_on_flow = flat.dp_nominal or (state.structure.loop and not flat["V_loop"])
    if depends_on_flow and not _is_same(nominal, flat.m_flow_nominal):
        raise PcmError(
            f"{place} is from another store: its m_flow, which sets V_loop and the flow of"
            f" dp_nominal, is {nominal:.10g} kg/s there. Give the new flow in the profile."
        )
    return state


def _is_same(a: Any, b: Any) -> bool:
    """A value may round differently when it is given in another unit."""
    if isinstance(a, tuple) and isinstance(b, tuple):
        return len(a) == len(b) and all(map(_is_same, a, b))
    is_real = isinstance(a, float) and isinstance(b, float)
    return math.isclose(a, b, rel_tol=1e-12) if is_real else bool(a == b)


def resumed_structure(state: State, file: StoreFile, asked: Mapping[str, Any]) -> Structure:
    """The state settles what is left open. A component without states may come and go."""
    saved = state.structure
    taken = {
        name: getattr(saved, name)
        for name, value in asked.items()
        if value == AUTO or (value is None and getattr(file, name) in (None, AUTO))
    }
    if asked["model"] not in (None, saved.model):
        taken = {"segments": saved.segments}  # counts mean something else there
    structure = chosen_structure(file, {**asked, **taken})
    if _states_in(saved, file.store) != _states_in(structure, file.store):
        raise PcmError(
            f"The state was saved with {saved}, but this run asks for {structure}."
            " Choose the model as that run did."
        )
    return saved if vars(saved) == vars(structure) else structure


def _states_in(structure: Structure, store: Store) -> tuple[object, ...]:
    layout = layout_of(structure, store)
    return layout._replace(components=()), variables_of(layout).states, structure.segments


def joined(state: State, run: Run) -> tuple[Run, float, str]:
    """The run's rows from the state on, the seconds from the state to the first, and a note.

    Timestamps say where the state lies in the profile. A count may also begin anew.
    """
    time, start = run.time, run.start
    has_clocks = start is not None and state.clock is not None
    when = str(state.clock) if has_clocks else f"{state.time:.10g} s"
    note = f"The run goes on from the state at {when}."
    if start is not None and state.clock is not None:
        if (start.tz is None) != (state.clock.tz is None):
            raise PcmError(
                f"The state is at {when} and the profile starts at {start}."
                " State the time zone in both runs' profiles, or in neither."
            )
        shift = state.time + (start - state.clock).total_seconds()
        time, start = time + shift, later(start, seconds=-shift)
        run = replace(run, time=time, start=start)
    gap = float(time[0] - state.time)
    if abs(gap) <= _SAME_INSTANT:
        return run, 0.0, note
    if gap > 0 and (has_clocks or (start is None and state.clock is None)):
        bridged = f"Its last inputs fill the {gap:.10g} s until the profile's first row."
        if gap > np.diff(time).max(initial=0.0) + _SAME_INSTANT and len(time) > 1:
            warn(f"The profile starts well after the state at {when}. {bridged}")
        return run, gap, f"{note} {bridged}"
    if has_clocks:
        if time[-1] < state.time - _SAME_INSTANT:
            raise PcmError(f"The profile ends before the state, which is at {when}.")
        rest = run.between(first=min(state.time, time[-1]))
        return rest, 0.0, f"{note} The profile's earlier rows are left out."
    if time[0] < state.time < time[-1] and start is None:
        warn(
            f"The state is at {when}, but the profile is run from its first row, at"
            f" {time[0]:.10g} s. If the rows before {when} have been run, remove them."
        )
    return run, 0.0, f"{note} The profile counts its own time."
