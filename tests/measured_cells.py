"""Single cells of PCM whose melting was measured. docs/background/measured.md has the sources."""

from typing import NamedTuple

import numpy as np

from pcm_tes import Store, simulate

_PROPERTIES = (
    *("latent_heat", "cp_solid", "cp_liquid", "rho_solid", "rho_liquid"),
    *("k_solid", "k_liquid", "mu_liquid", "beta_liquid"),
)
# A flow and a film that hold the wall at the inlet's temperature.
FIXED_WALL = {"htc_fluid": 1e7, "dr_inner": 1e-6, "m_flow": 1e3, "rho_fluid": 1.0}
GLASS = {"dr_inner": 0.0015, "k_inner": 1.0, "rho_inner": 2500, "cp_inner": 750}


def pcm(*values):
    return dict(zip(_PROPERTIES, values, strict=True), beta_slope=0.0)


OCTADECANE = pcm(242454, 1942, 2213, 863, 778.5, 0.336, 0.151, 3.54e-3, 8.9e-4)
TANS_OCTADECANE = pcm(243500, 2330, 2330, 772, 772, 0.1505, 0.1505, 3.86e-3, 9.1e-4)
LAURIC_ACID = pcm(187210, 2180, 2390, 940, 885, 0.16, 0.14, 5.93e-3, 8.2e-4)
EICOSANE = pcm(248000, 1926, 2400, 856, 775.1, 0.4, 0.15, 4.01e-3, 8.6e-4)


class Cell(NamedTuple):
    store: Store
    minutes: dict[float, float]  # by the molten fraction


def cell_of(shape, start, wall, melting, **values):
    """Solid at first. The temperatures are in degC."""
    kelvin = {"T_start": start + 273.15, "T_in": wall + 273.15, "T_sat": melting + 273.15}
    one = {"n_channels": 1} if shape == "plates" else {"n_capsules": 1}
    defaults = {**FIXED_WALL, **one, "SOC_start": 1.0, "natural_convection": True}
    return Store(shape=shape, **kelvin, **defaults | values)


CELLS = {
    "Vogel": Cell(
        cell_of("plates", 27, 38, 28, dr_pcm=0.025, height=0.1, **OCTADECANE), {0.5: 59, 0.9: 136}
    ),
    "Kamkari": Cell(  # it melts from 43.5 to 48.2 degC
        cell_of("plates", 25, 70, 45.85, dr_pcm=0.05, height=0.12, **LAURIC_ACID),
        {0.5: 73, 0.9: 143},
    ),
    "Tan": Cell(
        cell_of("spheres", 27.2, 40, 28.2, r_capsule=0.05233, **GLASS, **TANS_OCTADECANE),
        {0.5: 59, 0.9: 116},
    ),
    "Hirata": Cell(
        cell_of("cylinders", 36.7, 56.7, 36.7, r_capsule=0.026, contact_melting=True, **EICOSANE),
        {0.5: 6.7, 0.7: 9.5},
    ),
}


def seconds_to_melt(store, fractions, longest, model=None, **choices):
    """When each fraction is molten, within a run of `longest` seconds."""
    profile = {"time [s]": [0, longest], "T_in": store.T_in}
    result = simulate(profile, store, model, step=longest / 1500, **{"segments": 1} | choices)
    molten = 1 - result["SOC"]
    assert molten[-1] >= max(fractions)
    ends = np.argmax(molten >= max(fractions)) + 1
    return np.interp(fractions, molten[:ends], result["time"][:ends])


def time_over_measured(store, minutes, model=None):
    measured = 60 * np.array([*minutes.values()])
    return seconds_to_melt(store, [*minutes], 10 * measured[-1], model) / measured
