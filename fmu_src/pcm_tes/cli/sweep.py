"""The command `pcm-tes sweep`."""

import argparse
import sys
from pathlib import Path
from typing import Any

import numpy as np

from ..definition.origin import NAMED_PARTS
from ..definition.store import CURVE_KEYS
from ..errors import PcmError, warn
from ..files.plots import save_figure
from ..files.store.contents import STORE_KEYS
from ..files.store.file import COUNTS
from ..files.store.values import unit_warnings, volume_flow
from ..progress import task
from ..studies.sweep import sweep
from ..studies.sweep.figure import sweep_figure
from ..studies.sweep.grid import check_count, value_of
from ..studies.sweep.journal import journal_path
from ..wording import printable, quoted
from . import options
from .options import listed, name_and_values, sharing_unit

_FORMS = "NAME=V1,V2,... or NAME=LOW:HIGH:COUNT"
_PASSED_ON = (*options.RUN_OPTIONS, "periodic", "step", "output", "workers", "scheduler")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_store_options(parser, required=True)
    add = parser.add_argument
    add("--input", required=True, metavar="PROFILE", help="the inputs of every run")
    add(
        "--vary",
        required=True,
        action="append",
        metavar="NAME=V1,V2,...",
        help='as in "dr_pcm=10,15 mm", material=RT31,RT35 or NAME=LOW:HIGH:COUNT; may be repeated',
    )
    add("--output", required=True, metavar="TABLE.csv", help="a row for each variant")
    add("--plot", metavar="TABLE.png", help="also .svg or .pdf; beside the output by default")
    add("--workers", type=int, metavar="N", help="local processes; one for each core by default")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster there")
    add("--step", type=float, metavar="S", help="also end a substep every S seconds")
    options.add_periodic(parser)
    options.add_run_options(parser)


def _count(text: str) -> int:
    """The COUNT of LOW:HIGH:COUNT. A list of values is short, so it counts as 1."""
    count = text.rpartition(":")[2].strip()
    return int(count) if text.count(":") == 2 and count.isdecimal() and len(count) < 20 else 1


def _values(name: str, text: str) -> list[Any]:
    if name in ("shape", "sensors", *NAMED_PARTS, *CURVE_KEYS):
        return listed(text)
    texts = sharing_unit(text.split(":")[:-1] if ":" in text else listed(text))
    values = [value_of(name, each) for each in texts]
    if " " not in texts[0]:  # a bare number
        warn(*(f"--vary {warning}" for warning in unit_warnings({name: values[0]})))
    return _spaced(name, values, _count(text)) if ":" in text else values


def _spaced(name: str, ends: list[Any], count: int) -> list[Any]:
    volumes = [volume_flow(end) for end in ends] if name == "m_flow" else [None]
    numbers: list[Any] = ends if None in volumes else volumes
    if count < 2 or not {*map(type, numbers)} <= {int, float}:
        raise PcmError(f"--vary {name} must have the form {_FORMS}, with a COUNT from 2 up.")
    spaced = np.linspace(numbers[0], numbers[1], count).tolist()
    if numbers is volumes:
        return [f"{volume:.14g} m3/s" for volume in spaced]
    is_count = isinstance(ends[0], int)
    return list(dict.fromkeys(round(v) if is_count else float(f"{v:.12g}") for v in spaced))


def _grid(given: list[str]) -> dict[str, list[Any]]:
    texts: dict[str, str] = {}
    for option in given:
        name, text = name_and_values(option)
        if not text:
            raise PcmError(f"--vary {quoted(option)} must have the form {_FORMS}.")
        if name in texts:
            raise PcmError(f"--vary names {name} twice; give all its values in one list.")
        texts[name] = text
    check_count(map(_count, texts.values()))
    known = (*STORE_KEYS, *COUNTS)  # `sweep` says what is wrong with any other name
    return {k: _values(k, text) if k in known else listed(text) for k, text in texts.items()}


def run(arguments: argparse.Namespace) -> None:
    output, inputs = Path(arguments.output), (arguments.input, arguments.store)
    options.refuse_to_overwrite([str(output)], inputs)
    if output.suffix.lower() in (".xlsx", ".xls", ".mat"):
        raise PcmError(f"{output}: the table is CSV text; name it so")
    is_a_pipe = output.exists() and not output.is_file()
    plot = arguments.plot or (None if is_a_pipe else str(output.with_suffix(".png")))
    options.check_outputs(str(output), plot, inputs)
    file, settings = options.store_and_settings(arguments)
    grid = _grid(arguments.vary)
    profile = options.chosen_profile(arguments, arguments.input)
    passed_on = options.picked(arguments, *_PASSED_ON)
    try:
        table = sweep(profile, file, vary=grid, settings=settings, progress=True, **passed_on)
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
        with task("Drawing the plot"):
            save_figure(sweep_figure(table, printable(file.name or "")), plot)
        said.append(f"{plot}: the same, as a plot")
    print("\n".join(said), file=sys.stderr if is_a_pipe else sys.stdout)
