"""Name the columns of a fleet's state, and check a state before the engine gets it."""

import os
from typing import Any, TypeAlias

import numpy as np

from ...definition.layout import layout_of
from ...definition.store import Store
from ...definition.structure import Structure
from ...engine.fleet import Fleet, MemberError, row_of
from ...engine.rows import Array
from ...errors import PcmError, prefixed
from ...files.state_file import State, read_state
from ...files.stepper_state import (
    StateForm,
    StepperState,
    read_table,
    refuse_another_count,
    table_for,
)
from ...models.base import MELTING
from ...solver.vectors import names_in
from ...system.variables import ALL_INPUTS, SETTINGS, variables_of
from ..resume import NOT_OF_THE_DEVICE

StateLike: TypeAlias = StepperState | State | str | os.PathLike[str]


# The flow that a store was given says how it is run; see `resume.py` for the others.
_FREE = {*NOT_OF_THE_DEVICE, "m_flow_nominal"}


def _model_of(store: Store, structure: Structure) -> tuple[str, dict[str, Any]]:
    """In words, and by keywords. A choice that is off equals one that was not made."""
    choices = {name: value or None for name, value in vars(structure).items()}
    return f"{store.shape} ({structure})", {"shape": store.shape, **choices}


def form_of(fleet: Fleet) -> StateForm:
    known, settings = variables_of(fleet.layout), fleet.tuning.settings
    own = set(known.parameters)
    each = zip(known.settings, settings[0].tolist(), (settings == settings[0]).all(0), strict=True)
    device = {
        row.name: value
        for row, value, is_shared in each
        if is_shared and row in own and not row.tunable and row.name not in _FREE
    }
    of_a_segment = tuple(row.name for row in known.x)
    of_a_store = (*names_in(fleet.layout, "ledger"), "was_cut", "time")
    of_a_store += tuple(row.name for row in ALL_INPUTS)
    return StateForm(
        *_model_of(fleet.store, fleet.structure),
        device=device,
        segments=fleet.structure.segment_count,
        of_a_segment=of_a_segment,
        of_a_store=of_a_store,
        continuous=tuple(row.name for row in (*known.segment_states, *known.lumped_states)),
    )


def checked_table(state: StateLike, fleet: Fleet, form: StateForm) -> Array:
    """A row for each member, or one for all."""
    if isinstance(state, str | os.PathLike) and os.fspath(state).lower().endswith(".json"):
        state = read_state(state)  # `simulate` saved it
    if isinstance(state, State):
        own = variables_of(fleet.layout)
        with prefixed("The state"):
            known = variables_of(layout_of(state.structure, state.store))
            values = zip(known.settings, state.store.values(SETTINGS), strict=True)
            device = {row.name: value for row, value in values}
            form.refuse_another(*_model_of(state.store, state.structure), device)
            if (known.x, known.states) != (own.x, own.states):
                raise PcmError("is from a store with other components, curves or sensors.")
        table = row_of(state.snapshot, state.time, list(state.inputs))[np.newaxis]
    elif isinstance(state, StepperState):
        with prefixed("The state"):
            table = table_for(state, form)
            refuse_another_count(len(table), fleet.count)
    elif isinstance(state, str | os.PathLike):
        with prefixed(f"{state}:"):
            table = read_table(state, form, fleet.count)
    else:
        kind = type(state).__name__
        raise PcmError(f"state must be a Stepper's or a result's state, or a path, not a {kind}.")
    _check_values(table, fleet, form)
    return table


def _check_values(table: Array, fleet: Fleet, form: StateForm) -> None:
    """The engine itself judges the inputs."""

    def demand(is_good: np.ndarray, columns: slice, wanted: str) -> None:
        if not is_good.all():
            member, place = np.argwhere(~is_good)[0].tolist()
            column = range(form.width)[columns][place]
            value = f"{form.name_of(column)} is {table[member, column]:.10g}"
            raise MemberError(member, f"{value} in the state, but must be {wanted}.")

    columns = slice(-len(ALL_INPUTS))
    demand(np.isfinite(table[:, columns]), columns, "a finite number")
    first = form.columns("next_substep")
    assert isinstance(first, int)
    demand(table[:, first : first + 1] > 0, slice(first, first + 1), "positive")
    most = fleet.structure.layers or MELTING  # they are modes, and counts of layers
    for row in (row for row in variables_of(fleet.layout).x if row.kind is int):
        whole = form.columns(row.name)
        assert isinstance(whole, slice)
        values = table[:, whole]
        is_good = (values >= 0) & (values <= most) & (values == np.floor(values))
        demand(is_good, whole, f"a whole number from 0 to {most:g}")
