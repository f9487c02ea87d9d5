"""From what a user passes to a run that is ready to be made."""

from dataclasses import replace
from typing import Any

import numpy as np

from .. import compat
from ..definition.buoyancy import buoyancy_warnings
from ..definition.film import film_warnings, second_film_warnings
from ..definition.layout import layout_of
from ..definition.structure import AUTO, Structure
from ..errors import PcmError, warn
from ..files.state_file import State
from ..solver.step_control import DEFAULT_TOLERANCE, LOOSEST_TOLERANCE, TIGHTEST_TOLERANCE
from ..system.variables import variables_of
from .choices import StoreLike, as_store_file, chosen_structure, flows_in_use, usual_flow
from .inputs import all_inputs, flows_by_circuit, profile_of
from .periodic import period_warnings, periodic_run
from .plausibility import melting_drive, profile_warnings
from .resume import StateLike, joined, resumed_structure, state_for
from .run import Run
from .swapped import refuse_swapped
from .tariff import tariff_of


def planned(
    profile: Any,
    store: StoreLike,
    *,
    interpolate: bool = False,
    step: float | None = None,
    states: bool = False,
    tolerance: float = DEFAULT_TOLERANCE,
    engine: str = "auto",
    progress: bool = False,
    resume: StateLike | None = None,
    periodic: bool = False,
    **choices: Any,
) -> Run:
    """The arguments are those of `simulate`, with the structure's keywords as `choices`."""
    refuse_swapped(profile, store)
    file, asked = as_store_file(store), {name: choices.get(name) for name in compat.KEYWORDS}
    check_tolerance(tolerance)
    checked = profile_of(profile).for_a_run(interpolate)
    if asked["valve"] is None:
        asked |= compat.implied_valve(file.store, [*checked.columns], [*checked.unreadable])
    saved = None if resume is None else state_for(resume, file.store)
    by_default = compat.defaults_for(file.store).choices.get("segments")
    chooses = saved is None and (asked["segments"] or file.segments or by_default) == AUTO
    if saved is None:
        circuits = Structure(circuits=asked["circuits"] or file.circuits).circuits
        each = flows_by_circuit(checked, file.store, circuits) if chooses else []
        structure = chosen_structure(file, asked, *(flows_in_use(checked.time, m) for m in each))
    else:
        structure = resumed_structure(saved, file, asked)
    layout = layout_of(structure, file.store)
    tariff = tariff_of(checked, [row.name for row in variables_of(layout).outputs], interpolate)
    inputs, notes = all_inputs(checked, layout, file.store)
    if saved is None and (asked["cells"] or file.cells) == AUTO and structure.model == "fixed-grid":
        kind = "graded" if structure.graded else "equal"
        notes.append(f'cells = "auto" chose {structure.cells} {kind} cells for this store.')
    if chooses:
        notes.append(f'segments = "auto" chose {structure.segments} for this store and its flows.')
    warn(*profile_warnings(checked, file.store, structure, interpolate))
    flows = flows_by_circuit(checked, file.store, structure.circuits)
    for of_the_film, m_flow in zip((film_warnings, second_film_warnings), flows, strict=False):
        warn(*of_the_film(file.store, usual_flow(checked.time, m_flow)))
    warn(*buoyancy_warnings(file.store, *melting_drive(checked, file.store, structure)))
    if periodic:
        warn(*period_warnings(checked.time))
    time = checked.time.copy()
    run = Run(time, inputs, interpolate, structure, file.store, tolerance, engine, progress, states)
    run, gap = replace(run, start=checked.start), 0.0
    if saved is not None and not periodic:  # there, a state is only a first guess
        run, gap, note = joined(saved, run)
        notes.append(note)
    if step is not None:
        run.check_size(run.count_of_steps(step))  # before the rows are made
        run = run.with_rows_every(step)
    if saved is not None:
        run = _after(saved, gap, run)
    run = replace(run, notes=(*checked.notes, *notes), tariff=tariff.for_last(run.duration))
    return periodic_run(run) if periodic else run


def check_tolerance(tolerance: float) -> None:
    if not TIGHTEST_TOLERANCE <= tolerance <= LOOSEST_TOLERANCE:
        span = f"{TIGHTEST_TOLERANCE:g} to {LOOSEST_TOLERANCE:g}"
        raise PcmError(f"tolerance = {tolerance!r} is outside its range, {span}.")


def _after(state: State, gap: float, run: Run) -> Run:
    """The run that starts `gap` seconds after a state, as if that were one more row."""
    run = replace(run, first=state.snapshot)
    if not gap:
        return run
    time, inputs = np.array([0.0, gap]), np.array([state.inputs, run.inputs[0]])
    bridge = replace(run, time=time, inputs=inputs).watched([])
    warn(*bridge.warnings)
    return replace(run, first=bridge.last)
