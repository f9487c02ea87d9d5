"""Recognise columns of power, so that the user can be told of one that is not read."""

import re
import unicodedata
from collections.abc import Sequence

from .names import name_key
from .table import Row, looks_like_value

_THERMAL = r"(?:[ _]?\(?(?:th|el|[tecr])\)?)?"
_PLAIN_UNIT = (
    rf"[kmg] ?w{_THERMAL}|(?:kilo|mega)?watts?|btuh|kbtuh|mbh"
    r"|(?:[kmg] ?|mm ?)?(?:btu|j|cal|wh)(?: ?/ ?|[ _]per[ _])(?:s|min|h|hr|hour)"
    r"|tons?[ _](?:of[ _])?refrigeration|refrigeration[ _]tons?"
)
# Outside brackets, these may mean west, wall or room temperature.
_SHORT_UNIT = rf"w{_THERMAL}|tons?|tr|(?:us)?rt|hp"
_UNIT = re.compile(f"{_PLAIN_UNIT}|{_SHORT_UNIT}")
_UNIT_IN_TITLE = re.compile(
    rf"(?:^|[\W_])(?:{_PLAIN_UNIT})(?:$| *[\[(])|[\[({{] *(?:{_UNIT.pattern}) *[\])}}]"
    rf"|(?:,| /| in) +(?:{_SHORT_UNIT})$"
)
_UNIT_AFTER_NUMBER = re.compile(rf"[-+−]?[\d.,' ]*\d *(?:{_PLAIN_UNIT}|w)")
_BRACKETS = re.compile(r"[\[({]([^\[\](){}]*)[\])}]")
# A load in % or a Q in m3/h is no power. A load in kWh per row counts as one.
_OTHER_UNIT = re.compile(r"[%°/]|^(?:deg)?[cfk]$|^(?:k?g|gpm|lpm|k?pa|bar|[av])$")
_LOAD = r"load|power|heat|heating|cooling|demand|duty|leistung|wärme|heizlast|kühllast"
_NAME = re.compile(
    rf"(?!(?:t|temp|temperature|m|v|e|flow|latent|specific|is) )(?:\w+ )*\w*(?:{_LOAD})"
    rf"(?: ?(?:flow|rate|input|output|in|out|total|profile))*(?: (?:{_SHORT_UNIT})| ?[km]wh?| wh)?"
    r"|q(?:dot|flow)?(?: \w+)*|p ?(?:th|el|[km]w)|(?:heater|chiller|boiler) w"
)
_OWN_RESULTS = ("qfluid", "qair", "qfluid2", "qsource")
_LONGEST_TEXT = 300


def has_unit_of_power(title: str) -> bool:
    return _UNIT_IN_TITLE.search(_plain(title)) is not None


def is_power(title: str, nearby: Sequence[str] = ()) -> bool:
    """Whether a column is power: by a unit in its title or `nearby` cells, or else by its name."""
    cells = [_plain(cell).strip("[](){} ") for cell in nearby]
    if has_unit_of_power(title) or any(map(_UNIT.fullmatch, cells)):
        return True
    title = _plain(title)
    units = [unit.strip() for unit in (*_BRACKETS.findall(title), *cells)]
    if any(_OTHER_UNIT.search(unit) for unit in units):
        return False
    name = _BRACKETS.sub(" ", title)
    return "%" not in name and bool(_NAME.fullmatch(" ".join(re.findall(r"[^\W\d_]+", name))))


def is_own_result(title: str) -> bool:
    return name_key(_BRACKETS.sub("", title)) in _OWN_RESULTS


def units_nearby(rows: Sequence[Row], width: int) -> list[list[str]]:
    """For each column, what the rows around a header say of its unit."""
    units: list[list[str]] = [[] for _ in range(width)]
    for row in rows:
        is_data = any(looks_like_value(cell) and cell.strip() != "1" for cell in row)
        for own, cell in zip(units, row, strict=False):
            if not is_data:
                own.append(cell)
            elif _UNIT_AFTER_NUMBER.fullmatch(_plain(cell)):
                own.append("W")
    return units


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text[:_LONGEST_TEXT]).strip().strip("'\"").casefold()
