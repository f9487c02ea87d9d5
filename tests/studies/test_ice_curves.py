"""The curves for Buildings and EnergyPlus, read back from the text that is written for them."""

import io
import math
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from cases import ROOT, SLOW_AND_STRICT, worst
from pcm_tes import PcmError, PcmWarning, Store, read_store, simulate
from pcm_tes.studies.ice_curves import ice_curves

TANK, CURVE = "ThermalStorage:Ice:Detailed", "Curve:QuadraticLinear"
STORE = read_store(ROOT / "resources/stores/ice-tank.toml").store
DAY = pd.read_csv(ROOT / "resources/profiles/ice-tank.csv")
ROW = 120.0  # s
# All its resistance lies in the fluid's film, and it holds next to no sensible heat.
FILM_ALONE = Store(
    htc_fluid=200.0,
    **dict.fromkeys(("k_solid", "k_liquid"), 1e3),
    **dict.fromkeys(("cp_solid", "cp_liquid", "cp_inner", "cp_outer", "rho_fluid"), 1.0),
)


@pytest.fixture(scope="module")
def curves():
    return ice_curves(ROOT / "resources/stores/ice-tank.toml")


@pytest.fixture(scope="module")
def for_the_day():
    return ice_curves(STORE, profile=DAY)


@pytest.fixture(scope="module")
def day():
    return simulate(DAY, replace(STORE, T_start=STORE.T_sat), step=ROW).to_pandas()


@cache
def idf_reader():
    """With EnergyPlus 9.4's definitions of just our objects, since all of them take seconds."""
    pytest.importorskip("eppy", reason="needs the extra `energyplus`")
    from eppy.iddv940 import iddtxt
    from eppy.modeleditor import IDF

    ours = [re.search(rf"(?ms)^{kind},$.*?^$", iddtxt)[0] for kind in ("Version", TANK, CURVE)]
    IDF.setiddname(io.StringIO("\n".join(["!IDD_Version 9.4.0", r"\group Ours", *ours])))
    return IDF


def parsed(text):
    objects = idf_reader()(io.StringIO(text)).idfobjects
    (tank,) = objects[TANK]
    return tank, {curve.Name: curve for curve in objects[CURVE]}


def check_against_the_definitions(text):
    tank, by_name = parsed(text)
    assert by_name.keys() == {tank.Charging_Curve_Name, tank.Discharging_Curve_Name}
    assert tank.Inlet_Node_Name != tank.Outlet_Node_Name
    assert max(map(len, text.encode().splitlines())) <= 500
    for each in (tank, *by_name.values()):
        (about, *fields), values = each.objidd, each.fieldvalues[1:]
        assert int(about.get("min-fields", [0])[0]) <= len(values) <= len(fields)
        assert not any("required-field" in field for field in fields[len(values) :])
        for field, value in zip(fields, values, strict=False):
            assert value != "" or "required-field" not in field
            assert value in field.get("key", [value])
            assert len(str(value).encode()) <= 100
            if "units" in field or field.get("type") == ["real"]:
                assert math.isfinite(value)


def soc_through(day, capacity, t_freeze, curve, least_approach, loss=0.0):
    """As both tools' sources have it. `curve` gives the share in a second, and so does `loss`."""

    def surplus(approach, drive, capacity_rate, is_charging):
        lmtd = (drive - approach) / math.log(drive / approach)
        return capacity * curve(is_charging, soc, lmtd / 10) - capacity_rate * (drive - approach)

    soc, history = 0.0, [0.0]
    for duration, t_in, m_flow in zip(np.diff(day.time), day.T_in, day.m_flow, strict=False):
        drive, capacity_rate = abs(t_in - t_freeze), m_flow * STORE.cp_fluid
        inlet, approach = (drive, capacity_rate, t_in < t_freeze), least_approach
        if surplus(approach, *inlet) < 0:
            approach = brentq(surplus, approach, drive - 1e-9, inlet)
        cold = math.copysign(capacity_rate * (drive - approach), t_freeze - t_in)
        soc = min(max(soc + (cold / capacity - loss) * duration, 0), 1)
        history.append(soc)
    return np.array(history)


def in_buildings(record, day):
    def values(name):
        found = re.search(rf"\b{name}=(\{{.*\}}|[^,)]+)", record)[1]
        return np.array(found.strip("{}").split(","), float)

    def curve(is_charging, soc, lmtd):
        c, (dt,) = (values(k + ("Cha" if is_charging else "DisCha")) for k in ("coe", "dt"))
        powers = (soc if is_charging else 1 - soc) ** np.arange(3)
        return max(0, c[:3] @ powers + c[3:] @ powers * lmtd) / dt

    (capacity,), (t_freeze,) = values("Hf") * values("mIce_max"), values("TFre")
    return soc_through(day, capacity, t_freeze, curve, least_approach=0.01)


def in_energyplus(text, day):
    tank, by_name = parsed(text)
    hours = tank.Timestep_of_the_Curve_Data
    ways = [
        (tank[f"{way}_Curve_Variable_Specifications"], by_name[tank[f"{way}_Curve_Name"]].obj[2:])
        for way in ("Discharging", "Charging")
    ]

    def curve(is_charging, soc, lmtd):
        variables, (c1, c2, c3, c4, c5, c6, low_x, high_x, low_y, high_y) = ways[is_charging]
        x = {"FractionChargedLMTD": soc, "FractionDischargedLMTD": 1 - soc}[variables]
        x, y = min(max(x, low_x), high_x), min(max(lmtd, low_y), high_y)
        return abs(c1 + c2 * x + c3 * x**2 + (c4 + c5 * x + c6 * x**2) * y) / (3600 * hours)

    t_freeze = tank.Freezing_Temperature_of_Storage_Medium + 273.15
    loss = tank.Tank_Loss_Coefficient / 3600
    return soc_through(day, 1e9 * tank.Capacity, t_freeze, curve, 0.5, loss)


def test_the_record_follows_the_day_that_it_was_fitted_to(for_the_day, day):
    missed = worst(in_buildings(for_the_day.buildings_record("Tank"), day), day.SOC)
    assert missed < 0.02
    assert for_the_day.on_profile.soc_worst == pytest.approx(missed, abs=0.004)


@SLOW_AND_STRICT
def test_the_objects_follow_the_day_that_they_were_fitted_to(for_the_day, day):
    assert worst(in_energyplus(for_the_day.energyplus_objects("Tank"), day), day.SOC) < 0.025


@SLOW_AND_STRICT
def test_on_an_unseen_day_the_error_is_within_the_reported_one(curves, day):
    assert curves.unseen.soc_worst < 0.05
    for soc in (
        in_buildings(curves.buildings_record("Tank"), day),
        in_energyplus(curves.energyplus_objects("Tank"), day),
    ):
        assert worst(soc, day.SOC) < curves.unseen.soc_worst


def test_a_constant_conductance_gives_constant_curves():
    found = ice_curves(FILM_ALONE, "moving-boundary")
    conductance = FILM_ALONE.htc_fluid * 2 * math.pi * FILM_ALONE.r_bore * FILM_ALONE.length
    assert found.capacity == pytest.approx(found.latent_capacity, rel=0.005)
    for a, b, c in (found.charging, found.discharging):
        in_an_hour = np.polyval([c, b, a], [0.1, 0.5, 0.9]) * found.capacity
        assert in_an_hour == pytest.approx(conductance * 10 * 3600, rel=0.03)


@SLOW_AND_STRICT
def test_the_loss_is_that_of_the_insulation(curves):
    tank, _ = parsed(curves.energyplus_objects("Tank"))
    through_the_insulation = STORE.n_tubes * (STORE.T_air - STORE.T_sat) / STORE.R_insulation
    in_watts = tank.Tank_Loss_Coefficient * 1e9 * tank.Capacity / 3600
    assert in_watts == pytest.approx(through_the_insulation, rel=0.02)


@SLOW_AND_STRICT
def test_the_objects_meet_the_input_definitions(curves):
    text = curves.energyplus_objects("Tank")
    check_against_the_definitions(text)
    assert "NOT RUN IN ENERGYPLUS" in text
    tank, by_name = parsed(text)
    defined = [f["field"][0] for each in (tank, *by_name.values()) for f in each.objidd[1:]]
    written = iter(defined)
    assert all(title in written for title in re.findall(r"(?m)!- (.*?)(?: \{.*)?$", text))


TEXT = st.text(st.sampled_from(' ,;!"\\\n\r\0<>&é氷a1') | st.characters(), max_size=150)


@SLOW_AND_STRICT
@given(name=TEXT, description=TEXT)
def test_any_text_stays_text(curves, name, description):
    named = replace(curves, name=name, description=description * 5)
    text = named.energyplus_objects(f"a{name}")
    check_against_the_definitions(text)
    assert parsed(text)[0].Capacity == pytest.approx(curves.capacity / 1e9)

    def code(record):
        return re.sub(r'(?s)"(\\.|[^"\\])*"', "", record).encode()

    record = named.buildings_record("Tank")
    assert code(record) == code(curves.buildings_record("Tank"))
    assert record.encode().count(b"</html>") == 1 + name.count("</html>")


def test_the_summary_keeps_fitted_and_unseen_apart(curves, for_the_day, day):
    text = str(curves)
    assert "inlet -6.0 to -3.6 degC, flow 1.4 to 2.2 kg/s" in text
    for label, errors in (("fitted cycles", curves.fitted), ("unseen cycles", curves.unseen)):
        assert re.search(rf"{label} +SOC {errors.soc_rms:.3f} RMS", text)
    assert f"{day.dp[0]:.5g} Pa at 2 kg/s" in text
    assert "profile" not in text
    assert "fitted profile" in str(for_the_day)


@SLOW_AND_STRICT
def test_a_file_names_what_it_holds(curves, tmp_path):
    curves.save_buildings(tmp_path / "IceTank.mo")
    curves.save_energyplus(tmp_path / "ice-tank.idf")
    assert "end IceTank;" in (tmp_path / "IceTank.mo").read_text(encoding="utf-8")
    assert parsed((tmp_path / "ice-tank.idf").read_text(encoding="utf-8"))[0].Name == "ice-tank"


@pytest.mark.parametrize("stem", ["ice-tank", "2tanks", "record", "Buildings", "Eisspeichér"])
def test_a_name_that_modelica_refuses_leaves_no_file(curves, tmp_path, stem):
    with pytest.raises(PcmError, match="cannot name a Modelica record"):
        curves.save_buildings(tmp_path / f"{stem}.mo")
    assert not list(tmp_path.iterdir())


def test_what_only_energyplus_cannot_take(curves):
    with pytest.raises(PcmError, match="leaves no name"):
        curves.energyplus_objects(" ,; ")
    with pytest.raises(PcmError, match="at most 10 % of the capacity"):
        replace(curves, standby_loss=curves.capacity / 3600 / 5).energyplus_objects("Tank")
    with pytest.raises(PcmError, match="bypasses its ice tank within 1 K"):
        replace(curves, T_freeze=STORE.T_full + 0.9).energyplus_objects("Tank")


@pytest.mark.parametrize(
    ("changes", "choices", "cause"),
    [
        ({"T_full": 283.15, "T_empty": 263.15}, {}, "this is a heat store"),
        ({}, {"circuits": 2}, "it has two"),
        ({}, {"heater": "wall"}, "no heater"),
        ({"melting_range": 4.0}, {}, "does so over 4 K"),
        ({"T_nucleation": 268.15}, {}, "does so by 5 K"),
        ({"T_full": 274.15}, {}, "either side of the phase change"),
        ({"T_empty": 373.15}, {}, "% of its capacity"),
        ({"m_flow": 0.0}, {}, "m_flow, but that is 0"),
    ],
)
def test_a_store_that_is_no_ice_tank_is_refused(changes, choices, cause):
    with pytest.raises(PcmError, match=cause):
        ice_curves(replace(STORE, **changes), **choices)


def test_a_profile_must_charge_and_discharge():
    with pytest.raises(PcmError, match="must both charge and discharge"):
        ice_curves(STORE, profile=DAY[:3])


def test_a_long_profile_is_refused():
    hours = np.arange(500)
    profile = {"time [h]": hours, "T_in [degC]": np.where(hours % 2, 11, -6)}
    with pytest.raises(PcmError, match="a few typical days"):
        ice_curves(STORE, "moving-boundary", profile=profile)


@pytest.mark.filterwarnings("ignore:The store is too coarse")
def test_curves_that_miss_badly_warn():
    with pytest.warns(PcmWarning, match="follow this store badly"):
        ice_curves(Store(R_insulation=1.0), "moving-boundary")
