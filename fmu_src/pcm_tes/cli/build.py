"""The command `pcm-tes build`."""

import argparse
from pathlib import Path
from typing import Any

from ..compat import KEYWORDS, defaults_for
from ..definition.structure import MODEL_NAMES, Structure
from ..engine import toolchain
from ..errors import warn
from ..files.store.file import StoreFile, own_model
from ..fmi.blueprint import Blueprint
from ..fmi.build import build_fmu, chosen_platforms
from ..fmi.modelica import build_modelica
from ..fmi.ssp import build_ssp
from ..progress import task
from ..studies.build import KINDS, chosen_kinds
from ..studies.choices import chosen_structure
from .options import add_store_options, chosen_store
from .slave_option import chosen_slave


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_store_options(parser)
    add = parser.add_argument
    add("--out", default="dist", metavar="DIR", help="folder (default: dist)")
    add(
        "--model",
        action="append",
        choices=MODEL_NAMES,
        help="may be repeated; by default the store file's, or all three for version 1",
    )
    add(
        "--layer-cells",
        type=int,
        metavar="N",
        help="cells in a multi-front layer, when --cells sets the grid's in the same build",
    )
    add("--slave", metavar="FILE.py:CLASS", help="package your own subclass of a slave class")
    add("--name", help="takes the place of Pcm in the FMUs' names")
    add("--kind", choices=KINDS, help="by default both, if native can be built")
    add(
        "--platforms",
        metavar="LIST",
        help=f"all, none, or some of {','.join(toolchain.PLATFORMS)} (default: this machine's)",
    )
    add("--check", action="store_true", help="validate each FMU with FMPy, and run a cycle")
    add("--ssp", action="store_true", help="also wrap each FMU in an SSP package")
    add(
        "--ssp-libcosim",
        action="store_true",
        help="the same, without the system's own connectors, which libcosim refuses",
    )
    add("--modelica", action="store_true", help="also write a Modelica package for each model")


def _structures(arguments: argparse.Namespace, file: StoreFile) -> list[Structure]:
    builds_all = not file.model and defaults_for(file.store).is_the_papers_device
    by_default = MODEL_NAMES if builds_all else (own_model(file),)
    models = list(dict.fromkeys(arguments.model or by_default))
    unused = {option: vars(arguments)[option] for option in ("cells", "layer_cells", "layers")}
    counts: dict[str, dict[str, Any]] = {}
    if "fixed-grid" in models:
        counts["fixed-grid"] = {"cells": unused.pop("cells")}
    if "multi-front" in models:
        cells = unused.pop("layer_cells")
        cells = unused.pop("cells", None) if cells is None else cells
        counts["multi-front"] = {"cells": cells, "layers": unused.pop("layers")}
    for option, count in unused.items():
        if count is not None:
            warn(f"--{option.replace('_', '-')} is ignored: no model in this build takes it.")
    shared = {key: vars(arguments)[key] for key in KEYWORDS if key not in ("cells", "layers")}
    return [chosen_structure(file, shared | {"model": m, **counts.get(m, {})}) for m in models]


@task("Checking the FMU")
def _checked(path: Path) -> str:
    from ..studies.fmu_check import check_fmu  # FMPy is slow to import

    cycle = check_fmu(path)
    if cycle is None:
        return "valid; not run, because FMPy finds no binary for this machine"
    return (
        f"valid; a {cycle.duration / 3600:.3g} h cycle in FMPy spans SOC {cycle.lowest_soc:.3f} to"
        f" {cycle.highest_soc:.3f}, peaks at {cycle.peak_power / 1e3:.3g} kW,"
        f" and keeps energy within {cycle.energy_error:.0e} J"
    )


def run(arguments: argparse.Namespace) -> None:
    with task("Preparing the build"):
        slave = chosen_slave(arguments)
        file, platforms = chosen_store(arguments), chosen_platforms(arguments.platforms)
        name = file.name if arguments.name is None else arguments.name
        blueprints = [
            Blueprint(structure, file.store, name, file.description)
            for structure in _structures(arguments, file)
        ]
    kinds = chosen_kinds(arguments.kind, arguments.modelica)
    for blueprint in blueprints:
        for native in kinds:
            with task(f"Building {blueprint.identifier(native)}"):
                path = build_fmu(
                    blueprint, arguments.out, native=native, platforms=platforms, slave=slave
                )
            print(f"{path}: {blueprint.structure}", flush=True)
            if arguments.check:
                print(f"    {_checked(path)}", flush=True)
            if arguments.ssp or arguments.ssp_libcosim:
                with task("Building the SSP package"):
                    package = build_ssp(path, system_connectors=not arguments.ssp_libcosim)
                print(f"{package}: the same, as an SSP package", flush=True)
        if arguments.modelica:
            with task("Building the Modelica package"):
                package = build_modelica(blueprint, arguments.out, platforms=platforms)
            print(f"{package}: the same, as a Modelica package", flush=True)
    if not toolchain.is_installed() and arguments.kind is None:
        print(f"For native FMUs, which need no Python in the host, {toolchain.HOW_TO_GET}")
