"""The rig with a loop, a heater, a second circuit and probes."""

import builtins
import sys
from contextlib import closing

import numpy as np
import pytest

from pcm_tes import Blueprint, Store, Structure, read_profile, simulate
from pcm_tes.fmi.description import model_description
from pcm_tes.rig.device import Device, Refusal
from pcm_tes.rig.fmu_file import unpacked
from pcm_tes.rig.pace import Pace
from pcm_tes.rig.plant import Plant
from pcm_tes.rig.warm_up import warm_up
from pcm_tes.rig.watchdog import all_off
from rig.bench import Client, eventually, map_of, started, table

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
WATCHED = ("--speed", 500, "--step", 10, "--watchdog", 1)
PLACE = {"along": 0.5, "depth": 0.5}
PROBED = Store(sensors={"first": PLACE, "second": PLACE})


def map_with(store=PROBED, **options):
    return map_of(model_description(Blueprint(Structure(**options), store), "", native=False))


def assert_replays(log, store, model="moving-boundary", **options):
    logged, profile = table(log), read_profile(log)
    replayed = simulate(profile, store, model, engine="python", **options)
    assert logged.dtype.names[: len(replayed)] == tuple(replayed)
    for name, column in replayed.items():
        scale = max(np.abs(column).max(), 1)
        np.testing.assert_allclose(logged[name], column, 0, 1e-8 * scale, err_msg=name)


def test_the_components_addresses():
    registers, _ = map_with(loop=True, heater="wall", circuits=2)
    addresses = {row.name: row.address for row in registers.input}
    expected = {"Q_heater": 210, "Q_load": 212, "Q_capacity": 214, "T_source": 216, "T_in": 20}
    expected |= {"E_heater": 244, "T_return": 250, "E_unmet": 258, "T_load": 518}
    expected |= {"T_first": 300, "T_second": 302, "first_offset": 806, "second_offset": 814}
    expected |= {"T_in_2": 280, "m_flow_2": 282, "T_out_2": 260, "dp_2": 266}
    assert expected.items() <= addresses.items()
    off = dict.fromkeys(["m_flow", "m_flow_2", "Q_heater", "Q_load", "Q_capacity"], 0)
    assert all_off(registers.variables.values()) == off


@pytest.mark.parametrize(("address", "count"), [(0, 2), (10, 2), (0, 6)])
def test_a_loops_inlet_can_be_read_but_not_written(address, count):
    registers, sample = map_with(loop=True)
    device = Device(registers, sample | {"T_in": 280}, Pace(1), "high-first", print)
    words = device.read_holding_registers(address, count)
    with pytest.raises(Refusal, match=r"T_in, which is an output.* Q_load, Q_capacity") as refusal:
        device.write_holding_registers(address, words)
    assert refusal.value.code == 2
    assert device.read_holding_registers(0, 2) == device.read_input_registers(20, 2) == [0x438C, 0]


@pytest.mark.slow
def test_a_client_calibrates_a_probe(built):
    fmu = built("moving-boundary", store=PROBED)
    options = ("--speed", 100, "--set", "m_flow=0", "--set", "first_offset=0.9 degF")
    with started(fmu, *options) as rig, closing(Client(rig)) as client:
        assert client["T_first"] == pytest.approx(291.65)
        assert client.write("second_offset", 101) == 3
        assert client.write("second_offset", -1.5) == 0
        assert client.reaches("T_second", 289.65)
        rig.stop()


@pytest.mark.slow
@pytest.mark.parametrize("native", [True, False])
def test_a_client_runs_a_loop_until_the_watchdog_stops_it(built, tmp_path, native):
    log, options = tmp_path / "log.csv", {"loop": True, "heater": "wall"}
    fmu = built("moving-boundary", native, PROBED, **options)
    wanted = {"m_flow": 0.1, "Q_load": 300, "Q_capacity": -2000, "T_source": 265, "Q_heater": 50}
    with started(fmu, *WATCHED, "--log", log, "--set", "T_source=270") as rig:
        with closing(Client(rig)) as client:

            def keeps_writing():
                assert not any(client.write(*each) for each in wanted.items())
                return client["SOC"] > 0.1

            assert client.write("T_source", 265, address=0) == 2
            assert client.write("T_source", -8) == client.write("Q_load", 1e11) == 3
            assert eventually(keeps_writing)
            assert client.reaches("m_flow", 0)
        _, warnings = rig.stop()
    assert "m_flow = 0 kg/s, Q_heater = 0 W, Q_load = 0 W, Q_capacity = 0 W" in warnings
    logged = table(log)
    assert [logged[name][-1] for name in wanted] == [0, 0, 0, 265, 0]
    assert logged["E_load"][-1] > 0 > logged["E_source"][-1]
    assert_replays(log, PROBED, **options)


@pytest.mark.slow
def test_a_client_freezes_the_store_through_its_second_circuit(built, tmp_path):
    log, store = tmp_path / "log.csv", Store(m_flow=0, m_flow_2=0, sensors={"probe": PLACE})
    fmu = built("multi-front", True, store, circuits=2, layers=4)
    with started(fmu, *WATCHED, "--log", log) as rig:
        with closing(Client(rig)) as client:
            assert client.write("T_in_2", -10) == 3
            assert client.write("T_in_2", 255) == 0
            assert eventually(lambda: not client.write("m_flow_2", -0.1) and client["SOC"] > 0.05)
            assert client.reaches("m_flow_2", 0)
        rig.stop()
    last = table(log)[-1]
    assert last["E_fluid"] == 0 > last["E_fluid_2"]
    assert_replays(log, store, model="multi-front", circuits=2, layers=4)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"loop": True, "heater": "wall"}, {"circuits": 2}])
def test_the_warm_up_reaches_every_kernel(built, monkeypatch, options):
    fmu = built("multi-front", store=Store(Q_load=500, Q_heater=100), layers=4, **options)
    with unpacked(fmu) as fmu, closing(Plant(fmu, {}, print)) as plant:
        warm_up(plant, lambda: False)
        plant.start()
        compiled, run = [], builtins.exec
        monkeypatch.setattr(builtins, "exec", lambda *code: compiled.append(code) or run(*code))
        for turn in range(6):
            inlet = dict.fromkeys(["T_in", "T_in_2", "T_source"], (255.0, 300.0)[turn % 2])
            drive = inlet | {"Q_capacity": (-1e5, 1e5)[turn % 2], "m_flow_2": 0.1}
            plant.apply(plant.settings | drive)
            plant.advance_to(plant.time + 1000 * 0.5**turn)
        monkeypatch.undo()
        assert plant.apply(plant.settings)["SOC"] > 0
    assert compiled == []
