"""From a store to its reduced model."""

from typing import Any

import numpy as np

from ... import compat
from ...definition.structure import Structure
from ...errors import warn
from ...progress import task
from ...solver.step_control import DEFAULT_TOLERANCE
from ..choices import StoreLike, as_store_file
from ..inputs import profile_of
from ..rating import rate
from ..stepper import Stepper
from ..stepper.notices import held_back
from ..swapped import refuse_swapped
from .accuracy import GOOD_CHARGE, GOOD_POWER
from .cycles import run_cycles
from .fitting import compared, fitted
from .model import ReducedModel
from .scope import refuse_reversed, scope_of
from .unknowns import SUBSTEPS, Unknowns

_FITTED_CYCLES, _UNSEEN_CYCLES = 24, 16


@compat.with_keywords
def reduce(
    store: StoreLike = None,
    structure: Structure | str | None = None,
    *,
    profile: Any = None,
    tolerance: float = DEFAULT_TOLERANCE,
    engine: str = "auto",
    **choices: Any,
) -> ReducedModel:
    """Fit a smooth model with eight states to random partial cycles of the full one.

    The cycles have inlets around `T_empty` and `T_full`, and flows up to 1.5 times the store's.
    They use a heater and a second circuit, but no loop and no valve. The model is then tested on
    other cycles, and a warning says if it misses them. The other arguments are those of `simulate`.

    Args:
        profile: Also fit for the inlets, flows and heater powers in this profile.

    Returns:
        The model, with its errors.

    Raises:
        PcmError: For bad input, or if the store has no forward flow.

    Examples:
        >>> import pcm_tes
        >>> small = pcm_tes.reduce(pcm_tes.Store(T_full=263.15, T_empty=283.15))
        >>> small.errors.charge < 0.02
        True
    """
    refuse_swapped(None, store, "")
    file, asked = as_store_file(store), compat.choices_of(structure, choices)
    real, solver = file.store, dict[str, Any](tolerance=tolerance, engine=engine)
    wider = None if profile is None else profile_of(profile)
    refuse_reversed(vars(real))
    with task("Rating"):
        rating = rate(file, **asked, **solver)
    # The rating has warned of the store. Random cycles would only add what no user will meet.
    with held_back(), task("Running the full model"):
        alone: dict[str, Any] = asked | solver | {"valve": False, "loop": False}
        fleet = Stepper(file, count=_FITTED_CYCLES + _UNSEEN_CYCLES, **alone)
        scope = scope_of(real, rating, [k for k in fleet.input_names if k != "trigger"], wider)
        cycles = run_cycles(fleet, rating, scope, real.T_sat)
    start = {name: float(values[0, 0]) for name, values in cycles.outputs.items()}
    unknowns = Unknowns(real, rating, scope, start)
    seen, unseen = cycles.part(slice(_FITTED_CYCLES)), cycles.part(slice(_FITTED_CYCLES, None))
    with task("Fitting"):
        values = fitted(unknowns, seen)
    on_seen, on_unseen = (compared(unknowns, values[:, None], c, SUBSTEPS) for c in (seen, unseen))
    system, *states = unknowns.candidate(values)
    has_valve = asked.get("valve", file.valve) is not False
    known = (*scope.ranges, "rho_fluid", "rho_fluid_2", *["T_set"] * has_valve)
    model = ReducedModel(
        name=file.name,
        system=system,
        **dict(zip(("start", "empty", "full"), map(np.array, states), strict=True)),
        ranges=scope.ranges,
        defaults={name: value for name in known if (value := getattr(real, name)) is not None},
        T_empty=rating.T_empty,
        T_full=rating.T_full,
        errors=on_unseen.errors(),
        fitted_errors=on_seen.errors(),
        row=scope.row,
        unseen=on_unseen,
    )
    if model.errors.charge > GOOD_CHARGE or model.errors.power > GOOD_POWER:
        warn(
            f"The reduced model misses unseen cycles by {model.errors.charge:.3f} RMS in charge and"
            f" {100 * model.errors.power:.0f} % in power; a good one is within {GOOD_CHARGE:g} and"
            f" {100 * GOOD_POWER:g} %. Check its plans with the full model."
        )
    return model
