"""The C of one layout: its traced kernels, and the header that describes them to the engine."""

import gc
import json
from collections.abc import Iterable
from functools import cache
from itertools import accumulate
from pathlib import Path

from ..content import EQUATIONS, digest, package_files
from ..models.catalogue import Layout
from ..physics import quantity
from ..solver import messages, sequences
from ..solver.events import MOST_TRANSITIONS
from ..solver.kernels import HOT, KernelName, kernels_of, variants
from ..solver.step_control import DEFAULT_TOLERANCE, SHORTEST_SUBSTEP
from ..solver.vectors import names_in, size_of, templates
from ..system.assembly import DEFAULT_PARAMETERS, System, parameter_errors
from ..system.variables import FLOW_PLACES, PARAMETERS, variables_of
from .c_sequences import c_sequence
from .cache import cached
from .emit import CKernel, c_kernel
from .literals import array, defines, texts_of
from .tangent import with_tangent
from .tape import trace
from .toolchain import Unit

_FOR_MODEL_EXCHANGE = ("measure_one", "rates", "store_rates", "remember")
_WITH_TANGENT = ("measure_one", "begin_step", "rates", "store_rates", "report")
_SELDOM_RUN = ("errors", "warnings", "start", "limited_euler", "finish_limited", "transition")
_READ_BY_THE_ENGINE = ("ledger", "summary", "stencil")
_TANGENT = "_tangent"
_MOST_IN_LANES = 80_000  # operations for each circuit; vector code is slow to compile
_SHORT = 700  # statements
_SET_UP_KERNELS = (
    "PCM_KERNEL void set_up_kernels(const double *parameters, double *c, double *work)"
)
_CHOICE = """#ifdef PCM_CHOOSES_AVX2
#define PCM_CHOSEN(name) (avx2 ? name##_avx2 : name)
#else
#define PCM_CHOSEN(name) name
#endif"""


def handwritten(name: str, layer: str = "engine") -> str:
    (text,) = package_files(f"{layer}/c/{name}").values()
    return text.decode()


def prelude() -> str:
    return handwritten("prelude.h") + handwritten("lanes.h")


@cache
def _equations_digest() -> str:
    generator = (f"engine/{module}.py" for module in ("tape", "tangent", "emit"))
    return digest(package_files(*EQUATIONS, *generator))


def _generated(layout: Layout, name: KernelName, tangent: bool) -> CKernel:
    def make(draft: Path) -> None:
        was_collecting = gc.isenabled()
        gc.disable()  # it would take most of the time, and find nothing
        try:
            traced = with_tangent(trace(layout, name)) if tangent else trace(layout, name)
            is_hot = name.method in HOT
            is_coupled = is_hot and variables_of(layout).is_coupled
            kernel = c_kernel(f"{name}{_TANGENT * tangent}", traced, is_hot, is_coupled)
        finally:
            if was_collecting:
                gc.enable()
        draft.write_text(json.dumps(kernel))

    origin = repr((_equations_digest(), layout, name, tangent))
    return CKernel(*json.loads(cached(".json", origin, make).read_text()))


class ModelSources:
    def __init__(self, layout: Layout, model_exchange: bool) -> None:
        self.layout, self.model_exchange = layout, model_exchange
        self.hot_methods = [method for method in kernels_of(layout) if method in HOT]
        hot = [name for method in self.hot_methods for name in variants(layout, method)]
        left_out = HOT if model_exchange else (*HOT, *_FOR_MODEL_EXCHANGE)
        plain = [KernelName(method) for method in kernels_of(layout) if method not in left_out]
        wanted = [(name, False) for name in (*hot, *plain)]
        wanted += [(KernelName(method), True) for method in _WITH_TANGENT if model_exchange]
        self.hot = set(map(str, hot))
        self.kernels = {
            f"{name}{_TANGENT * tangent}": _generated(layout, name, tangent)
            for name, tangent in wanted
        }
        starts = accumulate((kernel.constants for kernel in self.kernels.values()), initial=0)
        self.places = list(zip(self.kernels, starts, strict=False))  # of each kernel's constants

    def _setups(self) -> str:
        calls = (f"    setup_{name}(parameters, c + {at}, work);\n" for name, at in self.places)
        setups = "".join(kernel.setup for kernel in self.kernels.values())
        return f"{setups}{_SET_UP_KERNELS} {{\n{''.join(calls)}}}\n"

    def code(self) -> str:
        """All kernels, for one translation unit."""
        return "".join(kernel.code for kernel in self.kernels.values()) + self._setups()

    def units(self) -> list[Unit]:
        """The kernels as C files of their own. The short ones share files."""
        hot_operations = sum(self.kernels[name].operations for name in self.hot)
        has_lanes = self.layout.is_plug and hot_operations <= _MOST_IN_LANES * self.layout.circuits
        units = [Unit(prelude() + self._setups(), 0, None)]
        short = {False: "", True: ""}  # by whether they are in lanes
        for name, kernel in self.kernels.items():
            in_lanes = name in self.hot and has_lanes
            if kernel.code.count(";") > _SHORT:
                rank = 0 if name in self.hot else 2 if name in _SELDOM_RUN else 1
                units.append(Unit(prelude() + kernel.code, kernel.operations, rank, in_lanes, name))
            else:
                short[in_lanes] += kernel.code
        shared = (Unit(prelude() + code, 0, 0, lanes) for lanes, code in short.items() if code)
        return [*units, *shared]

    def loop(self) -> dict[str, str]:
        """The C that calls the kernels, by the names of its files. It follows the header."""
        plain = (sequences.rosenbrock_step, sequences.fallback_step, sequences.outputs)
        seeded = (sequences.derivatives, sequences.outputs) * self.model_exchange
        calls = [c_sequence(self.layout, each, seeded=False) for each in plain]
        calls += [c_sequence(self.layout, each, seeded=True) for each in seeded]
        stepping = "coupled_sweeps" if variables_of(self.layout).is_coupled else "one_way_sweeps"
        below = (
            "processor",
            "state",
            "sweeps",
            stepping,
            *("seeded_sweeps",) * self.model_exchange,
        )
        parts = {name: handwritten(f"{name}.h") for name in below}
        return parts | {"sequences": "\n".join(calls), "engine": handwritten("engine.h")}

    def header(self) -> str:
        layout, known = self.layout, variables_of(self.layout)
        errors = [rule.template for rule in parameter_errors(layout, DEFAULT_PARAMETERS)]
        warnings = [rule.template for rule in System(layout, DEFAULT_PARAMETERS).warnings()]
        counts = {
            **{name: size_of(layout, name) for name in templates(layout)},
            "parameters": len(PARAMETERS),
            "readings": len(known.readings),
            "sums": len(known.sums),
            "errors": len(errors),
            "warnings": len(warnings),
            "running_warnings": len(messages.RUNNING),
            "work": max(1, *(kernel.work for kernel in self.kernels.values())),
            "constants": sum(kernel.constants for kernel in self.kernels.values()),
        }
        facts = {
            **{f"N_{name}": count for name, count in counts.items()},
            "default_tolerance": DEFAULT_TOLERANCE,
            "most_transitions": MOST_TRANSITIONS,
            "shortest_substep": SHORTEST_SUBSTEP,
            **dict(zip(("celsius_low", "celsius_high"), quantity.CELSIUS_BAND, strict=True)),
            "depth_stride": len(known.storage.model.discrete_states) if known.depth_places else 0,
            "advected": known.advected[0],
            "second_advected": known.advected[-1],
            "circuits": len(known.advected),
            "is_coupled": int(known.is_coupled),
        }
        limits = [
            (
                *(row.name, row.unit_suffix, float(row.low), float(row.high)),
                *map(int, (row.is_temperature, row.difference, row.optional, row.tunable)),
            )
            for row in known.settings
        ]
        return "\n".join(
            [
                defines(facts | texts_of(messages, quantity)),
                *(f"#define PCM_AT_{name} {at}" for name, at in self.places),
                _positions("SETTING", (row.name for row in known.settings)),
                *(_positions(name.upper(), names_in(layout, name)) for name in _READ_BY_THE_ENGINE),
                array("Limits", "limits", limits),
                array("int", "flow_places", FLOW_PLACES),
                array("char *const", "error_texts", errors),
                array("char *const", "warning_texts", warnings),
                array("char *const", "running_texts", messages.RUNNING),
                _CHOICE,
                f"{_SET_UP_KERNELS};",
                *map(self._prototype, self.kernels),
                *map(self._chooser, self.hot_methods),
            ]
        )

    def _prototype(self, name: str) -> str:
        declared = f"PCM_KERNEL void kernel_{name}{{}}{self.kernels[name].signature};"
        if name not in self.hot:
            return declared.format("")
        return f"{declared.format('')}\n#ifdef PCM_CHOOSES_AVX2\n{declared.format('_avx2')}\n#endif"

    def _chooser(self, method: str) -> str:
        """`run_<method>` calls the leanest variant that is deep enough."""
        names = variants(self.layout, method)
        declared = self.kernels[str(names[0])].signature[1:-1].split(", ")[1:]
        passed = ", ".join(arguments_of(self.kernels[str(names[0])]))
        tests = [*(f"if (depth <= {name.depth}) " for name in names[:-1]), ""]
        calls = (
            f"{test}PCM_CHOSEN(kernel_{name})(c + PCM_AT_{name}, {passed});"
            for test, name in zip(tests, names, strict=True)
        )
        return (
            f"static void run_{method}(const double *c, int avx2, double depth,"
            f" {', '.join(declared)}) {{\n    (void)avx2, (void)depth;\n    "
            + "\n    else ".join(calls)
            + "\n}\n"
        )


def arguments_of(kernel: CKernel) -> list[str]:
    """The names of those that follow its constants."""
    return [parameter.split()[-1] for parameter in kernel.signature[1:-1].split(", ")[1:]]


def _positions(prefix: str, names: Iterable[str]) -> str:
    return "enum {\n" + ",\n".join(f"    {prefix}_{name}" for name in names) + "\n};"
