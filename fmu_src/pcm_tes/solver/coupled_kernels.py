"""The segments' kernels for a store in which heat also travels against the first circuit's flow.

They are `predict` and `correct`, cut apart at each solve, where `chain.py` takes over.
"""

from collections.abc import Callable, Sequence
from typing import Any

from ..physics.ops import Real
from ..physics.quantity import Values
from ..system.assembly import System
from . import chain, closure, rosenbrock
from .chain import Link, Rises
from .conduction import ImplicitConduction, Load
from .network import Network
from .segment_kernels import after_correction, after_fallback, after_prediction
from .vectors import Conditions, Inflow, Stencil, Summary


def factorize(
    system: System,
    inputs: Values,
    conditions: Conditions,
    inflow: Inflow,
    x: Values,
    stencil: Stencil,
) -> tuple[list[Real], list[Real], Link, Inflow]:
    """Conduction at these states, and the explicit heats, as far as they need no other segment."""
    network = Network(system, inputs, conditions, inflow, x, stencil)
    implicit = network.implicit()
    load = implicit.eliminate(implicit.explicit_heats())
    outflow = Inflow(network.advection.t_outlet)
    guards = system.storage.guards(x, conditions.is_seeded > 0).flat  # they share the graph's work
    return [*implicit.factors, *guards], list(load.heats), implicit.link(load), outflow


def _restored(
    system: System,
    inputs: Values,
    conditions: Conditions,
    x: Values,
    factors: Sequence[Real],
    load: Sequence[Real],
) -> tuple[Network, ImplicitConduction, Load]:
    """What `factorize` has made. Of the network, only the form counts."""
    network = Network(system, inputs, conditions, Inflow(), x, Stencil(second=[0.0] * 4))
    implicit = network.implicit(factors)
    return network, implicit, implicit.eliminate(load[: len(network.graph.edges)])


def finish_first(
    system: System,
    inputs: Values,
    conditions: Conditions,
    x: Values,
    factors: Sequence[Real],
    load: Sequence[Real],
    rises: Rises,
) -> tuple[Values, list[Real]]:
    network, implicit, explicit = _restored(system, inputs, conditions, x, factors, load)
    guards = factors[len(implicit.factors) :][: len(system.storage.guards(x, False).flat)]
    return after_prediction(network, x, implicit.substitute(explicit, rises), guards)


def finish_second(
    system: System,
    inputs: Values,
    conditions: Conditions,
    x: Values,
    stage: Sequence[Real],
    factors: Sequence[Real],
    load: Sequence[Real],
    rises: Rises,
) -> tuple[list[Real], Link]:
    """And begin the third."""
    _, implicit, explicit = _restored(system, inputs, conditions, x, factors, load)
    k1, k2 = stage[: len(explicit.heats)], implicit.substitute(explicit, rises)
    residual = implicit.eliminate(rosenbrock.residual(explicit.heats, k1, k2))
    return list(residual.heats), implicit.link(residual)


def finish_third(
    system: System,
    inputs: Values,
    conditions: Conditions,
    x: Values,
    predicted: Values,
    stage: Sequence[Real],
    factors: Sequence[Real],
    residual: Sequence[Real],
    rises: Rises,
    stencil: Stencil,
    summary: Summary,
) -> tuple[Values, Summary]:
    network, implicit, load = _restored(system, inputs, conditions, x, factors, residual)
    correction = implicit.substitute(load, rises)
    heats = [k1 + more for k1, more in zip(stage, correction, strict=False)]
    return after_correction(network, x, predicted, stage, heats, stencil, summary)


def finish_limited(
    system: System,
    inputs: Values,
    conditions: Conditions,
    inflow: Inflow,
    x: Values,
    stencil: Stencil,
    rises: Rises,
    summary: Summary,
) -> tuple[Values, Summary, Inflow]:
    """As `limited_euler`. It is seldom run, so it makes its network anew."""
    network = Network(system, inputs, conditions, inflow, x, stencil)
    implicit = network.implicit()
    load = implicit.eliminate(implicit.explicit_heats())
    heats, rise = implicit.substitute(load, rises), implicit.link(load).first.at(rises)
    return after_fallback(network, x, heats, rise, stencil, summary)


# Each with the names of its results.
OF_A_SEGMENT: dict[str, tuple[Callable[..., Any], str]] = {
    "factorize": (factorize, "factors load link inflow"),
    "join": (chain.join, "tail"),
    "spread": (chain.spread, "rises entering"),
    "finish_first": (finish_first, "predicted stage"),
    "finish_second": (finish_second, "residual link"),
    "finish_third": (finish_third, "x summary"),
    "finish_limited": (finish_limited, "x summary inflow"),
}
OF_THE_STORE: dict[str, tuple[Callable[..., Any], str]] = {
    "no_link": (chain.no_link, "tail"),
    "close_first": (closure.close_first, "conditions inflow entering"),
    "close_second": (closure.close_second, "conditions inflow entering"),
    "close_third": (closure.close_third, "conditions inflow entering"),
}
