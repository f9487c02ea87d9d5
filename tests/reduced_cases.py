"""Runs on which to compare a reduced model with the full one, made without the product's help."""

import numpy as np

import pcm_tes
from cases import ROOT, rms

ICE_BALLS = ROOT / "tests/reference/reduced/ice-balls.json"
STORES = {
    name: f"resources/stores/{name}.toml"
    for name in (
        *("ice-tank", "ice-balls", "heat-battery", "plate-buffer", "solar-tank", "home-battery"),
        *("heat-sink", "nist-tank", "sphere-bed", "flat-capsule-tank", "paraffin"),
        *("nist-start", "insulated-ice", "paper"),
    )
} | {"office": "resources/office/store.toml"}


def partial_cycles(small, seed, legs=60):
    """Charges and discharges by turns, each for up to a half cycle, with rests between some."""
    random, swing = np.random.default_rng(seed), small.T_full - small.T_empty
    is_charge = np.arange(legs + 1) % 2 == 0
    time = np.append(0, np.cumsum(random.integers(4, 25, legs))) * small.row
    toward_the_other_end = swing * random.uniform(-0.1, 0.15, legs + 1)
    flow = random.uniform(0.3, 1.2, legs + 1) * (random.random(legs + 1) > 0.1)
    profile = {
        "time": time,
        "T_in": np.where(
            is_charge, small.T_full - toward_the_other_end, small.T_empty + toward_the_other_end
        ),
        "m_flow": small.defaults["m_flow"] * flow,
    }
    if "T_set" in small.defaults:
        profile["T_set"] = np.full(legs + 1, small.defaults["T_set"])
    if "m_flow_2" in small.inputs:  # the second circuit charges, and the first discharges
        profile |= {"T_in_2": profile["T_in"], "m_flow_2": profile["m_flow"] * is_charge}
        profile["m_flow"] = profile["m_flow"] * ~is_charge
    return profile


def errors_on(small, store, profile):
    """The RMS errors of the charge, and of the mean power over a row as a share of its RMS."""
    full = pcm_tes.simulate(profile, store, loop=False, step=small.row)
    reduced = small.simulate(profile, step=small.row)
    is_a_row = np.diff(full["time"]) > 0.99 * small.row
    heats = [name for name in reduced if name.startswith("E_fluid")]
    ours, truth = (np.diff([run[name] for name in heats])[:, is_a_row] for run in (reduced, full))
    return rms(reduced["charge"], full["charge"]), rms(ours, truth) / rms(truth, 0)
