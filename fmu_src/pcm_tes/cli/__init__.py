"""The `pcm-tes` command. Each subcommand's module has `add_arguments` and `run`."""

import argparse
import gc
import logging
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from types import ModuleType

from .. import progress
from ..errors import PcmError, PcmWarning
from ..version import __version__
from ..wording import naming_flags

_COMMANDS = {
    "new": "Write a first store file, and a profile to run it with.",
    "rate": "Print a store's data sheet: masses, capacities, power, times and losses.",
    "build": "Build FMUs of a store.",
    "profile": "Write a profile as the input file of an FMI host.",
    "simulate": "Run a store through a profile of inputs.",
    "size": "Find the smallest value of one parameter that meets requirements over a profile.",
    "sweep": "Run a grid of a store's variants through a profile, on all cores or on a cluster.",
    "fit": "Fit a store's parameters to measured runs.",
    "estimate": "Estimate a store's charge from a log of its inlet, flow, outlet and probes.",
    "reduce": "Fit a small model of a store for planning, and curves for other tools.",
    "serve": "Step an FMU against the wall clock, as a Modbus TCP device.",
    "materials": "List, search and plot the library's materials, or make one from a data sheet.",
    "paper": "Redraw the paper's result figures, and print our numbers beside its own.",
}


def _imported(command: str) -> ModuleType:
    """Tunes a new process for a quick start, but not a program that is already computing."""
    if "numpy" in sys.modules or not gc.isenabled():
        return import_module(f".{command}", __package__)
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")  # or each idle thread spins for 0.1 s
    gc.disable()  # modules hold no garbage, so it need not search them, now or at the exit
    try:
        return import_module(f".{command}", __package__)
    finally:
        gc.freeze()
        gc.enable()


def _parser(argv: Sequence[str]) -> argparse.ArgumentParser:
    """Only the command that `argv` names is imported, and gets its options."""
    chosen = next((word for word in argv if word in _COMMANDS), None)
    parser = argparse.ArgumentParser(prog="pcm-tes", description="Phase-change thermal storage.")
    parser.add_argument("--version", action="version", version=f"pcm-tes {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        # No abbreviations: a later option would change what one means.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == chosen:
            module = _imported(name)
            command.set_defaults(run=module.run)
            module.add_arguments(command)
    return parser


def _with_columns_joined(argv: Sequence[str]) -> list[str]:
    """argparse would take the value of `--columns -,time,T_in` for another option."""
    joined: list[str] = []
    for word in argv:
        if joined[-1:] == ["--columns"] and word.replace(" ", "").startswith("-,"):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _say(kind: str, message: object) -> None:
    progress.say(f"pcm-tes: {kind}: {' '.join(str(message).splitlines())}", sys.stderr)


@cache
def _say_once(kind: str, text: str) -> None:
    """A build of several FMUs would repeat each warning and note."""
    _say(kind, text)


class _Notes(logging.Handler):
    """Tells a terminal why the command pauses."""

    def emit(self, record: logging.LogRecord) -> None:
        if sys.stderr.isatty():
            _say_once("note", record.getMessage())


@contextmanager
def _notes_shown() -> Iterator[None]:
    logger, notes = logging.getLogger("pcm_tes"), _Notes()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(notes)
    try:
        yield
    finally:
        logger.removeHandler(notes)
        logger.setLevel(level)


def main(argv: Sequence[str] | None = None) -> int:
    if hasattr(sys.stdout, "reconfigure"):  # a console may lack the letters of a user's name
        sys.stdout.reconfigure(errors="backslashreplace")
    words = _with_columns_joined(sys.argv[1:] if argv is None else argv)
    arguments = _parser(words).parse_args(words)
    _say_once.cache_clear()  # a program may call `main` again
    with warnings.catch_warnings(), _notes_shown(), naming_flags(), progress.shown():
        warnings.simplefilter("always", PcmWarning)
        warnings.showwarning = lambda message, *_, **__: _say_once("warning", str(message))
        try:
            arguments.run(arguments)
            sys.stdout.flush()
        except BrokenPipeError:  # as in `| head`; the flush at exit must not fail again
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except (PcmError, OSError) as error:
            _say("error", error)
            return 1
        except MemoryError:
            _say("error", "There is not enough memory; use fewer rows, cells or segments.")
            return 1
        except KeyboardInterrupt:
            _say("error", "Interrupted.")
            return 130
    return 0
