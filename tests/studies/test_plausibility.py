"""A profile is judged against its store, and a volume flow counts with that store's density."""

from dataclasses import replace

import numpy as np
import pytest

from cases import ROOT
from pcm_tes import PcmWarning, Store, Structure, fit, read_profile, read_store, simulate
from pcm_tes.files.materials import fluid
from pcm_tes.studies.plausibility import profile_warnings

TANK = read_store(ROOT / "resources" / "stores" / "nist-tank.toml").store
BED = Store(shape="spheres")
AIR = "time,T_air\n0,290\n900,300"


@pytest.fixture
def warned(tmp_path):
    def warned(text, store):
        (tmp_path / "profile.csv").write_text(text)
        return list(
            profile_warnings(read_profile(tmp_path / "profile.csv"), store, Structure(), False)
        )

    return warned


@pytest.mark.parametrize(
    ("text", "store", "warning"),
    [
        ("time,m_flow\n0,180\n1800,180", Store(), "'m_flow [kg/h]'"),
        ("time,m_flow\n0,2.75\n1800,2.75", Store(), "'m_flow [l/min]'"),
        ("time,m_flow\n0,3000\n36000,3000", TANK, "'m_flow [kg/h]'"),
        ("time,m_flow\n0,8\n36000,8", Store(length=50, n_tubes=8), "bar in this store"),
        ("time,T_in\n0,265\n900,280", Store(**fluid("water")), "water freezes at 0.0 °C"),
        ("time,T_in\n0,258\n900,280", Store(**fluid("ethylene-glycol-30")), "at -14.6 °C"),
        ("time,m_flow\n0,120\n3600,120", BED, "'m_flow [kg/h]'"),
        ("time,m_flow [kg/s]\n0,0.1\n900,-9999\n960,0.1", Store(), "reaches 9999 kg/s"),
        ("time,m_flow\n0,4.6e-5\n1800,4.6e-5", Store(), "'m_flow [m3/s]'"),
        ("time,m_flow\n0,0.05\n0.5,0.05", Store(), "'time [h]'"),
        ("time,m_flow\n0,0\n24,0", BED, "'time [h]'"),
        ("time,m_flow\n0,1\n96,1", TANK, "'time [h]'"),
        ("time,m_flow\n1,0.05\n8760,0.05", Store(), "'time [h]'"),
        ("time,T_in [degC]\n0,260\n900,280", Store(), "within 260 K of the melting point"),
        ("time,T_air [degC]\n0,291\n900,291", Store(), "never falls below 291 °C"),
        (AIR, Store(), "R_insulation"),
        (AIR, BED, "UA_air"),
    ],
)
def test_what_is_implausible(warned, text, store, warning):
    (heard,) = warned(text, store)
    assert warning in heard


@pytest.mark.parametrize(
    ("text", "store"),
    [
        ("time [s],m_flow\n0,0.05\n0.5,0.05", Store()),
        ("time,m_flow [kg/s]\n0,4.6e-5\n1e6,4.6e-5", Store()),
        ("time,m_flow\n0,1\n60,0", Store()),
        ("time,m_flow\n0,180\n1800,180", Store(n_tubes=2000)),
        ("time,m_flow\n0,3\n3600,3", TANK),
        ("time,m_flow\n0,0\n1e7,0", Store()),
        (AIR, Store(R_insulation=2.0)),
        (AIR, replace(BED, UA_air=1.0)),
    ],
)
def test_what_is_plausible(warned, text, store):
    assert warned(text, store) == []


def test_simulate_warns():
    with pytest.warns(PcmWarning, match="180 kg/s"):
        simulate({"time": [0, 1], "m_flow": 180}, model="moving-boundary")


def test_a_volume_flow_counts_with_the_density_of_each_store():
    for density in (800, 1090):
        litres = {"time": [0, 60], "m_flow [l/min]": 6}
        result = simulate(litres, Store(rho_fluid=density, htc_fluid=1e4), "moving-boundary")
        np.testing.assert_allclose(result["m_flow"], density * 1e-4)


@pytest.mark.filterwarnings("ignore:The store is too coarse")
def test_a_fit_finds_the_density_behind_a_volume_flow():
    time, truth = np.arange(0, 600, 20), Store(rho_fluid=1000, htc_fluid=1e4)
    outlet = simulate({"time": time, "m_flow": 0.01}, truth, "moving-boundary")["T_out"]
    run = {"time": time, "m_flow [l/h]": 36, "T_out": outlet}
    found = fit(Store(htc_fluid=1e4), run, "rho_fluid", model="moving-boundary")
    assert found.file.store.rho_fluid == pytest.approx(1000, rel=1e-3)


def test_a_warning_points_at_the_callers_line():
    with pytest.warns(PcmWarning, match="m_flow reaches") as heard:
        simulate({"time [h]": [0, 1], "m_flow": 180}, model="moving-boundary", engine="python")
    assert {warning.filename for warning in heard} == {__file__}
