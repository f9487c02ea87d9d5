"""The stages of reading a profile, run in order."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ...errors import PcmError, warn
from ...wording import option, quoted
from .dialects import memory, read_table
from .headings import power_warning
from .names import names_a_volume_flow
from .numbers import read_numbers
from .request import Request, further_roles, parse_columns
from .series import join_series
from .stamps import holds_stamps, read_stamps
from .table import (
    COST_ROLES,
    GIVEN_ROLES,
    MEASURED_ROLES,
    VOLUME_FLOWS,
    Floats,
    Place,
    Remarks,
    Stamps,
    Table,
    is_measured,
    is_temperature,
)
from .time_checks import (
    check_counted_time,
    check_duration,
    check_gaps,
    check_order,
    warn_of_mixed_series,
    without_small_steps_back,
)
from .units import to_si
from .value_checks import blank_wild_values, bridge_gaps, check_values

if TYPE_CHECKING:
    import pandas as pd

_DECIMAL_MARKS = {None: None, ".": ".", ",": ",", "point": ".", "comma": ","}


@dataclass(frozen=True)
class Profile:
    """The inputs of a run over time, checked and in SI units.

    `read_profile` and `as_profile` make one, and every function that takes a profile accepts it.

    Attributes:
        time: The time of each row, in s. It never decreases, and a repeated time is a jump.
            Timestamps are counted from the first.
        columns: The columns that were found, by name. Temperatures are in K and `m_flow` in kg/s.
            A volume flow is `V_flow` or `V_flow_2`, in m³/s, until a run applies the density.
            `price` is for a kWh, in the file's currency. Only a measured column may hold NaN,
            unless the profile was read with `keep_gaps`.
        start: The first timestamp, if there were any.
        notes: What was ignored or assumed, as sentences for the user.
        ramps: Whether the tool that wrote the file ramps its values between rows, and that makes
            a difference here.
        unitless: The columns for which a file named no unit, so that SI was assumed. The time may
            be among them.
        unreadable: Why an optional column, such as `T_set` or `COP`, was left out, by its name. A
            store that needs the column refuses the profile.
        unread_power: The titles of columns that hold a power, which no input reads. Columns that
            were skipped on purpose are not listed.
        is_from_a_loop: Whether the table is the result of a loop, which a loop can run again.
        held: For each input of a long log, the rows in which it has no reading of its own.
        logs_changes: Whether the log has rows only where values change, as Home Assistant's has.

    Examples:
        >>> from pcm_tes.files.profile import as_profile
        >>> profile = as_profile({"time [h]": [0, 1], "T_in [degC]": [-10, 12]})
        >>> profile.time.tolist(), profile.columns["T_in"].tolist()
        ([0.0, 3600.0], [263.15, 285.15])
    """

    time: Floats
    columns: dict[str, Floats]
    start: "pd.Timestamp | None" = None
    notes: tuple[str, ...] = ()
    ramps: bool = False
    unitless: frozenset[str] = frozenset()
    unreadable: Mapping[str, str] = field(default_factory=dict)
    unread_power: tuple[str, ...] = ()
    is_from_a_loop: bool = False
    held: Mapping[str, NDArray[np.bool_]] = field(default_factory=dict)
    logs_changes: bool = False

    def for_a_run(self, interpolate: bool) -> "Profile":
        """With `interpolate`, each input of a long log ramps from one reading to its next."""
        columns = dict(self.columns)
        for name in self.held.keys() & columns.keys() if interpolate else ():
            is_held, values = self.held[name], columns[name]
            ramped = np.interp(self.time, self.time[~is_held], values[~is_held])
            columns[name] = np.where(is_held, ramped, values)
        return replace(self, columns=columns)


def read_profile(
    path: str | os.PathLike[str],
    *,
    columns: str | Sequence[str] | None = None,
    measured: bool | Sequence[str] = False,
    day_first: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    allow_gaps: bool = False,
    keep_gaps: bool = False,
) -> Profile:
    r"""Read a profile from a file, and convert it to SI units.

    The file may be delimited text such as CSV, an .xlsx workbook, or a file of EnergyPlus,
    TRNSYS, LabVIEW, a Campbell logger or Modelica. In a long log, which has a row for each
    reading of each sensor, the sensors' names serve as titles. Most files need no options.

    Args:
        path: The file to read.
        columns: Says which column is which, where the titles do not. Either name every column in
            order, as in `time,T_in[degC],-,m_flow`, where `-` skips one. Or give the file's
            titles for some, as in `T_in=Supply temp[degC],m_flow=FT101`. There, `Load=-` skips
            the column of that title on purpose, and `*=-` skips all that are not read.
        measured: Also read the columns `T_out` and `SOC`. With a list of names in place of True,
            read those temperatures too, such as a sensor's `T_probe`.
        day_first: Whether 01/02/2024 is the first of February, where the file does not show it.
        decimal: The decimal mark, "." or ",", where the file does not show it.
        encoding: The encoding of a text file that has no byte-order mark and is not UTF-8.
        sheet: The sheet of a workbook, the table of a Modelica file or the period of EnergyPlus.
        allow_gaps: Accept missing readings, and holes in a regular log.
        keep_gaps: Accept those and impossible readings too, and leave NaN in their place. Only
            `estimate` takes such a profile. `SOC` is not read.

    Returns:
        The times and the columns that were found.

    Raises:
        PcmError: For anything wrong or ambiguous. It names the row, column, cause and remedy.

    Examples:
        >>> from pathlib import Path
        >>> import pcm_tes
        >>> _ = Path("log.csv").write_text("time [min];Sensor 7\n0;-10,5\n30;12,0\n")
        >>> profile = pcm_tes.read_profile("log.csv", columns="T_in=Sensor 7[degC]")
        >>> profile.time.tolist(), profile.columns["T_in"].tolist()
        ([0.0, 1800.0], [262.65, 285.15])
    """
    place = Place(str(path))
    if decimal not in _DECIMAL_MARKS:
        raise place.error(f"{option('decimal')} is {quoted(str(decimal))}, but must be '.' or ','.")
    asked = parse_columns(columns, place, further_roles(measured, place))
    request = Request(place, asked, bool(measured), sheet, encoding)

    def read(request: Request) -> Profile:
        table = read_table(Path(path), request)
        return _profile(table, day_first, _DECIMAL_MARKS[decimal], allow_gaps, keep_gaps)

    try:
        return _without_bad_optional_columns(read, request)
    except PcmError as error:
        if not request.remarks.encoding or str(error).removeprefix(place.name).isascii():
            raise
        raise PcmError(f"{error} {request.remarks.encoding}") from None


def as_profile(
    table: Any, *, measured: bool | Sequence[str] = False, keep_gaps: bool = False
) -> Profile:
    """Check a table in memory, and copy it into a profile in SI units.

    Names and units are written as in a file's header, such as `T_in [degC]`. Unlike a logged
    file, the table may have gaps between its times.

    Args:
        table: A DataFrame, a mapping of columns, a structured array or a `Profile`. A DataFrame's
            time may be its index, and a mapping may give one number for a whole column.
        measured: Also take the columns `T_out` and `SOC`, as in `read_profile`.
        keep_gaps: Leave NaN for a missing or impossible reading, as in `read_profile`.

    Returns:
        The times and the columns that were found.

    Raises:
        PcmError: For anything wrong or ambiguous. It names the position, column and cause.

    Examples:
        >>> from pcm_tes.files.profile import as_profile
        >>> profile = as_profile({"time [min]": [0, 30], "m_flow [kg/h]": 360})
        >>> print(profile.columns["m_flow"])  # kg/s
        [0.1 0.1]
    """
    if isinstance(table, Profile):
        columns = {
            f"{name} [K]" if is_temperature(name) else name: values
            for name, values in table.columns.items()
        }
        checked = as_profile(
            {"time [s]": table.time, **columns}, measured=measured, keep_gaps=keep_gaps
        )
        notes = tuple(dict.fromkeys(table.notes + checked.notes))
        return replace(table, time=checked.time, columns=checked.columns, notes=notes)
    asked = parse_columns(None, memory.PLACE, further_roles(measured, memory.PLACE))
    request = Request(memory.PLACE, asked, bool(measured))
    return _without_bad_optional_columns(
        lambda each: _profile(memory.read(table, each), keep_gaps=keep_gaps), request
    )


def _without_bad_optional_columns(read: Callable[[Request], Profile], request: Request) -> Profile:
    """If reading fails, try without optional columns: in a log they may be another device's."""
    try:
        return read(request)
    except PcmError as error:
        unasked = tuple(dict.fromkeys(request.remarks.unasked))
        costs = tuple(role for role in unasked if role in COST_ROLES)
        for left_out in filter(None, dict.fromkeys((*zip(unasked), costs, unasked))):
            with suppress(PcmError):
                profile = read(replace(request, left_out=left_out, remarks=Remarks()))
                return replace(profile, unreadable=dict.fromkeys(left_out, str(error)))
        raise


def _profile(
    table: Table,
    day_first: bool | None = None,
    decimal: str | None = None,
    allow_gaps: bool = False,
    keep_gaps: bool = False,
) -> Profile:
    time = table.time or (read_stamps(table, day_first) if holds_stamps(table) else None)
    roles = [role for role in (*GIVEN_ROLES, *MEASURED_ROLES) if role in table.headings]
    roles += [role for role in table.headings if is_measured(role) and role not in roles]
    roles = [role for role in roles if not (keep_gaps and role == "SOC")]
    counted = roles if time else ["time", *roles]
    columns = read_numbers(table, counted, decimal, allow_gaps=allow_gaps or keep_gaps)
    if time is None:
        time = Stamps(columns.pop("time"), None, "count")
        check_counted_time(table, time.seconds)
        if not table.series:
            time = time._replace(seconds=without_small_steps_back(table, time.seconds))
    if table.series:
        time = join_series(table, time, columns, allow_gaps=allow_gaps, keep_gaps=keep_gaps)
    if keep_gaps:
        blank_wild_values(table, columns)
    else:
        time = bridge_gaps(table, time, columns) if allow_gaps else time
        check_values(table, columns)
    check_order(table, time)
    check_duration(table, time.seconds)
    inputs = {role: columns[role] for role in roles if role in GIVEN_ROLES}
    if table.place.is_file and table.is_log and not table.series:
        warn_of_mixed_series(table, roles[0], time.seconds, columns[roles[0]])
        if not keep_gaps:
            check_gaps(table, time, allow=allow_gaps)

    if late := [role for role in inputs if role in table.stamps_end]:
        which = "inputs" if len(late) == len(inputs) else f"values of {' and '.join(late)}"
        table.remarks.notes.append(
            f"Each row's {which} hold over the interval that ends at its time."
        )
        for role in late:
            inputs[role][:-1] = inputs[role][1:].copy()
    if table.remarks.power:
        table.remarks.warnings.append(power_warning(table.remarks.power, table.place))
    warn(*(f"{table.place.name}: {text}" for text in table.remarks.warnings))
    unitless = (role for role in counted if table.place.is_file and not table.headings[role].unit)
    return Profile(
        time.seconds,
        {_name(table, role): values for role, values in columns.items()},
        time.start,
        tuple(table.remarks.notes),
        table.ramps and any(_changes_between_rows(time.seconds, each) for each in inputs.values()),
        frozenset(unitless),
        unread_power=tuple(table.remarks.power),
        is_from_a_loop=table.remarks.is_from_a_loop,
        held={
            _name(table, role): table.is_held(role)
            for role in table.series
            if role in inputs and role != "trigger"
        },
        logs_changes=bool(table.series) and not table.is_log,
    )


def _name(table: Table, role: str) -> str:
    if role not in VOLUME_FLOWS:
        return role
    title, unit = table.headings[role].title, table.headings[role].unit
    is_volume = to_si(role, unit).is_volume if unit else names_a_volume_flow(title)
    return VOLUME_FLOWS[role] if is_volume else role


def _changes_between_rows(time: Floats, values: Floats) -> bool:
    return bool(np.diff(values)[np.diff(time) > 0].any())
