"""Which column of a header plays which role."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ...wording import quoted, shortened
from .names import may_mean, rank, unit_of
from .power import has_unit_of_power, is_own_result, is_power
from .request import ALL_OTHERS, SKIP, ColumnsOption, Request, find_title
from .table import INPUT_ROLES, OPTIONAL_ROLES, TIME_ROLES, Heading, Place
from .units import same_unit

_MOST_TITLES_LISTED, _LONGEST_TITLE_SHOWN = 12, 120
MOST_TITLES_EXAMINED = 2000  # a Modelica result may have a hundred thousand
_PLAIN_TITLE = re.compile(r"\w[^,='\"]{0,60}")  # can stand in the option as it is
NO_POWER_INPUT = (
    "For a load on the fluid, name the column Q_load, and set loop = true below [model]."
    " A power that goes straight into the store is the column Q_heater."
)

IGNORED_COLUMNS = "Ignored columns:"  # how that note starts


def is_driven(roles: Collection[str]) -> bool:
    """Whether these columns say what enters the store: as its inlet, or through a loop."""
    return any(role in roles for role in ("T_in", "Q_load", "Q_capacity"))


def listed(titles: Sequence[str]) -> str:
    more = len(titles) - _MOST_TITLES_LISTED
    shown = ", ".join(map(quoted, titles[:_MOST_TITLES_LISTED]))
    return f"{shown} and {more} more" if more > 0 else shown


class Header(NamedTuple):
    titles: Sequence[str]
    place: Place
    row: int | None = None


def choose_headings(
    header: Header, request: Request, nearby: Sequence[Sequence[str]] = ()
) -> dict[str, Heading]:
    """The wanted columns by role.

    `nearby` holds for each column what may be its unit, apart from its title.
    """
    titles, place, row = header
    option, wanted = request.option, ("time", "date", *request.value_roles)
    roles = [option.role_of(title) for title in titles]
    indices, units = _renamed(header, option)
    for role in wanted:
        if role in option.renamed:
            continue
        taken = indices.values()
        ranks = {
            k: rank(titles[k]) for k, own in enumerate(roles) if own == role and k not in taken
        }
        found = [index for index in ranks if ranks[index] == min(ranks.values())]
        if found and role in OPTIONAL_ROLES and not (option.in_order or role in option.units):
            request.remarks.unasked.append(role)
        if len(found) > 1:
            fix = f", or pick one by its title with {place.option('columns')}" * place.is_file
            cause = f"columns {found[0] + 1} and {found[1] + 1} are both {role}. Rename one{fix}."
            raise place.error(cause, row, titles[found[1]])
        if found:
            indices[role] = found[0]

    settled = {*indices.values(), *_skipped(header, option)}
    unused = [index for index in range(len(titles)) if index not in settled][:MOST_TITLES_EXAMINED]
    request.remarks.power = [
        titles[k].strip()
        for k in unused
        if is_power(titles[k], nearby[k] if nearby else ())
        and roles[k] not in INPUT_ROLES
        and not (is_driven(indices) and is_own_result(titles[k]))
    ]
    request.remarks.is_from_a_loop = {"T_return", "E_source"} <= {titles[k].strip() for k in unused}
    candidates = [titles[k] for k in unused if not has_unit_of_power(titles[k])]
    not_needed = ["T_in"] * is_driven(indices)  # a loop has none
    for role in request.value_roles:
        if role not in (*indices, *option.renamed, *not_needed) and not option.in_order:
            _refuse_near_miss(role, candidates, place, row)
    headings = {
        role: Heading(k, titles[k].strip(), unit_of(titles[k], role), row, units.get(role, ""))
        for role, k in indices.items()
        if role in wanted
    }
    if "date" in headings and "time" not in headings:
        headings["time"] = headings.pop("date")
    _require(headings, header, request)
    return headings


def apply_asked_unit(role: str, heading: Heading, request: Request) -> None:
    """A unit in the option replaces the file's."""
    stated, asked = heading.unit, heading.asked_unit
    if stated and asked and not same_unit(role, stated, asked):
        note = f"Read {role} in {asked} as {request.place.option('columns')} says"
        request.remarks.notes.append(f"{note}; the file says {stated}.")
    heading.unit = asked or stated


def ignored_note(titles: Sequence[str], headings: dict[str, Heading]) -> list[str]:
    used = {heading.index for heading in headings.values()}
    ignored = [title for index, title in enumerate(titles) if index not in used and title.strip()]
    if len(ignored) > _MOST_TITLES_LISTED:  # a near miss must not be among those left out
        roles = headings.keys() - TIME_ROLES
        ignored.sort(key=lambda title: not any(may_mean(title, role) for role in roles))
    return [f"{IGNORED_COLUMNS} {listed(ignored)}."] if ignored else []


def power_warning(power: Sequence[str], place: Place) -> str:
    it = "it" if len(power) == 1 else "them"
    confirm = f"drop {it} from the table"
    if place.is_file:
        is_plain = len(power) == 1 and _PLAIN_TITLE.fullmatch(power[0])
        skip = f"{power[0] if is_plain else ALL_OTHERS}={SKIP}"
        confirm = f"give {place.option('columns', skip)}"
    return (
        f"The power in {listed(power)} is ignored. {NO_POWER_INPUT} To run without {it}, {confirm}."
    )


def _renamed(header: Header, option: ColumnsOption) -> tuple[dict[str, int], dict[str, str]]:
    indices, units = {}, dict(option.units)
    for role, title in option.renamed.items():
        if title == SKIP:
            continue
        found, unit = _named(title, header)
        if len(found) > 1:
            fix = f"Rename one, or give {header.place.option('columns')} all names in order."
            raise header.place.error(f"two columns have this title. {fix}", header.row, title)
        indices[role], units[role] = found[0], units[role] or unit
    return indices, units


def _skipped(header: Header, option: ColumnsOption) -> list[int]:
    if ALL_OTHERS in option.skipped:
        return list(range(len(header.titles)))
    return [index for title in option.skipped for index in _named(title, header)[0]]


def _named(title: str, header: Header) -> tuple[list[int], str]:
    found, unit = find_title(title, header.titles)
    if not found:
        cause = f"names {quoted(title)}, but the header has only {listed(header.titles)}."
        raise header.place.error(f"{header.place.option('columns')} {cause}", header.row)
    return found, unit


def _refuse_near_miss(role: str, unused: list[str], place: Place, row: int | None) -> None:
    for title in unused:
        if may_mean(title, role):
            fix = "Rename it if so, and drop it if not."
            if place.is_file:
                use = place.option("columns", f"{role}={shortened(title, _LONGEST_TITLE_SHOWN)}")
                skip = place.option("columns", f"{role}={SKIP}")
                fix = f"If so, rename it or give {use}; if not, {skip}."
            raise place.error(f"there is no {role}; is it this column? {fix}", row, title)


def _require(headings: dict[str, Heading], header: Header, request: Request) -> None:
    titles, place, row = header
    option, power = request.option, request.remarks.power
    if power and "time" in headings and not headings.keys() & INPUT_ROLES:
        raise place.error(f"has only power, in {listed(power)}. {NO_POWER_INPUT}", row)
    for needed, roles in (("time", ("time",)), ("T_in, m_flow or T_air", INPUT_ROLES)):
        if not headings.keys() & roles:
            among = place.option("columns") if option.in_order else listed(titles)
            among = among or "an empty table"
            fix = f", or give {place.option('columns', f'{roles[0]}=TITLE')}" * place.is_file
            if needed == "time" and place.is_file and not all(map(str.strip, titles[:1])):
                fix = f", or give {place.option('columns')} all names in order"
            raise place.error(f"there is no {needed} in {among}. Name a column so{fix}.", row)
