"""Run a kernel once on symbols, and keep its arithmetic as a list of lines.

`unroll.py` writes such a trace as Python, and `emit.py` as C. Both keep each operation and its
order. Lines that depend on the parameters alone are set apart, to be run once.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

from ..models.catalogue import Layout
from ..physics import ops
from ..solver.kernels import KernelName, argument_names, flat_kernel
from ..solver.vectors import size_of
from ..system.assembly import PARAMETER_NAMES

ARGUMENT = "argument"
TABLES = JOINTS, ENTRIES = "joints", "entries"
TABLE_SIZE = 16  # two vectors of AVX-512, from which one instruction picks
CONDITIONS = ("<", "<=", "==", "!=", "and", "or", "not")


def _binary(op: str, swapped: bool = False) -> Callable[["Symbol", Any], Any]:
    return (lambda a, b: apply(op, b, a)) if swapped else (lambda a, b: apply(op, a, b))


class Symbol:
    """A line on a tape: an operation, and the symbols or numbers that it takes."""

    __slots__ = ("op", "operands", "tape", "varies")

    def __init__(self, tape: dict[Any, "Symbol"], op: str, operands: Any, varies: bool) -> None:
        self.tape, self.op, self.operands, self.varies = tape, op, operands, varies

    def __bool__(self) -> bool:
        raise TypeError("The equations may not branch on a value; use ops.where.")

    def __neg__(self) -> Any:
        return apply("neg", self)

    __add__, __radd__ = _binary("+"), _binary("+", swapped=True)
    __sub__, __rsub__ = _binary("-"), _binary("-", swapped=True)
    __mul__, __rmul__ = _binary("*"), _binary("*", swapped=True)
    __truediv__, __rtruediv__ = _binary("/"), _binary("/", swapped=True)
    __lt__, __gt__ = _binary("<"), _binary("<", swapped=True)
    __le__, __ge__ = _binary("<="), _binary("<=", swapped=True)
    __eq__, __ne__ = _binary("=="), _binary("!=")


def _shortcut(op: str, a: Any, b: Any) -> Any:
    """The result of arithmetic with a plain 0 or 1, or None."""
    left = None if type(a) is Symbol else a
    right = None if type(b) is Symbol else b
    if op == "*":
        return 0.0 if left == 0 or right == 0 else b if left == 1 else a if right == 1 else None
    if op in ("+", "-") and (left == 0 or right == 0):
        return a if right == 0 else b if op == "+" else -b
    if op == "/":
        return a if right == 1 else 0.0 if left == 0 else None
    return None


def apply(op: str, *operands: Any) -> Any:
    key, varies, has_number = [op], False, False
    for value in operands:
        if type(value) is Symbol:
            tape, varies = value.tape, varies or value.varies
            key.append(id(value))  # type: ignore[arg-type]
        else:
            has_number = True
            key.append(value)
    if has_number and len(operands) == 2 and (known := _shortcut(op, *operands)) is not None:
        return known
    if op == "where" and key[2] == key[3]:
        return operands[1]
    line = tape.get(whole := tuple(key))
    if line is None:
        line = tape[whole] = Symbol(tape, op, operands, varies)
    return line


def _piece_at(x: Any, joints: Sequence[Any], pieces: ops.Pieces) -> Sequence[Any]:
    """As a search in tables, if those depend on the parameters alone. It is much less code."""
    rows = [joints, *zip(*pieces, strict=True)]
    values = [value for row in rows for value in row if type(value) is Symbol]
    fits = len(pieces) <= TABLE_SIZE and all(Symbol in map(type, row) for row in rows)
    if not (x.varies and fits) or any(value.varies for value in values):
        return ops.by_bisection(x, joints, pieces)
    interval = apply("interval", x, apply(JOINTS, *joints))
    return [apply("entry", interval, apply(ENTRIES, *row)) for row in rows[1:]]


_OUR_NAMES = {"if_else": "where", "fabs": "abs", "fmin": "min", "fmax": "max"}
_OPERATIONS: dict[str, Any] = {
    name: partial(apply, _OUR_NAMES.get(name, name.removeprefix("logic_")))
    for name in ops.Operations._fields
}
ops.LIBRARIES[Symbol] = ops.Operations(**_OPERATIONS)._replace(piece_at=_piece_at)


class Trace(NamedTuple):
    arguments: dict[str, list[Symbol]]
    results: Sequence[Sequence[Any]]
    tape: dict[Any, Symbol]

    def lines_for(self, values: Iterable[Any], varying: bool) -> tuple[list[Symbol], list[Symbol]]:
        """The lines that the values need, in order, and the constants that varying ones read."""
        needed = {id(value): value for value in values if type(value) is Symbol}
        lines = []
        for line in reversed(self.tape.values()):
            if line.varies == varying and id(line) in needed:
                lines.append(line)
                for value in line.operands:
                    if type(value) is Symbol:
                        needed[id(value)] = value
        return lines[::-1], [value for value in needed.values() if not value.varies]

    @property
    def flat_results(self) -> list[Any]:
        return [value for result in self.results for value in result]


class Guard(NamedTuple):
    """A line is needed only where a condition has this value."""

    condition: Symbol
    holds: bool

    def is_same(self, other: "Guard | None") -> bool:
        return other is not None and other.condition is self.condition and other.holds == self.holds


def guards_of(lines: Sequence[Symbol], results: Iterable[Any]) -> dict[int, Guard]:
    """By the lines' ids. With these, an option that is off, or what is seldom, costs little."""
    found: dict[int, Guard | None] = dict.fromkeys(map(id, results))
    passed = set()  # a line cannot wait for a condition that comes after it
    for line in reversed(lines):
        own, first = found[id(line)], line.operands[0]
        if own is not None and id(own.condition) in passed:
            own = found[id(line)] = None
        passed.add(id(line))
        is_option = line.op in ("where", "and") and type(first) is Symbol and not first.varies
        chooses = own is None and (is_option or line.op == "seldom")
        for place, key in enumerate(map(id, line.operands)):
            guard = own
            if chooses and (place == 1 or (place == 2 and is_option)):
                guard = Guard(first, place == 1)
            if (known := found.setdefault(key, guard)) is not None and not known.is_same(guard):
                found[key] = None
    return {id(line): guard for line in lines if (guard := found[id(line)]) is not None}


def symbols(tape: dict[Any, Symbol], name: str, size: int, first: int = 0) -> list[Symbol]:
    places = range(first, first + size)
    return [Symbol(tape, ARGUMENT, (name, i), name != "parameters") for i in places]


def trace(layout: Layout, name: KernelName) -> Trace:
    tape: dict[Any, Symbol] = {}
    names = argument_names(name.method)
    arguments = {key: symbols(tape, key, size_of(layout, key)) for key in names}
    parameters: Any = symbols(tape, "parameters", len(PARAMETER_NAMES))  # they stand in for floats
    return Trace(arguments, flat_kernel(layout, name, parameters)(*arguments.values()), tape)
