"""Columns of text to numbers in SI units, whichever decimal mark they use."""

import re

import numpy as np

from ...errors import PcmError
from ...wording import option, quoted
from .table import VOLUME_FLOWS, Floats, Table, is_temperature
from .units import ToSI, common_unit, same_unit, to_si

_OTHER_MARK = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_TYPOGRAPHY = {
    **dict.fromkeys("−–‒‐‑－", "-"),
    **dict.fromkeys("\u00a0\u202f\u2009", " "),
    **dict.fromkeys("\u200b\u200e\u200f", ""),
    "’": "'",
    **dict(zip("０１２３４５６７８９．，：／＋", "0123456789.,:/+", strict=True)),
}
# How spreadsheets, historians and loggers mark a gap.
_MISSING = re.compile(
    r"[-+—*#.]*|#[a-z/0]+[!?]|-?1\.#(qnan|ind)\d*|\W*("
    r"n[./ ]?[adv]|null|nil|none|(over|under)(.?range|flow|load)?|open|burnout|offline"
    r"|no.?(data|value|reading|sample)|not.?(available|connected)|missing|invalid|bad.?[a-z]*"
    r"|unavailable|unknown|([a-z/]+.)?(err(or)?|fault|fail(ed)?|timeout))\W*",
    re.IGNORECASE,
)
_NUMBERS_FOR_MISSING = (-999, -999.9, -999.99, -9999, -9999.9, -99999, -32768, 9.9e37, -9.9e37)
_SWITCH_WORDS = {"1": "true|on|yes|wahr", "0": "false|off|no|falsch"}
_UNIT_AFTER_NUMBER = re.compile(r"[\s+-]*[\d.,' ]*\d(?:[eE][+-]?\d+)? *([^\d\s.,'+-][^\n]*)")


def plain_signs(text: str) -> str:
    """Text with the ASCII forms of typographic minus signs, spaces and wide digits."""
    if not text.isascii():
        for sign, plain in _TYPOGRAPHY.items():
            text = text.replace(sign, plain)
    return text


def read_numbers(
    table: Table, roles: list[str], decimal: str | None, *, allow_gaps: bool
) -> dict[str, Floats]:
    """These columns in SI units, with NaN for a missing value."""
    texts = {
        role: _without_unit(table, role, _without_comments(plain_signs(cells)))
        for role in roles
        if isinstance(cells := table.cells[role], str)
    }
    if "trigger" in texts:
        texts["trigger"] = _switch_as_digits(texts["trigger"])
    conversions = {role: _conversion(table, role) for role in roles}
    mark = decimal or _decimal_mark(table, texts)
    columns = {}
    for role, (scale, offset, _) in conversions.items():
        values = table.cells[role]
        if isinstance(values, str):
            if decimal is None and role in VOLUME_FLOWS and scale >= 1:
                # 1,234 kg/s is more likely a mistyped 1.234, and no range check would catch it.
                _refuse_ambiguous(table, role, texts[role], _OTHER_MARK[mark])
            values = _parse(table, role, texts.pop(role), mark)
        if allow_gaps and role != "time":
            values = np.where(np.isin(values, _NUMBERS_FOR_MISSING), np.nan, values)
        with np.errstate(over="ignore"):  # the checks refuse what is infinite
            columns[role] = values * scale + offset
    return columns


def written_numbers(table: Table, role: str) -> Floats:
    """A column that a program wrote, and so has no thousands separators, in its own unit."""
    text = plain_signs(str(table.cells[role]))
    return _parse(table, role, text, "," if "," in text else ".")


def _without_comments(text: str) -> str:
    return re.sub(r"(?<=\d)( *!| +#).*", "", text) if "!" in text or "#" in text else text


def _switch_as_digits(text: str) -> str:
    for digit, words in _SWITCH_WORDS.items():
        text = re.sub(rf"(?im)^ *({words}) *$", digit, text)
    return text


def _conversion(table: Table, role: str) -> ToSI:
    try:
        return to_si(role, table.headings[role].unit)
    except PcmError as error:
        raise table.header_error(role, str(error)) from None


def _line_at(text: str, offset: int) -> tuple[int, str]:
    start, end = text.rfind("\n", 0, offset) + 1, text.find("\n", offset)
    return text.count("\n", 0, offset), text[start : end if end >= 0 else None].strip()


def _without_unit(table: Table, role: str, text: str) -> str:
    """Move a unit that the cells carry, as in "50 %", to the heading."""
    digit = re.search(r"\d", text)
    position, first = _line_at(text, digit.start()) if digit else (0, "")
    found = _UNIT_AFTER_NUMBER.fullmatch(first[:100])
    if not found or not common_unit(role, unit := found[1]):
        return text
    heading = table.headings[role]
    if heading.unit and not same_unit(role, heading.unit, unit):
        cause = f"{quoted(first)} contradicts the column's unit, {heading.unit}. Keep one of them."
        raise table.error(role, position, cause)
    if not heading.unit and (bare := re.search(r"\d *$", text, re.MULTILINE)):
        position, cell = _line_at(text, bare.start())
        raise table.error(role, position, f"{quoted(cell)} lacks the {unit} of the cells above.")
    heading.unit = unit
    return re.sub(rf"{re.escape(unit)} *$", "", text, flags=re.MULTILINE)


def _proof_of_decimal(mark: str, role: str) -> str:
    """A pattern for `mark` in a place where it cannot be a thousands separator."""
    own, other = re.escape(mark), re.escape(_OTHER_MARK[mark])
    reasons = [
        r"(?!\d{3}(?![\deE]))",  # 1.5 or 1.234e5
        rf"(?<!\d{own})|(?<=(?<!\d)0{own})",  # .125 or 0.125
        rf"(?<=\d{{4}}{own})|(?<=\d[{other}' ]\d{{3}}{own})",  # 1234.567 or 1,234.567
    ]
    if is_temperature(role):
        reasons.append(rf"(?<=\d\d{own})|(?<=-\d{own})")  # nothing here is at 18,000 degrees
    return rf"{own}(?=\d+(?![\d.,]))(?:{'|'.join(reasons)})"


def _decimal_mark(table: Table, texts: dict[str, str]) -> str:
    proofs: dict[str, tuple[int, str, str]] = {}
    for mark in ".,":
        for role, text in texts.items():
            if mark in text and (found := re.search(_proof_of_decimal(mark, role), text)):
                proof = (*_line_at(text, found.start()), role)
                proofs[mark] = min(proofs.get(mark, proof), proof)
    if len(proofs) == 2:
        usual, odd = sorted(proofs, key=lambda mark: -sum(t.count(mark) for t in texts.values()))
        position, cell, role = proofs[odd]
        raise table.error(
            role,
            position,
            f"{quoted(cell)} has a decimal {_MARK_NAMES[odd]}, but {quoted(proofs[usual][1])} has "
            f"a decimal {_MARK_NAMES[usual]}. Use one of them throughout.",
        )
    if proofs:
        return next(iter(proofs))
    for mark in ".,":
        twice = rf"{re.escape(mark)}\d{{3}}{re.escape(mark)}\d{{3}}"  # 1.234.567
        if any(re.search(twice, text) for text in texts.values()):
            return _OTHER_MARK[mark]
    for role, text in texts.items():
        for mark in "," if table.point_is_usual else ",.":
            _refuse_ambiguous(table, role, text, mark)
    return "."


def _refuse_ambiguous(table: Table, role: str, text: str, mark: str) -> None:
    if found := re.search(rf"{re.escape(mark)}\d{{3}} *$", text, re.MULTILINE):
        position, cell = _line_at(text, found.start())
        either = f"Give {table.place.option('decimal', '.')} or {option('decimal', ',')}."
        fix = either if table.place.is_file else "Pass numbers."
        cause = f"the {_MARK_NAMES[mark]} in {quoted(cell)} could mark decimals or thousands."
        raise table.error(role, position, f"{cause} {fix}")


def _parse(table: Table, role: str, written: str, mark: str) -> Floats:
    text, other = written, _OTHER_MARK[mark]
    if other in text or "'" in text or (" " in text and re.search(r" (?<=\d )\d", text)):
        grouped = rf"^ *[+-]?[1-9]\d{{0,2}}([{other}' ])\d{{3}}(?:\1\d{{3}})*(?=[{mark}]| *$)"
        text = re.sub(grouped, lambda found: found[0].replace(found[1], ""), text, flags=re.M)
    # float() would take a stray point for the decimal mark, and 1_0 for ten.
    text = text.replace(other, "?").replace("_", "?").replace(mark, ".")
    try:  # as one row, since NumPy would skip an empty line
        return np.loadtxt([text.replace("\n", ",") or "nan"], delimiter=",", comments=None, ndmin=1)
    except ValueError:
        cells = text.split("\n")
    values = np.full(len(cells), np.nan)
    for position, cell in enumerate(cells):
        if _MISSING.fullmatch(cell.strip()[:40]):
            continue
        try:
            values[position] = float(cell)
        except ValueError:
            cell = written.split("\n")[position]
            kind = f" with a decimal {_MARK_NAMES[mark]}" if other in cell else ""
            cause = f"{quoted(cell)} is not a number{kind}. Correct it or delete the row."
            raise table.error(role, position, cause) from None
    return values
