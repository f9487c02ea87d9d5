"""Discharge a full store into a constant load, through a loop."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...definition.choice import settled
from ...definition.layout import system_of
from ...definition.sizes import sizes
from ...definition.store import Store
from ...engine.rows import Array, RowRunner
from ...engine.runners import runner_class
from ...errors import PcmError
from ...physics.quantity import COLDEST, HOTTEST, Quantity
from ...system.loop import T_LOAD, V_LOOP
from ...wording import option
from ..amounts import amount
from ..plausibility import frozen_fluid_warnings
from .cycle import Cycle
from .load_sheet import LoadRating
from .text import celsius_text, digits

_LOAD = Quantity("load", -1, "W", "", -1e10, 1e10)
_UNTIL = Quantity("until", -1, "K", "", COLDEST, HOTTEST)
_LOOP_SHARE = 1e-6  # of the store's fluid, so that the loop holds no heat of its own
_STEP, _PRECISION = 0.05, 1e-4  # shares of the duration
_MOST_RISE = 100.0  # K across the load; a liquid would boil or freeze
# The curve ends where the load changes the fluid's temperature by this many spans from empty to
# full. Beyond, much of the energy would be in fluid that is far past T_empty.
_SPANS_ON_THE_CURVE = 2.0
_HALVINGS, _POINTS, _FALLEN = 10, 24, 0.15  # the last is a share of the most energy
_LARGE_NTU = 50.0


class Duty(NamedTuple):
    load: float  # W, positive
    until: float  # K


class _Delivery(NamedTuple):
    duration: float  # s
    energy: float  # J
    t_out: float  # K, at the end


def asked_duty(cycle: Cycle, load: float | str | None, until: float | str | None) -> Duty | None:
    if load is None:
        if until is not None:
            raise PcmError(f"{option('until')} needs a load, as in {option('load', '10 kW')}.")
        return None
    duty = Duty(amount(_LOAD, load), cycle.t_empty if until is None else amount(_UNTIL, until))
    if duty.load <= 0:
        raise PcmError(
            f"load = {duty.load:.10g} W must be positive. The store's kind decides whether the load"
            " heats or cools the fluid."
        )
    if cycle.toward_empty * (duty.until - cycle.t_full) <= 0:
        kind, side = ("cold", "above") if cycle.toward_empty > 0 else ("heat", "below")
        raise PcmError(
            f"No load can be met even at the start: until is {celsius_text(duty.until)}, and in"
            f" this {kind} store it must lie {side} T_full, {celsius_text(cycle.t_full)}."
        )
    return duty


def rated_at_load(
    cycle: Cycle, duty: Duty, engine: str, tolerance: float, warn: Callable[[str], None]
) -> LoadRating:
    """`cycle` has no loop. Only the duty's own load gives warnings."""
    store = _with_bare_loop(cycle)
    looped = settled({**cycle.structure.given, "loop": True}, store)
    heard: list[str] = []
    runner = runner_class(engine)(looped, store, heard.append, tolerance)
    highest, why = _highest_load(cycle, duty.until)
    cycle = replace(cycle, structure=looped)
    cycle.charge(runner)
    full = runner.snapshot()

    @cache
    def delivered(load: float) -> _Delivery:
        if load >= highest:
            return _Delivery(0.0, 0.0, cycle.t_full)
        runner.restore(full)
        return _discharge(cycle, runner, Duty(load, _outlet_limit(cycle, Duty(load, duty.until))))

    own = delivered(duty.load)
    t_return = own.t_out + cycle.toward_empty * duty.load / cycle.capacity_rate
    note = f"The load cannot be met, even at the start: {why}"
    if own.duration:
        is_cut = _outlet_limit(cycle, duty) != duty.until
        note = "It ends early, because the load cannot take the fluid past T_load." * is_cut
        for text in (*heard, *frozen_fluid_warnings(store, t_return)):
            warn(text)
    most = min(highest, _widest_rise(cycle, duty.until) * cycle.capacity_rate)
    loads = _loads_to_draw(duty.load, most, lambda load: delivered(load).energy)
    return LoadRating(
        load=duty.load,
        until=duty.until,
        duration=own.duration,
        energy=own.energy,
        T_return=t_return,
        note=note,
        loads=loads,
        energies=np.array([delivered(load).energy for load in loads]),
    )


def _t_load(cycle: Cycle) -> float:
    """In K. Left unset, a loop far from the melting point would warn of a runaway."""
    return cycle.store.flat()[T_LOAD] or (HOTTEST if cycle.toward_empty > 0 else COLDEST)


def _with_bare_loop(cycle: Cycle) -> Store:
    """The insulated, empty store, with a loop that holds next to no heat."""
    store = cycle.insulated_and_empty()
    volume = max(_LOOP_SHARE * sizes(store).fluid_mass / store.rho_fluid, V_LOOP.low)
    changes: dict[str, Any] = {V_LOOP.name: volume, T_LOAD.name: _t_load(cycle)}
    return replace(store, **changes)


def _widest_rise(cycle: Cycle, until: float) -> float:
    """In K across the load, where the curve ends: it stays short of a fluid that would freeze."""
    rises = np.linspace(_SPANS_ON_THE_CURVE * abs(cycle.t_full - cycle.t_empty), 0.0, 50)
    returns = until + cycle.toward_empty * rises
    is_liquid = [not any(frozen_fluid_warnings(cycle.store, t)) for t in returns]
    return float(rises[np.argmax(is_liquid)])


def _loads_to_draw(own: float, highest: float, energy_at: Callable[[float], float]) -> Array:
    """Halving finds where the curve has fallen off. Up to there, the loads are evenly spaced."""
    halvings = (highest or own) / 2.0 ** np.arange(_HALVINGS)
    energies = np.array([energy_at(load) for load in halvings])
    end = halvings[energies <= _FALLEN * energies.max()].min(initial=halvings[0])
    even = np.linspace(0.0, end, _POINTS + 1)[1:]
    return np.union1d([*halvings[halvings < max(own, end)], own], even)


def _outlet_limit(cycle: Cycle, duty: Duty) -> float:
    """In K. The load is cut before the fluid returns past T_load."""
    t_load, sign = _t_load(cycle), cycle.toward_empty
    return sign * min(sign * duty.until, sign * t_load - duty.load / cycle.capacity_rate)


def _highest_load(cycle: Cycle, until: float) -> tuple[float, str]:
    """A load in W that the full store cannot exceed, and what sets that bound.

    The held fluid leaves at T_full whatever the load, so a run alone would not show it.
    """
    store, rate = cycle.store, cycle.capacity_rate
    shape = system_of(cycle.structure.one_segment, store).shape
    ntu = min(float(shape.film_conductance(store.m_flow)) / rate, _LARGE_NTU)
    rises = {  # in K across the load
        "through the film at the wall": math.expm1(ntu) * abs(until - cycle.t_full),
        "between T_full and T_load": max(cycle.toward_empty * (_t_load(cycle) - cycle.t_full), 0.0),
        f"unless its temperature changes by over {_MOST_RISE:g} K": _MOST_RISE,
    }
    cause = min(rises, key=rises.__getitem__)
    highest = rate * rises[cause]
    return highest, f"this m_flow carries at most {digits(highest / 1e3)} kW {cause}."


def _discharge(cycle: Cycle, runner: RowRunner, duty: Duty) -> _Delivery:
    """Step until the outlet passes the limit, and repeat that step in smaller ones."""
    inputs = cycle.inputs(Q_load=cycle.toward_empty * duty.load, T_source=cycle.t_full)

    def advance(step: float) -> dict[str, Array]:
        """The outputs after each substep, since a supercooled store's outlet dips and recovers."""
        samples: list[Array] = []
        runner.run(np.array([step]), inputs, sampler=lambda some: samples.append(some.copy()))
        return cycle.named(np.vstack(samples)[:, 2:])

    start = end = advance(0.0)
    time, step = 0.0, _STEP * cycle.capacity / duty.load
    shortest, has_passed = _PRECISION**2 * step, False
    while step > max(_PRECISION * time, shortest):
        before, run = runner.snapshot(), advance(step)
        if (cycle.toward_empty * (run["T_out"] - duty.until) < 0).all():
            time, end = time + step, run
            step = step if has_passed else max(step, _STEP * time)
        else:
            runner.restore(before)
            step, has_passed = step / 2, True
    energy = abs(end["E_fluid"][-1] - start["E_fluid"][-1])
    return _Delivery(time, float(energy), float(end["T_out"][-1]))
