"""From a calorimeter's heat flow to enthalpy against temperature, scan by scan."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...errors import PcmError
from ...system.variables import QUANTITIES
from ...wording import worded
from ..materials.curves import ZERO_CELSIUS
from ..materials.figure import TracePlot
from .branch import HEAT_CAPACITIES, NOMINAL_CP, Branch
from .columns import SPECIFIC_POWER, Column, Sheet
from .main_peak import Limits, Peak, peak_of
from .programme import steady_part
from .scan import Scan, running_integral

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


def trace_branches(
    found: Mapping[str, Scan], limits: Mapping[str, Limits | None], sheet: Sheet
) -> dict[str, Branch]:
    """`limits` are by keyword."""
    peaks: dict[str, Peak] = {}
    for name, scan in sorted(found.items(), reverse=True):  # melting first
        try:
            peaks[name] = _clearest_peak(scan, limits[scan.keyword], sheet.notes)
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


def _clearest_peak(scan: Scan, limits: Limits | None, notes: list[str]) -> Peak:
    """In the whole scan, or in its steady part, since a change of rate looks like a peak."""
    part = None
    if steady := steady_part(scan):
        with suppress(PcmError):
            part = peak_of(steady, limits)
    try:
        whole = peak_of(scan, limits)
        if part is None or len(whole.doubts) <= len(part.doubts):
            return whole
    except PcmError:
        if part is None:
            raise
    notes.append(f"A scan changes its rate, so only its part from {part.scan.span} is used.")
    return part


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
