"""Put a store through the rating's cycle."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ... import compat
from ...definition.buoyancy import buoyancy_warnings
from ...definition.film import film_from_flow, film_warnings
from ...definition.layout import system_of
from ...definition.sizes import sizes
from ...definition.structure import Structure
from ...engine.runners import runner_class
from ...errors import PcmError, warn
from ...physics.rules import charge_limits
from ...physics.shapes import is_used
from ...solver.step_control import DEFAULT_TOLERANCE
from ...wording import worded
from ..choices import StoreLike, as_store_file, chosen_structure
from ..plan import check_tolerance
from ..plausibility import frozen_fluid_warnings
from .cycle import LEVELS, Cycle
from .load import asked_duty, rated_at_load
from .sheet import Rating

_DAY = 86400.0  # s
_NO_LOSS = 1e-6  # of the capacity, in a day
_LEFT_OFF = ("loop", "heater")


@compat.with_keywords
def rate(
    store: StoreLike = None,
    structure: Structure | str | None = None,
    *,
    load: float | str | None = None,
    until: float | str | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    engine: str = "auto",
    **choices: Any,
) -> Rating:
    """Charge and discharge a store, and make its data sheet.

    The store is charged with its inlet at `T_full`, and discharged with its inlet at `T_empty`.
    Both run at the store's `m_flow`, with no bypass and no loss to the air. The standby loss is
    that of the full store, at its `T_air`. A loop and a heater are off, and a second circuit
    has no flow. The other arguments are those of `simulate`.

    The tables stop at 99 %, because the store only approaches its final state. A PCM with curves
    is cycled once beforehand, and one that would stay supercooled is triggered to freeze.

    At a `load`, the limit applies to the outlet, and the fluid returns beyond it. So the store can
    deliver more than its `capacity`. The run also ends when the returning fluid reaches `T_load`.

    Args:
        load: Also find what the full store delivers at this constant load: a positive number in
            W, or text such as "10 kW" or "3 tons".
        until: The outlet temperature at which that ends: a number in K, or text such as "7 degC".
            By default it is `T_empty`.

    Returns:
        The masses, capacities, pressure drop, standby loss and powers, in SI units.

    Raises:
        PcmError: For bad input, or if the store's `m_flow` is 0.

    Examples:
        >>> import pcm_tes
        >>> rating = pcm_tes.rate(pcm_tes.Store(T_empty="10 degC", T_full="-7 degC"))
        >>> print(f"{rating.capacity / 3.6e6:.2f} kWh in {rating.pcm_mass:.2f} kg of PCM")
        0.22 kWh in 1.96 kg of PCM
        >>> rating = pcm_tes.rate(model="moving-boundary", load="50 W", until="7 degC")
        >>> print(f"{rating.at_load.duration / 3600:.1f} h")
        0.9 h
    """
    file = as_store_file(store)
    real = file.store
    check_tolerance(tolerance)
    if real.m_flow == 0:
        how = worded(command='--set "m_flow=0.1 kg/s"', python="replace(store, m_flow=0.1)")
        raise PcmError(f"A rating needs a flow, but m_flow is 0. Give one: {how}.")
    asked = compat.choices_of(structure, choices)
    left_off = [name for name in _LEFT_OFF if asked.get(name, getattr(file, name))]
    structure = chosen_structure(file, asked | dict.fromkeys(("valve", *_LEFT_OFF), False))
    t_empty, t_full = map(float, charge_limits(real.flat()))
    empty, full = system_of(structure, real).empty_and_full()
    cycle = Cycle(real, structure, t_empty, t_full, abs(float(full - empty)))
    duty = asked_duty(cycle, load, until)

    warning_texts: list[str] = []
    insulated, exposed = (
        runner_class(engine)(structure, one, warning_texts.append, tolerance)
        for one in (cycle.insulated_and_empty(), real)
    )
    charging = cycle.charge(insulated)
    exposed.restore(insulated.snapshot())
    discharging = cycle.half_cycle(insulated, charging=False)

    flowing, standby = [t_full, real.m_flow, real.T_air], [t_full, 0.0, real.T_air]
    rest = cycle.named(
        exposed.run(np.array([0.0, _DAY, 0.0]), np.array([flowing, standby, standby]))
    )
    at_load = duty and rated_at_load(cycle, duty, engine, tolerance, warning_texts.append)
    from_flow = film_from_flow(real, real.m_flow)
    rating = Rating(
        name=file.name,
        shape=real.shape,
        structure=structure,
        T_empty=t_empty,
        T_full=t_full,
        T_air=real.T_air,
        m_flow=real.m_flow,
        **sizes(real, structure.circuits)._asdict(),
        capacity=cycle.capacity,
        pressure_drop=abs(float(rest["dp"][0])),
        film_coefficient=from_flow if real.htc_from_flow else real.htc_fluid,
        film_coefficient_from_flow=from_flow,
        standby_loss=cycle.toward_empty * float(rest["Q_air"][1]),
        standby_loss_in_a_day=cycle.toward_empty * float(rest["E_air"][2] - rest["E_air"][1]),
        charging=charging,
        discharging=discharging,
        at_load=at_load,
    )
    warning_texts += film_warnings(real, real.m_flow)
    warning_texts += buoyancy_warnings(real, real.m_flow, max(t_empty, t_full))
    warning_texts += frozen_fluid_warnings(real, min(t_empty, t_full))
    warn(*dict.fromkeys(warning_texts))
    return replace(rating, notes=tuple(_notes(rating, cycle, left_off)))


def _notes(rating: Rating, cycle: Cycle, left_off: list[str]) -> Iterator[str]:
    store = cycle.store
    if left_off:
        yield f"This is the store alone, without its {' and its '.join(left_off)}."
    if rating.structure.circuits == 2:
        yield "Only the first circuit has a flow. The second is full of fluid at rest."
    if store.T_empty is None and store.T_full is None:
        yield (
            "T_empty and T_full are unset, so this is rated as a cold store, 10 K to either side of"
            " the melting point. For a heat store, set T_full above it."
        )
    if rating.capacity < rating.latent_capacity or (
        (rating.T_empty - store.T_sat) * (rating.T_full - store.T_sat) > 0
    ):
        yield "The PCM does not melt and freeze fully between T_empty and T_full."
    if min(rating.charging.heat, rating.discharging.heat) < LEVELS[-1] * rating.capacity:
        yield "The cycle stalls short of the capacity. Move T_empty and T_full further apart."
    if cycle.needs_trigger:
        yield "The cycle stays too warm for T_nucleation, so the trigger starts the freezing."
    if abs(rating.standby_loss_in_a_day) < _NO_LOSS * rating.capacity:
        key = "UA_air" if is_used("UA_air", store.shape) else "R_insulation"
        yield f"There is no standby loss. It follows from {key} and T_air."
