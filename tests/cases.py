"""The reference cases, and random stores and profiles."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import strategies as st

from pcm_tes import Store
from pcm_tes.definition.sizes import sizes
from pcm_tes.physics.resolution import conductance
from pcm_tes.physics.shapes import SHAPES, is_used

ROOT = Path(__file__).parent.parent
CHANGES = json.loads((ROOT / "tests/reference/parameters.json").read_text())
INPUTS = ["time", "T_in", "m_flow", "T_air"]
PARAFFIN = Store(**CHANGES["paraffin"])
# For a test that is not about buoyancy, on a store in which that would matter.
CONDUCTION_ALONE = pytest.mark.filterwarnings("ignore:natural_convection is not given")
# For a slow test that a warning fails, as it does a quick one.
SLOW_AND_STRICT = pytest.mark.slow(strict=True)


@cache
def reference(case):
    return pd.read_csv(ROOT / f"tests/reference/{case}.csv")


def store_of(case):
    return Store(**CHANGES[case])


def latent_capacity(store):
    return sizes(store).latent_capacity


def changed_values(store):
    """As start values of an FMU that was built from the default store."""
    return {name: value for name, value in vars(store).items() if value != getattr(Store, name)}


def shape_of(store):
    return SHAPES[store.shape](store.flat())


def imbalance(result, store):
    """The worst breach of the energy balance, over the latent capacity."""
    gained = result["E_stored"] - result["E_stored"][0]
    return np.abs(gained - result["E_fluid"] - result["E_air"]).max() / latent_capacity(store)


def worst(a, b):
    return np.abs(np.asarray(a) - np.asarray(b)).max()


def rms(a, b):
    return np.sqrt(np.mean((np.asarray(a) - np.asarray(b)) ** 2))


def phases(*rows):
    """A profile from (duration, T_in, m_flow, T_air) for each phase."""
    table = np.array([*rows, rows[-1]], dtype=float)
    table[:, 0] = np.concatenate([[0], np.cumsum(table[:-1, 0])])
    return dict(zip(INPUTS, table.T, strict=True))


def random_case(seed):
    """A store of a random material and starting charge, and eight random partial cycles."""
    rng = np.random.default_rng(seed)
    t_sat, soc = rng.uniform(250, 340), rng.choice([0.0, 1.0, rng.uniform(0.1, 0.9)])
    store = Store(
        T_sat=t_sat,
        latent_heat=rng.uniform(130e3, 340e3),
        cp_solid=rng.uniform(1500, 3200),
        cp_liquid=rng.uniform(1800, 4200),
        k_solid=rng.uniform(0.2, 2.3),
        k_liquid=rng.uniform(0.15, 0.6),
        rho_solid=rng.uniform(880, 1150),
        dr_pcm=rng.uniform(0.008, 0.02),
        htc_fluid=rng.choice([500.0, 2e3, 1e4]),
        R_insulation=rng.choice([0.0, 5.0, 1e14]),
        SOC_start=soc,
        T_start=t_sat + (1 - 2 * soc) * rng.uniform(0, 15),
    )
    sign = rng.choice([-1, 1])
    rows = [
        (
            10 * rng.integers(20, 250),
            t_sat + sign * (-1) ** k * rng.uniform(3, 20),
            rng.choice([0.1, 0.1, 0.02, 0.0]),
            t_sat + rng.uniform(-10, 15),
        )
        for k in range(8)
    ]
    return store, phases(*rows)


def short_cycles(count, seed=0):
    """Runs of ever shorter cycles, which pile up layers."""
    jitter = np.random.default_rng(seed).uniform(0.9, 1.1, 2 * count)
    time = np.cumsum([0, *jitter * np.resize(300 * 0.72 ** np.arange(20), 2 * count)])
    return {"time": time, "T_in": 273.15 + np.resize([-6, 9], len(time))}


def noisy_inlet(count, seed=0):
    noise = np.random.default_rng(seed).normal(0, 2, 2 * count + 1)
    return {"time": 10.0 * np.arange(len(noise)), "T_in": 273.15 + noise}


def _spread(low, high):
    return st.floats(np.log(low), np.log(high)).map(lambda x: float(np.exp(x)))


@st.composite
def stores(draw, options=False):
    t_sat, soc = draw(st.floats(220, 900)), draw(st.sampled_from([0.0, 1.0]) | st.floats(0, 1))
    ranges = {
        "r_bore": (1e-3, 0.03),
        "dr_inner": (2e-4, 3e-3),
        "dr_pcm": (2e-3, 0.1),
        "length": (0.1, 100),
        "htc_fluid": (50, 1e5),
        "k_inner": (0.2, 400),
        "latent_heat": (5e4, 5e5),
        "cp_solid": (500, 4e3),
        "cp_liquid": (500, 5e3),
        "k_solid": (0.1, 30),
        "k_liquid": (0.1, 30),
        "rho_solid": (800, 1250),
    }
    store = Store(
        **{name: draw(_spread(*span)) for name, span in ranges.items()},
        T_sat=t_sat,
        SOC_start=soc,
        T_start=t_sat + (1 - 2 * soc) * draw(st.floats(0, 30)),
        R_insulation=draw(st.sampled_from([0.0, 1.0, 1e14])),
    )
    if options:
        melt = {"mu_liquid": draw(_spread(1e-3, 0.03)), "beta_liquid": 8e-4, "beta_slope": 0.0}
        tubes = draw(st.integers(1, 20))
        store = replace(store, htc_from_flow=True, natural_convection=True, n_tubes=tubes, **melt)
    return store


def operations(store, durations):
    """Phases with no flow, reverse flow, and temperatures at or a hair from T_sat among them."""
    offsets = st.sampled_from([0.0, 1e-3, -1e-3, 2e-3, -1e-9]) | st.floats(-40, 40)
    temperatures = offsets.map(lambda offset: store.T_sat + offset)
    flows = st.sampled_from([0.0, 0.1, -0.1, 1e-9]) | st.floats(-2, 2)
    phase = st.tuples(durations, temperatures, flows, temperatures)
    return st.lists(phase, min_size=2, max_size=6).map(lambda rows: phases(*rows))


# Counts that compile quickly, for what does not depend on them.
SMALL = {
    "moving-boundary": {},
    "fixed-grid": {"cells": 6},
    "multi-front": {"cells": 2, "layers": 4},
}
_SIZES = {
    "tubes": {},
    "finned-tubes": {"fin_pitch": (2e-3, 8e-3), "fin_thickness": (4e-4, 1e-3), "k_fin": (1e4, 1e5)},
    "plates": {"width": (0.05, 1), "channel_gap": (1e-3, 0.02)},
    "spheres": {"r_capsule": (5e-3, 0.05), "void_fraction": (0.3, 0.6)},
    "cylinders": {"r_capsule": (5e-3, 0.05), "capsule_length": (0.05, 0.5)},
}


def small_structure(shape, model, segments=5):
    rings = {"rings": 2} if shape == "finned-tubes" else {}
    return {**SMALL[model], **rings, "segments": segments, "flow": "plug"}


@st.composite
def stores_of(draw, shape):
    values = {k: v for k, v in changed_values(draw(stores())).items() if is_used(k, shape)}
    values |= {name: draw(_spread(*span)) for name, span in _SIZES[shape].items()}
    if is_used("UA_air", shape):
        values["UA_air"] = draw(st.sampled_from([0.0, 5.0]))
    dispersion, from_flow = draw(st.sampled_from([0.0, 0.0, 0.05])), draw(st.booleans())
    return Store(shape=shape, **values, dispersion=dispersion, htc_from_flow=from_flow)


@st.composite
def with_buoyancy(draw, store):
    """With natural convection, and perhaps with each other option that its shape has."""
    options = {
        "contact_melting": draw(st.booleans()),
        "height": draw(_spread(0.02, 1)),
        "coil_diameter": draw(st.none() | _spread(0.1, 2)),
        "mu_liquid": draw(_spread(1e-3, 0.03)),
        **draw(st.sampled_from([{}, {"beta_liquid": 8e-4, "beta_slope": 0.0}])),
    }
    own = {key: value for key, value in options.items() if is_used(key, store.shape)}
    return replace(store, natural_convection=True, **own)


def random_long_store(seed, shape="tubes", ntu=(0.5, 25)):
    """An ice store or a heat store, and partial cycles with a standstill, in 700 rows or so."""
    rng = np.random.default_rng(seed)

    def spread(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    sign = 1 if seed % 2 else -1
    values = {"htc_fluid": spread(100, 3000), "cp_fluid": 4000.0, "rho_fluid": 1000.0}
    values["T_sat"] = t_sat = rng.uniform(300, 340) if sign > 0 else 273.15
    if sign > 0:
        k, heat = spread(0.2, 0.8), rng.uniform(150e3, 250e3)
        values |= {"latent_heat": heat, "cp_solid": 2e3, "cp_liquid": 2.2e3, "SOC_start": 1.0}
        values |= {"k_solid": k, "k_liquid": 0.8 * k, "rho_solid": 880.0, "rho_liquid": 780.0}
    if rng.random() < 0.5:
        values |= {"k_inner": 0.4, "cp_inner": 1900.0, "rho_inner": 950.0}
    geometry = {"r_bore": spread(0.004, 0.01), "dr_pcm": spread(0.008, 0.025), "dr_outer": 1e-6}
    geometry |= {"length": spread(5, 150), "r_capsule": spread(0.01, 0.05)}
    values |= {name: size for name, size in geometry.items() if is_used(name, shape)}
    store = Store(shape=shape, T_start=t_sat - sign * rng.uniform(2, 20), **values)

    units, drive = spread(*ntu), rng.uniform(6, 22)
    capacity = conductance(shape_of(store), shape_of(store).film_conductance(1.0)) / units
    m_flow = capacity / store.cp_fluid
    charge = latent_capacity(store) / (drive * capacity * -np.expm1(-units))
    cycle = [(rng.uniform(0.8, 1.6), 1, 1), (rng.uniform(0.3, 0.6), -1, rng.uniform(0.7, 1.5))]
    cycle += [(0.1, -1, 0), (rng.uniform(0.2, 0.5), 1, 1), (1.2, -1, 1)]
    rows = [
        (charge / 200, t_sat + sign * way * drive, load * m_flow, store.T_air)
        for length, way, load in cycle
        for _ in range(int(200 * length))
    ]
    return replace(store, m_flow=m_flow), phases(*rows)
