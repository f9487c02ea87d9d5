"""Logs that commit 1bb2a6f read whole, though today's reader knows more columns and footers."""

import dataclasses

import pytest

from pcm_tes import PcmError, PcmWarning, Store, StoreFile, read_profile, simulate

QUICK = {"model": "moving-boundary", "engine": "python"}
FOREIGN = [("T_set", "6", "6"), ("T_set", "280", ""), ("trigger", "1", "2"), ("Trigger", "a", "b")]


@pytest.fixture
def log(tmp_path):
    def log(text):
        (tmp_path / "log.csv").write_text(text)
        return tmp_path / "log.csv"

    return log


@pytest.mark.parametrize(
    "text",
    [
        "phase,time,T_in\ncharge,0,255\n\nmax load,1800,290\nmax load,3600,260",
        "phase,time,T_in\ncharge,0,255\n\nmean load,1800,290\nrest,3600,260",
        "step,time,T_in\n1,0,255\nmax,1800,290\n3,3600,260",
        "note,time,T_in\n,0,255\n!alarm,1800,290\n,3600,260",
        "note,time,T_in\na,0,255\n% open,1800,290\nb,3600,260",
        "n,time,T_in\na,2024-01-01 08:00,255\n\nmin,2024-01-01 08:30,290\n!,2024-01-01 09:00,260",
    ],
)
def test_a_label_that_looks_like_a_footer_or_a_comment_loses_no_row(log, text):
    profile = read_profile(log(text))
    assert (list(profile.time), list(profile.columns["T_in"])) == ([0, 1800, 3600], [255, 290, 260])


@pytest.mark.parametrize("footer", ["max,3600,290", "Total,5400,805", "! pump 2, 12 V, off"])
def test_but_a_real_one_is_still_skipped(log, footer):
    path = log(f"phase,time,T_in\na,0,255\nb,1800,290\nc,3600,260\n\n{footer}")
    assert list(read_profile(path).columns["T_in"]) == [255, 290, 260]


@pytest.mark.parametrize(("title", "first", "second"), FOREIGN)
def test_another_devices_column_bars_only_a_store_that_needs_it(log, title, first, second):
    path = log(f"time,T_in,{title}\n0,255,{first}\n900,255,{second}")
    plain = simulate({"time": [0, 900], "T_in": 255}, **QUICK)
    for profile in (path, {"time": [0, 900], "T_in": 255, title: [first, second]}):
        with pytest.warns(PcmWarning, match=f"is ignored.*column '{title}'"):
            assert simulate(profile, **QUICK).to_pandas().equals(plain.to_pandas())
        with pytest.raises(PcmError, match=f"column '{title}'"):
            simulate(profile, Store(T_nucleation=268), engine="python")
    with pytest.raises(PcmError, match=f"column '{title}'"):
        read_profile(path, columns=f"{title.replace('Tr', 'tr')}={title}")


def test_a_store_of_version_1_is_told_that_a_column_turns_its_valve_on(recwarn):
    profile = {"time": [0, 60], "T_in": 255, "T_set": 260}
    assert "valve" in simulate(profile, StoreFile(version=2), **QUICK)
    assert "valve" in simulate(profile, valve=True, **QUICK)
    assert not recwarn
    with pytest.warns(PcmWarning, match="turns the bypass valve on"):
        assert "valve" in simulate(profile, **QUICK)


def test_a_result_whose_columns_were_cut_sums_up_only_those():
    whole = simulate({"time": [0, 1800, 3600], "T_in": [255, 290, 290]}, **QUICK)
    cut = dataclasses.replace(whole, columns={name: whole[name][:2] for name in whole})
    assert whole.summary().heat_in > 1e5
    assert cut.summary()[:2] == (0, -whole["E_fluid"][1])
