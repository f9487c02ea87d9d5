"""A sweep whose journal cannot be written, read or removed."""

import errno
import os
import re
from pathlib import Path

import pytest

from hosts import ON_LINUX
from pcm_tes import PcmError, PcmWarning, sweep
from pcm_tes.studies.sweep import workers
from pcm_tes.whole_file import whole_file

pytestmark = pytest.mark.filterwarnings("ignore:.*too coarse along the flow")


class Sweep:
    """Of five variants. `before[n]` is called ahead of the run with n tubes."""

    def __init__(self, folder, monkeypatch):
        self.output, self.journal = folder / "t.csv", folder / "t.csv.partial"
        self.ran, self.before = [], {}
        real = workers.run_variant

        def watched(variant, job):
            self.before.pop(variant["n_tubes"], lambda: None)()
            self.ran.append(variant["n_tubes"])
            return real(variant, job)

        monkeypatch.setattr(workers, "run_variant", watched)

    def __call__(self):
        profile, vary = {"time": [0, 600], "T_in": 260}, {"n_tubes": range(1, 6)}
        return sweep(profile, vary=vary, workers=1, output=self.output, model="moving-boundary")

    def naming(self, words):
        return f"^{re.escape(str(self.journal))}: {words}"


@pytest.fixture
def five(tmp_path, monkeypatch):
    return Sweep(tmp_path, monkeypatch)


def denied(monkeypatch, method, path):
    """Permissions would not stop root."""
    real = getattr(Path, method)

    def refusing(self, *arguments, **options):
        if self == path:
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        return real(self, *arguments, **options)

    monkeypatch.setattr(Path, method, refusing)


def interrupt():
    raise KeyboardInterrupt


@ON_LINUX
def test_a_journal_that_cannot_grow_is_named_and_keeps_its_variants(five):
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    five.before[4] = lambda: resource.setrlimit(
        resource.RLIMIT_FSIZE, (five.journal.stat().st_size + 10, limits[1])
    )
    with pytest.raises(PcmError, match=five.naming("cannot be written: File too large.* goes on")):
        try:
            five()
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert list(five()["error"]) == [""] * 5
    assert five.ran == [1, 2, 3, 4, 4, 5]


def test_a_journal_that_is_deleted_meanwhile_is_written_again(five):
    five.before = {3: five.journal.unlink, 5: interrupt}
    with pytest.raises(KeyboardInterrupt):
        five()
    five()
    assert five.ran == [1, 2, 3, 4, 5]


def test_a_journal_that_cannot_be_read_is_named_and_kept(five, monkeypatch):
    five.journal.write_text("kept")
    denied(monkeypatch, "read_text", five.journal)
    with pytest.raises(PcmError, match=five.naming("cannot be read: Permission denied")):
        five()
    assert (five.ran, five.journal.read_bytes()) == ([], b"kept")


def test_a_journal_that_cannot_be_removed_does_not_cost_the_table(five, monkeypatch):
    denied(monkeypatch, "unlink", five.journal)
    with pytest.warns(PcmWarning, match=five.naming("cannot be removed: Permission denied")):
        assert len(five()) == 5
    assert five.output.read_text().count("\n") == 6


def test_a_folder_in_the_journals_place_is_in_the_way(five):
    five.journal.mkdir()
    with pytest.raises(PcmError, match=five.naming("is in the way")):
        five()


@ON_LINUX
@pytest.mark.parametrize("name", ["/dev/full", "n" * 300], ids=["full device", "long name"])
def test_any_file_that_cannot_be_written_is_named(tmp_path, name):
    with (
        pytest.raises(PcmError, match=f"{name}: cannot be written"),
        whole_file(tmp_path / name) as draft,
    ):
        draft.write_text("text")
