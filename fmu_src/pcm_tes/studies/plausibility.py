"""Warn of a profile that does not suit its store, which most often means a wrong unit."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..definition.buoyancy import warmest_in_use
from ..definition.sizes import second_duct, sizes
from ..definition.store import Store
from ..definition.structure import Structure
from ..engine.rows import Array
from ..files.materials.curves import ZERO_CELSIUS
from ..files.materials.library import entries
from ..files.profile import Profile
from ..physics.parameters import FLUID_KEYS
from ..physics.shapes import SHAPES, is_used
from ..wording import option
from .choices import usual_flow
from .inputs import flows_by_circuit, in_mass_flow

_USUAL_RISE = 10.0  # K, of the fluid on its way through a store
_LEAST_RISE = 0.05  # K; a power that gives less is likely in kW
_LEAST_RESIDENCE_TIME = 0.05  # s; as at 20 m/s through a tube of one metre
_LEAST_RESIDENCE_OF_GAS, _DENSEST_GAS = 0.005, 20.0  # s, and kg/m3
# For comparison: a store that empties in hours has a flow of 0.001 of its PCM's mass a second.
_LARGE_FLOW, _LARGE_SHARE_OF_PCM = 5.0, 0.2  # kg/s, and 1/s
_HUGE_DROP = 1e6  # Pa
_SHORTEST_RUN = 60.0  # s
_LEAST_SHARE = 0.01  # of the latent heat; a run whose fluid can carry less is suspicious
_LONGEST_CHARGE = 2 * 86400.0  # s
_HOURS_IN_A_WEEK_OR_YEAR = (168, 8760, 8784)
_SUSPICIOUS_GAP = 150.0  # K; about half the error of confusing K with °C
_ROOM = 300.0  # K
_PERFECT_INSULATION = 1e9  # K/W


def profile_warnings(
    profile: Profile, store: Store, structure: Structure, interpolate: bool
) -> Iterator[str]:
    """Whatever suggests that the profile does not mean what it is taken for."""
    columns = in_mass_flow(profile, store)
    flow = abs(columns.get("m_flow", np.full(len(profile.time), store.m_flow)))
    yield from _flow_and_time(profile, float(flow.max()), "m_flow" in columns, store)
    inlet = "T_source" if structure.loop else "T_in"
    yield from _inlet_warnings(columns, store, inlet, "m_flow")
    if structure.loop:
        yield from _power_warnings(profile, store, float(flow.max()))
    if structure.circuits == 2:
        duct = second_duct(store)
        own: dict[str, Any] = {key: duct.store[key] for key in FLUID_KEYS}
        yield from _inlet_warnings(columns, replace(store, **own), "T_in_2", "m_flow_2")
        peak = float(np.max(np.abs(columns.get("m_flow_2", 0.0))))
        drop = duct.pressure_drop(peak)
        if "m_flow_2" in profile.unitless and drop > _HUGE_DROP:
            yield _huge_drop("m_flow_2", peak, drop)
    if (air := columns.get("T_air")) is not None:
        if air.min() > max(store.T_sat, _ROOM) + _SUSPICIOUS_GAP:
            yield f"T_air never falls below {air.min() - 273.15:.0f} °C. Is its unit right?"
        if np.ptp(air) and (advice := _insulation_advice(store)):
            yield f"The profile's T_air varies, but has no effect: {advice}"
    if profile.logs_changes and interpolate:
        yield (
            "This log has a row only where a value changes, so a pump's stop becomes a slow ramp."
            f" Leave out {option('interpolate', True)} to hold each value."
        )
    if profile.ramps and not interpolate:
        yield (
            "Modelica tools ramp between this profile's rows, but here each row holds until the"
            f" next. Give {option('interpolate', True)} to ramp."
        )


def melting_drive(profile: Profile, store: Store, structure: Structure) -> tuple[float, float]:
    """The usual flow in kg/s, and the temperature in K, that melt the PCM; 0 K if nothing does.

    Only the run shows how warm a power makes the store, and a heater needs no flow.
    """
    columns = in_mass_flow(profile, store)

    def heats(*names: str) -> bool:
        return any(np.max(columns.get(name, getattr(store, name))) > 0 for name in names)

    m_flow = usual_flow(profile.time, flows_by_circuit(profile, store, 1)[0])
    if structure.heater and heats("Q_heater"):
        return 0.0, warmest_in_use(store)
    if structure.loop and heats("Q_load", "Q_capacity"):
        return m_flow, warmest_in_use(store)
    inlets = [("T_in", "m_flow"), ("T_in_2", "m_flow_2")][bool(structure.loop) : structure.circuits]
    each = (_while_flowing(columns, store, *pair).max(initial=0.0) for pair in inlets)
    return m_flow, float(max(each, default=0.0))


def _while_flowing(columns: Mapping[str, Array], store: Store, inlet: str, flow: str) -> Array:
    """The inlet's temperatures in the rows that have a flow."""
    temperatures, flows = np.broadcast_arrays(
        *(np.atleast_1d(columns.get(name, getattr(store, name) or 0.0)) for name in (inlet, flow))
    )
    in_use: Array = temperatures[(flows != 0) & (temperatures != 0)]  # a set point of 0 is unset
    return in_use


def _inlet_warnings(
    columns: Mapping[str, Array], store: Store, inlet: str, flow: str
) -> Iterator[str]:
    in_use = _while_flowing(columns, store, inlet, flow)
    if in_use.size:
        if inlet in columns and (gap := abs(in_use - store.T_sat).min()) > _SUSPICIOUS_GAP:
            yield f"{inlet} never comes within {gap:.0f} K of the melting point. Is its unit right?"
        yield from frozen_fluid_warnings(store, in_use.min())


def _power_warnings(profile: Profile, store: Store, peak_flow: float) -> Iterator[str]:
    powers = {
        name: np.atleast_1d(profile.columns.get(name, getattr(store, name)))
        for name in ("Q_load", "Q_capacity")
    }
    for name, power in powers.items():
        peak, has_unit = abs(power).max(), name in profile.columns.keys() - profile.unitless
        if 0 < peak < _LEAST_RISE * peak_flow * store.cp_fluid and not has_unit:
            yield (
                f"{name} reaches only {peak:.4g} W, which hardly changes the fluid's temperature."
                f" If that is in kW, say so: '{name} [kW]' in a profile, or \"{peak:.4g} kW\"."
            )
    if mistake := sign_mistake(*powers.values()):
        yield mistake


def sign_mistake(load: Array, capacity: Array) -> str:
    """A sentence if a loop's source can only add to its load; otherwise it is empty."""
    for sign, word, effect in ((1, "positive", "heat"), (-1, "negative", "cool")):
        if all((sign * power).min() >= 0 and power.any() for power in (load, capacity)):
            return (
                f"Q_load and Q_capacity are both {word}, so both {effect} the fluid. A chiller's"
                " capacity is negative, and so is a heating load."
            )
    return ""


def loop_warnings(result: Mapping[str, Array], store: Store) -> Iterator[str]:
    """Without a set point, only the run shows how cold the source makes the fluid."""
    if "T_source" in result:
        unlimited = result["T_in"][(result["T_source"] == 0) & (result["Q_source"] < 0)]
        yield from frozen_fluid_warnings(store, unlimited.min(initial=np.inf))


def frozen_fluid_warnings(store: Store, inlet: float) -> Iterator[str]:
    """A store does not keep its fluid's name, so find the library's fluid by its properties."""
    celsius = round(inlet - ZERO_CELSIUS, 6)
    for fluid in entries("fluid"):
        is_this = all(getattr(store, key) == value for key, value in fluid.properties().items())
        if is_this and fluid.freezes_at is not None and celsius < fluid.freezes_at:
            yield (
                f"The inlet falls to {celsius:.1f} °C, but {fluid.name} freezes at"
                f" {fluid.freezes_at:.1f} °C. The model's fluid never freezes."
            )


def _flow_and_time(profile: Profile, peak: float, has_flow: bool, store: Store) -> Iterator[str]:
    size, duration = sizes(store), float(profile.time[-1] - profile.time[0])
    large = max(_LARGE_FLOW, _LARGE_SHARE_OF_PCM * size.pcm_mass)
    residence = _LEAST_RESIDENCE_OF_GAS if store.rho_fluid < _DENSEST_GAS else _LEAST_RESIDENCE_TIME
    if has_flow and peak > min(large, size.fluid_mass / residence):
        yield (
            f"m_flow reaches {peak:.4g} kg/s, through a store that holds {size.fluid_mass:.3g} kg"
            f" of fluid and {size.pcm_mass:.3g} kg of PCM. If it is in another unit, write it as"
            " in 'm_flow [kg/h]' or 'm_flow [l/min]'."
        )
    elif "m_flow" in profile.unitless and (drop := _pressure_drop(store, peak)) > _HUGE_DROP:
        yield _huge_drop("m_flow", peak, drop)
    # The least time in which this flow could freeze or melt the store.
    charging_time = size.latent_capacity / (peak * store.cp_fluid * _USUAL_RISE) if peak else 0.0
    is_too_little = duration < _LEAST_SHARE * charging_time
    if is_too_little and charging_time > _LONGEST_CHARGE and "m_flow" in profile.unitless:
        yield (
            f"m_flow has no unit, and at {peak:.4g} kg/s this store would take"
            f" {charging_time / 86400:.3g} days or more. If it is in m3/s, write 'm_flow [m3/s]';"
            " if not, [kg/s]."
        )
    elif "time" in profile.unitless and (
        duration < _SHORTEST_RUN
        or is_too_little
        or any(hours - 1 <= duration <= hours for hours in _HOURS_IN_A_WEEK_OR_YEAR)
    ):
        yield (
            f"time has no unit, so the run lasts {duration:.6g} s. If it is in hours or minutes,"
            " write 'time [h]' or 'time [min]'; if not, [s]."
        )


def _huge_drop(name: str, peak: float, drop: float) -> str:
    return (
        f"{name} has no unit, and {peak:.4g} kg/s would lose {drop / 1e5:.3g} bar in this"
        f" store. If it is in another unit, write it as in '{name} [l/min]'; if not, [kg/s]."
    )


def _pressure_drop(store: Store, m_flow: float) -> float:
    return float(SHAPES[store.shape](store.flat()).pressure_drop(m_flow))


def _insulation_advice(store: Store) -> str | None:
    if store.UA_air:
        return None
    if is_used("UA_air", store.shape):
        return "UA_air = 0 means perfect insulation. Set it to let the air in."
    if store.R_insulation >= _PERFECT_INSULATION:
        return f"R_insulation = {store.R_insulation:g} K/W is perfect. Lower it to let the air in."
    return None if store.htc_air else "htc_air is 0. Raise it to let the air in."
