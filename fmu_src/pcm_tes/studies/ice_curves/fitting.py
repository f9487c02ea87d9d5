"""Fit the curves and the capacity, so that the tank's SOC follows the full model's."""

from typing import NamedTuple

import numpy as np

from ...engine.rows import Array
from .runs import Runs
from .tank import HOUR, NOMINAL_DIFFERENCE, Tanks

# The unknowns are each quadratic's Bernstein coefficients. While those are positive, so is the
# curve at any SOC, and the tank cannot stall.
_TO_POWERS = np.kron(np.eye(2), [[1, 0, 0], [-2, 2, 0], [1, -2, 1]])
_GUESS = (3.0, 2.0, 0.5) * 2
_LOWEST = 1e-3
_LARGE_ERROR = 0.01  # in SOC; beyond it an error counts by its fourth power, to keep the worst low
_BESIDE_A_PROFILE = 0.1  # the cycles' weight; they settle what the profile leaves open
_MOST_CAPACITY = 2.0  # latent capacities
_NUDGE = 1e-6
_MOST_PASSES = 40


class Errors(NamedTuple):
    """How far the curves are from the full model, at the same inlet and flow."""

    soc_rms: float
    soc_worst: float
    power: float  # the mean absolute error, over the mean power

    def __str__(self) -> str:
        soc = f"SOC {self.soc_rms:.3f} RMS and {self.soc_worst:.3f} at worst"
        return f"{soc}, power {100 * self.power:.0f} % on average"


def errors(tank: Tanks, runs: Runs) -> Errors:
    soc, is_step = tank.soc(runs)[:, 0], runs.duration > 0
    missed = np.abs(soc - runs.soc)[is_step]
    rms = np.sqrt(np.average(missed**2, weights=runs.duration[is_step]))
    cold = tank.capacity * np.diff(soc, axis=0, prepend=[runs.start])
    power = np.abs(cold - runs.cold).sum() / np.abs(runs.cold).sum()
    return Errors(float(rms), float(missed.max()), float(power))


def fitted_tank(cycles: Runs, profile: Runs | None, latent_capacity: float) -> Tanks:
    from scipy.optimize import least_squares  # slow to import

    runs = profile or cycles
    capacity = _fitted_capacity(runs, latent_capacity)
    conductance = np.abs(cycles.cold).sum() / (cycles.duration * np.abs(cycles.cooling)).sum()
    scale = conductance * NOMINAL_DIFFERENCE * HOUR / capacity

    def tanks(unknowns: Array) -> Tanks:
        """Of a column for each tank."""
        coefficients = (scale * _TO_POWERS @ unknowns.reshape(len(_GUESS), -1))[..., None]
        return Tanks(coefficients[:3], coefficients[3:], capacity)

    def misfit(unknowns: Array) -> Array:
        missed = _missed(tanks(unknowns), runs)
        parts = [missed * np.hypot(1, missed)]
        if profile:
            parts.append(_BESIDE_A_PROFILE * _missed(tanks(unknowns), cycles))
        return np.vstack([part / np.sqrt(len(part)) for part in parts])

    def slopes(unknowns: Array) -> Array:
        nudged = misfit(unknowns[:, None] + _NUDGE * np.eye(len(_GUESS), len(_GUESS) + 1))
        return (nudged[:, :-1] - nudged[:, -1:]) / _NUDGE

    best = least_squares(
        lambda unknowns: misfit(unknowns).ravel(),
        _GUESS,
        slopes,
        bounds=(_LOWEST, np.inf),
        ftol=1e-3,
        max_nfev=_MOST_PASSES,
    )
    return tanks(best.x)


def _missed(tanks: Tanks, runs: Runs) -> Array:
    """In large errors, with a row for each step of each run, and a column for each tank."""
    is_step = runs.duration > 0
    missed: Array = tanks.soc(runs).swapaxes(1, 2)[is_step] - runs.soc[is_step, None]
    return missed / _LARGE_ERROR


def _fitted_capacity(runs: Runs, latent_capacity: float) -> float:
    """Where a chiller or a load sets the heat, SOC follows from the capacity alone.

    Each charge and discharge starts from the true SOC, or else their errors would cancel.
    """
    capacities = latent_capacity * np.linspace(1, _MOST_CAPACITY, 1001)[:, None]
    turns = np.diff(np.sign(runs.cooling), axis=0, prepend=0) != 0
    soc = before = runs.start
    squares = np.zeros(len(capacities))
    for duration, is_turn, cold, after in zip(
        runs.duration, turns, runs.cold, runs.soc, strict=True
    ):
        soc, before = np.clip(np.where(is_turn, before, soc) + cold / capacities, 0, 1), after
        squares += np.sum((soc - after) ** 2, axis=1, where=duration > 0)
    return float(capacities[squares.argmin(), 0])
