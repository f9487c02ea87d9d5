"""What the title of a column means: its role, its unit, or the name it may have meant."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from itertools import pairwise

from .table import GIVEN_ROLES, MEASURED_ROLES, VOLUME_FLOWS, is_temperature
from .units import bare_unit, common_unit, is_common


def name_key(name: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


# In order of preference, for a file that has several. A COUNTED_TIME is also the unit.
COUNTED_TIME = ("seconds", "minutes", "hours", "hour")
TIME_NAMES = (
    *("time", "timestamp", "datetime", "dateandtime", "elapsedtime", "elapsed"),
    *("zeit", "uhrzeit", "zeitstempel", "t", *COUNTED_TIME, "xvalue", "lastchanged", "timestring"),
)
_ROLES = {
    **dict.fromkeys(TIME_NAMES, "time"),
    **dict.fromkeys(("date", "datum"), "date"),
    **{name_key(role): role for role in (*GIVEN_ROLES, *MEASURED_ROLES)},
    **{name_key(name): role for role, name in VOLUME_FLOWS.items()},
}
_OUTPUTS = ("mode", "qfluid", "qair", "efluid", "eair", "estored")

_TEMPERATURE = "(t|temp|temperature?)"
_LOOKS_LIKE = {
    "T_in": rf"{_TEMPERATURE}(fluid)?(in|ein|sup)|in{_TEMPERATURE}|.*(inlet|supply|vorlauf).*",
    "m_flow": r".*(flow|mdot|massenstrom|durchfluss|d[eé]bit|caudal).*|m|ṁ|mfr?|qm|vdot",
    "T_air": rf"{_TEMPERATURE}(a|air|amb|env|ext|room)|(air|amb|room){_TEMPERATURE}|oat"
    r"|.*(ambient|outdoor|outside|drybulb|surround|umgebung|luft|aussen).*",
    "T_out": rf"{_TEMPERATURE}(fluid)?(out|aus|ret)|out{_TEMPERATURE}|.*(outlet|return).*",
    "SOC": r"soc|stateofcharge",
}
# With one of these words, "ambient" or "supply" is no temperature.
_OTHER_QUANTITY = re.compile(r"p|\w*(pressure|druck|humidity|feuchte)|[hk]?pa|m?bar|rh|wind")
_INDEX = re.compile(r"[\d, ]+")  # of an array, as in Temp(2)
_BRACKETED_UNIT = re.compile(r"(.*?\S)\s*(?:\[([^\[\]]*)\]|\(([^()]*)\)|\{([^{}]*)\})")
_BEFORE_BARE_UNIT = re.compile(r"\s+in\s+|[\s_/,:-]+|(?=°)")
_ZONE_IN_TITLE = re.compile(r"(UTC|GMT)([+-][\d:]+)?", re.IGNORECASE)
_LONGEST_TITLE = 300
_WIDE_BRACKETS = str.maketrans("（）［］【】", "()[][]")


def split_title(title: str) -> tuple[str, str]:
    """The name and the unit in `T_in [degC]`, `T_in (°C)`, `T_in / K` or `time_h`."""
    title = _without_remark(_tidy(title))
    if found := _BRACKETED_UNIT.fullmatch(title):
        name, unit = found[1], _inside(found)
        if name_key(name) in _ROLES or not _bare_split(title):
            return name, unit
    if name_key(title) in COUNTED_TIME:
        return title, name_key(title)
    return _bare_split(title) or (title, "")


def _tidy(title: str) -> str:
    return title.strip().strip("'\"“”‘’")[:_LONGEST_TITLE].translate(_WIDE_BRACKETS)


def _without_remark(title: str) -> str:
    """`T_in [degC]` of `T_in [degC] (measured)`."""
    last = _BRACKETED_UNIT.fullmatch(title)
    if not last or is_common(_inside(last)):
        return title
    if not (before := _BRACKETED_UNIT.fullmatch(last[1])):
        return last[1] if last[3] and _bare_split(last[1]) else title  # T_in, °C (probe 2)
    is_unit = is_common(_inside(before)) or (before[2] and last[3])
    return last[1] if is_unit and not _inside(before).isdecimal() else title


def _inside(brackets: re.Match[str]) -> str:
    return bare_unit(brackets[2] or brackets[3] or brackets[4] or "")


def _bare_split(title: str) -> tuple[str, str] | None:
    # Without brackets only a usual unit counts, so that T_in_set stays a name of its own.
    for gap in _BEFORE_BARE_UNIT.finditer(title):
        name, unit = title[: gap.start()], title[gap.end() :]
        role = _ROLES.get(name_key(name))
        if role is None or unit == "1":
            continue
        if common_unit(role, unit) or (role == "time" and _ZONE_IN_TITLE.fullmatch(unit)):
            return name, unit
    return None


def role_of(title: str, further: Sequence[str] = ()) -> str | None:
    """`further` are measured temperatures that only some stores have, such as T_probe."""
    name = split_title(title)[0]
    for role in further:
        if name_key(role) in (name_key(name), name_key(name.removesuffix(unit_of(title, role)))):
            return role
    return None if name == "T" else _ROLES.get(name_key(name))  # t is a time, but T is not


def names_a_volume_flow(title: str) -> bool:
    return name_key(split_title(title)[0]) in map(name_key, VOLUME_FLOWS.values())


def rank(title: str) -> tuple[int, bool]:
    """A sort key. Of several titles with the same role, the one with the lowest is read."""
    key = name_key(split_title(title)[0])
    # Hours beside minutes may be the parts of one time, so neither is preferred.
    key = COUNTED_TIME[0] if key in COUNTED_TIME else key
    place = TIME_NAMES.index(key) if key in TIME_NAMES else int(names_a_volume_flow(title))
    return place, _without_remark(_tidy(title)) != _tidy(title)


def unit_of(title: str, role: str) -> str:
    """The unit in the title of a column that plays `role`, whatever its name: `FT101 kg/h`."""
    name, bracketed = split_title(title)
    if common_unit(role, bracketed):
        return bracketed
    text = name if bracketed else _tidy(title)  # brackets may hold a remark: Temp, °C (probe 2)
    for gap in _BEFORE_BARE_UNIT.finditer(text):
        unit = text[gap.end() :]
        # "Sensor C" is no unit, and a temperature that lacks one is caught by its range.
        if common_unit(role, unit) and (len(unit) > 1 or (role == "time" and not bracketed)):
            return unit
    for word in re.findall(r"\w+/\w+|°\w|(?<=[\[(])[^\[\]()]+(?=[\])])", text):  # Flow [kg/h] avg
        if common_unit(role, word):
            return str(word)
    return "" if _INDEX.fullmatch(bracketed) else bracketed


def may_mean(title: str, role: str) -> bool:
    """Whether a title that is none of our names looks like a typo or a synonym for `role`."""
    name = split_title(title)[0]
    key = name_key(name)
    if role_of(title) or key in _OUTPUTS or role not in _LOOKS_LIKE:
        return False
    if role == "T_in" and re.fullmatch(_TEMPERATURE, key):
        return True
    if role == "m_flow" and common_unit(role, unit_of(title, role)):
        return True
    if is_temperature(role) and _is_another_quantity(title):
        return False
    words = _words(name)
    pairs = [first + second for first, second in pairwise(words)]
    if any(len(part) > 1 and re.fullmatch(_LOOKS_LIKE[role], part) for part in words + pairs):
        return True
    own = name_key(role)
    swapped = sorted(key) == sorted(own)
    mistyped = len(key) == len(own) and key[0] == own[0] and sum(map(str.__ne__, key, own)) == 1
    close = difflib.SequenceMatcher(None, key, own).ratio() >= 0.8
    return swapped or mistyped or close or bool(re.fullmatch(_LOOKS_LIKE[role], key))


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", text.casefold())


def _is_another_quantity(title: str) -> bool:
    words = _words(title)
    says_temperature = any(re.match(r"t$|temp|deg|[cfk]$", word) for word in words)
    return not says_temperature and any(map(_OTHER_QUANTITY.fullmatch, words))
