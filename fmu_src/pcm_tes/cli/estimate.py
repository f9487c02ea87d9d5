"""The command `pcm-tes estimate`."""

import argparse
import sys
from typing import Any

from ..compat import KEYWORDS
from ..engine.runners import ENGINES
from ..errors import PcmError
from ..files.profile import read_profile
from ..files.result_table import write_table
from ..files.store.file import StoreFile, parse_value
from ..studies.clock import time_text
from ..studies.estimator import Estimates, estimate
from ..studies.estimator.log import readings_to_read
from ..studies.fit.start import START_NAMES
from ..whole_file import whole_file
from . import options

_OF_THE_LOG = ("columns", "day_first", "decimal", "encoding", "sheet")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_store_options(parser, required=True)
    add = parser.add_argument
    add("--input", required=True, metavar="LOG", help="time, T_in, m_flow, T_out and any probes")
    add("--output", metavar="ESTIMATE.csv", help="standard output by default")
    add("--plot", metavar="ESTIMATE.png", help="also .svg or .pdf")
    add("--soc-start", dest="SOC_start", metavar="SOC", help="the solid fraction, if you know it")
    add("--t-start", dest="T_start", metavar="T", help='as in "11 degC", if all was in one phase')
    add("--save-state", metavar="STATE.npz", help="save where the estimate ends")
    add("--resume", metavar="STATE.npz", help="go on from a saved state")
    add("--members", type=int, metavar="N", help="copies of the store in the filter")
    add("--seed", type=int, metavar="N", help="for the random numbers; default: 0")
    add("--engine", choices=ENGINES, default="auto", help="auto is compiled, if that is installed")
    options.add_profile_options(parser)


def _start(arguments: argparse.Namespace, file: StoreFile) -> dict[str, Any]:
    """The file's own start says nothing about this log, but one in --set does."""
    set_here = {options.name_and_values(setting)[0] for setting in arguments.set}
    start = {name: getattr(file.store, name) for name in set_here & {*START_NAMES}}
    texts = options.picked(arguments, *START_NAMES)
    return start | {name: parse_value(name, text) for name, text in texts.items() if text}


def _summary(estimates: Estimates) -> str:
    last, estimator = {name: x[-1] for name, x in estimates.items()}, estimates.estimator
    against = len(estimates["agrees"]) - estimates["agrees"].sum()
    lines = {
        "at": time_text(estimates.start, float(last["time"])),
        "SOC (1 is frozen)": f"{last['SOC']:.3f} +- {last['SOC_std']:.3f}",
        "charge (1 is full)": f"{last['charge']:.3f} +- {last['charge_std']:.3f}",
        "log and store": f"disagree in {against} rows" if against else "no disagreement found",
    }
    for name, (value, std) in estimator.learned.items():
        unit = " K" * name.endswith(("_offset", "_shift"))
        lines[name] = f"{value:.3f} +- {std:.3f}{unit}"
    return "\n".join([*(f"{name:21} {text}" for name, text in lines.items()), *estimates.notes])


def _write(estimates: Estimates, output: str | None, plot: str | None, title: str) -> None:
    if plot:  # first, so that the table is kept only if the plot can be drawn
        estimates.plot(plot, title)
    if not output:
        write_table(estimates, sys.stdout)
        return
    with whole_file(output) as draft, draft.open("w", encoding="utf-8", newline="") as stream:
        write_table(estimates, stream)


def run(arguments: argparse.Namespace) -> None:
    output, plot, inputs = arguments.output, arguments.plot, (arguments.input, arguments.store)
    options.check_outputs(output, plot, (*inputs, arguments.resume))
    options.refuse_to_overwrite((output, plot, arguments.save_state), inputs)
    if (output or "").lower().endswith((".xlsx", ".xls", ".mat")):
        raise PcmError(f"{output}: the estimate is CSV text; name it so")
    file = options.chosen_store(arguments)
    choices = {name: vars(arguments).get(name) for name in KEYWORDS}
    how, measured = options.picked(arguments, *_OF_THE_LOG), readings_to_read(file, choices)
    log = read_profile(arguments.input, measured=measured, keep_gaps=True, **how)
    passed_on = options.picked(arguments, "resume", "members", "seed", "engine")
    estimates = estimate(log, file, progress=True, **_start(arguments, file) | passed_on | choices)
    _write(estimates, output, plot, file.name or "Store")
    if arguments.save_state:  # last, so that a run that failed can be repeated
        estimates.estimator.save(arguments.save_state)
    print(_summary(estimates), file=sys.stdout if output else sys.stderr)
