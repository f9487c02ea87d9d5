"""The steps of a fit, in order."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from ... import compat
from ...definition.store import Store
from ...definition.structure import Structure
from ...engine.rows import Array
from ...errors import PcmError, PcmWarning, warn
from ...progress import task
from ...solver.step_control import DEFAULT_TOLERANCE
from ...system.valve import T_SET
from ...system.variables import OPTIONS
from ..choices import StoreLike, as_store_file, chosen_structure, flows_in_use
from ..inputs import flows_of
from ..simulate import simulate
from ..swapped import refuse_swapped
from .diagnostics import fit_warnings, no_effect_warning
from .misfit import Misfit
from .parameters import Bounds, FreeParameter, free_parameters, trial_store, value_of
from .result import Estimate, Fit, FittedRun
from .runs import Run, as_measured_runs, prepare_run
from .search import effects, minimise
from .targets import target_weights, targets_of, variables_for
from .uncertainty import covariance, start_shifts

DEFAULT_SOC_WEIGHT = 20.0

_LEAST_EFFECT = 1e-3  # K; no thermometer in a plant resolves less
_WIDEST_MEANINGFUL_ERROR = 5.0  # in scaled units: beyond the default bounds


@compat.with_keywords
def fit(
    store: StoreLike,
    measured: Any,
    free: str | Sequence[str],
    *,
    check: Any = (),
    bounds: Bounds | None = None,
    pcm_mass: float | None = None,
    targets: str | Sequence[str] | None = None,
    soc_scale: float = 1.0,
    soc_weight: float = DEFAULT_SOC_WEIGHT,
    min_flow: float = 0.0,
    structure: Structure | str | None = None,
    interpolate: bool = False,
    tolerance: float = DEFAULT_TOLERANCE,
    engine: str = "auto",
    progress: bool = False,
    **choices: Any,
) -> Fit:
    """Fit parameters of a store to measured runs, by least squares.

    Args:
        store: A `Store`, a `StoreFile` or the path of one. Its values are the first guess.
        measured: One run or a list of runs. Each is a `MeasuredRun`, or just a profile that also
            has the column `T_out`, `SOC` or another of the store's temperatures, such as `T_probe`.
        free: The names of the parameters to fit. They may be a sensor's, such as
            `probe_offset`. Counts cannot be fitted.
        check: Runs that have no part in the fit, and are only predicted.
        bounds: The lowest and the highest value, in SI units, by the parameter's name. By
            default, or for None, a value stays within a factor of 100 of its guess, and a
            temperature within 46 K.
        pcm_mass: Hold the PCM's mass at this value, in kg, by changing `dr_pcm` with the sizes.
        targets: The columns to fit to, where a run has them; by default all. Each gets its error.
        soc_scale: The solid fraction at which the measured SOC reads 1.
        soc_weight: The error in `T_out`, in K, that weighs as much as an error of 1 in SOC.
        min_flow: An outlet's temperature counts only in rows with more flow than this, in kg/s.
        structure: This and the arguments after it are those of `simulate`.

    Returns:
        The fitted store, the estimates with their standard errors, and each run's errors.

    Raises:
        PcmError: For bad input, with its cause.

    Warns:
        PcmWarning: If parameters have no effect, cannot be told apart or hit a bound.

    Examples:
        A simulated run of a 2 m tube stands in for a measurement. The fit starts from 1 m.

        >>> import pcm_tes
        >>> profile = {"time [min]": range(30), "T_in [degC]": -18}
        >>> run = pcm_tes.simulate(profile, pcm_tes.Store(length=2)).to_pandas()
        >>> found = pcm_tes.fit(pcm_tes.Store(length=1), run, "length", bounds={"length": (0.5, 5)})
        >>> round(found.store.length, 2)
        2.0
    """
    as_runs, as_store = ([run.data for run in as_measured_runs(x, "")] for x in (measured, store))
    refuse_swapped(as_runs, as_store, "The store comes first, and then the measured runs.")
    file = as_store_file(store)
    axes = free_parameters(file.store, free, bounds or {})
    _check_positive(pcm_mass=pcm_mass, soc_scale=soc_scale, soc_weight=soc_weight)
    if not 0 <= min_flow < math.inf:
        raise PcmError(f"min_flow = {min_flow!r} must be zero or a positive number.")
    if pcm_mass is not None and any(axis.name == "dr_pcm" for axis in axes):
        raise PcmError("dr_pcm cannot be free while it holds the mass of the PCM.")
    asked = compat.choices_of(structure, choices)
    known = variables_for(file, asked)
    weights = target_weights(targets, targets_of(known), soc_weight)
    fitted, predicted = (
        [
            prepare_run(run, file.store, known, soc_scale, min_flow)
            for run in as_measured_runs(runs, label)
        ]
        for runs, label in ((measured, "run"), (check, "check"))
    )
    # Chosen once, from the first guess: a count that changed between trials would be a jump.
    flows = (
        [
            m_flow
            for run in (*fitted, *predicted)
            for m_flow in flows_in_use(run.inputs.time, flows_of(run.inputs, file.store, row))
        ]
        for row in known.inputs
        if row.unit == "kg/s"
    )
    chosen = chosen_structure(file, asked | {"valve": T_SET in known.inputs}, *flows)
    misfit = Misfit(
        fitted,
        partial(
            simulate, structure=chosen, interpolate=interpolate, tolerance=tolerance, engine=engine
        ),
        weights,
        soc_scale,
    )
    _check_enough_readings(misfit, len(axes))

    guesses = {axis.name: axis.guess for axis in axes}
    # The mass of its PCM depends on the number of circuits, which a flag may have chosen.
    first_store = trial_store(replace(file, **_as_in_a_file(chosen)).store, guesses, pcm_mass)
    with warnings.catch_warnings(action="ignore", category=PcmWarning):  # trials may be wild
        best, estimates, messages = _estimate(misfit, axes, first_store, pcm_mass, progress)
    with warnings.catch_warnings(record=True, action="always", category=PcmWarning) as caught:
        runs = [_compared(misfit, run, best, False) for run in fitted]
        runs += [_compared(misfit, run, best, True) for run in predicted]
    messages += dict.fromkeys(str(warning.message) for warning in caught)
    warn(*messages)

    origin = f"Fitted {', '.join(estimates)} to {', '.join(run.name for run in fitted)}."
    description = " ".join(filter(None, (file.description, origin)))
    written = _as_in_a_file(chosen)
    if file.version == 1 and chosen.flow == "mixed":  # the file needs no newer format for it
        written["flow"] = file.flow
    file = replace(file, store=best, description=description, **written)
    return Fit(file, estimates, tuple(runs), tuple(messages))


def _as_in_a_file(chosen: Structure) -> dict[str, Any]:
    """A valve that the fit left out is not the fit's to remove."""
    return {
        name: None if name in OPTIONS and x == OPTIONS[name].absent else x
        for name, x in asdict(chosen).items()
        if x or name != "valve"
    }


def _check_positive(**values: float | None) -> None:
    for name, value in values.items():
        if value is not None and not 0 < value < math.inf:
            raise PcmError(f"{name} = {value!r} must be a positive number.")


def _check_enough_readings(misfit: Misfit, free_count: int) -> None:
    if not misfit.runs:
        raise PcmError("There is no measured run to fit to.")
    count = 0
    for run in misfit.runs:
        columns = [run.readings[target] for target in misfit.weights if target in run.readings]
        if not columns:
            raise PcmError(f"{run.name}: has no {' or '.join(misfit.weights)} to fit to.")
        count += int(np.isfinite(columns).sum())
    if count <= free_count:
        raise PcmError(f"{count} readings are too few for {free_count} free parameters.")


def _estimate(
    misfit: Misfit, axes: list[FreeParameter], store: Store, pcm_mass: float | None, progress: bool
) -> tuple[Store, dict[str, Estimate], list[str]]:
    def store_at(moving: Sequence[FreeParameter], position: Array) -> Store:
        values = {axis.name: axis.value(x) for axis, x in zip(moving, position, strict=True)}
        return trial_store(store, values, pcm_mass)

    def residuals(moving: Sequence[FreeParameter], position: Array) -> Array:
        found = misfit.residuals(store_at(moving, position))
        search.done += 1
        return found

    with task("Fitting", unit="trial", asked=progress) as search:
        # A parameter without effect would drift wherever the noise takes it.
        sizes = effects(partial(residuals, axes), axes)
        active = [axis for axis, size in zip(axes, sizes, strict=True) if size > _LEAST_EFFECT]
        if not active:
            raise PcmError(no_effect_warning(axes[0]))
        optimum = minimise(partial(residuals, active), active)

    best = store_at(active, optimum.position)
    matrix = covariance(optimum.jacobian, misfit.series(best), start_shifts(misfit, best))
    errors = np.sqrt(np.diag(matrix))
    standard_errors = {
        axis.name: float(error * axis.slope(position))
        for axis, position, error in zip(active, optimum.position, errors, strict=True)
        if error < _WIDEST_MEANINGFUL_ERROR
    }
    estimates = {
        axis.name: Estimate(
            value_of(best, axis.name),
            standard_errors.get(axis.name, math.inf),
            axis.guess,
            axis.quantity.unit_suffix,
        )
        for axis in axes
    }
    messages = [no_effect_warning(axis) for axis in axes if axis not in active]
    return best, estimates, [*messages, *fit_warnings(active, optimum, errors)]


def _compared(misfit: Misfit, run: Run, store: Store, is_predicted: bool) -> FittedRun:
    started = run.start.applied_to(store)
    return FittedRun(
        name=run.name,
        is_predicted=is_predicted,
        SOC_start=started.SOC_start,
        T_start=started.T_start if started.SOC_start in (0, 1) else started.T_sat,
        time=run.inputs.time,
        inputs=run.inputs.columns,
        measured=run.readings,
        modelled=misfit.curves(run, store),
        notes=run.notes,
    )
