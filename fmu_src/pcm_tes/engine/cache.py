"""Generated and compiled files, kept under a hash of all that made them."""

import logging
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

import platformdirs

from ..content import digest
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


def cached(suffix: str, origin: str, make: Callable[[Path], object]) -> Path:
    """The file that `make` writes. It is called only if `origin` is new."""
    path = cache_folder() / f"{digest({'': origin.encode()})[:32]}{suffix}"
    if not path.is_file() or not path.stat().st_size:
        logging.getLogger(__name__).info("Compiling; later runs reuse the result.")
        with whole_file(path) as draft:
            make(draft)
    return path
