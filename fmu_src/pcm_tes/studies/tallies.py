"""The sums and extremes behind a summary. Each tally follows the solver's own steps."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..physics.quantity import Quantity
from ..system.variables import OUTPUTS
from .steps import Columns
from .tariff import Tariff

# These temperatures mean nothing while their fluid stands still.
CARRIED_BY = {"T_out": "m_flow", "T_supply": "m_flow", "T_out_2": "m_flow_2"}
_LONG_STEP = 60.0  # s; the peak is at least the mean power of such a step
_ROUNDING = 1e-9  # of the load; a step that lacks less of it counts as met
_SIMPSON = np.array([1, 4, 1]) / 6
KILOWATT_HOUR = 3.6e6  # J


class Tally:
    """`figures` has its values so far by name, and `units` their units."""

    def __init__(self, **units: str) -> None:
        self.units = units
        self.figures: dict[str, float] = dict.fromkeys(units, 0.0)

    def __call__(self, steps: Columns) -> None:
        raise NotImplementedError

    def _add(self, name: str, amount: float) -> None:
        self.figures[name] += float(amount)

    def _raise_to(self, name: str, peak: float) -> None:
        self.figures[name] = max(self.figures[name], float(peak))


class Exchange(Tally):
    """The heat and the peak power that one circuit's fluid gives to the store, and takes."""

    def __init__(self, suffix: str = "") -> None:
        units = {"heat_in": "J", "heat_out": "J", "peak_power_in": "W", "peak_power_out": "W"}
        super().__init__(**{name + suffix: unit for name, unit in units.items()})
        self._suffix = suffix

    def __call__(self, steps: Columns) -> None:
        heats, durations = np.diff(steps[f"E_fluid{self._suffix}"]), np.diff(steps["time"])
        is_long = durations >= _LONG_STEP
        power = np.append(steps[f"Q_fluid{self._suffix}"], heats[is_long] / durations[is_long])
        for way, sign in (("in", 1), ("out", -1)):
            self._add(f"heat_{way}{self._suffix}", sign * heats[sign * heats > 0].sum())
            self._raise_to(f"peak_power_{way}{self._suffix}", (sign * power).max())


class NetHeat(Tally):
    """What an integral gains: E_air gives heat_from_air."""

    def __init__(self, integral: str) -> None:
        self._integral, self._name = integral, integral.replace("E_", "heat_from_")
        super().__init__(**{self._name: "J"})

    def __call__(self, steps: Columns) -> None:
        self._add(self._name, steps[self._integral][-1] - steps[self._integral][0])


class Extremes(Tally):
    """Of one temperature. They stay infinite if its fluid never flows."""

    def __init__(self, name: str) -> None:
        self._name, self._lowest, self._highest = name, f"lowest_{name}", f"highest_{name}"
        super().__init__(**{self._lowest: "K", self._highest: "K"})
        self.figures = {self._lowest: math.inf, self._highest: -math.inf}

    def __call__(self, steps: Columns) -> None:
        values = steps[self._name]
        if self._name in CARRIED_BY:
            values = values[steps[CARRIED_BY[self._name]] != 0]
        self.figures[self._lowest] = float(values.min(initial=self.figures[self._lowest]))
        self._raise_to(self._highest, values.max(initial=-math.inf))


class Unmet(Tally):
    """What a loop cut from its load, and for how long. Without a loop, both stay 0."""

    def __init__(self) -> None:
        super().__init__(unmet_heat="J", unmet_time="s")

    def __call__(self, steps: Columns) -> None:
        if "E_unmet" in steps:
            cuts, durations = np.diff(steps["E_unmet"]), np.diff(steps["time"])
            is_cut = cuts > _ROUNDING * np.abs(steps["Q_load"][1:]) * durations
            self._add("unmet_heat", cuts[is_cut].sum())
            self._add("unmet_time", durations[is_cut].sum())


class Electricity(Tally):
    """Of a loop's source at the tariff's COP, and of a heater at a COP of 1 while it heats."""

    def __init__(self, tariff: Tariff) -> None:
        cost = {"cost": "1"} if "price" in tariff.columns else {}
        super().__init__(electricity="J", peak_electric_power="W", **cost)
        self._tariff = tariff

    def __call__(self, steps: Columns) -> None:
        time = steps["time"]
        used, powers = np.zeros((3, len(time) - 1)), np.zeros((2, len(time) - 1))
        if "E_source" in steps:
            cop, source = self._tariff.during("COP", time), np.abs(steps["Q_source"])
            used += np.abs(np.diff(steps["E_source"])) / cop
            powers += np.array([source[:-1], source[1:]]) / cop[::2]
        if "E_heater" in steps:
            used += np.maximum(np.diff(steps["E_heater"]), 0.0)
            powers += np.maximum(steps["Q_heater"][1:], 0.0)
        self._add("electricity", (_SIMPSON @ used).sum())
        self._raise_to("peak_electric_power", powers[:, np.diff(time) > 0].max(initial=0.0))
        if "cost" in self.units:
            prices = self._tariff.during("price", time) / KILOWATT_HOUR
            self._add("cost", (_SIMPSON @ (used * prices)).sum())


def output_behind(figure: str) -> str:
    """The output that a store needs to have this figure. Any other name stays as it is."""
    if figure in Exchange("_2").units:
        return "E_fluid_2"
    return figure.removeprefix("lowest_").removeprefix("highest_").replace("heat_from_", "E_")


def tallies_for(outputs: Sequence[Quantity], tariff: Tariff) -> Iterator[Tally]:
    """Those that apply to a store with these outputs."""
    names = {row.name for row in outputs}
    yield from (Exchange(), NetHeat("E_air"), Unmet())
    # With neither a COP nor a price, nothing says that a loop's source uses electricity.
    if tariff.columns if "E_source" in names else "E_heater" in names:
        yield Electricity(tariff)
    for row in outputs:
        if row.name == "E_fluid_2":
            yield Exchange("_2")
        elif row.unit == "J" and row not in OUTPUTS and row.name != "E_unmet":
            yield NetHeat(row.name)
    yield from (Extremes(row.name) for row in outputs if row.is_temperature)
