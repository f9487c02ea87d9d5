"""Write a trace as C89.

One function with a variable for each value would take minutes to compile on a fine grid, and
its stack frame would grow with the grid. So the code is cut into short functions, and values
that cross a cut go through `work`, which the instance owns.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..solver.kernels import PER_SEGMENT
from .tape import ARGUMENT, CONDITIONS, JOINTS, TABLE_SIZE, TABLES, Guard, Symbol, Trace, guards_of

_PIECE = 1500  # operations in one C function
_COUPLED_PIECE = 4500  # with two circuits of fins, shorter ones are a tenth slower
_FEW = 100  # plain copies
_BISECTION = (0, 7, 3, 11, 1, 5, 9, 13, *range(0, 15, 2))  # see `interval_of` in c/lanes.h
_SCALAR = {
    **{op: f"{{}} {op} {{}}" for op in ("+", "-", "*", "/", "<", "<=", "==", "!=")},
    "and": "{} & {}",
    "or": "{} | {}",
    "neg": "-{}",
    "not": "!{}",
    "abs": "fabs({})",
    "min": "{0} < {1} ? {0} : {1}",
    "max": "{0} > {1} ? {0} : {1}",
    "where": "{} ? {} : {}",
    "seldom": "{} ? {} : {}",
    "sqrt": "sqrt({})",
    "cbrt": "cbrt({})",
    "power": "pow({}, {})",
    "log_ratio": "log({} / {})",
    "floor": "floor({})",
    "received": "{0}",
    "interval": "interval_of({}, {})",
    "entry": "{1}[(int){0}]",
}
# c/lanes.h has these.
_LANES = _SCALAR | {
    "not": "NOT({})",
    "abs": "ABS({})",
    "min": "PICK({0} < {1}, {0}, {1})",
    "max": "PICK({0} > {1}, {0}, {1})",
    "where": "PICK({}, {}, {})",
    "seldom": "PICK({}, {}, {})",
    "sqrt": "SQRT({})",
    "cbrt": "CBRT({})",
    "power": "POWER({}, {})",
    "log_ratio": "LOG_RATIO({}, {})",
    "received": "RECEIVED({}, {}, {}, order)",
    "interval": "INTERVAL({}, {})",
    "entry": "ENTRY({}, {})",
}


class CKernel(NamedTuple):
    signature: str  # its parameters, in brackets
    code: str
    setup: str  # the function that computes its constants from the parameters
    constants: int
    work: int  # values of `work` that either needs
    operations: int


class _Pool:
    """Hands out places for values, and takes them back for reuse."""

    def __init__(self, pattern: str) -> None:
        self.pattern, self.size = pattern, 0
        self.free: list[str] = []

    def take(self) -> str:
        if not self.free:
            self.free.append(self.pattern.format(self.size))
            self.size += 1
        return self.free.pop()

    def declarations(self, kind: str) -> list[str]:
        names = [self.pattern.format(n) for n in range(self.size)]
        return [f"{kind} {', '.join(names[n : n + 12])};" for n in range(0, len(names), 12)]


class _Writer:
    """Writes lines, and stores `targets` as soon as they are known."""

    def __init__(
        self,
        lines: Sequence[Symbol],
        targets: Sequence[tuple[str, Any]],
        in_lanes: bool,
        size: int = _PIECE,
    ) -> None:
        self.size = size  # of a piece
        self.lines, self.in_lanes, self.work = lines, in_lanes, _Pool("work[{}]")
        self.texts: dict[int, str] = {}
        self.guards: dict[int, Guard] = {}
        self.options: dict[int, str] = {}
        self.last = {id(value): i for i, line in enumerate(lines) for value in line.operands}
        own = set(map(id, lines))
        self.stores: dict[int, list[tuple[str, Any]]] = {}
        for target, value in targets:
            self.stores.setdefault(id(value) if id(value) in own else 0, []).append((target, value))

    def spread(self, text: str) -> str:
        return f"ALL({text})" if self.in_lanes else text

    def lay_out_constants(self, read: Sequence[Symbol]) -> list[Any]:
        """The values of `c`. Tables come first, each filled up with its last value."""
        constants: list[Any] = []
        for value in sorted(read, key=lambda value: value.op not in TABLES):
            at = len(constants)
            if value.op in TABLES:
                self.texts[id(value)] = f"(c + {at})"
                order = _BISECTION if value.op == JOINTS else range(TABLE_SIZE)
                constants += (value.operands[min(i, len(value.operands) - 1)] for i in order)
                continue
            text = self.spread(f"c[{at}]")
            self.texts[id(value)] = f"({text} != 0.0)" if value.op in CONDITIONS else text
            self.options[id(value)] = f"c[{at}]"
            constants.append(value)
        return constants

    def text(self, value: Any) -> str:
        if type(value) is not Symbol:
            return self.spread(f"({float(value)!r})" if value < 0 else repr(float(value) + 0.0))
        if (known := self.texts.get(id(value))) is not None:
            return known
        assert value.op == ARGUMENT
        name, index = value.operands
        return f"{name}[{index}]" if name in PER_SEGMENT else self.spread(f"{name}[{index}]")

    def _test(self, guard: Guard) -> str:
        if guard.condition.varies:
            return f"{'ANY' * self.in_lanes}({self.text(guard.condition)})"
        return f"{self.options[id(guard.condition)]} {'!=' if guard.holds else '=='} 0.0"

    def _expression(self, line: Symbol) -> str:
        operands = [*map(self.text, line.operands)]
        option = self.options.get(id(line.operands[0]))
        if line.op == "where" and option and id(line.operands[1]) in self.guards:
            return "{} != 0.0 ? {} : {}".format(
                option, *operands[1:]
            )  # so a skipped value is not loaded
        return (_LANES if self.in_lanes else _SCALAR)[line.op].format(*operands)

    def pieces(self) -> list[list[str]]:
        plain = [f"{target} = {self.text(value)};" for target, value in self.stores.get(0, ())]
        held: dict[int, tuple[_Pool, str]] = {}
        pieces = [self._piece(start, held) for start in range(0, len(self.lines), self.size)]
        if len(plain) <= _FEW and pieces:  # a call of their own would cost more than they do
            return [*pieces[:-1], pieces[-1] + plain]
        return pieces + [plain[start : start + _PIECE] for start in range(0, len(plain), _PIECE)]

    def _piece(self, start: int, held: dict[int, tuple[_Pool, str]]) -> list[str]:
        reals, conditions, statements = _Pool("v{}"), _Pool("b{}"), []
        texts, last = self.texts, self.last
        block: Guard | None = None
        in_block: list[Symbol] = []

        def end_block() -> None:
            """A variable that is read after a skipped block needs a value. `work` has old ones."""
            live = [held[id(line)] for line in in_block if id(line) in held]
            live = [(pool, place) for pool, place in live if pool is not self.work]
            zero, false = self.spread("0.0"), "ALL(0.0) < ALL(0.0)" if self.in_lanes else "0"
            resets = (f"{place} = {false if pool is conditions else zero};" for pool, place in live)
            statements.append(f"}} else {{ {' '.join(resets)} }}")
            in_block.clear()

        for i, line in enumerate(self.lines[start : start + self.size], start):
            guard = self.guards.get(id(line))
            if block and not block.is_same(guard):
                end_block()
            if guard and not guard.is_same(block):
                statements.append(f"if ({self._test(guard)}) {{")
            if block := guard:
                in_block.append(line)
            expression = self._expression(line)
            for key in map(id, line.operands):
                if last[key] == i and key in held:
                    pool, place = held.pop(key)
                    pool.free.append(place)
            key, is_condition = id(line), line.op in CONDITIONS
            pool = conditions if is_condition else reals
            pool = self.work if last.get(key, i) >= start + self.size else pool
            place = texts[key] = pool.take()
            if is_condition and pool is self.work:
                real, mask = ("(Lanes)", "(Mask)") if self.in_lanes else ("", "(int)")
                expression, texts[key] = f"{real}({expression})", f"({mask}{place})"
            statements.append(f"{place} = {expression};")
            statements += [f"{target} = {texts[key]};" for target, _ in self.stores.get(key, ())]
            if key in last:
                held[key] = pool, place
            else:
                pool.free.append(place)
        if block:
            end_block()
        real, mask = ("Lanes", "Mask") if self.in_lanes else ("double", "int")
        return [*reals.declarations(real), *conditions.declarations(mask), *statements]


def _function(name: str, head: str, parameters: dict[str, str], writer: _Writer) -> str:
    declared = ", ".join(f"{kind} {key}" for key, kind in parameters.items())
    maybe_unused = " ".join(f"(void){key};" for key in parameters)  # last: declarations come first
    bodies = ["\n    ".join([*piece, maybe_unused]) for piece in writer.pieces() or [[]]]
    if len(bodies) == 1:
        return f"{head}({declared}) {{\n    {bodies[0]}\n}}\n"
    parts = [
        f"static PCM_PIECE void {name}_part{n}({declared}) {{\n    {body}\n}}\n"
        for n, body in enumerate(bodies)
    ]
    calls = (f"    {name}_part{n}({', '.join(parameters)});\n" for n in range(len(bodies)))
    return f"{''.join(parts)}{head}({declared}) {{\n{''.join(calls)}}}\n"


def c_kernel(name: str, trace: Trace, in_lanes: bool, is_coupled: bool = False) -> CKernel:
    """`kernel_<name>(c, arguments..., results..., work)`. No two of these may overlap.

    `setup_<name>(parameters, c, work)` computes `c`. A kernel in lanes takes `order` last.
    """
    lines, read = trace.lines_for(trace.flat_results, varying=True)
    targets = [(f"out{k}[{i}]", v) for k, r in enumerate(trace.results) for i, v in enumerate(r)]
    targets = [(target, value) for target, value in targets if value is not None]
    body = _Writer(lines, targets, in_lanes, _COUPLED_PIECE if is_coupled else _PIECE)
    constants = body.lay_out_constants(read)
    body.guards = guards_of(lines, trace.flat_results)
    scalars, own = "double *PCM_RESTRICT", f"{'Lanes' if in_lanes else 'double'} *PCM_RESTRICT"
    parameters = {
        "c": f"const {scalars}",
        **{key: f"const {own if key in PER_SEGMENT else scalars}" for key in trace.arguments},
        **{f"out{k}": own for k in range(len(trace.results))},
        "work": own,
        **({"order": "int"} if in_lanes else {}),
    }
    head = f"PCM_KERNEL void {f'PCM_OWN(kernel_{name})' if in_lanes else f'kernel_{name}'}"
    code = _function(f"kernel_{name}", head, parameters, body)

    stored = [(f"c[{i}]", value) for i, value in enumerate(constants)]
    once = _Writer(trace.lines_for(constants, varying=False)[0], stored, in_lanes=False)
    given = {"parameters": f"const {scalars}", "c": scalars, "work": scalars}
    setup = _function(f"setup_{name}", f"static void setup_{name}", given, once)
    trace.tape.clear()
    work = max(body.work.size, once.work.size)
    signature = code.rsplit(head, 1)[1].split(" {")[0]
    return CKernel(signature, code, setup, len(constants), work, len(lines))
