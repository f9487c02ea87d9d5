"""A first result from an empty cache, in CPU time, against an older commit's in the same run.

Each side runs the store and the day that its own `new` writes. The time includes the compiler's.

On an AMD EPYC, `--help` took 0.06 times as long as at commit c3d0bc6, a day 0.16 to 0.30, and a
year of tubes 0.43, or 0.47 with nothing to compile.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from release import RELEASE, REPOSITORY, sources_of
from timing import show

from pcm_tes.physics.shapes import SHAPES

SIMULATE = "simulate s.toml --input s.csv --output result.csv"
HELP_REPEATS = 5


def cpu_seconds(sources, folder, line):
    """Of the command, and of all the processes that it waits for."""
    environment = {
        **os.environ,
        "PYTHONPATH": str(sources),
        "PCM_TES_CACHE": f"{folder}/cache",
        "PYTHONPYCACHEPREFIX": f"{folder}/../bytecode",
        "PYTHONDONTWRITEBYTECODE": "",
    }
    command = [sys.executable, "-m", "pcm_tes", *line.split()]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{sources}: {line}\n{done.stderr}")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def write_bytecode(sources, folder):
    """An installed package has its bytecode, so no case should pay for that."""
    cpu_seconds(sources, folder, "new s.toml")
    cpu_seconds(sources, folder, f"{SIMULATE} --engine python --segments 1")
    program = [sys.executable, "-X", f"pycache_prefix={folder}/../bytecode", "-m", "compileall"]
    subprocess.run([*program, "-q", sources], check=True)


def help_text(sources, folder):
    return {"--help": min(cpu_seconds(sources, folder, "--help") for _ in range(HELP_REPEATS))}


def day(shape, material, sources, folder):
    cpu_seconds(sources, folder, f"new s.toml --shape {shape} --material {material}")
    return {f"a day: {shape} of {material}": cpu_seconds(sources, folder, SIMULATE)}


def year(sources, folder):
    cpu_seconds(sources, folder, "new s.toml --shape tubes --material water")
    profile = Path(folder, "s.csv")
    header, *rows = profile.read_text().splitlines()
    *of_a_day, (hours, _, last) = (row.partition(",") for row in rows)
    days = [f"{float(t) + k * float(hours)},{x}" for k in range(365) for t, _, x in of_a_day]
    profile.write_text("\n".join([header, *days, f"{365 * float(hours)},{last}"]))
    return {
        f"a year: tubes of water, {cache} cache": cpu_seconds(sources, folder, SIMULATE)
        for cache in ("empty", "warm")
    }


CASES = {
    "help": help_text,
    **{f"{s}:{m}": partial(day, s, m) for s in SHAPES for m in ("water", "RT28HC")},
    "year": year,
}


def compared(commit, names):
    with sources_of(commit) as older, tempfile.TemporaryDirectory() as root:
        sides = (older, REPOSITORY / "fmu_src")
        for sources in sides:
            write_bytecode(sources, tempfile.mkdtemp(dir=root))
        for name in names:
            print(f"Timing {name}", file=sys.stderr)
            then, now = (CASES[name](sources, tempfile.mkdtemp(dir=root)) for sources in sides)
            for case, seconds in now.items():
                ratio = seconds / then[case]
                yield {"case": case, f"{commit}, s": then[case], "now, s": seconds, "ratio": ratio}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default=RELEASE, help="default: %(default)s")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES), metavar="CASE")
    parser.epilog = f"The cases are {', '.join(CASES)}."
    arguments = parser.parse_args()
    show("CPU time of whole commands", list(compared(arguments.commit, arguments.cases)))
