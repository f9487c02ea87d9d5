"""The vectors that pass between the kernels. Kernels read them by name; engines hold them flat."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple, TypeAlias

from ..models.catalogue import Layout
from ..physics.ops import Real
from ..physics.quantity import Values
from ..system.assembly import DEFAULT_PARAMETERS, System
from ..system.circuit import OutletGains
from ..system.component import Flow
from ..system.loop import LoopHeats
from ..system.variables import ALL_INPUTS
from .chain import Link, Rises
from .conduction import ImplicitConduction
from .ledger import Ledger

Vector: TypeAlias = Sequence[Real]


class Timing(NamedTuple):
    duration: Real = 0.0  # of the substep
    tolerance: Real = 0.0


class Conditions(NamedTuple):
    """What is the same for all segments in one sweep."""

    duration: Real
    flow: Flow  # into the first segment
    second_flow: Flow
    is_seeded: Real  # 1 if the PCM cannot stay supercooled
    error: Real  # of the feedback
    # The heats of the mixed volumes before and after the segments, in J, as far as they are known.
    upstream_k1: Sequence[Real]
    downstream_k1: Sequence[Real]
    upstream_heats: Sequence[Real]
    # Likewise the `LoopHeats`, and the rise of T_in in the second solve.
    loop_k1: Sequence[Real]
    loop_heats: Sequence[Real]
    inlet_rise: Real

    @property
    def flows(self) -> tuple[Flow, Flow]:
        return self.flow, self.second_flow


def blank_conditions(system: System) -> Conditions:
    states = dict.fromkeys(system.variables.states, 0.0)
    before, after = ([0.0] * len(side) for side in system.volumes(states, False))
    loop = list(LoopHeats()) if system.loop else []
    return Conditions(0.0, Flow(), Flow(), 0.0, 0.0, before, after, before, loop, loop, 0.0)


class Inflow(NamedTuple):
    """What passes along the flow: the fluid's temperature, and its rise in each solve."""

    temperature: Real = 0.0
    rise: Real = 0.0
    last_rise: Real = 0.0


class Spot(NamedTuple):
    """Which segment is being measured."""

    place: Real = 0.0  # from the near end
    weight: Real = 1.0  # 0 for a lane that only fills up a vector


class Stencil(NamedTuple):
    """A segment's place in the order of the flow, and the enthalpies of its neighbours' fluid.

    Beyond an end, the last segment there stands in.
    """

    place: Real = 0.0
    weight: Real = 1.0
    second_upstream: Real = 0.0
    upstream: Real = 0.0
    downstream: Real = 0.0
    second: Sequence[Real] = ()  # a second circuit's, from two segments before to two after


class Summary(NamedTuple):
    """Of a sweep over the segments. It starts as zeros."""

    heats: Values  # what each integral gains. These and the next three are sums,
    sensed: Values
    soc_sum: Real = 0.0
    squared_errors: Real = 0.0
    error: Real = 0.0  # and from here on each is the largest of any segment.
    overshoot: Real = 0.0  # the share of the substep that lies beyond an event
    event: Real = 0.0
    was_forced: Real = 0.0
    melt_out_of_range: Real = 0.0
    is_supercooled: Real = 0.0
    ran_away: Real = 0.0


@lru_cache(maxsize=16)
def templates(layout: Layout) -> dict[str, Any]:
    """By the name of a kernel's argument or result, a value that has its shape."""
    system = System(layout, DEFAULT_PARAMETERS)
    known, (_, x, states) = system.variables, system.start()
    inputs = dict.fromkeys(ALL_INPUTS, 0.0)
    graph, metered = system.graph(x, inputs, [Flow()] * len(system.circuits))
    edges, factors, load = graph.edges, list[Real](), list[Real]()
    guards, milestones = system.storage.guards(x, False).flat, system.storage.milestones(x)
    if known.is_coupled:
        inflows = {metered[each.own.e_fluid]: OutletGains() for each in system.circuits}
        factors = [*ImplicitConduction(graph, inflows, 0.0).factors, *guards]
        load = [0.0] * len(edges)
    return {
        "inputs": inputs,
        "timing": Timing(),
        "ledger": Ledger(states),
        "conditions": blank_conditions(system),
        "inflow": Inflow(),
        "x": x,
        "predicted": x,
        "stage": [0.0] * (len(edges) + len(guards)),  # k1, and then the guards before the step
        "factors": factors,  # of the conduction, and then the guards
        **dict.fromkeys(("load", "residual"), load),  # heats along the edges
        **dict.fromkeys(("link", "tail"), Link()),
        **dict.fromkeys(("rises", "entering"), Rises()),
        "stencil": Stencil(second=[0.0] * 4 * len(system.circuits[1:])),
        "spot": Spot(),
        "summary": Summary(dict.fromkeys(known.integrals, 0.0), dict.fromkeys(known.sensed, 0.0)),
        "totals": dict.fromkeys((*known.sums, *known.maxima), 0.0),
        "outputs": dict.fromkeys(known.outputs, 0.0),
        "rates": dict.fromkeys(known.segment_states, 0.0),
        "guards": [*guards, *milestones],
        "milestones": milestones,
        "store_rates": states,
        "store_guards": [0.0] * (1 + len(system.circuits)),  # of the mode and the directions
    }


def flattened(template: Any, value: Any) -> list[Any]:
    """A list stays as it is. What a mapping lacks becomes None, which C leaves unwritten."""
    if isinstance(template, Mapping):
        return [value.get(row) for row in template]
    if isinstance(template, tuple):
        return [x for parts in zip(template, value, strict=True) for x in flattened(*parts)]
    return [value] if isinstance(template, float) else list(value)


def structured(template: Any, values: Iterator[Real]) -> Any:
    """The reverse of `flattened`."""
    if isinstance(template, Mapping):
        return dict(zip(template, values, strict=False))
    if isinstance(template, tuple):
        return type(template)(*(structured(part, values) for part in template))
    return next(values) if isinstance(template, float) else [next(values) for _ in template]


@lru_cache(maxsize=256)
def size_of(layout: Layout, name: str) -> int:
    template = templates(layout)[name]
    return len(flattened(template, template))


def names_in(layout: Layout, name: str) -> list[str]:
    """The name of each value in the flat ledger, summary or stencil."""
    parts = templates(layout)[name]._asdict().items()
    groups = ([q.name for q in part] if isinstance(part, Mapping) else [key] for key, part in parts)
    return list(chain.from_iterable(groups))
