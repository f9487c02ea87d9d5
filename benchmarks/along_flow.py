"""What `segments="auto"` chooses for random stores, and how far that is from 200 segments."""

import sys
import warnings

import numpy as np
from timing import ROOT, show

from pcm_tes import PcmWarning, simulate

sys.path.append(str(ROOT / "tests"))
from cases import random_long_store, rms, worst

STORES = 12


def errors(store, profile):
    result = simulate(profile, store, segments="auto")
    fine = simulate(profile, store, segments=200, flow="plug", tolerance=1e-5)
    flows = profile["m_flow"] != 0
    outlet = rms(result["T_out"][flows], fine["T_out"][flows]) / np.ptp(profile["T_in"])
    return result.structure.segments, worst(result["SOC"], fine["SOC"]), 100 * outlet


if __name__ == "__main__":
    warnings.simplefilter("ignore", PcmWarning)
    rows = []
    for shape in ("tubes", "plates", "spheres", "cylinders"):
        for ntu in ((0.02, 0.5), (0.5, 25)):
            found = np.array([errors(*random_long_store(k, shape, ntu)) for k in range(STORES)])
            segments, soc, outlet = found.T
            row = {
                "shape": shape,
                "NTU": ntu,
                "segments": f"{min(segments):g} to {max(segments):g}",
            }
            row |= {"worst SOC": soc.max(), "median outlet, %": np.median(outlet)}
            rows.append(row | {"worst outlet, %": outlet.max(), "over 1 %": (outlet > 1).sum()})
    show(f"{STORES} stores in each row; the outlet's RMS error is over the inlet's span", rows)
