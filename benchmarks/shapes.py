"""The shapes and the curves: errors against converged, exact and finer solutions."""

import argparse
import sys
import warnings
from dataclasses import replace

import numpy as np
from timing import ROOT, show

from pcm_tes import PcmWarning, simulate

sys.path.append(str(ROOT / "tests"))
from exact import FREEZING_TIMES, freezing_time_error, neumann_error
from shape_cases import REFERENCE_STORES, errors, random_shaped_case, reference_errors

# A shape, whether its PCM has curves, and the finer run's counts.
FINER = [
    ("plates", False, {"cells": 24}),
    ("spheres", False, {"cells": 24}),
    ("cylinders", False, {"cells": 24}),
    ("finned-tubes", False, {"rings": 7, "layers": 7}),
    ("plates", True, {"cells": 210}),
    ("spheres", True, {"cells": 210}),
]


def against_references():
    rows = []
    for case in REFERENCE_STORES:
        soc, outlet = reference_errors(case)
        rows.append({"case": case, "SOC": soc, "outlet, % of span": 100 * outlet})
    show("Default settings: the largest SOC error, and the outlet's RMS error", rows)


def against_exact_solutions():
    rows = []
    for model, counts in (("multi-front", (8, 64)), ("fixed-grid", (35, 100))):
        for cells in counts:
            row = {"model": model, "cells": cells, "Neumann": 100 * neumann_error(model, cells)}
            for shape, times in FREEZING_TIMES.items():
                for stefan in times:
                    error = freezing_time_error(shape, stefan, model, cells)
                    row[f"{shape} {stefan}"] = 100 * error
            rows.append(row)
    show("Error in % of a plate's front, and of the time to freeze by Stefan number", rows)


def against_finer_runs(seeds):
    rows = []
    for shape, curves, counts in FINER:
        found = []
        for seed in range(seeds):
            store, profile = random_shaped_case(shape, seed, curves)
            step = profile["time"][-1] / 300
            default = simulate(profile, store, step=step)
            segments = min(3 * default.structure.segments, 120)
            finer = simulate(profile, store, step=step, segments=segments, **counts)
            found.append(errors(default, finer))
        soc, outlet = np.transpose(found)
        rows.append(
            {
                "shape": shape + " with curves" * curves,
                "SOC, median": np.median(soc),
                "worst": soc.max(),
                "outlet, % of span, median": 100 * np.median(outlet),
                "worst ": 100 * outlet.max(),
            }
        )
    show(f"Default settings against finer runs, on {seeds} random stores each", rows)


def sharp_fronts_on_the_grid(seeds):
    """As for a PCM that supercools, or has a very narrow curve."""
    rows = []
    for seed in range(seeds):
        store, profile = random_shaped_case("plates", seed)
        narrow = replace(store, melting_curve=((store.T_sat - 0.01, 0), (store.T_sat + 0.01, 1)))
        runs = (simulate(profile, s, step=profile["time"][-1] / 300) for s in (narrow, store))
        soc, outlet = errors(*runs)
        ratio = store.k_solid / store.k_liquid
        rows.append({"k_solid / k_liquid": ratio, "SOC": soc, "outlet, % of span": 100 * outlet})
    show("Plates with a curve 0.02 K wide, against the multi-front model", rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    seeds = parser.parse_args().seeds
    warnings.simplefilter("ignore", PcmWarning)
    against_references()
    against_exact_solutions()
    against_finer_runs(seeds)
    sharp_fronts_on_the_grid(seeds)
