"""Build one FMU."""

import os
from collections.abc import Sequence
from pathlib import Path

from ..definition.omissions import warn_of_omissions
from ..engine import toolchain
from ..errors import PcmError
from .archive import write_archive
from .blueprint import Blueprint
from .documentation.licences import licence_files
from .documentation.sample_run import sample_run
from .native.fmu import native_fmu_files
from .python.fmu import python_fmu_files
from .python.subclass.fmu import user_fmu_files
from .python.subclass.sources import SlaveLike, read_slave


def chosen_platforms(platforms: str | Sequence[str] | None) -> list[str]:
    """From None (this machine's), "all", "none", or names in a list or parted by commas."""
    if platforms is None:
        return [toolchain.this_platform()]
    if isinstance(platforms, str):
        named = {"all": list(toolchain.PLATFORMS), "none": []}
        platforms = named.get(platforms, [name.strip() for name in platforms.split(",")])
    for name in platforms:
        if name not in toolchain.PLATFORMS:
            known = ", ".join(toolchain.PLATFORMS)
            raise PcmError(f"platform {name!r} is not all, none, or one of {known}.")
    return list(platforms)


def require_toolchain() -> None:
    if not toolchain.is_installed():
        raise PcmError(f"Native FMUs need a compiler: {toolchain.HOW_TO_GET}")


def build_fmu(
    blueprint: Blueprint | None = None,
    out: str | os.PathLike[str] = "dist",
    *,
    native: bool = False,
    platforms: str | Sequence[str] | None = None,
    slave: SlaveLike | None = None,
) -> Path:
    """Build one FMI 2.0 FMU from a blueprint.

    Args:
        blueprint: The model, store and name. By default it is the multi-front model of the
            paper's store, or the `slave`'s own blueprint.
        out: The folder to write into.
        native: Build an FMU of compiled C, which needs no Python in the host. Building it needs
            the extra `native`.
        platforms: Which binaries to include: "all", "none", or names such as "linux64" and
            "win64". By default only this machine's.
        slave: Your own subclass of a class in `pcm_tes.fmi.slave`, or "FILE.py:CLASS". It can
            only become a Python FMU.

    Returns:
        The path of the FMU.

    Raises:
        PcmError: For bad input, or if a native FMU is wanted without the extra `native`.

    Examples:
        >>> import pcm_tes
        >>> blueprint = pcm_tes.Blueprint(store=pcm_tes.Store(length=2), name="Tank")
        >>> pcm_tes.build_fmu(blueprint, "dist", native=True).name
        'TankMultiFrontNative.fmu'
    """
    from .documentation.page import documentation_files  # Matplotlib is slow to import

    targets = chosen_platforms(platforms)
    if native and slave is not None:
        raise PcmError("A slave of your own is Python, so it has no native FMU.")
    own = None if slave is None else read_slave(slave)
    blueprint = own.packaged_as(blueprint) if own else blueprint or Blueprint()
    if native:
        require_toolchain()
    warn_of_omissions(blueprint.store, blueprint.structure.circuits)
    run = sample_run(blueprint.structure, blueprint.store)
    documentation = documentation_files(blueprint, native, run)
    if native:
        files = native_fmu_files(blueprint, run.experiment, targets) | licence_files(targets)
    elif own:
        files = user_fmu_files(own, blueprint, run.experiment, targets, documentation)
    else:
        files = python_fmu_files(blueprint, run.experiment, targets)
    path = Path(out, f"{blueprint.identifier(native)}.fmu")
    write_archive(path, documentation | files)
    return path
