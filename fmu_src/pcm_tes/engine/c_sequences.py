"""Write a function of `solver/sequences.py` as C, by running it and noting its calls."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..models.catalogue import Layout
from ..solver.kernels import RAGGED, SWEPT, result_names
from ..solver.vectors import templates
from ..system.variables import variables_of

# These have a part for each segment.
_IN_THE_ENGINE = ("predicted", *RAGGED, "link", "rises")


@dataclass(eq=False)
class _Array:
    kind: str
    name: str = ""


class _Recorder:
    def __init__(self, layout: Layout) -> None:
        known = variables_of(layout)
        self.has_feedback, self.is_coupled = known.has_feedback, known.is_coupled
        self.calls: list[tuple[str, tuple[_Array, ...]]] = []
        self.zeros = {name: _Array(name) for name in templates(layout)}

    def __getattr__(self, kernel: str) -> Callable[..., tuple[_Array, ...]]:
        def call(*arguments: _Array) -> tuple[_Array, ...]:
            results = tuple(map(_Array, result_names(kernel)))
            self.calls.append((kernel, (*arguments, *results)))
            return results

        return call


def _call(kernel: str, passed: str) -> str:
    return f"kernel_{kernel}(CONSTANTS(e, {kernel}), {passed}, e->work);"


def c_sequence(layout: Layout, sequence: Callable[..., Any], seeded: bool) -> str:
    """`sequence_<name>(e, arguments..., results...)`, or `seeded_<name>`; see c/seeded_sweeps.h."""
    arguments = [_Array(name, name) for name in list(inspect.signature(sequence).parameters)[1:]]
    recorder = _Recorder(layout)
    results = sequence(recorder, *arguments)
    for result in results:
        result.name = f"new_{result.kind}"
    declarations, calls = list[str](), list[str]()
    for kernel, arrays in recorder.calls:
        for array in (array for array in arrays if not array.name):
            if array.kind in _IN_THE_ENGINE:
                array.name = f"e->{array.kind}"
            else:
                array.name = f"{array.kind}{len(declarations)}"
                zeros = array in recorder.zeros.values()
                size = f"{'2 * ' * seeded}PCM_N_{array.kind.upper()}"
                declarations.append(f"double {array.name}[{size}]{' = {0}' * zeros};")
        passed = ", ".join(array.name for array in arrays)
        if kernel in SWEPT:
            calls.append(f"{'seeded_' * seeded}sweep_{kernel}(e, {passed});")
        elif seeded:
            calls.append(f"if (e->seeds) {_call(f'{kernel}_tangent', passed)}")
            calls.append(f"else {_call(kernel, passed)}")
        else:
            calls.append(_call(kernel, passed))
    parameters = [f"{'const ' * (each.kind != 'x')}double *{each.name}" for each in arguments]
    parameters += [f"double *{each.name}" for each in results]
    name = f"{'seeded' if seeded else 'sequence'}_{sequence.__name__}"
    body = "".join(f"    {line}\n" for line in (*declarations, *calls))
    return f"static void {name}(Engine *e, {', '.join(parameters)}) {{\n{body}}}\n"
