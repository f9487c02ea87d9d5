"""What the stages of the profile reader hand each other, and how they name a bad cell."""

import datetime
import math
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import PcmError
from ...system.variables import ALL_INPUTS, INPUTS, OUTPUTS
from ...wording import option, quoted

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Row = list[str]

TIME_ROLES = ("time", "date")
INPUT_ROLES = tuple(row.name for row in ALL_INPUTS)
COST_ROLES = ("price", "COP")  # they do not drive the store, but say what its source costs
GIVEN_ROLES = (*INPUT_ROLES, *COST_ROLES)  # these need a value in every row
OPTIONAL_ROLES = (*(row.name for row in ALL_INPUTS if row not in INPUTS), *COST_ROLES)
MEASURED_ROLES = ("T_out", "SOC")
SI_UNITS = {row.name: row.unit or "1" for row in (*ALL_INPUTS, *OUTPUTS)}
SI_UNITS |= {"price": "1/kWh", "COP": "W/W"}
POWER_ROLES = tuple(role for role in INPUT_ROLES if SI_UNITS[role] == "W")
# In m3/s; a profile has each in place of its mass flow.
VOLUME_FLOWS = {role: f"V{role[1:]}" for role in INPUT_ROLES if SI_UNITS[role] == "kg/s"}
VOLUME_FLOW = VOLUME_FLOWS["m_flow"]

_STARTS_AS_VALUE = re.compile(r"""[\s'="+\-−–]*[.,]?\d|[A-Za-z,. ]{3,22}\d.*(\d{4}|\d:\d\d)""")
# Spreadsheets write their errors with a #, such as #N/A, #DIV/0! and ####.
COMMENT = re.compile(r"\s*(#(?!N/?[AV]|[A-Z/0]+[!?]|#+\s*$)|//|[!%](?!\s*$))")
ROW_LABEL = re.compile(r"#\d+")


def is_temperature(role: str) -> bool:
    """By its name, since a sensor's is in no table."""
    return role.startswith("T_")


def is_measured(role: str) -> bool:
    return role not in (*TIME_ROLES, *GIVEN_ROLES)


def looks_like_value(cell: str) -> bool:
    """Whether a cell starts as a number or a date does, unlike a name or a unit."""
    return _STARTS_AS_VALUE.match(cell) is not None


def cell_at(row: Row, index: int) -> str:
    return row[index].strip() if index < len(row) else ""


def first_true(mask: NDArray[np.bool_]) -> int | None:
    return int(mask.argmax()) if mask.any() else None


def cell_text(value: object) -> str:
    """A typed cell of a workbook or a table, as text that can be read in only one way."""
    if isinstance(value, float) and math.isfinite(value):
        # 1.234 becomes 1234e-3: with no decimal mark, it can stand beside text that has either.
        sign, digits, exponent = Decimal(repr(float(value))).as_tuple()
        return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
    if isinstance(value, datetime.datetime):
        # Workbooks store a bare date as its midnight.
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, datetime.timedelta) and value >= datetime.timedelta(0):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else str(value).replace("\n", " ")


@dataclass(frozen=True)
class Place:
    """A file, a sheet or a table in memory, as messages name it."""

    name: str
    is_file: bool = True
    reader: str = "read_profile"  # the function whose keywords say how to read it

    def option(self, keyword: str, value: str | bool | None = None) -> str:
        return option(keyword, value, of=self.reader)

    def row(self, number: int) -> str:
        return f"row {number}" if self.is_file else f"position {number}"

    def error(self, cause: str, row: int | None = None, column: str | None = None) -> PcmError:
        where = [self.name]
        if row is not None:
            where.append(self.row(row))
        if column is not None:
            where.append(f"column {quoted(column)}")
        return PcmError(" ".join(f"{', '.join(where)}: {cause}".splitlines()))

    def how_to_give_unit(self, role: str, unit: str) -> str:
        other_way = f" or in {self.option('columns')}" if self.is_file else ""
        return f"write '{role} [{unit}]' in the header{other_way}"


@dataclass(frozen=True)
class Grid:
    """One way to cut a file into cells. `rows` gives a row for every line, even an empty one."""

    place: Place
    rows: Callable[[], Iterator[Row]]
    delimiter: str | None  # None where cells cannot run into each other, as in a workbook
    sheet: str | None = None
    is_surely_longer_than: Callable[[int], bool] = lambda _: False  # in rows, without reading them


@dataclass
class Heading:
    """A column that is to be read."""

    index: int
    title: str
    unit: str = ""
    unit_row: int | None = None  # where the file states the unit
    asked_unit: str = ""  # from the option `columns`


class Stamps(NamedTuple):
    seconds: Floats
    start: Any  # a pandas.Timestamp, or None for times without a date
    kind: str  # "zoned", "local" (a date but no zone), "clock" (no date) or "count" (a number)


@dataclass
class Remarks:
    """Sentences for the user."""

    notes: list[str] = field(default_factory=list)  # what was ignored or assumed
    warnings: list[str] = field(default_factory=list)  # guesses that deserve a warning
    unasked: list[str] = field(default_factory=list)  # optional roles that were not asked for
    power: list[str] = field(default_factory=list)  # the titles of unread columns of power
    is_from_a_loop: bool = False  # the table is a result of ours, so its T_in was no input
    encoding: str = ""  # the guess at a code page, which may explain an error


@dataclass
class Table:
    """What every dialect hands on: the wanted columns by role, not yet converted.

    A column of text is one string with a line for each cell. That takes a fifth of the memory
    of a list, and lets a regular expression check the whole column in one call.
    """

    place: Place
    row_numbers: Integers
    headings: dict[str, Heading]
    cells: dict[str, str | Floats]
    remarks: Remarks
    time: Stamps | None = None  # if the dialect has read it, and `cells` has none
    point_is_usual: bool = True  # as the decimal mark, where the numbers do not show it
    stamps_end: Collection[str] = ()  # inputs that hold up to their row's time, and not from it
    ramps: bool = False  # the tool that wrote it interpolates between rows
    is_log: bool = True  # its steps should be even, so a long one is a gap
    # In a long log, the row numbers of each series. The time's cells list one after another.
    series: dict[str, Integers] = field(default_factory=dict)

    def error(self, role: str, position: int, cause: str) -> PcmError:
        row = self.series.get(role, self.row_numbers)[position]
        return self.place.error(cause, int(row), self.headings[role].title)

    def is_held(self, role: str) -> NDArray[np.bool_]:
        """In a long log on one time axis, the rows in which this series has no new reading."""
        return np.asarray(np.diff(self.series[role], prepend=0) == 0)

    def split_by_series(self, times: NDArray[Any]) -> list[NDArray[Any]]:
        return np.split(
            times, np.cumsum([len(rows) for rows in self.series.values()], dtype=int)[:-1]
        )

    def header_error(self, role: str, cause: str) -> PcmError:
        heading = self.headings[role]
        return self.place.error(cause, heading.unit_row, heading.title)
