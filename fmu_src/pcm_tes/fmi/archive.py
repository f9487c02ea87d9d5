"""GUIDs and zip files that depend on the content alone."""

import uuid
import zipfile
from pathlib import Path

from ..content import Files, digest
from ..whole_file import whole_file


def guid_of(files: Files) -> str:
    return f"{{{uuid.UUID(digest(files)[:32])}}}"


def write_archive(path: Path, files: Files) -> None:
    with whole_file(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        for name, data in sorted(files.items()):
            entry = zipfile.ZipInfo(name)  # dated 1980
            entry.create_system, entry.external_attr = 3, 0o100644 << 16  # Unix, rw-r--r--
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
