"""The fixed grid for a PCM with hysteresis: melting and freezing curves, and supercooling.

Each cell remembers its liquid fraction. Enthalpy stays the state, so no cycle creates energy.
"""

from collections.abc import Iterator

from ..physics.melting import CellPhase, Hysteresis, crossing, enthalpy_at
from ..physics.ops import Condition, Real, both, flag, maximum, minimum, seldom, where
from ..physics.parameters import Parameters
from ..physics.pcm import Body
from ..physics.quantity import Rule, local
from .base import Guards, State, start_temperature
from .fixed_grid import FixedGrid
from .fronts import IDLE

_NUCLEATION_WINDOW = 0.01  # K


class CurveGrid(FixedGrid):
    supercools = True

    def __init__(self, cells: int, is_graded: bool = False) -> None:
        super().__init__(cells, is_graded)
        self.discrete_states = [
            local(f"f_{i}", "1", f"Liquid fraction that cell {i} remembers", 1.0)
            for i in range(1, cells + 1)
        ]

    def warnings(self, store: Parameters) -> Iterator[Rule]:
        yield crossing(store)

    def _may_supercool(self, body: Body, state: State) -> Condition:
        """Any solid that remains is a seed."""
        return both(body.store.T_nucleation > 0, minimum(*state.discrete) >= 1)

    def is_supercooled(self, body: Body, state: State) -> Condition:
        onset = Hysteresis(body.store).onset_of_freezing
        return seldom(self._may_supercool(body, state), lambda: onset - minimum(*state.pcm)) > 0

    def phases(self, body: Body, state: State) -> list[CellPhase]:
        return self._phases(body, state, self._may_supercool(body, state))

    def _phases(self, body: Body, state: State, supercooled: Condition) -> list[CellPhase]:
        curves = Hysteresis(body.store)
        return [
            curves.phase(enthalpy, remembered, supercooled)
            for enthalpy, remembered in zip(state.pcm, state.discrete, strict=True)
        ]

    def start(self, body: Body) -> tuple[Real, State]:
        """A PCM that starts partly solid lies on its melting curve."""
        store, curves = body.store, Hysteresis(body.store)
        liquid = 1.0 - store.SOC_start
        t = start_temperature(store, curves.phase(curves.melting.enthalpy_with(liquid), liquid)[1])
        is_sharp = both(store.n_melting == 0, store.melting_range == 0)
        stays_liquid = both(store.SOC_start == 0, store.T_nucleation > 0)
        one_phase = liquid * store.SOC_start == 0
        uniform = where(one_phase, where(stays_liquid, 1.0, curves.fraction_at(t, liquid)), liquid)
        fractions = [
            where(both(is_sharp, liquid * store.SOC_start > 0), layered, uniform)
            for layered in self.layered_start(body)
        ]
        return t, State([enthalpy_at(store, t, fraction) for fraction in fractions], fractions)

    def settled_enthalpy(self, body: Body, temperature: Real, before: Real) -> Real:
        curves, was_warmed = Hysteresis(body.store), temperature > before
        least = curves.melting.fraction_at(temperature, flag(was_warmed))
        most = curves.freezing.fraction_at(temperature, flag(was_warmed))
        # Cooling leaves no more liquid than the warm end of the cycle had made.
        cooled = minimum(maximum(least, most), curves.melting.fraction_at(before, 1.0))
        return enthalpy_at(body.store, temperature, where(was_warmed, least, cooled))

    def guards(self, body: Body, state: State) -> Guards:
        """Nucleation. It waits until the curves would give some solid, which then seeds more."""
        store = body.store
        seeded = enthalpy_at(store, store.T_nucleation - store.T_sat, 1.0)
        onset = Hysteresis(store).onset_of_freezing
        limit = where(state.is_seeded, onset, minimum(seeded, onset))

        def past() -> Real:
            return (limit - minimum(*state.pcm)) * (1.0 / (store.cp_liquid * _NUCLEATION_WINDOW))

        return Guards([seldom(self._may_supercool(body, state), past, IDLE)])

    def transition(self, body: Body, state: State) -> State:
        """All cells return to the curves, at constant enthalpy."""
        return state._replace(discrete=[cell.fraction for cell in self._phases(body, state, False)])

    def remembered(self, body: Body, state: State) -> State:
        return state._replace(discrete=self.liquid_fractions(body, state))
