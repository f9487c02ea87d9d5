"""The reference cases with heaters, loops and two circuits, and seeded stores of other sizes."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from cases import ROOT, rms, worst
from pcm_tes import read_store, simulate
from pcm_tes.system.variables import ALL_INPUTS

CASES = ("two_plates", "triplex", "heat_battery", "heat_sink", "load")
_INPUTS = ["time", *(row.name for row in ALL_INPUTS)]
_FLOWS = {"T_out": "m_flow", "T_out_2": "m_flow_2"}


@cache
def circuit_case(case):
    """Its store file, its profile and its converged solution."""
    path = ROOT / "tests/reference/circuits" / case
    exact = pd.read_csv(path.with_suffix(".csv"))
    return read_store(path.with_suffix(".toml")), exact.filter(_INPUTS), exact


def errors(result, exact, profile):
    """The largest in SOC; temperatures as RMS over the span; energies over their largest."""
    columns = [name for name in exact if name.startswith("T_")]
    span = np.ptp([exact[name] for name in columns])
    found = {"SOC": worst(result["SOC"], exact["SOC"])}
    for name in (name for name in columns if name not in _INPUTS):
        has_flowed = np.append(False, np.asarray(profile[_FLOWS.get(name, "time")])[:-1] != 0)
        rows = has_flowed if name in _FLOWS else slice(None)
        found[name] = rms(result[name][rows], np.asarray(exact[name])[rows]) / span
    for name in {"E_load", "E_source"} & {*exact}:
        found[name] = worst(result[name], exact[name]) / np.abs(exact[name]).max()
    return found


def reference_errors(case, **options):
    file, profile, exact = circuit_case(case)
    return errors(simulate(profile, file, **options), exact, profile)


def limits(case):
    soc = 0.02 if case in ("heat_sink", "heat_battery") else 0.01
    return {"SOC": soc, "T_probe": 0.02, "T_heater": 0.02}  # and 1 % for the rest


def resized(case, seed):
    """With the PCM, the length, the films and the flows each changed by up to a factor of 2.5."""
    file, profile, _ = circuit_case(case)
    store, profile = file.store, profile.copy()
    rng = np.random.default_rng([seed, CASES.index(case)])
    pcm, length, film, *flows = 2.5 ** rng.uniform(-1, 1, 5)
    sizes = {"dr_pcm": pcm * store.dr_pcm, "length": length * store.length}
    sizes["htc_fluid"] = film * store.htc_fluid
    if file.circuits == 2:
        sizes["counterflow"] = bool(rng.integers(2))
    for name, factor in zip(_FLOWS.values(), flows, strict=True):
        if name in profile:
            profile[name] *= factor
            sizes[name] = factor * getattr(store, name)
    for name in {"Q_heater", "Q_load", "Q_capacity"} & {*profile}:
        profile[name] *= min(pcm * length, flows[0])
    return replace(store, **sizes), profile


def errors_against_a_finer_run(case, seed):
    store, profile = resized(case, seed)
    result = simulate(profile, store)
    rings = {"rings": 6} if result.structure.rings else {"cells": 16}
    finer = simulate(profile, store, segments=96, tolerance=1e-5, **rings)
    columns = {name: finer[name] for name in circuit_case(case)[2] if name in finer}
    return errors(result, columns, profile)
