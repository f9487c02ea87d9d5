"""A small library in front of PythonFMU's, which finds Python and works around that binary's bugs.

It holds nothing of a store, so it is compiled once for each platform.

Without it, these faults of PythonFMU remain:

- A Linux host that is not Python needs LD_PRELOAD.
- The host crashes on a folder such as "run (2)" or "R&D", or on a URI written as file:/path.
- A refused call returns fmi2Fatal, although the instance survives.
- The GUID is not checked, and the host must keep its callbacks at the same address.
- A damaged saved state is detected only when it is set. Freeing a state twice corrupts another,
  and saving into a used handle leaks memory.
"""

import json
from collections.abc import Iterable

from ....content import package_files
from ....engine import toolchain
from ....errors import PcmError, warn
from ... import messages
from ..pythonfmu_traps import BEHIND_LOADER

_PROBE = "fmi/python/loader/probe.py"


def _compiled(platform: str) -> bytes:
    sources = package_files("fmi/python/loader/loader.c", "fmi/python/loader/*.h")
    files = {name.rpartition("/")[2]: data.decode() for name, data in sources.items()}
    texts = {"BINARY": BEHIND_LOADER[platform], "FOREIGN_STATE": messages.FOREIGN_STATE}
    flags = [
        *("-shared", "-s", "-DFMI2_OVERRIDE_FUNCTION_PREFIX"),
        *(f"-D{name}={json.dumps(text)}" for name, text in texts.items()),
        *(["-ldl"] if platform == "linux64" else []),
    ]
    product = "loader" + toolchain.PLATFORMS[platform].suffix
    return toolchain.compiled(files, product, flags, platform).read_bytes()


def loaders(platforms: Iterable[str]) -> dict[str, bytes]:
    """The loader for each of `platforms` that PythonFMU serves. None without a compiler."""
    if not toolchain.is_installed():
        return {}
    built = {}
    for platform in BEHIND_LOADER.keys() & platforms:
        try:
            built[platform] = _compiled(platform)
        except PcmError as error:
            text = f"The Python FMU has no loader for {platform}. {error}"
            warn(text)
    return built


def loader_resources(guid: str, packages: Iterable[str]) -> dict[str, bytes]:
    """What the loader reads. `packages` must be importable in the Python that it chooses."""
    return {
        "resources/guid.txt": guid.encode(),
        "resources/imports.txt": "".join(f"{name}\n" for name in packages).encode(),
        "resources/pcm_probe.py": package_files(_PROBE)[_PROBE],
    }
