"""Find a data sheet's columns in a CSV file or a workbook, and convert them to SI."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import PcmError
from ...physics.quantity import Quantity
from ...wording import option, quoted
from ..profile.dialects import read_bytes
from ..profile.dialects.delimited import delimited_grids
from ..profile.dialects.encoding import as_utf8
from ..profile.dialects.workbook import sheet_grids
from ..profile.numbers import plain_signs
from ..profile.request import Request
from ..profile.table import Floats, Grid, Integers, Place, Row, cell_at
from ..store.units import to_si
from .instruments import NUMBER, Rows, export_in, joined_titles

TEMPERATURE, TIME = "K", "s"
ENTHALPY, HEAT_CAPACITY, SPECIFIC_POWER, POWER = HEATS = ("J/kg", "J/(kg.K)", "W/kg", "W")

_MOST_ROWS, _MOST_HEAD_ROWS, _LONGEST_TITLE = 500_000, 200, 80
_FEWEST_ROWS = 4
_CELL = re.compile(rf"({NUMBER})(?: *(?:-|to|\.\.\.?|…|bis) *({NUMBER}))? *([^\d\s.,+-].*)?")
_GROUPED = re.compile(
    r"[+-]?\d{1,3}(?:([ '])\d{3}(?:\1\d{3})*(?:[.,]\d+)?|([.,])\d{3}(?:\2\d{3})*(?!\2)[.,]\d+)"
)
_EMPTY = re.compile(r"(?i)|-+|—|n/?a|nan|#n/a|null|none")
_TIME_TITLE = re.compile(r"(?i)\W*(time|zeit|elapsed|t\W+(s|sec|min|h)\b)")
_TEMPERATURE_TITLE = re.compile(r"(?i).*temp|\W*(t[sr]?|θ|ϑ|theta|°c|degc)(\b|_)")
_HEAT_TITLE = re.compile(
    r"(?i)enthalp|heat|melt|cool|freez|solidif|cryst|congeal|dsc|^\W*(d|δ)?(h|c_?p|q)(\b|_)"
)
_IGNORED_TITLE = re.compile(r"(?i)baseline|purge|deriv|ddsc|sensit|(?<!flow )rate|^-$")
_NOT_THE_SAMPLE = re.compile(r"(?i)reference|program|furnace|oven|^tr\b")
_SAMPLE_MASS = re.compile(
    rf"(?im)(?:(?:sample|proben|initial)[ _]*(?:mass|weight|size)e?|^size|^sample:\n.*,(?= ))"
    rf"\W*(mg)?\W*?({NUMBER})\W*(mg)?"
)
_OWN_FORMAT = re.compile(r"(?i)\.(\d{3}|tri|ngb-\w+|ds\dd)")  # TA, Netzsch, PerkinElmer
_DEGREE_SIGN = re.compile(r"(?<=[\s(\[/])[^\x00-\x7f]{1,3}(?=[CF]\b)")  # in another code page


@dataclass(frozen=True)
class Column:
    place: Place
    title: str
    unit: str  # once converted, the SI unit of its values, which tells what they are
    values: Floats  # NaN where a cell is empty
    row_numbers: Integers

    def only(self, rows: Any) -> "Column":
        """`rows` is any index of an array."""
        return replace(self, values=self.values[rows], row_numbers=self.row_numbers[rows])

    def error(self, cause: str, position: int | None = None) -> PcmError:
        row = None if position is None else int(self.row_numbers[position])
        return self.place.error(cause, row, self.title)


@dataclass(frozen=True)
class Sheet:
    place: Place
    pairs: list[tuple[Column, Column]]  # a heat, after the temperature that goes with it
    time: Column | None
    sample_mass: float | None  # kg, if the lines above the table give it
    notes: list[str]  # how it was read; later steps add theirs
    warnings: list[str] = field(default_factory=list)


def read_sheet(path: Path, titles: str | None, sheet: str | None, encoding: str | None) -> Sheet:
    """`titles`, with commas between them, replace the file's own."""
    found, place = [], Place(str(path), reader="read_data_sheet")
    request = Request(place, sheet=sheet, encoding=encoding)
    for grid in _grids(path, request):
        if grid.is_surely_longer_than(_MOST_ROWS):
            continue
        with suppress(PcmError) if grid.delimiter else nullcontext():  # a wrong delimiter may fail
            rows = [[_tidy(cell) for cell in row] for row in islice(grid.rows(), _MOST_ROWS)]
            if len(rows) == _MOST_ROWS:
                continue
            if table := _table(rows, titles) or _table(_transposed(rows[:20]), titles):
                found.append((grid, *table))
    if not found:
        raise place.error(
            f"has no table of {_FEWEST_ROWS} to {_MOST_ROWS} rows under titles such as"
            f" T [degC], heating [kJ/kg]. Add such a row, or give it as {option('columns')}."
        )
    if len(found) > 1 and found[0][0].sheet is not None:
        names = ", ".join(quoted(grid.sheet or "") for grid, *_ in found)
        raise place.error(f"has a table on several sheets. Give {option('sheet')} one of {names}.")
    grid, preamble, heads, body = max(found, key=lambda one: sum(map(_is_data, one[3].values())))
    notes = [request.remarks.encoding] if request.remarks.encoding else []
    return _converted(grid.place, preamble, heads, body, notes)


def _grids(path: Path, request: Request) -> list[Grid]:
    place, sheet = request.place, request.sheet
    data = read_bytes(path, place, _MOST_ROWS)
    if _OWN_FORMAT.fullmatch(path.suffix) and b"\0\0\0" in data:
        raise place.error("is a calorimeter's own file. Export it as text from its program.")
    if not (grids := sheet_grids(data, request)):
        grids = delimited_grids(as_utf8(data, request).replace("\xa0".encode(), b" "), place)
    if sheet is None:
        return grids
    if named := [grid for grid in grids if (grid.sheet or "").casefold() == sheet.casefold()]:
        return named
    names = ", ".join(quoted(grid.sheet) for grid in grids if grid.sheet) or "none"
    raise place.error(f"has no sheet {quoted(sheet)}; it has {names}.")


def _tidy(cell: str) -> str:
    """Replace a cell's typographic signs, and remove thousands separators that are certain."""
    cell = plain_signs(cell).strip()
    grouped = _GROUPED.fullmatch(cell)
    return cell.replace(grouped[1] or grouped[2], "") if grouped else cell


def _transposed(rows: list[Row]) -> list[Row]:
    """Printed data sheets often have a row for each quantity."""
    return [list(column) for column in zip_longest(*rows, fillvalue="")]


def _is_data(row: Row) -> bool:
    return sum(_CELL.fullmatch(cell) is not None for cell in row) >= 2


def _is_temperature(title: str) -> bool:
    return bool(_TEMPERATURE_TITLE.match(title)) and not _TIME_TITLE.match(title)


def _table(rows: list[Row], titles: str | None) -> tuple[str, Row, Rows] | None:
    """The text around the table, its titles, and its rows by number."""
    filled = [(number, row) for number, row in enumerate(rows, start=1) if any(row)]
    own = [title.strip() for title in titles.split(",")] if titles else []
    if (export := export_in(dict(filled))) and len(export[1]) >= _FEWEST_ROWS:
        heads, body = export
        return _text(row for number, row in filled if number not in body), own or heads, body
    for first, (_, row) in enumerate(filled[:_MOST_HEAD_ROWS]):
        if not _is_data(row):
            continue
        above = [head for _, head in filled[:first]]
        heads = own or _titles(above)
        body = {n: row for n, row in filled[first:] if not row[0].startswith(("#", "!", "%"))}
        if any(map(_is_temperature, heads)) and sum(map(_is_data, body.values())) >= _FEWEST_ROWS:
            return _text(above), heads, body
    return None


def _text(rows: Iterable[Row]) -> str:
    return "\n".join(" ".join(row).strip() for row in rows)


def _titles(above: list[Row]) -> Row:
    """The last row that names a temperature, joined with a row of units below it."""
    last = above[-3:]
    named = [k for k, row in enumerate(last) if len(row) > 1 and any(map(_is_temperature, row))]
    if not named:
        return []
    start = named[-1]
    if start - 1 in named and not any(re.search(r"(?i)temp|^\W*[tθϑ]", c) for c in last[start]):
        start -= 1  # that was the row of units, where "°C" passes for a title
    return [title.strip("# ") for title in joined_titles(last[start:])]


def _spellings(title: str) -> Iterator[str]:
    """What in a title could be its unit: "h [J/g]", "DSC/(mW/mg)", "T in °C", "h_kJ_per_kg"."""
    title = title[-_LONGEST_TITLE:].replace("_per_", "/").replace(" per ", "/").replace("_", " ")
    if title.isupper():
        title = re.sub(r"\b(M?W|M?G|S|MIN)\b", lambda m: m[0].lower().replace("w", "W"), title)
    title = _DEGREE_SIGN.sub("deg", title).replace("Wg^-1", "W/g")
    title = re.sub(
        r"(?i)\b(k ?)?J/(k?)g", lambda m: m[0].lower().replace(" ", "").replace("j", "J"), title
    )
    yield from re.findall(r"\[([^]]+)]", title)
    for start in (0, *(match.end() for match in re.finditer(r"[ /(,]", title))):
        rest = title[start:].strip()
        yield rest
        if ")" in rest:
            yield rest[: rest.rindex(")")]


def _unit(title: str, wanted: Sequence[str]) -> tuple[str, float, float] | None:
    """The SI unit that the title's converts to, with the scale and the offset."""
    tried = (_conversion(text, unit) for text in _spellings(title) if text for unit in wanted)
    return next(filter(None, tried), None)


@lru_cache(maxsize=1024)
def _conversion(spelling: str, unit: str) -> tuple[str, float, float] | None:
    try:
        zero, one = (to_si(Quantity("", 0, unit, ""), f"{n} {spelling}") for n in (0, 1))
    except PcmError:
        return None
    return unit, round(one - zero, 12), zero


def _column(place: Place, title: str, index: int, body: Rows) -> Column:
    """The cells, a range such as 27-28 as its middle, in the unit that they carry, if any."""
    values, units = np.full(len(body), np.nan), set()
    for position, (number, row) in enumerate(body.items()):
        cell = cell_at(row, index)
        if found := _CELL.fullmatch(cell):
            ends = [float(end.replace(",", ".")) for end in found.groups()[:2] if end]
            values[position] = sum(ends) / len(ends)
            units.add(found[3] or "")
            if len(units) > 1 or not abs(values[position]) < 1e12:
                raise place.error(f"{quoted(cell)} is unlike the numbers above it.", number, title)
        elif not _EMPTY.fullmatch(cell):
            raise place.error(f"{quoted(cell)} is not a number.", number, title)
    return Column(place, title, "".join(units), values, np.array(list(body)))


def _without_footer(body: Rows, heads: Row) -> Rows:
    """Sums and remarks may follow the last temperature, and the titles may come again."""
    indices = [index for index, head in enumerate(heads) if _is_temperature(head)]
    cells = {n: [row[k] for k in indices if k < len(row)] for n, row in body.items()}
    last = max((n for n in body if any(map(_CELL.fullmatch, cells[n]))), default=max(body))
    return {n: r for n, r in body.items() if n <= last and not any(map(_is_temperature, cells[n]))}


def _converted(place: Place, preamble: str, heads: Row, body: Rows, notes: list[str]) -> Sheet:
    body = _without_footer(body, heads)
    for number, row in body.items():
        if any(_CELL.fullmatch(cell) for cell in row[len(heads) :]):
            cause = "has more numbers than there are titles. Are decimal commas cutting them?"
            raise place.error(cause, number)
    temperatures: dict[int, Column] = {}
    heats: dict[int, Column] = {}
    time = None
    has_sample = any(_is_temperature(t) and not _NOT_THE_SAMPLE.search(t) for t in heads)
    for index, title in enumerate(heads):
        if _IGNORED_TITLE.search(title) or (has_sample and _NOT_THE_SAMPLE.search(title)):
            continue
        if _TIME_TITLE.match(title):
            time = _in_si(_column(place, title, index, body), [TIME]) or time
        elif _is_temperature(title):
            temperatures[index] = _temperature(_column(place, title, index, body), notes)
        elif _HEAT_TITLE.search(title) or _unit(title, HEATS):
            heats[index] = _heat(_column(place, title, index, body), preamble)
    if not heats or not temperatures:
        example = option("columns", "T[degC],heating[kJ/kg]")
        raise place.error(
            f"needs a temperature, and an enthalpy, heat capacity or heat flow, but has"
            f" {quoted(', '.join(heads))}. Name them, as in {example}."
        )
    pairs = [
        (temperatures[max((k for k in temperatures if k < index), default=min(temperatures))], heat)
        for index, heat in heats.items()
    ]
    return Sheet(place, pairs, time, _sample_mass(preamble), notes)


def _sample_mass(text: str) -> float | None:
    """In kg, if the text gives exactly one."""
    found = _SAMPLE_MASS.findall(text)
    masses = {float(value.replace(",", ".")) for before, value, after in found if before or after}
    return masses.pop() * 1e-6 if len(masses) == 1 and max(masses) > 0 else None


def _in_si(column: Column, wanted: Sequence[str]) -> Column | None:
    """None unless its title or its cells have a unit that converts to one of `wanted`."""
    unit = _unit(f"{column.title} {column.unit}", wanted)
    return unit and replace(column, unit=unit[0], values=column.values * unit[1] + unit[2])


def _temperature(column: Column, notes: list[str]) -> Column:
    if converted := _in_si(column, [TEMPERATURE]):
        return converted
    if np.nan_to_num(column.values).max() > 150 or re.search(r"[\[(]", column.title):
        raise column.error("needs its unit: add [degC], [K] or [degF] to the title.")
    notes.append(f"{quoted(column.title)} has no unit, and is read as °C.")
    return replace(column, unit=TEMPERATURE, values=column.values + 273.15)


def _heat(column: Column, preamble: str) -> Column:
    if converted := _in_si(column, HEATS):
        return converted
    if not re.search(r"[\[(/]", column.title):  # a caption may give the unit for all columns
        texts = re.findall(r"\b(?:k?J|Wh)/k?g\b(?![ /]?K)", preamble)
        stated = {_unit(text, HEATS) for text in texts}
        if len(stated) == 1 and (unit := stated.pop()):
            return replace(column, unit=unit[0], values=column.values * unit[1])
    if re.search(r"[uµμm]V\b", column.title):
        raise column.error("is the sensor's voltage. Export it with its calibration, in mW/mg.")
    cause = "needs a unit such as [kJ/kg], [J/(g K)], [W/g] or [mW]"
    raise column.error(f"{cause}, in the title or {option('columns')}.")
