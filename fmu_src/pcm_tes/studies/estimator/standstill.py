"""Tell a standstill from a flow meter that has failed to 0.

At a real standstill, the thermometers settle ever more slowly toward the room or the store. An
outlet that suddenly follows the inlet shows that the fluid moves.
"""

from dataclasses import dataclass, field

import numpy as np

from ...engine.rows import Array

_LOOK_EVERY = 1800.0  # s
_INLET_MOVE, _OUTLET_MOVE = 4.0, 1.5  # K; more than a draught or a sensor's noise would give


@dataclass
class Standstill:
    """One circuit's record since its meter last showed a flow."""

    is_false: bool = False
    since_a_look: float = 0.0  # s
    # At each of the last three looks: the inlet, the outlet, and the outlet that was predicted.
    looks: Array = field(default_factory=lambda: np.zeros(0))

    def watch(self, duration: float, inlet: float, outlet: float, predicted: float) -> None:
        self.since_a_look += duration
        if self.looks.size and self.since_a_look < _LOOK_EVERY:
            return
        self.looks = np.append(self.looks, [inlet, outlet, predicted])[-9:]
        self.since_a_look = 0.0
        if self.looks.size < 9:
            return
        earlier, later = np.diff(self.looks.reshape(3, 3), axis=0)
        inlet_move = earlier[0] + later[0]
        before, now, expected = np.sign(inlet_move) * np.array([earlier[1], later[1], later[2]])
        if abs(inlet_move) > _INLET_MOVE and now > max(before, 2 * expected, 0.0) + _OUTLET_MOVE:
            self.is_false = True
