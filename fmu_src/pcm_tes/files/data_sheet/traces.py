"""From a calorimeter's heat flow to enthalpy against temperature, scan by scan."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ...errors import PcmError
from ...system.variables import QUANTITIES
from ...wording import worded
from ..materials.curves import ZERO_CELSIUS
from ..materials.figure import TracePlot
from ..profile.table import Floats, first_true
from .branch import COOLING, HEAT_CAPACITIES, NOMINAL_CP, Branch, monotonic_runs, strictly_rising
from .columns import SPECIFIC_POWER, Column, Sheet
from .scan import FEWEST_ROWS, Limits, Peak, Scan, peak_of, running_integral

_LIMITS_KEYWORD = {"melting": "peak", "freezing": "cooling_peak"}
_SLOW_SCAN = 2.5 / 60  # K/s


def per_mass(heat: Column, mass: float | None, sheet: Sheet) -> Column:
    if heat.unit == SPECIFIC_POWER:
        return heat
    if not (kilograms := mass or sheet.sample_mass):
        example = worded(command='--mass "10 mg"', python="mass=10e-6, in kg")
        raise heat.error(f"needs the sample's mass: {example}.")
    if not mass:
        sheet.notes.append(f"The sample's mass is the file's, {kilograms * 1e6:.6g} mg.")
    return replace(heat, unit=SPECIFIC_POWER, values=heat.values / kilograms)


def scans(
    kelvin: Floats, heat: Column, time: Column | None, rate: float | None, notes: list[str]
) -> Iterator[tuple[str, Scan]]:
    """In order, so that the last in each direction counts."""
    if time is None and not rate:
        example = worded(command='--rate "1 K/min"', python="rate=1 / 60, in K/s")
        raise heat.error(f"needs a column such as time [min], or the scan's {example}.")
    if time is None and COOLING.search(heat.title) and kelvin[-1] - kelvin[0] > np.ptp(kelvin) / 2:
        kelvin, heat = kelvin[::-1], heat.only(slice(None, None, -1))  # sorted by temperature
    # Without its first and last row, which may belong to the scans around it.
    runs = [slice(run.start + 1, run.stop - 1) for run in monotonic_runs(kelvin)]
    runs = [run for run in runs if run.stop - run.start >= FEWEST_ROWS]
    if not runs:
        raise heat.error("has too few rows in a scan.")
    widest = max(np.ptp(kelvin[run]) for run in runs)
    runs = [run for run in runs if np.ptp(kelvin[run]) >= 0.5 * widest]  # less only leads to one
    directions = [1 if kelvin[run][-1] > kelvin[run][0] else -1 for run in runs]
    if len(runs) > len(set(directions)):
        notes.append(f"Of {len(runs)} scans, the last heating and the last cooling are used.")
    for run, direction in zip(runs, directions, strict=True):
        onward = strictly_rising(direction * kelvin[run])
        if time is None or rate:
            seconds = onward / (rate or np.nan)
        else:
            seconds = time.values[run]
            if (position := first_true(~(np.diff(seconds) >= 0))) is not None:
                raise time.error("time is missing or runs backward.", run.start + position + 1)
            if seconds[-1] == seconds[0]:
                raise time.error("time stands still.", run.start)
        name = "melting" if direction > 0 else "freezing"
        yield name, Scan(heat.only(run), seconds, onward, direction, _LIMITS_KEYWORD[name])


def trace_branches(
    found: Mapping[str, Scan], limits: Mapping[str, Limits | None], sheet: Sheet
) -> dict[str, Branch]:
    """`limits` are by keyword."""
    peaks: dict[str, Peak] = {}
    for name, scan in sorted(found.items(), reverse=True):  # melting first
        try:
            peaks[name] = peak_of(scan, limits[scan.keyword])
        except PcmError as error:
            if not peaks or limits[scan.keyword]:
                raise
            sheet.warnings.append(f"{error} So the cooling scan is left out.")
    for peak in peaks.values():
        sheet.warnings.extend(str(peak.scan.error(doubt)) for doubt in peak.doubts)
    if (fastest := max(peak.rate for peak in peaks.values())) > _SLOW_SCAN:
        sheet.notes.append(
            f"At {fastest * 60:.3g} K/min the sample lags, which shifts and widens the peak."
        )
    capacities = _heat_capacities(list(peaks.values()), sheet.notes)
    return {name: _branch(peak, capacities) for name, peak in peaks.items()}


def _heat_capacities(peaks: list[Peak], notes: list[str]) -> tuple[float, float]:
    """The offset is the same power on heating and cooling, so it cancels at any two rates."""
    powers = np.sum([peak.sensible_powers for peak in peaks], axis=0)
    solid, liquid = (powers / sum(peak.rate for peak in peaks)).tolist()
    if not all(HEAT_CAPACITIES[0] <= cp <= HEAT_CAPACITIES[1] for cp in (solid, liquid)):
        notes.append(
            f"The baseline has an offset, so it gives no heat capacities. Unless set,"
            f" {NOMINAL_CP:g} {QUANTITIES['cp_solid'].unit} stands in for cp_solid and cp_liquid."
        )
        return NOMINAL_CP, NOMINAL_CP
    if len(peaks) == 1:
        notes.append("The heat capacities hold only if the instrument's baseline was subtracted.")
    return solid, liquid


def _branch(peak: Peak, capacities: tuple[float, float]) -> Branch:
    scan, (solid, liquid) = peak.scan, capacities
    kelvin, latent = peak.kelvin[:: scan.direction], scan.direction * peak.taken[:: scan.direction]
    latent -= latent[0]
    sensible = running_integral(solid + (liquid - solid) * latent / latent[-1], kelvin)
    low, high = kelvin[[0, -1]] - ZERO_CELSIUS
    form = f"a trace that peaks at {peak.top:.1f} °C, with limits at {low:.1f} and {high:.1f} °C"
    plot = TracePlot(
        scan.direction * scan.onward, scan.heat.values, peak.kelvin, peak.sign * peak.under
    )
    return Branch(scan.heat, form, kelvin, latent + sensible, capacities, plot)
