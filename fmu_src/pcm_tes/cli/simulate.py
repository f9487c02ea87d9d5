"""The command `pcm-tes simulate`."""

import argparse
import sys
from contextlib import ExitStack
from typing import TypeAlias

import numpy as np

from ..engine.rows import Array
from ..errors import PcmError
from ..files.plots import check_plot_path, time_unit
from ..files.result_table import write_table
from ..progress import task
from ..studies.clock import later
from ..studies.inputs import warn_of_idle_settings
from ..studies.overview import HELD, Supply
from ..studies.result import Result, Summary
from ..studies.simulate import simulate
from ..whole_file import whole_file
from . import options

_PASSED_ON = (*options.RUN_OPTIONS, "periodic", "resume", "step", "states")
_Figures: TypeAlias = dict[str, float]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_store_options(parser)
    parser.add_argument("--input", required=True, metavar="PROFILE", help="CSV, .xlsx or Modelica")
    parser.add_argument("--output", metavar="RESULT.csv", help="standard output by default")
    parser.add_argument("--plot", metavar="RESULT.png", help="also .svg or .pdf")
    parser.add_argument("--step", type=float, metavar="S", help="add a result row every S seconds")
    parser.add_argument("--states", action="store_true", help="add the model's own variables")
    parser.add_argument("--save-state", metavar="STATE.json", help="save where the run ends")
    parser.add_argument("--resume", metavar="STATE.json", help="go on from a saved state")
    options.add_periodic(parser)
    options.add_run_options(parser)


def _span(seconds: float | None) -> str:
    if seconds is None:
        return "not reached"
    unit, size = time_unit(seconds)
    return f"{seconds:.6g} s" + (f" ({seconds / size:.3g} {unit})" if size > 1 else "")


def _range_text(rows: Array, outline: Array) -> str:
    first, last, low, high = np.round([*rows[[0, -1]], outline.min(), outline.max()], 3) + 0.0
    return f"{first:.3f} to {last:.3f}; lowest {low:.3f}, highest {high:.3f}"


def _supply(supply: Supply | None) -> dict[str, str]:
    if supply is None:
        return {}
    if not supply.flowing:
        return {"T_supply": "no flow with a set point"}
    low, high = supply.lowest, supply.highest
    return {
        "T_supply": f"{low['T_supply'] - 273.15:.1f} to {high['T_supply'] - 273.15:.1f} degC;"
        f" within {HELD:g} K of T_set for {supply.held:.0f} of {supply.flowing:.0f} s with flow",
        "valve (1 is open)": f"lowest {low['valve']:.3f}, highest {high['valve']:.3f}",
    }


def _energy(joules: float) -> str:
    if abs(joules) >= 1e10:
        return f"{joules / 1e3:.0f} kJ ({joules / 3.6e6:.0f} kWh)"
    return f"{round(joules) / 1e3:.7g} kJ ({round(joules) / 3.6e6:.4g} kWh)"


def _powers(into: float, out_of: float, span: str = "for an instant") -> str:
    return f"{into / 1e3:.4g} kW in, {out_of / 1e3:.4g} kW out, {span}"


def _temperatures(figures: _Figures) -> dict[str, str]:
    """The supply has its own line, and the outlet is shown only in a loop."""
    names = [name.removeprefix("lowest_") for name in figures if name.startswith("lowest_")]
    return {
        name: f"{figures[f'lowest_{name}'] - 273.15:.1f} to"
        f" {figures[f'highest_{name}'] - 273.15:.1f} degC"
        for name in names
        if name != "T_supply" and (name != "T_out" or "T_return" in names)
    }


def _other_heats(figures: _Figures) -> dict[str, str]:
    labels = {"heat_in_2": "energy in, fluid 2", "heat_out_2": "energy out, fluid 2"}
    for name in figures:
        if name.startswith("heat_from_") and name != "heat_from_air":
            labels[name] = name.replace("heat_from_", "energy from ")
    lines = {label: _energy(figures[name]) for name, label in labels.items() if name in figures}
    if "heat_in_2" in figures:
        peaks = figures["peak_power_in_2"], figures["peak_power_out_2"]
        lines["peak power, fluid 2"] = _powers(*peaks)
    return lines


def _service(summary: Summary, has_loop: bool, cuts_load: bool) -> dict[str, str]:
    lines = {}
    if has_loop and not (cuts_load or summary.unmet_heat):
        lines["unmet heat"] = "not counted, since no T_load limits the return temperature"
    elif has_loop:
        lines["unmet heat"] = (
            f"{_energy(summary.unmet_heat)}, in {_span(round(summary.unmet_time))}"
        )
    if summary.electricity is not None and summary.peak_electric_power is not None:
        lines["electricity"] = _energy(summary.electricity) + ", of the heater" * (not has_loop)
        lines["peak electric power"] = f"{summary.peak_electric_power / 1e3:.4g} kW"
    if summary.cost is not None:
        lines["cost"] = f"{summary.cost:.2f}" if abs(summary.cost) >= 1 else f"{summary.cost:.3g}"
    return lines


def _summary(result: Result) -> str:
    summary, time = result.summary(), result["time"]
    figures = {name: value for name, value in summary.to_dict().items() if value is not None}
    outline, sustained = result.overview.outline.columns(), result.overview.sustained
    since = "" if result.start is None else f" from {later(result.start, seconds=time[0])}"
    peak_power = "peak power, fluid 1" if "heat_in_2" in figures else "peak power"
    lines = {
        "model": result.structure,
        "duration": _span(time[-1] - time[0]) + since,
        "SOC (1 is frozen)": _range_text(result["SOC"], outline["SOC"]),
        "charge (1 is full)": _range_text(result["charge"], outline["charge"]),
        **_supply(result.overview.supply),
        **_temperatures(figures),
        "energy in from fluid": _energy(summary.heat_in),
        "energy out to fluid": _energy(summary.heat_out),
        **_other_heats(figures),
        "net energy from air": _energy(summary.heat_from_air),
        "time to freeze": _span(summary.time_to_freeze),
        "time to melt": _span(summary.time_to_melt),
        peak_power: _powers(summary.peak_power_in, summary.peak_power_out),
        "": _powers(sustained.into, sustained.out_of, "over five minutes"),
        **_service(summary, "E_unmet" in result, bool(result.state and result.state.store.T_load)),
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
    profile = options.chosen_profile(arguments, arguments.input)
    names = (options.name_and_values(setting)[0] for setting in arguments.set)
    warn_of_idle_settings(names, profile, file.store)
    passed_on = options.picked(arguments, *_PASSED_ON)
    with task("Simulating"):
        result = simulate(profile, file, progress=True, summarize=True, **passed_on)

    with ExitStack() as drafts:  # the table is kept only if the plot can be drawn
        if arguments.output:
            draft = drafts.enter_context(whole_file(arguments.output))
            with draft.open("w", encoding="utf-8", newline="") as stream:
                write_table(result, stream)
        if arguments.plot:
            with task("Drawing the plot"):
                result.plot(arguments.plot, f"{file.name or 'Store'} ({result.structure})")
    if not arguments.output:
        write_table(result, sys.stdout)
    if arguments.save_state and result.state:  # last, so that a run that failed can be repeated
        result.state.save(arguments.save_state)
    with task("Summing up"):  # with --states, this makes the run again
        summary = _summary(result)
    print(summary, file=sys.stdout if arguments.output else sys.stderr)
