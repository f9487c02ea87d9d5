"""What the user asks of a reader, above all through the option `columns`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from ...wording import option, quoted
from .names import name_key, names_a_volume_flow, role_of, split_title
from .table import (
    GIVEN_ROLES,
    MEASURED_ROLES,
    TIME_ROLES,
    Place,
    Remarks,
    is_temperature,
)

SKIP, ALL_OTHERS = "-", "*"
_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^\[(]*[\])])")


@dataclass(frozen=True)
class ColumnsOption:
    """Either a title for every column in order, or the file's titles for some roles."""

    in_order: tuple[str, ...] = ()
    renamed: dict[str, str] = field(default_factory=dict)  # role: the file's title, or SKIP
    units: dict[str, str] = field(default_factory=dict)
    skipped: tuple[str, ...] = ()  # titles, or ALL_OTHERS, that the user skips on purpose
    further: tuple[str, ...] = ()  # measured temperatures to read beside T_out

    def role_of(self, title: str) -> str | None:
        return role_of(title, self.further)


def further_roles(measured: bool | Sequence[str], place: Place) -> tuple[str, ...]:
    names = (
        [measured]
        if isinstance(measured, str)
        else measured
        if isinstance(measured, Sequence)
        else ()
    )
    further = tuple(name for name in names if name not in (*GIVEN_ROLES, *MEASURED_ROLES))
    for name in further:
        if not (isinstance(name, str) and is_temperature(name)):
            raise place.error(
                f"measured names {quoted(str(name))}, but takes temperatures such as T_probe."
            )
    return further


def parse_columns(
    columns: str | Sequence[str] | None, place: Place, further: tuple[str, ...] = ()
) -> ColumnsOption:
    if columns is None:
        return ColumnsOption(further=further)
    entries = _entries(columns, further) if isinstance(columns, str) else list(columns)
    if len(entries) == 1:  # a whole option inside a list
        entries = _entries(entries[0], further)
    entries = [entry.strip() for entry in entries]
    renaming = any("=" in entry for entry in entries)
    renamed, units, skipped = {}, {}, []
    flag = option("columns")
    for entry in entries:
        if entry == SKIP and not renaming:
            continue
        ours, equals, theirs = (part.strip() for part in entry.partition("="))
        role = role_of(ours, further)
        if role is None and theirs == SKIP:
            skipped.append(ours)
            continue
        if role is None:
            names = ", ".join((*TIME_ROLES, *GIVEN_ROLES, *MEASURED_ROLES, *further))
            cause = f"{flag} has the unknown name {quoted(ours)}. Use {names}, or - to skip."
            raise place.error(cause)
        if role in units:
            raise place.error(f"{flag} names {role} twice. Keep one.")
        if renaming and not (theirs if equals else split_title(ours)[1]):
            raise place.error(
                f"{flag} gives no title for {quoted(ours)}. Either name every column in "
                "order, or write each entry as NAME=TITLE."
            )
        name, units[role] = split_title(ours)
        if renaming and not units[role] and names_a_volume_flow(name):
            raise place.error(f"{flag} gives {name} no unit. Write it as {name}[l/min]=TITLE.")
        renamed[role] = theirs or name
    if renaming:
        return ColumnsOption((), renamed, units, tuple(skipped), further)
    if not units.keys() & TIME_ROLES:
        if units and all(units.values()):  # it only adds units to the file's own names
            return ColumnsOption((), renamed, units, further=further)
        raise place.error(
            f"{flag} names no time. Either name every column in order, or write each entry "
            "as NAME=TITLE, such as m_flow=FT101."
        )
    return ColumnsOption(tuple(entries), {}, units, further=further)


def _entries(text: str, further: Sequence[str]) -> list[str]:
    entries: list[str] = []
    for part in _COMMA_OUTSIDE_BRACKETS.split(text):
        if entries and "=" in entries[-1] and "=" not in part and role_of(part, further) is None:
            entries[-1] += "," + part  # a comma in the file's own title
        else:
            entries.append(part)
    return entries


def find_title(wanted: str, titles: Sequence[str]) -> tuple[list[int], str]:
    """The columns that `wanted` names, and the unit that it adds to their title."""
    name, unit = split_title(wanted)
    whole = [title.strip() for title in titles]
    names = [split_title(title)[0] for title in titles]
    matches = (wanted, whole, ""), (name, whole, unit), (name, names, unit), (wanted, names, "")
    for ours, theirs, added in matches:
        for spelling in (str.strip, name_key):
            key = spelling(ours)
            found = [index for index, title in enumerate(theirs) if key and spelling(title) == key]
            # name_key drops brackets, so "Flow[kg/h]" also matches a title "Flow kg/h".
            if found:
                return found, added or ("" if split_title(titles[found[0]])[1] else unit)
    return [], ""


@dataclass(frozen=True)
class Request:
    place: Place
    option: ColumnsOption = field(default_factory=ColumnsOption)
    measured: bool = False
    sheet: str | None = None
    encoding: str | None = None
    left_out: tuple[str, ...] = ()  # roles whose columns are not read
    remarks: Remarks = field(default_factory=Remarks)

    @property
    def value_roles(self) -> tuple[str, ...]:
        roles = (*GIVEN_ROLES, *MEASURED_ROLES * self.measured, *self.option.further)
        return tuple(role for role in roles if role not in self.left_out)
