"""The FMU's variables, in the order of its XML, with their value references."""

from dataclasses import replace
from typing import NamedTuple

from ..definition.layout import local_variables
from ..physics.quantity import Quantity, local
from ..system.circuit import E_FLUID
from ..system.storage import joined
from ..system.variables import in_each_segment
from .blueprint import Blueprint

# Locals are numbered from here: each segment's variables; then, in a native FMU, the
# `store_states`; then the derivatives of all continuous states. New ones go after these.
FIRST_LOCAL = 1000

RATE_UNITS = {"1": "1/s", "J": "W", "J/kg": "W/kg", "K": "K/s"}


class Variable(NamedTuple):
    quantity: Quantity
    causality: str
    start: float | None = None
    derivative_of: str | None = None

    @property
    def variability(self) -> str:
        if self.causality == "parameter":
            return "tunable" if self.quantity.tunable else "fixed"
        return "continuous" if self.quantity.kind is float else "discrete"


def state_behind(integral: Quantity) -> Quantity:
    """An output that is a state, such as E_fluid, is a local too."""
    name = integral.name.replace("E_", "heat_from_")
    return local(name, "J", f"The state behind {integral.name}", 1e5)


def store_states(blueprint: Blueprint) -> list[Quantity]:
    """The continuous states that belong to no segment."""
    known = blueprint.variables
    return [state_behind(row) if row in known.integrals else row for row in known.states]


def jumping_states(blueprint: Blueprint) -> set[str]:
    """Those that an event may change. For heat_from_fluid, see `ask_for_restart` in the C."""
    storage = blueprint.variables.storage
    rows = joined(storage.pcm) if storage.model.states_jump else []
    own = in_each_segment(rows, blueprint.structure.segment_count)
    return {row.name for row in (*own, state_behind(E_FLUID))}


def shown_variables(blueprint: Blueprint) -> list[Variable]:
    """The inputs, outputs and parameters that this store uses."""
    known, start = blueprint.variables, blueprint.store.flat()
    return [
        *(Variable(q, "input", q.kind(start[q])) for q in known.inputs),
        *(Variable(q, "output") for q in known.outputs),
        *(Variable(q, "parameter", q.kind(start[q])) for q in known.parameters),
    ]


def variables(blueprint: Blueprint, native: bool) -> list[Variable]:
    structure = blueprint.structure
    own = [Variable(row, "local") for row in local_variables(structure, blueprint.store)]
    if native:
        states = in_each_segment(blueprint.variables.segment_states, structure.segment_count)
        own += [Variable(row, "local") for row in store_states(blueprint)]
        for row in (*states, *store_states(blueprint)):
            rate = local(f"der_{row.name}", RATE_UNITS[row.unit], f"Rate of {row.name}")
            own.append(Variable(rate, "local", derivative_of=row.name))
    numbered = (
        variable._replace(quantity=replace(variable.quantity, reference=reference))
        for reference, variable in enumerate(own, FIRST_LOCAL)
    )
    return [*shown_variables(blueprint), *numbered]
