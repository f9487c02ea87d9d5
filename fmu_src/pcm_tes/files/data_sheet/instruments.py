"""The layouts in which calorimeters' programs export a run. Each finds its titles and readings."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import dropwhile, islice, zip_longest

from ..profile.table import Row

Rows = dict[int, Row]  # by their number in the file, without the empty ones
Export = tuple[Row, Rows]  # the titles and the readings

NUMBER = r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?"

_NUMBER = re.compile(NUMBER)
_MOST_HEAD_ROWS = 2000  # TRIOS lists all of the instrument's settings
_PYRIS_UNITS = {"time": "min", "unsubtracted heat flow": "mW", "sample temperature": "degC"}


def export_in(rows: Rows) -> Export | None:
    """None unless the rows have one of the known layouts."""
    layouts = (_universal_analysis, _trios, _nano_dsc, _pyris, _stare, _proteus)
    return next(filter(None, (layout(rows) for layout in layouts)), None)


def _universal_analysis(rows: Rows) -> Export | None:
    """TA's older program. The lines Sig1 to SigN name the columns."""
    if not (start := _first(rows, lambda row: row[0].casefold() == "startofdata")):
        return None
    signals = (row for number, row in rows.items() if number < start)
    titles = [" ".join(row[1:]).strip() for row in signals if re.fullmatch(r"(?i)sig\d+", row[0])]
    readings = _readings(rows, start)
    if titles and titles[0].casefold().startswith("time"):  # a negative one marks a step's end
        readings = {number: row for number, row in readings.items() if not row[0].startswith("-")}
    return _main_signals(titles), readings


def _trios(rows: Rows) -> Export | None:
    """TA's newer program. Each step has its name, titles, units and readings."""
    if not (step := _first(rows, lambda row: row[0].casefold() == "[step]")):
        return None
    if not (readings := _readings(rows, step)):
        return None
    first = min(readings)
    above = [row for number, row in rows.items() if number < first and not _is_numbers(row)]
    return _main_signals(joined_titles(above[-2:])), readings


def _nano_dsc(rows: Rows) -> Export | None:
    """TA's Nano DSC, which does not state its unit of power."""
    start = _first(rows, lambda row: "power" in row[1:2] and "AnalysisData" in row)
    if not start:
        return None
    titles = ["heat flow [uW]" if title == "power" else title for title in rows[start]]
    return titles, _readings(rows, start)


def _pyris(rows: Rows) -> Export | None:
    """PerkinElmer. The titles take one or two rows, and mostly have no units."""
    start = _first(rows, lambda row: any(c.casefold().startswith("unsubtracted") for c in row))
    if not start or not (readings := _readings(rows, start)):
        return None
    titles = joined_titles(
        [rows[number] for number in range(start, min(readings)) if number in rows][:2]
    )
    titles = [
        f"{t} [{_PYRIS_UNITS[t.lower()]}]" if t.lower() in _PYRIS_UNITS else t for t in titles
    ]
    return _main_signals(titles), readings


def _stare(rows: Rows) -> Export | None:
    """Mettler Toledo. A row of units follows the titles, and results follow each curve."""
    if not (start := _first(rows, lambda row: "t" in row and ("Ts" in row or "Tr" in row))):
        return None
    titles, units = rows[start], next((row for n, row in rows.items() if n > start), [])
    if not any(unit.startswith("[") for unit in units):
        return None
    if titles.index("t") == 1 and units[0] in ("[s]", "[min]"):  # the index has none
        units = ["", *units]
    return joined_titles([titles, units]), _readings(rows, start)


def _proteus(rows: Rows) -> Export | None:
    """Netzsch. Settings start with #, and the titles with ##."""
    is_netzsch = _first(rows, lambda row: row[0].upper().startswith(("#EXPORTTYPE", "#FORMAT:")))
    if not is_netzsch or not (start := _first(rows, lambda row: row[0].startswith("##"))):
        return None
    readings = {n: row for n, row in rows.items() if n > start and not row[0].startswith("#")}
    return [title.lstrip("#") for title in rows[start]], readings


def _first(rows: Rows, is_it: Callable[[Row], bool]) -> int | None:
    """The number of the first such row. `is_it` sees a row from its first filled cell on."""
    head = islice(rows.items(), _MOST_HEAD_ROWS)
    return next((n for n, row in head if is_it(list(dropwhile(lambda cell: not cell, row)))), None)


def _is_numbers(row: Row) -> bool:
    return all(_NUMBER.fullmatch(cell) for cell in row if cell)


def _readings(rows: Rows, start: int) -> Rows:
    """The later rows of numbers that are as wide as most. Others name steps or calibrations."""
    widths = {n: sum(map(bool, row)) for n, row in rows.items() if n > start and _is_numbers(row)}
    usual = [width for width, _ in Counter(widths.values()).most_common(1)]
    return {number: rows[number] for number, width in widths.items() if width in usual}


def joined_titles(rows: list[Row]) -> Row:
    return [" ".join(cells).strip() for cells in zip_longest(*rows, fillvalue="")]


def _main_signals(titles: Row) -> Row:
    """Skip all but the first time, sample temperature and heat flow. The rest derive from them."""
    patterns = ("(step )?time", "(sample )?temp", "(unsubtracted )?heat ?flow")
    firsts = {
        next((k for k, title in enumerate(titles) if re.match(pattern, title.casefold())), None)
        for pattern in patterns
    }
    return titles if None in firsts else [t if k in firsts else "-" for k, t in enumerate(titles)]
