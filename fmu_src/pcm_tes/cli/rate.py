"""The command `pcm-tes rate`."""

import argparse

from ..progress import task
from ..studies.rating import rate
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_store_options(parser)
    add = parser.add_argument
    add("--load", metavar="POWER", help='also rate it at this constant load, as in "10 kW"')
    add("--until", metavar="TEMPERATURE", help="the outlet's limit at that load (default: T_empty)")
    add("--output", metavar="RATING.json", help="all figures, in SI units")
    add("--plot", metavar="RATING.png", help="also .svg or .pdf")
    options.add_run_options(parser, with_profile=False)


def run(arguments: argparse.Namespace) -> None:
    options.check_outputs(arguments.output, arguments.plot, [arguments.store])
    passed_on = {key: value for key, value in vars(arguments).items() if key in options.RUN_OPTIONS}
    with task("Rating"):
        rating = rate(
            options.chosen_store(arguments),
            **options.picked(arguments, "load", "until"),
            **passed_on,
        )
    if arguments.plot:
        with task("Drawing the plot"):
            rating.plot(arguments.plot)
    if arguments.output:
        rating.save(arguments.output)
    print(rating)
