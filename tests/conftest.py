import importlib
import os
import pkgutil
import signal
from ctypes import byref
from functools import cache

import pytest
from fmpy import fmi2
from fmpy.fmi1 import printLogMessage
from fmpy.logging import addLoggerProxy
from hypothesis import HealthCheck, Phase, settings

import pcm_tes
from pcm_tes import Blueprint, Store, Structure, build_fmu
from pcm_tes.content import digest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for child processes; tests run in parallel
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:  # a background job; children inherit it
    signal.signal(signal.SIGINT, signal.default_int_handler)
# Hypothesis also draws the constants of all loaded modules, so those must not depend on the order
# of the tests.
for module in pkgutil.walk_packages(pcm_tes.__path__, "pcm_tes."):
    if not module.name.endswith((".__main__", ".probe")):  # these are programs
        importlib.import_module(module.name)
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    phases=[Phase.explicit, Phase.generate],  # shrinking a simulation takes minutes
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.differing_executors],
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """A warning fails a default test. A slow one only prints it, unless its own marks say more."""
    printed = pytest.mark.filterwarnings("default::pcm_tes.PcmWarning", "default::RuntimeWarning")
    for item in items:
        slow = item.get_closest_marker("slow")
        if slow and not slow.kwargs.get("strict"):
            item.add_marker(printed, append=False)  # later marks win


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """`built("multi-front", native=True, segments=3)` gives an FMU's path; each is built once."""
    root = tmp_path_factory.getbasetemp()
    root = root.parent if "PYTEST_XDIST_WORKER" in os.environ else root

    @cache
    def build(model, native=False, store=None, name=None, platforms=None, **counts):
        blueprint = Blueprint(Structure(model, **counts), store or Store(), name)
        folder = root / f"fmu-{digest({'': repr((blueprint, platforms)).encode()})[:12]}"
        path = folder / f"{blueprint.identifier(native)}.fmu"
        if not path.exists():
            build_fmu(blueprint, folder, native=native, platforms=platforms)
        return path

    return build


_PRINTING = fmi2.fmi2CallbackLoggerTYPE(printLogMessage)


@pytest.fixture(autouse=True)
def _fmpys_own_logger():
    """FMPy sends all messages to the last logger that it was given, even once that is freed."""
    yield
    addLoggerProxy(byref(fmi2.fmi2CallbackFunctions(logger=_PRINTING)))
