"""From a store to its curves."""

from dataclasses import replace
from typing import Any

from ... import compat
from ...definition.sizes import sizes
from ...definition.store import phase_change_span
from ...definition.structure import Structure
from ...errors import warn
from ...solver.step_control import DEFAULT_TOLERANCE
from ..choices import StoreLike, as_store_file, chosen_structure
from ..simulate import simulate
from ..stepper import Stepper
from ..stepper.notices import held_back
from .cycles import Cycles
from .fitting import errors, fitted_tank
from .limits import refuse_unless_an_ice_tank
from .result import IceCurves
from .runs import from_result, longest_row, run_cycles
from .tank import HOUR

_BAD_SOC, _BAD_POWER = 0.05, 0.25  # as in `Errors`: RMS, and on average


@compat.with_keywords
def ice_curves(
    store: StoreLike = None,
    structure: Structure | str | None = None,
    *,
    profile: Any = None,
    tolerance: float = DEFAULT_TOLERANCE,
    engine: str = "auto",
    **choices: Any,
) -> IceCurves:
    """Fit the curves that the ice tanks of the Buildings library and of EnergyPlus take.

    The store is frozen and melted at several inlets up to its `T_full` and `T_empty`, and at
    several flows around its `m_flow`. The curves are fitted so that such a tank's SOC follows
    those runs, and are then tested on others. Those tanks have no sensible heat, so each run
    starts at the freezing point. A valve and a loop are off. The other arguments are those of
    `simulate`.

    Args:
        profile: A typical day or a few, as for `simulate`, with a charge and a discharge. The
            curves then follow such days more closely, and other cycles less so.

    Returns:
        The curves and their errors. It writes the input for either tool.

    Raises:
        PcmError: For bad input, or for a store that those tanks cannot represent. That is a heat
            store, or one with a heater, two circuits, a wide melting range, supercooling, or
            more sensible than latent heat.

    Examples:
        >>> import pcm_tes
        >>> store = pcm_tes.Store(T_empty="8 degC", T_full="-6 degC")
        >>> curves = pcm_tes.ice_curves(store, "moving-boundary", segments="auto")
        >>> curves.unseen.soc_rms < 0.03
        True
    """
    file = as_store_file(store)
    real, cycles = file.store, Cycles(file.store)
    asked = compat.choices_of(structure, choices) | {"valve": False, "loop": False}
    flows = [cycles.discharging.m_flow[0], cycles.charging.m_flow[1]]
    structure = chosen_structure(file, asked, flows)
    refuse_unless_an_ice_tank(real, structure)
    held, (solid, liquid) = sizes(real), phase_change_span(vars(real))
    latent, molten = held.latent_capacity, replace(real, SOC_start=0.0, T_start=liquid)
    solver: dict[str, Any] = {"tolerance": tolerance, "engine": engine}

    with held_back() as texts:  # each run would give the same ones
        own = None
        if profile is not None:
            started = replace(real, T_start=solid if real.SOC_start == 1 else liquid)
            step = longest_row(real, latent, real.T_sat - cycles.charging.T_in[0])
            result = simulate(profile, started, structure, step=step, **solver)
            own = from_result(result, real, latent)
        stepper = Stepper(molten, structure, **solver)
        fitted, unseen, partial = (
            run_cycles(stepper, molten, latent, each)
            for each in (cycles.fitted, cycles.unseen, cycles.partial)
        )
        stepper.set_parameters(SOC_start=0.5)
        pressure_drop = abs(stepper.reset()["dp"].item())
        standby_loss = stepper.step(HOUR, m_flow=0.0)["E_air"].item() / HOUR

    tank = fitted_tank(fitted, own, latent)
    curves = IceCurves(
        name=file.name,
        description=file.description,
        charging=tuple(tank.charging.ravel().tolist()),
        discharging=tuple(tank.discharging.ravel().tolist()),
        capacity=tank.capacity,
        latent_capacity=latent,
        pcm_mass=held.pcm_mass,
        T_freeze=real.T_sat,
        standby_loss=standby_loss,
        m_flow=abs(real.m_flow),
        pressure_drop=pressure_drop,
        charging_range=cycles.charging,
        discharging_range=cycles.discharging,
        on_profile=errors(tank, own) if own else None,
        fitted=errors(tank, fitted),
        unseen=errors(tank, unseen),
        partial=errors(tank, partial),
    )
    warn(*dict.fromkeys(texts))
    _warn_of_a_bad_fit(curves)
    return curves


def _warn_of_a_bad_fit(curves: IceCurves) -> None:
    missed, runs = curves.on_profile or curves.unseen, "unseen cycles"
    if missed.soc_rms > _BAD_SOC or missed.power > _BAD_POWER:
        warn(
            f"The curves follow this store badly: on {'the profile' if curves.on_profile else runs}"
            f" their errors are {missed}. They have no sensible heat and no loss, and their heat"
            " transfer does not depend on the flow."
        )
