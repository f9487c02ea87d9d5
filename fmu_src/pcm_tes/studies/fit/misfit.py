"""The residuals between a trial store and the measured runs."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...definition.store import Store
from ...engine.rows import Array
from ...errors import prefixed
from ...files.profile import Profile
from ..result import Result
from .runs import Run
from .targets import TARGETS


@dataclass(frozen=True)
class Misfit:
    """Weighted residuals, in kelvin.

    A series is one target of one run. It is scaled so that it adds its mean square error
    to the cost, however many rows it has.
    """

    runs: Sequence[Run]
    simulate: Callable[[Profile, Store], Result]
    weights: Mapping[str, float]  # by target: the kelvin that an error of 1 in it counts as
    soc_scale: float

    def curves(self, run: Run, store: Store) -> dict[str, Array]:
        """What the run's instruments would read."""
        with prefixed(f"{run.name}:"):
            result = self.simulate(run.inputs, run.start.applied_to(store))
        curves = {name: result[name] for name in (*TARGETS, *run.readings)}
        return curves | {"SOC": result["SOC"] / self.soc_scale}

    def errors(self, run: Run, store: Store) -> dict[str, Array]:
        curves = self.curves(run, store)
        return {
            target: (curves[target] - reading)[np.isfinite(reading)]
            for target, reading in run.readings.items()
        }

    def series(self, store: Store) -> list[Array]:
        return [
            errors * (self.weights[target] / math.sqrt(len(errors)))
            for run in self.runs
            for target, errors in self.errors(run, store).items()
            if target in self.weights
        ]

    def residuals(self, store: Store) -> Array:
        return np.concatenate(self.series(store))


def root_mean_square(errors: Array) -> float:
    return math.sqrt(np.nanmean(errors * errors))
