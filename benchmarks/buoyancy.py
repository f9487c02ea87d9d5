"""What buoyancy and coils cost: each store with the option on, over the same with it off."""

import tempfile
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from timed_runs import repeated
from timing import best_time, keep_to_one_core, show

from pcm_tes import PcmWarning, new, read_store, simulate

ROUNDS = 15
OFF = {"natural_convection": False, "contact_melting": False, "coil_diameter": None}
OPTIONS = {
    "tubes": ("natural_convection", "coil_diameter"),
    "plates": ("natural_convection",),
    "spheres": ("natural_convection", "contact_melting"),
    "cylinders": ("natural_convection", "contact_melting"),
}
# The PCM, what is changed in the store that `new` writes, and the days to run.
MATERIALS = {
    "water": ("water", {}, 10),
    "RT28HC, sharp": ("RT28HC", {"melting_curve": None, "freezing_curve": None}, 10),
    "RT28HC": ("RT28HC", {}, 1),
}


def compared(profile, off, on):
    """With the same segments. The median over pairs of runs is little moved by a busy machine."""
    first = simulate(profile, off)
    without, with_it = (partial(simulate, profile, store, first.structure) for store in (off, on))
    substeps = with_it().substeps / first.substeps
    time = np.median([best_time(with_it, 1) / best_time(without, 1) for _ in range(ROUNDS)])
    return {"model": first.structure.model, "time": time, "substeps": substeps}


if __name__ == "__main__":
    warnings.simplefilter("ignore", PcmWarning)
    keep_to_one_core()
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for shape, options in OPTIONS.items():
            for label, (material, changes, days) in MATERIALS.items():
                path, day = new(Path(folder, "store.toml"), shape, material, overwrite=True)
                written = read_store(path).store
                off = replace(written, **changes, **OFF)
                for option in options:
                    on = replace(off, **{option: getattr(written, option) or True})
                    ratios = compared(repeated(day, days), off, on)
                    rows.append({"shape": shape, "PCM": label, "option": option, **ratios})
    show("With the option over without it, for the store and the day that `new` writes", rows)
