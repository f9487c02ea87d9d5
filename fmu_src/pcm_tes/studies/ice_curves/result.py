"""`IceCurves`: the fitted curves, with their errors."""

import os
from dataclasses import dataclass
from pathlib import Path

from ...files.materials.curves import ZERO_CELSIUS
from ...whole_file import whole_file
from . import buildings, energyplus
from .cycles import Range
from .fitting import Errors

_KWH = 3.6e6  # J


@dataclass(frozen=True)
class IceCurves:
    """A store as the ice tank of the Buildings library or of EnergyPlus, from `ice_curves`.

    In an hour, such a tank freezes or melts this share of its capacity:

        (a + b x + c x^2) LMTD / 10 K

    `x` is SOC while it charges, and 1 - SOC while it discharges. LMTD is the log-mean difference
    between the fluid and `T_freeze`. Print the curves to see their ranges and errors.

    Attributes:
        name: The store's name.
        description: The store's description.
        charging: The coefficients a, b and c for freezing.
        discharging: Those for melting.
        capacity: The heat between SOC 0 and 1, in J. It is fitted, and exceeds `latent_capacity`
            by the sensible heat that usually comes with the latent.
        latent_capacity: The PCM's latent heat, in J.
        pcm_mass: In kg.
        T_freeze: The freezing point, in K.
        standby_loss: The heat from the air into the half-frozen store at rest, in W.
        m_flow: The store's own flow, in kg/s.
        pressure_drop: At that flow, in Pa. Neither tool takes it from the curves.
        charging_range: The lowest and highest `T_in` (K) and `m_flow` (kg/s) of the cycles.
        discharging_range: The same for melting.
        on_profile: The errors on the profile that the curves were fitted to, if there was one. It
            has `soc_rms`, `soc_worst` and `power`, the mean absolute error over the mean power.
        fitted: The errors on the whole cycles that the curves were fitted to.
        unseen: Those on other whole cycles.
        partial: Those on partial cycles, which are unseen too.

    Examples:
        >>> import pcm_tes
        >>> curves = pcm_tes.ice_curves(model="moving-boundary", segments="auto")
        >>> print(curves.buildings_record("Tube").splitlines()[2])
          extends Buildings.Fluid.Storage.Ice.Data.Tank.Generic(
        >>> curves.save_energyplus("tube.idf")
    """

    name: str | None
    description: str | None
    charging: tuple[float, ...]
    discharging: tuple[float, ...]
    capacity: float
    latent_capacity: float
    pcm_mass: float
    T_freeze: float
    standby_loss: float
    m_flow: float
    pressure_drop: float
    charging_range: Range
    discharging_range: Range
    on_profile: Errors | None
    fitted: Errors
    unseen: Errors
    partial: Errors

    def __str__(self) -> str:
        rows = {
            "capacity": f"{self.capacity / _KWH:.4g} kWh,"
            f" of which {self.latent_capacity / _KWH:.4g} kWh is latent",
            "pressure drop": f"{self.pressure_drop:.5g} Pa at {self.m_flow:.4g} kg/s",
            "charging": _in_words(self.charging_range),
            "discharging": _in_words(self.discharging_range),
            "fitted profile": self.on_profile,
            "fitted cycles": self.fitted,
            "unseen cycles": self.unseen,
            "unseen partial cycles": self.partial,
        }
        width = max(map(len, rows))
        lines = (f"  {label:{width}}  {value}" for label, value in rows.items() if value)
        return "\n".join(["Ice tank curves, and their errors against the full model:", *lines])

    def buildings_record(self, name: str) -> str:
        """The Modelica record for the parameter `per` of `Buildings.Fluid.Storage.Ice.Tank`.

        Args:
            name: The record's name. Its file must have the same one.

        Raises:
            PcmError: If Modelica does not allow the name.
        """
        return buildings.record(self, name)

    def energyplus_objects(self, name: str) -> str:
        """A `ThermalStorage:Ice:Detailed` and its two curves, as text for an IDF file.

        They have not been run in EnergyPlus.

        Args:
            name: The tank's name, which also starts those of its nodes and curves. What EnergyPlus
                cannot take in a name becomes a space, and a long name is cut short.

        Raises:
            PcmError: If the name is empty, or the store is beyond EnergyPlus's limits.
        """
        return energyplus.objects(self, name)

    def save_buildings(self, path: str | os.PathLike[str]) -> None:
        """Write `buildings_record` to a file such as `IceTank.mo`, which names the record."""
        _write(path, self.buildings_record(Path(path).stem))

    def save_energyplus(self, path: str | os.PathLike[str]) -> None:
        """Write `energyplus_objects` to a file such as `tank.idf`, which names the tank."""
        _write(path, self.energyplus_objects(Path(path).stem))


def _write(path: str | os.PathLike[str], text: str) -> None:
    with whole_file(path) as draft:
        draft.write_text(text, encoding="utf-8")


def _in_words(span: Range) -> str:
    coldest, warmest = (t - ZERO_CELSIUS for t in span.T_in)
    least, most = span.m_flow
    return f"inlet {coldest:.1f} to {warmest:.1f} degC, flow {least:.3g} to {most:.3g} kg/s"
