"""The ledger: all that a run keeps beside the segments' states.

State files hold its fields by name, so they cannot be renamed. The engines rely on `states`
coming first, and the warnings last.
"""

from typing import NamedTuple

from ..models.base import FREEZING, LIQUID, MELTING, SOLID
from ..physics.ops import Real, either, maximum, minimum, where
from ..physics.quantity import Values
from . import messages

FIRST_WARNING = -len(messages.RUNNING)  # its place in the flat ledger, counted from the end
# SOC must move this far before `mode` follows, so that solver noise does not flip it.
_AT_END, _OFF_END, _TURNED = 1e-9, 1e-6, 1e-5
_SLOWEST_FLUSH = 1e7  # s; a flow that would take longer to renew the held fluid has no direction


class Ledger(NamedTuple):
    states: Values  # the components', such as E_fluid; all are continuous

    next_substep: Real = 1.0  # s
    was_refused: Real = 0.0  # 1 if the last substep was rejected
    is_reversed: Real = 0.0  # the last flow's direction, which says which end T_out is at
    mode: Real = 0.0
    soc_turn: Real = 0.0  # the furthest that SOC has gone in this mode
    E_reviewed: Real = 0.0  # E_fluid at the last review
    coarse_heat: Real = 0.0  # J moved while the segments were too few for the flow
    coldest: Real = 0.0  # K above T_sat, of the start and of the inputs so far
    hottest: Real = 0.0
    doubtful_heat: Real = 0.0  # J that may be wrong because segments nucleate, not capsules
    is_reversed_2: Real = 0.0  # as above, for a second circuit
    E_reviewed_2: Real = 0.0
    # 1 once each of `messages.RUNNING` has applied:
    flow_out_of_range: Real = 0.0
    melt_out_of_range: Real = 0.0
    too_coarse: Real = 0.0
    supercooling_unresolved: Real = 0.0
    ran_away: Real = 0.0
    overloaded: Real = 0.0

    def unbounded(self) -> "Ledger":
        """Without limits on T_out, since with a host's solver we do not see every inlet."""
        return self._replace(coldest=-1e30, hottest=1e30)


def _mode_at(soc: Real, between: Real) -> Real:
    return where(soc <= _AT_END, LIQUID, where(soc >= 1 - _AT_END, SOLID, between))


def opening_ledger(states: Values, soc: Real, t_start: Real) -> Ledger:
    mode = _mode_at(soc, FREEZING)
    return Ledger(states, mode=mode, soc_turn=soc, coldest=t_start, hottest=t_start)


def mode_guard(ledger: Ledger, soc: Real) -> Real:
    """Reaches zero when the mode that follows SOC must change."""
    turned = where(ledger.mode == FREEZING, ledger.soc_turn - soc, soc - ledger.soc_turn) - _TURNED
    between = maximum(turned, _AT_END - soc, soc - (1 - _AT_END))
    at_end = where(ledger.mode == LIQUID, soc, 1.0 - soc) - _OFF_END
    return where(either(ledger.mode == LIQUID, ledger.mode == SOLID), at_end, between) / _OFF_END


def direction_guard(is_reversed: Real, m_flow: Real, held_mass: Real) -> Real:
    """Passes zero when the flow turns. Standby keeps the last direction, and so does noise."""
    return where(is_reversed > 0, m_flow, -m_flow) - held_mass * (1 / _SLOWEST_FLUSH)


def with_mode(ledger: Ledger, soc: Real) -> Ledger:
    was_rising = either(ledger.mode == FREEZING, ledger.mode == SOLID)
    changes = mode_guard(ledger, soc) >= 0
    furthest = where(was_rising, maximum(soc, ledger.soc_turn), minimum(soc, ledger.soc_turn))
    return ledger._replace(
        mode=where(changes, _mode_at(soc, where(was_rising, MELTING, FREEZING)), ledger.mode),
        soc_turn=where(changes, soc, furthest),
    )
