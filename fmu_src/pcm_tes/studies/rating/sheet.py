"""A rating's figures, as text, JSON and a plot."""

import json
import math
import os
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...definition.structure import Structure
from ...engine.rows import Array
from ...files.materials.curves import ZERO_CELSIUS
from ...files.plots import new_figure, save_figure, time_unit
from ...whole_file import whole_file
from ...wording import printable
from .load_sheet import LoadRating
from .text import celsius_text, digits, energy_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

VERSION = 1
_SHOWN = (0.1, 0.25, 0.5, 0.75, 0.9, 0.99)  # a half cycle's progress, in the table's rows


@dataclass(frozen=True, eq=False)
class HalfCycle:
    """A complete charge or discharge. The arrays have a value at each 0.01 of charge.

    Attributes:
        T_in: The inlet temperature, in K.
        heat: The heat that the fluid moves from start to end, in J. It is positive.
        charge: The charge, which is 0 when empty and 1 when full.
        time: When each charge is reached, in s.
        power: The power then, in W. It is positive.
        T_out: The outlet temperature then, in K.
    """

    T_in: float  # K
    heat: float  # J through the fluid, to the very end
    charge: Array
    time: Array  # s
    power: Array  # W, positive
    T_out: Array  # K


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Rating:
    """A store's data sheet, from `rate`. `print` shows it as text.

    Attributes:
        name: The store's name, if its file gives one.
        shape: Its shape, such as "tubes".
        structure: The model and the resolution that were run.
        T_empty: The temperature of the empty store, in K.
        T_full: The temperature of the full store, in K.
        T_air: The temperature of the air for the standby loss, in K.
        m_flow: The mass flow, in kg/s.
        pcm_mass: The mass of the PCM, in kg.
        fluid_mass: The mass of the fluid in the store, with the volumes at its ends, in kg.
        wall_mass: The mass of the walls and the fins, in kg.
        wetted_area: The area between the fluid and the wall, in m².
        latent_capacity: The latent heat of all the PCM, in J.
        capacity: The heat that PCM, walls and fluid hold between `T_empty` and `T_full`, in J.
        pressure_drop: The pressure drop at `m_flow`, in Pa.
        standby_loss: The loss to the air when full, in W. It is negative if the air charges
            the store.
        standby_loss_in_a_day: The loss in 24 h without flow, starting full, in J.
        notes: Remarks on the run, as sentences for the user.
        charging: The run from empty to full. It has the arrays `charge`, `time` (s), `power` (W)
            and `T_out` (K), with a value at each 0.01 of charge, and the whole `heat` (J).
        discharging: The same from full to empty.
        film_coefficient: The fluid's film coefficient in the run, in W/(m² K).
        film_coefficient_from_flow: The one that `htc_from_flow` gives, or would, in W/(m² K).
        at_load: What the store delivers at a constant load, or None if `rate` was given none. It
            has that `load` (W) and `until` (K), the `duration` (s) and the `energy` (J), and the
            arrays `loads` and `energies` for other loads.

    Examples:
        >>> import pcm_tes
        >>> rating = pcm_tes.rate()
        >>> half = rating.discharging.charge.tolist().index(0.5)
        >>> print(f"{rating.discharging.power[half]:.0f} W when half full")
        35 W when half full
    """

    name: str | None
    shape: str
    structure: Structure
    T_empty: float
    T_full: float
    T_air: float
    m_flow: float
    pcm_mass: float
    fluid_mass: float
    wall_mass: float  # with the fins
    wetted_area: float
    latent_capacity: float
    capacity: float  # from T_empty to T_full
    pressure_drop: float
    standby_loss: float  # W, when full; negative if the air charges the store
    standby_loss_in_a_day: float  # J, from full
    notes: tuple[str, ...] = ()
    charging: HalfCycle
    discharging: HalfCycle
    film_coefficient: float = math.nan  # W/(m2 K), as run
    film_coefficient_from_flow: float = math.nan  # what htc_from_flow gives, or would
    at_load: LoadRating | None = None

    def __repr__(self) -> str:
        held = f"{energy_text(self.capacity)}, {digits(self.pcm_mass)} kg of PCM"
        return f"<Rating: {self._title}; {held}>"

    def __str__(self) -> str:
        lost = round(100 * self.standby_loss_in_a_day / self.capacity, 1) + 0.0
        masses = {"PCM": self.pcm_mass, "fluid": self.fluid_mass, "walls": self.wall_mass}
        lines = {
            "model": self.structure,
            "empty, full": f"{celsius_text(self.T_empty)}, {celsius_text(self.T_full)}",
            "capacity": energy_text(self.capacity),
            "latent capacity": energy_text(self.latent_capacity),
            "mass": ", ".join(f"{digits(kg)} kg of {name}" for name, kg in masses.items()),
            "wetted area": f"{digits(self.wetted_area)} m2",
            "film coefficient": self._film,
            "pressure drop": f"{digits(self.pressure_drop / 1e3)} kPa at {self.m_flow:.4g} kg/s",
            "standby loss": f"{digits(round(self.standby_loss, 3))} W when full, in air at"
            f" {celsius_text(self.T_air)}; {lost:g} % in the first day",
        }
        head = "\n".join([self._title, *(f"{name:18}{text}" for name, text in lines.items())])
        tables = (self._table(name, half) for name, half in self._halves.items())
        at_load = self.at_load.text(self.capacity) if self.at_load else ""
        return "\n\n".join(filter(None, [head, *tables, at_load, "\n".join(self.notes)]))

    def to_dict(self) -> dict[str, Any]:
        """Convert the rating to plain numbers, lists and text.

        Returns:
            The attributes by name, in SI units, and the `version` of this format.

        Examples:
            >>> import pcm_tes
            >>> pcm_tes.rate().to_dict()["T_full"]
            263.15
        """
        plain: dict[str, Any] = json.loads(json.dumps(asdict(self), default=np.ndarray.tolist))
        if self.at_load is None:
            del plain["at_load"]
        return {"version": VERSION, **plain}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the contents of `to_dict` to a JSON file.

        Args:
            path: The file to write.

        Raises:
            PcmError: If the file cannot be written.

        Examples:
            >>> import pcm_tes
            >>> pcm_tes.rate().save("rating.json")
        """
        with whole_file(path) as draft:
            draft.write_text(json.dumps(self.to_dict(), indent=1) + "\n", encoding="utf-8")

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the power and the outlet temperature against charge, and the charge against time.

        With a load, it also draws the energy that the store delivers against the load.

        Args:
            path: Also save the figure to this file.

        Returns:
            The Matplotlib figure.

        Raises:
            PcmError: If the file cannot be written, or its ending is no format for a picture.

        Examples:
            >>> import pcm_tes
            >>> figure = pcm_tes.rate().plot("rating.png")
        """
        if self.at_load:
            figure = new_figure(9, 7.2)
            (power, outlet), (course, ragone) = figure.subplots(2, 2)
            self.at_load.draw(ragone, self.capacity)
        else:
            figure = new_figure(11, 3.8)
            power, outlet, course = figure.subplots(1, 3)
        unit, seconds = time_unit(max(s.time.max(initial=0.0) for s in self._halves.values()))
        for name, half in self._halves.items():
            label = f"{name}, inlet at {half.T_in - ZERO_CELSIUS:.4g} °C"
            power.plot(half.charge, half.power / 1e3, label=label)
            outlet.plot(half.charge, half.T_out - ZERO_CELSIUS)
            course.plot(half.time / seconds, half.charge)
        # Pushing out the held fluid gives a spike, which would flatten the rest.
        usual = max(np.median(s.power) if s.power.size else 0.0 for s in self._halves.values())
        top = min(power.get_ylim()[1], 4 * usual / 1e3) or None
        power.set(xlabel="charge", ylabel="power, kW", xlim=(0, 1), ylim=(0, top))
        outlet.set(xlabel="charge", ylabel="outlet, °C", xlim=(0, 1))
        course.set(xlabel=f"time, {unit}", ylabel="charge", xlim=(0, None), ylim=(0, 1))
        for axes in (power, outlet, course):
            axes.grid(alpha=0.3)
        figure.legend(handles=power.lines, loc="outside lower center", ncols=2, frameon=False)
        title = f"{self._title}: {digits(self.capacity / 3.6e6)} kWh, at {self.m_flow:.4g} kg/s"
        figure.suptitle(title, parse_math=False)  # a name with $ stays text
        return save_figure(figure, path)

    @property
    def _title(self) -> str:
        kind = f"{'heat' if self.T_full > self.T_empty else 'cold'} store of {self.shape}"
        return printable(f"{self.name}, a {kind}" if self.name else f"A {kind}")

    @property
    def _film(self) -> str:
        used, from_flow = map(digits, (self.film_coefficient, self.film_coefficient_from_flow))
        source = "from the flow" if used == from_flow else f"fixed; the flow would give {from_flow}"
        return f"{used} W/(m2 K), {source}"

    @property
    def _halves(self) -> dict[str, HalfCycle]:
        return {"charging": self.charging, "discharging": self.discharging}

    def _table(self, name: str, half: HalfCycle) -> str:
        unit, seconds = time_unit(half.time.max(initial=0.0))
        rows = [("charge", f"time, {unit}", "power, kW", "mean so far, kW", "T_out, degC")]
        done = half.charge if half is self.charging else np.round(1.0 - half.charge, 2)
        for k in np.flatnonzero(np.isin(done, _SHOWN)):
            mean = done[k] * self.capacity / half.time[k]
            figures = map(digits, (half.time[k] / seconds, half.power[k] / 1e3, mean / 1e3))
            time, power, so_far = figures
            outlet = f"{round(half.T_out[k] - ZERO_CELSIUS, 1) + 0.0:.1f}"
            rows.append((f"{half.charge[k]:.2f}", time, power, so_far, outlet))
        heading = f"{name}, with the inlet at {celsius_text(half.T_in)}: {energy_text(half.heat)}"
        return "\n".join([heading, *("{:>8}{:>12}{:>12}{:>18}{:>14}".format(*r) for r in rows)])


Stroke = HalfCycle  # as released pickles name it
