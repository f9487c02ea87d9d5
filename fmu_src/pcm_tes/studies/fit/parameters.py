"""The free parameters: their scales and bounds, and the store that a trial stands for."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from ...definition.sensors import flat_values, settings_by_name, with_values
from ...definition.sizes import sizes
from ...definition.store import CURVE_KEYS, Store, mean_temperature, refuse_if_unused
from ...errors import PcmError
from ...physics.quantity import Quantity
from ...physics.shapes import is_used
from ...system.variables import QUANTITIES
from ...wording import nearest, quoted
from .start import START_NAMES, clamped_to_phase

Bounds: TypeAlias = Mapping[str, tuple[float | None, float | None]]

_FIRST_DISPERSION = 0.02
_KELVIN_PER_UNIT = 10.0
_DEFAULT_RANGE = math.log(100)  # in scaled units, on either side of the first guess


@dataclass(frozen=True)
class FreeParameter:
    """A free parameter, as one axis of the search.

    The search works on a scaled `position`, in which one unit is a large change of any parameter:
    a factor of e, or 10 K. The first guess lies at 1, because SciPy sizes its first step by the
    distance from 0.
    """

    quantity: Quantity
    guess: float
    per_unit: float | None  # None on a logarithmic axis
    low: float
    high: float

    @property
    def name(self) -> str:
        return self.quantity.name

    def value(self, position: float) -> float:
        if self.per_unit is None:
            value = self.guess * math.exp(min(position - 1, 100.0))
        else:
            value = self.guess + self.per_unit * (position - 1)
        return float(min(max(value, self.quantity.low), self.quantity.high))

    def position(self, value: float) -> float:
        if self.per_unit is not None:
            return 1 + (value - self.guess) / self.per_unit
        return 1 + math.log(value / self.guess) if value > 0 else -math.inf

    def slope(self, position: float) -> float:
        """The change of the value for each unit of position."""
        return self.value(position) if self.per_unit is None else self.per_unit


def free_parameters(store: Store, free: str | Sequence[str], bounds: Bounds) -> list[FreeParameter]:
    given = free.split(",") if isinstance(free, str) else free
    names = list(dict.fromkeys(filter(None, (str(name).strip() for name in given))))
    if not names:
        raise PcmError("No parameter is free; name at least one, such as length.")
    quantities = [_fittable(name, store) for name in names]
    for name in bounds:
        if name not in names:
            raise PcmError(f"{quoted(str(name))} has bounds, but is not free.")
    return [
        _axis(quantity, value_of(store, quantity.name), *bounds.get(quantity.name, (None, None)))
        for quantity in quantities
    ]


def value_of(store: Store, name: str) -> float:
    """The parameter's value; for a curve, its mean temperature."""
    if name in settings_by_name(store.sensors):
        return flat_values(store.sensors)[name]
    value = getattr(store, name)
    return mean_temperature(value) if name in CURVE_KEYS else float(value)


def _fittable(name: str, store: Store) -> Quantity:
    if name in (of_sensors := settings_by_name(store.sensors)):
        if name.endswith("_lag") and not value_of(store, name):
            raise PcmError(
                f"{name} cannot be free while it is unset. Give the sensor a first guess."
            )
        return of_sensors[name]
    if name not in (*QUANTITIES, *CURVE_KEYS):
        closest = nearest(name, (*QUANTITIES, *CURVE_KEYS, *of_sensors))
        raise PcmError(f"{quoted(name)} is not a known parameter; the nearest is {closest!r}.")
    if name in START_NAMES:
        raise PcmError(f"{name} cannot be free, as each run has its own. Give it as a run's start.")
    refuse_if_unused(name, store.shape)
    if getattr(store, name) is None:
        raise PcmError(f"{name} cannot be free while it is unset. Give the store a first guess.")
    if name in CURVE_KEYS:  # it is shifted as a whole
        return replace(QUANTITIES["T_sat"], name=name)
    if QUANTITIES[name].kind is not float:
        advice = " Free length instead." if name == "n_tubes" else ""
        raise PcmError(f"{name} cannot be free, as it is not a real number.{advice}")
    return QUANTITIES[name]


def _axis(quantity: Quantity, guess: float, low: float | None, high: float | None) -> FreeParameter:
    for bound in (low, high):
        if bound is not None and (problem := quantity.range_error(bound)):
            raise PcmError(f"A bound of {problem}")
    lowest = quantity.low if low is None else low
    highest = quantity.high if high is None else high
    if not lowest < highest:
        raise PcmError(
            f"The lower bound of {quantity.name}, {lowest:g}, must be below the upper, {highest:g}."
        )
    if quantity.name == "dispersion":  # from zero, the search would have no scale
        guess = guess or _FIRST_DISPERSION
    guess = min(max(guess, lowest), highest)
    if quantity.unit == "K":
        per_unit = _KELVIN_PER_UNIT
    elif quantity.name not in QUANTITIES and quantity.unit == "1":  # a sensor's place
        per_unit = 1.0
    elif quantity.low >= 0 and guess > 0:
        per_unit = None
    else:
        per_unit = abs(guess) or (1.0 if quantity.low >= 0 else quantity.nominal)
    axis = FreeParameter(quantity, guess, per_unit, lowest, highest)
    return replace(
        axis,
        low=axis.value(1 - _DEFAULT_RANGE) if low is None else low,
        high=axis.value(1 + _DEFAULT_RANGE) if high is None else high,
    )


def trial_store(store: Store, values: Mapping[str, float], pcm_mass: float | None) -> Store:
    """The store with these values. Given `pcm_mass`, `dr_pcm` is adjusted to keep that mass."""
    changes: dict[str, Any] = {name: x for name, x in values.items() if hasattr(store, name)}
    changes["sensors"] = with_values(store.sensors, values)
    shifts = {name: values[name] - value_of(store, name) for name in CURVE_KEYS if name in values}
    if store.melting_curve:  # T_sat and the curves shift together
        shift = shifts.get("melting_curve", values.get("T_sat", store.T_sat) - store.T_sat)
        if "melting_curve" not in values:
            shifts = {name: shift for name in CURVE_KEYS if getattr(store, name)} | shifts
        changes.setdefault("T_sat", store.T_sat + shift)
    for name, shift in shifts.items():
        changes[name] = tuple((t + shift, fraction) for t, fraction in getattr(store, name))
    t_start = clamped_to_phase(store.T_start, store.SOC_start, changes.get("T_sat", store.T_sat))
    trial = replace(store, **changes, T_start=t_start)
    return trial if pcm_mass is None else _with_pcm_mass(trial, pcm_mass)


def _with_pcm_mass(store: Store, pcm_mass: float) -> Store:
    if not is_used("dr_pcm", store.shape):
        raise PcmError(f"pcm_mass needs dr_pcm, which the shape {store.shape} does not have.")

    def excess(dr_pcm: float) -> float:
        return sizes(replace(store, dr_pcm=dr_pcm)).pcm_mass - pcm_mass

    row = QUANTITIES["dr_pcm"]
    if not excess(row.low) <= 0 <= excess(row.high):
        raise PcmError(
            f"The store cannot hold {pcm_mass:g} kg of PCM: dr_pcm would leave its range,"
            f" {row.low:g} to {row.high:g} m."
        )
    from scipy.optimize import brentq  # slow to import

    return replace(store, dr_pcm=brentq(excess, row.low, row.high, xtol=1e-18, rtol=1e-15))
