"""Reduce each shipped store, and test the result on runs that have nothing to do with the fit.

    python benchmarks/reduction.py [NAME ...]

With an empty $PCM_TES_CACHE, the times include compiling.
"""

import sys
import warnings
from time import perf_counter

from timing import ROOT, show

sys.path.insert(0, str(ROOT / "tests"))
import pcm_tes
from reduced_cases import STORES, errors_on, partial_cycles


def measured(name):
    file, began = pcm_tes.read_store(ROOT / STORES[name]), perf_counter()
    small = pcm_tes.reduce(file)
    row = {"store": name, "seconds": perf_counter() - began}
    errors = {
        "own test": (small.errors.charge, small.errors.power),
        "other cycles": errors_on(small, file, partial_cycles(small, seed=1)),
    }
    if (profile := ROOT / f"resources/profiles/{name}.csv").exists():
        errors["its profile"] = errors_on(small, file, profile)
    for runs, (charge, power) in errors.items():
        row |= {f"{runs}: charge": charge, f"{runs}: power": power}
    return row


if __name__ == "__main__":
    warnings.simplefilter("ignore", pcm_tes.PcmWarning)
    show("RMS errors of the reduced model", [measured(name) for name in sys.argv[1:] or STORES])
