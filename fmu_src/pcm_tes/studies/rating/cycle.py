"""Charge a store fully, and discharge it."""

from dataclasses import dataclass, replace

import numpy as np

from ...definition.layout import layout_of
from ...definition.store import Store
from ...definition.structure import Structure
from ...engine.rows import Array, RowRunner
from ...physics.shapes import is_used
from ...system.variables import ALL_INPUTS, variables_of
from .sheet import HalfCycle

LEVELS = np.arange(1, 100) / 100  # the progress at which a half cycle is reported
# The rows' durations grow geometrically, since a half cycle's length is not known beforehand.
_GROWTH, _ROWS_IN_A_BATCH, _ROWS_IN_THE_LEAST_TIME = 1.01, 70, 400
_COMPLETE, _STALLED = 1e-5, 1e-7  # of charge: still to go, and gained in a batch
_SHORTEST_STALL, _LONGEST_HALF_CYCLE = 3600.0, 1e9  # s
_NUCLEATION_MARGIN = 0.1  # K; the PCM only creeps toward the inlet's temperature


@dataclass(frozen=True)
class Cycle:
    store: Store
    structure: Structure
    t_empty: float
    t_full: float
    capacity: float

    @property
    def toward_empty(self) -> float:
        """The sign of a heat that discharges the store."""
        return 1.0 if self.t_empty > self.t_full else -1.0

    @property
    def capacity_rate(self) -> float:
        """Of the flow, in W/K."""
        return abs(self.store.m_flow) * self.store.cp_fluid

    @property
    def needs_trigger(self) -> bool:
        """Whether the PCM would stay liquid through the cycle."""
        nucleation, coldest = self.store.T_nucleation, min(self.t_empty, self.t_full)
        supercools = layout_of(self.structure, self.store).has_curves and nucleation is not None
        return supercools and coldest > (nucleation or 0.0) - _NUCLEATION_MARGIN

    def named(self, rows: Array) -> dict[str, Array]:
        outputs = variables_of(layout_of(self.structure, self.store)).outputs
        return {row.name: column for row, column in zip(outputs, rows.T, strict=True)}

    def inputs(self, **held: float) -> Array:
        """A row of `ALL_INPUTS`, with the store's flow and air. What is not given is off."""
        own = {"T_in": self.t_full, "m_flow": self.store.m_flow, "T_air": self.store.T_air}
        values = {**own, "trigger": self.needs_trigger, **held}
        return np.array([[values.get(row.name, 0.0) for row in ALL_INPUTS]])

    def insulated_and_empty(self) -> Store:
        store, t = self.store, self.t_empty
        is_solid = t < store.T_sat or (t == store.T_sat and t < self.t_full)
        store = replace(store, T_start=t, SOC_start=float(is_solid), UA_air=0.0)
        return replace(store, htc_air=0.0) if is_used("htc_air", store.shape) else store

    def charge(self, runner: RowRunner) -> HalfCycle:
        if self.store.has_curves:  # with hysteresis, the first cycle differs from the later ones
            self.half_cycle(runner, charging=True)
            self.half_cycle(runner, charging=False)
        return self.half_cycle(runner, charging=True)

    def half_cycle(self, runner: RowRunner, charging: bool) -> HalfCycle:
        """Hold the inlet's temperature until the store has reached it; in a loop, by its source."""
        t_in, t_before = (self.t_full, self.t_empty) if charging else (self.t_empty, self.t_full)
        ample = 2 * self.capacity_rate * (t_in - t_before)
        inputs = self.inputs(T_in=t_in, T_source=t_in, Q_capacity=ample).repeat(_ROWS_IN_A_BATCH, 0)
        most_power = self.capacity_rate * abs(self.t_full - self.t_empty)
        first = max(self.capacity / most_power / _ROWS_IN_THE_LEAST_TIME, 1e-3)
        durations, rows = np.empty(0), list[Array]()
        while True:
            batch = first * _GROWTH ** (len(durations) + np.arange(_ROWS_IN_A_BATCH))
            durations = np.append(durations, batch)
            rows.append(runner.run(batch, inputs))
            run, time = self.named(np.vstack(rows)), np.cumsum(durations) - durations
            done = run["charge"] if charging else 1.0 - run["charge"]
            stalls = time[-1] > _SHORTEST_STALL and np.ptp(done[-_ROWS_IN_A_BATCH:]) < _STALLED
            if done[-1] > 1 - _COMPLETE or stalls or time[-1] > _LONGEST_HALF_CYCLE:
                break
        levels = LEVELS[(done[0] < LEVELS) & (done.max() >= LEVELS)]
        at_levels = np.interp(levels, np.maximum.accumulate(done), time)
        return HalfCycle(
            T_in=t_in,
            heat=abs(float(run["E_fluid"][-1] - run["E_fluid"][0])),
            charge=levels if charging else np.round(1.0 - levels, 2),
            time=at_levels,
            power=np.interp(at_levels, time, np.abs(run["Q_fluid"])),
            T_out=np.interp(at_levels, time, run["T_out"]),
        )
