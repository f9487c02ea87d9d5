"""Reduce each shipped store, and test the result on runs that have nothing to do with the fit.

    python benchmarks/reduction.py [NAME ...]

With an empty $PCM_TES_CACHE, the times include compiling.
"""

import sys
import warnings
from pathlib import Path
from time import perf_counter

import pcm_tes

ROOT = Path(__file__).parent.parent
sys.path.insert(0, str(ROOT / "tests"))

from reduced_cases import STORES, errors_on, partial_cycles  # noqa: E402


def main() -> None:
    warnings.simplefilter("ignore", pcm_tes.PcmWarning)
    print("| store | s | unseen: charge | power | other cycles: charge | power | its profile |")
    for name in sys.argv[1:] or STORES:
        file, began = pcm_tes.read_store(ROOT / STORES[name]), perf_counter()
        profile = ROOT / f"resources/profiles/{name}.csv"
        small = pcm_tes.reduce(file)
        cells = [name, f"{perf_counter() - began:.0f}"]
        errors = [(small.errors.charge, small.errors.power)]
        errors += [errors_on(small, file, partial_cycles(small, seed=1))]
        errors += [errors_on(small, file, profile)] if profile.exists() else []
        cells += [f"{charge:.3f} | {100 * power:.1f} %" for charge, power in errors]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
