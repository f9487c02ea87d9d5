"""Contact melting against lubrication theory, which knows nothing of the product's power laws."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from measured_cells import EICOSANE, cell_of, seconds_to_melt
from pcm_tes import MODEL_NAMES

MOLTEN = [0.5, 0.9, 0.999]
GRAVITY = 9.80665
EACH_SHAPE = pytest.mark.parametrize("shape", ["spheres", "cylinders"])


def theory(shape):
    """The times to `MOLTEN`, in R / U.

    The solid melts only where it touches the wall, so it is the overlap of two circles whose
    centres are 2 R c apart. Its speed is that at which the film's pressure bears its weight.
    """
    c = np.linspace(0, 0.9995, 4000)
    s = np.sqrt(1 - c * c)
    if shape == "cylinders":
        solid = 2 * (np.arccos(c) - s * c) / np.pi
        speed = (np.pi * solid / (6 * (s - 2 * s**3 / 3 + s**5 / 5 - c**4 * s))) ** 0.25
    else:
        solid = 1 - 1.5 * c + 0.5 * c**3
        speed = (8 * solid / (3 * (1 - 3 * c**4 + 2 * c**6))) ** 0.25
    return np.interp(MOLTEN, 1 - solid, cumulative_trapezoid(2 / speed, c, initial=0))


def time_scale(s):
    """R / U, in s."""
    excess = s.T_in - s.T_sat
    a = s.k_liquid * excess / (s.rho_solid * (s.latent_heat + s.cp_liquid * excess / 2))
    weight = abs(s.rho_solid - s.rho_liquid) * GRAVITY * s.rho_liquid / s.rho_solid
    return s.r_capsule / (weight * a**3 / (s.mu_liquid * s.r_capsule)) ** 0.25


def capsule(shape, **changes):
    """The Stefan number is 0.02."""
    switches = {"contact_melting": True, "natural_convection": False}
    return cell_of(shape, 36.7, 38.7, 36.7, r_capsule=0.03, **switches, **EICOSANE | changes)


@EACH_SHAPE
@pytest.mark.parametrize("rho_solid", [856, 720], ids=["sinks", "floats"])
@pytest.mark.parametrize(
    "model",
    [pytest.param(m, marks=[pytest.mark.slow] * (m != MODEL_NAMES[0])) for m in MODEL_NAMES],
)
def test_it_meets_the_theorys_times(shape, model, rho_solid):
    store = capsule(shape, rho_solid=rho_solid)
    expected = theory(shape) * time_scale(store)
    found = seconds_to_melt(store, MOLTEN, 2 * expected[-1], model)
    assert found == pytest.approx(expected, rel=0.1)


@pytest.mark.slow
@EACH_SHAPE
def test_the_grid_with_a_narrow_curve_meets_them_too(shape):
    store = capsule(shape)
    narrow = replace(store, melting_curve=[(store.T_sat, 0), (store.T_sat + 0.01, 1)])
    expected = theory(shape) * time_scale(store)
    assert seconds_to_melt(narrow, MOLTEN, 2 * expected[-1]) == pytest.approx(expected, rel=0.1)


def test_a_thick_wall_resists_as_a_film_of_the_same_resistance_does():
    """So the film of melt sees the wall's surface, and not its middle."""
    thin = replace(capsule("spheres"), htc_fluid=0.3 * 0.032 / (0.002 * 0.03))
    walled = replace(capsule("spheres"), r_capsule=0.032, dr_inner=0.002, k_inner=0.3, rho_inner=1)
    times = [seconds_to_melt(s, MOLTEN, 1e5, "moving-boundary") for s in (thin, walled)]
    assert times[1] == pytest.approx(times[0], rel=0.02)
