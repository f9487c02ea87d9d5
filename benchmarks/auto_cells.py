"""What `cells = "auto"` chooses, and how far that is from a converged run.

First for the stores that `new` writes, and then for seeded variations that no fit has seen.
"""

import sys
import warnings

import numpy as np
from timing import ROOT, show

from pcm_tes import PcmWarning, simulate

sys.path.append(str(ROOT / "tests"))
from curve_cases import PCMS, SHAPES, cycles, new_store, varied_store
from shape_cases import errors

STORES = 12  # varied ones, of each shape


def converged(store):
    cells = {"cells": 12, "rings": 12} if store.shape == "finned-tubes" else {"cells": 160}
    return {**cells, "graded": True, "segments": 160, "tolerance": 5e-5}


def compared(store, profiles):
    """The worst over the profiles. The outlet's errors are in % of the inlet's span."""
    found = []
    for profile in profiles:
        result, fine = simulate(profile, store), simulate(profile, store, **converged(store))
        soc, outlet = errors(result, fine)
        gap = np.abs(result["T_out"] - fine["T_out"])[fine["m_flow"] != 0]
        found.append((soc, 100 * outlet, 100 * gap.max() / np.ptp(fine["T_in"])))
    chosen = {name: getattr(result.structure, name) or 0 for name in ("cells", "rings", "segments")}
    names = ("SOC", "outlet RMS", "outlet at worst")
    return chosen | dict(zip(names, np.max(found, axis=0), strict=True))


def of_new_stores():
    for shape in SHAPES:
        for material in PCMS.values():
            store, _ = new_store(shape, material)
            yield {"shape": shape, "PCM": material, **compared(store, cycles(store))}


def of_varied_stores():
    for shape in SHAPES:
        stores = (varied_store(shape, seed) for seed in range(STORES))
        rows = [compared(store, cycles(store)) for store in stores]
        cells, soc, outlet = (
            np.array([row[name] for row in rows]) for name in ("cells", "SOC", "outlet RMS")
        )
        yield {
            "shape": shape,
            "cells": f"{cells.min()} to {cells.max()}",
            "median SOC": np.median(soc),
            "worst SOC": soc.max(),
            "over 0.006": sum(soc > 0.006),
            "worst outlet RMS": outlet.max(),
            "over 1 %": sum(outlet > 1),
        }


if __name__ == "__main__":
    warnings.simplefilter("ignore", PcmWarning)
    show("The stores that `new` writes, on full and partial cycles", list(of_new_stores()))
    show(f"{STORES} varied stores of each shape", list(of_varied_stores()))
