"""A store's temperature sensors: their names and places, checked."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from math import inf
from typing import Any, TypeAlias

from ..errors import PcmError
from ..physics.quantity import Quantity
from ..system.sensors import MOST_SENSORS, SLOTS, Settings, settings_of
from ..system.variables import ALL_OUTPUTS, SETTINGS
from ..wording import nearest, quoted

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,31}")
_EXAMPLE = "probe = { along = 0.5, depth = 0.25 }"
# Beside the inputs, outputs and parameters: a segment's readings, and the titles of a time.
_TAKEN = re.compile(r"t(fluid|inner|outer|fin\d+)\d?|time(stamp)?")
_RUNS = {
    "along": "runs from 0 at the inlet to 1 at the outlet",
    "depth": "runs from 0 at the fluid's wall to 1 at the far side of the PCM",
}


@dataclass(frozen=True)
class Sensor:
    """A temperature probe in the PCM, whose reading is the output `T_<name>`.

    Attributes:
        name: Letters, digits and underscores.
        along: Its place, from 0 at the inlet to 1 at the outlet of a forward flow.
        depth: The share of the PCM's mass between the fluid's wall and the probe. Between fins,
            it is the share of the way across the fin, in the middle of the gap.
        lag: Its time constant, in s, or 0 for none.
        offset: What is added to its reading, in K.
    """

    name: str
    along: float
    depth: float
    lag: float = 0.0
    offset: float = 0.0


Sensors: TypeAlias = tuple[Sensor, ...]


def tables_of(given: Any) -> dict[Any, Any]:
    """Each sensor's keys by its name: from such a mapping, or from `Sensor`s or their `asdict`."""
    if isinstance(given, Mapping):
        return dict(given)
    if not isinstance(given, list | tuple | None):
        raise PcmError(f"sensors must be a table with a line for each, such as {_EXAMPLE}.")
    tables = {}
    for each in given or ():
        table = vars(each) if isinstance(each, Sensor) else each
        if not (isinstance(table, Mapping) and isinstance(name := table.get("name"), str)):
            raise PcmError(f"sensors must be a table that names each one, such as {_EXAMPLE}.")
        if name in tables:
            raise PcmError(f"Two sensors have the name {quoted(name)}.")
        tables[name] = {key: value for key, value in table.items() if key != "name"}
    return tables


def as_sensors(given: Any, number: Callable[[Quantity, Any], Any]) -> Sensors:
    """`number` turns what is given for a parameter into its SI value."""
    tables = tables_of(given)
    if len(tables) > MOST_SENSORS:
        raise PcmError(f"There are {len(tables)} sensors; the limit is {MOST_SENSORS}.")
    _check_names(tables)
    return tuple(_sensor(name, table, number) for name, table in tables.items())


def settings_by_name(sensors: Sensors) -> dict[str, Quantity]:
    """Their parameters, such as probe_offset."""
    return {row.name: row for sensor in sensors for row in settings_of(sensor.name)}


def with_values(sensors: Sensors, values: Mapping[str, Any]) -> Sensors:
    """With those of `values` that are their parameters. A `Store` checks them."""

    def changed(sensor: Sensor) -> Sensor:
        keys = settings_of(sensor.name)._asdict().items()
        return replace(sensor, **{k: values[row.name] for k, row in keys if row.name in values})

    return tuple(map(changed, sensors))


def flat_values(sensors: Sensors) -> dict[str, float]:
    """Their parameters by their own names, and by those of their slots."""
    values = {row.name: row.default or 0.0 for slot in SLOTS for row in slot}
    for sensor, slot in zip(sensors, SLOTS, strict=False):
        for key, own, in_slot in zip(Settings._fields, settings_of(sensor.name), slot, strict=True):
            values[own.name] = values[in_slot.name] = getattr(sensor, key)
        values[slot.lag.name] = sensor.lag or slot.lag.low  # unused without a lag
    return values


def _check_names(names: Iterable[Any]) -> None:
    """A profile's titles ignore case and underscores, so names must differ by more."""

    def plain(name: str) -> str:
        return name.replace("_", "").lower()

    taken = {plain(row.name): row.name for row in (*SETTINGS, *ALL_OUTPUTS)}
    for name in names:
        if not (isinstance(name, str) and _NAME.fullmatch(name)):
            raise PcmError(
                f"A sensor's name must be a letter and then up to 31 letters, digits or"
                f" underscores, all ASCII; {quoted(str(name))} is not."
            )
        output = f"T_{name}"
        if plain(output) in taken or _TAKEN.fullmatch(plain(output)):
            other = taken.get(plain(output), "another column of a result")
            raise PcmError(
                f"The sensor {name} would give the output {output}, which clashes with {other}."
                " Rename the sensor."
            )
        taken[plain(output)] = output


def _sensor(name: str, table: Any, number: Callable[[Quantity, Any], Any]) -> Sensor:
    if not isinstance(table, Mapping):
        raise PcmError(f"The sensor {name} must be a table, as in {_EXAMPLE}.")
    rows, values = settings_of(name)._asdict(), {}
    for key, given in table.items():
        if key not in rows:
            raise PcmError(
                f"The sensor {name} has the unknown key {quoted(str(key))}; the nearest is"
                f" {nearest(str(key), rows)!r}."
            )
        try:
            value = values[key] = number(replace(rows[key], low=-inf, high=inf), given)
        except PcmError as error:
            meaning = f" It is a share, which {_RUNS[key]}." if key in _RUNS else ""
            raise PcmError(f"{error}{meaning}") from None
        if (problem := rows[key].range_error(value)) and (key, value) != ("lag", 0):
            if key in _RUNS:
                problem = f"The sensor {name} lies outside the store, at {key} = {value:.10g}."
                problem += f" That {_RUNS[key]}."
            raise PcmError(problem)
    for key, meaning in _RUNS.items():
        if key not in values:
            raise PcmError(f"The sensor {name} needs {key}, which {meaning}.")
    return Sensor(name, **values)
