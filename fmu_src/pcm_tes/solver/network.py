"""A segment's graph at some states, with the flows through it."""

from collections.abc import Sequence

from ..physics.ops import Real
from ..physics.quantity import Values
from ..system.assembly import System
from .conduction import ImplicitConduction
from .vectors import Conditions, Inflow, Stencil, Summary


class Network:
    def __init__(
        self,
        system: System,
        inputs: Values,
        conditions: Conditions,
        inflow: Inflow,
        x: Values,
        stencil: Stencil,
        for_a_solve: bool = True,
    ) -> None:
        self.system, self.inputs, self.conditions = system, inputs, conditions
        around = ((stencil.second_upstream, stencil.upstream, stencil.downstream), stencil.second)
        received = (inflow.temperature, conditions.second_flow.t_inlet)
        self.advections = [
            circuit.advection(
                x, flow, t, circuit.neighbourhood(inputs, stencil.place, h), for_a_solve
            )
            for circuit, flow, t, h in zip(
                system.circuits, conditions.flows, received, around, strict=False
            )
        ]
        self.advection = self.advections[0]  # the sweep follows the first circuit
        flows = [advection.equivalent for advection in self.advections]
        self.graph, self.metered = system.graph(x, inputs, flows)

    def implicit(self, factors: Sequence[Real] = ()) -> ImplicitConduction:
        each = zip(self.system.circuits, self.advections, strict=True)
        inflows = {self.metered[circuit.own.e_fluid]: own.gains for circuit, own in each}
        return ImplicitConduction(self.graph, inflows, self.conditions.duration, factors)

    def counted(
        self, summary: Summary, heats: Sequence[Real], soc: Real, weight: Real = 1.0
    ) -> Summary:
        """The summary, with this segment's metered heats and its SOC added."""
        sums = {row: summary.heats[row] + weight * heats[j] for row, j in self.metered.items()}
        return summary._replace(
            heats={**summary.heats, **sums}, soc_sum=summary.soc_sum + weight * soc
        )
