"""Write a trace as one flat Python function.

This is for speed alone: it removes the graph's objects, loops and calls, and gives the same
numbers as the equations run on floats.
"""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, cast

from ..solver.kernels import RAGGED, Kernel
from .tape import ARGUMENT, TABLES, Symbol, Trace, guards_of

_DEEPEST_NESTING = 30  # well within the limits of Python's parser
_TEMPLATES = {
    **{op: f"{{}} {op} {{}}" for op in ("+", "-", "*", "/", "<", "<=", "==", "!=", "and", "or")},
    "neg": "-{}",
    "not": "not {}",
    "abs": "-{0} if {0} < 0.0 else {0}",
    "min": "{0} if {0} < {1} else {1}",
    "max": "{0} if {0} > {1} else {1}",
    "where": "{1} if {0} else {2}",
    "seldom": "{1} if {0} else {2}",
    "sqrt": "sqrt({})",
    "cbrt": "cbrt({})",
    "power": "{} ** {}",
    "log_ratio": "log({} / {})",
    "floor": "{} // 1.0",
    "received": "{0}",
    "interval": "bisect_right({1}, {0})",
    "entry": "{1}[{0}]",
}
_READ_TWICE = ("abs", "min", "max")


def _statements(lines: Sequence[Symbol], results: Sequence[Any]) -> list[Symbol]:
    """The lines that need a variable. One that is used once is nested where it is used."""
    uses = Counter(map(id, results))
    for line in lines:
        uses.update(map(id, line.operands * (1 + (line.op in _READ_TWICE))))
        if line.op == "seldom":  # its guard reads it too
            uses[id(line.operands[0])] += 1
    nesting: dict[int, int] = {}
    statements = []
    for line in lines:
        depth = 1 + max(nesting.get(id(value), 0) for value in line.operands)
        if uses[id(line)] > 1 or depth > _DEEPEST_NESTING:
            statements.append(line)
        else:
            nesting[id(line)] = depth
    return statements


def _body(trace: Trace, lines: Sequence[Symbol], constants: dict[int, str]) -> list[str]:
    statements = _statements(lines, trace.flat_results)
    named, guards = set(map(id, statements)), guards_of(lines, trace.flat_results)
    # Written backward, so that a variable's name is free again above its assignment.
    # Python reads its first 256 variables fastest.
    names: dict[int, str] = {}
    free: list[str] = []

    def text(value: Any) -> str:
        if type(value) is not Symbol:
            return repr(float(value or 0.0))
        if not value.varies:
            return constants[id(value)]
        if id(value) not in named and value.op != ARGUMENT:
            return f"({_TEMPLATES[value.op].format(*map(text, value.operands))})"
        if id(value) not in names:
            names[id(value)] = free.pop() if free else f"v{len(names)}"
        return names[id(value)]

    body = ["return " + "".join(f"[{', '.join(map(text, r))}], " for r in trace.results)]
    next_case = None
    for line in reversed(statements):
        name = names.pop(id(line))
        free.append(name)
        statement = f"{name} = {_TEMPLATES[line.op].format(*map(text, line.operands))}"
        guard = guards.get(id(line))
        case = guard and (id(guard.condition), guard.holds)
        if guard is None:
            body.append(statement)
        elif case == next_case:
            body.insert(-1, f"    {statement}")
        else:
            body += [f"    {statement}", f"if {'not ' * (not guard.holds)}{text(guard.condition)}:"]
        next_case = case
    for argument, values in trace.arguments.items():
        targets = [names.get(id(value), "_") for value in values]
        used = [i for i, name in enumerate(targets) if name != "_"]
        if used and argument in RAGGED:
            body.append(f"[{', '.join(targets[: used[-1] + 1])}] = {argument}[:{used[-1] + 1}]")
        elif used:
            body.append(f"[{', '.join(targets)}] = {argument}")
    return body[::-1]


def unroll(trace: Trace) -> Callable[[Sequence[float]], Kernel]:
    """A function that takes the parameters, and gives the kernel for them."""
    lines, read = trace.lines_for(trace.flat_results, varying=True)
    setup, constants = trace.lines_for(read, varying=False)
    names = {id(value): f"c{i}" for i, value in enumerate(constants)}

    def text(value: Any) -> str:
        return names[id(value)] if type(value) is Symbol else repr(float(value))

    def expression(line: Symbol) -> str:
        operands = [*map(text, line.operands)]
        return (
            f"[{', '.join(operands)}]"
            if line.op in TABLES
            else _TEMPLATES[line.op].format(*operands)
        )

    source = [
        "def bind(parameters):",
        *(f"    {text(c)} = parameters[{c.operands[1]}]" for c in constants if c.op == ARGUMENT),
        *(f"    {text(c)} = {expression(c)}" for c in setup),
        f"    def kernel({', '.join(trace.arguments)}):",
        *(f"        {statement}" for statement in _body(trace, lines, names)),
        "    return kernel",
    ]
    namespace: dict[str, Any] = {
        f.__name__: f for f in (math.log, math.sqrt, math.cbrt, bisect_right)
    }
    exec("\n".join(source), namespace)
    trace.tape.clear()
    return cast(Callable[[Sequence[float]], Kernel], namespace["bind"])
