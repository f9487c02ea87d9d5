"""What a fit gives back."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...definition.store import Store
from ...engine.rows import Array
from ...files.store.file import StoreFile
from .misfit import root_mean_square
from .uncertainty import independent_rows


class Estimate(NamedTuple):
    """One fitted parameter.

    Attributes:
        value: The fitted value, in SI units.
        standard_error: Its standard error. It is infinite if the runs do not determine the value.
        guess: The value that the fit started from.
        unit: The unit of these three.
    """

    value: float
    standard_error: float
    guess: float
    unit: str


@dataclass(frozen=True, eq=False)
class FittedRun:
    """A measured run beside the fitted model's run, in SI units.

    Attributes:
        name: The run's name.
        is_predicted: True if the run had no part in the fit.
        SOC_start: The solid fraction that the model started from.
        T_start: The temperature that it started from, in K.
        time: The time of each row, in s.
        inputs: The inputs by name.
        measured: The measured columns by name, with NaN in the rows that do not count.
        modelled: The model's `T_out` and `SOC`, and whatever else was measured.
        notes: What was ignored or assumed, as sentences for the user.
    """

    name: str
    is_predicted: bool  # it had no part in the fit
    SOC_start: float
    T_start: float
    time: Array
    inputs: Mapping[str, Array]
    measured: Mapping[str, Array]
    modelled: Mapping[str, Array]
    notes: tuple[str, ...] = ()

    def errors(self, target: str) -> Array:
        """The model minus the measurement of a column, such as "T_out", in the rows that count."""
        errors = self.modelled[target] - self.measured[target]
        return errors[np.isfinite(errors)]

    @property
    def rms(self) -> dict[str, float]:
        """The root-mean-square error of each measured column. A temperature's is in K."""
        return {target: root_mean_square(self.errors(target)) for target in self.measured}

    @property
    def independent_rows(self) -> dict[str, float]:
        """Far fewer than the rows if the errors are systematic rather than noise."""
        return {target: independent_rows(self.errors(target)) for target in self.measured}


@dataclass(frozen=True, eq=False)
class Fit:
    """The result of `fit`.

    Attributes:
        file: The fitted store with the model that it was fitted for. Pass it to `write_store`,
            `simulate` or a second fit.
        estimates: For each free parameter, its `value`, `standard_error` and first `guess`, in SI
            units, and their `unit`.
        runs: Each run beside the fitted model, the fitted ones first. A run has its `name`, the
            columns `measured` and `modelled`, their `rms` errors, and `is_predicted`.
        warnings: The texts of the warnings that the fit gave.

    Examples:
        >>> import pcm_tes
        >>> profile = {"time [min]": range(30), "T_in [degC]": -18}
        >>> run = pcm_tes.simulate(profile, pcm_tes.Store(length=2)).to_pandas()
        >>> found = pcm_tes.fit(pcm_tes.Store(), run, "length")
        >>> estimate = found.estimates["length"]
        >>> estimate.guess, round(estimate.value, 2), estimate.unit
        (1.0, 2.0, 'm')
        >>> pcm_tes.write_store("fitted.toml", found.file)
    """

    file: StoreFile
    estimates: Mapping[str, Estimate]
    runs: tuple[FittedRun, ...]
    warnings: tuple[str, ...] = ()

    @property
    def store(self) -> Store:
        """The fitted store."""
        return self.file.store

    @property
    def mean_rms(self) -> dict[str, float]:
        """The mean of the runs' RMS errors in each measured column, fitted and predicted alike."""
        by_target: dict[str, list[float]] = {}
        for run in self.runs:
            for target, error in run.rms.items():
                by_target.setdefault(target, []).append(error)
        return {target: float(np.mean(errors)) for target, errors in by_target.items()}
