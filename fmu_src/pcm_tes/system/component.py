"""What a component is: the variables that it declares, and its part of the equations.

Each method has a default that does nothing, so a component writes only those that it needs.
Temperatures named `t_...` are in K above T_sat. `x` holds one segment's states, and `states`
those of the whole store.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar, NamedTuple, TypeAlias

from ..errors import PcmError
from ..models.catalogue import Layout
from ..physics.graph import Graph
from ..physics.ops import Condition, Real
from ..physics.parameters import Parameters
from ..physics.quantity import Quantity, Rule, Values
from ..wording import quoted

if TYPE_CHECKING:
    from .assembly import System
    from .volume import MixedVolume

Choice: TypeAlias = bool | int | str  # False for a component that is absent
WITHOUT_LIMIT = 1e30  # K


class Option(NamedTuple):
    """The key below [model] that adds a component. It is a keyword and a flag too."""

    name: str
    title: str  # of the component
    description: str
    choices: tuple[str | int, ...] = ()  # without any, it is true or false
    absent: Choice = False  # its value without the component

    @property
    def in_a_file(self) -> str:
        return f"{self.name} = {' or '.join(map(json.dumps, self._values))} below [model]"

    @property
    def example(self) -> str:
        return f"{self.name} = {json.dumps(self._values[0])}"

    @property
    def is_a_count(self) -> bool:
        return type(self.absent) is int

    def label(self, choice: Choice) -> str:
        return f"{choice} {self.title}" if self.choices else self.title

    def checked(self, value: object) -> Choice:
        for allowed in (self.absent, *self._values):
            if value == allowed and not (self.is_a_count and isinstance(value, bool)):
                return allowed
        is_quoted = self.is_a_count and isinstance(value, str)
        given = quoted(value) if isinstance(value, str) else repr(value)
        raise PcmError(
            f"{self.name} = {given} must be {', '.join(map(json.dumps, self._values))}"
            f" or {json.dumps(self.absent)}{', without quotes' * is_quoted}."
        )

    @property
    def _values(self) -> Sequence[Choice]:
        return self.choices or [True]


class SegmentVariables(NamedTuple):
    """The variables that each segment has once."""

    states: Sequence[Quantity] = ()
    discrete_states: Sequence[Quantity] = ()
    readings: Sequence[Quantity] = ()  # computed from those two


class Flow(NamedTuple):
    """The fluid that enters the store, or one segment."""

    t_inlet: Real = 0.0
    m_flow: Real = 0.0  # kg/s
    capacity_rate: Real = 0.0  # W/K
    film: Real = 0.0  # W/K, from the fluid to the wetted wall of one segment


class Instant(NamedTuple):
    """All that the outputs follow from."""

    inputs: Values
    states: Values
    totals: Values  # of `measure`, over the segments
    mode: Real
    flow: Flow
    t_out: Real  # at the end where the fluid last left
    t_leaving: Real  # at the end where it leaves with these inputs


class Component:
    option: ClassVar[Option | None] = None
    needs: ClassVar[str] = ""  # what adds a component that has no option, in a user's words
    remark: ClassVar[str] = ""  # for the Modelica package's page

    inputs: ClassVar[Sequence[Quantity]] = ()
    replaces: ClassVar[Sequence[Quantity]] = ()  # inputs of others that `own_inputs` gives
    parameters: ClassVar[Sequence[Quantity]] = ()
    # The whole store has each state once. One that is also an output integrates a heat flow.
    states: ClassVar[Sequence[Quantity]] = ()
    outputs: ClassVar[Sequence[Quantity]] = ()
    # Pairs of an output and an input that it follows at once.
    feedthrough: ClassVar[Sequence[tuple[Quantity, Quantity]]] = ()
    # What `measure` gives for each segment, and `report` gets as the sum or the largest of all.
    sums: ClassVar[Sequence[Quantity]] = ()
    maxima: ClassVar[Sequence[Quantity]] = ()
    # What `sense` gives for each segment, and `followed` gets as the sum of all.
    sensed: ClassVar[Sequence[Quantity]] = ()
    has_feedback: ClassVar[bool] = False  # its `flow` depends on the outlet's temperature
    couples_both_ways: ClassVar[bool] = False  # it carries heat against the first circuit's flow

    def __init__(self, system: "System", choice: Choice) -> None:
        self.system, self.choice = system, choice
        self.store, self.shape = system.store, system.shape

    @classmethod
    def choice_for(cls, asked: Choice, layout: Layout, store: Parameters) -> Choice:
        """Whether a store has this component, and which kind. `asked` is the option's value."""
        return asked if cls.option else True

    @classmethod
    def declared_for(cls, layout: Layout) -> type["Component"]:
        """The class that holds the declarations, if those depend on the store."""
        return cls

    @classmethod
    def segment_variables(cls, layout: Layout) -> SegmentVariables:
        return SegmentVariables()

    @classmethod
    def errors(cls, store: Parameters) -> Iterator[Rule]:
        yield from ()

    def warnings(self) -> Iterator[Rule]:
        yield from ()

    def start(self, temperature: Real) -> Values:
        """Those of its states that do not start at zero."""
        return {}

    # The whole store

    def own_inputs(self, inputs: Values, states: Values) -> Values:
        """The values of the inputs that it replaces."""
        return {}

    def flow(self, so_far: Flow, inputs: Values, t_outlet: Real) -> Flow:
        """The fluid that enters, from what the components before this one made of it."""
        return so_far

    def flow_error(self, before: Flow, after: Flow, inputs: Values) -> Real:
        """For error control: the error of a substep over which feedback changes the flow."""
        return 0.0

    def holds_supply(self, inputs: Values, t_outlet: Real) -> Condition:
        """Whether it now throttles the flow so that the supply's temperature stays as it is."""
        return False

    def volumes(
        self, states: Values, backward: Condition
    ) -> tuple[Sequence["MixedVolume"], Sequence["MixedVolume"]]:
        """Its mixed volumes before the segments, and those after them."""
        return (), ()

    def seeds_crystals(self, inputs: Values, mode: Real) -> Condition:
        """Whether it ends the PCM's supercooling."""
        return False

    def driving_temperatures(self, inputs: Values, otherwise: Real) -> Sequence[Real]:
        """The temperatures it drives the store toward, which bound T_out; `otherwise` if idle."""
        return ()

    def followed(self, states: Values, sensed: Values, duration: Real) -> Values:
        """After a substep, those of its states that follow the segments and act on nothing."""
        return {}

    def following_rates(self, states: Values, sensed: Values) -> Values:
        """The rates of those states."""
        return {}

    def report(self, now: Instant) -> Values:
        """Its outputs, except for those that are states."""
        return {}

    # One segment

    def connect(
        self, graph: Graph, x: Values, inputs: Values, flow: Flow
    ) -> Mapping[Quantity, int]:
        """Add its vertices, edges and heat sources.

        For each of its integrals, such as E_air, it returns the edge whose heat that sums.
        """
        return {}

    def change(self, x: Values, heats: Sequence[Real]) -> Values:
        """How its states change when the vertices gain these heats: C^-1 times them."""
        return {}

    def temperatures(self, x: Values) -> Sequence[Real]:
        """Of its nodes that store only sensible heat, for error control."""
        return ()

    def energy(self, x: Values) -> Real:
        """In J; zero at T_sat with the PCM solid."""
        return 0.0

    def settled_energy(self, temperature: Real, before: Real) -> Real:
        """Its energy once the store has gone from `before` to a uniform `temperature`."""
        return 0.0

    def has_run_away(self, x: Values) -> Condition:
        """Whether its power has driven a temperature out of the range that makes sense."""
        return False

    def measure(self, x: Values, inputs: Values, place: Real) -> Values:
        """This segment's part of `sums` and `maxima`. Its `place` counts from the near end."""
        return {}

    def sense(self, before: Values, after: Values, place: Real) -> Values:
        """This segment's part of `sensed`, from its `x` before and after a substep."""
        return {}

    def read(self, x: Values) -> Sequence[Real]:
        """The values of its readings."""
        return ()
