"""The figures of docs/guides/materials.md: how simulated calorimeter traces are read."""

import argparse
import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from timing import ROOT

sys.path.insert(0, str(ROOT / "tests/files"))
from made_traces import csv, product_run, random_run

from pcm_tes import PcmError, read_data_sheet
from pcm_tes.files.materials import products

FIRST_SEED = 300_000  # the reader's thresholds were chosen with lower ones


def with_second_peak(seed):
    run, draw = random_run(seed, flaws=0.2), np.random.default_rng(seed)
    heat = run.latent * draw.uniform(0.04, 0.6)
    where = run.start + (run.end - run.start) * draw.uniform(0.1, 0.9)
    return replace(run, second_peak=(where, heat))


KINDS = {
    "ordinary": lambda seed: random_run(seed, flaws=0.2),
    "poor": lambda seed: random_run(seed, flaws=1.0),
    "products": lambda seed: product_run(seed, products()[seed % len(products())].name, flaws=0.2),
    "two peaks": with_second_peak,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1000, help="of each kind")
    count = parser.parse_args().count
    print("| traces | refused | warned | of these, right | silent | over 3 % off | RMS | worst |")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "trace.csv"
        for kind, make in KINDS.items():
            silent, warned = [], []
            for run in map(make, range(FIRST_SEED, FIRST_SEED + count)):
                path.write_text(csv(run))
                with warnings.catch_warnings(record=True, action="always") as told:
                    try:
                        latent = read_data_sheet(path).values["latent_heat"] / 1e3
                    except PcmError:
                        continue
                error = abs(latent / (run.latent + run.second_peak[1]) - 1)
                (warned if told else silent).append(error)
            silent, warned = np.array(silent), np.array(warned)
            print(
                f"| {kind} | {count - len(silent) - len(warned)} | {len(warned)} |"
                f" {(warned <= 0.03).sum()} | {len(silent)} | {(silent > 0.03).sum()} |"
                f" {np.sqrt(np.mean(silent**2)):.1%} | {silent.max():.1%} |"
            )


if __name__ == "__main__":
    main()
