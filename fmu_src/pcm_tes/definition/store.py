"""`Store`: a device's parameters and the start values of its inputs, checked."""

import inspect
import numbers
import os
from collections.abc import Mapping, Sequence
from dataclasses import InitVar, dataclass, field, fields, make_dataclass
from itertools import chain, pairwise, repeat
from typing import TYPE_CHECKING, Any, TypeAlias

from ..errors import PcmError, warn
from ..physics import rules
from ..physics.melting import CURVES, MOST_POINTS, point_names
from ..physics.parameters import Device, Parameters
from ..physics.quantity import COLDEST, HOTTEST, Quantity
from ..physics.shapes import DEFAULT_SHAPE, SHAPE_KEYS, SHAPES, is_used
from ..system.variables import QUANTITIES
from ..wording import nearest, quoted
from .origin import Described, Itself, is_text
from .sensors import Sensors, as_sensors, flat_values

_FARTHEST_FROM_CURVE = 10.0  # K
_ITSELF = Itself()

CURVE_KEYS = tuple(f"{curve}_curve" for curve in CURVES)
Points: TypeAlias = tuple[tuple[float, float], ...]


# The inputs and parameters that the components declare.
_OfComponents: Any = make_dataclass(
    "_OfComponents",
    [
        (name, row.kind | None if row.optional else row.kind, field(default=row.default))
        for name, row in QUANTITIES.items()
        if not hasattr(Device, name)
    ],
    frozen=True,
    kw_only=True,
    repr=False,
)


@dataclass(frozen=True, kw_only=True, repr=False)
class Store(Described, Device, _OfComponents):  # type: ignore[misc]
    """A storage device: its shape, sizes, materials and starting state.

    The keywords are the keys of a store file, and the manual's table of variables gives the unit,
    default and range of each. The defaults are one tube of ice, from Table II of Sakakini and
    Koeln (2023). A parameter that the shape does not use must keep its default.

    Give a value as a number in SI units, with temperatures in K, or as text with a unit, such as
    "2 m". The attributes are always numbers in SI units. The keywords `material`, `fluid`,
    `fluid_2`, `inner_wall`, `outer_wall` and `fin` take a name from the library, and fill in its
    properties. With any of these, the store has the defaults of a store file of version 2.

    A store cannot be changed. `dataclasses.replace` and `with_settings` make a changed copy,
    which keeps the model that the store's file chose. `==` compares the device alone, and not that
    choice; to compare both, compare `StoreFile(store)`. To change the material but keep one of its
    old values, use `with_settings`: with `replace`, the new material overwrites any value that you
    pass unchanged.

    Attributes:
        shape: "tubes", "finned-tubes", "plates", "spheres" or "cylinders".
        melting_curve: Pairs of temperature, in K, and liquid fraction, as the PCM melts.
        freezing_curve: The same as it freezes.
        sensors: The temperature probes. Give them as in a store file, such as
            `{"probe": {"along": 0.5, "depth": 0.25, "lag": "20 s"}}`. The attribute is a tuple,
            in which each has `name`, `along`, `depth`, `lag` and `offset`.
        T_sat: The melting point, in K.
        SOC_start: The solid fraction at the start, from 0 (molten) to 1 (frozen).
        T_start: The temperature at the start, in K, if `SOC_start` is 0 or 1.
        T_in: The inlet temperature, in K. Like the other inputs, it is the start value in an
            FMU, and holds throughout a run whose profile lacks it.
        m_flow: The mass flow through the whole store, in kg/s.
        T_air: The temperature of the air around the store, in K.

    Raises:
        PcmError: If a value is out of its range, or the values do not fit together.

    Examples:
        >>> from dataclasses import replace
        >>> from pcm_tes import Store
        >>> store = Store(material="water", dr_pcm="15 mm", length=20, htc_from_flow=True)
        >>> store.dr_pcm, store.T_sat
        (0.015, 273.15)
        >>> replace(store, n_tubes=40).n_tubes
        40
    """

    shape: str = DEFAULT_SHAPE
    # Pairs of temperature and liquid fraction.
    melting_curve: Points | None = None
    freezing_curve: Points | None = None
    sensors: Sensors = ()
    if TYPE_CHECKING:  # a type checker cannot see into `_OfComponents`
        T_in: float = 0.0
        m_flow: float = 0.0
        T_air: float = 0.0
        m_flow_2: float = 0.0
        T_load: float | None = None
        rho_fluid_2: float | None = None
        T_set: float | None = None
        V_inlet: float = 0.0
        V_outlet: float = 0.0

    # These only fill in the values above.
    material: InitVar[str | os.PathLike[str] | None] = None
    fluid: InitVar[str | None] = None
    inner_wall: InitVar[str | None] = None
    outer_wall: InitVar[str | None] = None
    fin: InitVar[str | None] = None
    fluid_2: InitVar[str | None] = None
    _before: InitVar[Any] = _ITSELF  # the store that `replace` is copying

    def __init_subclass__(cls) -> None:
        """A subclass's `__post_init__` need not take the keywords that only fill in values."""
        own = vars(cls).get("__post_init__")
        if own and len(inspect.signature(own).parameters) == 1:
            setattr(cls, "__post_init__", lambda self, *_: own(self))  # noqa: B010

    def __post_init__(self, *_: Any) -> None:
        before = self._keywords.pop("_before", None)
        repeated = _repeated_switch(self._keywords) if before else {}
        given = {k: x for k, x in self._given(before).items() if k in Store.__dataclass_fields__}
        given |= repeated
        if any(is_text(key, value) for key, value in given.items()):
            described = self._from_text(given, before)
            for name in ("origin", *(row.name for row in fields(Store))):
                object.__setattr__(self, name, getattr(described, name))
            return
        origin = (before or self).origin.after_giving(given)
        for name, value in {"origin": origin, **origin.melt_for(vars(self))}.items():
            object.__setattr__(self, name, value)
        has_new_curve = "melting_curve" in given and not (before and before.melting_curve)
        self._check_values(t_sat_is_open=has_new_curve and "T_sat" not in given)
        if before and self.melting_curve and "melting_curve" not in given:
            self._warn_if_curves_stay_behind(before)

    def __repr__(self) -> str:
        """Without what the shape does not use, and what is unset."""
        names = dict.fromkeys(("shape", *CURVE_KEYS, *QUANTITIES, *(f.name for f in fields(self))))
        values = ((name, getattr(self, name)) for name in names)
        shown = (f"{k}={v!r}" for k, v in values if v not in (None, ()) and is_used(k, self.shape))
        return f"{type(self).__name__}({', '.join(shown)})"

    def _check_values(self, t_sat_is_open: bool) -> None:
        for name, quantity in QUANTITIES.items():
            if not (quantity.optional and getattr(self, name) is None):
                object.__setattr__(self, name, _checked(quantity, getattr(self, name)))
        object.__setattr__(self, "sensors", as_sensors(self.sensors, _checked))
        self._check_shape()
        self._settle_curves(t_sat_is_open)
        for rule in rules.errors(self.flat(), SHAPES[self.shape]):
            if rule.applies:
                raise PcmError(rule.text)

    @property
    def has_curves(self) -> bool:
        """Whether the PCM remembers its past: it has a curve, or it supercools."""
        return bool(self.melting_curve or self.freezing_curve or self.T_nucleation)

    @property
    def has_end_volumes(self) -> bool:
        """Whether there is a volume of mixed fluid before or after the PCM."""
        return self.V_inlet > 0 or self.V_outlet > 0

    def flat(self) -> Parameters:
        """Every input and parameter as one number in SI units, as the equations take them.

        An unset value is 0, and each point of a curve is two numbers.
        """
        values = {name: getattr(self, name) or 0.0 for name in QUANTITIES}
        values["m_flow_nominal"] = self.m_flow_nominal or abs(self.m_flow)
        for curve in CURVES:
            points = getattr(self, f"{curve}_curve") or ()
            values[f"n_{curve}"] = len(points)
            padded = chain(points, repeat(points[-1] if points else (self.T_sat, 1.0)))
            for (t, f), point in zip(point_names(curve), padded, strict=False):
                values[t], values[f] = point
        return Parameters(values | flat_values(self.sensors))

    def values(self, quantities: Sequence[Quantity]) -> list[float]:
        """The values of the given inputs and parameters, in their order and in SI units."""
        flat = vars(self.flat())
        return [float(flat[quantity.name]) for quantity in quantities]

    def _warn_if_curves_stay_behind(self, before: "Store") -> None:
        if self.T_sat != before.T_sat:
            warn(
                "The PCM still melts along its melting_curve: replace changes T_sat alone. To move"
                " the curves with it, use pcm_tes.with_settings(store, {'T_sat': ...})."
            )

    def _check_shape(self) -> None:
        if not isinstance(self.shape, str) or self.shape not in SHAPES:
            given = str(self.shape)
            raise PcmError(
                f"shape = {quoted(given)} is not one of {', '.join(SHAPES)};"
                f" the nearest is {nearest(given, SHAPES)!r}."
            )
        for name in SHAPE_KEYS:
            if getattr(self, name) != getattr(Store, name):
                refuse_if_unused(name, self.shape)

    def _settle_curves(self, t_sat_is_open: bool) -> None:
        for name in CURVE_KEYS:
            if getattr(self, name) is not None:
                object.__setattr__(self, name, _as_points(name, getattr(self, name)))
        if not self.melting_curve:
            return
        if self.melting_range:
            raise PcmError("melting_range and melting_curve both say how it melts; give one.")
        temperatures = [t for t, _ in self.melting_curve]
        distance = max(min(temperatures) - self.T_sat, self.T_sat - max(temperatures))
        is_far = distance > _FARTHEST_FROM_CURVE
        if self.T_sat == Store.T_sat and (t_sat_is_open or is_far):
            object.__setattr__(self, "T_sat", mean_temperature(self.melting_curve) or self.T_sat)
        elif is_far:
            raise PcmError(
                f"T_sat = {self.T_sat:.10g} K lies far from melting_curve, which spans"
                f" {min(temperatures):.10g} to {max(temperatures):.10g} K. Leave T_sat out."
            )


def _repeated_switch(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """natural_convection, if the caller of `replace` wrote it: even an unchanged False says
    something. `replace` passes the caller's keywords first, and then the others in their order."""
    key = "natural_convection"
    passed, declared = list(keywords), list(Store.__dataclass_fields__)
    is_early = key in passed and {*passed[passed.index(key) :]} & {*declared[: declared.index(key)]}
    return {key: keywords[key]} if is_early else {}


def mean_temperature(curve: Points) -> float:
    """The temperature at which the curve's mass changes phase, on average."""
    weights = [(0.5 * (t0 + t1), abs(f1 - f0)) for (t0, f0), (t1, f1) in pairwise(curve)]
    return round(sum(t * w for t, w in weights) / (sum(w for _, w in weights) or 1.0), 9)


def phase_change_span(values: Mapping[str, Any]) -> tuple[float, float]:
    """Below the first temperature the PCM is solid, and above the second liquid."""
    t_sat, half = values.get("T_sat", Store.T_sat), values.get("melting_range", 0.0) / 2
    ends = [t for key in CURVE_KEYS for t, _ in values.get(key) or ()]
    return min([t_sat - half, *ends]), max([t_sat + half, *ends])


def refuse_if_unused(name: str, shape: str) -> None:
    if not is_used(name, shape):
        users = ", ".join(other for other in SHAPES if is_used(name, other))
        raise PcmError(f"{name} is not a parameter of the shape {shape}; it belongs to {users}.")


def _as_points(name: str, given: Any) -> Points:
    try:
        pairs = [(t, f) for t, f in given]
    except (TypeError, ValueError):
        raise PcmError(f"{name} must be pairs of temperature and liquid fraction.") from None
    if not 2 <= len(pairs) <= MOST_POINTS:
        raise PcmError(f"{name} has {len(pairs)} points, but must have 2 to {MOST_POINTS}.")
    temperature = Quantity(f"A temperature of {name}", -1, "K", "", COLDEST, HOTTEST)
    fraction = Quantity(f"A liquid fraction of {name}", -1, "1", "", 0.0, 1.0)
    return tuple((_checked(temperature, t), _checked(fraction, f)) for t, f in pairs)


def _checked(quantity: Quantity, given: Any) -> Any:
    value = _as_kind(quantity, given)
    if problem := quantity.range_error(value):
        raise PcmError(problem)
    return value


def _as_kind(quantity: Quantity, value: Any) -> Any:
    if hasattr(value, "item") and getattr(value, "ndim", 1) == 0:  # a NumPy scalar
        value = value.item()
    if quantity.kind is bool:
        fits, wanted = isinstance(value, int) and value in (0, 1), "true or false"
    else:
        fits = isinstance(value, numbers.Real) and not isinstance(value, bool)
        wanted = "a whole number" if quantity.kind is int else "a number"
        fits = fits and (quantity.kind is float or value % 1 == 0)
    if not fits:
        raise PcmError(f"{quantity.name} = {value!r} must be {wanted}.")
    if abs(value) > 1e308:  # also a Python integer that no float holds
        return float("inf") if value > 0 else float("-inf")
    return quantity.kind(value)
