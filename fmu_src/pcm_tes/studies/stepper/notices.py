"""Warnings that name their members. Each kind is given once, however many members it meets."""

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from ...errors import PcmWarning, warn

_NUMBER = re.compile(r"-?\d[\d.]*(e[-+]?\d+)?")
_MOST_NAMED = 3


def _kind_of(text: str) -> str:
    return _NUMBER.sub("", text)


def by_kind(each_members: Sequence[Iterable[str]], count: int) -> list[tuple[str, list[int]]]:
    """The first text of each kind, and its members. A single list stands for all of them."""
    kinds: dict[str, tuple[str, list[int]]] = {}
    for member, texts in enumerate(each_members):
        for kind, text in {_kind_of(text): text for text in texts}.items():
            _, members = kinds.setdefault(kind, (text, []))
            members += [member] if len(each_members) > 1 else range(count)
    return list(kinds.values())


def _named(members: Sequence[int], count: int) -> str:
    if len(members) == 1:
        return f"Member {members[0]}"
    if len(members) == count:
        return f"All {count} members"
    names = [str(member) for member in members[:_MOST_NAMED]]
    *names, last = names + [f"{len(members) - _MOST_NAMED} more"] * (len(members) > _MOST_NAMED)
    return f"Members {', '.join(names)} and {last}"


class Notices:
    def __init__(self, count: int) -> None:
        self._count, self._given = count, set[str]()

    def give(self, found: Iterable[tuple[str, Sequence[int]]]) -> None:
        for text, members in found:
            if _kind_of(text) not in self._given:
                warn(f"{_named(members, self._count)}: {text}" if self._count > 1 else text)
                self._given.add(_kind_of(text))  # not if a filter has made it an error


@contextmanager
def held_back() -> Iterator[list[str]]:
    """Collects the texts of our warnings; the list is filled at the end. Others pass."""
    texts: list[str] = []
    with warnings.catch_warnings(record=True, action="always", category=PcmWarning) as caught:
        yield texts
    for each in caught or ():
        if issubclass(each.category, PcmWarning):
            texts.append(str(each.message))
        else:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
