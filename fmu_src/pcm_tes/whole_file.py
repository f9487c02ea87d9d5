"""Write files whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import PcmError


@contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a draft path, which replaces `path` only if the block succeeds."""
    given = Path(path)
    try:
        if given.is_dir():
            raise PcmError(f"{path}: is a folder; name a file")
        if given.exists() and not given.is_file():  # a pipe or a device cannot be replaced
            yield given
            return
        target = given.resolve()
        draft = target.with_name(f".{secrets.token_hex(8)}{given.suffix}")
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except BrokenPipeError:  # the reader has had enough, as in `| head`
        raise
    except OSError as error:
        raise PcmError(f"{path}: cannot be written: {error.strerror or error}") from error
