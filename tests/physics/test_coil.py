"""Wound tubes against `fluids` and `ht`."""

from dataclasses import replace

import fluids
import ht
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cases import ROOT, shape_of
from pcm_tes import PcmError, PcmWarning, Store, read_store, simulate
from pcm_tes.physics import coil

CURVATURES = st.floats(*coil.CURVATURES)
QUICK = {"model": "moving-boundary", "engine": "python"}


def friction(reynolds, curvature):
    return coil.friction_over_laminar(reynolds, curvature) * 64 / reynolds


@given(curvature=CURVATURES, share=st.floats(0.02, 1))
def test_laminar_friction_and_its_end_are_those_of_fluids(curvature, share):
    critical = fluids.helical_transition_Re_Schmidt(curvature, 1)
    assert coil.critical_reynolds(curvature) == pytest.approx(critical, rel=1e-12)
    expected = fluids.helical_laminar_fd_Schmidt(share * critical, curvature, 1)
    assert friction(share * critical, curvature) == pytest.approx(expected, rel=1e-9)


@given(curvature=CURVATURES, share=st.floats(0, 1))
def test_turbulent_friction_is_that_of_fluids(curvature, share):
    """`fluids` starts from Colebrook's straight tube, and we from Blasius's."""
    reynolds = np.interp(share, [0, 1], [1.31 * coil.critical_reynolds(curvature), 1.5e5])
    expected = fluids.friction_factor_curved(reynolds, curvature, 1)
    assert friction(reynolds, curvature) == pytest.approx(expected, rel=0.05)


@given(
    curvature=st.floats(0.012, 0.14),
    reynolds=st.floats(coil.FULLY_TURBULENT, 1e5),
    prandtl=st.floats(0.7, 30),
)
def test_the_turbulent_film_is_near_mori_and_nakayamas_in_ht(curvature, reynolds, prandtl):
    """`ht` has three other correlations, which differ from each other by as much."""
    found = coil.nusselt(reynolds, prandtl, curvature)
    other = ht.helical_turbulent_Nu_Mori_Nakayama(reynolds, prandtl, curvature, 1)
    assert found == pytest.approx(other, rel=0.26)
    # It also has Gnielinski's form for straight tubes, with Re - 1000.
    factor = fluids.Blasius(reynolds) + 0.03 * curvature**0.5
    assert found == pytest.approx(ht.turbulent_Gnielinski(reynolds + 1000, prandtl, factor))


@given(curvature=st.floats(0.012, 0.14), prandtl=st.floats(0.7, 30))
def test_the_laminar_film_ends_near_xin_and_ebadians_turbulent_one(curvature, prandtl):
    """`ht` has no laminar film for a coil."""
    critical = fluids.helical_transition_Re_Schmidt(curvature, 1)
    expected = ht.helical_turbulent_Nu_Xin_Ebadian(critical, prandtl, curvature, 1)
    assert coil.nusselt(critical, prandtl, curvature) == pytest.approx(expected, rel=0.4)


def test_film_and_drop_rise_without_a_jump_from_rest_to_turbulence():
    tube = shape_of(Store(htc_from_flow=True, coil_diameter=0.3))
    assert tube.htc_from_flow(0) == pytest.approx(shape_of(Store()).htc_from_flow(0))
    for function in (tube.htc_from_flow, tube.pressure_drop):
        coarse, fine = (np.diff([function(m) for m in np.linspace(0, 3, n)]) for n in (501, 5001))
        assert 0 < fine.min() <= fine.max() < 0.3 * coarse.max()  # a jump would not shrink


def test_a_stores_drop_is_that_of_fluids():
    s = Store(length=30, n_tubes=4, coil_diameter="40 cm", htc_from_flow=True)
    speed, bore = 0.05 / (s.rho_fluid * np.pi * s.r_bore**2), 2 * s.r_bore
    reynolds = fluids.Reynolds(speed, bore, s.rho_fluid, s.mu_fluid)
    loss = fluids.K_from_f(fluids.friction_factor_curved(reynolds, bore, 0.4), s.length, bore)
    drops = simulate({"time [s]": [0, 1, 2], "m_flow": [0.2, -0.2, 0]}, s, **QUICK)["dp"]
    assert drops == pytest.approx(fluids.dP_from_K(loss, s.rho_fluid, speed) * np.array([1, -1, 0]))


@pytest.mark.slow
def test_the_ice_tanks_coils_freeze_it_sooner_than_straight_tubes():
    wound = read_store(ROOT / "resources/stores/ice-tank.toml").store
    coiled, straight = (
        simulate({"time [h]": [0, 24], "m_flow": 2}, store).summary().time_to_freeze
        for store in (wound, replace(wound, coil_diameter=None))
    )
    assert 0.6 < coiled / straight < 0.8


@pytest.mark.parametrize(
    ("diameter", "m_flow", "text"),
    [
        (0.05, 0.1, "coil_diameter is 4.17 times the bore"),
        (5, 0.1, "coil_diameter is 417 times the bore"),
        (0.5, 12, "of a coil's"),
    ],
)
@pytest.mark.filterwarnings("ignore:m_flow reaches")
def test_a_coil_outside_the_correlations_range_is_named(diameter, m_flow, text):
    with pytest.warns(PcmWarning, match=text):
        simulate(
            {"time [s]": [0, 1], "m_flow [kg/s]": m_flow}, Store(coil_diameter=diameter), **QUICK
        )


def test_a_coil_is_wider_than_its_tube():
    with pytest.raises(PcmError, match=r"coil_diameter = 0.012 m must be more than .* 0.0136 m"):
        Store(coil_diameter="12 mm")
