"""Judge a step by a finer one, in which the discrete states follow their guards."""

import math
import numbers
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...engine.rows import Array
from ...errors import PcmError
from ...solver.events import MOST_TRANSITIONS

_LARGEST_ERROR = 0.01  # of the latent capacity, and in SOC
NEGLIGIBLE = _LARGEST_ERROR / 5
_FEWEST_AT_AN_EVENT = 16  # substeps; an event waits for the end of its substep
_FINEST = 2048  # substeps
_MOST_SUBSTEPS = 100_000


def checked_substeps(substeps: Any) -> int:
    is_whole = isinstance(substeps, numbers.Integral) and not isinstance(substeps, bool)
    if not is_whole or not 1 <= int(substeps) <= _MOST_SUBSTEPS:
        raise PcmError(
            f"substeps = {substeps!r} must be a whole number from 1 to {_MOST_SUBSTEPS}."
        )
    return int(substeps)


class Arguments(NamedTuple):
    """Of one step, as CasADi's numbers."""

    x: Any
    u: Any
    q: Any
    dt: float


class _Outcome(NamedTuple):
    values: Array  # SOC, and the heats over the latent capacity
    first_event: float | None = None  # s

    def distance(self, other: "_Outcome") -> float:
        if not np.isfinite([self.values, other.values]).all():
            return math.inf
        return float(np.abs(self.values - other.values).max())


class StepCheck(NamedTuple):
    with_substeps: Callable[[int], Any]
    guards: Any
    transition: Any
    soc: Any
    latent_capacity: float  # J

    def error(self, at: Arguments, substeps: int) -> float:
        return self._held(at, substeps).distance(self._converged(at, substeps))

    def fault(self, at: Arguments, substeps: int) -> str | None:
        """What is wrong with a step, and what would help."""
        for name, value in at._asdict().items():
            if not np.isfinite(np.array(value)).all():
                return f"The step's argument {name} is not finite, so its result means nothing."
        if at.dt < 0:
            return f"dt = {at.dt:g} s is negative, and a store cannot be run backward in time."
        outcome, truth = self._held(at, substeps), self._converged(at, substeps)
        if (error := outcome.distance(truth)) <= _LARGEST_ERROR:
            return None
        step = f"This step of {at.dt:g} s"
        if not np.isfinite(truth.values).all():
            return f"{step} is not finite even in short substeps. Are x, u and q physical?"
        if math.isfinite(error):
            step += f" is off by {100 * error:.1f} % of the latent capacity"
        else:
            step += " is not finite"
        return f"{step}{self._remedy(at, substeps, truth)}"

    def _remedy(self, at: Arguments, substeps: int, truth: _Outcome) -> str:
        before = None
        while substeps < _FINEST:
            substeps *= 2
            outcome = self._held(at, substeps)
            if outcome.distance(truth) <= _LARGEST_ERROR / 2:
                return f". Give substeps={substeps}."
            if truth.first_event is not None and before and outcome.distance(before) < NEGLIGIBLE:
                break
            before = outcome
        if truth.first_event is None:
            return f", and {substeps} substeps are still too few. Take shorter steps."
        return (
            f": it crosses a guard by about {truth.first_event:.4g} s, and q does not hold"
            " beyond that. Take shorter steps, and call `transition` after each."
        )

    def _converged(self, at: Arguments, substeps: int) -> _Outcome:
        count = max(2 * substeps, _FEWEST_AT_AN_EVENT)
        coarse, fine = self._with_events(at, count // 2), self._with_events(at, count)
        while fine.distance(coarse) > NEGLIGIBLE and count < _FINEST:
            count *= 2
            coarse, fine = fine, self._with_events(at, count)
        return fine

    def _held(self, at: Arguments, substeps: int) -> _Outcome:
        return self._outcome(at.q, *self.with_substeps(substeps)(*at))

    def _with_events(self, at: Arguments, substeps: int) -> _Outcome:
        step, duration, heats = self.with_substeps(1), at.dt / substeps, []
        x, q, has_fired = self._after_events(at.x, at.q)
        first_event = 0.0 if has_fired else None
        for k in range(substeps):
            x, *gained = step(x, at.u, q, duration)
            heats.append([float(heat) for heat in gained])
            if not x.is_regular():
                break
            x, q, has_fired = self._after_events(x, q)
            if has_fired and first_event is None:
                first_event = (k + 1) * duration
        return self._outcome(q, x, *map(sum, zip(*heats, strict=True)))._replace(
            first_event=first_event
        )

    def _after_events(self, x: Any, q: Any) -> tuple[Any, Any, bool]:
        """Also whether there was one. Without one, `transition` still updates the hysteresis."""
        has_fired = False
        for _ in range(MOST_TRANSITIONS):
            fires = bool((self.guards(x, q).full() >= 0).any())
            x, q = self.transition(x, q)
            if not fires:
                break
            has_fired = True
        return x, q, has_fired

    def _outcome(self, q: Any, x: Any, *heats: Any) -> _Outcome:
        soc = float(self.soc(x, q)) if x.is_regular() else math.nan
        return _Outcome(np.array([soc, *(float(heat) / self.latent_capacity for heat in heats)]))
