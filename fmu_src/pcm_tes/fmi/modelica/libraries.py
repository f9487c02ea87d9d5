"""The folder Resources/Library: a library for each platform's linker."""

import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from ...engine.toolchain import PLATFORMS, Unit, compiled, shared_library
from ...errors import PcmError


def _made_by_zig(arguments: Sequence[str], given: Mapping[str, bytes], product: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        for name, data in given.items():
            Path(folder, name).write_bytes(data)
        command = [sys.executable, "-m", "ziglang", *arguments]
        done = subprocess.run(command, cwd=folder, capture_output=True, check=False)
        if done.returncode:
            said = " ".join(done.stderr.decode(errors="replace").split())
            raise PcmError(f"The library {product} could not be made: {said}")
        return Path(folder, product).read_bytes()


def _import_library(package: str) -> bytes:
    """Microsoft's linker cannot link against a DLL itself."""
    exports = f"LIBRARY {package}.dll\nEXPORTS\n{package}_find_functions\n"
    product = f"{package}.lib"
    arguments = ["dlltool", "-m", "i386:x86-64", "-d", "exports.def", "-l", product]
    return _made_by_zig(arguments, {"exports.def": exports.encode("ascii")}, product)


def _notice_library(package: str, platform: str, product: str) -> bytes:
    """Where the tool compiles the source, it still asks its linker for the library.

    Modelica cannot name a library for some platforms only, and not every linker takes an empty
    archive. So this is a real one, which holds a line of text.
    """
    notice = f'const char {package}_notice[] = "On {platform}, the tool compiles the source.";\n'
    member = compiled({"notice.c": notice}, "notice.o", ["-c"], platform).read_bytes()
    form = "darwin" if "darwin" in platform else "gnu"
    return _made_by_zig(
        ["ar", f"--format={form}", "rcsD", product, "notice.o"], {"notice.o": member}, product
    )


def library_files(
    package: str, code: Mapping[str, str], kernels: Sequence[Unit], platforms: Sequence[str]
) -> dict[str, bytes]:
    """The first file of `code` is compiled, and linked with the native FMU's kernels."""
    files = {}
    for name, platform in PLATFORMS.items() if platforms else ():
        is_windows = platform.suffix == ".dll"
        stem = package if is_windows else f"lib{package}"
        if name in platforms:
            built = shared_library(stem, code, kernels, name, is_linked_to=True)
            files[f"{name}/{stem}{platform.suffix}"] = built.read_bytes()
            if is_windows:
                files[f"{name}/{stem}.lib"] = _import_library(package)
        else:
            archive = f"{stem}{'.lib' if is_windows else '.a'}"
            files[f"{name}/{archive}"] = _notice_library(package, name, archive)
    return files
