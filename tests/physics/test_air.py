"""Air as the fluid."""

import fluids
import ht
import pytest

from cases import imbalance, shape_of
from pcm_tes import PcmWarning, Store, simulate
from pcm_tes.files.materials import fluid, listing

PLATES = {"shape": "plates", "n_channels": 40, "channel_gap": "4 mm", "dr_pcm": "5 mm"}


def test_it_is_an_ideal_gas_with_a_prandtl_number_of_0_71():
    air = fluid("air")
    assert air["rho_fluid"] == pytest.approx(101325 / (287.05 * 293.15), rel=0.002)
    assert fluids.Prandtl(air["cp_fluid"], air["k_fluid"], air["mu_fluid"]) == pytest.approx(
        0.71, 0.01
    )
    assert "condensation is not modelled" in listing("air")


def test_it_cools_through_plates_as_an_exchanger_does_and_draws_no_warning():
    melting = {"material": "RT21HC", "melting_curve": [], "k_solid": 1e3, "k_liquid": 1e3}
    melting["SOC_start"] = 0.9
    store = Store(**PLATES, **melting, fluid="air", htc_from_flow=True, m_flow="900 m3/h")
    profile = {"time [min]": [0, 10], "T_in [degC]": 30, "m_flow [m3/h]": 900}
    result = simulate(profile, store, "moving-boundary", engine="python")
    ntu = shape_of(store).film_conductance(store.m_flow) / (store.m_flow * store.cp_fluid)
    cooled = (303.15 - result["T_out"][-1]) / (303.15 - store.T_sat)
    assert cooled == pytest.approx(ht.effectiveness_from_NTU(ntu, 0, "boiler"), rel=0.005)
    assert imbalance(result, store) < 1e-9


@pytest.mark.filterwarnings("ignore:The flow is outside")
def test_a_short_fast_channel_is_plausible_but_a_wrong_unit_is_not():
    store = Store(**PLATES, fluid="air", length=0.3, htc_fluid=40)
    quick = {"model": "moving-boundary", "engine": "python"}
    simulate({"time [s]": [0, 1], "m_flow [kg/s]": 0.8}, store, **quick)  # 8 m/s
    with pytest.warns(PcmWarning, match="m_flow reaches 2880 kg/s"):
        simulate({"time [s]": [0, 1], "m_flow": 2880}, store, **quick)
