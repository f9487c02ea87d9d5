"""The inputs, outputs and parameters of a Modelica package."""

from typing import NamedTuple

from ...system.heater import Q_HEATER, Heater, heated_solid
from ...system.variables import in_each_segment
from ..blueprint import Blueprint
from ..variables import Variable, shown_variables, variables


class Circuit(NamedTuple):
    suffix: str  # of its variables' names
    is_open: bool  # its inlet is an input; in a loop it is not

    @property
    def inputs(self) -> list[str]:
        return [f"T_in{self.suffix}"] * self.is_open + [f"m_flow{self.suffix}"]

    @property
    def heat_capacity(self) -> str:
        """Of its fluid, in Modelica."""
        return "if cp_fluid_2 > 0 then cp_fluid_2 else cp_fluid" if self.suffix else "cp_fluid"


class Interface(NamedTuple):
    """The arrays that pass between Modelica and C are in this order."""

    circuits: list[Circuit]
    inputs: list[Variable]  # those of the circuits, then T_air, then the further ones
    outputs: list[Variable]
    parameters: list[Variable]
    heated_wall: list[Variable]  # its temperature in each segment; empty without a heater
    remarks: list[str]  # of the components

    @property
    def air(self) -> Variable:
        return next(row for row in self.inputs if row.quantity.name == "T_air")

    def place_of(self, output: str) -> int:
        """From 1, as Modelica counts."""
        return [row.quantity.name for row in self.outputs].index(output) + 1

    def sum_place_of(self, further_input: str) -> int:
        """Among the integrals, of which each circuit has four, and the air one."""
        names = [row.quantity.name for row in self.further_inputs]
        return 4 * len(self.circuits) + 2 + names.index(further_input)

    @property
    def further_inputs(self) -> list[Variable]:
        return self.inputs[self.inputs.index(self.air) + 1 :]

    @property
    def signal_inputs(self) -> list[Variable]:
        """Those that Store does not take from a port."""
        ported = {name for each in self.circuits if each.is_open for name in each.inputs}
        ported |= {"T_air", Q_HEATER.name}
        return [row for row in self.inputs if row.quantity.name not in ported]


def _heated_wall(blueprint: Blueprint) -> list[Variable]:
    known = blueprint.variables
    if Heater not in known.components:
        return []
    solids = known.storage.temperatures
    wall = solids[heated_solid(known.components[Heater], len(solids))]
    names = {row.name for row in in_each_segment([wall], blueprint.structure.segment_count)}
    rows = variables(blueprint, native=True)
    return [row for row in rows if row.causality == "local" and row.quantity.name in names]


def interface_of(blueprint: Blueprint) -> Interface:
    rows = shown_variables(blueprint)
    inputs = {row.quantity.name: row for row in rows if row.causality == "input"}
    circuits = [Circuit(s, f"T_in{s}" in inputs) for s in ("", "_2") if f"m_flow{s}" in inputs]
    first = [inputs.pop(name) for each in circuits for name in each.inputs]
    return Interface(
        circuits,
        [*first, inputs.pop("T_air"), *inputs.values()],
        [row for row in rows if row.causality == "output"],
        [row for row in rows if row.causality == "parameter"],
        _heated_wall(blueprint),
        [each.remark for each in blueprint.variables.components if each.remark],
    )
