"""`pcm-tes serve` as a user runs it. Every client here talks to a server that its test started."""

import re
import shutil
import signal
import socket
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from cases import SLOW_AND_STRICT
from pcm_tes import Store, simulate
from pcm_tes.cli import main
from pcm_tes.rig.address import parse_address
from rig.bench import PATIENCE, assert_replays, command, eventually, frame, started, table

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


@pytest.fixture(scope="module")
def fmu(built):
    return built("moving-boundary", native=True)


@pytest.fixture(scope="module")
def rig(fmu):
    with started(fmu, "--speed", 200, "--step", 1) as running:
        yield running
        running.stop()


def test_a_write_takes_effect_and_a_bad_one_leaves_it(rig):
    assert rig.write(0, 260, 0.25, 290) == struct.pack(">BHH", 16, 0, 6)
    (rejected,) = rig.read(46, "I")
    assert rig.write(0, 270, float("nan")) == b"\x90\x03"
    assert rig.write(1, 270) == b"\x90\x02"
    assert rig.write(40000, 270) == b"\x90\x02"
    assert rig.ask(struct.pack(">BHH", 6, 0, 0x4387)) == b"\x86\x02"
    assert rig.ask(struct.pack(">BHHH", 22, 0, 0, 0x4387)) == b"\x96\x02"
    rig.wait_for_steps(2)
    assert rig.read(20, "3f") == rig.read(0, "3f", function=3) == (260, 0.25, 290)
    assert rig.read(46, "I") == (rejected + 5,)


def test_write_and_read_in_one_request(rig):
    def exchange(read_address, flow):
        return rig.ask(struct.pack(">B4HBf", 23, read_address, 2, 2, 2, 4, flow))

    assert exchange(130, 0.5) == struct.pack(">BBf", 23, 4, 1234.567)
    assert exchange(2999, 0.75) == b"\x97\x02"
    assert rig.read(2, "f", function=3) == (0.5,)


def test_what_is_not_in_the_map_is_refused(rig):
    assert rig.ask(struct.pack(">BHH", 4, 2999, 2)) == b"\x84\x02"
    assert rig.ask(struct.pack(">BHH", 3, 65535, 2)) == b"\x83\x02"
    assert rig.ask(struct.pack(">BHH", 1, 0, 1)) == b"\x81\x01"
    assert rig.ask(struct.pack(">BHH", 5, 0, 0xFF00)) == b"\x85\x01"


def test_a_function_that_is_not_offered_gets_exception_1(rig):
    well_formed = {
        8: struct.pack(">HH", 0, 7),
        20: struct.pack(">BBHHH", 7, 6, 1, 0, 2),
        21: struct.pack(">BBHHHH", 9, 6, 1, 0, 1, 7),
        24: struct.pack(">H", 0),
        43: bytes([14, 1, 0]),
    }
    for function in set(range(256)) - {3, 4, 6, 16, 22, 23}:
        reply = rig.ask(bytes([function]) + well_formed.get(function, b""))
        assert reply == bytes([function | 0x80, 1])
    assert rig.ask(bytes([4, 0])) == b"\x84\x03"


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_client_that_never_reads_is_made_to_wait(rig):
    def megabytes():
        status = Path(f"/proc/{rig.process.pid}/status").read_text()
        return int(re.search(r"VmRSS:\s+(\d+)", status)[1]) / 1e3

    requests, before = frame(struct.pack(">BHH", 4, 0, 100)) * 1000, megabytes()
    with rig.connect() as deaf:
        deaf.settimeout(1)
        with pytest.raises(TimeoutError):
            for _ in range(2000):  # their replies would take 400 MB
                deaf.sendall(requests)
        assert megabytes() - before < 5
        rig.wait_for_steps(2)


def test_the_watchdog_shows_in_the_registers_and_in_a_log_that_replays(fmu, tmp_path):
    log = tmp_path / "log.csv"
    options = ("--step", 0.01, "--log", log, "--watchdog", 0.3, "--safe", "T_in=5 degC")
    with started(fmu, *options) as rig:
        for trips in (1, 2):
            assert eventually(lambda: rig.read(58, "H2xI")[1] >= trips)  # noqa: B023
            assert eventually(lambda: rig.read(58, "H") == (1,))
            assert rig.read(20, "2f") == pytest.approx((278.15, 0))
            assert eventually(lambda: rig.write(0, 260, 0.25) and rig.read(58, "H") == (0,))
        _, warnings = rig.stop()
    assert "watchdog has tripped: after 0.3 s with no write, m_flow = 0 kg/s, T_in" in warnings
    logged = table(log)
    np.testing.assert_array_equal(logged["watchdog"], logged["m_flow"] == 0)
    assert set(logged["m_flow"]) == {0.1, 0, 0.25}
    assert_replays(log, "moving-boundary")


def test_a_read_never_mixes_two_steps(rig):
    balances = {}

    def has_seen_enough():
        steps, seconds, clock, fluid, air, stored = rig.read(42, "I12xI40x4d")
        assert steps == seconds == clock
        balances[steps] = stored - fluid - air
        return len(balances) >= 50

    assert eventually(has_seen_enough)
    assert np.ptp(list(balances.values())) < 1e-3  # J; one step moves hundreds


def test_clients_that_stall_or_vanish_do_not_stop_the_clock(rig):
    rig.write(0, 265)
    half_a_write = frame(struct.pack(">BHHBf", 16, 0, 2, 4, 300))[:-2]
    with rig.connect(), rig.connect() as halting, rig.connect() as deaf:
        halting.sendall(half_a_write)
        deaf.sendall(frame(struct.pack(">BHH", 4, 0, 100)) * 500)
        with rig.connect() as vanishing:
            vanishing.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            vanishing.sendall(half_a_write)
        rig.wait_for_steps(20)
    rig.wait_for_steps(2)
    assert rig.read(20, "f") == (265,)


@pytest.mark.parametrize(("number", "native"), [(signal.SIGINT, False), (signal.SIGTERM, True)])
@SLOW_AND_STRICT
def test_a_signal_leaves_a_whole_log_that_replays(built, tmp_path, number, native):
    log, changes = tmp_path / "log.csv", ("--set", "SOC_start=0.5", "--set", "n_tubes=2")
    options = ("--speed", 70, "--step", 0.7, "--log", log, *changes)
    with started(built("moving-boundary", native=native), *options) as rig, rig.connect():
        for inputs in ((20.1, 0.3), (-9.9, -0.07), (5, 0)):
            rig.write(10, *inputs)
            rig.wait_for_steps(5)
        rig.write(0, 18)
        report, warnings = rig.stop(number)
    assert log.read_text().endswith("\n")
    assert len(table(log)) == int(report["steps"]) + 1
    assert {293.25, 263.25, 278.15} <= set(table(log)["T_in"])
    assert report["rejected writes"] == "1"
    assert {"overruns", "jitter"} <= set(report)
    assert re.fullmatch(r"pcm-tes: warning: A write was rejected: T_in = 18 .*\n", warnings)
    assert_replays(log, "moving-boundary", *changes)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The store is too coarse")
@pytest.mark.parametrize(
    ("shape", "native"),
    [("spheres", True), ("plates", False), ("cylinders", False), ("finned-tubes", False)],
)
def test_every_shape_is_served_and_replays(built, tmp_path, shape, native):
    store, log = Store(shape=shape), tmp_path / "log.csv"
    fmu = built("multi-front", native=native, store=store, segments=2)
    assert main(command(fmu, "--speed", 2e4, "--duration", 1e4, "--log", log)[3:]) == 0
    logged, replayed = table(log), simulate(log, store, "multi-front", segments=2, engine="python")
    assert logged["SOC"][-1] > 0.01
    for name in replayed:
        np.testing.assert_allclose(logged[name], replayed[name], 1e-7, 1e-6, err_msg=name)


@pytest.mark.slow
@pytest.mark.parametrize("native", [True, False])
def test_the_set_point_and_the_trigger_have_registers(built, tmp_path, native):
    store = Store(T_nucleation=250.0, T_in=263.15, T_start=275.15, m_flow=0.01, T_set=280.0)
    fmu, log = built("fixed-grid", native, store, cells=4, valve=True), tmp_path / "log.csv"
    with started(fmu, "--speed", 1000, "--step", 20, "--log", log) as rig:
        assert eventually(lambda: rig.read(2, "f")[0] < 264)
        assert rig.read(0, "f") == (0,)  # supercooled
        assert rig.ask(struct.pack(">BHH", 6, 20, 2)) == b"\x86\x03"
        assert rig.ask(struct.pack(">BHH", 6, 20, 1)) == struct.pack(">BHH", 6, 20, 1)
        rig.write(16, -9.5)
        assert eventually(lambda: rig.read(0, "f")[0] > 0.1)
        assert rig.read(58, "2H4xf") == pytest.approx((0, 1, 263.65))
        _, supply, share = rig.read(34, "3f")
        assert supply == pytest.approx(-9.5, abs=0.01) and 0 < share < 1
        rig.stop()
    logged, replayed = table(log), simulate(log, store, "fixed-grid", cells=4, engine="python")
    assert logged.dtype.names[: len(replayed)] == tuple(replayed)
    for name in replayed:
        np.testing.assert_allclose(logged[name], replayed[name], 1e-7, 1e-6, err_msg=name)


@pytest.mark.slow
def test_a_volume_flow_counts_with_the_density_in_force(fmu, tmp_path):
    log, flows = tmp_path / "log.csv", ("--set", "m_flow=6 l/min", "--safe", "m_flow=3 l/min")
    options = ("--duration", 0.01, "--watchdog", 0.005, "--log", log, *flows)
    for density, more in ((1090, ()), (900, ("--set", "rho_fluid=900"))):
        assert main(command(fmu, *options, *more)[3:]) == 0
        assert table(log)["m_flow"][-1] == pytest.approx(5e-5 * density)


def test_a_duration_ends_the_run_and_the_fmu_is_heard(fmu, tmp_path, capsys):
    log = tmp_path / "log.csv"
    log.write_text("an older log")
    options = ["--speed", "100", "--duration", "25", "--set", "melting_range=2", "--log", str(log)]
    assert main(["serve", str(fmu), "--port", "0", *options]) == 0
    assert list(table(log)["time"]) == [0, 10, 20, 25]
    assert capsys.readouterr().err.count("warning: melting_range is ignored") == 1


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_a_log_that_cannot_grow_ends_the_run_on_a_whole_row(fmu, tmp_path):
    import resource

    log = tmp_path / "log.csv"
    with started(fmu, "--step", 0.01, "--log", log) as rig:
        resource.prlimit(rig.process.pid, resource.RLIMIT_FSIZE, (2000, 2000))
        _, problem = rig.process.communicate(timeout=PATIENCE)
    assert rig.process.returncode == 1
    assert re.fullmatch(r"pcm-tes: error: .*log.csv: cannot be written: .*\n", problem)
    assert log.read_text().endswith("\n")
    assert len(table(log)) > 1


@pytest.fixture
def refusal(tmp_path, capsys):
    """The one line of a failed start, which must leave an old log alone."""

    def refused(fmu, *options):
        log = tmp_path / "old.csv"
        log.write_text("precious")
        arguments = command(fmu, "--duration", 0.1, "--log", log, *options)[3:]
        assert main(arguments) == 1
        assert log.read_text() == "precious"
        (line,) = capsys.readouterr().err.splitlines()
        return line

    return refused


def test_a_busy_port(fmu, refusal):
    with socket.create_server(("127.0.0.1", 0)) as ours:
        port = ours.getsockname()[1]
        assert f"127.0.0.1:{port}: Address already in use" in refusal(fmu, "--port", port)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (("--speed", 0), "speed = 0 is outside"),
        (("--step", "nan"), "step = nan is outside"),
        (("--duration", -1), "duration = -1 is outside"),
        (("--step", 1, "--speed", 1e6), "Lengthen the step"),
        (("--port", 70000), "port = 70000"),
        (("--host", ""), "must be an IP address"),
        (("--set", "length"), "NAME=VALUE"),
        (("--set", "SOC_start=1"), "Lower T_start"),
        (("--set", "length=-1"), "length = -1 is outside"),
        (("--set", "T_set=280"), "has no T_set"),
        (("--set", "lenght=2"), "Is length meant"),
        (("--set", "SOC=1"), "SOC is an output"),
        (("--watchdog", 0), "positive number of seconds"),
        (("--safe", "m_flow=0"), "--safe needs --watchdog"),
        (("--watchdog", 1, "--safe", "length=2"), "not one of this FMU's inputs, T_in, m_flow"),
        (("--watchdog", 1, "--safe", "T_in=5"), "Is that in °C"),
    ],
)
def test_bad_options(fmu, refusal, options, reason):
    assert reason in refusal(fmu, *options)


@pytest.mark.slow
def test_a_python_fmu_refuses_its_start_in_one_line_too(built, refusal):
    assert "Lower T_start" in refusal(built("moving-boundary"), "--set", "SOC_start=1")


def test_a_log_cannot_be_the_fmu_or_a_folder(fmu, refusal, tmp_path):
    assert "already uses that file" in refusal(fmu, "--log", fmu)
    assert "is a folder" in refusal(fmu, "--log", tmp_path)
    assert "cannot be written" in refusal(fmu, "--log", tmp_path / "old.csv" / "log.csv")


def test_a_missing_or_cut_fmu(fmu, refusal, tmp_path):
    cut = tmp_path / "cut.fmu"
    assert "no such file" in refusal(cut)
    cut.write_bytes(fmu.read_bytes()[:5000])
    assert "is damaged" in refusal(cut)


@pytest.mark.parametrize(
    ("member", "change", "reason"),
    [
        ("modelDescription", lambda xml: xml[:900], "is damaged"),
        ("modelDescription", lambda xml: xml.replace(b'Tool="pcm', b'Tool="x'), "not a pcm-tes"),
        ("modelDescription", lambda xml: xml.replace(b'"SOC"', b'"x"'), "lacks the variable SOC"),
        ("modelDescription", lambda xml: xml.replace(b'guid="', b'guid="x'), "another build"),
        ("binaries", lambda _: None, "has no binary"),
        ("binaries", lambda _: b"not a library", "cannot be loaded"),
    ],
)
def test_an_altered_fmu(fmu, refusal, tmp_path, member, change, reason):
    altered = tmp_path / "altered.fmu"
    with zipfile.ZipFile(fmu) as source, zipfile.ZipFile(altered, "w") as target:
        for name in source.namelist():
            content = change(source.read(name)) if name.startswith(member) else source.read(name)
            if content is not None:
                target.writestr(name, content)
    assert reason in refusal(altered)


def test_only_serve_needs_pymodbus(fmu):
    script = (
        "import sys; sys.modules['pymodbus'] = None; from pcm_tes.cli import main;"
        "assert main(['materials']) == 0; sys.exit(main())"
    )
    arguments = command(fmu, "--duration", 0.1)[3:]
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, timeout=PATIENCE
    )
    assert done.returncode == 1
    assert re.fullmatch(rb"pcm-tes: error: .*pip install 'pcm-tes\[rig\]'\n", done.stderr)


def test_only_loopback_goes_without_a_warning():
    """No socket is opened."""
    for host in ("127.0.0.1", "localhost", "::1"):
        assert parse_address(host, 0).exposure() is None
    for host in ("0.0.0.0", "::"):
        assert "no authentication" in parse_address(host, 0).exposure()


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("mbpoll"), reason="needs mbpoll")
@pytest.mark.parametrize(
    ("model", "native", "word_order"),
    [
        ("multi-front", True, "high-first"),
        ("multi-front", False, "low-first"),
        ("moving-boundary", True, "low-first"),
        ("fixed-grid", True, "high-first"),
    ],
)
def test_mbpoll_freezes_and_melts_the_store(built, tmp_path, model, native, word_order):
    log = tmp_path / "log.csv"
    options = ("--speed", 4000, "--step", 40, "--set", "m_flow=0", "--word-order", word_order)

    def mbpoll(kind, address, *values):
        flags = ["-1", "-0", "-o", "10", "-p", rig.port, "-t", kind, "-r", address]
        flags += ["-B"] * (word_order == "high-first")
        arguments = ["mbpoll", *map(str, [*flags, "127.0.0.1", "--", *values])]
        return subprocess.run(arguments, capture_output=True, text=True, timeout=PATIENCE)

    def read(kind, address):
        return float(re.search(rf"\[{address}\]:\s+(\S+)", mbpoll(kind, address).stdout)[1])

    with started(built(model, native=native), *options, "--log", log) as rig:
        assert read("3:float", 30) == pytest.approx(1234.567, abs=0.01)
        assert mbpoll("4:float", 0, 255.15, 0.1).returncode == 0
        assert "Illegal data value" in mbpoll("4:float", 0, 18).stderr
        assert "Illegal data address" in mbpoll("4", 0, 17300).stderr
        assert eventually(lambda: read("3:float", 0) == 1)
        assert mbpoll("4:float", 10, 18, 0.2).returncode == 0
        assert eventually(lambda: read("3:float", 0) == 0)
        assert read("3:int", 46) == 2
        rig.stop()
    logged = table(log)
    assert set(logged["T_in"]) == {255.15, 291.15}
    assert (logged["SOC"].max(), logged["SOC"][-1]) == pytest.approx((1, 0), abs=1e-6)
    assert_replays(log, model)
