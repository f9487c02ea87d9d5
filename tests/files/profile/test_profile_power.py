"""Whoever gives a column of power that no input reads is told."""

import warnings
from pathlib import Path

import pandas as pd
import pint
import pytest
from dialect_writers import modelica_result

from pcm_tes import MODEL_NAMES, PcmError, PcmWarning, read_profile, simulate, size, sweep
from pcm_tes.cli import main
from pcm_tes.files.profile import as_profile

POWER = [
    *(
        "Chiller [W]",
        "x (kW)",
        "Plant {MW}",
        "Plant [K W]",
        "coil_kW",
        "Plant / W",
        "Boiler in kW",
        "kW",
    ),
    *("Coil [Btu/h]", "Coil (kBtu/hr)", "AHU MBH", "Plant [tons]", "Plant [TR]", "HX [kJ/h]"),
    *("Plant (tons of refrigeration)", "Plant [kW_th]", "Coil [W] (mean)", "Heater_W"),
    *("Q_loads", "Q", "Qdot", "Q_boiler", "load", "Power", "heat", "Cooling load 2"),
    *("HeatDemand", "Load [kWh]", "load_W", "Heizleistung", "Supply power [kW]", "Heat flow [W]"),
    *("Q [kWh/h]", "loadkW", "PkW", "Pth"),
]
OTHERS = [
    *("T_w", "T_load", "Load temp", "Load [%]", "load_%", "Q [m3/h]", "Sun [W/m2]", "Meter [kWh]"),
    *("k [W/(m K)]", "U, kW/K", "Heat pump status", "latent heat", "p", "Quality", "Wind W"),
    *("Heating [degC]", "Chiller [kW/ton]", "Q_fluid", "Q_air [W]"),
]
LOAD = {"time [h]": [0, 6], "m_flow": 0.1, "Load [kW]": [5, 0]}


@pytest.fixture(autouse=True)
def _no_other_warning():
    with warnings.catch_warnings(action="error", category=PcmWarning):
        yield


@pytest.fixture
def log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def log(content):
        text = content if isinstance(content, str) else pd.DataFrame(content).to_csv(index=False)
        Path("log.csv").write_text(text, encoding="utf-8")
        return "log.csv"

    return log


def with_column(title):
    return {"time [h]": [0, 1], "T_in": 255, "m_flow": 0.1, title: [5, 0]}


@pytest.mark.parametrize("title", POWER)
def test_unread_power_is_a_warning(log, title):
    table = with_column(title)
    for read, source in (
        (read_profile, log(table)),
        (as_profile, table),
        (as_profile, pd.DataFrame(table)),
    ):
        with pytest.warns(PcmWarning, match="The power in .* is ignored") as heard:
            read(source)
        assert len(heard) == 1 and repr(title) in str(heard[0].message)


@pytest.mark.parametrize("title", OTHERS)
def test_other_columns_are_not(log, title):
    assert list(read_profile(log(with_column(title))).columns) == ["T_in", "m_flow"]


@pytest.mark.parametrize(
    "text",
    [
        "time,T_in,Plant\nh,K,kW\n0,255,5\n1,255,0",
        "h;K;[W]\ntime;T_in;Plant\n0;255;5\n1;255;0",
        "time,T_in,Plant\n0,255,5 kW\n1,255,0 kW",
    ],
)
def test_the_unit_may_stand_apart_from_the_title(log, text):
    with pytest.warns(PcmWarning, match="The power in 'Plant'"):
        read_profile(log(text))


def test_so_may_another_unit_but_a_reading_is_none(log):
    read_profile(log("time,T_in,Load,Wind\nh,K,%,\n0,255,5,W\n1,255,0,W"))


def test_the_unit_of_a_quantity_counts():
    plant = pint.UnitRegistry().Quantity([5, 0], "refrigeration_ton")
    with pytest.warns(PcmWarning, match="The power in 'Plant'.*drop it from the table"):
        as_profile({"time": [0, 1], "T_in": 255, "Plant": plant})


@pytest.mark.parametrize("titles", [["Load [kW]"], ["Plant, kW"], ["Load", "Pump [W]"]])
def test_the_warnings_own_advice_silences_it(log, titles):
    path = log({"time": [0, 1], "T_in": 255, **dict.fromkeys(titles, 5)})
    with pytest.warns(PcmWarning) as heard:
        read_profile(path)
    advice = str(heard[0].message).partition("columns='")[2].removesuffix("').")
    for columns in (advice, f"T_in[K],{advice}", "time,T_in" + ",-" * len(titles)):
        assert list(read_profile(path, columns=columns).columns) == ["T_in"]


def test_skipping_one_column_leaves_the_others_and_needs_its_title(log):
    path = log({**with_column("Load"), "Pump [W]": 5})
    with pytest.warns(PcmWarning, match="The power in 'Load' is"):
        read_profile(path, columns="Pump=-")
    with pytest.raises(PcmError, match="names 'Lode', but the header has only"):
        read_profile(path, columns="Lode=-")


@pytest.mark.parametrize("model", MODEL_NAMES)
def test_our_own_result_is_silent(log, model):
    table = {"time [s]": [0, 1], "T_in": 255}
    result = simulate(table, None, model, states=True, engine="python")
    as_profile(result)
    read_profile(log(result.to_pandas()), measured=True)


def test_a_modelica_results_power_counts_only_in_place_of_an_inlet(tmp_path):
    data, _ = modelica_result([(0, 255, 1), (9, 255, 1)])
    (path := tmp_path / "plant.mat").write_bytes(data.replace(b"[K]", b"[W]"))
    read_profile(path, columns="T_in=pipe.T[2],m_flow=-,T_air=-")
    with pytest.warns(PcmWarning, match=r"The power in 'room\.T'"):
        read_profile(path, columns="T_in=-,m_flow=pump.port_b.m_flow,T_air=-")


@pytest.mark.parametrize("title", ["Load [kW]", "Q_fluid [kW]", "Heat flow [kW]"])
def test_only_time_and_power_names_the_cause(log, title):
    table = {"time [h]": [0, 6], title: [5, 0]}
    for profile in (table, log(table)):
        with pytest.raises(PcmError, match=r"has only power.*Q_load, and set loop = true"):
            simulate(profile)


def test_size_and_sweep_refuse_power_in_place_of_an_inlet(log):
    warnings.simplefilter("ignore", PcmWarning)
    for profile in (LOAD, log(LOAD), as_profile(LOAD)):
        with pytest.raises(PcmError, match=r"'Load \[kW\]', but no T_in.*loop = true"):
            size(profile, vary="n_tubes", require="T_out >= -30 degC")
        with pytest.raises(PcmError, match="but no T_in"):
            sweep(profile, vary={"n_tubes": [1]})


def test_the_command_refuses_it_too_unless_the_column_is_skipped(log, capsys):
    Path("tank.toml").write_text("length = 2")
    line = f"size tank.toml --input {log(LOAD)} --vary n_tubes=1:1 --require T_out>200"
    line += " --model moving-boundary --engine python"
    assert main(line.split()) == 1
    warning, error = capsys.readouterr().err.splitlines()
    assert "--columns 'Load [kW]=-'" in warning and "but no T_in" in error
    assert main([*line.split(), "--columns", "Load=-"]) == 0
    assert "power" not in capsys.readouterr().err
