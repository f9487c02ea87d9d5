"""The columns of a loop and of a second circuit."""

import pint
import pytest

from pcm_tes import PcmError, PcmWarning, Store, read_profile, simulate
from pcm_tes.files.profile import as_profile
from pcm_tes.studies.inputs import duty_of

RUN = {"model": "fixed-grid", "cells": 2, "engine": "python"}


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "log.csv").write_text(text, encoding="utf-8")
        return read_profile(tmp_path / "log.csv", **options)

    return read


@pytest.mark.parametrize(
    ("title", "unit"),
    [
        *((f"Q_load [{x}]", "refrigeration_ton") for x in ("tons", "TR", "tons of refrigeration")),
        *(("Q_load_kW", "kW"), ("Q load (kW_th)", "kW"), ("Q_load [MW]", "MW")),
        *(("Q_load [Btu/h]", "Btu_it/h"), ("Q_load MBH", "kBtu_it/h"), ("Q_load [kJ/h]", "kJ/h")),
    ],
)
def test_a_load_is_converted_as_pint_would(read, title, unit):
    watts = pint.get_application_registry().Quantity(2, unit).m_as("W")
    assert read(f"time,{title}\n0,2\n60,-2\n").columns["Q_load"] == pytest.approx([watts, -watts])


def test_a_chiller_in_tons_must_be_negative(read):
    read("time,Q_capacity [tons]\n0,-15\n60,0\n")
    with pytest.warns(PcmWarning, match="A chiller's is negative"):
        read("time,Q_capacity [tons]\n0,15\n60,0\n")


def test_a_set_point_may_be_empty_while_the_source_is_off_and_0_k_is_unset(read):
    profile = read("time,Q_capacity [kW],T_source [degC]\n0,0,\n60,-5,0\n120,0,\n")
    assert profile.columns["T_source"].tolist() == [273.15] * 3
    with pytest.warns(PcmWarning, match="T_source = 0 means no set point. If it is 0 °C"):
        unset = read("time,Q_capacity,T_source\n0,-5,0\n60,-5,0\n")
    assert as_profile(unset).columns["T_source"].tolist() == [0, 0]


def test_each_circuit_has_its_own_columns_and_idle_rows(read):
    text = "time,T_in_2_degC,m_flow_2,T_in (°C),m_flow,T_out_2\n0,10,1,,0,300\n60,,0,60,1,0\n"
    columns = read(text, measured=["T_out_2"]).columns
    assert columns["T_in"].tolist() == [333.15] * 2
    assert columns["T_in_2"].tolist() == [283.15] * 2
    assert columns["T_out_2"] == pytest.approx([300, float("nan")], nan_ok=True)
    assert list(read("time,T_in_2,m_flow_2\n0,280,1\n60,280,1\n").columns) == ["T_in_2", "m_flow_2"]
    flowing = read("time,m_flow,T_in_2,m_flow_2\n0,0,280,1\n60,0,,1\n")
    assert "has no value" in flowing.unreadable["T_in_2"]


@pytest.mark.parametrize(("title", "density"), [("m_flow_2 [l/s]", 800), ("V_flow_2 [l/s]", None)])
def test_a_second_volume_flow_takes_the_second_fluids_density(title, density):
    profile = {"time": [0, 1e-3], "V_flow [l/s]": 0.1, title: 0.05}
    store = Store(rho_fluid_2=density, htc_fluid_2=500)
    result = simulate(profile, store, circuits=2, **RUN)
    assert result["m_flow"][0] == pytest.approx(0.109)
    assert result["m_flow_2"][0] == pytest.approx(0.05e-3 * (density or 1090))
    with pytest.warns(PcmWarning, match="m_flow_2 is ignored: it needs circuits = 2"):
        simulate(profile, **RUN)


def test_a_loops_profile_needs_no_inlet(read):
    profile = read("time,Q_load,Supply temp,Q_source [kW]\n0,5,280,1\n60,5,280,1\n")
    assert list(duty_of(profile, has_loop=True).columns) == ["Q_load"]
    with pytest.raises(PcmError, match=r"'Q_load', but no T_in.*loop = true"):
        duty_of(profile, has_loop=False)
    with pytest.raises(PcmError, match="'kWh' is not a unit of Q_load"):
        duty_of(read("time,m_flow,Q_load [kWh]\n0,1,5\n60,1,5\n"), has_loop=True)
