"""The command `pcm-tes profile`."""

import argparse
import shlex

from ..definition.structure import MODEL_NAMES
from ..progress import task
from ..studies.host_profile import write_profile
from ..system.variables import OPTIONS
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("store", nargs="?", metavar="STORE.toml", help="the FMU's; the paper's store by default")
    add("--input", required=True, metavar="PROFILE", help="any that simulate reads")
    add("--output", required=True, metavar="INPUTS.csv", help="the host's file")
    options.add_settings(parser, "--set", "as given to build")
    add("--model", choices=MODEL_NAMES, help="as given to build")
    options.add_component_options(parser)
    add("--interpolate", action="store_true", help="let the host ramp the inputs between rows")
    options.add_profile_options(parser)


def run(arguments: argparse.Namespace) -> None:
    options.refuse_to_overwrite([arguments.output], [arguments.input, arguments.store])
    with task("Converting the profile"):
        written = write_profile(
            arguments.output,
            options.chosen_profile(arguments, arguments.input),
            options.chosen_store(arguments),
            **options.picked(arguments, "model", "interpolate", *OPTIONS),
        )
    path, (start, stop) = shlex.quote(arguments.output), written.time[[0, -1]]
    span = f"--start-time={start:.15g} " * bool(start) + f"--stop-time={stop:.15g}"
    print(*written.notes, f"Wrote {path}. With your FMU in place of STORE.fmu, run:", sep="\n")
    print(f"fmpy simulate STORE.fmu --input-file {path} {span} --output-file result.csv")
