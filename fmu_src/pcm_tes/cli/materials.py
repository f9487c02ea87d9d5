"""The command `pcm-tes materials`."""

import argparse
import re
from dataclasses import replace
from typing import Any

from ..definition.store import CURVE_KEYS
from ..errors import PcmError
from ..files.data_sheet import read_data_sheet
from ..files.materials import listing, material, products, search
from ..files.materials.curves import ZERO_CELSIUS
from ..files.materials.figure import material_figure
from ..files.materials.melts import typical_melt
from ..files.materials.overview import product_table, property_lines
from ..files.plots import save_figure
from ..files.store.material_file import MATERIAL_KEYS, PHASE_KEYS, is_material_file, write_material
from ..files.store.units import to_si
from ..physics.quantity import Quantity
from ..progress import task
from ..system.variables import QUANTITIES
from ..wording import option, quoted
from . import options

_SEARCH = ("melts", "maker", "class")
_SHEET = ("output", "like", "set", "columns", "mass", "rate", "sheet", "encoding")
_LIMITS = ("peak", "cooling_peak")
_NEAR = 3.0  # K to either side of a single melting point
_NUMBER = r"[-+−]?[0-9]+(?:\.[0-9]*)?"
_SPAN = re.compile(rf"({_NUMBER})(?:\s*([^-–:.0-9]*?)\s*(?:to|\.\.\.?|[-–:])\s*({_NUMBER}))?(.*)")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", help="show one entry, with each value's source")
    parser.add_argument("--plot", metavar="CURVES.png", help="of that PCM, or of the data sheet")
    add = parser.add_argument_group("searching").add_argument
    add("--melts", metavar="T", help='in °C unless stated: "40 to 60", or 28 for within 3 K of it')
    add("--maker", metavar="NAME")
    add("--class", metavar="NAME", help="organic, salt-hydrate or composite")
    add = parser.add_argument_group("a material of your own").add_argument
    add("--from", dest="table", metavar="TABLE", help="enthalpies, or a calorimeter's export")
    add("--output", metavar="MATERIAL.toml", help='for a store file\'s material = "MATERIAL.toml"')
    add("--like", metavar="NAME", help="take densities, conductivities and viscosity from it")
    add("--set", action="append", metavar="NAME=VALUE", help='as in "rho_solid=0.88 kg/l"')
    add("--columns", help='titles for all columns, as in "T[degC],-,heating[kJ/kg]"')
    add("--mass", help='of a calorimeter\'s sample, as in "10 mg"')
    add("--rate", help='of its scan, as in "1 K/min", if the trace has no time')
    add("--peak", metavar="RANGE", help='the limits of its melting peak, as in "30 to 45" (°C)')
    add("--cooling-peak", metavar="RANGE", help="the limits of its freezing peak")
    add("--sheet", metavar="NAME", help="of a workbook")
    add("--encoding", metavar="NAME", help="as in cp1250")


def run(arguments: argparse.Namespace) -> None:
    given = vars(arguments)
    searches = any(given[key] is not None for key in _SEARCH)
    if sum((searches, arguments.name is not None, arguments.table is not None)) > 1:
        raise PcmError("Give one of these: a name, a search, or --from.")
    for key in (*_SHEET, *_LIMITS):
        if given[key] is not None and arguments.table is None:
            raise PcmError(f"{option(key)} belongs to --from TABLE.")
    options.check_outputs(arguments.output, arguments.plot, [arguments.table])
    if arguments.plot and arguments.name is None and arguments.table is None:
        raise PcmError("--plot needs a PCM's name, or --from TABLE.")
    if arguments.table is not None:
        print(_from_table(arguments))
    elif searches:
        print(_found(arguments))
    else:
        text = listing(arguments.name)
        if arguments.plot:
            with task("Drawing the plot"):
                figure = material_figure(
                    material(arguments.name, curves=True), text.splitlines()[0]
                )
                save_figure(figure, arguments.plot)
        print(text)


def _span(text: str, flag: str = "--melts") -> tuple[float, float]:
    found, is_search = _SPAN.fullmatch(text.strip()), flag == "--melts"
    if not found or not (is_search or found[3]):
        forms = '28, "40 to 60" or "300 K"' if is_search else '"40 to 60" or "313 to 333 K"'
        raise PcmError(f"{flag} {quoted(text)} must be like {forms}.")
    low, low_unit, high, unit = found.groups()
    quantity, unit = replace(QUANTITIES["T_sat"], name=flag), unit.strip() or "degC"
    start = to_si(quantity, f"{low} {low_unit or unit}")
    return (start, to_si(quantity, f"{high} {unit}")) if high else (start - _NEAR, start + _NEAR)


def _found(arguments: argparse.Namespace) -> str:
    span = None if arguments.melts is None else _span(arguments.melts)
    others = arguments.maker, vars(arguments)["class"]
    if found := search(span, *others):
        return product_table(found)
    rest = search(None, *others) or products()
    if span:
        rest = sorted(rest, key=lambda product: abs(product.melting_point - sum(span) / 2))
        near = (f"{p.name} ({p.melting_point - ZERO_CELSIUS:.1f} °C)" for p in rest[:3])
        return f"No product matches. The nearest are {', '.join(near)}."
    return "No product matches."


def _with_unit(name: str, text: str | None, unit: str, example: str) -> float | None:
    if text is not None and not re.search(r"[A-Za-z]\s*$", text):
        raise PcmError(f'--{name} {quoted(text)} needs its unit, as in "{example}".')
    return None if text is None else to_si(Quantity(f"--{name}", 0, unit, ""), text)


def _from_table(arguments: argparse.Namespace) -> str:
    if arguments.output and not is_material_file(arguments.output):
        raise PcmError(f"{arguments.output}: a material's name must end in .toml")
    settings: dict[str, Any] = options.parsed_settings(arguments.set or ())
    for key in settings:
        if key not in MATERIAL_KEYS or key in ("T_sat", "melting_range", *CURVE_KEYS):
            raise PcmError(f"--set {key} does not apply to a PCM from a data sheet.")
    borrowed = material(arguments.like, curves=False) if arguments.like else {}
    ranges = options.picked(arguments, *_LIMITS)
    limits: dict[str, Any] = {k: _span(v, option(k)) for k, v in ranges.items() if v is not None}
    with task("Reading the data sheet"):
        sheet = read_data_sheet(
            arguments.table,
            mass=_with_unit("mass", arguments.mass, "kg", "10 mg"),
            rate=_with_unit("rate", arguments.rate, "K/s", "1 K/min"),
            **{key: settings.get(key) for key in ("cp_solid", "cp_liquid")},
            **options.picked(arguments, "columns", "sheet", "encoding"),
            **limits,
        )
    values = {key: borrowed[key] for key in PHASE_KEYS if key in borrowed}
    if arguments.like and (melt := typical_melt(arguments.like)) and melt.values:
        values |= melt.values
        note = f"Unless set, mu_liquid and beta_liquid are {melt.note}, and not measured."
        sheet = replace(sheet, notes=(*sheet.notes, note))
    values |= sheet.values | settings
    sheet = replace(sheet, values=values)
    lines = [*property_lines(values), *sheet.notes]
    if missing := [key for key in PHASE_KEYS if key not in values]:
        lines.append(f"A store also needs {', '.join(missing)}: give them with --set or --like.")
    if arguments.output:
        write_material(arguments.output, values, sheet.notes)
        lines.append(f"In a store file: version = 2 and material = {arguments.output!r}")
    if arguments.plot:
        with task("Drawing the plot"):
            sheet.plot(arguments.plot)
    return "\n".join(lines)
