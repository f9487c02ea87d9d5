"""Tubes, segments, correlations and the melting range."""

from dataclasses import replace

import fluids
import ht
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cases import (
    CONDUCTION_ALONE,
    INPUTS,
    PARAFFIN,
    imbalance,
    latent_capacity,
    phases,
    reference,
    shape_of,
    worst,
)
from pcm_tes import MODEL_NAMES, PcmError, PcmWarning, Store, simulate
from pcm_tes.physics import correlations

EACH_MODEL = pytest.mark.parametrize("model", MODEL_NAMES)
EACH_ENGINE = pytest.mark.parametrize("engine", ["python", "compiled"])
WAX = replace(PARAFFIN, natural_convection=True, mu_liquid=0.004, beta_liquid=1e-3, beta_slope=0)


@EACH_MODEL
@pytest.mark.parametrize("flow", [0.01, -0.01])
def test_effectiveness_converges_on_the_exponential(model, flow):
    store = Store(
        SOC_start=0.5, latent_heat=1e7, dr_pcm=0.2, k_solid=1e6, k_liquid=1e6, k_inner=1e6,
        htc_fluid=1000,
    )  # fmt: skip
    ntu = store.htc_fluid * 2 * np.pi * store.r_bore / (abs(flow) * store.cp_fluid)
    errors = []
    for segments in (1, 4, 16, 64):
        result = simulate(phases((300, 263.15, flow, 291.15)), store, model, segments=segments)
        effectiveness = (result["T_out"][-1] - 263.15) / 10
        assert effectiveness == pytest.approx(1 - (1 + ntu / segments) ** -segments, abs=2e-4)
        errors.append(1 - np.exp(-ntu) - effectiveness)
    assert errors[-1] < 0.004
    assert errors[-2] / errors[-1] == pytest.approx(4, rel=0.1)


@EACH_MODEL
@pytest.mark.filterwarnings("ignore:htc_from_flow takes mu_fluid")
def test_many_tubes_at_as_many_times_the_flow_are_one_tube(model):
    table, one = reference("paraffin")[INPUTS], replace(WAX, htc_from_flow=True)
    single = simulate(table, one, model, segments=2)
    many = simulate(
        table.assign(m_flow=7 * table["m_flow"]), replace(one, n_tubes=7), model, segments=2
    )
    assert worst(single["SOC"], many["SOC"]) < 1e-5
    assert worst(single["T_out"], many["T_out"]) < 1e-2
    np.testing.assert_allclose(many["dp"], single["dp"])
    assert worst(7 * single["E_stored"], many["E_stored"]) < 1e-4 * latent_capacity(one)


@EACH_MODEL
@EACH_ENGINE
def test_reverse_flow_enters_at_the_far_end(model, engine):
    forward, backward = (
        simulate(
            phases((20, 255.15, flow, 291.15), (5, 255.15, 0, 291.15)),
            model=model,
            segments=3,
            states=True,
            engine=engine,
        )
        for flow in (0.01, -0.01)
    )
    assert forward["seg1_T_fluid"][1] < forward["seg3_T_fluid"][1] - 1
    assert worst(forward["seg1_T_fluid"], backward["seg3_T_fluid"]) < 1e-12
    assert worst(forward["T_out"], backward["T_out"]) < 1e-12  # also in the standby after it
    assert backward["dp"][0] == -forward["dp"][0] < 0


@EACH_MODEL
@pytest.mark.filterwarnings("ignore:htc_from_flow takes mu_fluid")
def test_a_reversal_with_every_option_on(model):
    store = replace(WAX, htc_from_flow=True, n_tubes=3, melting_range=3.0 * (model == "fixed-grid"))
    profile = phases((3600, 320, 0.6, 293), (3600, 285, -0.05, 293), (3600, 315, 0.02, 293))
    long, short = (simulate(profile, store, model, segments=4, step=s) for s in (3600, 1))
    assert worst(long["SOC"], short["SOC"][::3600]) < 0.002
    assert max(imbalance(long, store), imbalance(short, store)) < 1e-9
    assert np.ptp(long["SOC"]) > 0.5


@given(reynolds=st.floats(3000, 5e6), prandtl=st.floats(0.5, 2000))
def test_turbulent_flow_agrees_with_ht_and_fluids(reynolds, prandtl):
    friction = correlations.friction_over_laminar(reynolds) * 64 / reynolds
    assert friction == pytest.approx(fluids.Colebrook(reynolds, 0), rel=0.05)  # Petukhov's fit
    expected = ht.turbulent_Gnielinski(reynolds, prandtl, friction)
    assert correlations.duct_nusselt(reynolds, prandtl) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(("flow", "tolerance"), [(0.01, 1e-9), (0.15, 1e-9), (2.0, 0.02)])
def test_pressure_drop_and_film_agree_with_fluids_and_ht(flow, tolerance):
    s = Store(length=30, htc_from_flow=True, k_inner=1e6)
    bore = 2 * s.r_bore
    expected = fluids.one_phase_dP(flow, s.rho_fluid, s.mu_fluid, bore, L=s.length)
    assert simulate({"time": [0, 1], "m_flow": flow}, s)["dp"][0] == pytest.approx(
        expected, rel=tolerance
    )
    reynolds = fluids.Reynolds(
        flow / (s.rho_fluid * np.pi * s.r_bore**2), bore, s.rho_fluid, s.mu_fluid
    )
    prandtl = fluids.Prandtl(s.cp_fluid, s.k_fluid, s.mu_fluid)
    nusselt = ht.laminar_T_const()
    if reynolds > 3000:
        nusselt = ht.turbulent_Gnielinski(reynolds, prandtl, fluids.Colebrook(reynolds, 0))
    conductance = nusselt * s.k_fluid * np.pi * s.length
    assert shape_of(s).film_conductance(flow) == pytest.approx(conductance, rel=tolerance + 1e-5)


def test_film_and_drop_are_continuous_through_rest_and_the_transition():
    tube = shape_of(Store(htc_from_flow=True))
    for function in (tube.film_conductance, tube.pressure_drop):
        coarse, fine = (
            np.abs(np.diff([function(flow) for flow in np.linspace(-0.3, 0.3, n)])).max()
            for n in (2001, 20001)
        )
        assert fine < 0.11 * coarse  # a jump would not shrink


@CONDUCTION_ALONE
def test_convection_speeds_melting_alike_in_all_models():
    profile = phases((1200, 320, 0.1, 293))
    still = simulate(profile, PARAFFIN)["SOC"][-1]
    stirred = [simulate(profile, WAX, model)["SOC"][-1] for model in MODEL_NAMES]
    assert max(stirred) < still - 0.05
    assert np.ptp(stirred) < 0.05


@EACH_ENGINE
@pytest.mark.parametrize(
    ("store", "flow", "text"),
    [
        (Store(htc_from_flow=True, mu_fluid=1e-5), 5.0, "tube's correlations"),
        (replace(WAX, dr_pcm=0.5, SOC_start=0, T_start=330), 0.1, "natural convection"),
        (Store(melting_range=2), 0.1, "melting_range is ignored"),
        (replace(PARAFFIN, natural_convection=True), 0.1, "not water"),
    ],
)
@pytest.mark.filterwarnings("ignore:m_flow reaches")
def test_a_doubt_is_voiced_once(store, flow, text, engine):
    profile = phases((100, 305, flow, 293), (100, 305, 0, 293), (100, 305, flow, 293))
    with pytest.warns(PcmWarning, match=text) as caught:
        simulate(profile, store, "moving-boundary", engine=engine)
    assert len([w for w in caught if "m_flow reaches" not in str(w.message)]) == 1


@pytest.mark.parametrize("offset", [-3, -1.5, 0, 0.5, 3])
@CONDUCTION_ALONE
def test_a_melting_range_settles_on_its_straight_line(offset):
    store = replace(PARAFFIN, melting_range=4, R_insulation=1e14)
    result = simulate(phases((1e6, store.T_sat + offset, 0.1, 293)), store, "fixed-grid")
    assert result["SOC"][-1] == pytest.approx(np.clip(0.5 - offset / 4, 0, 1), abs=1e-6)


@CONDUCTION_ALONE
def test_a_melting_range_moves_the_same_heat_between_its_far_sides():
    profile, sharp = phases((1e6, 320, 0.1, 293)), replace(PARAFFIN, R_insulation=1e14)
    heats = [
        simulate(profile, replace(sharp, melting_range=width), "fixed-grid")["E_fluid"][-1]
        for width in (0, 6)
    ]
    assert heats[1] == pytest.approx(heats[0], rel=1e-7)


@pytest.mark.filterwarnings("ignore:time has no unit")
@pytest.mark.parametrize("shape", ["tubes", "spheres"])
def test_a_data_sheets_drop_scales_the_computed_one(shape):
    store = Store(shape=shape, m_flow=0.2, htc_fluid=500)
    profile = {"time": [0, 1, 2], "m_flow": [0.2, -0.05, 0]}
    computed, scaled = (
        simulate(profile, s, "moving-boundary", segments=1, engine="python")["dp"]
        for s in (store, replace(store, dp_nominal="35 kPa"))
    )
    assert scaled == pytest.approx(computed * 35e3 / computed[0])
    with pytest.raises(PcmError, match="dp_nominal is the drop at the store's m_flow, which is 0"):
        Store(shape=shape, m_flow=0, dp_nominal=1e4)
