"""Kernels: the mathematics as pure functions from flat vectors to flat vectors, ready to trace.

The name of an argument or of a result says which vector it is; see `vectors.templates`.
`sequences.py` has the order in which the kernels are called.
"""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

from ..models.catalogue import Layout
from ..system.assembly import System
from ..system.variables import variables_of
from . import coupled_kernels, segment_kernels, store_kernels
from .vectors import Vector, flattened, structured, templates

Kernel = Callable[..., tuple[list[float], ...]]

SWEPT = segment_kernels.KERNELS | coupled_kernels.OF_A_SEGMENT
KERNELS = store_kernels.KERNELS | coupled_kernels.OF_THE_STORE | SWEPT
_ONE_WAY = ("predict", "correct", "limited_euler")
_COUPLED = (*coupled_kernels.OF_A_SEGMENT, *coupled_kernels.OF_THE_STORE)
# These take most of the time, so they have `variants`, and in C take several segments at once.
HOT = (
    "predict",
    "correct",
    "measure",
    "factorize",
    "finish_first",
    "finish_second",
    "finish_third",
)
# These vectors are only as long as the variant needs that wrote them.
RAGGED = ("stage", "factors", "load", "residual")
# The arguments in which those segments differ.
PER_SEGMENT = ("x", "predicted", *RAGGED, "rises", "stencil", "summary", "spot", "totals")


def kernels_of(layout: Layout) -> list[str]:
    """Those that its sequences call."""
    left_out = _ONE_WAY if variables_of(layout).is_coupled else _COUPLED
    return [method for method in KERNELS if method not in left_out]


class KernelName(NamedTuple):
    method: str
    depth: int = 0  # the most layers in use that it can take; 0 for all

    def __str__(self) -> str:
        return f"{self.method}_{self.depth}" if self.depth else self.method


def variants(layout: Layout, method: str) -> list[KernelName]:
    """A hot kernel for more and more layers. The engines take the first that is deep enough."""
    return [KernelName(method, depth) for depth in variables_of(layout).storage.model.depths]


def argument_names(method: str) -> list[str]:
    return list(inspect.signature(KERNELS[method][0]).parameters)[1:]


def result_names(method: str) -> list[str]:
    return KERNELS[method][1].split()


def flat_kernel(layout: Layout, name: KernelName, parameters: Vector) -> Kernel:
    """With a depth, it neither reads nor writes the layers beyond that, which must be empty."""
    system = System(layout._replace(layers=name.depth or layout.layers), parameters)
    shapes, function = templates(layout), KERNELS[name.method][0]

    def argument(key: str, values: Vector) -> Any:
        value = structured(shapes[key], iter(values))
        if key in ("x", "predicted"):  # without the layers beyond the depth
            return {row: value[row] for row in system.variables.x}
        return value

    def kernel(*vectors: Vector) -> tuple[list[float], ...]:
        results = function(system, *map(argument, argument_names(name.method), vectors))
        keys = result_names(name.method)
        named = zip(keys, results if keys[1:] else [results], strict=True)
        return tuple(flattened(shapes.get(key, []), value) for key, value in named)

    return kernel
