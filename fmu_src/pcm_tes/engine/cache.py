"""Generated and compiled files, kept under a hash of all that made them, each with a checksum."""

import logging
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

import platformdirs

from ..content import digest
from ..errors import PcmError
from ..whole_file import whole_file


@cache
def _stand_in() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="pcm-tes-", ignore_cleanup_errors=True)


def cache_folder() -> Path:
    """$PCM_TES_CACHE or the user's cache; a temporary folder if that cannot be written."""
    folder = Path(os.environ.get("PCM_TES_CACHE") or platformdirs.user_cache_dir("pcm-tes"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return Path(_stand_in().name)
    return folder.resolve()


def _checksum(entry: Path, content: bytes) -> bytes:
    return digest({entry.name: content}).encode()


def _checksum_path(entry: Path) -> Path:
    return entry.with_name(f"{entry.name}.checksum")


def _is_intact(entry: Path) -> bool:
    try:
        return _checksum_path(entry).read_bytes() == _checksum(entry, entry.read_bytes())
    except OSError:
        return False


def cached(suffix: str, origin: str, make: Callable[[Path], object]) -> Path:
    """The file that `make` writes. It is called only if `origin` is new, or the file is damaged.

    Processes need no lock: files are only ever replaced by whole ones, and at worst a checksum
    from one process meets the file from another, which is then made once more.
    """
    entry = cache_folder() / f"{digest({'': origin.encode()})[:32]}{suffix}"
    if _is_intact(entry):
        return entry
    logging.getLogger(__name__).info("Compiling; later runs reuse the result.")
    try:
        with whole_file(entry) as draft:
            make(draft)
            with whole_file(_checksum_path(entry)) as checksum:
                checksum.write_bytes(_checksum(entry, draft.read_bytes()))
    except PcmError:
        if not _is_intact(entry):  # Windows cannot replace what a quicker process has loaded
            raise
    return entry
