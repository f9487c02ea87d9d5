"""Users' text, and the names of options, inside our messages and files."""

import difflib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_LONGEST_QUOTE = 60
_NOT_XML = re.compile("[^\t\n\r -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")

ON_COMMAND_LINE = ContextVar("on_command_line", default=False)


@contextmanager
def naming_flags(flags: bool = True) -> Iterator[None]:
    """Within it, messages name a command's flags in place of Python's keywords."""
    token = ON_COMMAND_LINE.set(flags)
    try:
        yield
    finally:
        ON_COMMAND_LINE.reset(token)


def worded(*, command: str, python: str) -> str:
    """The words that suit the caller, where `option` cannot derive one from the other."""
    return command if ON_COMMAND_LINE.get() else python


def option(keyword: str, value: str | bool | None = None, *, of: str = "") -> str:
    """An option as its caller writes it: --allow-gaps, or read_profile(..., allow_gaps=True).

    `of` is the function that takes the keyword, if the caller may have called another.
    """
    flag = "--" + keyword.replace("_", "-")
    if value is None:
        return worded(command=flag, python=f"{of}'s `{keyword}`" if of else f"`{keyword}`")
    given = f"{keyword}={value!r}"
    return worded(
        command=flag if value is True else f"{flag} {value!r}",
        python=f"{of}(..., {given})" if of else given,
    )


def printable(text: str) -> str:
    """Replace the characters that XML and HTML cannot hold, even escaped."""
    return _NOT_XML.sub("\ufffd", text)


def quoted(text: str, longest: int = _LONGEST_QUOTE) -> str:
    """A user's text, short and on one line, with invisible characters made visible."""
    return repr(shortened(text, longest))


def shortened(text: str, longest: int) -> str:
    text = re.sub(r"[ \t\r\n]+", " ", text).strip(" ")
    return text if len(text) <= longest else text[: longest - 3] + "..."


def nearest(word: str, known: Iterable[str]) -> str:
    """The known name most like `word`, whatever its letter case."""
    names = {name.casefold(): name for name in known}
    start = word[:_LONGEST_QUOTE].casefold()
    return names[difflib.get_close_matches(start, names, n=1, cutoff=0)[0]]
