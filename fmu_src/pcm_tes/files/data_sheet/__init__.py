"""Turn a maker's table of enthalpies, or a calorimeter's trace, into a PCM with its curves."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...definition.store import mean_temperature
from ...errors import PcmError, warn
from ...physics.melting import LEAST_CROSSING
from ...system.variables import QUANTITIES
from ...wording import option, quoted
from ..materials.curves import ZERO_CELSIUS, crossing
from ..materials.figure import TracePlot, material_figure
from ..plots import save_figure
from ..profile.table import Floats
from .branch import HEAT_CAPACITIES, NOMINAL_CP, PHASES, Branch
from .branches import branches
from .columns import read_sheet
from .transition import Transition, transition

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["DataSheet", "read_data_sheet"]

_LATENT_HEATS = (5e3, 1.5e6)  # J/kg: from a wallboard to a fluoride salt
_HIGHEST_USUAL_CP = 4500.0  # J/(kg K), a little above water's
_MOST_SUPERCOOLING = 8.0  # K
_POOR_FIT, _NO_FIT = 0.05, 0.25  # in liquid fraction
_HOTTEST_USUAL = 473.15  # K; a table that starts above this may be in K, under a title in °C
_MOST_IMBALANCE = 0.1  # relative, between the latent heats of cooling and heating


@dataclass(frozen=True)
class DataSheet:
    """A PCM's properties as `read_data_sheet` found them.

    Attributes:
        name: The file's name, without its ending.
        values: `T_sat`, the latent heat, the specific heats and the curves, in SI units, as
            keywords for `Store`.
        notes: How the file was read, as sentences for the user.
        data: For melting and for freezing, the file's temperatures in K, and its enthalpies in
            J/kg above that of the solid at `T_sat`.
        traces: For a calorimeter's scans, the heat flow and the baseline, as `plot` draws them.
    """

    name: str
    values: dict[str, Any]  # keywords for `Store`
    notes: tuple[str, ...]  # how the file was read
    data: Mapping[str, tuple[Floats, Floats]] = field(repr=False)  # K, and J/kg above the solid
    traces: Mapping[str, TracePlot] = field(default_factory=dict, repr=False)

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the curves over the data that they came from.

        Args:
            path: Also save the figure to this file.

        Returns:
            The Matplotlib figure.
        """
        return save_figure(material_figure(self.values, self.name, self.data, self.traces), path)


def read_data_sheet(
    path: str | os.PathLike[str],
    *,
    columns: str | None = None,
    mass: float | None = None,
    rate: float | None = None,
    cp_solid: float | None = None,
    cp_liquid: float | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    peak: tuple[float, float] | None = None,
    cooling_peak: tuple[float, float] | None = None,
) -> DataSheet:
    r"""Read a PCM's curves, latent heat and specific heats from a maker's table or a calorimeter.

    Args:
        path: A calorimeter's export, a CSV file or a workbook. It has a column of temperatures,
            one for heating, and perhaps one for cooling. These two may hold the enthalpy of each
            step, the total enthalpy, the apparent heat capacity or the heat flow.
        columns: Titles to use in place of the file's, as in `T[degC],-,heating[kJ/kg]`, where
            `-` skips a column.
        mass: The mass of a calorimeter's sample, in kg, if its heat flow is not per mass.
        rate: The calorimeter's rate of heating or cooling, in K/s, if the file has no time.
        cp_solid: The solid's specific heat, in J/(kg K). By default it comes from the data.
        cp_liquid: The same for the liquid.
        sheet: The sheet of a workbook.
        encoding: The encoding of a text file that is not UTF-8 or UTF-16.
        peak: The temperatures, in K, between which a trace's melting peak lies. By default they
            are found.
        cooling_peak: The same for its freezing peak.

    Returns:
        The PCM. Its `values` are keywords for `Store`, in SI units, and its `plot()` lays the
            curves over the data. Densities and conductivities must come from elsewhere.

    Raises:
        PcmError: If the file is wrong or ambiguous. It names the row or column, and the cause.

    Examples:
        >>> from pathlib import Path
        >>> import pcm_tes
        >>> heats = {22: 2, 23: 2, 24: 3, 25: 6, 26: 19, 27: 74, 28: 96, 29: 7, 30: 2, 31: 2}
        >>> rows = "".join(f"{celsius},{heat}\n" for celsius, heat in heats.items())
        >>> _ = Path("wax.csv").write_text("T [degC],heating [kJ/kg]\n" + rows)
        >>> wax = pcm_tes.read_data_sheet("wax.csv")
        >>> round(wax.values["latent_heat"] / 1e3)  # kJ/kg
        193
        >>> store = pcm_tes.Store(**wax.values, k_solid=0.2, k_liquid=0.2, SOC_start=1)
    """
    given = {"mass": mass, "rate": rate, "cp_solid": cp_solid, "cp_liquid": cp_liquid}
    for key, value in given.items():
        if value is not None and not 0 < value < np.inf:
            raise PcmError(f"{key} = {value!r} must be a positive number.")
    limits = {"peak": peak, "cooling_peak": cooling_peak}
    for key, ends in limits.items():
        if ends is not None and not (np.shape(ends) == (2,) and 0 < min(ends) < max(ends) < 1e4):
            raise PcmError(f"{option(key)} must be two different temperatures above 0 K.")
    table = read_sheet(Path(path), columns, sheet, encoding)
    found, notes, fits = branches(table, mass, rate, limits), table.notes, {}
    for name, branch in found.items():
        fits[name] = fit = _fitted(branch, cp_solid, cp_liquid, table.warnings)
        _check_fit(branch, fit)
        notes.append(
            f"{name.capitalize()}: {quoted(branch.heat.title)} is read as {branch.form}. It gives"
            f" {fit.latent_heat / 1e3:.4g} kJ/kg; the curve is within {fit.misfit:.3f} of the data."
        )
    t_sat = round(mean_temperature(fits["melting"].curve), 3)
    values: dict[str, Any] = {"T_sat": t_sat, "latent_heat": round(fits["melting"].latent_heat, 0)}
    for phase in PHASES:
        values[f"cp_{phase}"] = given[f"cp_{phase}"] or _cp(phase, fits["melting"], notes)
    values |= {f"{name}_curve": fit.curve for name, fit in fits.items()}
    warn(*table.warnings, *(f"{path}: {text}" for text in _warning_texts(found["melting"], fits)))
    data = {}
    for name, branch in found.items():
        sensible = values["cp_solid"] * (branch.kelvin - t_sat)
        data[name] = branch.kelvin, branch.enthalpy - fits[name].solid.at(branch.kelvin) + sensible
    traces = {name: branch.trace for name, branch in found.items() if branch.trace}
    return DataSheet(Path(path).stem, values, tuple(notes), data, traces)


def _fitted(
    branch: Branch, cp_solid: float | None, cp_liquid: float | None, warnings: list[str]
) -> Transition:
    """A table that ends in the peak's tail shows too high a heat capacity there."""
    fit = transition(branch, cp_solid, cp_liquid)
    if branch.trace:
        return fit
    capacities = [cp_solid, cp_liquid]
    for index, (phase, line) in enumerate(zip(PHASES, (fit.solid, fit.liquid), strict=True)):
        if capacities[index] is not None or line.cp <= _HIGHEST_USUAL_CP:
            continue
        effect = "That is too high, and the latent heat too low"
        if line.cp > HEAT_CAPACITIES[1]:
            capacities[index], effect = NOMINAL_CP, f"{NOMINAL_CP:g} stands in for it"
        cause = (
            f"ends in the tail of its peak, so it gives cp_{phase} = {line.cp:.0f}"
            f" {QUANTITIES['cp_solid'].unit}. {effect}. Give the real one."
        )
        warnings.append(str(branch.heat.error(cause)))
    return fit if capacities == [cp_solid, cp_liquid] else transition(branch, *capacities)


def _check_fit(branch: Branch, fit: Transition) -> None:
    low, high = _LATENT_HEATS
    if not low <= fit.latent_heat <= high:
        hint = "kJ/kg and not J/kg" if fit.latent_heat < low else "J/kg and not kJ/kg"
        if branch.trace:
            hint = "another unit, or are the mass, the rate or the time's unit wrong"
        raise branch.heat.error(
            f"gives a latent heat of {fit.latent_heat / 1e3:.4g} kJ/kg, where PCMs have"
            f" {low / 1e3:g} to {high / 1e3:g}. Check its unit: is it in {hint}?"
        )
    kelvin, allowed = mean_temperature(fit.curve), QUANTITIES["T_sat"]
    if not allowed.low <= kelvin <= allowed.high:
        raise branch.heat.error(
            f"has its peak at {kelvin:.4g} K, outside {allowed.low:g} to {allowed.high:g} K."
            " Check the temperatures' unit."
        )
    if fit.misfit > _NO_FIT:
        raise branch.heat.error(
            f"follows no melting curve: the best is off by {fit.misfit:.2f} in liquid fraction."
            " Does the scan hold, or its heat flow change sign, within the peak?"
        )


def _cp(phase: str, melting: Transition, notes: list[str]) -> float:
    cp: float = getattr(melting, phase).cp
    if cp < HEAT_CAPACITIES[0]:
        notes.append(
            f"The data gives cp_{phase} = {cp:.4g} {QUANTITIES['cp_solid'].unit}, which no PCM has,"
            f" so {NOMINAL_CP:g} stands in. Give the real one."
        )
        return NOMINAL_CP
    return round(cp, 0)


def _warning_texts(melting: Branch, fits: Mapping[str, Transition]) -> Iterator[str]:
    if (coldest := (melting.trace or melting).kelvin.min()) > _HOTTEST_USUAL:
        start = coldest - ZERO_CELSIUS
        yield f"the table starts at {start:.4g} °C. If that is meant as K, title it [K]."
    for name, fit in fits.items():
        if fit.misfit > _POOR_FIT:
            yield (
                f"the {name} curve fits poorly, off by up to {fit.misfit:.2f} in liquid fraction."
                " The data are noisy or turn back; check the plot."
            )
    if "freezing" in fits:
        if (excess := crossing(fits["melting"].curve, fits["freezing"].curve)) > LEAST_CROSSING:
            yield (
                f"the curves cross: it would freeze above where it melts, by up to {excess:.2f}"
                " in liquid fraction. Are heating and cooling swapped? Where they cross, the"
                " melting curve is used."
            )
        # A supercooled liquid has already given off some heat, if its heat capacity is higher.
        heating, cooling = fits["melting"], fits["freezing"]
        lower = mean_temperature(heating.curve) - mean_temperature(cooling.curve)
        if melting.trace and lower > _MOST_SUPERCOOLING:
            yield (
                f"the sample froze {lower:.0f} K below where it melted. A tank supercools less: in"
                " its store file, write freezing_curve = [] and perhaps a T_nucleation."
            )
        given_off = (heating.liquid.cp - heating.solid.cp) * lower if melting.trace else 0
        ratio = (cooling.latent_heat + given_off) / heating.latent_heat
        if abs(ratio - 1) > _MOST_IMBALANCE:
            yield f"cooling gives {ratio:.0%} of heating's latent heat; heating's is used."
