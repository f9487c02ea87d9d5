"""`Dynamics.step`: a CasADi function of any number of substeps, which checks calls with numbers."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import casadi

from ...errors import PcmError, warn
from .step_check import NEGLIGIBLE, Arguments, StepCheck, checked_substeps
from .symbolic import SymbolicStore

if TYPE_CHECKING:
    from .nonlinear import Dynamics


def repeated(step: casadi.Function, remember: casadi.Function, count: int) -> casadi.Function:
    """`step` in equal substeps. It calls itself by halves, so its size grows with log(count)."""
    x, u, q, dt = arguments = _symbols(step)

    def run(parts: list[casadi.Function], state: Any, memory: Any, duration: Any) -> list[Any]:
        heats = [0.0] * (step.n_out() - 1)
        for part in parts:
            state, memory, *gained = part(state, u, memory, duration)
            heats = [so_far + heat for so_far, heat in zip(heats, gained, strict=True)]
        return [state, memory, *heats]

    x_next, *heats = step(x, u, q, dt)
    one = so_many = casadi.Function("substep", arguments, [x_next, remember(x_next, q), *heats])
    for digit in f"{count:b}"[1:]:
        parts = [so_many, so_many, *[one] * int(digit)]
        so_many = casadi.Function("substeps", arguments, run(parts, x, q, dt))
    x_next, _, *heats = so_many(x, u, q, dt / count)
    return casadi.Function("step", arguments, [x_next, *heats], step.name_in(), step.name_out())


def _symbols(function: casadi.Function) -> list[Any]:
    return [casadi.MX.sym(name, function.sparsity_in(name)) for name in function.name_in()]


def _screen(check: StepCheck, count: int) -> casadi.Function:
    """Whether a step is beyond doubt: it meets no guard, and its two halves give the same.

    It takes a single call, which spares most steps the full check.
    """
    step = check.with_substeps(count)
    x, u, q, dt = arguments = _symbols(step)
    x_next, *heats = step(x, u, q, dt)
    x_half, *first = step(x, u, q, dt / 2)
    q_half = check.transition(x_half, q)[1]
    x_fine, *second = step(x_half, u, q_half, dt / 2)
    errors = casadi.vertcat(
        check.soc(x_next, q) - check.soc(x_fine, q_half),
        (casadi.vcat(heats) - casadi.vcat(first) - casadi.vcat(second)) / check.latent_capacity,
    )
    guards = casadi.vertcat(*(check.guards(state, q) for state in (x, x_half, x_next)))
    holds = casadi.vertcat(casadi.fabs(errors) < NEGLIGIBLE, guards < 0, x_next - x_next == 0)
    return casadi.Function("screen", arguments, [casadi.mmin(holds)], step.name_in(), ["is_sound"])


class Step(casadi.Function):  # type: ignore[misc]
    """What is derived from it, by `map` for example, is a plain function without the check."""

    def __init__(self, model: "Dynamics", symbolic: SymbolicStore, latent_capacity: float) -> None:
        one, remember = symbolic.step(), cache(symbolic.remember)
        self._with_substeps: Callable[[int], casadi.Function] = cache(
            lambda count: one if count == 1 else repeated(one, remember(), count)
        )
        self._screen = cache(lambda count: _screen(self.check, count))
        self._model, self._symbolic, self._latent_capacity = model, symbolic, latent_capacity
        self._substeps = model.substeps
        super().__init__(self._with_substeps(self._substeps))

    def __call__(self, *positional: Any, substeps: int | None = None, **named: Any) -> Any:
        if len(positional) > self.n_in():
            raise PcmError("step takes x, u, q and dt. Give the substeps by name: substeps=10.")
        count = self._substeps if substeps is None else checked_substeps(substeps)
        answer = self._with_substeps(count)(*positional, **named)
        if isinstance(_results(answer)[0], casadi.DM):
            (is_sound,) = _results(self._screen(count)(*positional, **named))
            doubtful = [k for k, flag in enumerate(is_sound.elements()) if not flag]
            columns = self.columns(*positional, **named) if doubtful else []
            faults = (self.check.fault(columns[k], count) for k in doubtful)
            if fault := next(filter(None, faults), None):
                warn(fault)
        return answer

    def __deepcopy__(self, memo: object = None) -> "Step":
        return self  # it never changes

    __copy__ = __deepcopy__

    def __reduce__(self) -> tuple[Any, ...]:
        """The check holds symbols, which cannot be pickled."""
        return casadi.Function, (self._with_substeps(self._substeps),)

    @cached_property
    def check(self) -> StepCheck:
        functions = (self._model.guards, self._model.transition, self._symbolic.soc())
        return StepCheck(self._with_substeps, *functions, self._latent_capacity)

    def columns(self, *positional: Any, **named: Any) -> list[Arguments]:
        """CasADi takes rows for columns, one number for all, and several steps side by side."""
        symbols, names = _symbols(self), self.name_in()
        echo = casadi.Function("echo", symbols, symbols, names, [f"{n}_out" for n in names])
        given = echo(*positional, **named)
        x, u, q, dt = [given[n] for n in echo.name_out()] if isinstance(given, dict) else given
        x, u, q, dt = map(casadi.evalf, (x, u, q, dt))  # which refuses symbols
        return [Arguments(x[:, k], u[:, k], q[:, k], float(dt[k])) for k in range(dt.numel())]


def _results(answer: Any) -> list[Any]:
    """CasADi answers keywords with a dictionary, and does not wrap a single result."""
    if isinstance(answer, dict):
        return list(answer.values())
    return list(answer) if isinstance(answer, tuple) else [answer]
