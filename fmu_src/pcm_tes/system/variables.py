"""The tables of variables, derived from what the components declare."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from functools import lru_cache
from operator import attrgetter

from ..models.catalogue import Layout
from ..physics.melting import CURVE_PARAMETERS
from ..physics.parameters import Device, Parameters, declaration
from ..physics.quantity import Quantity
from ..physics.shapes import is_used
from .air import Air
from .catalogue import COMPONENTS
from .circuit import Circuit
from .component import Choice
from .sensors import SLOT_PARAMETERS
from .storage import CHARGE, Storage, joined, storage_variables


def _by_reference(groups: Iterable[Iterable[Quantity]]) -> tuple[Quantity, ...]:
    return tuple(sorted(joined(groups), key=attrgetter("reference")))


OPTIONS = {each.option.name: each.option for each in COMPONENTS if each.option}
_OF_THE_DEVICE = [declaration(row.name) for row in fields(Device)]
_OF_COMPONENTS = joined(each.parameters for each in COMPONENTS)
# The engines take all these inputs and parameters, whatever the store.
ALL_INPUTS = _by_reference(each.inputs for each in COMPONENTS)
_OF_TABLES = (*CURVE_PARAMETERS, *SLOT_PARAMETERS)  # a store gives these as curves and sensors
PARAMETERS = _by_reference([_OF_THE_DEVICE, _OF_COMPONENTS, _OF_TABLES])
# For each input, where the flow that carries it lies; -1 if it has none.
_PLACES = {row.name: place for place, row in enumerate(ALL_INPUTS)}
FLOW_PLACES = [_PLACES.get(row.carried_by, -1) for row in ALL_INPUTS]
SETTINGS = (*ALL_INPUTS, *PARAMETERS)
# The keywords of `Store` that hold one number.
QUANTITIES = {row.name: row for row in SETTINGS if row not in _OF_TABLES}
ALL_OUTPUTS = _by_reference(each.outputs for each in COMPONENTS)
# The columns that every result starts with.
INPUTS = _by_reference([Circuit.inputs, Air.inputs])
OUTPUTS = _by_reference([{*Circuit.outputs, *Storage.outputs, *Air.outputs} - {CHARGE}])
COLUMNS = ("time", *(row.name for row in (*INPUTS, *OUTPUTS)))
# For an input or an output that only some stores have, what adds it.
NEEDS = {
    row.name: each.option.in_a_file if each.option else each.needs
    for each in COMPONENTS
    if each.option or each.needs
    for row in (*each.inputs, *each.outputs)
    if row.name not in COLUMNS
}
OPTIONAL_SETTINGS = {c.option: (*c.inputs, *c.parameters) for c in COMPONENTS if c.option}


def with_components(layout: Layout, asked: Mapping[str, Choice], store: Parameters) -> Layout:
    """The layout with the components that a store has. `asked` holds the values of `OPTIONS`."""
    choices = (
        (each, each.choice_for(asked[each.option.name] if each.option else False, layout, store))
        for each in COMPONENTS
    )
    return layout._replace(components=tuple((each.__name__, c) for each, c in choices if c))


class Variables:
    """The variables of any store that has this layout."""

    def __init__(self, layout: Layout) -> None:
        choices = dict(layout.components)
        self.components = {
            c.declared_for(layout): choices[c.__name__] for c in COMPONENTS if c.__name__ in choices
        }
        self.has_feedback = any(each.has_feedback for each in self.components)
        self.is_coupled = any(each.couples_both_ways for each in self.components)
        # An input that nobody connects is an error in most hosts, so each comes with its component.
        self.replaced = joined(each.replaces for each in self.components)
        inputs = _by_reference(each.inputs for each in self.components)
        self.inputs = tuple(row for row in inputs if row not in self.replaced)
        self.outputs = _by_reference(each.outputs for each in self.components)
        declared = {row.reference: row for each in self.components for row in each.parameters}
        # `SETTINGS` by the names that this store gives them, such as probe_offset.
        self.settings = [declared.get(row.reference, row) for row in SETTINGS]
        hidden = {*_OF_COMPONENTS, *SLOT_PARAMETERS} - {*declared.values()}
        hidden |= set() if layout.has_curves else {QUANTITIES["T_nucleation"], *CURVE_PARAMETERS}
        self.parameters = [
            q
            for q in self.settings[len(ALL_INPUTS) :]
            if q not in hidden and is_used(q.name, layout.shape)
        ]

        # Of the whole store:
        self.states = joined(each.states for each in self.components)
        self.integrals = [row for row in self.states if row in self.outputs]
        self.lumped_states = [row for row in self.states if row not in self.outputs]
        self.sums = joined(each.sums for each in self.components)
        self.sensed = joined(each.sensed for each in self.components)
        self.maxima = joined(each.maxima for each in self.components)

        # Of each segment. Its vector `x` holds the continuous states, and then the discrete ones.
        own = [each.segment_variables(layout) for each in self.components]
        self.segment_states = joined(each.states for each in own)
        self.discrete_states = joined(each.discrete_states for each in own)
        self.readings = joined(each.readings for each in own)
        self.x = [*self.segment_states, *self.discrete_states]
        self.advected = [
            self.x.index(c.own.enthalpy) for c in self.components if issubclass(c, Circuit)
        ]
        self.locals = [*self.x, *self.readings]
        self.storage = storage_variables(layout)

    @property
    def depth_places(self) -> list[int]:
        """Where in `x` each body says how many layers it uses."""
        has_depths = len(self.storage.model.depths) > 1
        return [self.x.index(rows[0]) for rows in self.storage.discrete] if has_depths else []

    def feedthrough(self, output: Quantity) -> set[Quantity]:
        """The inputs that an output follows at once."""
        pairs = [pair for each in self.components for pair in each.feedthrough]
        direct = {row for of, row in pairs if of == output}
        # An input that is replaced is an output of the same name.
        computed = {row.name for row in direct if row in self.replaced}
        return {*direct, *(row for of, row in pairs if of.name in computed)} - {*self.replaced}


variables_of = lru_cache(maxsize=64)(Variables)


def in_each_segment(quantities: Sequence[Quantity], segments: int) -> list[Quantity]:
    if segments == 1:
        return list(quantities)
    return [
        replace(row, name=f"seg{k}_{row.name}", description=f"Segment {k}: {row.description}")
        for k in range(1, segments + 1)
        for row in quantities
    ]
