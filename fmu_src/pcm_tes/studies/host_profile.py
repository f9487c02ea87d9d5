"""A profile as FMI hosts read it: the FMU's inputs by their bare names, in SI units."""

import os
from typing import Any

import numpy as np

from .. import compat
from ..definition.choice import settled
from ..definition.layout import layout_of
from ..definition.structure import Structure
from ..engine.rows import Array
from ..errors import PcmError, warn
from ..files.overwriting import refuse_to_overwrite
from ..files.profile import Profile
from ..files.result_table import write_table
from ..system.variables import ALL_INPUTS, NEEDS, variables_of
from ..whole_file import whole_file
from .choices import StoreLike, as_store_file, chosen_structure, files_read, flows_in_use
from .inputs import flows_by_circuit, input_table, profile_of, refuse_replaced
from .plausibility import profile_warnings


@compat.with_keywords
def write_profile(
    path: str | os.PathLike[str],
    profile: Any,
    store: StoreLike = None,
    structure: Structure | str | None = None,
    *,
    interpolate: bool = False,
    **choices: Any,
) -> Profile:
    """Write a profile as the input file of an FMI host, such as FMPy or fmusim.

    The file is CSV in SI units. It has a column for each input of the FMU that `build` makes of
    `store`, `structure` and `choices`, which are the arguments of `simulate`.

    Args:
        path: The file to write.
        profile: The inputs over time, as for `simulate`.
        store: Gives the values of the inputs that the profile lacks.
        interpolate: Let the inputs ramp from row to row. Otherwise they hold, and since hosts
            ramp, each jump is written as two rows with the same time.

    Returns:
        The profile as it was written.

    Raises:
        PcmError: For bad input, with its cause.

    Examples:
        >>> import pcm_tes
        >>> profile = {"time [h]": [0, 1, 2], "T_in [degC]": [-10, 12, 12]}
        >>> written = pcm_tes.write_profile("inputs.csv", profile)
        >>> written.time.tolist(), written.columns["T_in"].tolist()
        ([0.0, 3600.0, 3600.0, 7200.0], [263.15, 263.15, 285.15, 285.15])
    """
    if not isinstance(path, str | os.PathLike):
        raise PcmError(f"path comes first, and names the file; it is not a {type(path).__name__}.")
    file, given = as_store_file(store), profile_of(profile).for_a_run(interpolate)
    refuse_to_overwrite([path], files_read(profile, store, file.store))
    built = chosen_structure(file, asked := compat.choices_of(structure, choices))
    known = variables_of(layout_of(built, file.store))
    inputs = known.inputs
    for row in known.replaced:
        refuse_replaced(given, row)
    values, notes = input_table(given, file.store, inputs)
    warn(*profile_warnings(given, file.store, built, interpolate))
    for name in (row.name for row in ALL_INPUTS if row not in (*inputs, *known.replaced)):
        if name in (*given.columns, *given.unreadable):
            warn(f"The profile's {name} is left out: the FMU has it only with {NEEDS[name]}.")
    flows = (
        flows_in_use(given.time, m) for m in flows_by_circuit(given, file.store, built.circuits)
    )
    simulated = settled(compat.implied_valve(file.store) | asked, file.store, *flows)
    if simulated.segments != built.segments:
        warn(
            f"For this profile's flows, simulate chooses segments = {simulated.segments}; for the"
            f" store's own, build chooses {built.segments}. Give both the same to get one result."
        )

    time, values = (_ramped if interpolate else _held)(given.time, values)
    columns = {row.name: values[:, k] for k, row in enumerate(inputs)}
    with whole_file(path) as draft, draft.open("w", encoding="utf-8", newline="") as stream:
        write_table({"time": time, **columns}, stream)
    return Profile(time, columns, given.start, (*given.notes, *notes))


def _ramped(time: Array, values: Array) -> tuple[Array, Array]:
    """Of the rows at one time, hosts need the last, and the first if a ramp leads to it."""
    is_last = np.diff(time, append=np.inf) > 0
    ends_a_ramp = np.diff(time, prepend=time[0]) > 0
    return time[is_last | ends_a_ramp], values[is_last | ends_a_ramp]


def _held(time: Array, values: Array) -> tuple[Array, Array]:
    """Hosts ramp between rows, so each jump has its time twice: the values before, and after."""
    is_last = np.diff(time, append=np.inf) > 0
    time, values = time[is_last], values[is_last]
    jumps = np.flatnonzero(np.diff(values, axis=0).any(axis=1)) + 1
    kept = np.union1d(jumps, [0, len(time) - 1])
    before = np.searchsorted(kept, jumps)
    return (
        np.insert(time[kept], before, time[jumps]),
        np.insert(values[kept], before, values[jumps - 1], axis=0),
    )
