"""Simulate any model without an FMU."""

import os
from typing import Any

from .. import compat
from ..definition.structure import Structure
from ..errors import warn
from ..files.overwriting import refuse_to_overwrite
from ..files.state_file import State
from ..solver.step_control import DEFAULT_TOLERANCE
from .choices import StoreLike, files_read
from .clock import later
from .overview import Overview
from .plan import planned
from .plausibility import loop_warnings
from .released_run import ReleasedRun
from .result import Result, Source
from .resume import StateLike

_Run = ReleasedRun  # as released pickles name it


@compat.with_keywords
def simulate(
    profile: Any,
    store: StoreLike = None,
    structure: Structure | str | None = None,
    *,
    interpolate: bool = False,
    step: float | None = None,
    states: bool = False,
    tolerance: float = DEFAULT_TOLERANCE,
    engine: str = "auto",
    progress: bool = False,
    resume: StateLike | None = None,
    save_state: str | os.PathLike[str] | None = None,
    summarize: bool = False,
    periodic: bool = False,
    **choices: Any,
) -> Result:
    """Run a store through a profile of inputs, without an FMU.

    Args:
        profile: A path, a DataFrame, a mapping of columns or a `Profile`. It has `time` (s) and
            any inputs, such as `T_in` (K), `m_flow` (kg/s) and `T_air` (K). A title may give
            another unit, as in `T_in [degC]`. A missing input takes the store's value.
        store: A `Store`, a `StoreFile` or the path of one. By default it is the paper's store.
        structure: A `Structure`, or only a model's name. It beats the store's file. Unless one of
            the two says otherwise, a `T_set` in the profile or in the store adds the valve.
        interpolate: Ramp the inputs from row to row. Otherwise they hold until the next row.
        step: Also give a row at each multiple of this time, in s.
        states: Also give the model's own variables, such as the temperatures of its cells.
        tolerance: The error allowed in one of the solver's substeps, from 1e-9 to 1e-2.
        engine: "python" or "compiled". "auto" compiles if the extra `native` is installed.
        progress: Show a progress bar on a terminal once a run takes more than a second.
        resume: Go on from an earlier result's `state`, or from the file that holds one. The store
            must be the same, except for its inputs, its start, the valve, `T_empty`, `T_full` and
            `max_substeps`.
        save_state: Write the state at the last row to this file.
        summarize: Gather the summary and the plot during the run. Otherwise the first call of
            either makes the run again.
        periodic: Repeat the profile until the store ends as it began, and give the last pass, with
            its time and its integrals from 0. The store's start, or `resume`, is a first guess.
        **choices: Any keyword of `Structure`, such as `model` or `cells`. It beats `structure`.

    Returns:
        The time, the inputs and the outputs in SI units, with a row for each of the profile's.
            A row's outputs are the values at its own time.

    Raises:
        PcmError: For bad input, with its cause, or if a periodic run does not settle.

    Examples:
        Freeze the paper's store for half an hour, and then melt it for half an hour.

        >>> import pcm_tes
        >>> profile = {"time [min]": [0, 30, 60], "T_in [degC]": [-18, 18, 18], "m_flow": 0.1}
        >>> result = pcm_tes.simulate(profile, pcm_tes.Store())
        >>> print(result["SOC"].round(1))
        [0.  0.6 0.3]
    """
    run = planned(
        profile,
        store,
        interpolate=interpolate,
        step=step,
        states=states,
        tolerance=tolerance,
        engine=engine,
        progress=progress,
        resume=resume,
        periodic=periodic,
        **compat.choices_of(structure, choices),
    )
    refuse_to_overwrite([save_state], files_read(profile, store, run.store))
    # Sampling the model's own variables at every substep would cost more than a second run.
    overview = Overview.of(run) if summarize and not states else None
    columns, outcome = run.table([overview] if overview else [])
    warn(*outcome.warnings, *loop_warnings(columns, run.store))
    end, inputs = float(run.time[-1]), tuple(run.inputs[-1].tolist())
    clock = None if run.start is None else later(run.start, microseconds=round(end * 1e6))
    state = State(run.store, run.structure, outcome.last, end, inputs, clock)
    if save_state is not None:
        state.save(save_state)
    source = Source(columns, run, outcome.soc_range, overview)
    return Result(columns, run.structure, outcome.substeps, run.notes, run.start, source, state)
