"""Event location: how far a substep went beyond the start or the end of a region of PCM."""

from collections.abc import Sequence
from functools import partial

from ..models.base import Guards
from ..models.fronts import BIRTH_WINDOW
from ..physics.ops import Real, absolute, both, either, maximum, minimum, seldom, sqrt, where
from ..physics.quantity import Values
from ..system.assembly import System
from ..system.component import Flow
from .vectors import Conditions

MOST_TRANSITIONS = 8  # at one instant; more wait for the next substep

_LATEST_BIRTH = 10.0  # s, for a guard at the end of its window
_MOST_MISPLACED, _WIDEST_BIRTH = 1e-4, 0.5  # of the latent heat, and in K
_LONG_SUBSTEP, _NEAR_MISS = 300.0, 0.01  # s, and the share of its way that a guard has left
_PLUG_DEATH_STRICTNESS = 0.02
_FALLBACK_SLACK = 1.0  # K that the fallback step may go beyond the hottest or coldest vertex


def overshoots(
    system: System, conditions: Conditions, before: Sequence[Real], after: Guards
) -> list[Real]:
    """The shares to cut from a substep, so that it ends at each event."""

    def share(start: Real, end: Real, is_birth: bool) -> Real:
        scale = _PLUG_DEATH_STRICTNESS if system.layout.is_plug else 1.0
        scale = _birth_strictness(system, conditions, end - start) if is_birth else scale
        is_late = both(scale * end > 1, start < 0)
        return where(is_late, 1.0 - _share_to_window(scale * start, scale * end), 0.0)

    shares = [
        seldom(end > 0, partial(share, start, end, k < len(after.births)))
        for k, (start, end) in enumerate(zip(before, after.flat, strict=True))
    ]
    # A long substep leaves a small rest of a fast transient, and that rest can hide a birth.
    pairs = zip(before, after.births, strict=False)
    near_miss = either(*(both(end < 0, end > _NEAR_MISS * start) for start, end in pairs))
    return [*shares, where(both(conditions.duration > _LONG_SUBSTEP, near_miss), 0.5, 0.0)]


def _birth_strictness(system: System, conditions: Conditions, rise: Real) -> Real:
    """By how much to narrow the window of a guard that rises so much in this substep.

    A front that starts late misplaces heat for as long as it is late, so a long substep must aim
    better. In plug flow the segments' fronts start one after another, and would cut every substep
    short. There the delay is only limited so that the misplaced heat stays below a set share of
    the segment's latent heat. Nucleation gets no such slack: its moment decides what the segments
    downstream do.
    """
    strictness = maximum(1.0, conditions.duration * (1 / _LATEST_BIRTH))
    if not system.layout.is_plug or system.variables.storage.model.supercools:
        return strictness
    allowed = _MOST_MISPLACED * (system.storage.pcm_mass * system.store.latent_heat)
    film = maximum(*(flow.film for flow in conditions.flows[: len(system.circuits)]))
    misplaced = film * conditions.duration * (0.5 * BIRTH_WINDOW / allowed)
    relaxed = minimum(strictness, sqrt(misplaced / maximum(rise, 1e-9)))
    return maximum(relaxed, BIRTH_WINDOW / _WIDEST_BIRTH)


def safe_share(
    system: System, inputs: Values, t_inlets: Sequence[Real], x: Values, unlimited: Values
) -> Real:
    """How much of the way from `x` to `unlimited` the fallback step may go.

    All its heats are scaled down together, until no region is overdrawn and no temperature
    leaves the present range. That loses accuracy, but no energy.
    """
    flows = list(map(Flow, t_inlets))
    now, then = (
        [vertex.temperature for vertex in system.graph(at, inputs, flows)[0].vertices]
        for at in (x, unlimited)
    )
    middle = 0.5 * (maximum(*now) + minimum(*now))
    reach = maximum(*now) - middle + _FALLBACK_SLACK
    scales = [
        (reach - where(b > a, a - middle, middle - a)) / maximum(absolute(b - a), 1e-9)
        for a, b in zip(now, then, strict=True)
    ]
    deaths = zip(*(system.storage.guards(at, False).deaths for at in (x, unlimited)), strict=True)
    scales += [where(b > 1, _share_to_window(a, b), 1.0) for a, b in deaths]
    return maximum(minimum(1.0, *scales), 0.0)


def _share_to_window(guard_before: Real, guard_after: Real) -> Real:
    """The share of a substep that would end with this guard in the middle of its window."""
    return (0.5 - guard_before) / maximum(guard_after - guard_before, 0.5)
