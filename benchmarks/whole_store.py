"""What a store of many segments costs. It needs Linux and gcc."""

import subprocess
import sys
import tracemalloc
from functools import partial

import numpy as np
from fmu_host import built, c_steps, c_time, inlets, unpacked
from timing import ROOT, best_time, show

from pcm_tes import Blueprint, Store, Structure, read_store, simulate
from pcm_tes.engine.toolchain import fmi_headers

TUBE = Store(length=30)
PLUG = Structure(segments=16, flow="plug")
LONG = read_store(ROOT / "tests/reference/stores/long_tubes.toml")


def interleaved(runs, rounds=15):
    """The best of each, taken in turns, so that a busy moment hits all alike."""
    return dict(
        zip(runs, np.min([[run() for run in runs.values()] for _ in range(rounds)], 0), strict=True)
    )


def cost_of_segments():
    temperatures = inlets(3000, 10.0)
    paths = {"one segment": built(Structure(), store=TUBE)}
    for count in (16, 40, 160):
        paths[f"{count} of plug flow"] = built(Structure(segments=count, flow="plug"), store=TUBE)
    times = interleaved(
        {name: partial(c_time, path, temperatures, 10.0) for name, path in paths.items()}
    )
    alone = next(iter(times.values()))
    rows = [
        {"FMU": name, "µs": 1e6 * t / len(temperatures), "ratio": t / alone}
        for name, t in times.items()
    ]
    show("A 10 s step of the multi-front with length = 30, from C", rows)


def hourly(years):
    """Ice is made for ten hours a night, and melted under a load that varies."""
    hour = np.arange(years * 8760 + 1)
    load = np.random.default_rng(0).uniform(0.3, 1.0, len(hour))
    is_night = hour % 24 < 10
    return {
        "time": 3600.0 * hour,
        "T_in": np.where(is_night, 266.15, 285.15),
        "m_flow": np.where(is_night, 1.0, load),
    }


def growth():
    runs = {
        (years, segments): partial(simulate, hourly(years), LONG, segments=segments)
        for years, segments in ((1, "auto"), (1, 16), (1, 160), (10, 16))
    }
    rows = []
    runs[1, 16]()  # it compiles
    for (years, _), run in runs.items():
        tracemalloc.start()
        result = run()
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        row = {"years": years, "segments": result.structure.segments, "s": best_time(run, 1)}
        rows.append(row | {"substeps": result.substeps, "MB": megabytes})
    show("long_tubes with hourly inputs, through simulate", rows)


def instance_sizes():
    rows = []
    for count in (16, 160):
        folder, description = unpacked(built(Structure(segments=count, flow="plug"), store=TUBE))
        source = f'#include "{folder}/sources/{description.modelName}.c"\n'
        source += 'int main(void) { return printf("%zu", sizeof(Instance)) < 0; }'
        command = [
            "gcc",
            "-w",
            "-DPCM_LANES=4",
            f"-I{fmi_headers()}",
            "-xc",
            "-",
            "-lm",
            "-o",
            folder / "size",
        ]
        subprocess.run(command, input=source.encode(), check=True, stderr=subprocess.DEVNULL)
        rows.append({"segments": count, "kB": int(subprocess.check_output(folder / "size")) / 1e3})
    show("An FMU instance", rows)


def real_time():
    """A thin layer of ice, so that 17 minutes of jumps pass through births and deaths."""
    structure = Blueprint(Structure(segments="auto"), LONG.store).structure
    swings = np.repeat([255.15, 291.15, 255.15, 291.15], [450_000, 100_000, 50_000, 400_000])
    path = built(structure, store=LONG.store)
    runs = 1e6 * np.array([c_steps(path, swings, 1e-3, 0.002, each=True)[0] for _ in range(5)])
    row = {
        "segments": structure.segments,
        "median": np.median(runs),
        "99.9 %": np.quantile(runs, 0.999),
    }
    row |= {"most work": runs.min(axis=0).max(), "worst seen": runs.max()}
    show("A 1 ms step of long_tubes from C, in µs", [row])


if __name__ == "__main__":
    for benchmark in (cost_of_segments, growth, instance_sizes, real_time):
        if sys.argv[1:] in ([], [benchmark.__name__]):
            benchmark()
