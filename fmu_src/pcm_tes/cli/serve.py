"""The command `pcm-tes serve`."""

import argparse
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing
from importlib.util import find_spec
from pathlib import Path

from ..errors import PcmError, warn
from ..progress import task
from ..rig.address import DEFAULT_PORT, LOOPBACK, Address, parse_address
from ..rig.listing import listing
from ..rig.pace import DEFAULT_PERIOD, Pace
from ..rig.register_map import HIGH_FIRST, WORD_ORDERS, RegisterMap
from ..rig.timing import Timing
from ..rig.variables import Variable
from ..rig.watchdog import Watchdog, all_off
from ..system.variables import COLUMNS, QUANTITIES
from ..wording import nearest
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("fmu", metavar="FMU", help="from pcm-tes build; native ones keep time best")
    add("--speed", type=float, default=1.0, metavar="X", help="simulated seconds in a real second")
    add("--step", type=float, metavar="S", help="simulated seconds; by default 10 steps a second")
    add("--duration", type=float, metavar="S", help="simulated seconds; by default until Ctrl-C")
    add("--log", metavar="LOG.csv", help="a row for each step")
    add("--host", default=LOOPBACK, metavar="IP", help="default: %(default)s")
    add("--port", type=int, default=DEFAULT_PORT, help="default: %(default)s; 0 is any free one")
    add("--word-order", choices=WORD_ORDERS, default=HIGH_FIRST, help="default: %(default)s")
    options.add_settings(
        parser, "--set", "change a start value, as in --set m_flow=0; may be repeated"
    )
    add(
        "--watchdog",
        type=float,
        metavar="S",
        help="real seconds with no write, after which the inputs go to their safe values",
    )
    options.add_settings(
        parser, "--safe", "an input's safe value; may be repeated; 0 for flows and powers"
    )


def _values(
    settings: Iterable[str], variables: Iterable[Variable], rho_fluid: float
) -> dict[str, float]:
    """The values of NAME=VALUE texts. Those that a store file has too are read as there."""
    others = {row.name: row for row in variables if not row.is_declared}
    texts = {setting: options.name_and_values(setting) for setting in settings}
    values = options.parsed_settings([s for s in texts if texts[s][0] not in others], rho_fluid)
    values |= {name: others[name].parsed(text) for name, text in texts.values() if name in others}
    return {name: float(value) for name, value in values.items()}


def _start_values(
    arguments: argparse.Namespace, variables: Sequence[Variable], rho_fluid: float
) -> dict[str, float]:
    known = {row.name: row for row in variables}
    for name, _ in map(options.name_and_values, arguments.set):
        if name not in known:
            advice = f"Is {nearest(name, known)} meant?"
            advice = "Build it from a store that has." if name in QUANTITIES else advice
            raise PcmError(f"{arguments.fmu}: has no {name} to set. {advice}")
        if known[name].start is None or known[name].role == "output":
            cause = "an output" if known[name].is_number else "a String"
            raise PcmError(f"{arguments.fmu}: {name} is {cause}, which --set cannot change.")
    return _values(arguments.set, variables, rho_fluid)


def _watchdog(
    arguments: argparse.Namespace, variables: Sequence[Variable], rho_fluid: float
) -> Watchdog | None:
    if arguments.watchdog is None:
        if arguments.safe:
            raise PcmError("--safe needs --watchdog, with the seconds of silence to wait for.")
        return None
    units = {
        row.name: row.quantity.unit_suffix
        for row in variables
        if row.role == "input" and row.is_number
    }
    for name, _ in map(options.name_and_values, arguments.safe):
        if name not in units:
            raise PcmError(f"--safe {name!r} is not one of this FMU's inputs, {', '.join(units)}.")
    safe = all_off(variables) | _values(arguments.safe, variables, rho_fluid)
    return Watchdog(arguments.watchdog, safe, units=units)


def _log_columns(variables: Iterable[Variable], has_watchdog: bool) -> list[str]:
    """Those of a `simulate` result come first."""
    rows = [row for row in variables if row.is_number and row.role != "fixed"]
    outputs = [row.name for row in rows if row.role == "output"]
    inputs = [row.name for row in rows if row.role == "input" and row.name in QUANTITIES]
    names = [*COLUMNS, *outputs, *inputs, *["watchdog"] * has_watchdog, *(row.name for row in rows)]
    return list(dict.fromkeys(names))


def _show(lines: dict[str, object]) -> None:
    print("\n".join(f"{name:17}{value}" for name, value in lines.items()), flush=True)


def _opening(title: str, address: Address, word_order: str, pace: Pace) -> dict[str, object]:
    reach = "loopback: this machine only" if address.host.is_loopback else "open to the network"
    until = "Ctrl-C" if pace.duration is None else f"{pace.duration:.10g} s"
    return {
        "store": title,
        "Modbus TCP": f"{address} ({reach}), any unit, word order {word_order}",
        "clock": f"a step of {pace.step:g} s every {1e3 * pace.period:g} ms, until {until}",
    }


def _report(timing: Timing, rejected_writes: int) -> dict[str, object]:
    return {
        "simulated": f"{timing.simulated:.10g} s in {timing.elapsed:.3f} s",
        "steps": timing.steps,
        "overruns": timing.overruns,
        "jitter": timing.jitter,
        "work in a step": timing.work,
        "rejected writes": rejected_writes,
    }


def run(arguments: argparse.Namespace) -> None:
    if find_spec("pymodbus") is None:
        raise PcmError("serve needs the extra 'rig', as in: pip install 'pcm-tes[rig]'")
    from ..rig.clock import Clock, low_latency_interpreter, stop_requests
    from ..rig.device import Device
    from ..rig.fmu_file import unpacked
    from ..rig.log import logging_to
    from ..rig.plant import Plant
    from ..rig.warm_up import warm_up

    try:
        from ..rig.modbus import serving
    except ImportError as error:  # its interface changes from release to release
        cause = f"This pymodbus does not fit ({error})"
        raise PcmError(f"{cause}; pip install 'pcm-tes[rig]'") from error

    step = DEFAULT_PERIOD * arguments.speed if arguments.step is None else arguments.step
    pace = Pace(step, arguments.speed, arguments.duration)
    address = parse_address(arguments.host, arguments.port)
    options.refuse_to_overwrite([arguments.log], [arguments.fmu])

    with ExitStack() as stack:
        clock = Clock(pace, stack.enter_context(stop_requests()))
        with task("Starting the FMU"):
            fmu = stack.enter_context(unpacked(Path(arguments.fmu)))
            changes = _start_values(arguments, fmu.variables, fmu.rho_fluid)
            plant = stack.enter_context(closing(Plant(fmu, changes, warn)))
            watchdog = _watchdog(arguments, fmu.variables, plant.starts["rho_fluid"])
            if fmu.is_python:
                warm_up(plant, clock.should_stop)
            registers = RegisterMap(fmu.variables)
            device = Device(registers, plant.start(), pace, arguments.word_order, warn, watchdog)
        address = stack.enter_context(serving(device, address))
        if clock.should_stop():
            raise KeyboardInterrupt
        if exposure := address.exposure():
            warn(exposure)
        # The log comes last, so that no failed start replaces an old one.
        columns = _log_columns(fmu.variables, watchdog is not None)
        log = arguments.log and stack.enter_context(logging_to(Path(arguments.log), columns))
        _show(_opening(fmu.description.description, address, arguments.word_order, pace))
        if watchdog:
            _show({"watchdog": watchdog})
        print(f"\n{listing(registers)}\n", flush=True)
        try:
            with low_latency_interpreter():
                clock.run(plant, device, log or (lambda _: None))
        finally:
            _show(_report(clock.timing, device.rejected_writes))
            if watchdog:
                _show({"watchdog trips": device.watchdog_trips})
