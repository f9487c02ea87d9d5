"""`Stepper`: one store or thousands, stepped from a Python loop."""

import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import compat
from ...definition.omissions import warn_of_omissions
from ...definition.store import Store
from ...definition.structure import Structure
from ...engine.compiled_fleet import CompiledFleet
from ...engine.fleet import DURATION, Fleet, MemberError, PythonFleet
from ...engine.rows import Array, PythonRunner
from ...engine.runners import runner_class
from ...errors import PcmError
from ...files.stepper_state import StepperState, chosen_members, numbers
from ...solver.step_control import DEFAULT_TOLERANCE
from ...system.variables import ALL_INPUTS, NEEDS, QUANTITIES, variables_of
from ...wording import nearest, quoted
from ..choices import StoreLike
from ..plan import check_tolerance
from . import members as each
from .notices import Notices, by_kind, held_back
from .states import StateLike, checked_table, form_of


class Stepper:
    """One store or thousands, stepped from a Python loop in one compiled call, on all cores.

    The stores are its members, and count from 0. They share one structure, but their parameters,
    inputs and states may differ. A step that raises an error, or that Ctrl-C interrupts, changes
    no member. A Stepper can be copied, pickled, and used after a fork.

    Args:
        store: A `Store`, a `StoreFile` or the path of one, or a sequence with one for each member.
            By default it is the paper's store.
        structure: A `Structure`, or only a model's name. It beats the store's file. Where members
            would have different numbers of segments or cells, all get the most.
        count: The number of members, if one store stands for all. The default is 1.
        parameters: Values that differ from the store's, as for `set_parameters`. They have no say
            in the structure.
        tolerance: The error allowed in one of the solver's substeps, from 1e-9 to 1e-2.
        engine: "python" or "compiled". "auto" compiles if the extra `native` is installed.
        threads: The most threads for a step. By default there is one for each core. The results
            do not depend on it.
        **choices: Any keyword of `Structure`, such as `model` or `valve`. It beats `structure`.

    Raises:
        PcmError: For bad input, or for members that differ in more than their numbers.

    Examples:
        Freeze three of the paper's stores for half an hour, each with its own inlet.

        >>> import pcm_tes
        >>> fleet = pcm_tes.Stepper(pcm_tes.Store(), count=3)
        >>> for _ in range(30):
        ...     outputs = fleet.step(60, T_in=[255.15, 263.15, 280.0], m_flow=0.1)
        >>> print(outputs["SOC"].round(1))
        [0.6 0.4 0. ]
    """

    _notices_class = Notices

    def __init__(
        self,
        store: StoreLike | Iterable[StoreLike] = None,
        structure: Structure | str | None = None,
        *,
        count: int | None = None,
        parameters: Mapping[str, ArrayLike | None] | None = None,
        tolerance: float = DEFAULT_TOLERANCE,
        engine: str = "auto",
        threads: int | None = None,
        **choices: Any,
    ) -> None:
        check_tolerance(tolerance)
        if not isinstance(parameters, Mapping | None):
            raise PcmError(f"parameters must be a mapping, not a {type(parameters).__name__}.")
        self._engine = engine
        self._threads = None if threads is None else each.whole_number("threads", threads)
        files, count = each.store_files(store, count)
        stores = [file.store for file in files]
        with _naming_members(len(files)), held_back() as of_the_structure:
            chosen = each.common_structure(files, compat.choices_of(structure, choices))
        omissions = by_kind([_omissions(store, chosen) for store in stores], count)
        self._notices = self._notices_class(count)
        self._notices.give([*by_kind([of_the_structure], count), *omissions])
        self._open(chosen, stores[0], count, tolerance)
        self._tune(each.settings_of(stores), parameters or {})
        self._form = form_of(self._fleet)
        self._fleet.reset(np.arange(count))

    def _open(self, structure: Structure, store: Store, count: int, tolerance: float) -> None:
        kind = PythonFleet if runner_class(self._engine) is PythonRunner else CompiledFleet
        threads = self._threads or (_cores() if count > 1 else 1)
        self._fleet: Fleet = kind(structure, store, count, tolerance, threads)
        self._lock = threading.RLock()
        known = variables_of(self._fleet.layout)
        self._input_places = {row.name: ALL_INPUTS.index(row) for row in known.inputs}
        self._output_names = [row.name for row in known.outputs]
        self._whole_outputs = [row.name for row in known.outputs if row.kind is int]

    def __getstate__(self) -> dict[str, Any]:
        fleet = self._fleet
        kept = {name: vars(self)[name] for name in ("_engine", "_threads", "_form")}
        with self._lock:
            made = (fleet.structure, fleet.store, fleet.count, fleet.tolerance)
            now = {"settings": fleet.tuning.settings, "state": self.state}
            return {"kept": kept | {"_notices": deepcopy(self._notices)}, "made": made, **now}

    def __setstate__(self, saved: Mapping[str, Any]) -> None:
        vars(self).update(saved["kept"])
        self._open(*saved["made"])
        self._fleet.tuning = self._fleet.tuned(saved["settings"])
        self._fleet.write(saved["state"].table)

    def __repr__(self) -> str:
        return f"<Stepper: {self.count} of {self._form.model}>"

    @property
    def count(self) -> int:
        """The number of members."""
        return self._fleet.count

    @property
    def structure(self) -> Structure:
        """The model and the resolution of every member."""
        return self._fleet.structure

    @property
    def input_names(self) -> tuple[str, ...]:
        """The inputs that `step` takes. They depend on the store's components."""
        return tuple(self._input_places)

    def step(self, duration: ArrayLike, **inputs: ArrayLike | None) -> dict[str, Array]:
        """Hold the inputs for a time.

        An input that is left out keeps its last value, as in an FMU. At the start, and after
        `reset`, that is the store's own.

        Args:
            duration: In s. Like each input, it is one number for all members, or one for each.
            **inputs: In SI units, such as `T_in` (K) and `m_flow` (kg/s). None or 0 unsets an
                optional one, such as `T_set`.

        Returns:
            For each output, a new array with a value for each member. They are the values at the
                end of the step, with this step's inputs.

        Raises:
            PcmError: For a bad input or a step that fails. It names the first such member.
        """
        fleet, given = self._fleet, 0
        with self._lock:
            values, shape = fleet.values, (fleet.count,)
            for name, value in inputs.items():
                place = self._input_places.get(name)
                if place is None:
                    raise PcmError(self._why_no_input(name))
                if value is None and ALL_INPUTS[place].optional:
                    value = 0.0
                values[place] = numbers(name, value, shape)
                given |= 1 << place
            values[DURATION] = numbers("duration", duration, shape)
            try:
                rows, has_warned = fleet.attempt(given)
            except MemberError as error:
                raise _named(error, fleet.count) from None
            if has_warned:
                found = fleet.warnings_in(fleet.draft)
                self._notices.give((text, members.tolist()) for text, members in found)
            outputs = dict(zip(self._output_names, rows, strict=False))
            for name in self._whole_outputs:
                outputs[name] = outputs[name].astype(int)
            fleet.commit()
        return outputs

    @property
    def outputs(self) -> dict[str, Array]:
        """The outputs now, with the inputs that the members hold."""
        return self.step(0.0)

    def reset(self, members: ArrayLike | None = None) -> dict[str, Array]:
        """Put members back to their start, with their present parameters and their stores' inputs.

        Args:
            members: Their numbers, or a mask. By default it is all of them.

        Returns:
            The outputs of all members.
        """
        chosen = np.arange(self.count) if members is None else chosen_members(members, self.count)
        with self._lock:
            self._fleet.reset(chosen)
            return self.outputs

    @property
    def state(self) -> StepperState:
        """A copy of all members' states.

        Set it to another `StepperState`, or to the path of a saved one. A state of one member, or
        the `state` of a result of `simulate`, is given to every member. The parameters stay as
        they are. A `PcmError` refuses a state of another structure, or from a store of another size
        or material. A parameter that varies by member, or that `set_parameters` has changed, is
        not compared.
        """
        with self._lock:
            return StepperState(self._form, self._fleet.read())

    @state.setter
    def state(self, state: StateLike) -> None:
        fleet = self._fleet
        with self._lock, _naming_members(self.count):
            table, before = checked_table(state, fleet, self._form), fleet.states.copy()
            try:
                fleet.write(table)
                self.step(0.0)  # which checks the inputs
            except BaseException:
                fleet.states[:] = before
                raise

    @property
    def parameters(self) -> dict[str, Array]:
        """Each member's value of all that `set_parameters` takes. An unset value is 0."""
        settings, places = self._fleet.tuning.settings, each.parameter_places(self._fleet.layout)
        return {name: np.broadcast_to(settings[:, k], self.count) for name, k in places.items()}

    def set_parameters(self, **values: ArrayLike | None) -> None:
        """Change parameters, and keep the state.

        As in an FMU, no other parameter follows them. `T_start` and `SOC_start` count from the
        next `reset`. A new size or material changes the energy that a state stands for, so
        `E_stored` may jump.

        Args:
            **values: By their keywords of `Store`, in SI units: one number for all members, or
                one for each.

        Raises:
            PcmError: For a bad value, with its member, or for a key that is no plain number.

        Examples:
            >>> import pcm_tes
            >>> fleet = pcm_tes.Stepper(count=2)
            >>> fleet.set_parameters(SOC_start=[0.25, 0.5])
            >>> print(fleet.reset()["SOC"].round(2))
            [0.25 0.5 ]
        """
        with self._lock:
            self._tune(self._fleet.tuning.settings, values)
            kept = {name: x for name, x in self._form.device.items() if name not in values}
            self._form = replace(self._form, device=kept)

    @property
    def warnings(self) -> dict[str, list[int]]:
        """Each warning about the parameters or the run that applies now, with all its members.

        A `PcmWarning` is given only for the first members that meet each kind.
        """
        fleet = self._fleet
        with self._lock:
            running = {text: members.tolist() for text, members in fleet.warnings_in(fleet.states)}
            return dict(by_kind(fleet.tuning.warnings, self.count)) | running

    def _tune(self, settings: Array, values: Mapping[str, Any]) -> None:
        fleet = self._fleet
        with _naming_members(self.count):
            tuning = fleet.tuned(each.with_parameters(settings, values, fleet.layout, self.count))
        idle = each.idle_parameters(tuning.settings, values)
        kinds = (by_kind(texts, self.count) for texts in (tuning.warnings, idle))
        self._notices.give(chain.from_iterable(kinds))
        fleet.tuning = tuning

    def _why_no_input(self, name: str) -> str:
        if QUANTITIES.get(name) in variables_of(self._fleet.layout).replaced:
            return f"In a loop, {name} is an output. Give Q_load, Q_capacity and T_source."
        if QUANTITIES.get(name) in ALL_INPUTS:
            return f"This store has no input {name}: it needs {NEEDS[name]}."
        if name in QUANTITIES:
            return f"{name} is a parameter. Give it to `set_parameters`."
        closest = nearest(name, self._input_places)
        return f"{quoted(name)} is not an input; the nearest is {closest!r}."


def _cores() -> int:
    """Those that this process may use, also in a container."""
    import loky

    return int(loky.cpu_count())


def _omissions(store: Store, structure: Structure) -> list[str]:
    with held_back() as texts:
        warn_of_omissions(store, structure.circuits)
    return texts


def _named(error: MemberError, count: int) -> PcmError:
    return PcmError(f"Member {error.member}: {error}" if count > 1 else str(error))


@contextmanager
def _naming_members(count: int) -> Iterator[None]:
    try:
        yield
    except MemberError as error:
        raise _named(error, count) from None
