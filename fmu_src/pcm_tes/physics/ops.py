"""The few operations that the equations use beside arithmetic.

The equations never branch on a value, so one source runs on floats and on the symbols of a
tracer (CasADi, or `engine.tape`). Both sides of a `where` are computed, and must be finite.
"""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import NamedTuple, TypeAlias

# A tracer's symbols stand in for these, and offer the same arithmetic and comparisons.
Real: TypeAlias = float
Condition: TypeAlias = bool
Pieces: TypeAlias = Sequence[Sequence[Real]]


def by_bisection(x: Real, joints: Sequence[Real], pieces: Pieces) -> Sequence[Real]:
    """`piece_at`, made of `where` alone."""
    if not joints:
        return pieces[0]
    k = len(joints) // 2
    below = by_bisection(x, joints[:k], pieces[: k + 1])
    above = by_bisection(x, joints[k + 1 :], pieces[k + 1 :])
    return where_each(x < joints[k], below, above)


class Operations(NamedTuple):
    """For one kind of number. They are named as in CasADi."""

    log_ratio: Callable[[Real, Real], Real]
    sqrt: Callable[[Real], Real]
    cbrt: Callable[[Real], Real]
    power: Callable[[Real, Real], Real]
    floor: Callable[[Real], Real]
    fabs: Callable[[Real], Real]
    fmin: Callable[[Real, Real], Real]
    fmax: Callable[[Real, Real], Real]
    received: Callable[[Real, Real, Real], Real]
    if_else: Callable[[Condition, Real, Real], Real]
    seldom: Callable[[Condition, Real, Real], Real]
    logic_and: Callable[[Condition, Condition], Condition]
    logic_or: Callable[[Condition, Condition], Condition]
    logic_not: Callable[[Condition], Condition]
    piece_at: Callable[[Real, Sequence[Real], Pieces], Sequence[Real]] = by_bisection


_FLOATS = Operations(
    log_ratio=lambda a, b: math.log(a / b),
    sqrt=math.sqrt,
    cbrt=math.cbrt,
    power=math.pow,
    floor=lambda x: float(math.floor(x)),
    fabs=math.fabs,
    fmin=lambda a, b: a if a < b else b,
    fmax=lambda a, b: a if a > b else b,
    received=lambda incoming, offset, gain: incoming,
    if_else=lambda condition, a, b: a if condition else b,
    seldom=lambda condition, a, b: a if condition else b,
    logic_and=operator.and_,
    logic_or=operator.or_,
    logic_not=operator.not_,
)
LIBRARIES: dict[type, Operations] = {}  # a tracer adds its own, by the class of its symbols


def _library(*values: Real) -> Operations:
    for value in values:
        if type(value) in LIBRARIES:
            return LIBRARIES[type(value)]
    return _FLOATS


def is_known(value: Real) -> bool:
    """Whether `value` is a plain number now, so that a tracer may leave out what it rules out."""
    return type(value) not in LIBRARIES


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
    return _library(condition).if_else(condition, if_true, if_false)


def seldom(condition: Condition, value: Callable[[], Real], otherwise: Real = 0.0) -> Real:
    """As `where`, for a condition that seldom holds. Generated code then skips the value."""
    if is_known(condition) and not condition:
        return otherwise
    return _library(condition).seldom(condition, value(), otherwise)


def where_each(
    condition: Condition, if_true: Sequence[Real], if_false: Sequence[Real]
) -> list[Real]:
    return [where(condition, a, b) for a, b in zip(if_true, if_false, strict=True)]


def piece_at(x: Real, joints: Sequence[Real], pieces: Pieces) -> Sequence[Real]:
    """The piece between the two rising joints around `x`. There is one more beyond each end."""
    return _library(x).piece_at(x, joints, pieces)


def seldom_each(
    condition: Condition, if_true: Sequence[Real], if_false: Sequence[Real]
) -> list[Real]:
    choose = _library(condition).seldom
    return [choose(condition, a, b) for a, b in zip(if_true, if_false, strict=True)]


def both(*conditions: Condition) -> Condition:
    unknown = [condition for condition in conditions if not is_known(condition)]
    if not all(each for each in conditions if is_known(each)):
        return False
    return reduce(_library(*unknown).logic_and, unknown) if unknown else True


def either(*conditions: Condition) -> Condition:
    unknown = [condition for condition in conditions if not is_known(condition)]
    if any(each for each in conditions if is_known(each)):
        return True
    return reduce(_library(*unknown).logic_or, unknown) if unknown else False


def negation(a: Condition) -> Condition:
    return _library(a).logic_not(a)


def differ(a: Condition, b: Condition) -> Condition:
    return either(both(a, negation(b)), both(negation(a), b))


def flag(condition: Condition) -> Real:
    return where(condition, 1.0, 0.0)


def pass_downstream(incoming: Real, offset: Real, gain: Real) -> tuple[Real, Real]:
    """What a segment receives from upstream, and what it passes on: offset + gain * received.

    A single segment receives `incoming`. Where segments run side by side as a vector's lanes,
    the first receives that, and each other lane what the one before it passes on.
    """
    received = _library(incoming, offset, gain).received(incoming, offset, gain)
    return received, offset + gain * received


def total(values: Iterable[Real]) -> Real:
    """The sum in the given order; the built-in `sum` rounds floats differently from C."""
    return reduce(lambda a, b: a + b, values, 0.0)
