"""The PythonFMU slave classes: FMI's co-simulation calls, over the Python engine."""

import json
import math
import zlib
from collections.abc import Callable, Sequence
from functools import cache, wraps
from operator import itemgetter
from typing import Any, ClassVar, NamedTuple, TypeVar, cast
from xml.etree.ElementTree import Element

from pythonfmu.enums import Fmi2Status
from pythonfmu.fmi2slave import Fmi2Slave

from ...definition.structure import Structure
from ...engine.python_loop import Engine, Snapshot
from ...errors import PcmError
from ...solver.step_control import DEFAULT_TOLERANCE
from ...system.variables import ALL_INPUTS, PARAMETERS, SETTINGS
from ...wording import nearest
from .. import messages
from ..blueprint import Blueprint
from ..description import LOG_CATEGORIES, TYPE_NAMES, model_description
from ..messages import INITIALIZING, INSTANTIATED, STEPPING, TERMINATED
from ..variables import FIRST_LOCAL, variables
from . import pythonfmu_traps as traps
from .subclass.description import extended
from .subclass.variables import FIRST_OWN, OwnVariables

_Method = TypeVar("_Method", bound=Callable[..., Any])
_SETTINGS = {quantity.reference: quantity for quantity in SETTINGS}
_INPUTS = tuple(quantity.reference for quantity in ALL_INPUTS)
_inputs_in, _parameters_in = (
    itemgetter(*(q.reference for q in qs)) for qs in (ALL_INPUTS, PARAMETERS)
)


class SavedState(NamedTuple):
    guid: str
    phase: str
    time: float
    tolerance: float
    clock_has_jumped: bool
    warns_after: float
    settings: Sequence[float]
    snapshot: Sequence[Any] | None
    own: dict[str, Any]  # a subclass's attributes


def _refusing(method: _Method) -> _Method:
    """Report a failure so that the user sees it and the instance survives it."""

    @wraps(method)
    def guarded(slave: "PcmSlave", *arguments: Any, **named: Any) -> Any:
        if not slave.is_hosted or slave._is_in_call:
            return method(slave, *arguments, **named)
        slave._is_in_call = True
        try:
            return method(slave, *arguments, **named)
        except BaseException as error:  # the binary treats Ctrl-C like any other
            raise traps.refusal(slave, error) from None
        finally:
            slave._is_in_call = False

    return cast(_Method, guarded)


@cache
def _by_name(blueprint: Blueprint) -> dict[str, tuple[int, type]]:
    rows = (row.quantity for row in variables(blueprint, False))
    return {row.name: (row.reference, row.kind) for row in rows}


def _find(blueprint: Blueprint, name: str) -> tuple[int, type]:
    known = _by_name(blueprint)
    if name not in known:
        raise PcmError(f"The store has no variable {name!r}. Is {nearest(name, known)} meant?")
    return known[name]


class PcmSlave(Fmi2Slave):  # type: ignore[misc]
    """The base of the classes that run inside Python FMUs.

    To add your own logic, subclass `PcmMultiFront`, `PcmFixedGrid` or `PcmMovingBoundary`, and
    pass your class to `build_fmu` as `slave`. In it, `self["T_out"]` reads one of the store's
    variables and `self["m_flow"] = 0.2` sets one, in SI units. A method that you override must
    call `super()`. A call that is refused leaves the store as it was. An exception in your code
    gives the host `fmi2Error`, and what your code has already changed is not undone.

    A class attribute such as `files = ["tariff.csv"]` packs files from the module's folder into
    `self.resources`. From pcm-tes, the module can import only the slave classes, `Store`,
    `Structure`, `Blueprint` and `PcmError`, and that `Store` takes only numbers.

    Saved state includes your attributes: numbers, strings, the usual containers, NumPy arrays,
    random generators and instances of your own classes. Two attributes that shared a list each
    get their own copy back.

    Attributes:
        blueprint: The model and the store. Each subclass has its own.
        drives: The inputs that your subclass sets itself. They become outputs of the FMU.

    Examples:
        This store stops its own pump once it is half frozen. The calls are those of a host.

        >>> from pcm_tes.fmi.slave import PcmMovingBoundary
        >>> class HalfFull(PcmMovingBoundary):
        ...     drives = ["m_flow"]
        ...
        ...     def do_step(self, current_time, step_size):
        ...         self["m_flow"] = 0.1 if self["SOC"] < 0.5 else 0.0
        ...         return super().do_step(current_time, step_size)
        >>> slave = HalfFull(instance_name="tank")
        >>> slave.enter_initialization_mode()
        >>> slave.exit_initialization_mode()
        >>> for time in range(0, 3600, 60):
        ...     _ = slave.do_step(time, 60)
        >>> slave["m_flow"], round(slave["SOC"], 1)
        (0.0, 0.5)
    """

    blueprint: ClassVar[Blueprint]
    drives: ClassVar[Sequence[str]] = ()  # inputs that a subclass sets itself; they become outputs
    build_guid: ClassVar[str] = "unbuilt"
    log_categories: ClassVar[dict[str, str]] = LOG_CATEGORIES

    def __init__(self, **kwargs: Any) -> None:
        given = set(vars(self))
        super().__init__(**kwargs)
        self._is_in_call = False
        self.is_hosted = "logger" in kwargs  # made by PythonFMU's binary
        self.modelName, self.guid = self.blueprint.identifier(False), self.build_guid
        if self.is_hosted:
            traps.settle_in(self.resources, self.modelName)
        self._kinds = dict(_by_name(self.blueprint).values())
        self._output_places = {
            q.reference: i for i, q in enumerate(self.blueprint.variables.outputs)
        }
        self._settings = dict(zip(_SETTINGS, self.blueprint.store.values(SETTINGS), strict=True))
        self._phase, self._time, self._tolerance = INSTANTIATED, 0.0, DEFAULT_TOLERANCE
        self._clock_has_jumped = False
        self._warns_after = math.inf  # the stop time, until it has been passed
        self._engine: Engine | None = None
        self._outputs: Sequence[float] = []  # empty while out of date
        self._locals: list[float] = []
        self._own = OwnVariables(self, {*vars(self), "_own"} - given)  # last: the rest is ours

    def register_variable(self, var: Any, nested: bool = True, *, unit: str = "") -> None:
        """Add a variable of your own to the FMU. Call this in your `__init__`.

        Args:
            var: One of PythonFMU's `Real`, `Integer`, `Boolean` or `String`. Its value is the
                attribute of the same name, unless it has a getter.
            nested: Ignored. PythonFMU's own method has this argument.
            unit: The unit of a `Real`, such as "EUR/kWh".

        Raises:
            PcmError: If the name is taken or not valid, or another type than `Real` has a unit.

        Examples:
            >>> from pythonfmu import Fmi2Causality, Real
            >>> from pcm_tes.fmi.slave import PcmMultiFront
            >>> class Meter(PcmMultiFront):
            ...     def __init__(self, **kwargs):
            ...         super().__init__(**kwargs)
            ...         self.cost = 0.0
            ...         cost = Real("cost", causality=Fmi2Causality.output)
            ...         self.register_variable(cost, unit="EUR")
            >>> description = Meter(instance_name="meter").to_xml()
            >>> description.find(".//ScalarVariable[@name='cost']/Real").get("unit")
            'EUR'
        """
        self._own.add(var, unit, list(_by_name(self.blueprint)))

    def __getitem__(self, name: str) -> Any:
        """Read one of the store's variables by its name, in SI units."""
        reference, kind = _find(self.blueprint, name)
        return self._get([reference], kind)[0]

    def __setitem__(self, name: str, value: Any) -> None:
        """Set one of the store's inputs or parameters in SI units, as a host would."""
        reference, kind = _find(self.blueprint, name)
        self._set([reference], [kind(value)], kind)

    def log(
        self, msg: str, status: Any = Fmi2Status.ok, category: str | None = None, debug: Any = None
    ) -> None:
        """Write to the host's log, if its logging is on.

        Args:
            msg: The text.
            status: One of PythonFMU's `Fmi2Status`.
            category: The log category. By default it follows from the status.
            debug: Ignored. PythonFMU's own method has this argument.
        """
        super().log(traps.printf_safe(str(msg)), status, category)

    def to_xml(self, model_options: dict[str, str] | None = None) -> Element:
        """The root of the FMU's `modelDescription.xml`, with a subclass's own variables."""
        return extended(model_description(self.blueprint, self.guid, native=False), self)

    def _warn(self, text: str) -> None:
        traps.tell_user(self, f"warning: {text}")
        self.log(text, Fmi2Status.warning)

    def _require(self, call: str, *phases: str) -> None:
        if self._phase not in phases:
            raise PcmError(messages.WRONG_PHASE % (call, self._phase))

    def _new_engine(self, settings: dict[int, Any], tolerance: float) -> Engine:
        structure, store = self.blueprint.structure, self.blueprint.store
        return Engine(structure, store, self._warn, tolerance, _parameters_in(settings))

    def _started(self) -> Engine:
        if self._engine is None:
            self._engine = self._new_engine(self._settings, self._tolerance)
        return self._engine

    @_refusing
    def setup_experiment(
        self, start_time: float, stop_time: float | None = None, tolerance: float | None = None
    ) -> None:
        """Take the host's settings for the run.

        Args:
            start_time: The time at the start, in s.
            stop_time: The planned end, in s. A step beyond it gives a warning.
            tolerance: The error allowed in one of the solver's substeps.
        """
        self._require("fmi2SetupExperiment", INSTANTIATED, INITIALIZING)
        self._time, self._engine = start_time, None
        self._warns_after = math.inf if stop_time is None else stop_time
        self._tolerance = tolerance if tolerance and tolerance > 0 else DEFAULT_TOLERANCE

    @_refusing
    def enter_initialization_mode(self) -> None:
        """Begin the initialization, during which the host may still set any parameter."""
        self._require("fmi2EnterInitializationMode", INSTANTIATED)
        self._phase = INITIALIZING

    @_refusing
    def exit_initialization_mode(self) -> None:
        """Check the parameters, and put the store in its starting state."""
        self._require("fmi2ExitInitializationMode", INITIALIZING)
        self._started().give_opening_warnings()
        self._phase = STEPPING

    @_refusing
    def do_step(self, current_time: float, step_size: float) -> bool:
        """Advance the store by one communication step, with the inputs held.

        Args:
            current_time: The time at the start of the step, in s.
            step_size: The length of the step, in s.

        Returns:
            True. A step that cannot be taken raises an error.

        Raises:
            PcmError: If an input or the step is out of range, or the slave is not initialized.
        """
        self._require("fmi2DoStep", STEPPING)
        self._started().advance(step_size, _inputs_in(self._settings))
        self._outputs = self._locals = []
        slack = messages.CLOCK_SLACK * (math.fabs(self._time) + step_size)
        if not math.fabs(current_time - self._time) <= slack and not self._clock_has_jumped:
            self._clock_has_jumped = True
            self._warn(messages.CLOCK_JUMP % (current_time, self._time))
        self._time = current_time + step_size
        if self._time - self._warns_after > slack:
            self._warn(messages.PAST_STOP % (self._time, self._warns_after))
            self._warns_after = math.inf
        return True

    @_refusing
    def terminate(self) -> None:
        """End the run. A subclass should close its files here."""
        self._require("fmi2Terminate", STEPPING)
        self._phase = TERMINATED

    def _check_references(self, references: Sequence[int], kind: type) -> None:
        for reference in references:
            if self._kinds.get(reference) is not kind:
                name = TYPE_NAMES.get(kind, "String")
                raise PcmError(messages.WRONG_REFERENCE % (name, reference % 2**32))

    def _get(self, references: Sequence[int], kind: type) -> list[Any]:
        self._check_references(references, kind)
        settings, values = self._settings, []
        for reference in references:
            if reference in settings:
                value = settings[reference]
            elif reference < FIRST_LOCAL:
                if not self._outputs:
                    self._outputs = self._started().outputs(_inputs_in(settings))
                value = self._outputs[self._output_places[reference]]
            else:
                self._locals = self._locals or self._started().local_values()
                value = self._locals[reference - FIRST_LOCAL]
            values.append(kind(value))
        return values

    def _set(self, references: Sequence[int], values: Sequence[Any], kind: type) -> None:
        self._check_references(references, kind)
        changes = dict(zip(references, values, strict=True))
        is_new, has_begun = False, self._phase not in (INSTANTIATED, INITIALIZING)
        for reference, value in changes.items():
            if reference not in _SETTINGS:
                raise PcmError(messages.NOT_SETTABLE % reference)
            if reference not in _INPUTS and value != self._settings[reference]:
                if has_begun and not _SETTINGS[reference].tunable:
                    named = dict(zip(_SETTINGS, self.blueprint.variables.settings, strict=True))
                    raise PcmError(messages.FIXED % named[reference].name)
                is_new = True
        if is_new and has_begun:
            self._started().tune(_parameters_in(self._settings | changes))
        self._settings.update(changes)
        self._outputs = []
        if is_new and not has_begun:
            self._engine, self._locals = None, []

    def _read(self, references: Sequence[int], kind: type) -> list[Any]:
        """As `_get`, with a subclass's variables."""
        if not self._own.rows:
            return self._get(references, kind)
        return [
            self._own.get(reference, kind)
            if reference >= FIRST_OWN
            else self._get([reference], kind)[0]
            for reference in references
        ]

    def _write(self, references: Sequence[int], values: Sequence[Any], kind: type) -> None:
        """As `_set`, with a subclass's variables."""
        if not self._own.rows and not self.drives:
            return self._set(references, values, kind)
        changes = dict(zip(references, values, strict=True))
        own = {vr: changes.pop(vr) for vr in list(changes) if vr >= FIRST_OWN}
        for reference, value in own.items():
            self._own.check_settable(reference, value, kind, self._phase in (STEPPING, TERMINATED))
        for reference, _ in (_find(self.blueprint, name) for name in self.drives):
            if reference in changes:
                raise PcmError(messages.NOT_SETTABLE % reference)
        self._set(list(changes), list(changes.values()), kind)
        for reference, value in own.items():
            self._own.set(reference, value)

    @_refusing
    def get_real(self, vrs: list[int]) -> list[float]:
        """Read `Real` variables by their value references."""
        return self._read(vrs, float)

    @_refusing
    def get_integer(self, vrs: list[int]) -> list[int]:
        """Read `Integer` variables by their value references."""
        return self._read(vrs, int)

    @_refusing
    def get_boolean(self, vrs: list[int]) -> list[bool]:
        """Read `Boolean` variables by their value references."""
        return self._read(vrs, bool)

    @_refusing
    def get_string(self, vrs: list[int]) -> list[str]:
        """Read `String` variables by their value references."""
        return self._read(vrs, str)

    @_refusing
    def set_real(self, vrs: list[int], values: list[float]) -> None:
        """Set `Real` variables by their value references."""
        self._write(vrs, values, float)

    @_refusing
    def set_integer(self, vrs: list[int], values: list[int]) -> None:
        """Set `Integer` variables by their value references."""
        self._write(vrs, values, int)

    @_refusing
    def set_boolean(self, vrs: list[int], values: list[bool]) -> None:
        """Set `Boolean` variables by their value references."""
        self._write(vrs, values, bool)

    @_refusing
    def set_string(self, vrs: list[int], values: list[str]) -> None:
        """Set `String` variables by their value references."""
        self._write(vrs, values, str)

    @_refusing
    def _get_fmu_state(self) -> SavedState:
        has_begun = self._phase in (STEPPING, TERMINATED)
        return SavedState(
            self.guid,
            self._phase,
            self._time,
            self._tolerance,
            self._clock_has_jumped,
            self._warns_after,
            list(self._settings.values()),
            self._started().snapshot() if has_begun else None,
            self._own.saved(),
        )

    @_refusing
    def _set_fmu_state(self, state: Any) -> None:
        if getattr(state, "guid", None) != self.guid:
            raise PcmError(messages.FOREIGN_STATE)
        settings = dict(zip(_SETTINGS, state.settings, strict=True))
        engine = None
        if state.snapshot is not None:
            is_same = _parameters_in(settings) == _parameters_in(self._settings)
            engine = (is_same and self._engine) or self._new_engine(settings, state.tolerance)
            engine.tolerance = state.tolerance
            engine.restore(Snapshot(*state.snapshot))
        self._own.restore(state.own)
        self._phase, self._time, self._tolerance, self._clock_has_jumped = state[1:5]
        self._warns_after = state.warns_after
        self._settings, self._engine, self._outputs, self._locals = settings, engine, [], []

    @staticmethod
    def _fmu_state_to_bytes(state: Any) -> bytes:
        body = json.dumps(state).encode()
        return b"%08x%s" % (zlib.crc32(body), body)

    @staticmethod
    def _fmu_state_from_bytes(state: bytes) -> SavedState | None:
        """None for damaged bytes, refused when set: an exception here would free the instance."""
        try:
            is_whole = int(state[:8], 16) == zlib.crc32(state[8:])
            return SavedState(*json.loads(state[8:])) if is_whole else None
        except (ValueError, TypeError):
            return None


def guard_overrides(subclass: type[PcmSlave]) -> None:
    """Make the calls that a user's class overrides fail as safely as ours."""
    for name, ours in vars(PcmSlave).items():
        if hasattr(ours, "__wrapped__") and not isinstance(ours, staticmethod):
            theirs = getattr(subclass, name)
            theirs = traps.none_is_success(theirs) if name == "do_step" else theirs
            setattr(subclass, name, _refusing(theirs))


class PcmMovingBoundary(PcmSlave):
    """The slave of the moving-boundary model, which follows one front. See `PcmSlave`.

    Examples:
        >>> from pcm_tes.fmi.slave import PcmMovingBoundary
        >>> PcmMovingBoundary(instance_name="tank")["T_sat"]  # K
        273.15
    """

    blueprint = Blueprint(Structure("moving-boundary"))


class PcmFixedGrid(PcmSlave):
    """The slave of the fixed-grid model, which uses the enthalpy method. See `PcmSlave`.

    Examples:
        A subclass may have a store and a resolution of its own.

        >>> from pcm_tes import Blueprint, Store, Structure
        >>> from pcm_tes.fmi.slave import PcmFixedGrid
        >>> class Tank(PcmFixedGrid):
        ...     blueprint = Blueprint(Structure("fixed-grid", cells=20), Store(length=2))
        >>> Tank(instance_name="tank")["length"]  # m
        2.0
    """

    blueprint = Blueprint(Structure("fixed-grid"))


class PcmMultiFront(PcmSlave):
    """The slave of the multi-front model, which stays right on partial cycles. See `PcmSlave`.

    Examples:
        >>> from pcm_tes.fmi.slave import PcmMultiFront
        >>> slave = PcmMultiFront(instance_name="tank")
        >>> slave.enter_initialization_mode()
        >>> slave.exit_initialization_mode()
        >>> slave["T_in"] = 255.15  # K
        >>> slave.do_step(0, 1800)
        True
        >>> round(slave["SOC"], 1)
        0.6
    """

    blueprint = Blueprint(Structure("multi-front"))


SLAVES = {slave.blueprint.structure.model: slave for slave in PcmSlave.__subclasses__()}
