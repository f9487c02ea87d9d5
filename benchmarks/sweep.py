"""Time `size` for a tank of long tubes over a day, and 200 variants on one core and on two.

Run it on an idle machine. The time on two cores includes starting its processes.
"""

import time
import warnings

from timing import ROOT, best_time, show

from pcm_tes import PcmWarning, size, sweep

STORE = ROOT / "tests/reference/stores/long_tubes.toml"
DAY = {
    "time [h]": [0, 10, 12, 18, 24],
    "T_in [degC]": [-6, -6, 10, 10, 10],
    "m_flow": [1, 0, 0.6, 0, 0],
}
GRID = {"n_tubes": range(10, 30), "dr_pcm": [f"{mm} mm" for mm in range(11, 21)]}


def sized():
    return size(DAY, STORE, vary="n_tubes", require="T_out <= 4 degC from 12 h")


def swept(workers):
    start = time.perf_counter()
    table = sweep(DAY, STORE, vary=GRID, workers=workers)
    return time.perf_counter() - start, table


def main():
    warnings.simplefilter("ignore", PcmWarning)
    sizing = sized()  # this also compiles the model
    row = {"n_tubes": sizing.value, "runs": len(sizing.trials), "seconds": best_time(sized, 2)}
    show("size, for a day", [row])

    (alone, table), (paired, same) = swept(1), swept(2)
    assert table.equals(same) and not table["error"].any()
    rows = [
        {"cores": cores, "seconds": seconds, "times faster": alone / seconds}
        for cores, seconds in ((1, alone), (2, paired))
    ]
    show(f"sweep, {len(table)} variants", rows)


if __name__ == "__main__":
    main()
