"""Compile C with the Clang inside the `ziglang` package, for any platform."""

import os
import platform
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple
from zipfile import ZipFile

from ..errors import PcmError
from .cache import cached
from .instructions import AVX2, BASELINE, InstructionSet

HOW_TO_GET = "install the extra 'native', as in: pip install 'pcm-tes[native]'"


class Platform(NamedTuple):
    target: str
    suffix: str


# By their folders in an FMU.
PLATFORMS = {
    "linux64": Platform("x86_64-linux-gnu.2.17", ".so"),
    "win64": Platform("x86_64-windows-gnu", ".dll"),
    "darwin64": Platform("x86_64-macos.10.13", ".dylib"),
    "aarch64-darwin": Platform("aarch64-macos.11.0", ".dylib"),
    "aarch64-linux": Platform("aarch64-linux-gnu.2.17", ".so"),
}
# No fused multiply-add, so that scalar code rounds as Python does on every platform.
_FLAGS = (
    "-std=c99",
    "-O2",
    "-ffp-contract=off",
    "-fno-math-errno",
    "-fno-slp-vectorize",
    "-Wno-psabi",
)
_FLAGS_OF_LIBRARY = ("-fPIC", "-fvisibility=hidden", "-g0", "-DPCM_LINKED_KERNELS")
_ZIG_CACHE = "zig"
_ZIG_PRODUCTS = ("b", "h", "o")  # of its cache; the rest is 40 MB that a link does not read


_QUICKLY = ("-O0", "-fno-sanitize=all", "-fno-stack-protector")
# Optimising takes about 0.2 ms an operation, eight times as long as plain compiling, and makes
# the code about four times as fast. A library gets this many operations optimised.
_OPTIMISED_OPERATIONS = 130_000


class Unit(NamedTuple):
    """A C file that is compiled on its own. Those of a low `rank` are optimised first."""

    code: str
    operations: int
    rank: int | None  # None for code that is not worth it
    in_lanes: bool = False
    kernel: str = ""  # its name, if the file holds just one


_Job = tuple[Mapping[str, str], list[str]]  # the files and flags of one object


def is_installed() -> bool:
    return find_spec("ziglang") is not None


def this_platform() -> str:
    is_arm = platform.machine().lower() in ("arm64", "aarch64")
    if sys.platform == "win32":
        return "win64"
    if sys.platform == "darwin":
        return "aarch64-darwin" if is_arm else "darwin64"
    return "aarch64-linux" if is_arm else "linux64"


def _package_folder(name: str) -> Path:
    spec = find_spec(name)
    if spec is None or spec.origin is None:
        raise PcmError(f"Compiling needs the package {name}: {HOW_TO_GET}")
    return Path(spec.origin).parent


@cache
def _zig_version() -> str:
    return version("ziglang")


def fmi_headers() -> Path:
    return _package_folder("fmpy") / "c-code"


def _compile(
    files: Mapping[str, str], product: str, flags: Sequence[str], platform_name: str, folder: Path
) -> None:
    """Names are relative, so that no path reaches the binary."""
    for name, text in files.items():
        (folder / name).write_bytes(text.encode())
    _zig(
        ["cc", f"-I{fmi_headers()}", next(iter(files)), *flags, "-o", product],
        platform_name,
        folder,
    )


def _zig(arguments: Sequence[str], platform_name: str, folder: Path) -> None:
    done = subprocess.run(
        [str(_package_folder("ziglang") / "zig"), *arguments],
        cwd=folder,
        env={
            **os.environ,
            "ZIG_GLOBAL_CACHE_DIR": str(folder / _ZIG_CACHE),
            "ZIG_LOCAL_CACHE_DIR": str(folder),
        },
        capture_output=True,
        check=False,
    )
    if done.returncode:
        said = " ".join(done.stderr.decode(errors="replace").split())[:600]
        raise PcmError(f"The C compiler failed for {platform_name}: {said}")


def _common_flags(platform_name: str) -> list[str]:
    return ["-target", PLATFORMS[platform_name].target, *_FLAGS, *_FLAGS_OF_LIBRARY]


def _runtime(platform_name: str) -> Path:
    """An archive of Zig's cache, with the C runtime that it builds for a platform's first link.

    Zig would link damaged files from its cache unchecked, so each link unpacks a checked copy.
    """
    flags = [*_common_flags(platform_name), "-shared", "-s", "-fvisibility=default", "-lm"]

    def make(draft: Path) -> None:
        with tempfile.TemporaryDirectory() as folder, ZipFile(draft, "w") as archive:
            product = "empty" + PLATFORMS[platform_name].suffix
            files = {"empty.c": "void nothing(void) {}"}
            _compile(files, product, flags, platform_name, Path(folder))
            for part in _ZIG_PRODUCTS:
                for path in Path(folder, _ZIG_CACHE, part).rglob("*"):
                    if path.is_file():  # Zig 0.14 keeps hashes as links that lead nowhere
                        archive.write(path, path.relative_to(folder))

    return cached(".zip", repr((flags, _zig_version(), _package_folder("ziglang"))), make)


def compiled(
    files: Mapping[str, str], product: str, flags: Sequence[str], platform_name: str
) -> Path:
    """Compile the first file."""
    flags = [*_common_flags(platform_name), *flags]

    def make(draft: Path) -> None:
        with tempfile.TemporaryDirectory() as folder:
            if "-c" not in flags:
                shutil.unpack_archive(_runtime(platform_name), folder)
            _compile(files, product, flags, platform_name, Path(folder))
            shutil.copyfile(Path(folder, product), draft)

    return cached(Path(product).suffix, repr((files, product, flags, _zig_version())), make)


def _linked_without_runtime(objects: Sequence[str], platform_name: str) -> Path:
    """For Linux. `zig cc -nostdlib` would not do: in Zig 0.14 it still builds a runtime."""
    arguments = ["ld.lld", "-shared", "-s", *objects]

    def make(draft: Path) -> None:
        with tempfile.TemporaryDirectory() as folder:
            _zig([*arguments, "-o", "library.so"], platform_name, Path(folder))
            shutil.copyfile(Path(folder, "library.so"), draft)

    return cached(".so", repr((arguments, _zig_version())), make)


def within_budget(units: Sequence[Unit]) -> list[Unit]:
    """Those beyond the budget for optimising lose their rank."""
    left, ranked = _OPTIMISED_OPERATIONS, []
    for unit in sorted(units, key=lambda unit: (unit.rank or 0, unit.operations)):
        is_optimised = unit.rank is not None and unit.operations <= left
        left -= unit.operations * is_optimised
        ranked.append(unit if is_optimised else unit._replace(rank=None))
    return ranked


def _jobs(units: Sequence[Unit], sets: Sequence[InstructionSet]) -> Iterator[_Job]:
    for unit in within_budget(units):
        files = {"kernel.c": unit.code}
        if not unit.in_lanes:
            yield files, list(_QUICKLY * (unit.rank is None))
            continue
        for each in sets:
            named = ["-DPCM_OWN(name)=name##_avx2"] * (each != sets[0])
            yield files, [f"-DPCM_LANES={each.lanes}", *each.kernel_flags, *named]


def _objects(jobs: Iterable[_Job], platform_name: str) -> list[str]:
    def object_file(job: _Job) -> str:
        return str(compiled(job[0], "kernel.o", ["-c", *job[1]], platform_name))

    longest_first = sorted(jobs, key=lambda job: -sum(map(len, job[0].values())))
    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        return list(pool.map(object_file, longest_first))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # Ctrl-C does not wait for the queue


def shared_library(
    name: str,
    files: Mapping[str, str],
    units: Sequence[Unit],
    platform_name: str,
    instructions: InstructionSet | None = None,
    is_linked_to: bool = False,
) -> Path:
    """Link `files` with the units. They compile apart, so all stores and the API share them.

    By default the library runs in any host on the platform, and uses AVX2 where it finds it. With
    `instructions` it is for this process alone, and code in lanes uses those.
    """
    target, suffix = PLATFORMS[platform_name]
    # Zig takes seconds to build a C runtime. On Linux, the one that Python has loaded will do.
    borrows_runtime = instructions is not None and "linux" in target
    in_lanes = any(unit.in_lanes for unit in units)
    if not (in_lanes and target.startswith("x86_64")):
        instructions = BASELINE
    sets = [instructions] if instructions else [BASELINE, AVX2]
    jobs = list(_jobs(units, sets))
    flags = ["-DFMI2_OVERRIDE_FUNCTION_PREFIX", *[f"-DPCM_LANES={sets[0].lanes}"] * in_lanes]
    flags += instructions.features if instructions else ["-DPCM_CHOOSES_AVX2"]
    if borrows_runtime:
        objects = _objects([*jobs, (files, flags)], platform_name)
        return _linked_without_runtime(objects, platform_name)
    flags += [*_objects(jobs, platform_name), "-lm"]
    # Without a name of its own, a library cannot be linked into an exported FMU.
    flags += [f"-Wl,-soname,{name}{suffix}"] * (is_linked_to and suffix == ".so")
    flags += [f"-Wl,-install_name,@rpath/{name}{suffix}"] * (is_linked_to and suffix == ".dylib")
    return compiled(files, name + suffix, ["-shared", "-s", *flags], platform_name)
