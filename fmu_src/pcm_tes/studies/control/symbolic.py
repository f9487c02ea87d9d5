"""Run the solver's sequences on CasADi's symbols, which gives functions of the whole store.

CasADi: Andersson et al. (2019), doi:10.1007/s12532-018-0139-4.
"""

from collections.abc import Callable, Sequence
from typing import Any

import casadi

from ...physics import ops
from ...physics.quantity import Values
from ...solver import sequences, store_kernels
from ...solver.coupled_sweeps import CoupledSweeps
from ...solver.kernels import SWEPT, Kernel, KernelName, flat_kernel
from ...solver.ledger import opening_ledger
from ...solver.sweeps import M_FLOW_PLACE, Segments
from ...solver.vectors import Timing, Vector, flattened, structured, templates
from ...system.assembly import System
from ...system.circuit import M_FLOW
from ...system.second_circuit import M_FLOW_2
from ...system.variables import ALL_INPUTS

_SHARED = {"cse": True}
_AS_IN_CASADI = "sqrt power floor fabs fmin fmax if_else logic_and logic_or logic_not"

ops.LIBRARIES[casadi.SX] = ops.Operations(
    **{name: getattr(casadi, name) for name in _AS_IN_CASADI.split()},
    seldom=casadi.if_else,
    log_ratio=lambda a, b: casadi.log(a / b),
    cbrt=lambda x: x ** (1 / 3),
    received=lambda incoming, offset, gain: incoming,
)


def _column(values: Sequence[ops.Real]) -> Any:
    """Numbers and symbols as one dense CasADi vector."""
    return casadi.densify(
        casadi.vertcat(casadi.SX(0, 1), *(casadi.SX(0.0 if v is None else v) for v in values))
    )


def _symbols(names: Sequence[str]) -> list[Any]:
    return [casadi.SX.sym(name) for name in names]


def _traced(kernel: Callable[..., Sequence[Vector]]) -> Kernel:
    """Trace at the first call, because calling the result is far faster than Python."""
    functions: list[casadi.Function] = []

    def call(*vectors: Vector) -> tuple[list[Any], ...]:
        if not functions:
            arguments = [casadi.SX.sym("argument", len(vector)) for vector in vectors]
            results = map(_column, kernel(*map(casadi.vertsplit, arguments)))
            functions.append(casadi.Function("kernel", arguments, list(results), _SHARED))
        return tuple(map(casadi.vertsplit, functions[0].call([*map(_column, vectors)])))

    return call


class _SymbolicSweeps(CoupledSweeps):
    """The flow's direction is a symbol, and no step is rejected."""

    def __init__(self, system: System) -> None:
        def make(method: str) -> Kernel:
            kernel = flat_kernel(system.layout, KernelName(method), system.parameters)
            return _traced(kernel) if method in SWEPT else kernel

        super().__init__(system.layout, make)
        self._system, self.accept_or_reject = system, self._end_step
        self._reordered: list[tuple[Segments, Segments]] = []

    def along_flow(self, inputs: Vector, segments: Segments) -> Segments:
        for one, other in self._reordered:  # so that reordering twice leaves no trace
            if segments is one or segments is other:
                return other if segments is one else one
        is_reversed = inputs[M_FLOW_PLACE] < 0
        along = [
            ahead
            if ahead is behind
            else casadi.vertsplit(casadi.if_else(is_reversed, _column(behind), _column(ahead)))
            for ahead, behind in zip(segments, reversed(segments), strict=True)
        ]
        self._reordered.append((segments, along))
        return along

    def _end_step(self, *vectors: Vector) -> tuple[Any]:
        """Only the store's states, by name."""
        shapes = templates(self._system.layout)
        names = ("inputs", "timing", "ledger", "conditions", "inflow", "summary")
        inputs, _, ledger, *rest = (
            structured(shapes[name], iter(v)) for name, v in zip(names, vectors, strict=True)
        )
        return (store_kernels.end_step(self._system, inputs, ledger.states, *rest)[0],)


class SymbolicStore:
    """The parameters are numbers, so an option that is off leaves no trace."""

    def __init__(
        self, system: System, states: Sequence[str], inputs: Sequence[str], discrete: Sequence[str]
    ) -> None:
        self.system, self.known = system, system.variables
        self.x, self.u, self.q = map(_symbols, (states, inputs, discrete))
        given = dict(zip(inputs, self.u, strict=True))
        self.inputs = [given.get(row.name, 0.0) for row in ALL_INPUTS]
        count, self.size = int(system.shape.segments), len(self.known.segment_states)
        memory = len(self.known.discrete_states)
        self.segments = [
            [*self.x[k * self.size : (k + 1) * self.size], *self.q[k * memory : (k + 1) * memory]]
            for k in range(count)
        ]
        self.lumped = dict(zip(self.known.lumped_states, self.x[count * self.size :], strict=True))
        ledger = opening_ledger(dict.fromkeys(self.known.states, 0.0) | self.lumped, 0.0, 0.0)
        first, second = (given.get(row.name, 0.0) < 0 for row in (M_FLOW, M_FLOW_2))
        ledger = ledger.unbounded()._replace(is_reversed=first, is_reversed_2=second)
        self.ledger = flattened(templates(system.layout)["ledger"], ledger)

    def rates(self, outputs: Sequence[str]) -> casadi.Function:
        run, point = _SymbolicSweeps(self.system), (self.inputs, self.ledger, self.segments)
        rates, *_, of_store = sequences.derivatives(run, *point)
        xdot = self._joined(rates, dict(zip(self.known.states, of_store, strict=True)))
        (values,) = sequences.outputs(run, *point)
        reported = {row.name: value for row, value in zip(self.known.outputs, values, strict=True)}
        # Clipped to 0 to 1, as in the FMU, SOC would hide a broken bound from an optimiser.
        reported["SOC"] = self._soc()
        y = [reported[name] for name in outputs]
        return _function("rates", self._arguments("x", "u", "q"), {"xdot": xdot, "y": y})

    def step(self) -> casadi.Function:
        dt, run = casadi.SX.sym("dt"), _SymbolicSweeps(self.system)
        after, states, _ = sequences.rosenbrock_step(
            run, self.inputs, Timing(dt), self.ledger, self.segments
        )
        heats = {row.name: [states[row]] for row in self.known.integrals}
        results = {"x_next": self._joined(after, states), **heats}
        return _function("step", self._arguments("x", "u", "q") | {"dt": [dt]}, results)

    def guards(self) -> casadi.Function:
        each = self._for_each(lambda x, is_seeded: self.system.storage.guards(x, is_seeded).flat)
        return _function("guards", self._arguments("x", "q"), {"g": [g for e in each for g in e]})

    def transition(self) -> casadi.Function:
        storage = self.system.storage
        after = self._for_each(
            lambda x, is_seeded: [*storage.transition(storage.remembered(x), is_seeded).values()]
        )
        q_next = [value for x in after for value in x[self.size :]]
        results = {"x_next": self._joined(after, self.lumped), "q_next": q_next}
        return _function("transition", self._arguments("x", "q"), results)

    def remember(self) -> casadi.Function:
        """The discrete states with the hysteresis brought up to date, and no event."""
        after = self._for_each(lambda x, _: [*self.system.storage.remembered(x).values()])
        q_next = [value for x in after for value in x[self.size :]]
        return _function("remember", self._arguments("x", "q"), {"q_next": q_next})

    def soc(self) -> casadi.Function:
        return _function("soc", self._arguments("x", "q"), {"SOC": [self._soc()]})

    def _named(self, x: Vector) -> Values:
        return dict(zip(self.known.x, x, strict=True))

    def _soc(self) -> ops.Real:
        soc = _traced(lambda x: ([self.system.storage.soc(self._named(x))],))
        return ops.total(soc(x)[0][0] for x in self.segments) / len(self.segments)

    def _for_each(self, function: Callable[[Values, ops.Condition], Vector]) -> list[Vector]:
        """Of each segment, and of whether solid elsewhere in the store ends its supercooling."""
        seed, no_inputs = 0.0, dict.fromkeys(ALL_INPUTS, 0.0)
        if self.system.store.T_nucleation:
            mode = opening_ledger({}, self._soc(), 0.0).mode
            seed = ops.flag(self.system.is_seeded(no_inputs, mode))
        traced = _traced(lambda x, seed: (function(self._named(x), seed[0] > 0),))
        return [traced(x, [seed])[0] for x in self.segments]

    def _arguments(self, *names: str) -> dict[str, Vector]:
        return {name: getattr(self, name) for name in names}

    def _joined(self, segments: Segments, states: Values) -> Vector:
        own = (value for x in segments for value in x[: self.size])
        return [*own, *(states[row] for row in self.known.lumped_states)]


def _function(
    name: str, arguments: dict[str, Vector], results: dict[str, Vector]
) -> casadi.Function:
    ins, outs = ([*map(_column, vectors.values())] for vectors in (arguments, results))
    return casadi.Function(name, ins, outs, list(arguments), list(results), _SHARED)
