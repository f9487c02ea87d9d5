"""The library's products, in a store."""

import math

import pytest

from pcm_tes import Store, simulate
from pcm_tes.files.materials import material, products

LONG = 3e6  # s; enough for the default tube to settle


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The melting and freezing curves cross")
@pytest.mark.parametrize("name", [product.name for product in products()])
def test_a_product_melts_and_freezes_and_takes_up_its_enthalpy(name):
    pcm = material(name, curves=True)
    ends = [t for key in ("melting_curve", "freezing_curve") for t, _ in pcm.get(key, ())]
    cold, hot = min(ends) - 5, max(ends) + 5
    store = Store(**pcm, T_start=cold, SOC_start=1)
    result = simulate({"time": [0, LONG, 2 * LONG], "T_in": [hot, cold, cold]}, store)
    assert result["SOC"] == pytest.approx([1, 0, 1], abs=1e-6)

    def mass(inner, outer, density):
        return math.pi * (outer**2 - inner**2) * density

    rest = mass(0, 0.006, 1090) * 3400 + mass(0.006, 0.0068, 8960) * 390
    rest += mass(0.0259, 0.0323, 1350) * 880
    taken = (result["E_fluid"][1] - rest * (hot - cold)) / mass(0.0068, 0.0259, pcm["rho_liquid"])
    sensible = pcm["cp_solid"] * (pcm["T_sat"] - cold) + pcm["cp_liquid"] * (hot - pcm["T_sat"])
    assert taken == pytest.approx(pcm["latent_heat"] + sensible, rel=1e-3)
    assert abs(result["E_fluid"][2]) < 1e-3 * result["E_fluid"][1]


@pytest.mark.slow
def test_c58_stays_mostly_liquid_below_its_melting_point():
    profile = {"time": [0, LONG], "T_in [degC]": 56.5}
    pcm = material("C58", curves=True)
    assert simulate(profile, Store(**pcm, T_start=338.15))["SOC"][-1] < 0.1
    without_hysteresis = Store(**pcm | {"freezing_curve": None}, T_start=338.15)
    assert simulate(profile, without_hysteresis)["SOC"][-1] > 0.8
