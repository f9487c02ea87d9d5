"""The second circuit, against exact solutions and symmetry."""

from dataclasses import replace

import ht
import numpy as np
import pytest

import pcm_tes
from cases import CONDUCTION_ALONE, small_structure, worst
from pcm_tes import MODEL_NAMES, PcmError, PcmWarning, Store, Structure, simulate
from pcm_tes.definition.sizes import sizes

SOLID = {"T_sat": 500, "SOC_start": 1, "T_start": 300, "rho_solid": 1000, "k_solid": 2.0}
FLUIDS = {"htc_fluid": 900, "htc_fluid_2": 500, "cp_fluid_2": 4180, "k_inner": 16}
PLATES = Store(shape="plates", n_channels=4, dr_pcm=0.002, **SOLID, **FLUIDS)
TUBES = Store(length=60, dr_pcm=0.004, dr_outer=1e-3, k_outer=16, **SOLID, **FLUIDS)
ICE = Store(shape="plates", n_channels=2, dr_pcm=0.002, T_start=277, htc_fluid=800)
TWO = {"circuits": 2, **small_structure("plates", "multi-front", 6)}

pytestmark = pytest.mark.filterwarnings(
    "ignore:The store is too coarse", "ignore:T_in(_2)? never comes within"
)


def conductance(s):
    """From fluid to fluid, in W/K."""
    if s.shape == "plates":
        per_area = 1 / s.htc_fluid + 2 * s.dr_inner / s.k_inner + 2 * s.dr_pcm / s.k_solid
        return 2 * s.n_channels * s.width * s.length / (per_area + 1 / s.htc_fluid_2)
    radii = np.cumsum([s.r_bore, s.dr_inner, s.dr_pcm, s.dr_outer])
    shells = np.diff(np.log(radii)) / [s.k_inner, s.k_solid, s.k_outer]
    films = 1 / (radii[0] * s.htc_fluid) + 1 / (radii[-1] * s.htc_fluid_2)
    return 2 * np.pi * s.length / (shells.sum() + films)


@pytest.mark.filterwarnings("ignore:The moving-boundary model cannot start")
@pytest.mark.parametrize(
    ("store", "model"),
    [
        pytest.param(s, m, id=f"{s.shape}-{m}", marks=[pytest.mark.slow] * (s is TUBES or k > 0))
        for s in (PLATES, TUBES)
        for k, m in enumerate(sorted(MODEL_NAMES, reverse=True))
    ],
)
@pytest.mark.parametrize("counterflow", [True, False])
@pytest.mark.parametrize("flows", [(0.1, 0.2), (0.3, -0.1), (-0.123, 0.1), (-0.2, -0.3)])
def test_a_pcm_that_never_melts_makes_an_exchanger(store, model, counterflow, flows):
    store = replace(store, counterflow=counterflow)
    profile = {"time": [0, 1e5], "T_in": 340, "T_in_2": 290, "m_flow": flows[0]}
    choices = small_structure(store.shape, model, 32)
    end = simulate(profile | {"m_flow_2": flows[1]}, store, model, circuits=2, **choices)
    rates = np.abs(flows) * [store.cp_fluid, store.cp_fluid_2]
    kind = "counterflow" if counterflow == (flows[0] * flows[1] > 0) else "parallel"
    ntu = conductance(store) / rates.min()
    power = 50 * rates.min() * ht.effectiveness_from_NTU(ntu, rates.min() / rates.max(), kind)
    assert ntu > 0.7
    assert end["Q_fluid"][-1] == pytest.approx(power, rel=1e-3)
    assert end["Q_fluid_2"][-1] == pytest.approx(-power, rel=1e-3)
    assert end["T_out_2"][-1] == pytest.approx(290 + power / rates[1], abs=0.05)
    assert end.substeps < 2000  # the solve is implicit in both directions


@pytest.mark.parametrize("counterflow", [True, False])
def test_two_equal_circuits_on_a_plate_may_swap(counterflow):
    store = replace(ICE, counterflow=counterflow)
    one = {"T_in": [260, 260, 285, 285], "m_flow": [0.05, 0, -0.03, 0]}
    other = {"T_in": [280, 262, 280, 280], "m_flow": [0.01, 0.04, 0.04, 0]}
    first, swapped = (
        simulate({"time": [0, 300, 600, 900], **a, **{f"{k}_2": b[k] for k in b}}, store, **TWO)
        for a, b in ((one, other), (other, one))
    )
    assert first["SOC"].max() > 0.3
    assert worst(first["SOC"], swapped["SOC"]) < 0.003
    assert worst(first["T_out"], swapped["T_out_2"]) < 0.05
    assert worst(first["T_out_2"], swapped["T_out"]) < 0.05
    assert first["dp"] == pytest.approx(swapped["dp_2"])


@pytest.mark.parametrize("shape", ["plates", "finned-tubes"])
def test_two_equal_circuits_in_parallel_are_one_of_twice_the_size(shape):
    count = "n_channels" if shape == "plates" else "n_tubes"
    store = Store(
        shape=shape, **{count: 2}, dr_pcm=0.004, counterflow=False, htc_fluid=900, T_start=274
    )
    both = {"time": [0, 100, 200], "T_in": 260, "m_flow": 0.02, "T_in_2": 260, "m_flow_2": 0.02}
    fins = {"rings": 2} if shape == "finned-tubes" else {}
    grid = {"model": "fixed-grid", "segments": 2, "engine": "python", **fins}
    two = simulate(both, store, circuits=2, cells=3 if fins else 6, **grid)
    single = {"time": both["time"], "T_in": 260, "m_flow": 0.04}
    one = simulate(single, replace(store, **{count: 4}), circuits=1, cells=3, **grid)
    assert sizes(store, 2) == pytest.approx(sizes(replace(store, **{count: 4})))
    assert two["SOC"][-1] > 0.02
    assert two["SOC"] == pytest.approx(one["SOC"], abs=1e-3)
    assert two["T_out_2"] == pytest.approx(one["T_out"], abs=0.02)


def test_the_air_reaches_the_jackets_fluid():
    store = replace(TUBES, R_insulation=0.01, channel_gap_2=0.003)
    still = {"time": [0, 1e5], "m_flow": 0, "T_in_2": 320, "m_flow_2": 50, "T_air": 300}
    end = simulate(still, store, "fixed-grid", cells=2, circuits=2, engine="python")
    radius = store.r_bore + store.dr_inner + store.dr_pcm + store.dr_outer + 0.003
    loss = 20 / (1 / (2 * np.pi * radius * store.length * store.htc_air) + 0.01)
    assert end["Q_air"][-1] == pytest.approx(-loss, rel=1e-3)
    assert end["Q_fluid_2"][-1] == pytest.approx(loss, rel=1e-3)


def test_the_jackets_laminar_drop_is_that_of_an_annulus():
    store = replace(TUBES, channel_gap_2=0.003, mu_fluid_2=0.01, rho_fluid_2=1000)
    profile = {"time": [0, 1], "m_flow": 0, "m_flow_2": -0.01}
    drop = simulate(profile, store, "fixed-grid", cells=2, circuits=2, engine="python")["dp_2"]
    a = store.r_bore + store.dr_inner + store.dr_pcm + store.dr_outer
    b = a + 0.003
    exact = 8 * 0.01 * 60 * 1e-5 / (np.pi * (b**4 - a**4 - (b**2 - a**2) ** 2 / np.log(b / a)))
    assert drop[0] == pytest.approx(-exact, rel=0.005)


def test_its_fluid_has_a_name_and_a_volume_flow(tmp_path):
    store = Store(
        shape="plates", fluid="paper-glycol", fluid_2="water", m_flow_2="6 l/min", htc_fluid=500
    )
    water = Store(fluid="water")
    assert (store.cp_fluid_2, store.mu_fluid_2) == (water.cp_fluid, water.mu_fluid)
    assert store.m_flow_2 == pytest.approx(1e-4 * water.rho_fluid)
    with pytest.warns(PcmWarning, match="The inlet falls to -8.0 °C, but water freezes"):
        profile = {"time": [0, 1], "m_flow": 0, "T_in_2 [degC]": -8}
        simulate(profile, store, "fixed-grid", cells=2, segments=1, circuits=2, engine="python")
    pcm_tes.write_store(tmp_path / "s.toml", pcm_tes.StoreFile(store, circuits=2))
    file = pcm_tes.read_store(tmp_path / "s.toml")
    assert (file.store, file.circuits) == (store, 2)


@pytest.mark.parametrize(
    ("values", "flow", "text"),
    [
        ({}, 0.01, "htc_fluid_2 is not given"),
        ({"htc_from_flow": True, "cp_fluid_2": 1005}, 0.01, "takes mu_fluid_2 and k_fluid_2 from"),
        ({"htc_fluid": 500}, 3600, "m_flow_2 has no unit, and 3600 kg/s would lose"),
    ],
)
@CONDUCTION_ALONE
def test_its_film_and_its_flow_are_doubted_as_the_firsts_are(tmp_path, values, flow, text):
    (tmp_path / "day.csv").write_text(f"time [s],m_flow,m_flow_2\n0,0,{flow}\n1,0,0\n")
    with pytest.warns(PcmWarning, match=text):
        simulate(tmp_path / "day.csv", Store(shape="plates", **values), **TWO)


def test_a_store_with_one_circuit_ignores_a_bad_column_of_the_second(tmp_path):
    (tmp_path / "day.csv").write_text("time [s],T_in,m_flow_2\n0,260,on\n60,260,off\n")
    store = Store(material="water", htc_fluid=500)
    with pytest.warns(PcmWarning, match="m_flow_2 is ignored"):
        result = simulate(tmp_path / "day.csv", store, "moving-boundary", engine="python")
    assert result["E_fluid"][-1] < 0
    with pytest.warns(PcmWarning, match="m_flow_2 is left out"):
        pcm_tes.write_profile(tmp_path / "host.csv", tmp_path / "day.csv", store)


def test_what_cannot_work_is_named():
    with pytest.raises(PcmError, match="In a bed of spheres one fluid wets every capsule"):
        simulate({"time": [0, 1], "m_flow": 0}, Store(shape="spheres"), circuits=2)
    for value in (3, True, "2"):
        with pytest.raises(PcmError, match=r"circuits = .* must be 2 or 1"):
            Structure(circuits=value)
    with pytest.raises(PcmError, match="n_tubes_2 is not a parameter of the shape plates"):
        Store(shape="plates", n_tubes_2=3)
    with pytest.warns(PcmWarning, match="m_flow_2 is ignored: it needs circuits = 2"):
        simulate({"time": [0, 1], "m_flow_2": 0.1})
    with pytest.warns(PcmWarning, match="cannot start a front at the second circuit's wall"):
        simulate({"time": [0, 1], "m_flow": 0}, ICE, "moving-boundary", circuits=2, engine="python")
