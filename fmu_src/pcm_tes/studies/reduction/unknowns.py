"""From the unknowns of the fit to a reduced model. With all of them 0, it is a first guess.

The nodes alternate. One stands for the fluid, the walls and the PCM next to them, and the next for
the PCM further in. As the first answers sooner, the pair remembers a partial cycle.
"""

from typing import NamedTuple

import numpy as np

from ...definition.layout import system_of
from ...definition.store import Store, mean_temperature, phase_change_span
from ...engine.rows import Array
from ..rating import Rating
from .nodes import SUFFIXES, Circuit, Exchanger, Network, Node, Value, heat_at
from .scope import Scope, nominal_flow
from .state_space import StateSpace

NODES = 8
SUBSTEPS = 2  # in a row of the cycles
_IS_NEAR = np.arange(NODES) % 2 == 0
_PCM_SHARES, _FLUID_SHARES = (
    weights / weights.sum() for weights in (np.where(_IS_NEAR, 0.3, 1), np.where(_IS_NEAR, 1, 0.2))
)
_NEAR_RESISTANCE, _FILM_RESISTANCE = 0.3, 0.3  # of a far node's; of the node's own
_NEAR_LINK, _FAR_LINK = 0.5, 0.05  # to the next node, over a far node's conductance
_LAYER_GROWTH = 2.0  # the resistance rises by this factor in each half of a phase change
_FILM_EXPONENT = 0.5
_SHIFT, _NEAR_RANGE, _LEAST_RANGE, _HYSTERESIS = 0.1, 0.1, 0.01, 0.02  # of the swing

_OF_A_NODE = ("capacity", "latent_heat", "melting_point", "melting_range", "link", "heater_share")
_OF_THE_STORE = ("hysteresis", "liquid_capacity")
_OF_AN_EXCHANGER = ("film", "heating", "heating_growth", "cooling", "cooling_growth")
_OF_A_CIRCUIT = ("film_exponent", "heating_bend", "cooling_bend")


class Candidate(NamedTuple):
    system: StateSpace
    start: list[Value]
    empty: list[Value]  # the states that have settled at T_empty,
    full: list[Value]  # and at T_full


class Unknowns:
    """Each is the logarithm of a factor on the first guess, or else a shift."""

    def __init__(self, store: Store, rating: Rating, scope: Scope, start: dict[str, float]) -> None:
        """`start` has the full model's first outputs."""
        self._store, self._rating, self._scope, self._start = store, rating, scope, start
        self._suffixes = SUFFIXES[: rating.structure.circuits]
        self._swing = abs(rating.T_full - rating.T_empty)
        # Half of the time is put down to the flow, and the drive is half of the swing.
        self._R_far = NODES * scope.half_cycle * self._swing / (4 * rating.capacity)
        shape = system_of(rating.structure, store).shape
        self._UA_air = float(shape.air_conductance * shape.segments)
        self._names = [name for name in _OF_A_NODE for _ in range(NODES)] + [*_OF_THE_STORE]
        for suffix in self._suffixes:
            self._names += [name + suffix for name in _OF_AN_EXCHANGER for _ in range(NODES)]
            self._names += [name + suffix for name in _OF_A_CIRCUIT]
        self._has_heater = "Q_heater" in scope.ranges
        self._names = [name for name in self._names if self._has_heater or name != "heater_share"]

    def __len__(self) -> int:
        return len(self._names)

    def candidate(self, values: Array) -> Candidate:
        """With further axes after the first, `values` gives many models side by side."""
        names, store, rating = np.array(self._names), self._store, self._rating
        factors = {name: np.exp(values[names == name]) for name in self._names}
        nodes = [self._node(factors, i) for i in range(NODES)]
        circuits = [self._circuit(factors, suffix) for suffix in self._suffixes]
        t_start = store.T_start - store.T_sat if store.SOC_start in (0, 1) else 0.0
        start = [heat_at(node, t_start, 1.0 - self._start["SOC"]) for node in nodes]
        empty, full = (
            [heat_at(node, t - store.T_sat) for node in nodes]
            for t in (rating.T_empty, rating.T_full)
        )
        E_full = rating.capacity if rating.T_full > rating.T_empty else -rating.capacity
        # So that it starts at exactly the store's charge:
        offset = (sum(start) - sum(empty) - self._start["charge"] * E_full) / NODES
        network = Network(store.T_sat, self._swing, nodes, circuits)
        system = StateSpace(
            network, [h + offset for h in empty], E_full, self._scope.row / SUBSTEPS
        )
        return Candidate(system, *map(system.state_of, (start, empty, full)))

    def _node(self, factors: dict[str, Array], i: int) -> Node:
        store, rating, swing = self._store, self._rating, self._swing
        solid, liquid = (rating.pcm_mass * cp for cp in (store.cp_solid, store.cp_liquid))
        sensible = (rating.capacity - rating.latent_capacity) / swing - (solid + liquid) / 2
        others = max(sensible, rating.fluid_mass * store.cp_fluid) * float(_FLUID_SHARES[i])
        pcm_share, capacity = float(_PCM_SHARES[i]), factors["capacity"][i]
        melting, freezing = (
            mean_temperature(curve) - store.T_sat if curve else 0.0
            for curve in (store.melting_curve, store.freezing_curve or store.melting_curve)
        )
        shift = _SHIFT * swing * np.log(factors["melting_point"][i]) + (melting + freezing) / 2
        hysteresis = max(_HYSTERESIS * swing, (melting - freezing) / 2) * factors["hysteresis"][0]
        low, high = phase_change_span(vars(store))  # most of the heat is in a third of this
        width = max((high - low) / 3, _LEAST_RANGE * swing) + _NEAR_RANGE * swing * bool(
            _IS_NEAR[i]
        )
        heater = factors.get("heater_share")
        return Node(
            C_solid=(others + pcm_share * solid) * capacity,
            C_liquid=(others + pcm_share * liquid) * capacity * factors["liquid_capacity"][0],
            latent_heat=pcm_share * rating.latent_capacity * factors["latent_heat"][i],
            T_melting=shift + hysteresis,
            T_freezing=shift - hysteresis,
            melting_range=width * factors["melting_range"][i] ** 2,
            UA_air=pcm_share * self._UA_air,  # not fitted: the cycles are too short to show it
            UA_next=(_NEAR_LINK if _IS_NEAR[i] else _FAR_LINK) * factors["link"][i] / self._R_far,
            heater_share=0.0 if heater is None else heater[i] / heater.sum(axis=0),
        )

    def _circuit(self, factors: dict[str, Array], suffix: str) -> Circuit:
        store, own = self._store, {k: factors[k + suffix] for k in _OF_AN_EXCHANGER + _OF_A_CIRCUIT}
        exchangers = []
        for i in range(NODES):
            R = self._R_far * (_NEAR_RESISTANCE if _IS_NEAR[i] else 1.0)
            heating, cooling = (
                _parabola(R * own[way][i], own[f"{way}_growth"][i], own[f"{way}_bend"][0])
                for way in ("heating", "cooling")
            )
            exchangers.append(
                Exchanger(_FILM_RESISTANCE * R * own["film"][i], heating, cooling[::-1])
            )
        return Circuit(
            cp_fluid=getattr(store, f"cp_fluid{suffix}") or store.cp_fluid,
            m_flow_nominal=nominal_flow(store, suffix),
            film_exponent=_FILM_EXPONENT * own["film_exponent"][0],
            is_reversed=bool(suffix and store.counterflow),
            exchangers=exchangers,
        )


def _parabola(halfway: Value, growth: Value, bend: Value) -> tuple[Value, Value, Value]:
    """A resistance as a phase change begins, in between, and as it ends."""
    return halfway / (_LAYER_GROWTH * growth), halfway * bend, halfway * _LAYER_GROWTH * growth
