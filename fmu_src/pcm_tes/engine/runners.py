"""The choice between the Python engine and the compiled one."""

from ..errors import PcmError
from .compiled_runner import CompiledRunner
from .rows import PythonRunner, RunnerClass
from .toolchain import HOW_TO_GET, is_installed

ENGINES = ("auto", "python", "compiled")


def runner_class(engine: str) -> RunnerClass:
    """Both agree to rounding. "auto" is the compiled one, if the extra is installed."""
    if engine not in ENGINES:
        raise PcmError(f"engine = {engine!r} is not one of {', '.join(ENGINES)}.")
    if engine == "compiled" and not is_installed():
        raise PcmError(f"The compiled engine needs a compiler: {HOW_TO_GET}")
    return PythonRunner if engine == "python" or not is_installed() else CompiledRunner
