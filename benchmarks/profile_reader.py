"""CPU seconds to read a year of minutes, in several layouts.

python benchmarks/profile_reader.py [OTHER/fmu_src]

With the sources of another version, both take turns on each file.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

ROUNDS, ROWS = 7, 525_600
SOURCES = Path(__file__).resolve().parents[1] / "fmu_src"
TIMED = """
import sys, time, pandas
from pcm_tes.files.profile import read_profile
start = time.process_time()
read_profile(sys.argv[1])
print(time.process_time() - start)
"""


def layouts():
    random = np.random.default_rng(0)
    means = {"T_in [degC]": 5, "m_flow [kg/h]": 300, "T_air [degC]": 18}
    values = {name: random.normal(mean, 1, ROWS).round(2) for name, mean in means.items()}
    stamps = pd.date_range("2025-01-01", periods=ROWS, freq="min")
    yield "seconds", pd.DataFrame({"time": 60 * np.arange(ROWS), **values})
    yield "timestamps", (wide := pd.DataFrame({"time": stamps, **values}))
    yield "long, 3 series", (long := wide.melt("time", var_name="point"))
    own = long["time"] + pd.to_timedelta(random.integers(10_000, size=len(long)), "ms")
    yield "long, each with its own milliseconds", long.assign(time=own)


def seconds(path, sources):
    """NaN if that version refuses the file."""
    environment = os.environ | {"PYTHONPATH": str(sources)}
    done = subprocess.run(
        [sys.executable, "-c", TIMED, path], env=environment, capture_output=True, check=False
    )
    return float(done.stdout or "nan")


if __name__ == "__main__":
    versions = [SOURCES, *sys.argv[1:]]
    with tempfile.TemporaryDirectory() as folder:
        for name, table in layouts():
            table.to_csv(path := Path(folder, "year.csv"), index=False)
            rounds = [[seconds(path, each) for each in versions] for _ in range(ROUNDS)]
            own, *others = np.min(rounds, axis=0)
            ratios = (f"other {other:.3f} s, ratio {own / other:.2f}" for other in others)
            print(f"{name}: {own:.3f} s", *ratios, sep=", ", flush=True)
