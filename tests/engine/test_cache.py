"""The cache of compiled files checks and mends itself."""

import ctypes
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from hosts import ON_LINUX, run
from pcm_tes import PcmError
from pcm_tes.engine.cache import cached
from pcm_tes.engine.toolchain import Unit, shared_library, this_platform

CONTENT = bytes(range(256)) * 4
DAMAGES = {
    "truncated": lambda data: data[: len(data) // 2],
    "emptied": lambda data: b"",
    "zeroed": lambda data: bytes(len(data)),
    "one bit": lambda data: data[:-1] + bytes([data[-1] ^ 1]),
    "longer": lambda data: data + b"\0",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("PCM_TES_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def made():
    return []


@pytest.fixture
def entry(made):
    return lambda: cached(".so", "origin", lambda draft: made.append(draft.write_bytes(CONTENT)))


def damage(paths, how):
    for path in list(paths):
        if path.is_file() and (data := path.read_bytes()):
            path.write_bytes(DAMAGES[how](data))


@pytest.mark.parametrize("how", DAMAGES)
@pytest.mark.parametrize("pattern", ["*.so", "*.checksum", "*"])
def test_a_damaged_entry_is_made_again_once(folder, entry, made, how, pattern):
    entry()
    damage(folder.glob(pattern), how)
    assert [entry().read_bytes() for _ in range(2)] == [CONTENT] * 2
    assert len(made) == 2


def test_an_entry_without_a_checksum_is_not_trusted(folder, entry):
    path = entry()
    shutil.rmtree(folder)
    folder.mkdir()
    path.write_bytes(CONTENT[:100])
    assert entry().read_bytes() == CONTENT


def test_many_may_mend_an_entry_at_once(entry):
    damage([entry()], "truncated")
    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(lambda _: entry().read_bytes(), range(64))) == {CONTENT}


def test_an_entry_that_cannot_be_replaced_is_used_only_if_it_is_intact(entry, monkeypatch):
    """As on Windows, where another process has loaded it."""
    replace = Path.replace

    def refusing(draft, target):
        if target.suffix == ".so":
            target.write_bytes(theirs)
            raise PermissionError(13, "Access is denied")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", refusing)
    theirs = CONTENT[:100]
    with pytest.raises(PcmError, match=r"\.so: cannot be written"):
        entry()
    theirs = CONTENT
    assert entry().read_bytes() == CONTENT


@pytest.mark.slow
@ON_LINUX
def test_a_damaged_runtime_is_not_linked(folder):
    """Dividing 128 bits takes a function from the runtime that Zig builds and keeps."""

    def library():
        code = 'long divided(long, long); __attribute__((visibility("default")))'
        code += " long third(long a) { return divided(a, 3); }"
        unit = Unit("long divided(long a, long b) { return ((__int128)a << 64) / b >> 64; }", 1, 0)
        return shared_library("third", {"third.c": code}, [unit], this_platform())

    sound = library().read_bytes()
    damage([*folder.rglob("*.a"), *folder.glob("*.zip")], "truncated")
    for path in folder.glob("*.*o"):  # so that there is something to link
        path.unlink()
    assert library().read_bytes() == sound
    assert ctypes.CDLL(str(library())).third(21) == 7


@pytest.mark.slow
@ON_LINUX
def test_after_damage_to_every_entry_runs_and_fmus_are_the_same(folder, tmp_path):
    (tmp_path / "in.csv").write_text("time,T_in\n0,260\n600,260\n")
    commands = [
        ("simulate", "--input", "../in.csv", "--output", "run.csv"),
        ("build", "--out", "."),
    ]

    def products(name):
        (out := tmp_path / name).mkdir()
        command = (sys.executable, "-m", "pcm_tes")
        with ThreadPoolExecutor(2) as pool:  # two processes share the cache
            options = ("--model", "moving-boundary")
            list(pool.map(lambda words: run(*command, *words, *options, cwd=out), commands))
        return {path.name: path.read_bytes() for path in out.iterdir()}

    sound = products("sound")
    assert len(sound) == 3
    damage(folder.glob("*.so"), "truncated")
    assert products("libraries") == sound
    damage((path for path in folder.iterdir() if path.suffix != ".checksum"), "truncated")
    assert products("all") == sound
