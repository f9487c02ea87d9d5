"""Jitter and overruns of `pcm-tes serve`, with its log on and a client polling.

The client reads all input registers and writes a new inlet temperature, once in each period.
"""

import argparse
import math
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from pymodbus.client import ModbusTcpClient

from pcm_tes import MODEL_NAMES, Blueprint, Structure, build_fmu

SPEED = 100  # so that a minute holds both freezing and melting
SWING = 30.0  # s on the wall clock, from cold inlet to warm


def poll(port: int, rate: float, seconds: float) -> list[float]:
    """The round trip of each read."""
    trips = []
    with ModbusTcpClient("127.0.0.1", port=port, retries=0) as client:
        start = time.perf_counter()
        while (elapsed := time.perf_counter() - start) < seconds:
            inlet = 273.15 + (18 if elapsed // SWING % 2 else -18) + math.sin(elapsed)
            words = client.convert_to_registers(inlet, client.DATATYPE.FLOAT32)
            written = client.write_registers(0, words)
            asked = time.perf_counter()
            read = client.read_input_registers(0, count=100)
            trips.append(time.perf_counter() - asked)
            if written.isError() or read.isError():
                sys.exit(f"The rig refused a request: {written}, {read}")
            # Slightly off the rig's rate, so that requests meet every phase of a step.
            time.sleep(max(start + len(trips) / (1.003 * rate) - time.perf_counter(), 0))
    return sorted(trips)


def measure(fmu: Path, rate: float, seconds: float) -> None:
    command = [sys.executable, "-m", "pcm_tes", "serve", str(fmu), "--port", "0"]
    command += ["--speed", str(SPEED), "--step", str(SPEED / rate)]
    command += ["--log", str(fmu.with_suffix(".csv"))]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as rig:
        try:
            opening = "".join(rig.stdout.readline() for _ in range(3))
            if not (port := re.search(r"127\.0\.0\.1:(\d+)", opening)):
                sys.exit("The rig did not start.")
            trips = poll(int(port[1]), rate, seconds)
        finally:
            rig.terminate()
        report = rig.stdout.read().rpartition("\n\n")[2]  # it follows the map
        print(f"{fmu.name} at {rate:g} Hz\n{report}", end="")
    median, worst = 1e3 * trips[len(trips) // 2], 1e3 * trips[-1]
    print(f"{'client':17}{len(trips)} reads, median {median:.3g} ms, worst {worst:.3g} ms\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rate", type=float, default=100, help="Hz; default: %(default)s")
    parser.add_argument("--seconds", type=float, default=60, help="for each FMU; default: 60")
    parser.add_argument("--model", choices=MODEL_NAMES, default="multi-front")
    parser.add_argument("--kind", choices=("native", "python"), help="both by default")
    arguments = parser.parse_args()
    blueprint = Blueprint(Structure(arguments.model))
    with tempfile.TemporaryDirectory() as folder:
        for kind in [arguments.kind] if arguments.kind else ["native", "python"]:
            fmu = build_fmu(blueprint, Path(folder), native=kind == "native")
            measure(fmu, arguments.rate, arguments.seconds)


if __name__ == "__main__":
    main()
