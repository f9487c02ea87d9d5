"""The command `pcm-tes new`."""

import argparse
import shlex

from ..physics.shapes import DEFAULT_SHAPE, SHAPES
from ..progress import task
from ..studies.new import new
from .options import picked


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("store", metavar="STORE.toml", help="the profile goes beside it, as STORE.csv")
    add("--shape", default=DEFAULT_SHAPE, metavar="NAME", help=f"one of {', '.join(SHAPES)}")
    add("--material", default="water", metavar="NAME", help="of the library, or a material file")
    add("--capacity", metavar="ENERGY", help='to hold, as in "570 kWh" or "160 ton-hours"')
    add("--overwrite", action="store_true", help="replace files that exist")


def run(arguments: argparse.Namespace) -> None:
    with task("Designing the store"):
        paths = new(
            arguments.store, **picked(arguments, "shape", "material", "capacity", "overwrite")
        )
    store, profile = (shlex.quote(str(path)) for path in paths)
    print(f"Wrote {store} and {profile}. (pcm-tes profile converts a profile for FMI hosts.)")
    print("Change them to suit, and run:")
    print(f"pcm-tes simulate {store} --input {profile} --output result.csv --plot result.png")
