"""The reference stores, and seeded random stores of each shape."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from cases import INPUTS, ROOT, latent_capacity, phases, rms, shape_of, worst
from pcm_tes import Store, read_store, simulate
from pcm_tes.physics.resolution import conductance

NEW_SHAPES = ("plates", "spheres", "cylinders", "finned-tubes")
REFERENCE_STORES = (*NEW_SHAPES[:3], "finned_tubes", "melting_curve", "hysteresis")
FOLDER = ROOT / "tests/reference/stores"


@cache
def reference_store(case):
    return read_store(FOLDER / f"{case}.toml"), pd.read_csv(FOLDER / f"{case}.csv")


def reference_errors(case, **options):
    file, exact = reference_store(case)
    return errors(simulate(exact[INPUTS], file, **options), exact)


def errors(result, exact):
    """The largest error in SOC, and the outlet's RMS error with flow over the inlet's span."""
    flows = np.asarray(exact["m_flow"]) != 0
    outlet = rms(result["T_out"][flows], exact["T_out"][flows])
    return worst(result["SOC"], exact["SOC"]), outlet / np.ptp(exact["T_in"])


def _spread(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _random_sizes(shape, rng):
    if shape == "finned-tubes":
        pitch = _spread(rng, 0.002, 0.008)
        fins = {"fin_pitch": pitch, "fin_thickness": pitch * rng.uniform(0.1, 0.15)}
        return {**fins, "dr_pcm": _spread(rng, 0.008, 0.03), "length": 10, "dr_outer": 1e-6}
    wall = {"k_inner": rng.choice([0.4, 16]), "rho_inner": 950, "cp_inner": 1900}
    if shape == "plates":
        return {**wall, "dr_pcm": _spread(rng, 0.003, 0.03), "channel_gap": rng.uniform(2e-3, 0.01)}
    return {**wall, "r_capsule": _spread(rng, 0.005, 0.06), "void_fraction": rng.uniform(0.3, 0.6)}


def _random_material(rng):
    """Ice, a paraffin or a salt hydrate."""
    names = ("latent_heat", "cp_solid", "cp_liquid", "rho_solid", "rho_liquid")
    kinds = [
        (334e3, 2110, 4180, 916, 1000, 2.3, 0.58),
        (200e3, 2000, 2300, 880, 770, 0.3, 0.17),
        (190e3, 2000, 3000, 1500, 1400, 0.9, 0.55),
    ]
    values = np.array(kinds[rng.integers(3)]) * rng.uniform(0.9, 1.1, 7)
    return dict(zip((*names, "k_solid", "k_liquid"), values, strict=True))


def random_curves(rng, t_sat):
    """Over 1 to 10 K, and freezing up to 4 K lower."""
    width, lag = _spread(rng, 1, 10), rng.uniform(0, 4)
    fractions = [0, *np.sort(rng.uniform(0, 1, 3)), 1]
    temperatures = t_sat + width * np.array([-0.5, *np.sort(rng.uniform(-0.5, 0.5, 3)), 0.5])
    return {
        "melting_curve": list(zip(temperatures, fractions, strict=True)),
        "freezing_curve": list(zip(temperatures - lag, fractions, strict=True)),
    }


def random_shaped_case(shape, seed, curves=False):
    """A store with 0.3 to 10 transfer units, and a profile of six full or partial half-cycles."""
    rng = np.random.default_rng([seed, len(shape)])
    t_sat, sign = rng.uniform(270, 340), rng.choice([-1, 1])
    store = Store(
        shape=shape,
        **_random_sizes(shape, rng),
        **_random_material(rng),
        **(random_curves(rng, t_sat) if curves else {}),
        htc_fluid=_spread(rng, 100, 3000),
        T_sat=t_sat,
        SOC_start=(1 + sign) / 2,
        T_start=t_sat - 10 * sign,
    )
    layout = shape_of(store)
    exchange, ntu = conductance(layout, layout.film_conductance(1.0)), _spread(rng, 0.3, 10)
    store = replace(store, m_flow=exchange / (ntu * store.cp_fluid))
    rows = []
    for k in range(6):
        drive = rng.uniform(8, 25)
        whole = latent_capacity(store) * (1 + ntu) / (exchange * drive)
        t_in = t_sat + sign * (-1) ** k * drive
        rows.append((whole * _spread(rng, 0.2, 2.5), t_in, store.m_flow, t_sat))
    return store, phases(*rows)
