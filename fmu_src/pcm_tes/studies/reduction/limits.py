"""What a linear programme needs of a store: its capacity, its loss and its limits of power."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...engine.rows import Array
from ...errors import PcmError
from .state_space import StateSpace

_SETTLED, _MOST_STEPS = 2e-5, 5000  # the gain of charge in a step, at which a half cycle ends
_NEAR_AN_END = 0.02  # of charge; a half cycle that stalls this close counts as complete
_SAMPLES, _TAIL = 101, 0.1  # along a half cycle, and the share of it next to its end


class PowerLimits(NamedTuple):
    """A store for a linear programme. Each line is a pair (a, b), for a + b * charge in W.

    The charge is that at the start of a period, and a power is the mean over the period.

    Attributes:
        period: In s.
        capacity: The heat between charge 0 and 1, in J.
        lowest: The charge to which the inlet can discharge the store.
        highest: The charge to which the inlet can charge it.
        loss: The line of the power that the store loses to the air.
        charging: An array of lines. The charging power must stay below each.
        discharging: The same for the discharging power.
    """

    period: float
    capacity: float
    lowest: float
    highest: float
    loss: Array
    charging: Array
    discharging: Array


def power_limits(
    system: StateSpace,
    ends: tuple[Array, Array],
    held: Mapping[str, float],
    inlets: Sequence[float],
    period: float,
    chords: int,
) -> PowerLimits:
    """`ends` are the empty and the full state, and `inlets` charge and discharge."""
    curves = [
        _half_cycle(system, start, {**held, "T_in": t_in}, period, sign)
        for start, t_in, sign in zip(ends, inlets, (1.0, -1.0), strict=True)
    ]
    (charging, highest), (discharging, lowest) = (
        _chords(charge, power, end, chords)
        for (charge, power), end in zip(curves, (1.0, 0.0), strict=True)
    )
    if highest - lowest < 2 * _NEAR_AN_END:
        raise PcmError(
            f"At {held['m_flow']:g} kg/s, an inlet of {inlets[0]:.5g} K charges the store to"
            f" {highest:.2f}, and one of {inlets[1]:.5g} K discharges it to {lowest:.2f}. The first"
            " must be nearer to T_full, and the second nearer to T_empty."
        )
    shares = np.linspace(0.0, 1.0, _SAMPLES)
    at_rest = [empty + shares * (full - empty) for empty, full in zip(*ends, strict=True)]
    loss = -np.sign(system.E_full) * system.rates(at_rest, held)[1]["Q_air"]
    line = np.polyfit(np.sum(at_rest, axis=0), loss, 1)[::-1]
    return PowerLimits(period, abs(system.E_full), lowest, highest, line, charging, discharging)


def _half_cycle(
    system: StateSpace, start: Array, inputs: Mapping[str, float], period: float, sign: float
) -> tuple[Array, Array]:
    """The charges on the way, and from each the highest mean power over the next period."""
    states = [start.tolist()]
    while len(states) < _MOST_STEPS:
        after, _ = system.step(states[-1], inputs, system.longest_step, 1)
        if sign * (sum(after) - sum(states[-1])) < _SETTLED:
            break
        states.append(after)
    x, count, power = list(np.transpose(states)), system.substeps_in(period), np.zeros(len(states))
    for _ in range(count):
        x, means = system.step(x, inputs, period / count, 1)
        # The pump stops once the fluid would only make up for the loss.
        power += np.maximum(sign * np.sign(system.E_full) * means["Q_fluid"], 0.0) / count
    return np.sum(states, axis=1), power


def _chords(charge: Array, power: Array, end: float, count: int) -> tuple[Array, float]:
    """The lines of the concave polygon with the most area under the curve, and where it ends.

    A linear programme can take only a concave limit. Up to the tail it stays below the curve, so
    that the store can deliver the plan.
    """
    from scipy.optimize import linprog  # slow to import

    if not power.any():  # only the air moves the charge
        return np.zeros((1, 2)), float(np.clip(charge[0], 0.0, 1.0))
    last = float(np.clip(charge[-1], 0.0, 1.0))
    last = end if abs(last - end) < _NEAR_AN_END else last
    span = (1.0 - end) - last  # from the last charge back to the first
    if abs(span) < _NEAR_AN_END:
        return np.zeros((1, 2)), last
    # Both count what is still to go, from 0 to 1. The curve bends most toward the end.
    left, corners = np.linspace(0.0, 1.0, _SAMPLES), np.linspace(0.0, 1.0, count + 1) ** 2
    reached = last if (charge[-1] - last) * span < 0 else charge[-1]
    curve = np.interp(left, ((charge - reached) / (1.0 - end - reached))[::-1], power[::-1])
    hats = np.transpose([np.interp(left, corners, each) for each in np.eye(count + 1)])
    slopes = np.diff(np.eye(count + 1), axis=0) / np.diff(corners)[:, None]
    # The last heat goes to the air. The balance counts that, so it must not flatten the lines too.
    is_bounded = (left == 0) | (left >= _TAIL)
    below_and_concave = np.vstack([hats[is_bounded], np.diff(slopes, axis=0)])
    bounds = np.append(curve[is_bounded] / curve.max(), np.zeros(count - 1))
    heights = curve.max() * linprog(-hats.sum(axis=0), below_and_concave, bounds).x
    slope = slopes @ heights / span
    lines = np.column_stack([heights[:-1] - slope * (last + corners[:-1] * span), slope])
    return lines, last
