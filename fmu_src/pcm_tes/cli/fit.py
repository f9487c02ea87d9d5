"""The command `pcm-tes fit`."""

import argparse
import math
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ..definition.sensors import Sensors
from ..errors import PcmError
from ..files.plots import save_figure
from ..files.store.file import parse_value, write_store
from ..progress import task
from ..studies.fit import Estimate, Fit, FittedRun, MeasuredRun, fit
from ..studies.fit.figure import fit_figure
from ..studies.fit.parameters import Bounds
from ..studies.fit.procedure import DEFAULT_SOC_WEIGHT
from ..studies.fit.start import START_NAMES
from ..studies.fit.targets import TARGETS, targets_of, variables_for
from ..whole_file import whole_file
from . import options

_PASSED_ON = ("pcm_mass", "targets", "soc_scale", "soc_weight", "min_flow", *options.RUN_OPTIONS)
_FEW_INDEPENDENT_ROWS = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_store_options(parser, required=True)
    add = parser.add_argument
    add("measured", nargs="+", metavar="MEASURED", help="tables of the inputs and the readings")
    add("--free", required=True, action="append", metavar="NAME[,NAME...]", help="what to fit")
    add("--output", required=True, metavar="FITTED.toml", help="the fitted store")
    add("--plot", metavar="FITTED.png", help="also .svg or .pdf; beside the output by default")
    add("--check", action="append", default=[], metavar="FILE", help="a run to predict, not fit")
    add(
        "--bound",
        action="append",
        default=[],
        metavar="NAME=LOW:HIGH",
        help='as in --bound "dr_pcm=5 mm:3 cm"; either side may be empty',
    )
    add(
        "--start",
        action="append",
        default=[],
        nargs=2,
        metavar=("FILE", "NAME=VALUE"),
        help="a run's SOC_start or T_start; read from its first rows by default",
    )
    add("--pcm-mass", type=float, metavar="KG", help="hold this mass of PCM, by changing dr_pcm")
    add("--targets", help="the columns to fit to; default: SOC and all measured temperatures")
    add("--soc-scale", type=float, default=1.0, metavar="X", help="solid fraction at a read SOC 1")
    add(
        "--soc-weight",
        type=float,
        default=DEFAULT_SOC_WEIGHT,
        metavar="K",
        help="outlet error that weighs as much as an SOC error of 1; default: %(default)g",
    )
    add("--min-flow", type=float, default=0.0, metavar="KG/S", help="T_out counts above this flow")
    options.add_run_options(parser)


def _bounds(settings: Sequence[str], sensors: Sensors) -> Bounds:
    bounds = {}
    for setting in settings:
        name, span = options.name_and_values(setting)
        if span.count(":") != 1:
            raise PcmError(f"--bound {setting!r} must have the form NAME=LOW:HIGH.")
        low, high = (
            parse_value(name, side, sensors=sensors) if side.strip() else None
            for side in span.split(":")
        )
        bounds[name] = (low, high)
    return bounds


def _starts(settings: Sequence[Sequence[str]], paths: Sequence[str]) -> dict[str, dict[str, float]]:
    """The values of --start, by path. A run may also be named as the report names it."""
    starts: dict[str, dict[str, float]] = {path: {} for path in paths}
    for which, setting in settings:
        matches = [path for path in paths if os.path.realpath(path) == os.path.realpath(which)]
        matches = matches or [path for path in paths if which in (Path(path).name, Path(path).stem)]
        if len(matches) != 1:
            raise PcmError(f"--start {which!r} must name one of the runs: {', '.join(paths)}.")
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not equals or name not in START_NAMES:
            raise PcmError(f"--start takes SOC_start=VALUE or T_start=VALUE, not {setting!r}.")
        starts[matches[0]][name] = parse_value(name, text)
    return starts


def _read_runs(
    arguments: argparse.Namespace, paths: Sequence[str], targets: Sequence[str]
) -> list[MeasuredRun]:
    uses = Counter(map(os.path.realpath, paths))
    for path in paths:
        if uses[os.path.realpath(path)] > 1:  # it would count as independent data
            raise PcmError(f"{path}: is given twice; a run is either fitted or checked, once.")
    starts = _starts(arguments.start, paths)
    stems = Counter(Path(path).stem for path in paths)
    return [
        MeasuredRun(
            options.chosen_profile(arguments, path, measured=targets),
            Path(path).stem if stems[Path(path).stem] == 1 else path,
            **starts[path],
        )
        for path in paths
    ]


def _table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _parameter_row(name: str, estimate: Estimate) -> list[str]:
    error = estimate.standard_error
    shown = f"{float(f'{error:.2g}'):g}" if math.isfinite(error) else "undetermined"
    return [name, f"{estimate.value:.6g}", shown, f"{estimate.guess:.6g}", estimate.unit]


def _error_cells(rms: dict[str, float], names: Sequence[str] = TARGETS) -> list[str]:
    return [f"{rms[x]:.{4 if x == 'SOC' else 3}f}" if x in rms else "-" for x in names]


def _run_row(run: FittedRun, further: Sequence[str]) -> list[str]:
    role = "predicted" if run.is_predicted else "fitted"
    start = f"SOC {run.SOC_start:.3g}, {run.T_start - 273.15:.2f} degC"
    effective = run.independent_rows
    counts = (f"{effective[x]:.0f}" if x in effective else "-" for x in (*TARGETS, *further))
    row = [run.name, role, start, *_error_cells(run.rms), " / ".join(counts)]
    return row + _error_cells(run.rms, further)


def _report(result: Fit) -> str:
    parameters = [["parameter", "value", "standard error", "first guess", "unit"]]
    parameters += [_parameter_row(*item) for item in result.estimates.items()]
    runs = [["run", "role", "start", "T_out RMS, K", "SOC RMS", "independent rows"]]
    further = [name for name in result.mean_rms if name not in TARGETS]
    runs[0] += [f"{name} RMS, K" for name in further]
    runs += [_run_row(run, further) for run in result.runs]
    if len(result.runs) > 1:
        runs.append(["mean", "", "", *_error_cells(result.mean_rms), ""])
        runs[-1] += _error_cells(result.mean_rms, further)
    names_by_note: dict[str, list[str]] = {}
    for run in result.runs:
        for note in run.notes:
            names_by_note.setdefault(note, []).append(run.name)
    notes = [f"{', '.join(names)}: {note}" for note, names in names_by_note.items()]
    if any(
        effective < min(_FEW_INDEPENDENT_ROWS, len(run.errors(target)) / 4)
        for run in result.runs
        for target, effective in run.independent_rows.items()
        if not run.is_predicted
    ):
        notes.append(
            "The errors are systematic, not noise. The standard errors allow for that, but only"
            " roughly; a predicted run (--check) is the better test."
        )
    return "\n\n".join(filter(None, (_table(parameters), _table(runs), "\n".join(notes))))


def run(arguments: argparse.Namespace) -> None:
    paths = [*arguments.measured, *arguments.check]
    plot = arguments.plot or arguments.output.removesuffix(".toml") + ".png"
    options.check_outputs(arguments.output, plot, (arguments.store, *paths))
    file, passed_on = options.chosen_store(arguments), options.picked(arguments, *_PASSED_ON)
    bounds, targets = (
        _bounds(arguments.bound, file.store.sensors),
        targets_of(variables_for(file, passed_on)),
    )
    runs, fitted_count = _read_runs(arguments, paths, targets), len(arguments.measured)
    with task("Fitting"):
        result = fit(
            file,
            runs[:fitted_count],
            ",".join(arguments.free),
            check=runs[fitted_count:],
            bounds=bounds,
            progress=True,
            **passed_on,
        )
    with whole_file(plot) as draft:  # the plot is kept only if the store file is written
        with task("Drawing the plot"):
            save_figure(fit_figure(result), draft)
        write_store(arguments.output, result.file)
    print(_report(result))
    print(f"Wrote {arguments.output} and {plot}.")
