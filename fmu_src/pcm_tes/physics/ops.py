"""The few operations that the equations use beside arithmetic.

The equations never branch on a value, so one source runs on floats and on the symbols of a
tracer (CasADi, or `engine.tape`). Both sides of a `where` are computed, and must be finite.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from types import SimpleNamespace
from typing import Any, TypeAlias

Real: TypeAlias = Any  # a float, or a tracer's symbol for one
Condition: TypeAlias = Any  # a bool, or a tracer's symbol for one

_FLOATS = SimpleNamespace(
    log_ratio=lambda a, b: math.log(a / b),
    sqrt=math.sqrt,
    cbrt=math.cbrt,
    power=math.pow,
    floor=lambda x: float(math.floor(x)),
    fabs=math.fabs,
    fmin=lambda a, b: a if a < b else b,
    fmax=lambda a, b: a if a > b else b,
    received=lambda incoming, offset, gain: incoming,
)
_LIBRARIES: dict[type, Any] = {}


def register(symbol: type, library: Any) -> None:
    """Send operations on `symbol` to `library`, which names its functions as CasADi does."""
    _LIBRARIES[symbol] = library


def _library(*values: Real) -> Any:
    for value in values:
        if type(value) in _LIBRARIES:
            return _LIBRARIES[type(value)]
    return _FLOATS


def is_known(value: Real) -> bool:
    """Whether `value` is a plain number now, so that a tracer may leave out what it rules out."""
    return type(value) not in _LIBRARIES


def log_ratio(numerator: Real, denominator: Real) -> Real:
    """As one operation, since vector code then needs one division for both."""
    return _library(numerator, denominator).log_ratio(numerator, denominator)


def sqrt(x: Real) -> Real:
    return _library(x).sqrt(x)


def cbrt(x: Real) -> Real:
    return _library(x).cbrt(x)


def power(x: Real, exponent: float) -> Real:
    return _library(x).power(x, exponent)


def floor(x: Real) -> Real:
    return _library(x).floor(x)


def absolute(x: Real) -> Real:
    return _library(x).fabs(x)


def minimum(*values: Real) -> Real:
    return reduce(lambda a, b: _library(a, b).fmin(a, b), values)


def maximum(*values: Real) -> Real:
    return reduce(lambda a, b: _library(a, b).fmax(a, b), values)


def clip(x: Real, low: Real, high: Real) -> Real:
    return minimum(maximum(x, low), high)


def where(condition: Condition, if_true: Real, if_false: Real) -> Real:
    if is_known(condition):
        return if_true if condition else if_false
    return _library(condition).if_else(condition, if_true, if_false)


def seldom(condition: Condition, value: Callable[[], Real], otherwise: Real = 0.0) -> Real:
    """As `where`, for a condition that seldom holds. Generated code then skips the value."""
    if is_known(condition):
        return value() if condition else otherwise
    return _library(condition).seldom(condition, value(), otherwise)


def where_each(
    condition: Condition, if_true: Sequence[Real], if_false: Sequence[Real]
) -> list[Real]:
    return [where(condition, a, b) for a, b in zip(if_true, if_false, strict=True)]


def both(*conditions: Condition) -> Condition:
    unknown = [condition for condition in conditions if not is_known(condition)]
    if not all(filter(is_known, conditions)):
        return False
    return reduce(_library(*unknown).logic_and, unknown) if unknown else True


def either(*conditions: Condition) -> Condition:
    unknown = [condition for condition in conditions if not is_known(condition)]
    if any(filter(is_known, conditions)):
        return True
    return reduce(_library(*unknown).logic_or, unknown) if unknown else False


def negation(a: Condition) -> Condition:
    return not a if is_known(a) else _library(a).logic_not(a)


def flag(condition: Condition) -> Real:
    return where(condition, 1.0, 0.0)


def hand_on(incoming: Real, offset: Real, gain: Real) -> tuple[Real, Real]:
    """What a segment receives along the flow, and what it hands on: offset + gain * received.

    For one segment, it receives `incoming`. Where segments run side by side as a vector's
    lanes, only the first does, and this is the one place where lanes meet.
    """
    received = _library(incoming, offset, gain).received(incoming, offset, gain)
    return received, offset + gain * received


def total(values: Iterable[Real]) -> Real:
    """The sum in the given order; the built-in `sum` rounds floats differently from C."""
    return reduce(lambda a, b: a + b, values, 0.0)
