"""Run a grid of a store's variants through a profile, on all cores or on a cluster."""

import argparse
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import PcmError, PcmWarning
from ..files.plots import check_plot_path, save_figure
from ..files.profile import read_profile
from ..files.store.values import doubts
from ..studies.sweep import sweep
from ..studies.sweep.figure import sweep_figure
from ..studies.sweep.journal import journal_path
from ..studies.sweep.procedure import MOST_VARIANTS, values_of
from ..studies.variants import Study
from ..wording import printable, quoted
from . import options
from .varied import name_and_values, sharing_unit

_FORMS = "NAME=V1,V2,... or NAME=LOW:HIGH:COUNT"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_store_options(parser, required=True)
    add = parser.add_argument
    add("--input", required=True, metavar="PROFILE", help="the inputs of every run")
    add(
        "--vary",
        required=True,
        action="append",
        metavar="NAME=V1,V2,...",
        help='as in "dr_pcm=10,15,20 mm", or NAME=LOW:HIGH:COUNT; may be repeated',
    )
    add("--output", required=True, metavar="TABLE.csv", help="a row for each variant")
    add("--plot", metavar="TABLE.png", help="also .svg or .pdf; beside the output by default")
    add("--workers", type=int, metavar="N", help="local processes; one for each core by default")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster there")
    add("--step", type=float, metavar="S", help="also look at each run every S seconds")
    options.add_run_options(parser)
    options.add_profile_options(parser)


def _values(study: Study, name: str, text: str) -> list[Any]:
    if ":" not in text:
        texts = sharing_unit(text.split(","))
        values = values_of(study, name, texts)
    else:
        *ends, count = text.split(":")
        count = count.strip()
        is_a_count = count.isdecimal() and len(count) < 10 and 2 <= int(count) <= MOST_VARIANTS
        texts = sharing_unit(ends)
        values = values_of(study, name, texts)
        if len(ends) != 2 or not is_a_count or not {*map(type, values)} <= {int, float}:
            raise PcmError(f"--vary {name} must have the form {_FORMS}, with a COUNT from 2 up.")
        spaced = np.linspace(values[0], values[1], int(count)).tolist()
        is_count = isinstance(values[0], int)
        values = list(dict.fromkeys(round(v) if is_count else float(f"{v:.12g}") for v in spaced))
    if " " not in texts[0]:  # a value with a unit leaves no doubt
        for doubt in doubts({name: values[0]}):
            warnings.warn(f"--vary {doubt}", PcmWarning, stacklevel=2)
    return values


def _grid(study: Study, given: list[str]) -> dict[str, list[Any]]:
    grid = {}
    for option in given:
        name, text = name_and_values(option)
        if not text:
            raise PcmError(f"--vary {quoted(option)} must have the form {_FORMS}.")
        if name in grid:
            raise PcmError(f"--vary names {name} twice; give all its values in one list.")
        grid[name] = _values(study, name, text)
    return grid


def run(arguments: argparse.Namespace) -> None:
    output, inputs = Path(arguments.output), (arguments.input, arguments.store)
    options.refuse_to_overwrite([str(output)], inputs)
    if output.suffix.lower() in (".xlsx", ".xls", ".mat"):
        raise PcmError(f"{output}: the table is CSV text; name it so")
    is_a_pipe = output.exists() and not output.is_file()
    plot = arguments.plot or (None if is_a_pipe else str(output.with_suffix(".png")))
    options.refuse_to_overwrite((str(output), plot), inputs)
    if plot:
        check_plot_path(plot)
    file = options.chosen_store(arguments)
    profile = read_profile(arguments.input, **options.profile_options(arguments))
    grid = _grid(Study.of(profile, file, {}), arguments.vary)
    passed_on = (*options.RUN_OPTIONS, "step", "output", "workers", "scheduler")
    try:
        table = sweep(
            profile, file, vary=grid, progress=True, **{k: vars(arguments)[k] for k in passed_on}
        )
    except KeyboardInterrupt:
        if journal_path(output).exists():
            print("The same command goes on from here.", file=sys.stderr)
        raise
    errors = [error for error in table["error"] if error]
    if len(errors) == len(table):
        raise PcmError(f"Every variant failed; {output} has the reasons. The first: {errors[0]}")
    failed = f", of which {len(errors)} failed; the column error says why" if errors else ""
    said = [f"{output}: {len(table)} variant{'s' * (len(table) > 1)}{failed}"]
    if plot:
        save_figure(sweep_figure(table, printable(file.name or "")), plot)
        said.append(f"{plot}: the same, as a plot")
    print("\n".join(said), file=sys.stderr if is_a_pipe else sys.stdout)
