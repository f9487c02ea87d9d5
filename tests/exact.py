"""Exact solutions of conduction and of flow through a bed, and stores that pose their problems."""

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import erf, erfc, i0e

from pcm_tes import Store, simulate

DEPTH = 0.02  # m: a plate's half, or a capsule's inner radius
FLOOD = 1e5  # kg/s, so that the fluid keeps the inlet's temperature
# A saturated liquid freezes to the centre in these times, over DEPTH^2 / alpha, by Stefan number.
FREEZING_TIMES = {
    "cylinders": {0.1: 2.668, 0.5: 0.6435, 1.0: 0.3805},
    "spheres": {0.1: 1.808, 0.5: 0.4531, 1.0: 0.2751},
}


def held_at_the_wall(shape, **changes):
    """At `FLOOD`, the PCM's surface has the inlet's temperature. Both phases are equally dense."""
    sizes = {"dr_pcm": DEPTH} if shape == "plates" else {"r_capsule": DEPTH + 1e-6, "n_capsules": 1}
    wall = {"dr_inner": 1e-6, "k_inner": 1e6, "htc_fluid": 1e9, "m_flow": FLOOD, "mu_fluid": 10}
    pcm = {"latent_heat": 1e5, "cp_solid": 2000, "rho_solid": 1000, "k_solid": 1, "k_liquid": 1}
    return Store(shape=shape, **{**sizes, **wall, **pcm, "T_start": Store.T_sat, **changes})


def soc_when_flooded(store, time, model, cells):
    counts = {"cells": cells, "layers": 4 if model == "multi-front" else None, "segments": 1}
    return simulate({"time": time, "m_flow": FLOOD}, store, model, engine="python", **counts)["SOC"]


def freezing_time_error(shape, stefan, model, cells):
    """Relative, to within 0.0005."""
    store = held_at_the_wall(shape, T_in=Store.T_sat - 50 * stefan)
    exact = FREEZING_TIMES[shape][stefan] * DEPTH**2 / diffusivity(store, "solid")
    shares = np.array([0, *np.arange(0.85, 1.15, 0.001)])
    frozen = soc_when_flooded(store, exact * shares, model, cells) >= 1
    return shares[frozen][0] - 0.0005 - 1


def neumann_error(model, cells):
    """The largest relative error of a plate's front, before the cold reaches the middle."""
    store = held_at_the_wall("plates", T_in=253.15, T_start=283.15, k_liquid=0.7)
    time = np.array([0, 70, 90, 110.0])
    front = DEPTH * soc_when_flooded(store, time, model, cells)
    return max(front[1:] / neumann_front(store, time[1:]) - 1, key=abs)


def diffusivity(store, phase):
    k, rho, cp = (getattr(store, f"{name}_{phase}") for name in ("k", "rho", "cp"))
    return k / (rho * cp)


def neumann_front(store, time):
    """The depth, in m, to which a wall at T_in has frozen a half-space of liquid at T_start."""
    solid = diffusivity(store, "solid")
    ratio = np.sqrt(solid / diffusivity(store, "liquid"))
    cold = store.cp_solid * (store.T_sat - store.T_in) / store.latent_heat
    warm = store.cp_liquid * (store.T_start - store.T_sat) / store.latent_heat

    def imbalance(x):
        from_liquid = warm * np.exp(-((ratio * x) ** 2)) / (ratio * erfc(ratio * x))
        return cold * np.exp(-x * x) / erf(x) - from_liquid - x * np.sqrt(np.pi)

    return 2 * brentq(imbalance, 1e-6, 2) * np.sqrt(solid * np.asarray(time))


def schumann_outlet(ntu, reduced_time):
    """The share of an inlet step that has reached the outlet of a bed of lumped solids."""
    if reduced_time <= 0:
        return 0.0

    def density(s):
        return np.exp(-((s**0.5 - reduced_time**0.5) ** 2)) * i0e(2 * (s * reduced_time) ** 0.5)

    return 1 - quad(density, 0, ntu)[0]


def danckwerts_outlet(ntu, dispersion):
    """The share of the inlet's excess over a uniform wall that is left at a steady outlet."""
    a, half = np.sqrt(1 + 4 * ntu * dispersion), 0.5 / dispersion
    return 4 * a * np.exp(half * (1 - a)) / ((1 + a) ** 2 - (1 - a) ** 2 * np.exp(-2 * a * half))


def closed_vessel_variance(dispersion):
    """Of the residence time, over its mean squared."""
    return 2 * dispersion - 2 * dispersion**2 * (1 - np.exp(-1 / dispersion))
