"""The register map, and which writes count."""

import math
import re
import struct
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pcm_tes.rig.device import Device, Refusal
from pcm_tes.rig.pace import Pace
from pcm_tes.rig.register_map import READINGS, SETTINGS, TABLE_SIZE
from pcm_tes.rig.watchdog import Watchdog
from rig.bench import map_of

REGISTERS, SAMPLE = map_of()
START = {name: SAMPLE[name] for name, row in REGISTERS.variables.items() if row.can_change}


def make_device(word_order="high-first", warn=lambda _: None, **sample):
    return Device(REGISTERS, SAMPLE | sample, Pace(2, 20), word_order, warn)


def words(*floats):
    return list(struct.unpack(f">{2 * len(floats)}H", struct.pack(f">{len(floats)}f", *floats)))


def read(device, address, form):
    count = struct.calcsize(form) // 2
    packed = struct.pack(f">{count}H", *device.read_input_registers(address, count))
    return struct.unpack(f">{form}", packed)[0]


def test_the_map_is_the_documented_one():
    page = (Path(__file__).parents[2] / "docs/reference/registers.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (\d+) \| `(\w+)` \| (\w+) \| ([^|]*)\|", page, re.MULTILINE)
    documented = [
        (int(at), name, kind, 273.15 * (unit == "°C "), {"kJ ": 1e3, "ms ": 1e-3}.get(unit, 1))
        for at, name, kind, unit in rows
    ]
    assert documented == [*SETTINGS, *READINGS]


@pytest.mark.parametrize("table", [SETTINGS, READINGS])
def test_no_two_values_overlap(table):
    taken = [address for row in table for address in range(row.address, row.end)]
    assert len(set(taken)) == len(taken)
    assert max(taken) < TABLE_SIZE


def test_word_orders():
    high, low = (make_device(order, time=1 + 2**-40) for order in ("high-first", "low-first"))
    assert high.read_input_registers(30, 2) == [0x449A, 0x5225]
    assert low.read_input_registers(30, 2) == [0x5225, 0x449A]
    assert high.read_input_registers(72, 4) == [0x3FF0, 0, 0, 0x1000]
    assert low.read_input_registers(72, 4) == [0x1000, 0, 0, 0x3FF0]
    low.write_holding_registers(2, [0, 0x3F00])
    assert low.settings["m_flow"] == 0.5


def test_large_values_keep_their_digits_in_the_wide_registers():
    device = make_device(time=1e9 + 0.25, E_fluid=-123456789012.5, E_air=2.0**31 * 1e3, dp=-1e50)
    assert (read(device, 72, "d"), read(device, 50, "I")) == (1e9 + 0.25, 10**9)
    assert (read(device, 76, "d"), read(device, 52, "i")) == (-123456789012.5, -123456790)
    assert read(device, 54, "i") == -(2**31)
    assert read(device, 16, "f") == -math.inf


def test_a_write_means_the_decimal_that_was_typed_in_either_unit():
    device = make_device()
    device.write_holding_registers(0, words(273.15, -0.3))
    assert device.settings == START | {"T_in": 273.15, "m_flow": -0.3, "T_air": 291.15}
    device.write_holding_registers(10, words(-18.1, 0, 21))
    assert device.settings == START | {"T_in": 255.05, "m_flow": 0, "T_air": 294.15}
    assert device.read_holding_registers(0, 16) == words(255.05, 0, 294.15, 0, 0, -18.1, 0, 21)


def test_the_readings_are_mirrored_in_the_holding_registers():
    device = make_device(SOC=0.25)
    assert device.read_holding_registers(100, 100) == device.read_input_registers(0, 100)
    assert device.read_holding_registers(100, 2) == words(0.25)


@pytest.mark.parametrize(
    ("address", "written", "code", "reason"),
    [
        (0, words(18), 3, "Is that in °C"),
        (0, words(math.nan), 3, "T_in = nan"),
        (2, words(math.inf), 3, "m_flow = inf"),
        (0, words(280, 0.2, 1501), 3, "T_air = 1501"),
        (0, words(0, 0), 3, "T_in = 0"),
        (10, words(-124), 3, "T_in = 149.15"),
        (2, words(0.5)[::-1], 3, "word order"),
        (2, words(0.15)[::-1], 3, "looks like 0.15 with its words swapped"),
        (10, words(5.3)[::-1], 3, "looks like 5.3 with its words swapped"),
        (20, [1], 2, "inputs of this store"),
        (0, words(280)[:1], 2, "both words"),
        (1, words(280), 2, "both words"),
        (0, words(280, 0.2)[:3], 2, "both words"),
        (4, words(280, 0), 2, "whole inputs"),
        (100, words(0.5), 2, "SOC, which is an output"),
        (414, words(0), 3, "htc_fluid = 0 is outside"),
        (444, words(7.3)[::-1], 3, "looks like 7.3"),
        (470, [0xFFFF, 0xFFFF], 3, "max_substeps = -1 is outside"),
        (471, [5], 2, "both words"),
    ],
)
def test_a_bad_write_changes_nothing(address, written, code, reason):
    warnings = []
    device = make_device(warn=warnings.append)
    for _ in range(2):
        with pytest.raises(Refusal, match=reason) as refusal:
            device.write_holding_registers(address, written)
    assert refusal.value.code == code
    assert device.settings == START
    assert (read(device, 46, "I"), len(warnings)) == (2, 1)


def test_no_swapped_hundredth_passes_for_nearly_zero_and_no_honest_value_is_refused():
    device = make_device()
    for hundredths in range(1, 1000):
        device.write_holding_registers(2, words(1))
        with suppress(Refusal):
            device.write_holding_registers(2, words(hundredths / 100)[::-1])
        assert 1e-3 <= abs(device.settings["m_flow"]) <= 1e3
    for power in range(-8, 4):
        for digits in range(1, 1000, 7):
            device.write_holding_registers(2, words(float(f"{digits}e{power}")))
            assert device.settings["m_flow"] == float(f"{digits}e{power}")


def test_the_watchdog_counts_only_accepted_writes_and_leaves_its_values_behind():
    wall, warnings = [100.0], []
    watchdog = Watchdog(5, {"m_flow": 0.0}, lambda: wall[0])
    device = Device(REGISTERS, SAMPLE, Pace(1), "high-first", warnings.append, watchdog)

    def tick_at(seconds):
        wall[0] = seconds
        inputs, shown = device.tick()
        return inputs["m_flow"], shown["watchdog"], shown["watchdog_trips"]

    assert tick_at(200) == tick_at(204) == (0.1, 0, 0)
    device.write_holding_registers(2, words(0.5))
    assert tick_at(208) == (0.5, 0, 0)
    device.read_holding_registers(0, 6)
    with pytest.raises(Refusal):
        device.write_holding_registers(0, words(18))
    assert tick_at(210) == tick_at(300) == (0, 1, 1)
    assert device.read_holding_registers(2, 2) == words(0)
    device.write_holding_registers(0, words(280))
    assert tick_at(301) == (0, 0, 1)
    assert tick_at(306) == (0, 1, 2)
    assert sum("watchdog" in warning for warning in warnings) == 2


def test_warnings_end_but_the_count_goes_on():
    warnings = []
    device = make_device(warn=warnings.append)
    for kelvin in range(30):
        with pytest.raises(Refusal):
            device.write_holding_registers(0, words(kelvin))
    assert (len(warnings), device.rejected_writes) == (10, 30)
    assert "only counted" in warnings[-1]


@given(st.integers(0, 7), st.lists(st.integers(0, 0xFFFF), min_size=1, max_size=4))
def test_any_write_leaves_inputs_in_range(half_address, written):
    device = make_device()
    try:
        device.write_holding_registers(2 * half_address, written)
    except Refusal:
        assert device.settings == START
    assert 150 <= device.settings["T_in"] <= 1500
    assert 150 <= device.settings["T_air"] <= 1500
    assert abs(device.settings["m_flow"]) <= 1e6
