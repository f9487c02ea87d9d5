"""A profile's price and COP. They do not drive the store, but say what running it costs."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ..engine.rows import Array
from ..errors import PcmError, warn
from ..files.profile import Profile
from ..system.variables import NEEDS

# Each column counts only for a store that has one of these outputs.
_USERS = {"COP": ("E_source",), "price": ("E_source", "E_heater")}


class Tariff(NamedTuple):
    time: Array  # of the profile's rows, in s since the run's start
    columns: dict[str, Array]  # "COP", and "price" for a kWh, as far as they are given and used
    interpolate: bool

    def for_last(self, duration: float) -> "Tariff":
        """For a run that ends with the profile. A resumed one may start after its first row."""
        return self._replace(time=self.time - (self.time[-1] - duration))

    def during(self, name: str, time: Array) -> Array:
        """At the start, the middle and the end of each step between these times, as three rows.

        A step must lie between two of the profile's rows. A missing column is 1.
        """
        moments = np.array([time[:-1], (time[:-1] + time[1:]) / 2, time[1:]])
        if name not in self.columns:
            return np.ones_like(moments)
        row = np.clip(np.searchsorted(self.time, moments[1], "right") - 1, 0, len(self.time) - 2)
        values, spans = self.columns[name], self.time[row + 1] - self.time[row]
        slopes = (values[row + 1] - values[row]) / np.where(spans > 0, spans, np.inf)
        return np.asarray(values[row] + self.interpolate * slopes * (moments - self.time[row]))


NO_TARIFF = Tariff(np.zeros(2), {}, interpolate=False)


def tariff_of(profile: Profile, outputs: Collection[str], interpolate: bool) -> Tariff:
    """For a store that has these outputs."""
    columns = {}
    for name, users in _USERS.items():
        is_used = any(user in outputs for user in users)
        if is_used and name in profile.unreadable:
            raise PcmError(profile.unreadable[name])
        if is_used and name in profile.columns:
            columns[name] = profile.columns[name].copy()
        elif name in profile.columns:
            options = ", or ".join(NEEDS[user] for user in users)
            warn(f"The profile's {name} is ignored: it needs {options}.")
    if "E_source" in outputs and [*columns] == ["price"]:
        warn("The profile has a price but no COP, so the source counts with a COP of 1.")
    return Tariff(profile.time - profile.time[0], columns, interpolate)
