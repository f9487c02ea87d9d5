"""`sweep`: from lists of values to a table with a row for each variant."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...errors import PcmError, warn
from ...files.overwriting import refuse_to_overwrite
from ...progress import task
from ...whole_file import whole_file
from ..choices import StoreLike, files_read
from ..result import Summary
from ..variants import Study
from .grid import checked_values, shown, variants_of
from .job import Job, Outcome, Variant, code_digest
from .journal import Journal, journal_path
from .workers import run_variants

if TYPE_CHECKING:
    import pandas as pd


def sweep(
    profile: Any,
    store: StoreLike = None,
    *,
    vary: Mapping[str, Iterable[Any]],
    settings: Mapping[str, Any] | None = None,
    output: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
    **options: Any,
) -> "pd.DataFrame":
    """Simulate every combination of some values, and sum up each run in a row of a table.

    Args:
        profile: The inputs over time, as for `simulate`.
        store: The store to start from, as for `simulate`.
        vary: The values to try, by name. The last name changes fastest. A name is a key of the
            store, or `model`, `cells`, `layers`, `segments` or `rings`. A value is a number in
            SI units, text with a unit such as "20 mm", or a name such as a material's.
        settings: Other keys to change in every variant, as `with_settings` takes them. They
            hold even where a varied material has its own values for them.
        output: Also write the table to this CSV file. After an interruption, the same call then
            goes on where it stopped, if the version of pcm-tes is the same too.
        workers: How many processes to start on this machine. By default there is one for each
            core. With 1, all runs are made in the calling process.
        scheduler: Run on a Dask cluster. Give its scheduler's address, or a `distributed.Client`.
        progress: Show a progress bar on a terminal.
        **options: Passed on to `simulate`, such as the model and its resolution.

    Returns:
        A row for each variant, in SI units. The columns are the varied names, the seven fields
            of `Summary`, and `error`, which says why a variant failed. With a loop, a heater, a
            second circuit or a sensor, the summary's other figures follow.

    Raises:
        PcmError: For bad input. A variant that fails does not stop the others.

    Examples:
        >>> import pcm_tes
        >>> profile = {"time [h]": [0, 2], "T_in [degC]": -18}
        >>> table = pcm_tes.sweep(profile, vary={"dr_pcm": ["10 mm", "20 mm"]}, workers=1)
        >>> (table["time_to_freeze"] / 3600).round(1).tolist()  # h
        [0.2, 1.0]
    """
    with task("Preparing the variants"):
        study = Study.of(profile, store, options, settings)
        lists = checked_values(study, vary)
        study, variants = study.having_read(lists.get("material", ())), variants_of(lists)
    refuse_to_overwrite([output], [*files_read(profile, store, study.file.store), *study.materials])
    if workers is not None and (scheduler is not None or workers < 1 or workers % 1):
        raise PcmError("workers must be a whole number from 1 up, and is not for a scheduler.")
    job = Job(study, code_digest())
    path = None if output is None else Path(output)
    is_a_file = path is not None and (path.is_file() or not path.exists())  # not a pipe
    journal = Journal(journal_path(path) if path and is_a_file else None, job.fingerprint())

    outcomes = {k: known for k, variant in enumerate(variants) if (known := journal.get(variant))}
    waiting = {k: variant for k, variant in enumerate(variants) if k not in outcomes}
    with (
        task("", len(variants), "variant", done=len(outcomes), asked=progress, keep=True) as bar,
        closing(run_variants(job, waiting, workers, scheduler)) as finishing,
    ):
        for number, outcome in finishing:
            outcomes[number] = outcome
            journal.add(variants[number], outcome)
            bar.done += 1

    ordered = [outcomes[number] for number in range(len(variants))]
    table = _table([shown(study, variant) for variant in variants], ordered)
    if path:
        with whole_file(path) as draft:
            table.to_csv(draft, index=False, lineterminator="\n", compression=None)
    journal.remove()
    _warn_once_for_each_kind(variants, ordered)
    return table


def _table(variants: Sequence[Variant], outcomes: Sequence[Outcome]) -> "pd.DataFrame":
    """The figures that only some stores have come last, so that no other column moves."""
    import pandas as pd  # slow to import, and a worker does not need it

    rows = [outcome.summary or {} for outcome in outcomes]
    names = list(dict.fromkeys(chain(Summary._fields, *rows)))
    figures = pd.DataFrame(rows, columns=names, dtype=float)
    figures.insert(len(Summary._fields), "error", [outcome.error for outcome in outcomes])
    return pd.DataFrame(variants).join(figures)


def _warn_once_for_each_kind(variants: Sequence[Variant], outcomes: Sequence[Outcome]) -> None:
    """Warnings that differ only in their numbers are of one kind."""
    counts, firsts = Counter[str](), dict[str, tuple[Variant, str]]()
    for variant, outcome in zip(variants, outcomes, strict=True):
        by_kind = {re.sub(r"[-+.\de]*\d", "", text): text for text in outcome.warning_texts}
        for kind, text in by_kind.items():
            counts[kind] += 1
            firsts.setdefault(kind, (variant, text))
    for kind, (variant, text) in firsts.items():
        which = ", ".join(f"{name} = {value}" for name, value in variant.items())
        where = f"In {counts[kind]} of {len(variants)} variants, first with {which}"
        warn(f"{where}: {text}")
