"""Whole commands, start to finish: long profiles, and a build with an empty cache."""

import os
import subprocess
import sys
import tempfile

import numpy as np
import pandas as pd
from timing import best_time, show

LARGEST = (
    "--model fixed-grid --cells 2000 --segments 25",
    "--model multi-front --cells 64 --layers 32 --segments 24",
    "--model fixed-grid --cells 400 --segments 125 --set T_nucleation=268",
)


def seconds(folder, line, repeats=1):
    command = [sys.executable, "-m", "pcm_tes", *line.split()]
    environment = {**os.environ, "PCM_TES_CACHE": f"{folder}/cache"}
    options = {"cwd": folder, "env": environment, "check": True, "capture_output": True}
    return best_time(lambda: subprocess.run(command, **options), repeats)


def write_log(path, years):
    """Daily cycles as a logger gives them: a row a minute, with noise."""
    time = 60 * np.arange(years * 525_600)
    noise = np.random.default_rng(0).normal(0, 0.05, len(time))
    inlet = (273.15 + 6 * np.sin(2 * np.pi * time / 86400) + noise).round(2)
    table = pd.DataFrame({"time": time, "T_in": inlet, "m_flow": 0.1, "T_air": 291.15})
    table.to_csv(path, index=False)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        build = "build --model multi-front --segments 10 --kind native"
        times = {
            "build 10 multi-front segments, empty cache": seconds(folder, build),
            "the same again": seconds(folder, build),
        }
        for largest in LARGEST:
            times[largest] = seconds(folder, f"build --kind native --flow plug {largest}")
        for years in (1, 10):
            write_log(f"{folder}/log.csv", years)
            line = "simulate --input log.csv --output result.csv"
            times[f"simulate {years} year(s) of minutes"] = seconds(
                folder, line, 2 if years == 1 else 1
            )
    show("Commands", [{"command": name, "s": value} for name, value in times.items()])
