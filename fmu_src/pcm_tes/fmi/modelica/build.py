"""Build one Modelica package."""

import os
from collections.abc import Sequence
from pathlib import Path

from ...definition.omissions import warn_of_omissions
from ...definition.store import Store
from ...physics.quantity import COLDEST, HOTTEST
from ...physics.shapes.two_circuits import of_second_circuit
from ...solver.step_control import DEFAULT_TOLERANCE
from ...version import __version__
from ..blueprint import Blueprint
from ..build import chosen_platforms, require_toolchain
from ..description import title
from ..documentation.sample_run import SampleRun, sample_run
from . import components
from .examples import example_values
from .folder import write_folder
from .interface import interface_of
from .internal import internal_values
from .resources import resource_files
from .syntax import filled, in_page, literal, string

_PERIODS = (10.0, 5.0, 2.0, 1.0, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01)  # s
_SAMPLES_IN_A_CYCLE = 1000  # at the least


def _sample_period(run: SampleRun) -> float:
    longest = run.experiment[0] / _SAMPLES_IN_A_CYCLE
    return next((period for period in _PERIODS if period <= longest), _PERIODS[-1])


def _fluid_values(store: Store, suffix: str) -> dict[str, object]:
    own = of_second_circuit(store.flat()) if suffix else store.flat()
    names = ("cp_fluid", "rho_fluid", "mu_fluid", "k_fluid")
    return {
        **{name: literal(own[name]) for name in names},
        "s": suffix,
        "fluid": "second fluid" if suffix else "fluid",
        "coldest": COLDEST,
        "hottest": HOTTEST,
    }


def _class_files(blueprint: Blueprint, run: SampleRun, platforms: list[str]) -> dict[str, bytes]:
    package, interface = blueprint.identifier(native=False), interface_of(blueprint)
    flow = abs(run.column("m_flow")[0])
    classes: dict[str, dict[str, object]] = {
        "Examples": {**example_values(blueprint, interface, run)},
        "Store": {**components.store_values(package, interface)},
        "Block": {**components.block_values(interface)},
        **{
            f"Fluid{c.suffix}": _fluid_values(blueprint.store, c.suffix) for c in interface.circuits
        },
        "Internal": {
            **internal_values(package, interface, flow, bool(platforms)),
            "period": _sample_period(run),
            "tolerance": DEFAULT_TOLERANCE,
        },
    }
    order = "".join(f"{name}\n" for name in classes)
    classes["package"] = {
        "title": string(title(blueprint)),
        "description": in_page(blueprint.description),
        "structure": in_page(str(blueprint.structure)),
        "version": __version__,
        "ports": classes["Store"]["ports"],
        "loop": "" if interface.circuits[0].is_open else filled("store/Loop.html", {}).rstrip(),
        "libraries": (
            f"It is built for {', '.join(platforms)}; elsewhere your tool compiles its source."
            if platforms
            else "Your tool compiles its source."
        ),
    }
    shared = {"package": package, "section": components.SECTION}
    files = {
        f"{name}.mo": filled(f"{name.removesuffix('_2')}.mo", shared | values)
        for name, values in classes.items()
    }
    return {name: text.encode() for name, text in (files | {"package.order": order}).items()}


def build_modelica(
    blueprint: Blueprint,
    out: str | os.PathLike[str] = "dist",
    *,
    platforms: str | Sequence[str] | None = None,
) -> Path:
    """Build a Modelica package that holds the store as a component with fluid ports.

    Args:
        blueprint: The model, store and name.
        out: The folder in which the package's own folder is written.
        platforms: For which platforms to include a built library: "all", "none", or names such
            as "linux64". By default only this machine's. On any other, the Modelica tool
            compiles the C source in the package.

    Returns:
        The path of `package.mo`, which is the file to open in a Modelica tool.

    Raises:
        PcmError: For bad input, or without the extra `native`.

    Examples:
        >>> import pcm_tes
        >>> pcm_tes.build_modelica(pcm_tes.Blueprint(name="Tank"), "dist").as_posix()
        'dist/TankMultiFront/package.mo'
    """
    targets = chosen_platforms(platforms)
    require_toolchain()
    package = blueprint.identifier(native=False)
    warn_of_omissions(blueprint.store, blueprint.structure.circuits)
    run = sample_run(blueprint.structure, blueprint.store)
    resources = resource_files(blueprint, run.experiment, targets)
    write_folder(Path(out, package), _class_files(blueprint, run, targets) | resources)
    return Path(out, package, "package.mo")
