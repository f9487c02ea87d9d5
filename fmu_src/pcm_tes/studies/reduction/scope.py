"""What a reduced model is fitted for: the range of each input, and the length of a row."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from ...definition.sizes import sizes
from ...definition.store import Store
from ...engine.rows import Array
from ...errors import PcmError
from ...files.profile import Profile
from ...physics.quantity import COLDEST, HOTTEST
from ...system.variables import QUANTITIES
from ..inputs import in_mass_flow
from ..rating import Rating
from .nodes import SUFFIXES

Ranges: TypeAlias = Mapping[str, tuple[float, float]]

_MARGIN = 0.3  # of the swing, beyond the temperatures that the store names
_MOST_FLOW = 1.5  # times the store's
_SLACK = 0.01  # of a range, for noise and for a solver's tolerance
_HOW_TO_WIDEN = "Give `reduce` a profile with such values."
_AIR_MARGIN = 10.0  # K
_TIMED_SHARE = 0.7  # of a half cycle; the rest only creeps
_ROWS_IN_A_HALF_CYCLE, _FEWEST_ROWS_OF_HEATING, _ROWS_OF_HEATING = 20, 5, 10
_ROWS_IN_A_FLUSH = 2  # of the fluid that the store holds, unless that doubles the rows


class Scope(NamedTuple):
    ranges: Ranges  # in the order of the inputs
    row: float  # s
    half_cycle: float  # s


def nominal_flow(store: Store, suffix: str) -> float:
    """A second circuit without a flow of its own will likely be run like the first."""
    return float(getattr(store, f"m_flow{suffix}") or store.m_flow)


def refuse_reversed(columns: Mapping[str, Array | float]) -> None:
    for name in ("m_flow", "m_flow_2"):
        if (lowest := np.min(columns.get(name, 0.0))) < 0:
            raise PcmError(
                f"{name} reaches {lowest:.4g} kg/s, but a reduced model has forward flow only."
            )


def _in_use(columns: Mapping[str, Array], name: str) -> Array:
    """An inlet's temperature counts only while its fluid flows."""
    flow = columns.get(QUANTITIES[name].carried_by or "")
    return columns[name] if flow is None else columns[name][flow != 0]


def range_warnings(
    ranges: Ranges, columns: Mapping[str, Array], ends: tuple[float, float]
) -> Iterator[str]:
    """Where a run leaves what was fitted. `ends` are T_empty and T_full."""
    for name in (name for name in ranges if name in columns and name != "T_air"):
        (low, high), values = ranges[name], _in_use(columns, name)
        slack = _SLACK * (high - low)
        if (outside := values[(values < low - slack) | (values > high + slack)]).size:
            unit, worst = QUANTITIES[name].unit, outside[abs(outside - (low + high) / 2).argmax()]
            yield (
                f"{name} reaches {worst:.5g} {unit}, but the reduced model was fitted from"
                f" {low:.5g} to {high:.5g} {unit}. {_HOW_TO_WIDEN}"
            )
    # Even if all of the capacity were sensible heat, the inlets could take it no further.
    low, high = sorted((t - ends[0]) / (ends[1] - ends[0]) for t in ranges["T_in"])
    charge = columns.get("charge", np.zeros(1))
    if charge.min() < low or charge.max() > high:
        worst = charge[abs(charge - 0.5).argmax()]
        yield f"The charge reaches {worst:.3g}, far beyond what the reduced model was fitted for."


def scope_of(store: Store, rating: Rating, inputs: list[str], profile: Profile | None) -> Scope:
    """From the store's own values. A profile can widen it."""
    half_cycle = _half_cycle(rating)
    row = half_cycle / _ROWS_IN_A_HALF_CYCLE
    flush = sizes(store).fluid_mass / store.m_flow
    row = float(np.clip(flush / _ROWS_IN_A_FLUSH, row / 2, row)) if flush > row else row
    margin = _MARGIN * abs(rating.T_full - rating.T_empty)
    given = (name for name in ("T_start", "T_in", "T_in_2") if name in (*inputs, "T_start"))
    named = [getattr(store, k) for k in given if getattr(store, k) != getattr(Store, k)]
    named += [rating.T_empty, rating.T_full]
    inlets = [max(min(named) - margin, COLDEST), min(max(named) + margin, HOTTEST)]
    values = {
        "T_air": [store.T_air - _AIR_MARGIN, store.T_air + _AIR_MARGIN],
        "Q_heater": [0.0, store.Q_heater, rating.capacity / (_ROWS_OF_HEATING * row)],
    }
    for suffix in SUFFIXES:
        values[f"T_in{suffix}"] = inlets
        values[f"m_flow{suffix}"] = [0.0, _MOST_FLOW * nominal_flow(store, suffix)]
    columns = {} if profile is None else in_mass_flow(profile, store)
    refuse_reversed({name: columns[name] for name in inputs if name in columns})
    ranges = {}
    for name in inputs:
        each = np.append(values[name], _in_use(columns, name) if name in columns else [])
        ranges[name] = (float(each.min()), float(each.max()))
    if "Q_heater" in ranges:
        row = min(
            row, rating.capacity / max(map(abs, ranges["Q_heater"])) / _FEWEST_ROWS_OF_HEATING
        )
    return Scope(ranges, float(f"{row:.2g}"), half_cycle)


def _half_cycle(rating: Rating) -> float:
    """The geometric mean of the times to charge and to discharge."""
    halves = (rating.charging.time, rating.discharging.time)
    if not all(len(time) for time in halves):
        raise PcmError("The store does not cycle between T_empty and T_full. Move them apart.")
    charging, discharging = (time[int(_TIMED_SHARE * len(time))] for time in halves)
    return float(np.sqrt(charging * discharging))
