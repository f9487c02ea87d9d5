"""The finished variants of a sweep, a line of JSON each, so that it can go on after a stop."""

import json
import warnings
from contextlib import suppress
from pathlib import Path

from ...errors import PcmError, PcmWarning
from ...whole_file import whole_file
from .job import Outcome, Variant

_HEADING = "pcm-tes sweep 1 "


def journal_path(output: Path) -> Path:
    return output.with_name(f"{output.name}.partial")


def _key(variant: Variant) -> str:
    return json.dumps(variant, sort_keys=True)


class Journal:
    """With no path it keeps nothing."""

    def __init__(self, path: Path | None, fingerprint: str) -> None:
        self._path, self._known = path, dict[str, Outcome]()
        if path is None:
            return
        heading = _HEADING + fingerprint
        first, *lines = path.read_text("ascii", "replace").split("\n") if path.is_file() else [""]
        if first == heading:
            lines = [line for line in lines if self._learn(line)]
        elif first.startswith(_HEADING):
            text = f"{path}: is from another store, profile or version; the sweep starts afresh."
            warnings.warn(text, PcmWarning, stacklevel=3)
            lines = []
        elif first or lines:
            raise PcmError(f"{path}: is in the way of the sweep's own notes; move it.")
        with whole_file(path) as draft:  # without the line that a crash may have torn
            draft.write_text("".join(f"{line}\n" for line in (heading, *lines)), "ascii")

    def _learn(self, line: str) -> bool:
        with suppress(ValueError, TypeError):
            variant, summary, error, notices = json.loads(line)
            self._known[_key(variant)] = Outcome(summary, error, tuple(notices))
            return line.isascii()
        return False

    def get(self, variant: Variant) -> Outcome | None:
        return self._known.get(_key(variant))

    def add(self, variant: Variant, outcome: Outcome) -> None:
        if self._path and outcome.is_repeatable:
            with self._path.open("a", encoding="ascii") as stream:
                stream.write(json.dumps([variant, *outcome[:3]]) + "\n")

    def remove(self) -> None:
        if self._path:
            self._path.unlink(missing_ok=True)
