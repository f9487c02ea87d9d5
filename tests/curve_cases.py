"""The stores that `new` writes, seeded variations of them, and cycles that suit each."""

import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from pcm_tes import PcmWarning, new, read_store, simulate
from pcm_tes.definition.store import phase_change_span
from pcm_tes.files.materials.library import products

SHAPES = ("tubes", "finned-tubes", "plates", "spheres", "cylinders")
PCMS = {"narrow": "RT28HC", "wide": "RT60", "hysteresis": "C58"}
_THICKNESS = {"finned-tubes": "fin_pitch", "spheres": "r_capsule", "cylinders": "r_capsule"}


def new_store(shape, material):
    """The store and its day."""
    with tempfile.TemporaryDirectory() as folder:
        path, day = new(Path(folder, "store.toml"), shape, material)
        return read_store(path).store, pd.read_csv(day)


def cycles(store):
    """A full cycle, and nine partial strokes with a rest and a halved flow, in 600 rows each."""
    full, empty, flow, air = store.T_full, store.T_empty, store.m_flow, store.T_air
    times = np.geomspace(1, 1e7, 300)
    there_and_back = {
        "time": [*times, *(1e7 + times)],
        "T_in": np.repeat([full, empty], len(times)),
        "m_flow": flow,
    }
    with warnings.catch_warnings(action="ignore", category=PcmWarning):
        rough = simulate(there_and_back, store, "fixed-grid", cells=4, graded=True, segments=8)
    strokes = (np.abs(each - each[0]) for each in np.split(rough["E_stored"], 2))
    up, down = (
        np.interp(0.7 * moved[-1], np.maximum.accumulate(moved), times) for moved in strokes
    )
    partial = [
        *((up, full, flow), (0.5 * down, empty, flow), (0.35 * up, full, flow)),
        *((0.5 * up, empty, 0.0), (0.25 * down, empty, flow), (0.8 * up, full, flow / 2)),
        *((0.9 * down, empty, flow / 2), (0.3 * up, full, flow), (1.2 * down, empty, flow)),
    ]
    whole = [(5 * up, full, flow), (5 * down, empty, flow)]
    return [_in_rows([(*row, air) for row in rows], 600) for rows in (whole, partial)]


def _in_rows(strokes, count):
    ends = np.cumsum([duration for duration, *_ in strokes])
    time = np.linspace(0, ends[-1], count)
    inputs = np.array(strokes)[np.searchsorted(ends[:-1], time), 1:]
    return pd.DataFrame(np.c_[time, inputs], columns=["time", "T_in", "m_flow", "T_air"])


def varied_store(shape, seed):
    """Any library PCM, other sizes, flows and temperatures, and at times a sharp melting point."""
    rng = np.random.default_rng([seed, SHAPES.index(shape)])

    def spread(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    store, _ = new_store(shape, products()[rng.integers(len(products()))].name)
    size, factor = _THICKNESS.get(shape, "dr_pcm"), spread(0.4, 2.5)
    changes = {size: getattr(store, size) * factor, "m_flow": store.m_flow * spread(0.3, 3)}
    if size == "r_capsule":
        changes["n_capsules"] = round(store.n_capsules / factor ** (2 + (shape == "spheres")))
    if size == "fin_pitch":
        changes["fin_thickness"] = store.fin_thickness * factor
    if rng.random() < 0.4:
        changes["k_inner"] = 16.0
    if store.natural_convection and rng.random() < 0.3:
        changes["natural_convection"] = False
    elif store.natural_convection and size == "r_capsule" and rng.random() < 0.2:
        changes["contact_melting"] = True
    if rng.random() < 0.15:
        sharp = [(store.T_sat, 0.0), (store.T_sat, 1.0)]
        changes |= {"melting_curve": sharp, "freezing_curve": None}
    low, high = phase_change_span(vars(store) | changes)
    ends = (min(low, store.T_sat - spread(4, 25)), max(high, store.T_sat + spread(4, 25)))
    empty, full = ends if store.T_full > store.T_empty else ends[::-1]
    changes |= {"T_empty": empty, "T_full": full, "T_start": empty, "T_in": full}
    return replace(store, **changes)
