"""A reduced model as CasADi functions."""

from collections.abc import Callable, Sequence
from importlib.util import find_spec
from typing import TYPE_CHECKING

from ...engine.toolchain import HOW_TO_GET
from ...errors import PcmError
from .nodes import Value
from .state_space import StateSpace

if TYPE_CHECKING:
    import casadi

Names = Sequence[str]
Equations = Callable[[list[Value], dict[str, Value]], tuple[list[Value], dict[str, Value]]]


def rates(system: StateSpace, states: Names, inputs: Names, outputs: Names) -> "casadi.Function":
    def equations(x: list[Value], u: dict[str, Value]) -> tuple[list[Value], dict[str, Value]]:
        xdot, y = system.rates(x, u)
        return xdot, y | system.levels(x)

    return _function("rates", "xdot", equations, states, inputs, outputs)


def step(
    system: StateSpace, states: Names, inputs: Names, outputs: Names, period: float, substeps: int
) -> "casadi.Function":
    def equations(x: list[Value], u: dict[str, Value]) -> tuple[list[Value], dict[str, Value]]:
        x_next, y = system.step(x, u, period, substeps)
        return x_next, y | system.levels(x_next)

    return _function("step", "x_next", equations, states, inputs, outputs)


def _function(
    name: str, result: str, equations: Equations, states: Names, inputs: Names, outputs: Names
) -> "casadi.Function":
    if find_spec("casadi") is None:
        raise PcmError(f"The functions need CasADi: {HOW_TO_GET}")
    import casadi

    x, u = ([casadi.SX.sym(each) for each in names] for names in (states, inputs))
    of_x, y = equations(x, dict(zip(inputs, u, strict=True)))
    x, u, of_x, y = (casadi.vertcat(*each) for each in (x, u, of_x, [y[k] for k in outputs]))
    return casadi.Function(name, [x, u], [of_x, y], ["x", "u"], [result, "y"], {"cse": True})
