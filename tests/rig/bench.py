"""What the rig's tests share. Every client here talks to a server that its test started."""

import io
import re
import signal
import socket
import struct
import subprocess
import sys
import time
import zipfile
from contextlib import contextmanager

import fmpy
import numpy as np
import pytest
from pymodbus.client import ModbusTcpClient

from pcm_tes import Blueprint
from pcm_tes.cli import main
from pcm_tes.fmi.description import model_description, xml_bytes
from pcm_tes.rig.register_map import RegisterMap
from pcm_tes.rig.variables import variables_in

PATIENCE = 120  # s; only so that a hang ends


class Rig:
    def __init__(self, process):
        self.process = process
        self.opening = "".join(process.stdout.readline() for _ in range(3))
        found = re.search(r"127\.0\.0\.1:(\d+) \(loopback", self.opening)
        assert found, process.communicate(timeout=PATIENCE)
        self.port = int(found[1])

    def connect(self):
        return socket.create_connection(("127.0.0.1", self.port), PATIENCE)

    def ask(self, request):
        """A client written from the Modbus specification, on a new connection each time."""
        with self.connect() as link, link.makefile("rb") as replies:
            link.sendall(frame(request))
            return replies.read(struct.unpack(">HHHB", replies.read(7))[2] - 1)

    def read(self, address, form, function=4):
        request = struct.pack(">BHH", function, address, struct.calcsize(f">{form}") // 2)
        return struct.unpack(f">{form}", self.ask(request)[2:])

    def write(self, address, *floats):
        count = 2 * len(floats)
        return self.ask(struct.pack(f">BHHB{len(floats)}f", 16, address, count, 2 * count, *floats))

    def wait_for_steps(self, count):
        (first,) = self.read(42, "I")
        assert eventually(lambda: self.read(42, "I")[0] >= first + count)

    def stop(self, number=signal.SIGINT):
        self.process.send_signal(number)
        report, warnings = self.process.communicate(timeout=PATIENCE)
        assert self.process.returncode == 0, warnings
        return dict(re.findall(r"(.+?)  +(.+)", report)), warnings


class Client:
    """pymodbus's client, which knows only what the rig has printed."""

    def __init__(self, rig):
        self.rows = {}
        while not rig.process.stdout.readline().startswith("write "):
            assert rig.process.poll() is None
        while (line := rig.process.stdout.readline().rstrip()) and not line.startswith("The "):
            write, read, kind, _, _, name = line.split(maxsplit=5)
            self.rows.setdefault(name, (write.split(",")[0], read, kind.upper()))
        self.link = ModbusTcpClient("127.0.0.1", port=rig.port, timeout=PATIENCE, retries=0)

    def close(self):
        self.link.close()

    def __getitem__(self, name):
        _, address, kind = self.rows[name]
        words = self.link.read_input_registers(int(address), count=1 + (kind != "UINT16")).registers
        return self.link.convert_from_registers(words, self.link.DATATYPE[kind])

    def write(self, name, value, address=None):
        """The exception code, or 0."""
        written, _, kind = self.rows[name]
        words = self.link.convert_to_registers(value, self.link.DATATYPE[kind])
        reply = self.link.write_registers(int(written) if address is None else address, words)
        return reply.exception_code

    def reaches(self, name, value):
        return eventually(lambda: self[name] == pytest.approx(value))


def frame(request):
    return struct.pack(">HHHB", 7, 0, len(request) + 1, 1) + request


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not (met := condition()) and time.monotonic() < deadline:
        time.sleep(0.005)
    return met


def command(fmu, *options):
    return [sys.executable, "-m", "pcm_tes", "serve", str(fmu), "--port", "0", *map(str, options)]


@contextmanager
def started(fmu, *options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen(command(fmu, *options), **pipes) as process:
        try:
            yield Rig(process)
        finally:
            process.kill()


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def assert_replays(log, model, *options):
    replay = log.with_name("replay.csv")
    files = ["--input", str(log), "--output", str(replay)]
    assert main(["simulate", "--model", model, "--engine", "python", *files, *options]) == 0
    logged, replayed = table(log), table(replay)
    assert logged.dtype.names[: len(replayed.dtype.names)] == replayed.dtype.names
    for name in replayed.dtype.names:
        scale = max(np.abs(replayed[name]).max(), 1)
        np.testing.assert_allclose(logged[name], replayed[name], 0, 1e-9 * scale, err_msg=name)


def map_of(description=None):
    """The map of the FMU with this XML, and a sample with its start values."""
    root = model_description(Blueprint(), "", native=False) if description is None else description
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as fmu:
        fmu.writestr("modelDescription.xml", xml_bytes(root))
    variables = list(variables_in(fmpy.read_model_description(archive, validate=False)))
    return RegisterMap(variables), {"time": 0.0} | {row.name: row.start or 0.0 for row in variables}
