"""A store given as the profile, or the reverse, is called that."""

from pathlib import Path

import pandas as pd
import pytest

from pcm_tes import MeasuredRun, PcmError, Store, StoreFile, fit, simulate, size, sweep
from pcm_tes.cli import main
from pcm_tes.files.profile import as_profile

TABLE = {"time [h]": [0, 1], "T_in": [255, 255]}
STUDIES = {
    "simulate": simulate,
    "size": lambda a, b: size(a, b, vary="length", require="SOC > 0.5"),
    "sweep": lambda a, b: sweep(a, b, vary={"length": [1]}),
}
PAIRS = [
    (Store(), TABLE),
    (StoreFile(), pd.DataFrame(TABLE)),
    (Store(), as_profile(TABLE)),
    ("tank.toml", "day.csv"),
    (Path("tank.txt"), Path("day.txt")),
    ("tank.toml", TABLE),
    (Store(), "day.csv"),
]


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("tank.toml", "tank.txt", "store.csv"):
        Path(name).write_text("length = 2")
    for name in ("day.csv", "day.txt", "profile.toml"):
        pd.DataFrame(TABLE).to_csv(name, index=False)


@pytest.mark.parametrize(("store", "profile"), PAIRS)
def test_swapped_arguments(store, profile):
    for study in STUDIES.values():
        with pytest.raises(PcmError, match=r"are swapped.*The profile comes first"):
            study(store, profile)
    for runs in (profile, [profile], MeasuredRun(profile)):
        with pytest.raises(PcmError, match=r"are swapped.*The store comes first"):
            fit(runs, store, "length")


def test_one_argument_in_the_wrong_place():
    with pytest.raises(PcmError, match="A profile is needed, but the Store is a store"):
        simulate(Store())
    with pytest.raises(PcmError, match=r"A store is needed, but day\.csv is a profile"):
        simulate(TABLE, "day.csv")


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("simulate day.csv --input tank.toml", "swapped: tank.toml is a store, and day.csv is a"),
        ("simulate --input tank.toml", "tank.toml is a store. Give them as STORE.toml --input"),
        ("size day.csv --input tank.toml --vary length --require SOC>0.5", "are swapped"),
        ("sweep day.csv --input tank.toml --vary length=1 --output o.csv", "are swapped"),
        ("fit day.csv tank.toml --free length --output o.toml", "as STORE.toml MEASURED"),
        ("rate day.csv", "A store is needed, but day.csv is a profile."),
        ("build day.txt", "A store is needed, but day.txt is a profile."),
    ],
)
def test_on_the_command_line(capsys, line, said):
    assert main(line.split()) == 1
    assert said in capsys.readouterr().err


def test_a_name_alone_is_no_swap_and_a_flawed_store_keeps_its_message():
    assert (
        len(simulate("profile.toml", "store.csv", "moving-boundary", engine="python")["SOC"]) == 2
    )
    Path("tank.txt").write_text("length = 2 m")
    with pytest.raises(PcmError, match=r"line 1.*not valid TOML"):
        simulate(TABLE, "tank.txt")
