"""One line on a terminal that says what is going on, once that has taken a second.

Code wraps its slow parts in `task`, and tasks may nest. They show within `shown`, which the
commands use, or if a Python caller has asked for `progress`. Otherwise they cost next to nothing.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from time import monotonic
from typing import TextIO

DELAY, _REDRAW = 1.0, 0.2  # s
_WITHOUT_COUNT = "{desc} [{elapsed}]"
_WITHOUT_UNIT = "{l_bar}{bar}| [{elapsed}<{remaining}]"


class Task:
    """Its owner raises `done`: toward `total` if that is known, and counting `unit`s if given."""

    def __init__(
        self, what: str = "", total: float | None = None, unit: str = "", done: float = 0
    ) -> None:
        self.what, self.total, self.unit, self.done = what, total, unit, done
        self.start, self.done_at_start = monotonic(), done

    def __str__(self) -> str:
        return f"{self.what}: {self.unit} {self.done + 1}" if self.unit else self.what


class Line(threading.Thread):
    """Redraws itself, so that the clock also ticks while a compiler or the C engine works."""

    def __init__(self, first: Task, due: float) -> None:
        from tqdm import tqdm  # only a terminal needs it

        super().__init__(daemon=True)
        self._format = tqdm.format_meter
        self.tasks, self.stream, self._due = [first], sys.stderr, due
        self._ended, self._is_drawn = threading.Event(), False

    def run(self) -> None:
        while not self._ended.wait(max(self._due - monotonic(), _REDRAW)):
            self._draw()

    def end(self, keep: bool) -> None:
        self._ended.set()
        self.join()
        if keep:
            self._draw(end="\n")
        elif self._is_drawn:
            self.erase()

    def erase(self) -> None:
        self._write(f"\r{'':{self._width}}\r")

    def _draw(self, end: str = "") -> None:
        with _WRITING:
            width, self._is_drawn = self._width, True
            self._write(f"\r{self._text(width):{width}}{end}")

    def _text(self, width: int) -> str:
        """The outermost task with a total, or else the innermost, after the counts around it."""
        now, (first, *inner) = monotonic(), self.tasks
        lasting = [first, *(each for each in inner if now - each.start >= DELAY / 2)]
        main = next((each for each in lasting if each.total), lasting[-1])
        counts = [str(each) for each in lasting[: lasting.index(main)] if each.unit]
        text = self._format(
            main.done,
            main.total,
            now - main.start,
            ncols=width,
            prefix=". ".join([*counts, main.what if main.total else str(main)]),
            ascii=not (self.stream.encoding or "").lower().startswith("utf"),
            unit=main.unit,
            bar_format=_WITHOUT_COUNT if not main.total else None if main.unit else _WITHOUT_UNIT,
            initial=main.done_at_start,
        )
        return str(text)

    @property
    def _width(self) -> int:
        """A line that fills the last column would wrap."""
        with suppress(OSError, ValueError):
            return (os.get_terminal_size(self.stream.fileno()).columns or 80) - 1
        return 79

    def _write(self, text: str) -> None:
        with suppress(OSError, ValueError):  # the work goes on if its terminal has closed
            self.stream.write(text)
            self.stream.flush()


_SHOWN_SINCE = ContextVar[float | None]("shown_since", default=None)
_LINE = ContextVar[Line | None]("line", default=None)
_OPEN_LINES: list[Line] = []  # of all threads, since any of them may have something to say
_WRITING = threading.Lock()
if hasattr(os, "register_at_fork"):  # a sweep's worker must not inherit a write that is half done
    os.register_at_fork(
        before=_WRITING.acquire, after_in_parent=_WRITING.release, after_in_child=_WRITING.release
    )


@contextmanager
def shown() -> Iterator[None]:
    """Show all tasks within it. The delay counts from here, so many short tasks show too."""
    token = _SHOWN_SINCE.set(monotonic())
    try:
        yield
    finally:
        _SHOWN_SINCE.reset(token)


@contextmanager
def task(
    what: str,
    total: float | None = None,
    unit: str = "",
    *,
    done: float = 0,
    asked: bool = False,
    keep: bool = False,
) -> Iterator[Task]:
    """Within it, print only with `say`.

    With `asked` it also shows outside `shown`. With `keep` it shows at once, and stays.
    """
    own, line, since = Task(what, total, unit, done), _LINE.get(), _SHOWN_SINCE.get()
    if line:
        line.tasks.append(own)
        try:
            yield own
        finally:
            line.tasks.remove(own)
    elif (asked or since is not None) and sys.stderr and sys.stderr.isatty():
        with _drawing(Line(own, 0.0 if keep else (since or own.start) + DELAY), keep):
            yield own
    else:
        yield own


@contextmanager
def _drawing(line: Line, keep: bool) -> Iterator[None]:
    line.start()
    token = _LINE.set(line)
    _OPEN_LINES.append(line)
    try:
        yield
    finally:
        _OPEN_LINES.remove(line)
        _LINE.reset(token)
        line.end(keep)


def is_watched() -> bool:
    """Whether a terminal shows the present task."""
    return _LINE.get() is not None


def say(text: str, stream: TextIO) -> None:
    """Print a line of text above the progress."""
    with _WRITING:
        for line in _OPEN_LINES:
            line.erase()
        print(text, file=stream, flush=True)
