"""The rig serves whatever variables its FMU has, a user's own among them."""

import csv
import math
import re
import struct
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from fmpy import read_model_description
from hypothesis import given
from hypothesis import strategies as st
from pythonfmu import Real

from pcm_tes import PcmError, Store, build_fmu, simulate
from pcm_tes.cli import main
from pcm_tes.fmi.slave import PcmMovingBoundary
from pcm_tes.rig.device import Device, Refusal
from pcm_tes.rig.fmu_file import unpacked
from pcm_tes.rig.listing import listing
from pcm_tes.rig.pace import Pace
from pcm_tes.rig.plant import Plant
from pcm_tes.rig.step import take_step
from rig.bench import Client, command, eventually, map_of, started, table
from rig.pump_slave import INPUT, Pump

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
HERE = Path(__file__).parent
PUMP_MAP = map_of(Pump(instance_name="pump").to_xml())


@pytest.fixture(scope="module")
def pump(tmp_path_factory):
    return build_fmu(None, tmp_path_factory.mktemp("pump"), slave=f"{HERE}/pump_slave.py:Pump")


def test_a_slaves_variables_lie_in_the_order_of_their_registration():
    registers, _ = PUMP_MAP
    assert [row[:3] for row in registers.input if row.address >= 3000] == [
        (3000, "slave.speed", "float32"),
        (3002, "stage", "int32"),
        (3004, "enabled", "uint16"),
        (3006, "ratio", "float32"),
        (3008, "trim", "int32"),
        (3014, "pumped", "float32"),
        (3016, "calls", "int32"),
        (3018, "=running, now", "uint16"),
    ]
    assert listing(registers).endswith("The tunable 'label' is not served: it is a String.")


def test_a_slaves_set_point_has_the_stores_register_too_if_the_units_agree():
    def addresses(unit):
        slave = PcmMovingBoundary(instance_name="own")
        slave.register_variable(Real("T_set", start=5.0, **INPUT), unit=unit)
        return [row.address for row in map_of(slave.to_xml())[0].writable if row.name == "T_set"]

    assert (addresses("K"), addresses("degC")) == ([6, 16, 3000], [3000])


def test_a_variable_beyond_the_last_address_is_named():
    description = Pump(instance_name="pump").to_xml()
    for name, place in (("ratio", 31267), ("trim", 31268)):
        description.find(f".//*[@name='{name}']").set("valueReference", str(10**7 + place))
    registers, _ = map_of(description)
    assert registers.end == 65536
    assert "'trim' is not served: its value reference is too high" in listing(registers)


@given(st.integers(2998, 3020), st.lists(st.integers(0, 0xFFFF), min_size=1, max_size=5))
def test_any_write_to_a_slave_reads_back_or_changes_nothing(address, words):
    device = Device(*PUMP_MAP, Pace(1), "low-first", lambda _: None)
    before = device.settings
    try:
        device.write_holding_registers(address, words)
    except Refusal:
        assert device.settings == before
    else:
        assert device.read_holding_registers(address, len(words)) == words
    assert all(map(math.isfinite, device.settings.values()))


@given(st.integers(-30, 30), st.integers(-999, 999))
def test_a_slaves_real_may_be_of_any_size(power, digits):
    device, value = Device(*PUMP_MAP, Pace(1), "high-first", print), float(f"{digits}e{power}")
    device.write_holding_registers(3006, struct.unpack(">2H", struct.pack(">f", value)))
    assert device.settings["ratio"] == value


def test_a_value_that_the_slave_fails_on_is_taken_back_and_the_others_stay(pump):
    with unpacked(pump) as fmu, closing(Plant(fmu, {}, print)) as plant:

        def run(bad):
            plant.start()
            shown, refused = [], []
            for end, changes in ((10, {}), (20, bad | {"T_in": 260, "stage": 2}), (None, bad)):
                wanted = plant.settings | changes
                take_step(plant, wanted, end, shown.append, lambda *why: refused.append(why))
                if end == 20:
                    last = plant.apply(plant.settings)
            return last, refused

        harmed, refused = run({"ratio": 0.0, "trim": 6})
        assert harmed == run({})[0]
    assert (harmed["calls"], harmed["m_flow"], harmed["T_in"]) == (2, 0.2, 260)
    assert [why[:3] for why in refused[:2]] == [("ratio", 0, 100), ("trim", 6, 0)]
    assert "ZeroDivisionError" in refused[0][3] and "trim goes from" in refused[1][3]


def test_a_failure_that_no_write_caused_ends_the_run(pump):
    with unpacked(pump) as fmu, closing(Plant(fmu, {"ratio": 0}, print)) as plant:
        plant.start()
        with pytest.raises(PcmError, match=r"failed at 0 s: pump_slave.py, line .*ZeroDivision"):
            take_step(plant, plant.settings | {"stage": 2}, 1, print, pytest.fail)


def test_a_client_runs_a_users_slave_from_the_printed_map(pump, tmp_path):
    log = tmp_path / "log.csv"
    options = ("--step", 0.01, "--log", log, "--set", "rating=2", "--set", "slave.speed=5 Hz")
    with started(pump, *options) as rig, closing(Client(rig)) as client:
        described = read_model_description(pump).modelVariables
        live = {v.name for v in described if v.causality != "local" and v.variability != "fixed"}
        assert {name.removeprefix("slave.") for name in client.rows} == live - {"label"}
        assert client.reaches("m_flow", 0.1)
        assert rig.read(28, "f") == (1,)  # the rig's own speed
        for name, value, flow in (("stage", -3, -0.3), ("ratio", 50, -0.6), ("trim", -4, -0.12)):
            assert client.write(name, value) == 0
            assert client.reaches("m_flow", flow)

        assert client.write("ratio", math.inf) == client.write("enabled", 2) == 3
        assert client.write("m_flow", 1, address=2) == client.write("calls", 1, address=3016) == 2
        assert client.write("ratio", 0) == client.write("trim", 9) == 0
        assert eventually(lambda: rig.read(46, "I") == (6,))
        assert rig.read(3006, "fi", function=3) == (50, -4)

        assert client["=running, now"] == 1
        assert not client.link.write_register(3004, 0).isError()
        assert client.reaches("=running, now", 0)
        _, warnings = rig.stop()
    assert "address 2 is m_flow, which is an output of this FMU" in warnings
    assert re.search(r"fails with ratio = 0: pump_slave.py, line \d+: ZeroDivision", warnings)
    rows = list(csv.DictReader(log.read_text().splitlines()))
    assert [int(row["calls"]) for row in rows] == list(range(len(rows)))
    assert {row["ratio"] for row in rows} == {"100", "50"}
    assert rows[-1]["'=running, now"] == "0"


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (("--set", "label=P2"), "label is a String"),
        (("--set", "m_flow=1"), "m_flow is an output"),
        (("--set", "stage=1.5"), "whole number"),
        (("--set", "speed=1"), "Is slave.speed meant"),
        (("--watchdog", 1, "--safe", "enabled=2"), "enabled = 2 is outside"),
    ],
)
def test_bad_options_for_a_slave(pump, capsys, options, reason):
    assert main(command(pump, "--duration", 0.1, *options)[3:]) == 1
    assert reason in capsys.readouterr().err


@pytest.mark.slow
def test_the_example_thermostat_is_tuned_and_falls_back_to_a_safe_input(tmp_path):
    example = HERE.parents[1] / "examples/thermostat_slave.py"
    fmu = build_fmu(None, tmp_path, slave=f"{example}:Thermostat")
    options = ("--speed", 500, "--step", 10, "--watchdog", 1, "--safe", "enabled=false")
    options += ("--set", "SOC_on=0", "--log", log := tmp_path / "log.csv")
    with started(fmu, *options) as rig, closing(Client(rig)) as client:
        assert client.write("SOC_off", 0.3) == client.write("SOC_on", 0.1) == 0
        assert eventually(lambda: client.write("enabled", 1) == 0 and client["SOC"] > 0.2)
        assert eventually(lambda: client.write("enabled", 1) == 0 and client["m_flow"] == 0)
        assert client.reaches("enabled", 0)
        rig.stop()
    assert table(log)["SOC"].max() == pytest.approx(0.3, abs=0.02)


@pytest.mark.parametrize("native", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_a_tuned_parameter_acts_as_if_the_store_had_it(built, tmp_path, native):
    """Nothing happens in the store until the insulation is taken off."""
    log, idle = tmp_path / "log.csv", ("--set", "m_flow=0", "--set", "T_air=250")
    fmu = built("moving-boundary", native=native)
    with started(fmu, "--speed", 1000, "--step", 10, "--log", log, *idle) as rig:
        with closing(Client(rig)) as client:
            rig.wait_for_steps(2)
            assert client.write("R_insulation", -1) == 3
            assert client.write("R_insulation", 0.02) == 0
            assert eventually(lambda: client["E_air"] < -1e5)
        rig.stop()
    logged = table(log)
    tuned = logged[logged["R_insulation"] == 0.02]
    assert tuned["time"][0] > 0 and abs(tuned["E_air"][0]) < 1e-3
    profile = {"time": tuned["time"], "m_flow": 0, "T_air": 250, "T_in": 255.15}
    expected = simulate(profile, Store(R_insulation=0.02), "moving-boundary", engine="python")
    np.testing.assert_allclose(tuned["E_air"], expected["E_air"], 1e-3, 1e-3)
