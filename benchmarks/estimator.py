"""The figures of docs/guides/estimating.md: the estimator's speed, and its errors on twins and on
the measured ice tanks."""

import argparse
import os
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from timing import ROOT, show

sys.path.insert(0, str(ROOT / "tests"))
from pcm_tes import estimate
from twins import (
    DAY,
    HOUR,
    NOMINAL,
    THREE_PROBES,
    measured_errors,
    measured_runs,
    reference_twin,
    score,
    shipped,
    twin,
)

SEEDS = range(300, 310)  # the filter was tuned on lower seeds, and on the two reference logs


def speed():
    rows = []
    heat = shipped("plate-buffer")
    for name, store, log in (
        ("ice tank", NOMINAL, reference_twin(1).log),
        ("plates with curves", heat, twin(heat, 100, days=1).log),
    ):
        times = []
        for _ in range(5):
            start = time.process_time()
            estimate(log[log["time"] <= DAY], store)
            times.append(time.process_time() - start)
        rows.append({"store": name, "CPU seconds": min(times)})
    show("A day of one-minute rows, with the start", rows)


def summed_up(name, runs):
    """`runs` are pairs of estimates and truth."""
    late, after_six, at_six = (
        np.array([score(*run, *span) for run in runs])
        for span in ((2 * DAY,), (6 * HOUR,), (6 * HOUR, 6 * HOUR))
    )
    row = {"logs": name, "count": len(runs), "RMS": np.sqrt(np.mean(late[:, 0] ** 2))}
    row |= {"worst": late[:, 0].max(), "sigma": late[:, 1].mean(), "covered": late[:, 2].mean()}
    row["least covered"] = late[:, 2].min()
    for title, scores in (("from 6 h", after_six), ("at 6 h", at_six)):
        row |= {title: np.sqrt(np.mean(scores[:, 0] ** 2)), f"sigma {title}": scores[:, 1].mean()}
    return row | {"disagree": sum(not estimates["agrees"].all() for estimates, _ in runs)}


def accuracy():
    rows = []
    for number in (1, 2):
        log, truth = reference_twin(number)
        runs = [(estimate(log, NOMINAL, seed=seed), truth) for seed in range(4)]
        rows.append(summed_up(f"reference {number}, four filter seeds", runs))
    for name, seeds in (("nominal", SEEDS), ("plate-buffer", SEEDS[:4])):
        plain = shipped(name)
        probed = replace(plain, sensors=THREE_PROBES)
        twins = [twin(probed, seed) for seed in seeds]
        cases = [("", plain, 1), (", three probes", probed, 1), (", 15 min rows", plain, 15)]
        for title, store, every in cases:
            runs = [(estimate(log[::every], store), truth) for log, truth in twins]
            rows.append(summed_up(name + title, runs))
    show("The error of SOC on twins, over the last two of four days", rows)


def measured(nist, nrel):
    rows = [{"run": name} | measured_errors(run) for name, run in measured_runs(nist, nrel).items()]
    show("The RMS error of SOC on the measured ice tanks", rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["speed", "accuracy", "measured"])
    for tank in ("nist", "nrel"):
        folder = os.environ.get(f"PCM_TES_{tank.upper()}_DATA")
        parser.add_argument(f"--{tank}", type=Path, default=folder, metavar="FOLDER")
    arguments = parser.parse_args()

    if "speed" in arguments.parts:
        speed()
    if "accuracy" in arguments.parts:
        accuracy()
    if "measured" in arguments.parts and arguments.nist and arguments.nrel:
        measured(arguments.nist, arguments.nrel)
