"""The command `pcm-tes size`."""

import argparse
from contextlib import ExitStack

from ..errors import PcmError
from ..files.store.file import write_store
from ..progress import task
from ..studies.size import Sizing, size
from ..studies.size.requirements import shown
from ..system.variables import QUANTITIES
from ..whole_file import whole_file
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_store_options(parser, required=True)
    add = parser.add_argument
    add("--input", required=True, metavar="PROFILE", help="the duty that the store must meet")
    add(
        "--vary",
        required=True,
        action="append",
        metavar="NAME[=LOW:HIGH]",
        help="the parameter; by default from a hundredth to a hundred times its value",
    )
    add(
        "--require",
        required=True,
        action="append",
        metavar="TEXT",
        help='as in "T_out >= 45 degC", perhaps with "from 6 h", "until 8 h", "while T_in < 30'
        ' degC" or "at end"; may be repeated',
    )
    add("--output", metavar="SIZED.toml", help="write the sized store")
    add("--plot", metavar="SIZED.png", help="plot its run; also .svg or .pdf")
    add("--step", type=float, metavar="S", help="also end a substep every S seconds")
    options.add_periodic(parser)
    options.add_run_options(parser)


def _report(sizing: Sizing) -> str:
    quantity, below = QUANTITIES[sizing.name], sizing.below
    lines = [f"{sizing.name} = {shown(quantity, sizing.value)}"]
    lines += [f"    {check}" for check in sizing.checks]
    if below:
        lines.append(f"With {shown(quantity, below.value)}, {below.reason}.")
    elif sizing.value > quantity.low:
        lines.append(
            f"The range starts there; less may do. Give another as {sizing.name}=LOW:HIGH."
        )
    return "\n".join([*lines, *sizing.result.notes])


def run(arguments: argparse.Namespace) -> None:
    options.check_outputs(arguments.output, arguments.plot, (arguments.input, arguments.store))
    name, span = options.name_and_values(arguments.vary[0])
    if len(arguments.vary) > 1 or (span and span.count(":") != 1):
        raise PcmError("size varies one parameter: give --vary NAME, or --vary NAME=LOW:HIGH.")
    low, high = options.sharing_unit((span or ":").split(":"))
    file, settings = options.store_and_settings(arguments)
    with task("Sizing"):
        sizing = size(
            options.chosen_profile(arguments, arguments.input),
            file,
            vary=name,
            require=arguments.require,
            within=(low or None, high or None),
            settings=settings,
            progress=True,
            **options.picked(arguments, *options.RUN_OPTIONS, "periodic", "step"),
        )
    with ExitStack() as drafts:  # the store is kept only if the plot can be drawn
        if arguments.output:
            write_store(drafts.enter_context(whole_file(arguments.output)), sizing.store)
        if arguments.plot:
            title = f"{file.name or 'Store'} with {name} = {shown(QUANTITIES[name], sizing.value)}"
            with task("Drawing the plot"):
                sizing.result.plot(arguments.plot, title)
    print(_report(sizing))
