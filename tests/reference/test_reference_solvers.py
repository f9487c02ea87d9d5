"""The reference solvers meet exact solutions, and make the files that the tests read."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from exact import neumann_front

pytest.importorskip("numba", reason="the reference solvers need the extra 'reference'")

import regenerate
from regenerate import CASES, FOLDER, check, main, make, profile_of, store_of
from solvers.circuits import Circuits
from solvers.marching import march
from solvers.one_tube import OneTube
from solvers.shapes import WholeStore

pytestmark = pytest.mark.slow
CHEAP = "circuits/heat_sink"
DEPTH = 0.02  # m of water, which the cold does not cross in time


def kept(name):
    return pd.read_csv(FOLDER / f"{name}.csv")


def changed(store, **changes):
    return SimpleNamespace(**vars(store) | changes)


def neumann_errors(solver, cells, **grid):
    """The relative errors of the front in a slab of water whose face is held at -20 degC."""
    slab = {"shape": "plates", "n_channels": 1, "width": 1, "channel_gap": 1e-3, "dr_pcm": DEPTH}
    flat_tube = {"r_bore": 100.0, "length": 1e-3}
    wall = {"dr_inner": 1e-4, "htc_fluid": 1e7, "rho_fluid": 1e-3}
    store = changed(store_of("full"), **slab, **flat_tube, **wall, rho_solid=1000, T_in=253.15)
    times = np.array([0.0, 100, 150, 200])
    profile = pd.DataFrame({"time": times, "T_in": store.T_in, "m_flow": 1e3, "T_air": 291.15})
    front = DEPTH * march(solver(store, cells, **grid), profile)["SOC"]
    return front[1:] / neumann_front(store, times[1:]) - 1


@pytest.mark.parametrize(
    ("solver", "grid"), [(WholeStore, {"segments": 1}), (OneTube, {"step": 0.01})]
)
def test_a_solver_converges_on_neumanns_solution(solver, grid):
    coarse, fine = (neumann_errors(solver, cells, **grid) for cells in (100, 400))
    assert abs(fine).max() < abs(coarse).max() / 3  # first order
    assert abs((4 * fine - coarse) / 3).max() < 0.003  # extrapolated


def test_the_two_solvers_of_whole_stores_agree():
    store = changed(store_of("stores/plates"), rho_solid=770, UA_air=0, model={})
    profile = profile_of("stores/plates")
    first, second = (march(solver(store, 12, 8), profile) for solver in (WholeStore, Circuits))
    assert np.ptp(first["SOC"]) > 0.9
    assert abs(first["SOC"] - second["SOC"]).max() < 1e-4


def test_every_file_has_a_recipe():
    files = {path.relative_to(FOLDER).with_suffix("").as_posix() for path in FOLDER.rglob("*.csv")}
    assert {name for name in files if not name.startswith("twins/")} == CASES.keys()


@pytest.mark.parametrize("name", CASES)
def test_a_recipe_gives_its_files_inputs_and_first_rows(name):
    profile, table = profile_of(name), kept(name)
    assert np.array_equal(profile, table[list(profile)])
    start = make(name, profile.head(6))
    pd.testing.assert_frame_equal(start, table.head(6), check_dtype=False, rtol=1e-7, atol=1)
    fine = [column for column in start if not column.startswith("E_")]
    assert abs(start[fine] - table[fine].head(6)).max(axis=None) < 3e-5


def test_cheap_cases_are_reproduced_to_their_ends(capsys):
    assert main(["--check", "partial", "stores/finned_tubes", CHEAP]) == 0
    assert capsys.readouterr().out.count("agrees") == 3


def test_a_chosen_case_goes_into_a_chosen_folder(tmp_path):
    assert main([CHEAP, "--out", str(tmp_path)]) == 0
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [tmp_path / f"{CHEAP}.csv"]
    assert check(CHEAP, pd.read_csv(tmp_path / f"{CHEAP}.csv"))


@pytest.mark.parametrize(
    ("column", "change"),
    [("SOC", 0.001), ("T_heater", 0.01), ("E_gained", 1000), ("Q_heater", 1), ("T_out", np.nan)],
)
def test_the_check_finds_one_changed_value(column, change, monkeypatch, capsys):
    table = kept(CHEAP).astype(float)
    table.loc[100, column] += change
    monkeypatch.setattr(regenerate, "make", lambda name, profile: table)
    assert main(["--check", CHEAP]) == 1
    assert "DIFFERS" in capsys.readouterr().out


def test_no_file_is_replaced_if_one_cannot_be_written(tmp_path, monkeypatch):
    monkeypatch.setattr(regenerate, "make", lambda name, profile: profile)
    (tmp_path / "full.csv").write_text("old")
    (tmp_path / "circuits").write_text("a file in the folder's place")
    with pytest.raises(SystemExit, match="1"):
        main(["full", CHEAP, "--out", str(tmp_path)])
    assert (tmp_path / "full.csv").read_text() == "old"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["circuits", "full.csv"]


def test_an_unknown_case_is_refused_with_the_known_ones(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["plates"])
    assert "no case 'plates'; choose from full, partial" in capsys.readouterr().err
