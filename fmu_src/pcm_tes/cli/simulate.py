"""Run a store through a profile of inputs."""

import argparse
import sys
import warnings
from contextlib import ExitStack

import numpy as np
import pandas as pd

from ..engine.rows import Array
from ..errors import PcmError, PcmWarning
from ..files.plots import check_plot_path, time_unit
from ..files.profile import read_profile
from ..files.result_table import write_table
from ..studies.inputs import in_mass_flow
from ..studies.result import Result
from ..studies.simulate import simulate
from ..whole_file import whole_file
from . import options

_SUSTAINED = 300.0  # s
_HELD = 0.1  # K


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_store_options(parser)
    parser.add_argument("--input", required=True, metavar="PROFILE", help="CSV, .xlsx or Modelica")
    parser.add_argument("--output", metavar="RESULT.csv", help="standard output by default")
    parser.add_argument("--plot", metavar="RESULT.png", help="also .svg or .pdf")
    parser.add_argument("--step", type=float, metavar="S", help="add a result row every S seconds")
    parser.add_argument("--states", action="store_true", help="add the model's own variables")
    parser.add_argument("--save-state", metavar="STATE.json", help="save where the run ends")
    parser.add_argument("--resume", metavar="STATE.json", help="go on from a saved state")
    options.add_run_options(parser)
    options.add_profile_options(parser)


def _span(seconds: float | None) -> str:
    if seconds is None:
        return "not reached"
    unit, size = time_unit(seconds)
    return f"{seconds:.6g} s" + (f" ({seconds / size:.3g} {unit})" if size > 1 else "")


def _course(values: Array) -> str:
    first, last, low, high = np.round([*values[[0, -1]], values.min(), values.max()], 3) + 0.0
    return f"{first:.3f} to {last:.3f}; lowest {low:.3f}, highest {high:.3f}"


def _supply(result: Result) -> dict[str, str]:
    """Of the time with a flow and a set point."""
    if "valve" not in result:
        return {}
    durations = np.diff(result["time"], append=result["time"][-1])
    counts = (result["m_flow"] != 0) & (result["T_set"] != 0) & (durations > 0)
    if not counts.any():
        return {"T_supply": "no flow with a set point"}
    celsius, valve = result["T_supply"][counts] - 273.15, result["valve"][counts]
    is_held = np.abs(result["T_supply"] - result["T_set"])[counts] <= _HELD
    held, flowing = durations[counts][is_held].sum(), durations[counts].sum()
    return {
        "T_supply": f"{celsius.min():.1f} to {celsius.max():.1f} degC; within {_HELD:g} K of T_set"
        f" for {held:.0f} of {flowing:.0f} s with flow",
        "valve (1 is open)": f"lowest {valve.min():.3f}, highest {valve.max():.3f}",
    }


def _summary(result: Result) -> str:
    def energy(joules: float) -> str:
        return f"{round(joules) / 1e3:.7g} kJ ({round(joules) / 3.6e6:.4g} kWh)"

    summary, time = result.summary(), result["time"]
    later = np.interp(time + _SUSTAINED, time, result["E_fluid"])
    sustained = np.append((later - result["E_fluid"]) / _SUSTAINED, 0.0)
    since = "" if result.start is None else f" from {result.start + pd.Timedelta(time[0], 's')}"
    lines = {
        "model": result.structure,
        "duration": _span(time[-1] - time[0]) + since,
        "SOC (1 is frozen)": _course(result["SOC"]),
        "charge (1 is full)": _course(result["charge"]),
        **_supply(result),
        "energy in from fluid": energy(summary.heat_in),
        "energy out to fluid": energy(summary.heat_out),
        "net energy from air": energy(summary.heat_from_air),
        "time to freeze": _span(summary.time_to_freeze),
        "time to melt": _span(summary.time_to_melt),
        "peak power": f"{summary.peak_power_in / 1e3:.4g} kW in,"
        f" {summary.peak_power_out / 1e3:.4g} kW out, for an instant",
        "": f"{sustained.max() / 1e3:.4g} kW in, {abs(sustained.min()) / 1e3:.4g} kW out,"
        " over five minutes",
    }
    return "\n".join([*(f"{name:22}{text}" for name, text in lines.items()), *result.notes])


def run(arguments: argparse.Namespace) -> None:
    outputs, inputs = (arguments.output, arguments.plot), (arguments.input, arguments.store)
    options.refuse_to_overwrite((*outputs, arguments.save_state), inputs)
    options.refuse_to_overwrite(outputs, [arguments.resume])  # but a state may replace itself
    if (arguments.output or "").lower().endswith((".xlsx", ".xls", ".mat")):
        raise PcmError(f"{arguments.output}: the result is CSV text; name it so")
    if arguments.plot:
        check_plot_path(arguments.plot)
    file = options.chosen_store(arguments)
    profile = read_profile(arguments.input, **options.profile_options(arguments))
    columns = in_mass_flow(profile, file.store)
    for name in (setting.partition("=")[0].strip() for setting in arguments.set):
        if name in columns:
            text = f"--set {name} is ignored: the profile has that column."
            warnings.warn(text, PcmWarning, stacklevel=1)
    passed_on = {key: vars(arguments)[key] for key in (*options.RUN_OPTIONS, "resume")}
    result = simulate(
        profile, file, step=arguments.step, states=arguments.states, progress=True, **passed_on
    )

    with ExitStack() as drafts:  # the table lands only after the plot has been drawn
        if arguments.output:
            draft = drafts.enter_context(whole_file(arguments.output))
            with draft.open("w", encoding="utf-8", newline="") as stream:
                write_table(result, stream)
        if arguments.plot:
            result.plot(arguments.plot, f"{file.name or 'Store'} ({result.structure})")
    if not arguments.output:
        write_table(result, sys.stdout)
    if arguments.save_state and result.state:  # last, so that a run that failed can be repeated
        result.state.save(arguments.save_state)
    print(_summary(result.detailed), file=sys.stdout if arguments.output else sys.stderr)
