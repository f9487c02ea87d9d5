"""The sources of an older commit, for the benchmarks that compare with it."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parents[1]
RELEASE = "c3d0bc6"


@contextmanager
def sources_of(commit: str) -> Iterator[Path]:
    """That commit's `fmu_src`, in a temporary folder. Put it on a process's PYTHONPATH."""
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "sources.zip")
        command = ["git", "archive", f"--output={archive}", commit, "fmu_src"]
        subprocess.run(command, cwd=REPOSITORY, check=True)
        shutil.unpack_archive(archive, folder)
        yield Path(folder, "fmu_src")
