"""The reduced model's equations: a row of nodes, which the fluid passes one after another.

A node holds the heat H = C T + L f, and its liquid fraction f rises over a range of T. The fluid
holds no heat, and meets each node as in a heat exchanger. A step is implicit and solved in closed
form, so it keeps energy and is stable at any length. Here, temperatures are in K above T_sat.

There are no branches on values: the same lines run on numbers, arrays and CasADi's symbols.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

Value: TypeAlias = Any  # a number, an array or a symbol

SUFFIXES = ("", "_2")  # of each circuit's variables
_CORNER = 0.02  # of the liquid fraction: how much the ends of melting are rounded
_TURN = 0.01  # of the swing: over this difference, heating blends into cooling
_LEAST_FLOW = 0.05  # of the nominal flow; it keeps the film's resistance finite at rest


class Node(NamedTuple):
    C_solid: Value  # J/K
    C_liquid: Value
    latent_heat: Value  # J
    T_melting: Value  # the middle of its range as it melts
    T_freezing: Value
    melting_range: Value  # K
    UA_air: Value  # W/K
    UA_next: Value  # to the next node
    heater_share: Value


class Exchanger(NamedTuple):
    """The resistances between a fluid and one node, in K/W."""

    R_film: Value  # at the nominal flow
    R_heating: Sequence[Value]  # the PCM's: a parabola in f, by its three Bernstein coefficients
    R_cooling: Sequence[Value]


class Circuit(NamedTuple):
    cp_fluid: float
    m_flow_nominal: float
    film_exponent: Value
    is_reversed: bool  # the fluid meets the last node first
    exchangers: Sequence[Exchanger]


class Network(NamedTuple):
    T_sat: float  # K
    swing: float  # K from empty to full
    nodes: Sequence[Node]
    circuits: Sequence[Circuit]


def _clipped(x: Value) -> Value:
    """Smoothly, to between 0 and 1."""
    above = x - 1.0
    return 0.5 * (1.0 + (x * x + _CORNER**2) ** 0.5 - (above * above + _CORNER**2) ** 0.5)


def _positive_part(x: Value, width: float) -> Value:
    """Smooth, and exactly 0 at 0, so that no heat flows without a difference in temperature."""
    return 0.5 * x * (1.0 + x / (x * x + width**2) ** 0.5)


def _fraction(node: Node, heat: Value, capacity: Value, t_middle: Value) -> Value:
    """The f that solves heat = capacity T + L f(T)."""
    while_melting = node.latent_heat + capacity * node.melting_range
    return _clipped((heat - capacity * (t_middle - 0.5 * node.melting_range)) / while_melting)


def _t_middle(node: Node) -> Value:
    return 0.5 * (node.T_melting + node.T_freezing)


def _liquid_fraction(node: Node, heat: Value) -> Value:
    return _fraction(node, heat, node.C_solid, _t_middle(node))


def _capacity(node: Node, fraction: Value) -> Value:
    return node.C_solid + (node.C_liquid - node.C_solid) * fraction


def heat_at(node: Node, t: float, fraction: Value = None) -> Value:
    """H. By default, f is the one that belongs to the temperature; that takes no symbols."""
    if fraction is None:
        fraction = np.clip((t - _t_middle(node)) / node.melting_range + 0.5, 0.0, 1.0)
    return _capacity(node, fraction) * t + node.latent_heat * fraction


def solid_fraction(network: Network, heats: Sequence[Value]) -> Value:
    nodes = zip(network.nodes, heats, strict=True)
    molten = sum(node.latent_heat * _liquid_fraction(node, heat) for node, heat in nodes)
    return 1.0 - molten / sum(node.latent_heat for node in network.nodes)


def _effectiveness(capacity_rate: Value, resistance: Value) -> Value:
    """1 - exp(-NTU), with three terms of the series of exp(NTU). It stays finite without flow."""
    per_ntu = capacity_rate * resistance
    return (per_ntu + 0.5) / (per_ntu * per_ntu + per_ntu + 0.5)


def _temperature_drop(
    node: Node,
    heat: Value,
    capacity: Value,
    t_fluid: Value,
    passing: Value,
    effectiveness: Sequence[Value],
    swing: float,
) -> Value:
    """Of a fluid of which `passing` J/K go by. The effectiveness is for heating and for cooling."""
    drop, in_all = 0.0, 2.0 * capacity + node.latent_heat / swing
    for sign, share, t_middle in zip(
        (1.0, -1.0), effectiveness, (node.T_melting, node.T_freezing), strict=True
    ):
        # Backward Euler mixes the node with the fluid that it meets. Mixing in less makes the
        # step second order for a node without latent heat, and still never overshoots.
        met = share * passing
        mixed = met - met * capacity / (in_all + met)
        mixed_heat, mixed_capacity = heat + mixed * t_fluid, capacity + mixed
        fraction = _fraction(node, mixed_heat, mixed_capacity, t_middle)
        t_node = (mixed_heat - node.latent_heat * fraction) / mixed_capacity
        drop = drop + sign * share * _positive_part(sign * (t_fluid - t_node), _TURN * swing)
    return drop


def _resistance(coefficients: Sequence[Value], fraction: Value) -> Value:
    solid, between, liquid = coefficients
    rest = 1.0 - fraction
    return rest * (solid * rest + 2.0 * between * fraction) + liquid * fraction * fraction


def _conducted(
    nodes: Sequence[Node], temperatures: Sequence[Value], t_air: Value, lags: Sequence[Value]
) -> tuple[list[Value], Value]:
    """The power into each node from the air and from its neighbours, and all from the air.

    A lag is the step's duration over the node's heat capacity. It keeps a long step stable.
    """
    gains = [
        node.UA_air * (t_air - t) / (1.0 + node.UA_air * lag)
        for node, t, lag in zip(nodes, temperatures, lags, strict=True)
    ]
    from_air = sum(gains)
    for i, node in enumerate(nodes[:-1]):
        conductance = node.UA_next / (1.0 + node.UA_next * (lags[i] + lags[i + 1]))
        onward = conductance * (temperatures[i] - temperatures[i + 1])
        gains[i], gains[i + 1] = gains[i] - onward, gains[i + 1] + onward
    return gains, from_air


def powers(
    network: Network, heats: Sequence[Value], inputs: Mapping[str, Value], duration: Value
) -> tuple[list[Value], dict[str, Value]]:
    """The mean power into each node while the inputs hold, and the mean outputs, by name.

    With a duration of 0, they are those of the instant.
    """
    nodes, t_air = network.nodes, inputs["T_air"] - network.T_sat
    fractions = [_liquid_fraction(*each) for each in zip(nodes, heats, strict=True)]
    capacities = [_capacity(*each) for each in zip(nodes, fractions, strict=True)]
    temperatures = [
        (heat - node.latent_heat * fraction) / capacity
        for node, heat, fraction, capacity in zip(nodes, heats, fractions, capacities, strict=True)
    ]
    gains, from_air = _conducted(nodes, temperatures, t_air, [duration / c for c in capacities])
    heater, outputs = inputs.get("Q_heater", 0.0), {"Q_air": from_air}
    gains = [gain + node.heater_share * heater for node, gain in zip(nodes, gains, strict=True)]
    for circuit, suffix in zip(network.circuits, SUFFIXES, strict=False):
        m_flow, t_in = inputs[f"m_flow{suffix}"], inputs[f"T_in{suffix}"] - network.T_sat
        rate, t_fluid = m_flow * circuit.cp_fluid, t_in
        film = (m_flow / circuit.m_flow_nominal + _LEAST_FLOW) ** -circuit.film_exponent
        for i in range(len(nodes))[:: -1 if circuit.is_reversed else 1]:
            R_film, *of_the_pcm = circuit.exchangers[i]
            R_film, heat = R_film * film, heats[i] + gains[i] * duration
            shares = [
                _effectiveness(rate, R_film + _resistance(R, fractions[i])) for R in of_the_pcm
            ]
            drop = _temperature_drop(
                nodes[i], heat, capacities[i], t_fluid, rate * duration, shares, network.swing
            )
            gains[i], t_fluid = gains[i] + rate * drop, t_fluid - drop
        outputs[f"T_out{suffix}"] = t_fluid + network.T_sat
        outputs[f"Q_fluid{suffix}"] = rate * (t_in - t_fluid)
    return gains, outputs
