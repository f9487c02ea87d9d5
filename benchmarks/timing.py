"""What the benchmarks share."""

import json
import os
import time
from pathlib import Path

import pandas as pd

from pcm_tes import Store

ROOT = Path(__file__).parent.parent
CASES = json.loads((ROOT / "tests/reference/parameters.json").read_text())


def best_time(work, repeats=5):
    """The shortest of several runs, in seconds; the first also warms up."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def keep_to_one_core():
    """A shared machine's cores differ in speed, and two runs in turn may each keep to one."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def reference_case(name):
    """Its inputs, its store and its converged solution."""
    table = pd.read_csv(ROOT / f"tests/reference/{name}.csv")
    return table[["time", "T_in", "m_flow", "T_air"]], Store(**CASES[name]), table


def show(title, rows):
    table = pd.DataFrame(rows).to_string(index=False, float_format=lambda x: f"{x:.3g}")
    print(f"\n{title}\n{table}", flush=True)
