"""The loop over substeps, in Python. `c/engine.h` is its twin in C."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

from ..definition.layout import layout_of, parameter_vector
from ..definition.store import Store
from ..definition.structure import Structure
from ..errors import PcmError
from ..models.catalogue import Layout
from ..solver import messages, sequences
from ..solver.coupled_sweeps import CoupledSweeps
from ..solver.events import MOST_TRANSITIONS
from ..solver.kernels import HOT, Kernel, KernelName, argument_names, variants
from ..solver.ledger import FIRST_WARNING
from ..solver.step_control import DEFAULT_TOLERANCE, SHORTEST_SUBSTEP
from ..solver.vectors import names_in
from ..system.assembly import PARAMETER_NAMES, System, parameter_errors
from ..system.trigger import TRIGGER
from ..system.variables import ALL_INPUTS, FLOW_PLACES, PARAMETERS, variables_of
from .tape import trace
from .unroll import unroll

Floats = Sequence[float]

_CAP, _TRIGGER = PARAMETER_NAMES.index("max_substeps"), ALL_INPUTS.index(TRIGGER)
_Limits = Sequence[tuple[int, float, float]]  # an input's place, and its range
_ALL_LIMITS = [(i, row.low, row.high) for i, row in enumerate(ALL_INPUTS)]


@lru_cache(maxsize=256)
def _unrolled(layout: Layout, name: KernelName) -> Callable[[Floats], Kernel]:
    return unroll(trace(layout, name))


def _fast_kernel(layout: Layout, parameters: Floats, method: str) -> Kernel:
    """As one flat Python function. A hot kernel picks its leanest variant for each segment."""
    places = variables_of(layout).depth_places
    if method not in HOT or not places:
        return _unrolled(layout, KernelName(method))(parameters)
    names, at = variants(layout, method), argument_names(method).index("x")
    by_layers: dict[float, Kernel] = {}

    def kernel(*arguments: Any) -> tuple[list[float], ...]:
        x = arguments[at]
        layers = max(x[place] for place in places) if places[1:] else x[places[0]]
        if layers not in by_layers:
            name = next(name for name in names if layers <= name.depth)
            by_layers[layers] = _unrolled(layout, name)(parameters)
        return by_layers[layers](*arguments)

    return kernel


def check_inputs(inputs: Floats, limits: _Limits = _ALL_LIMITS) -> None:
    """A temperature is judged only with its flow: hosts pass zeros before their first exchange."""
    for i, low, high in limits:
        if not low <= inputs[i] <= high:
            row, flow = ALL_INPUTS[i], FLOW_PLACES[i]
            if (flow < 0 or inputs[flow]) and (inputs[i] or not row.optional):
                raise PcmError(row.range_error(inputs[i]))


class Snapshot(NamedTuple):
    """Everything that changes in a run. Its vectors are never changed in place."""

    segments: Sequence[Floats]
    ledger: Floats
    was_cut: bool = False


class Engine:
    """Steps one store. `warn` hears each warning once. Inputs are the values of `ALL_INPUTS`.

    `values`, of `PARAMETERS`, take the place of the store's own.
    """

    def __init__(
        self,
        structure: Structure,
        store: Store,
        warn: Callable[[str], None],
        tolerance: float = DEFAULT_TOLERANCE,
        values: Floats | None = None,
    ) -> None:
        self.structure, self.layout = structure, layout_of(structure, store)
        self.warn, self.tolerance = warn, tolerance
        own = variables_of(self.layout).inputs
        self._limits = [each for each in _ALL_LIMITS if ALL_INPUTS[each[0]] in own]
        in_ledger = names_in(self.layout, "ledger").index
        self._next, self._rejected = in_ledger("next_substep"), in_ledger("was_refused")
        self._event = names_in(self.layout, "summary").index("event")
        self.tune(store.values(PARAMETERS) if values is None else values)
        x, ledger = self.kernels.start()
        self.segments: Sequence[Floats] = [x] * structure.segment_count
        self.ledger: Floats = ledger
        self.was_cut = False
        self.substeps = 0  # tried, whether accepted or not

    def tune(self, values: Floats) -> None:
        """Take new values of `PARAMETERS`, and keep the state. On an error nothing changes."""
        named = variables_of(self.layout).settings[len(ALL_INPUTS) :]
        for row, value in zip(named, values, strict=True):
            if problem := row.range_error_in_fmu(value):
                raise PcmError(problem)
        parameters = parameter_vector(values, self.structure)
        for rule in parameter_errors(self.layout, parameters):
            if rule.applies:
                raise PcmError(rule.text)
        self.parameters, self.max_substeps = parameters, int(parameters[_CAP])
        self.kernels: Any = CoupledSweeps(
            self.layout, partial(_fast_kernel, self.layout, parameters)
        )

    def give_opening_warnings(self) -> None:
        """Say what there is to say once the parameters are final."""
        for rule in System(self.layout, self.parameters).warnings():
            if rule.applies:
                self.warn(rule.text)

    def snapshot(self) -> Snapshot:
        return Snapshot(self.segments, self.ledger, self.was_cut)

    def restore(self, snapshot: Snapshot) -> None:
        self.segments, self.ledger, self.was_cut = snapshot

    def advance(self, duration: float, inputs: Floats) -> None:
        """Hold the inputs for `duration` seconds. On an error the state is unchanged."""
        check_inputs(inputs, self._limits)
        if not 0 <= duration < math.inf:
            raise PcmError(messages.BAD_STEP % duration)
        try:
            segments, ledger, was_cut = self._advanced(duration, inputs)
        except (ArithmeticError, ValueError) as error:  # where C would get a NaN
            raise PcmError(messages.NOT_FINITE) from error
        before, self.segments, self.ledger = self.ledger, segments, ledger
        if was_cut and not self.was_cut:
            self.was_cut = True
            self.warn(messages.ACCURACY_CUT % self.max_substeps)
        if ledger[FIRST_WARNING:] != before[FIRST_WARNING:]:
            for place, text in enumerate(messages.RUNNING, FIRST_WARNING):
                if ledger[place] > before[place]:
                    self.warn(text)

    def after_substep(
        self, inputs: Floats, segments: Sequence[Floats], ledger: Floats, remaining: float
    ) -> None:
        """A subclass may look at each accepted substep, with the time that remains of the step."""

    def _advanced(self, remaining: float, inputs: Floats) -> tuple[Sequence[Floats], Floats, bool]:
        run, segments, ledger, was_cut = self.kernels, self.segments, self.ledger, False
        cap = left = self.max_substeps
        if inputs[_TRIGGER] and remaining > 0:  # the trigger acts at once
            segments = self._settled(inputs, ledger, segments)
        while remaining > 0:
            wished = ledger[self._next]
            length = remaining if remaining < 1.05 * wished else wished
            # Short of substeps, share the rest of the step among those that are left.
            hurried = left == 1 or (2 * left <= cap and length * left < remaining)
            if hurried:
                length = remaining / left
            timing = (length, self.tolerance)
            trial, ledger, summary = sequences.rosenbrock_step(
                run, inputs, timing, ledger, segments
            )
            if hurried and ledger[self._rejected]:
                trial, ledger, summary = sequences.fallback_step(
                    run, inputs, timing, ledger, segments
                )
                was_cut = True
            left -= 1
            if not ledger[self._rejected]:
                segments = self._settled(inputs, ledger, trial) if summary[self._event] else trial
                remaining -= length
                self.after_substep(inputs, segments, ledger, remaining)
            elif length <= SHORTEST_SUBSTEP:  # only a result that is no number is rejected here
                raise ArithmeticError
        self.substeps += cap - left
        if was_cut and not math.isfinite(sum(map(sum, segments))):
            raise ArithmeticError
        return segments, ledger, was_cut

    def _settled(self, inputs: Floats, ledger: Floats, segments: Sequence[Floats]) -> list[Floats]:
        """After the transitions that are due."""
        each, settled = self.kernels.each, []
        for x in segments:
            for _ in range(MOST_TRANSITIONS):
                if not each.event_is_due(inputs, ledger, x)[0][0]:
                    break
                (x,) = each.transition(inputs, ledger, x)
            settled.append(x)
        return settled

    def outputs(self, inputs: Floats) -> Floats:
        """In the order of the layout's `Variables`."""
        return self.outputs_at(inputs, self.segments, self.ledger)

    def outputs_at(self, inputs: Floats, segments: Sequence[Floats], ledger: Floats) -> Floats:
        outputs: Floats = sequences.outputs(self.kernels, inputs, ledger, segments)[0]
        return outputs

    def local_values(self) -> list[float]:
        """For each segment its continuous states, its discrete states and its readings."""
        return self.locals_of(self.segments)

    def locals_of(self, segments: Sequence[Floats]) -> list[float]:
        return [v for x in segments for v in (*x, *self.kernels.each.read(x)[0])]
