"""A grid of cells to the table in it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import compress, islice, zip_longest
from operator import itemgetter

import numpy as np

from .layout import Candidate, Layout, best_candidate, find_layout
from .request import Request
from .table import COMMENT, ROW_LABEL, TIME_ROLES, Grid, Integers, Row, Table, looks_like_value

# Small blocks are freed early, so Python's garbage collector never scans millions of rows.
_BLOCK_ROWS = 500
_LINE_WITHOUT_DIGIT_FIRST = re.compile(r"\n(?!\+?\d)")
SUMMARY = re.compile(
    r"\b(totals?|sum|summe|mean|average|avg|mittelwert|median|m(in|ax)(imum)?|count|range|rms"
    r"|st(an)?d(ard)?|std?dev|variance|integral|percentile|standardabweichung|anzahl)\b",
    re.IGNORECASE,
)
# In the time column, such a summary may exceed the last time, and so look like a later row.
_ADDS_UP = re.compile(r"\b(totals?|sum|summe|count|anzahl|variance|integral)\b", re.IGNORECASE)


def table_in(grids: list[Grid], request: Request) -> Table:
    return table_of(best_candidate(grids, request), request)


def blocks_of(grid: Grid, first_row: int) -> Iterator[tuple[list[Row], Integers]]:
    """The rows from this index on, some at a time, with their numbers."""
    rows, last = islice(grid.rows(), first_row, None), first_row
    while block := list(islice(rows, _BLOCK_ROWS)):
        first, last = last + 1, last + len(block)
        yield block, np.arange(first, last + 1)


def all_start_with_digits(block: list[Row], index: int) -> bool:
    return not _LINE_WITHOUT_DIGIT_FIRST.search("\n" + "\n".join(map(itemgetter(index), block)))


def check_not_too_wide(row: Row, width: int, grid: Grid, number: int) -> None:
    if any(map(looks_like_value, row[width:])):
        fix = "Give every column a title."
        if grid.delimiter == ",":
            fix = "If numbers have decimal commas, save the file with semicolons."
        raise grid.place.error(f"has {len(row)} cells for {width} columns. {fix}", number)


def table_of(candidate: Candidate, request: Request) -> Table:
    layout = find_layout(candidate, request)
    getters = {role: itemgetter(heading.index) for role, heading in layout.headings.items()}
    row_filter = _RowFilter(layout)
    texts: dict[str, list[str]] = {role: [] for role in getters}
    row_numbers = []
    for block, numbers in blocks_of(layout.grid, layout.first_row):
        if not row_filter.keeps_all(block):
            kept = list(map(row_filter.keeps, block, numbers.tolist()))
            block, numbers = list(compress(block, kept)), numbers[kept]
        if block:
            row_numbers.append(numbers)
            for role, getter in getters.items():
                texts[role].append("\n".join(map(getter, block)))

    place, notes = layout.grid.place, request.remarks.notes
    if not row_numbers:
        raise place.error("has no rows of numbers below its header.")
    if row_filter.events:
        notes.append(f"Skipped rows that log an event and no reading: {row_filter.events}.")
    if row_filter.footer_row is not None:
        notes.append(f"Skipped the text below the table, from row {row_filter.footer_row}.")
    table = Table(place, np.concatenate(row_numbers), layout.headings, {}, request.remarks)
    # Where the point separates thousands, files are delimited by semicolons or tabs.
    table.point_is_usual = layout.grid.delimiter in (",", " ")
    for role in getters:
        table.cells[role] = "\n".join(texts.pop(role))
    return table


class _RowFilter:
    """Tells data from empty rows, comments, repeated headers, events and a footer."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.time = layout.headings["time"]
        self.wanted = [heading.index for heading in layout.headings.values()]
        self.readings = [h.index for role, h in layout.headings.items() if role not in TIME_ROLES]
        self.footer_row: int | None = None
        columns = zip_longest(layout.titles, *layout.sample, fillvalue="")
        self.sometimes_empty = [k for k, cells in enumerate(columns) if not all(cells[1:])]
        self.events, self.follows_blank, self.last_time = 0, False, ""
        self.starts_with_value = any(map(looks_like_value, layout.sample[0][:1]))
        self.header_rows = [_trimmed(row) for row in layout.header_rows]
        self.width = len(layout.titles)
        if layout.grid.delimiter == ",":
            # Ignore empty last titles, or a number split at its decimal comma would go unseen.
            self.width = len(_trimmed(layout.titles))
        # A row may lack a last remark; if it lacks a number, the others may have moved left.
        numeric = [i + 1 for i, cell in enumerate(layout.sample[0]) if looks_like_value(cell)]
        self.least_width = min(max(numeric, default=0), self.width)
        self.padded_width = max(self.wanted) + 1

    def keeps_all(self, block: list[Row]) -> bool:
        """Whether every row is plainly data, as in nearly all blocks of a long file."""
        widths = set(map(len, block))
        if self.footer_row is not None or min(widths) < max(self.least_width, self.padded_width):
            return False
        if max(widths) > self.width and any(any(row[self.width :]) for row in block):
            return False
        if not all(map(itemgetter(self.readings[0]), block)):
            return False
        if self.time.index and _may_be_labelled(block):
            return False
        if not all_start_with_digits(block, self.time.index):
            return False
        self.follows_blank, self.last_time = False, block[-1][self.time.index]
        return True

    def keeps(self, row: Row, number: int) -> bool:
        """Whether this row is data. A short one is padded in place."""
        width, follows_blank = len(row), self.follows_blank
        self.follows_blank = not "".join(row).strip()
        if self.follows_blank:
            return False
        row.extend([""] * (self.padded_width - width))
        if self._is_comment(row):
            return False
        if not looks_like_value(row[self.time.index]) and _trimmed(row) in self.header_rows:
            return False
        if self._is_footer(row, follows_blank):
            self.footer_row = self.footer_row or number
            return False
        if self.footer_row is not None:
            cause = "holds no time, but data follows. Delete the row, or start it with #."
            raise self.layout.grid.place.error(cause, self.footer_row, self.time.title)
        if self._is_event(row):
            self.events += 1
            return False
        if self.layout.grid.delimiter is not None:
            self._check_width(row, width, number)
        self.last_time = row[self.time.index]
        return True

    def _is_comment(self, row: Row) -> bool:
        """A column of labels before the time may hold "#3", "!alarm" or "% open"."""
        label = row[0]
        if not COMMENT.match(label):
            return False
        may_be_label = label.lstrip()[0] in "!%" and not self.starts_with_value
        is_label = ROW_LABEL.fullmatch(label) or (may_be_label and self._continues_data(row))
        return not (self.time.index and is_label)

    def _continues_data(self, row: Row) -> bool:
        """Whether the row has readings at a later time, unlike a mean or a maximum of the table."""
        if not all(looks_like_value(row[i]) for i in (self.time.index, self.readings[0])):
            return False
        time, last = (
            text.strip().replace(",", ".") for text in (row[self.time.index], self.last_time)
        )
        with suppress(ValueError):
            return float(time) > float(last)
        return time > last

    def _is_footer(self, row: Row, follows_blank: bool) -> bool:
        """A row of readings with a bad time is not a footer: it must be refused, not dropped."""
        time, label = row[self.time.index], row[0].strip()
        in_footer = self.footer_row is not None
        has_values = any(looks_like_value(row[i]) for i in self.wanted if i != self.time.index)
        has_time = looks_like_value(time) and (has_values or not time[:1].isalpha())
        if SUMMARY.search(time) or (not has_time and (in_footer or not has_values)):
            return True
        if not label or looks_like_value(label):
            return False
        is_summary = SUMMARY.search(label) is not None
        if not has_time:
            return is_summary or (follows_blank and label[0].isalpha())
        if not (in_footer or _ADDS_UP.search(label)) and self._continues_data(row):
            return False
        # Summaries also have numbers under the time, but words where the rows have a count.
        if self.starts_with_value:
            return is_summary or in_footer
        return is_summary and (in_footer or follows_blank)

    def _is_event(self, row: Row) -> bool:
        """Loggers write events such as "Host Connected" in a row without readings."""
        if any(row[index].strip() for index in self.readings):
            return False
        return any(row[k][:1].isalpha() for k in self.sometimes_empty if k < len(row))

    def _check_width(self, row: Row, width: int, number: int) -> None:
        place, titles = self.layout.grid.place, self.layout.titles
        if width < self.least_width:
            cause = f"the row ends after {width} of {self.width} cells. Complete it or delete it."
            raise place.error(cause, number, titles[width])
        check_not_too_wide(row, self.width, self.layout.grid, number)


def _may_be_labelled(block: list[Row]) -> bool:
    """Whether a first cell may start a comment or a summary."""
    firsts = "\n" + "\n".join(set(map(itemgetter(0), block)))
    if not _LINE_WITHOUT_DIGIT_FIRST.search(firsts):
        return False
    return bool(COMMENT.search(firsts) or SUMMARY.search(firsts))


def _trimmed(row: Row) -> Row:
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells
