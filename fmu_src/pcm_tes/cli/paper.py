"""The command `pcm-tes paper`."""

import argparse
import sys

from ..progress import say, task
from ..studies.paper import redo_paper


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", default="out", metavar="DIR", help="folder (default: out)")


def run(arguments: argparse.Namespace) -> None:
    print(f"{'':42}{'ours':>8}{'paper':>8}")
    with task("Running the paper's cases"):
        for what, ours, papers in redo_paper(arguments.out):
            theirs = "-" if papers is None else f"{papers:.3g}"
            say(f"{what:42}{ours:8.{4 if ours >= 1000 else 3}g}{theirs:>8}", sys.stdout)
    print(f"FG is the fixed grid, MB the moving boundary. The pictures are in {arguments.out}.")
