"""Times runs for `commercial_pcms.py`, with whichever pcm-tes is on the PYTHONPATH.

Each line of input asks for one, and each line of output answers it.
"""

import json
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from pcm_tes import new, read_store, simulate


def repeated(path, days):
    """The day that `new` wrote, again and again."""
    day = pd.read_csv(path)
    rows = pd.concat([day[:-1]] * days + [day[-1:]], ignore_index=True)
    starts = 24 * np.arange(days)[:, None]
    rows["time [h]"] = [*(starts + day["time [h]"][:-1].values).flat, 24 * days]
    return rows


def timed(path, shape, material, days):
    """`new` writes the files unless they exist. A first short run does the compiling."""
    path = Path(path)
    if not path.exists():
        new(path, shape, material)
    store, day = read_store(path), path.with_suffix(".csv")
    simulate(day, store)  # the best of several rounds leaves out what is compiled later
    profile = repeated(day, days)
    start = time.process_time()
    result = simulate(profile, store)
    seconds, model = time.process_time() - start, result.structure
    counts = filter(None, (model.cells, model.rings, model.segments))
    return {"s": seconds, "size": " x ".join(map(str, counts)), "substeps": result.substeps}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        print(json.dumps(timed(**json.loads(line))), flush=True)
