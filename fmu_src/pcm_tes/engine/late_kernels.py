"""A library for this process that leaves out the kernels which a run may never call.

Those are the variants for deeper stacks, the transitions and the fallback step. Each is compiled
on its first call, and gives the same bits as in a whole library.
"""

import ctypes
from pathlib import Path

from ..errors import PcmError
from ..models.catalogue import Layout
from ..solver.kernels import variants
from .instructions import InstructionSet
from .sources import ModelSources, arguments_of, handwritten, prelude
from .toolchain import Unit, shared_library, this_platform, within_budget

_ON_OCCASION = ("limited_euler", "finish_limited", "transition")
# For this many calls an unoptimised draft serves. A day makes a few hundred transitions, which
# take far less time than optimising them.
_DRAFT_CALLS = {"transition": 2000}


def load_library(path: Path) -> ctypes.CDLL:
    try:
        return ctypes.CDLL(str(path))
    except OSError as error:
        raise PcmError(
            f"The compiled model cannot be loaded: {error}. Delete that file, set PCM_TES_CACHE to"
            " a folder that may hold programs, or use the Python engine."
        ) from None


def _late_groups(sources: ModelSources, units: list[Unit]) -> list[list[Unit]]:
    """A substep calls all the hot kernels of a depth, so those compile side by side."""
    deeper = (variants(sources.layout, method)[1:] for method in sources.hot_methods)
    groups = [[str(name) for name in of_a_depth] for of_a_depth in zip(*deeper, strict=True)]
    groups += [[name] for name in _ON_OCCASION]
    return [[unit for unit in units if unit.kernel in names] for names in groups]


class GrowingLibrary:
    """`core` has the functions of c/rows.h. It asks for the `address_of` a kernel that it lacks."""

    def __init__(self, layout: Layout, instructions: InstructionSet) -> None:
        self._instructions = instructions
        self._sources = sources = ModelSources(layout, model_exchange=False)
        units = within_budget(sources.units())
        self._late = {unit.kernel: each for each in _late_groups(sources, units) for unit in each}
        parts = [prelude(), sources.header(), *sources.loop().values(), handwritten("rows.h")]
        parts += [handwritten("late_kernels.h"), *map(self._stand_in, self._late)]
        at_once = [unit for unit in units if unit.kernel not in self._late]
        self.core = self._loaded("rows", parts, at_once)

    def address_of(self, kernel: str, is_draft: bool) -> int:
        group = [unit._replace(rank=None) if is_draft else unit for unit in self._late[kernel]]
        library = self._loaded("late", [prelude(), *map(self._export, group)], group)
        return ctypes.c_size_t.in_dll(library, f"address_of_{kernel}").value

    def _loaded(self, name: str, parts: list[str], units: list[Unit]) -> ctypes.CDLL:
        files = {f"{name}.c": "".join(parts)}
        return load_library(shared_library(name, files, units, this_platform(), self._instructions))

    def _stand_in(self, name: str) -> str:
        kernel = self._sources.kernels[name]
        drafts, passed = _DRAFT_CALLS.get(name, 0), ", ".join(arguments_of(kernel))
        return f"PCM_STAND_IN({name}, {drafts}, {kernel.signature}, {passed})\n"

    def _export(self, unit: Unit) -> str:
        name, signature = unit.kernel, self._sources.kernels[unit.kernel].signature
        address = f"void (*address_of_{name}){signature} = kernel_{name}"
        return f"void kernel_{name}{signature};\nPCM_EXPORT {address};\n"
