"""The filter's work on one row: advance the members, collect the readings, and correct."""

import math
from collections.abc import Mapping

import numpy as np

from ...definition.store import Store
from ...engine.rows import Array
from ...system.variables import QUANTITIES
from . import pasts
from .ensemble import Ensemble, circuit_of
from .inputs import STANDSTILL, Guesses, is_possible
from .kalman import corrected
from .readings import FIRST_NOISINESS, of_a_probe, of_an_outlet
from .record import Record
from .standstill import Standstill
from .unknowns import first_deviates

# The model's errors last, so readings in quick succession tell little more than one does. A
# correction is due when this share of the capacity has moved, or after this time in s.
_HEAT_BETWEEN, _TIME_BETWEEN = 0.02, 1800.0
_OPERATION_LASTS = 2 * 3600.0  # s on average, as the members guess it
_GUESS_EVERY, _MOST_GUESSES = 900.0, 200  # s, and in one row
_CHANCE = 2.0  # times the squared correlation that accident alone gives on average
_PATIENCE, _PROBATION = 120, 150  # corrections; a day of cycles has about 120
_BEYOND_BELIEF, _BELIEVED_AGAIN = 4.0, 3.0  # of an unknown's first spread


class Tracker:
    def __init__(self, ensemble: Ensemble, seed: int) -> None:
        self.ensemble, self.seed, self.record = ensemble, seed, Record.of(ensemble)

    def _random(self) -> np.random.Generator:
        self.record.draws += 1
        return np.random.default_rng([self.seed, self.record.draws])

    def start(self, stated: Store | None) -> None:
        ensemble, random = self.ensemble, self._random()
        ensemble.set_deviates(first_deviates(ensemble.count, len(ensemble.unknowns), random))
        pasts.start(ensemble, stated, random)

    def take(self, duration: float, values: Mapping[str, float]) -> dict[str, Array]:
        """The members' outputs after this row. A value that is missing is NaN."""
        record = self.record
        self._take_inputs(duration, values)
        outputs = self._advance(duration)
        record.time += duration
        for name, flush in record.flushes.items():
            valve = float(outputs["valve"].mean()) if name == "m_flow" and "valve" in outputs else 1
            usual = abs(pasts.usual_flow(self.ensemble))
            flush.add(valve * record.inputs[name].value, duration, usual)
        for name in values.keys() & record.thermometers.keys():
            self._read(name, values[name], duration, outputs)
        if self._finds_a_dead_meter(duration, values, outputs):
            for each in record.thermometers.values():  # they may have been blamed for its fault
                each.misfit, each.disagrees = 0.0, False
            self._start_afresh()
            return self.ensemble.stepper.outputs
        powers = (outputs[name].mean() for name in ("Q_fluid", "Q_fluid_2") if name in outputs)
        heater = record.inputs["Q_heater"].value if "Q_heater" in record.inputs else 0.0
        rate = (float(sum(map(abs, powers))) + abs(heater)) / self.ensemble.capacity
        record.due += duration * (1.0 / _TIME_BETWEEN + rate / _HEAT_BETWEEN)
        if record.due < 1:
            return outputs
        record.due = 0.0
        self._correct()
        return self.ensemble.stepper.outputs

    def _take_inputs(self, duration: float, values: Mapping[str, float]) -> None:
        inputs = self.record.inputs
        # The flows come first, since they say whether an inlet matters.
        for name in sorted(inputs, key=lambda name: not name.startswith("m_flow")):
            each, flow = inputs[name], inputs.get(QUANTITIES[name].carried_by)
            matters = not flow or bool(flow.value or flow.missed_rows)
            if name in values:
                each.take(self._unless_a_false_zero(name, values[name]), duration, matters)
            elif name.startswith(("T_in", "m_flow")) and duration and matters:
                each.is_assumed |= not (each.was_given or each.missed_rows)

    def _is_no_flow(self, flow: float) -> bool:
        return abs(flow) <= STANDSTILL * abs(pasts.usual_flow(self.ensemble))

    def _unless_a_false_zero(self, name: str, value: float) -> float:
        """A meter that has failed to 0 counts as missing, until it shows a flow again."""
        standstills = self.record.standstills
        if name not in standstills or math.isnan(value):
            return value
        if not self._is_no_flow(value):
            standstills[name] = Standstill()
        return math.nan if standstills[name].is_false else value

    def _finds_a_dead_meter(
        self, duration: float, values: Mapping[str, float], outputs: Mapping[str, Array]
    ) -> bool:
        record, has_found = self.record, False
        for name in values.keys() & {"T_out", "T_out_2"}:
            inlet, flow = (record.inputs[each] for each in circuit_of(name))
            standstill = record.standstills[flow.name]
            is_sane = is_possible(values[name], inlet.low, inlet.high)
            if is_sane and self._is_no_flow(flow.value) and not standstill.is_false:
                standstill.watch(duration, inlet.value, values[name], float(outputs[name].mean()))
                has_found |= standstill.is_false
        return has_found

    def _advance(self, duration: float) -> dict[str, Array]:
        record, ensemble = self.record, self.ensemble
        logged = {name: each.value for name, each in record.inputs.items()}
        missing = [each for each in record.inputs.values() if each.needs_a_guess]
        if not missing:
            record.guesses = Guesses()
            doubt, record.timing_doubt = record.timing_doubt, 0.0
            if not doubt:
                return ensemble.advance(duration, logged)
            late_start, late_stop = self._random().random((2, ensemble.count))
            return ensemble.advance(duration + doubt * (late_stop - late_start), logged)
        record.timing_doubt = 0.0
        random, pieces = self._random(), min(1 + int(duration / _GUESS_EVERY), _MOST_GUESSES)
        for _ in range(pieces):
            chance = -math.expm1(-duration / pieces / _OPERATION_LASTS)
            record.guesses.advance(ensemble, chance, random)
            guessed = {each.name: record.guesses.in_place_of(each) for each in missing}
            outputs = ensemble.advance(duration / pieces, logged | guessed)
        return outputs

    def _read(self, name: str, value: float, duration: float, outputs: Mapping[str, Array]) -> None:
        record, ensemble = self.record, self.ensemble
        predicted = ensemble.predicted(name, outputs)
        if name in ensemble.outlets:
            inlet, flow = (record.inputs[each] for each in circuit_of(name))
            is_flushed = abs(record.flushes[flow.name].mass) > ensemble.held_fluid[flow.name]
            if inlet.missed_rows or flow.missed_rows or not is_flushed:
                return
            reading = of_an_outlet(value, predicted, inlet.value)
        else:
            reading = of_a_probe(value, predicted, *ensemble.phase_change)
        record.thermometers[name].take(reading, duration)

    def _correct(self) -> None:
        record, ensemble = self.record, self.ensemble
        dropped = self._dropped_probes()
        collected = (each.collected(ensemble.count) for each in record.thermometers.values())
        readings = [each for each in collected if each]
        # The residuals are corrected too, so that each reading sees what the ones before it did.
        variables = np.column_stack([*(each for each, _ in readings), ensemble.variables()])
        chance = _CHANCE / ensemble.count
        for place, (_, variance) in enumerate(readings):
            variables = corrected(variables, variables[:, place], variance, chance)
        ensemble.set_variables(variables[:, len(readings) :], self._random())
        limit = _BELIEVED_AGAIN if record.is_off_the_file else _BEYOND_BELIEF
        record.is_off_the_file = ensemble.furthest_error()[0] > limit
        self._start_afresh_if_misled(bool(self._dropped_probes() - dropped))

    def _start_afresh_if_misled(self, has_dropped_a_probe: bool) -> None:
        """Members that have learned from bad readings would be sure of a wrong SOC for days."""
        record = self.record
        record.probation = max(record.probation - 1, 0)
        if record.is_at_odds:
            record.at_odds += 1
            if record.at_odds < _PATIENCE:
                return
            record.probation = _PROBATION
        elif not (record.at_odds or has_dropped_a_probe):
            return
        self._start_afresh()

    def _start_afresh(self) -> None:
        record = self.record
        record.at_odds, record.is_off_the_file = 0, False
        for each in record.thermometers.values():
            each.noisiness, each.pending = FIRST_NOISINESS, np.zeros(0)
        for flush in record.flushes.values():  # the new members hold other fluid
            flush.mass = 0.0
        self.start(None)

    def _dropped_probes(self) -> set[str]:
        thermometers = self.record.thermometers.values()
        return {each.name for each in thermometers if each.disagrees and not each.is_outlet}
