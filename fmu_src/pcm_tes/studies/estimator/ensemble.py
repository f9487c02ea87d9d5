"""The members: copies of the store on a coarse fixed grid, each with its own errors.

The grid is used whatever the store's model, since its cells mean the same in every member. So a
weighted sum of members is again a store, which is not so for layers that come and go.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ...definition.layout import layout_of, system_of
from ...definition.store import Store, phase_change_span
from ...definition.structure import Structure
from ...engine.rows import Array
from ...errors import PcmError
from ...files.stepper_state import StepperState
from ...files.store.file import StoreFile
from ...models.fixed_grid import FixedGrid
from ...physics.rules import charge_limits
from ...system.variables import variables_of
from ..choices import chosen_structure
from ..stepper import Stepper
from ..stepper.notices import Notices, held_back
from . import unknowns as errors

_CELLS, _CELLS_ON_A_FIN, _RINGS = 12, 4, 3
_CELLS_IF_SHORT, _SHORT = 32, 2  # with so few segments, more cells cost little
_MOST_SEGMENTS = {"plug": 8, "mixed": 16}
_TOLERANCE = 1e-2  # the solver's error is then still far below the grid's
OUTLETS = ("T_out", "T_out_2", "T_supply")
_MOST_DEVIATE = 6.0
_SUPERCOOLED = 0.98  # a liquid fraction; a correction that leaves more seeds no crystal


class _NoNotices(Notices):
    def give(self, found: Iterable[tuple[str, Sequence[int]]]) -> None:
        """The coarse grid and the members' errors are ours, so the user cannot act on these."""


class _QuietStepper(Stepper):
    _notices_class = _NoNotices


def thermometers_of(store: Store, circuits: int, has_valve: bool) -> list[str]:
    own = {"T_out": True, "T_out_2": circuits == 2, "T_supply": has_valve}
    return [*(name for name in own if own[name]), *(f"T_{each.name}" for each in store.sensors)]


def circuit_of(name: str) -> tuple[str, str]:
    """The names of the inlet and the flow that go with an outlet, or with one of them."""
    return ("T_in_2", "m_flow_2") if name.endswith("_2") else ("T_in", "m_flow")


def coarse_structure(file: StoreFile, choices: Mapping[str, Any]) -> Structure:
    """The store's components on a coarse grid. A loop is left out, since T_in is measured."""
    asked = {name: value for name, value in choices.items() if value is not None}
    if asked.pop("model", "fixed-grid") != "fixed-grid":
        raise PcmError("The estimator always uses the fixed grid. Leave the model out.")
    with held_back():
        own = chosen_structure(file, asked)
        cells = _CELLS_IF_SHORT if own.segment_count <= _SHORT else _CELLS
        coarse = {
            "model": "fixed-grid",
            "cells": _CELLS_ON_A_FIN if own.rings else cells,
            "rings": own.rings and min(own.rings, _RINGS),
            "graded": True,
            "segments": min(own.segment_count, _MOST_SEGMENTS[own.flow]),
            "flow": own.flow,
        }
        return chosen_structure(file, coarse | asked | {"loop": False})


class Ensemble:
    def __init__(
        self, file: StoreFile, structure: Structure, count: int, engine: str, threads: int
    ) -> None:
        self.store, self.count = file.store, count
        with held_back():
            self.stepper = _QuietStepper(
                file, structure, count=count, tolerance=_TOLERANCE, engine=engine, threads=threads
            )
        known = variables_of(layout_of(structure, self.store))
        self.inputs = self.stepper.input_names
        self.readings = tuple(thermometers_of(self.store, structure.circuits, structure.valve))
        self.outlets = [name for name in self.readings if name in OUTLETS]
        self.unknowns = errors.unknowns_of(self.store, self.inputs, self.readings)
        self._quantities = {row.name: row for row in known.settings}
        self._stated = {name: float(x[0]) for name, x in self.stepper.parameters.items()}

        system = system_of(structure, self.store)
        empty, full = system.empty_and_full()
        self.capacity = float(abs(full - empty))  # J
        self.coldest, self.hottest = sorted(map(float, charge_limits(self.store.flat())))
        self.phase_change = phase_change_span(vars(self.store))
        self.held_fluid = {  # kg, by the flow's name
            each.own.m_flow.name: float(each.duct.fluid_mass) * structure.segment_count
            for each in system.circuits
        }
        self.held_fluid["m_flow"] += self.store.V_outlet * self.store.rho_fluid
        grid = known.storage.model
        assert isinstance(grid, FixedGrid)
        masses = np.concatenate(
            [body.mass * np.array(grid.shares(body)) for _, body in system.shape.bodies]
        )
        self._cell_shares = masses / masses.sum()

        state = self.stepper.state
        numbered = StepperState(state._form, np.arange(state.table.shape[1], dtype=float)[None])

        def columns(names: Iterable[str]) -> np.ndarray:
            return np.array([numbered[name][0] for name in names], int).T

        self._cells = columns(row.name for body in known.storage.pcm for row in body)
        self._fractions = columns(row.name for row in known.discrete_states).ravel()
        smooth = np.concatenate([columns([name]).ravel() for name in state.continuous])
        self._corrected = np.concatenate([smooth, self._fractions])
        self._limits, self._form = columns(("coldest", "hottest")), state._form
        self.set_deviates(np.zeros((count, len(self.unknowns))))

    def set_deviates(self, deviates: Array) -> None:
        """Give each member its errors."""
        values = errors.values_of(self.unknowns, deviates)
        mixing = errors.USUAL_DISPERSION * values[errors.MIXING.name]
        changed = {"dispersion": self._stated["dispersion"] + mixing}
        for each in self.unknowns:
            factor = values[each.name]
            for name in self._stated.keys() & {*each.scales, *each.divides}:
                if stated := self._stated[name]:
                    changed[name] = stated * factor if name in each.scales else stated / factor
            changed |= {name: self._stated[name] + factor for name in each.shifts}
        rows = ((self._quantities[name], value) for name, value in changed.items())
        self.stepper.set_parameters(**{q.name: np.clip(x, q.low, q.high) for q, x in rows})
        self.deviates, self.errors = deviates, values

    def furthest_error(self) -> tuple[float, str]:
        """The learned error that is most unlikely: its standard deviations, and its name."""
        means = abs(self.deviates.mean(axis=0)).tolist()
        pairs = zip(means, self.unknowns, strict=True)
        return max((mean, each.name) for mean, each in pairs if not each.is_of_a_probe)

    @property
    def table(self) -> Array:
        """The state, with a row for each member."""
        return self.stepper.state.table

    def set_table(self, table: Array) -> None:
        table = table.copy()
        table[:, self._limits] = -1e30, 1e30  # or T_out would be kept within past inlets
        self.stepper.state = StepperState(self._form, table)

    def advance(
        self, duration: float | Array, logged: Mapping[str, float | Array]
    ) -> dict[str, Array]:
        """Each member takes its own errors out of the logged inputs."""
        own, inputs = self.errors, dict(logged)
        for name, value in logged.items():
            if (gain := own.get(f"{name}_gain")) is not None:
                inputs[name] = value * (own[errors.FLUTTER.name] / gain)
            elif (offset := own.get(f"{name}_offset")) is not None and np.any(value):
                inputs[name] = value - (offset + own["T_sat_shift"])
        return self.stepper.step(duration, **inputs)

    def predicted(self, name: str, outputs: Mapping[str, Array]) -> Array:
        """What a thermometer would read. To shift all temperatures is to shift the PCM's curves."""
        return outputs[name] + self.errors[f"{name}_offset"] + self.errors["T_sat_shift"]

    def variables(self) -> Array:
        """All that a correction changes, with a row for each member."""
        return np.hstack([self.table[:, self._corrected], self.deviates])

    def set_variables(self, variables: Array, random: np.random.Generator) -> None:
        """Take corrected `variables`, as far as they are physical, and let the errors drift."""
        states, deviates = np.hsplit(variables, [len(self._corrected)])
        before = self.table
        low, high = before.min(axis=0), before.max(axis=0)
        wanted = before.copy()
        wanted[:, self._corrected] = states
        # A latent heat's worth beyond all members would be a hundred kelvin.
        table = np.clip(wanted, low, high)
        cells = self._cells
        table[:, cells] = within(wanted[:, cells], low[cells], high[cells], self._cell_shares)
        was, now = before[:, self._fractions], table[:, self._fractions]
        table[:, self._fractions] = np.where((was == 1) & (now > _SUPERCOOLED), 1.0, now)
        deviates = np.clip(deviates, -_MOST_DEVIATE, _MOST_DEVIATE)
        self.set_deviates(errors.drifted(self.unknowns, deviates, random))
        self.set_table(table)


def within(enthalpies: Array, low: Array, high: Array, shares: Array) -> Array:
    """Clip the cells of the last axis, and give what is cut off to those that have room."""
    clipped = np.clip(enthalpies, low, high)
    cut = np.einsum("...c,c->...", enthalpies - clipped, shares)[..., np.newaxis]
    room = np.where(cut > 0, high, low) - clipped
    all_room = np.einsum("...c,c->...", room, shares)[..., np.newaxis]
    used = np.divide(cut, all_room, out=np.zeros_like(cut), where=all_room != 0)
    result: Array = clipped + room * np.minimum(used, 1.0)
    return result
