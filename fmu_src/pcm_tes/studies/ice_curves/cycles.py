"""The cycles that the curves are fitted to, and those that test them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...definition.store import Store, phase_change_span
from ...physics.rules import charge_limits

# Ice is made at about the pump's full flow. A valve throttles the discharge.
CHARGING_FLOWS, DISCHARGING_FLOWS = (0.7, 1.1), (0.3, 0.8)  # of the store's m_flow
_DRIVES = (0.6, 1.0)  # of the way from the phase change to T_full or T_empty
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19)
_FITTED, _UNSEEN = 12, 6
_WHOLE_GOALS, _PARTIAL_GOALS = (1.0, 0.0), (0.7, 0.3, 0.6, 0.1)


class Leg(NamedTuple):
    """Constant inputs, until SOC reaches the goal. For 1, also until the ice has cooled down."""

    T_in: float  # K
    m_flow: float  # kg/s
    goal: float


class Range(NamedTuple):
    """Of one direction, from the lowest to the highest."""

    T_in: tuple[float, float]  # K
    m_flow: tuple[float, float]  # kg/s


class Cycles:
    def __init__(self, store: Store) -> None:
        t_empty, t_full = charge_limits(store.flat())
        solid, liquid = phase_change_span(vars(store))
        self.charging = _range(solid, float(t_full), abs(store.m_flow), CHARGING_FLOWS)
        self.discharging = _range(liquid, float(t_empty), abs(store.m_flow), DISCHARGING_FLOWS)
        self._direction = float(np.sign(store.m_flow))
        whole = [self._cycle(k, _WHOLE_GOALS) for k in range(_FITTED + _UNSEEN)]
        self.fitted, self.unseen = whole[:_FITTED], whole[_FITTED:]
        self.partial = [self._cycle(len(whole) + k, _PARTIAL_GOALS) for k in range(_UNSEEN)]

    def _cycle(self, number: int, goals: Sequence[float]) -> list[Leg]:
        """The inputs spread evenly over their ranges, as in Richtmyer's sequence."""
        shares = ((number + 1) * np.sqrt(_PRIMES) % 1).reshape(-1, 2)
        legs = []
        for k, (goal, pair) in enumerate(zip(goals, shares, strict=False)):
            ends = self.discharging if k % 2 else self.charging
            t_in, m_flow = (
                low + s * (high - low) for s, (low, high) in zip(pair, ends, strict=True)
            )
            legs.append(Leg(t_in, self._direction * m_flow, goal))
        return legs


def _range(edge: float, limit: float, m_flow: float, flows: tuple[float, float]) -> Range:
    coldest, warmest = sorted(edge + drive * (limit - edge) for drive in _DRIVES)
    return Range((coldest, warmest), (flows[0] * m_flow, flows[1] * m_flow))
