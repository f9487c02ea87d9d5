"""Write a package's folder whole or not at all."""

import secrets
import shutil
from pathlib import Path

from ...content import Files
from ...errors import PcmError
from ...wording import quoted

_LISTING = "Resources/files.txt"


def _refuse_to_lose_files(folder: Path) -> None:
    """Only what an earlier build wrote may be replaced."""
    if folder.exists() and not folder.is_dir():
        raise PcmError(f"{folder}: is a file, so the Modelica package cannot be written there.")
    listing = folder / _LISTING
    ours = listing.read_text("utf-8", "replace").splitlines() if listing.is_file() else []
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder).as_posix()
        if not path.is_dir() and name not in ours and path.name != ".DS_Store":
            raise PcmError(
                f"{folder}: holds {quoted(name)}, which pcm-tes did not write."
                " Move that away, or choose another folder or name."
            )


def write_folder(folder: Path, files: Files) -> None:
    target = folder.resolve()
    draft, old = (target.with_name(f".{secrets.token_hex(8)}") for _ in range(2))
    listing = "".join(f"{name}\n" for name in sorted([*files, _LISTING]))
    try:
        _refuse_to_lose_files(folder)
        for name, data in {**files, _LISTING: listing.encode()}.items():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).write_bytes(data)
        if target.exists():
            target.rename(old)
        draft.rename(target)
    except OSError as error:
        raise PcmError(f"{folder}: cannot be written: {error.strerror or error}") from error
    finally:
        if old.exists() and not target.exists():
            old.rename(target)
        for leftover in (draft, old):
            shutil.rmtree(leftover, ignore_errors=True)
