"""What a month with a library PCM costs, in CPU time, against an older commit's in the same run.

`auto_cells.py` has the accuracy of the same stores.

On an AMD EPYC with AVX2, the store that `new` writes took 0.012 to 0.090 times as long as the one
of commit c3d0bc6 did there. That commit's own file, which has more cells, took 0.50 to 0.72 times
as long as it did there, or 0.34 to 0.56 with AVX-512.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager

from release import RELEASE, REPOSITORY, sources_of
from timing import ROOT, keep_to_one_core, show

sys.path.append(str(ROOT / "tests"))
from curve_cases import PCMS, SHAPES

DAYS, ROUNDS = 30, 3


@contextmanager
def timer(sources):
    """A function that has `timed_runs.py` time a run with these sources."""
    environment = os.environ | {"PYTHONPATH": str(sources), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, ROOT / "benchmarks/timed_runs.py"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, env=environment, text=True, **pipes) as process:

        def timed(**request):
            print(json.dumps(request), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield timed


def compared(then, now, folder, shape, material):
    """The best of some rounds, in which the runs take turns."""
    old, new, water = (f"{folder}/{shape}-{x}.toml" for x in (f"old-{material}", material, "water"))
    runs = (
        (then, old, material),
        (now, old, material),
        (now, new, material),
        (now, water, "water"),
    )
    rounds = [
        [timed(path=path, shape=shape, material=pcm, days=DAYS) for timed, path, pcm in runs]
        for _ in range(ROUNDS)
    ]
    before, same_file, new_file, of_water = (
        min(each, key=lambda run: run["s"]) for each in zip(*rounds, strict=True)
    )
    return {
        "shape": shape,
        "PCM": material,
        "size then": before["size"],
        "then, s": before["s"],
        "that file now": same_file["s"] / before["s"],
        "size now": new_file["size"],
        "now, s": new_file["s"],
        "ratio": new_file["s"] / before["s"],
        "over water": new_file["s"] / of_water["s"],
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default=RELEASE, help="default: %(default)s")
    parser.add_argument("--shapes", nargs="+", choices=SHAPES, default=SHAPES)
    parser.add_argument("--pcms", nargs="+", default=PCMS.values(), metavar="NAME")
    arguments = parser.parse_args()
    keep_to_one_core()
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        then = stack.enter_context(timer(stack.enter_context(sources_of(arguments.commit))))
        now = stack.enter_context(timer(REPOSITORY / "fmu_src"))
        rows = [compared(then, now, folder, s, m) for s in arguments.shapes for m in arguments.pcms]
    show(f"{DAYS} days of the store that `new` writes; sizes are cells x (rings x) segments", rows)
