"""Input above a limit is refused before the costly work on it."""

import json
import os
import tracemalloc
import zipfile
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pytest

from pcm_tes import PcmError, read_data_sheet, read_profile
from pcm_tes.files import json_file, state_file
from pcm_tes.files.data_sheet import columns
from pcm_tes.files.profile import dialects
from pcm_tes.files.profile.dialects import workbook

MEGABYTE = 1_000_000
ENTHALPIES = [(t, 2 * t + 200 * min(max(t - 14, 0), 2) / 2) for t in range(30)]


def never(*_, **__):
    pytest.fail("The costly work was begun.")


def peak_memory_of_refusal(read, path, cause):
    tracemalloc.start()
    try:
        with pytest.raises(PcmError, match=cause):
            read(path)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("read", [read_profile, read_data_sheet])
@pytest.mark.parametrize(
    ("encoding", "end"),
    [("utf-8", "\n"), ("cp1252", "\r\n"), ("utf-8", "\r"), ("utf-16", "\r\n"), ("utf-16-be", "\n")],
)
def test_too_many_rows_are_not_held_in_memory(tmp_path, monkeypatch, read, encoding, end):
    monkeypatch.setattr(dialects, "MAX_ROWS", 100)
    monkeypatch.setattr(columns, "_MOST_ROWS", 100)
    path = tmp_path / "long.csv"
    path.write_bytes((f"time,T_in [°C]{end}" + f"1000,20.5{end}" * 500_000).encode(encoding))
    assert peak_memory_of_refusal(read, path, "100") < 2 * MEGABYTE


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be", "utf-32"])
def test_rows_up_to_the_limit_are_read(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(dialects, "MAX_ROWS", 4)
    rows = "".join(f"{second},255.000000000000,上\r\n" for second in range(3))  # 上 is 4E 0A
    (tmp_path / "log.csv").write_bytes(f"time,T_in,note\r\n{rows}".encode(encoding))
    assert len(read_profile(tmp_path / "log.csv").time) == 3


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_too_many_rows_from_a_pipe_are_not_decoded(tmp_path, monkeypatch):
    monkeypatch.setattr(dialects, "MAX_ROWS", 3)
    monkeypatch.setattr(dialects, "as_utf8", never)
    os.mkfifo(pipe := tmp_path / "pipe")
    with ThreadPoolExecutor(1) as pool, pytest.raises(PcmError, match="above the limit of 3"):
        pool.submit(pipe.write_text, "time,T_in\n" + "0,255\n" * 9)
        read_profile(pipe)


def workbook_of(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in [("T [degC]", "h [kJ/kg]"), *rows]:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_that_unpacks_to_too_much_is_not_held_in_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", MEGABYTE)
    path = workbook_of(tmp_path / "book.xlsx")
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("picture.png", bytes(5 * MEGABYTE))
    assert peak_memory_of_refusal(read_profile, path, "unpacks to 5 MB") < MEGABYTE


def test_a_sheet_with_too_many_rows_is_not_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(columns, "_MOST_ROWS", 40)
    both = workbook_of(tmp_path / "both.xlsx", raw=ENTHALPIES * 2, thinned=ENTHALPIES)
    assert read_data_sheet(both).values["latent_heat"] == pytest.approx(200e3, rel=0.01)
    monkeypatch.setattr(workbook, "_text", never)
    with pytest.raises(PcmError, match="4 to 40 rows"):
        read_data_sheet(workbook_of(tmp_path / "raw.xlsx", raw=ENTHALPIES * 2))


def test_a_state_that_is_too_large_is_not_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(json_file, "_MOST_BYTES", MEGABYTE)
    monkeypatch.setattr(json, "loads", never)
    (tmp_path / "state.json").write_text("[" + "0," * MEGABYTE + "0]")
    with pytest.raises(PcmError, match="above the limit of 1 MB"):
        state_file.read_state(tmp_path / "state.json")
