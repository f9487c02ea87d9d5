"""Random partial cycles of the full model."""

from typing import NamedTuple

import numpy as np

from ...engine.rows import Array
from ..rating import Rating
from ..stepper import Stepper
from .scope import Scope

ROWS = 200
_GOALS = (-0.15, 1.15)  # of the charge; a goal beyond reach gives a full or an empty store
_LEAST_DRIVE = 0.15  # of the way from the melting point to the end of the inlet's range
_LEAST_POWER = 0.1  # of the highest flow, or of the heater's power
_ROWS_OF_A_LEG, _ROWS_OF_A_REST = (4, 40), (3, 15)
_CHANCE_OF_A_REST, _CHANCE_OF_ANY_INLET, _CHANCE_OF_COMPANY = 0.15, 0.1, 0.3


class Cycles(NamedTuple):
    """Each array has a row for each time, and a column for each cycle."""

    row: float  # s
    inputs: dict[str, Array]
    outputs: dict[str, Array]  # with one more row, for the start

    def part(self, columns: slice) -> "Cycles":
        inputs, outputs = ({k: x[:, columns] for k, x in each.items()} for each in self[1:])
        return Cycles(self.row, inputs, outputs)

    def mean_power(self, name: str) -> Array:
        """Such as "Q_fluid", over each row."""
        return np.diff(self.outputs[name.replace("Q_", "E_")], axis=0) / self.row


class _Leg(NamedTuple):
    """Inputs that hold until the charge passes a goal, or the rows are used up."""

    inputs: dict[str, float]
    goal: float
    rises: bool
    last_row: int


def run_cycles(fleet: Stepper, rating: Rating, scope: Scope, t_sat: float) -> Cycles:
    """One cycle for each member, always the same."""
    random, is_a_heat_store = np.random.default_rng(0), rating.T_full > rating.T_empty

    def new_leg(row: int, charge: float) -> _Leg:
        goal, rests = random.uniform(*_GOALS), random.random() < _CHANCE_OF_A_REST
        inputs = _drawn_inputs(random, scope, t_sat, (goal > charge) == is_a_heat_store, rests)
        rows = int(random.integers(*(_ROWS_OF_A_REST if rests else _ROWS_OF_A_LEG)))
        return _Leg(inputs, goal, goal > charge, row + rows)

    inputs, outputs = [], [fleet.outputs]
    legs = [new_leg(0, charge) for charge in outputs[0]["charge"]]
    for row in range(ROWS):
        for k, (leg, charge) in enumerate(zip(legs, outputs[-1]["charge"], strict=True)):
            if row >= leg.last_row or (charge > leg.goal) == leg.rises:
                legs[k] = new_leg(row, charge)
        inputs.append({name: np.array([leg.inputs[name] for leg in legs]) for name in scope.ranges})
        outputs.append(fleet.step(scope.row, **inputs[-1]))
    return Cycles(scope.row, _stacked(inputs), _stacked(outputs))


def _drawn_inputs(
    random: np.random.Generator, scope: Scope, t_sat: float, heats: bool, rests: bool
) -> dict[str, float]:
    """One flow or the heater drives the store the wanted way. Another flow may do anything."""
    ranges, end = scope.ranges, int(heats)
    inputs = {name: random.uniform(*span) for name, span in ranges.items()}
    drivers = [name for name in ranges if name.startswith("m_flow")]
    drivers += ["Q_heater"] * bool(ranges.get("Q_heater", (0, 0))[end])
    driver = random.choice(drivers)
    for name in (name for name in ranges if not name.startswith("T_")):
        is_company = name != "Q_heater" and random.random() < _CHANCE_OF_COMPANY
        is_on = not rests and (name == driver or is_company)
        most = ranges[name][end if name == "Q_heater" else 1]
        inputs[name] = most * random.uniform(_LEAST_POWER, 1.0) * is_on
    if (inlet := driver.replace("m_flow", "T_in")) != driver:
        low, high = ranges[inlet]
        edge = t_sat if low < t_sat < high else (low + high) / 2
        if random.random() > _CHANCE_OF_ANY_INLET:
            inputs[inlet] = edge + (ranges[inlet][end] - edge) * random.uniform(_LEAST_DRIVE, 1.0)
    return inputs


def _stacked(rows: list[dict[str, Array]]) -> dict[str, Array]:
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
