"""Mixed volumes at the ends and dispersion along the flow, against exact solutions."""

from dataclasses import replace

import numpy as np
import pytest

from cases import CONDUCTION_ALONE, imbalance, phases
from exact import closed_vessel_variance, danckwerts_outlet
from pcm_tes import Store, simulate
from pcm_tes.definition.sizes import sizes

# Hardly any heat reaches the PCM, so the fluid only carries and mixes.
INERT = Store(shape="spheres", htc_fluid=0.01, k_inner=1e-3, T_start=300, T_in=310, m_flow=1)
TIGHT = 1e-6  # a tolerance at which the time steps hide no fault
HELD = sizes(INERT).fluid_mass  # kg, and so also its residence time in s
pytestmark = pytest.mark.filterwarnings("ignore:The store is too coarse")


def step_response(store, time, m_flow=1.0, **options):
    result = simulate({"time": time, "m_flow": m_flow}, store, tolerance=TIGHT, **options)
    assert imbalance(result, store) < 1e-9
    return (result["T_out"] - 300) / 10


def with_ends(near, far):
    return replace(INERT, V_inlet=near / INERT.rho_fluid, V_outlet=far / INERT.rho_fluid)


@pytest.mark.parametrize("m_flow", [1.0, -1.0])
@pytest.mark.parametrize("masses", [(20, 90), (30, 0), (0, 70)])
def test_the_ends_and_one_segment_are_mixed_tanks_in_series(masses, m_flow):
    time, lags = np.linspace(0, 600, 41), [mass for mass in (*masses, HELD) if mass]
    left = sum(
        np.exp(-time / lag) * np.prod([lag / (lag - other) for other in lags if other != lag])
        for lag in lags
    )
    options = {"model": "moving-boundary", "segments": 1, "engine": "python"}
    assert step_response(with_ends(*masses), time, m_flow, **options) == pytest.approx(
        1 - left, abs=1e-4
    )


@pytest.mark.parametrize(("m_flow", "is_upstream"), [(1.0, True), (-1.0, False)])
def test_the_inlet_volume_lies_before_the_pcm_only_in_forward_flow(m_flow, is_upstream):
    options = {"model": "moving-boundary", "segments": 1, "engine": "python", "states": True}
    result = simulate(phases((10, 310, m_flow, 293)), with_ends(1e6, 0), **options)
    expected = 0 if is_upstream else 10 * (1 - np.exp(-10 / HELD))
    assert result["T_fluid"][-1] - 300 == pytest.approx(expected, abs=0.01)


@CONDUCTION_ALONE
def test_the_ends_store_their_fluids_heat():
    options = {"model": "moving-boundary", "segments": 1, "engine": "python"}
    profile, coupled = phases((1e5, 310, 1, 293)), {"htc_fluid": 500, "k_inner": 1}
    without, with_them = (
        simulate(profile, replace(store, **coupled), **options)["E_fluid"][-1]
        for store in (INERT, with_ends(20, 90))
    )
    assert with_them - without == pytest.approx(110 * INERT.cp_fluid * 10, rel=1e-6)


@pytest.mark.parametrize("m_flow", [1.0, -1.0])
@pytest.mark.parametrize("dispersion", [0.02, 0.1, 1.0])
def test_residence_times_spread_as_in_a_closed_vessel(dispersion, m_flow):
    time = np.linspace(0, 14, 1401)
    store = replace(INERT, dispersion=dispersion)
    left = 1 - step_response(store, HELD * time, m_flow, segments=32)
    left -= left[-1]  # the trickle into the PCM
    mean = np.trapezoid(left, time)
    assert mean == pytest.approx(1, rel=2e-3)
    variance = 2 * np.trapezoid(time * left, time) - mean**2
    assert variance == pytest.approx(closed_vessel_variance(dispersion), rel=0.01)


@pytest.mark.parametrize("dispersion", [0.02, 0.2, 1.0])
@pytest.mark.parametrize("ntu", [0.5, 3])
def test_a_steady_outlet_converges_on_danckwerts(ntu, dispersion):
    plateau = {"latent_heat": 1e7, "SOC_start": 0.5, "k_solid": 1e6, "k_liquid": 1e6}
    store = Store(
        shape="spheres", **plateau, k_inner=1e6, htc_fluid=100, rho_fluid=10, dispersion=dispersion
    )
    m_flow = 100 * sizes(store).wetted_area / (ntu * store.cp_fluid)
    profile = phases((200, store.T_sat - 10, m_flow, 293))
    coarse, fine = (
        abs((store.T_sat - result["T_out"][-1]) / 10 - danckwerts_outlet(ntu, dispersion))
        for n in (8, 32)
        for result in [simulate(profile, store, segments=n, tolerance=TIGHT)]
    )
    assert fine < min(5e-4, 0.3 * coarse)
