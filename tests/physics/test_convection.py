"""Natural convection in the melt: each shape's rule, and how the models follow it."""

from dataclasses import replace

import fluids
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cases import SLOW_AND_STRICT, phases, shape_of, small_structure, worst
from measured_cells import CELLS, OCTADECANE, cell_of, seconds_to_melt, time_over_measured
from pcm_tes import MODEL_NAMES, PcmError, PcmWarning, Store, simulate
from pcm_tes.physics.convection import density_spread
from pcm_tes.physics.pcm import Melt

EACH_MODEL = pytest.mark.parametrize("model", MODEL_NAMES)
SIZES = {
    "plates": {"dr_pcm": 0.025, "height": 0.1},
    "spheres": {"r_capsule": 0.025},
    "cylinders": {"r_capsule": 0.025},
}
WAX = {shape: cell_of(shape, 27, 38, 28, **OCTADECANE, **sizes) for shape, sizes in SIZES.items()}
pytestmark = pytest.mark.filterwarnings("ignore:m_flow reaches")  # it holds the wall's temperature
QUICK = {"model": "moving-boundary", "segments": 1, "engine": "python"}


def ratio_in(store, near, far, excess):
    return Melt(near, far, excess, 0.0).conductivity_ratio(shape_of(store).bodies[0][1])


def prandtl_and_rayleigh(length, excess):
    s = WAX["plates"]
    prandtl = fluids.Prandtl(s.cp_liquid, s.k_liquid, s.mu_liquid)
    grashof = fluids.Grashof(length, s.beta_liquid, excess, 0, s.rho_liquid, s.mu_liquid)
    return prandtl, fluids.Rayleigh(prandtl, grashof)


@given(gap=st.floats(1e-4, 0.024), excess=st.floats(0.1, 40))
def test_each_rule_agrees_with_its_form_on_the_gap_and_the_diameters(gap, excess):
    outer, inner = 0.05, 0.05 - 2 * gap
    prandtl, rayleigh = prandtl_and_rayleigh(gap, excess)
    rayleigh *= prandtl / (0.861 + prandtl)
    of_annulus = np.log(outer / inner) ** 4 / (gap**3 * (inner**-0.6 + outer**-0.6) ** 5)
    of_shell = gap / ((outer * inner) ** 4 * (inner**-1.4 + outer**-1.4) ** 5)
    for store, near, far, expected in (
        (Store(natural_convection=True, **OCTADECANE), inner, outer, 0.386**4 * of_annulus),
        (WAX["cylinders"], outer, inner, 0.386**4 * of_annulus),
        (WAX["spheres"], outer, inner, 0.74**4 * of_shell),
    ):
        found = ratio_in(store, near / 2, far / 2, excess)
        assert found == pytest.approx(max(1, (expected * rayleigh) ** 0.25), rel=1e-9)
    nusselt = 0.27 * prandtl_and_rayleigh(0.1, excess)[1] ** 0.25
    assert ratio_in(WAX["plates"], 0, gap, excess) == pytest.approx(max(1, nusselt * gap / 0.1))


def test_waters_buoyancy_follows_its_density_maximum():
    densities = {0: 999.840, 4: 999.972, 8: 999.849, 12: 999.498}  # kg/m3, from Kell (1975)
    for top in (4, 8, 12):
        within = [rho for t, rho in densities.items() if t <= top]
        spread = density_spread(0.0, top, Store.beta_liquid, Store.beta_slope)
        assert spread == pytest.approx(np.ptp(within) / 1000, rel=0.1)


@EACH_MODEL
@SLOW_AND_STRICT
def test_a_plate_without_sensible_heat_melts_in_the_exact_time(model):
    """The melt conducts until it is H / Nu thick, and passes a constant heat from then on."""
    s = replace(WAX["plates"], latent_heat=1e7, T_start=WAX["plates"].T_sat)
    layer = s.height / (0.27 * prandtl_and_rayleigh(s.height, 10)[1] ** 0.25)
    exact = s.rho_liquid * s.latent_heat / (s.k_liquid * 10) * layer * (0.9 * s.dr_pcm - layer / 2)
    found = seconds_to_melt(s, [0.9], 2 * exact, model)
    assert found == pytest.approx(exact, rel=0.04)


@pytest.mark.parametrize(
    "model",
    [pytest.param(m, marks=[pytest.mark.slow] * (m != MODEL_NAMES[0])) for m in MODEL_NAMES],
)
@pytest.mark.parametrize("name", CELLS)
def test_a_measured_cell_melts_in_about_its_time(name, model):
    ratios = time_over_measured(*CELLS[name], model)
    assert 1 / 1.4 < ratios.min() <= ratios.max() < 1.4


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["melting_range", "melting_curve"])
def test_the_cell_of_lauric_acid_melts_alike_over_its_range(kind):
    store, minutes = CELLS["Kamkari"]
    span = {"melting_range": 4.7, "melting_curve": [(316.65, 0), (321.35, 1)]}
    ranged = time_over_measured(replace(store, **{kind: span[kind]}), minutes)
    assert ranged == pytest.approx(time_over_measured(store, minutes), rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "contact"), [*((s, False) for s in SIZES), ("spheres", True), ("cylinders", True)]
)
def test_the_models_agree_on_partial_cycles(shape, contact):
    store = replace(WAX[shape], contact_melting=contact, htc_fluid=300)
    hot, cold = (store.T_in, store.m_flow, 293), (store.T_sat - 10, store.m_flow, 293)
    profile = phases((900, *hot), (600, *cold), (900, *hot), (300, *cold), (900, *hot))
    narrow = replace(store, melting_curve=[(store.T_sat - 0.01, 0), (store.T_sat + 0.01, 1)])
    fronts = simulate(profile, store, segments=1, step=60)["SOC"]
    assert fronts[-1] < 0.85
    coarse, fine, curved = (
        worst(simulate(profile, s, "fixed-grid", cells=n, segments=1, step=60)["SOC"], fronts)
        for s, n in ((store, 70), (store, 140), (narrow, 70))
    )
    assert fine < min(0.02, 0.6 * coarse)  # first order, as without convection
    assert curved == pytest.approx(coarse, abs=0.003)


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "seconds"), [("tubes", 7200), ("spheres", 900)])
def test_the_grid_converges_on_a_wide_curve_with_long_tails(shape, seconds):
    sizes = SIZES.get(shape, {"dr_pcm": 0.03, "dr_outer": 1e-5})
    store = Store(shape=shape, material="RT55", natural_convection=True, htc_fluid=1e4, **sizes)
    profile = phases((seconds, store.T_sat + 10, 100, 293))
    coarse, fine, finest = (
        simulate(profile, store, cells=cells, segments=1)["SOC"][-1] for cells in (35, 70, 140)
    )
    still = simulate(profile, replace(store, natural_convection=False), segments=1)["SOC"][-1]
    assert np.ptp([coarse, fine, finest]) < 0.015
    assert fine < still - 0.05


@pytest.mark.parametrize(
    ("model", "soc"), [("multi-front", 0.4182), ("fixed-grid", 0.4479), ("moving-boundary", 0.4257)]
)
def test_tubes_keep_the_results_of_the_release_that_first_had_convection(model, soc):
    melt = {"mu_liquid": 4e-3, "beta_liquid": 9e-4, "beta_slope": 0, "melting_curve": []}
    tube = {"dr_pcm": 0.03, "dr_outer": 1e-5, "htc_fluid": 1e4, "SOC_start": 1}
    store = Store(material="RT28HC", natural_convection=True, **melt, **tube)
    result = simulate(phases((7200, store.T_sat + 10, 1, 291.15)), store, model, segments=1)
    assert result["SOC"][-1] == pytest.approx(soc, abs=5e-4)


@EACH_MODEL
@pytest.mark.parametrize(
    "shape", [pytest.param(s, marks=[pytest.mark.slow] * (s != "spheres")) for s in SIZES]
)
@pytest.mark.filterwarnings("ignore:The store is too coarse")
def test_freezing_is_unchanged(shape, model):
    on = replace(WAX[shape], SOC_start=0, T_start=320, htc_fluid=50, m_flow=0.1, rho_fluid=1e3)
    on = replace(on, contact_melting=shape != "plates")
    off = replace(on, natural_convection=False, contact_melting=False)
    profile, choices = phases((20_000, 285, 0.1, 293)), small_structure(shape, model)
    stirred, still = (simulate(profile, s, model, step=500, **choices) for s in (on, off))
    assert still["SOC"][-1] > 0.5
    assert worst(stirred["SOC"], still["SOC"]) < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "melting_range"), [("multi-front", 0), ("fixed-grid", 0), ("fixed-grid", 8)]
)
def test_a_plate_between_two_circuits_melts_alike_from_either_side(model, melting_range):
    store = replace(WAX["plates"], dr_pcm=0.0125, melting_range=melting_range)
    first, second = (
        simulate({"time [s]": [0, 3600], **inputs}, store, model, circuits=2, segments=1)["SOC"][-1]
        for inputs in ({"m_flow_2": 0}, {"m_flow": 0, "m_flow_2": 1e3, "T_in_2": store.T_in})
    )
    half = replace(store, dr_pcm=0.025)
    alone = simulate({"time [s]": [0, 3600], "m_flow": 1e3}, half, model, segments=1)["SOC"][-1]
    assert first == pytest.approx(second, abs=1e-4)
    assert first == pytest.approx(alone, abs=0.005)


@pytest.mark.parametrize(
    ("store", "text"),
    [
        (replace(WAX["plates"], height=None), "natural_convection has no effect without height"),
        (replace(WAX["plates"], k_liquid=30), "natural_convection has no rule for a liquid metal"),
        (replace(WAX["spheres"], k_liquid=30), "natural_convection has no rule for a liquid metal"),
        (replace(WAX["plates"], height=2), "natural_convection is extrapolated"),
        (replace(WAX["spheres"], r_capsule=0.2), "natural_convection is extrapolated"),
        (replace(WAX["cylinders"], beta_liquid=-6e-5), "natural_convection is on, .* not water"),
        (
            replace(WAX["spheres"], contact_melting=True, rho_solid=778.5),
            "contact_melting has no effect",
        ),
        (
            replace(WAX["spheres"], contact_melting=True, mu_liquid=Store.mu_liquid),
            "contact_melting is on, .* not water",
        ),
    ],
)
def test_a_rule_that_does_not_apply_says_so_once(store, text):
    with pytest.warns(PcmWarning, match=text) as caught:
        simulate(phases((30_000, store.T_in, 1e3, 293)), store, **QUICK)
    assert len([w for w in caught if "m_flow reaches" not in str(w.message)]) == 1


@pytest.mark.filterwarnings("ignore:natural_convection has no effect")
def test_flat_plates_only_conduct():
    flat, profile = replace(WAX["plates"], height=None), phases((3600, 311, 1e3, 293))
    on, off = (simulate(profile, replace(flat, natural_convection=x), **QUICK) for x in (1, 0))
    assert on["SOC"][-1] == off["SOC"][-1] < 0.9


@pytest.mark.parametrize(
    ("shape", "key", "owners"),
    [
        ("finned-tubes", "natural_convection", "tubes, plates, spheres, cylinders"),
        ("plates", "contact_melting", "spheres, cylinders"),
        ("spheres", "height", "plates"),
        ("finned-tubes", "coil_diameter", "tubes"),
    ],
)
def test_a_shape_without_a_rule_refuses_its_key(shape, key, owners):
    with pytest.raises(PcmError, match=f"{key} is not a parameter .* belongs to {owners}."):
        Store(shape=shape, **{key: 1})
