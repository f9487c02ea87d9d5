"""Users' text inside our messages and files."""

import difflib
import re
from collections.abc import Iterable

_LONGEST_QUOTE = 60
_NOT_XML = re.compile("[^\t\n\r -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def printable(text: str) -> str:
    """Replace the characters that XML and HTML cannot hold, even escaped."""
    return _NOT_XML.sub("\ufffd", text)


def quoted(text: str, longest: int = _LONGEST_QUOTE) -> str:
    """A user's text, short and on one line, with invisible characters made visible."""
    text = re.sub(r"[ \t\r\n]+", " ", text).strip(" ")
    return repr(text if len(text) <= longest else text[: longest - 3] + "...")


def nearest(word: str, known: Iterable[str]) -> str:
    """The known name most like `word`, whatever its letter case."""
    names = {name.casefold(): name for name in known}
    start = word[:_LONGEST_QUOTE].casefold()
    return names[difflib.get_close_matches(start, names, n=1, cutoff=0)[0]]
