"""The vector instructions that code in lanes is compiled for."""

import os
from typing import NamedTuple

from numpy._core._multiarray_umath import __cpu_features__  # type: ignore[import-not-found]

from ..errors import PcmError


class InstructionSet(NamedTuple):
    lanes: int
    features: tuple[str, ...] = ()  # the compiler's flags for them

    @property
    def kernel_flags(self) -> tuple[str, ...]:
        """That order of instructions spills fewer registers in long kernels, and is 8 % faster."""
        tuning = ("-ffp-contract=fast", "-mllvm", "-misched=ilpmin")
        return (*self.features, *tuning) if self.features else ()


BASELINE = InstructionSet(4)  # SSE2 or NEON
AVX2 = InstructionSet(4, ("-mavx2", "-mfma"))
# The Clang of Zig 0.14 needs this for vectors of 512 bits. That of 0.17 refuses -mevex512.
_EVEX512 = ("-Xclang", "-target-feature", "-Xclang", "+evex512")
AVX512 = InstructionSet(8, (*AVX2.features, "-mavx512f", "-mavx512dq", "-mavx512vl", *_EVEX512))


def fastest_here(segments: int) -> InstructionSet:
    """Of those that this processor and its system run. $PCM_TES_LANES=4 rules out AVX-512."""
    most = os.environ.get("PCM_TES_LANES") or "8"
    if most not in ("4", "8"):
        raise PcmError(f"PCM_TES_LANES = {most!r} must be 4 or 8.")
    if not (__cpu_features__.get("AVX2") and __cpu_features__.get("FMA3")):
        return BASELINE
    has_avx512 = all(__cpu_features__.get(f"AVX512{part}") for part in ("F", "DQ", "VL"))
    return AVX512 if has_avx512 and most == "8" and segments > AVX2.lanes else AVX2
