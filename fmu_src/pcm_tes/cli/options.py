"""Options that several subcommands share."""

import argparse
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from ..compat import KEYWORDS
from ..definition.structure import AUTO, FLOWS, MODEL_NAMES, Segments
from ..engine.runners import ENGINES
from ..errors import PcmError, warn
from ..files.overwriting import refuse_to_overwrite as refuse_to_overwrite
from ..files.plots import check_plot_path
from ..files.profile import Profile, read_profile
from ..files.store.file import StoreFile, parse_value, with_settings
from ..files.store.material_file import is_material_file
from ..files.store.values import unit_warnings
from ..progress import task
from ..solver.step_control import DEFAULT_TOLERANCE
from ..studies.choices import as_store_file
from ..studies.swapped import refuse_swapped
from ..system.variables import OPTIONS
from ..wording import quoted

RUN_OPTIONS = (*KEYWORDS, "interpolate", "tolerance", "engine")
_LONGEST_NAME = 40  # of a file, beside its progress
_SWITCH: dict[str, Any] = {"action": "store_const", "const": True}
_PROFILE_OPTIONS = ("columns", "day_first", "decimal", "encoding", "sheet", "allow_gaps")
_NUMBER = re.compile(r"[-+−]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


def picked(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    """These options, to pass on as keywords."""
    return {name: getattr(arguments, name) for name in names}


def check_outputs(output: str | None, plot: str | None, inputs: Iterable[str | None]) -> None:
    refuse_to_overwrite((output, plot), inputs)
    if plot:
        check_plot_path(plot)


def add_settings(parser: argparse.ArgumentParser, flag: str, text: str) -> None:
    parser.add_argument(flag, action="append", default=[], metavar="NAME=VALUE", help=text)


def add_store_options(parser: argparse.ArgumentParser, required: bool = False) -> None:
    add = parser.add_argument
    text = "a store file" + ("" if required else "; the paper's store by default")
    add("store", nargs=None if required else "?", metavar="STORE.toml", help=text)
    add_settings(parser, "--set", 'change a parameter, as in --set "length=20 m"; may be repeated')
    add("--cells", type=count, metavar="N", help="cells of the grid or of a layer, or auto")
    add("--graded", help="make the grid's cells thinner toward the wall", **_SWITCH)
    add("--layers", type=int, metavar="N", help="room for multi-front layers")
    add("--segments", type=count, metavar="N", help="segments along the flow, or auto")
    add("--flow", choices=FLOWS, help="plug flow, or well-mixed segments")
    add("--rings", type=int, metavar="N", help="rings into which a fin is divided")
    add_component_options(parser)


def add_component_options(parser: argparse.ArgumentParser) -> None:
    for name, option in OPTIONS.items():
        kind: dict[str, Any] = {"choices": option.choices} if option.choices else _SWITCH
        if option.is_a_count:
            kind = {"type": int, "choices": (option.absent, *option.choices)}
        parser.add_argument(f"--{name}", help=f"add {option.description}", **kind)


def count(text: str) -> Segments:
    try:
        return AUTO if text == AUTO else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a whole number nor auto") from None


def _settings(settings: Iterable[str]) -> dict[str, str]:
    texts = {}
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not equals:
            raise PcmError(f"--set {setting!r} must have the form NAME=VALUE.")
        texts[name] = text
    return texts


def _warn_of_bare_numbers(texts: dict[str, str]) -> None:
    for name, text in texts.items():
        with suppress(ValueError):  # the value has a unit
            warn(*(f"--set {warning}" for warning in unit_warnings({name: float(text)})))


def parsed_settings(settings: Iterable[str], rho_fluid: float | None = None) -> dict[str, Any]:
    """The values of --set, in SI units. A volume flow needs `rho_fluid`, here or among them."""
    texts = _settings(settings)
    if "rho_fluid" in texts:
        rho_fluid = parse_value("rho_fluid", texts["rho_fluid"])
    changes = {name: parse_value(name, text, rho_fluid) for name, text in texts.items()}
    _warn_of_bare_numbers(texts)
    return changes


def _refuse_swapped(arguments: argparse.Namespace) -> None:
    if "measured" in arguments:
        runs = [*arguments.measured, *arguments.check]
        refuse_swapped(runs, arguments.store, "Give them as STORE.toml MEASURED.")
    elif "input" in arguments:
        refuse_swapped(arguments.input, arguments.store, "Give them as STORE.toml --input PROFILE.")
    else:
        refuse_swapped(None, arguments.store, "")


def store_and_settings(arguments: argparse.Namespace) -> tuple[StoreFile, dict[str, str]]:
    """The store file as it stands, and the texts of --set."""
    _refuse_swapped(arguments)
    file, texts = as_store_file(arguments.store), _settings(arguments.set)
    _warn_of_bare_numbers(texts)
    material = texts.get("material", "")
    materials = [*file.store.origin.material_files, *[material] * is_material_file(material)]
    outputs = [vars(arguments).get(name) for name in ("output", "plot", "save_state")]
    refuse_to_overwrite(outputs, materials)
    return file, texts


def chosen_store(arguments: argparse.Namespace) -> StoreFile:
    return with_settings(*store_and_settings(arguments))


def add_run_options(parser: argparse.ArgumentParser, with_profile: bool = True) -> None:
    """With the counts of `add_store_options`, these are `RUN_OPTIONS`."""
    add = parser.add_argument
    add("--model", choices=MODEL_NAMES, help="the store file's, or multi-front")
    if with_profile:
        add("--interpolate", action="store_true", help="ramp the inputs between rows")
    add("--tolerance", type=float, default=DEFAULT_TOLERANCE, help="default: %(default)g")
    add("--engine", choices=ENGINES, default="auto", help="auto is compiled, if that is installed")
    if with_profile:
        add_profile_options(parser)


def add_periodic(parser: argparse.ArgumentParser) -> None:
    text = "repeat the profile until the store ends as it began, and use the last pass"
    parser.add_argument("--periodic", action="store_true", help=text)


def add_profile_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading a table, where the file does not say")
    group.add_argument(
        "--columns",
        help='all columns in order ("time,T_in[degC],-,m_flow"), or titles ("T_in=Supply[degC]")',
    )
    order = partial(group.add_mutually_exclusive_group().add_argument, action="store_const")
    order("--day-first", dest="day_first", const=True, help="01/02 is 1 February")
    order("--month-first", dest="day_first", const=False, help="01/02 is 2 January")
    group.add_argument("--decimal", metavar="MARK", help="'.' or ','")
    group.add_argument("--encoding", metavar="NAME", help="as in cp1250")
    group.add_argument("--sheet", metavar="NAME", help="a workbook's sheet, or a Modelica table")
    group.add_argument("--allow-gaps", action="store_true", help="accept holes in a regular log")


def chosen_profile(
    arguments: argparse.Namespace, path: str, measured: bool | Sequence[str] = False
) -> Profile:
    with task(f"Reading {quoted(Path(path).name, _LONGEST_NAME)}"):
        return read_profile(path, measured=measured, **picked(arguments, *_PROFILE_OPTIONS))


def name_and_values(option: str) -> tuple[str, str]:
    name, _, values = option.partition("=")
    return name.strip(), values.strip()


def listed(text: str) -> list[str]:
    """Split at the commas, but not at those within a curve's brackets or a table's braces."""
    parts, depth = [""], 0
    for letter in text:
        depth += (letter in "[{") - (letter in "]}")
        if letter == "," and not depth:
            parts.append("")
        else:
            parts[-1] += letter
    return [part.strip() for part in parts]


def sharing_unit(texts: list[str]) -> list[str]:
    """In "10, 15, 20 mm" all are millimetres: a bare number takes the next unit, or the last."""
    parts = [(text, _NUMBER.match(text)) for text in map(str.strip, texts)]
    units = [text[number.end() :].strip() if number else "" for text, number in parts]
    unit, shared = next(filter(None, reversed(units)), ""), []
    for (text, number), own in zip(reversed(parts), reversed(units), strict=True):
        unit = own or unit
        shared.append(f"{number[0]} {unit}".strip() if number else text)
    return shared[::-1]
