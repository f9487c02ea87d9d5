"""The nodes as a system in state space. A state is one node's part of the charge."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .nodes import Network, Value, powers, solid_fraction


class StateSpace(NamedTuple):
    network: Network
    H_empty: Sequence[Value]  # J in each node at charge 0
    E_full: float  # J that the store gains from charge 0 to 1; negative for a cold store
    longest_step: float  # s

    def substeps_in(self, duration: float) -> int:
        return max(1, math.ceil(duration / self.longest_step - 1e-9))

    def state_of(self, heats: Sequence[Value]) -> list[Value]:
        return [(h - empty) / self.E_full for h, empty in zip(heats, self.H_empty, strict=True)]

    def _heats(self, x: Sequence[Value]) -> list[Value]:
        return [empty + part * self.E_full for empty, part in zip(self.H_empty, x, strict=True)]

    def levels(self, x: Sequence[Value]) -> dict[str, Value]:
        return {"charge": sum(x), "SOC": solid_fraction(self.network, self._heats(x))}

    def rates(
        self, x: Sequence[Value], inputs: Mapping[str, Value], duration: Value = 0.0
    ) -> tuple[list[Value], dict[str, Value]]:
        """dx/dt, and the outlets and powers. All are the means over one step of this duration."""
        gains, outputs = powers(self.network, self._heats(x), inputs, duration)
        return [gain / self.E_full for gain in gains], outputs

    def step(
        self, x: Sequence[Value], inputs: Mapping[str, Value], duration: Value, substeps: int
    ) -> tuple[list[Value], dict[str, Value]]:
        """The next state, and the mean outlets and powers on the way."""
        length, means = duration / substeps, dict[str, Value]()
        for _ in range(substeps):
            rates, outputs = self.rates(x, inputs, length)
            x = [part + rate * length for part, rate in zip(x, rates, strict=True)]
            means = {name: means.get(name, 0.0) + y / substeps for name, y in outputs.items()}
        return list(x), means
