"""`reduce` on every shipped store, and its command."""

import shutil

import pytest

from cases import ROOT, SLOW_AND_STRICT
from pcm_tes import PcmError, PcmWarning, Store, read_reduced, read_store, reduce
from pcm_tes.cli import main
from reduced_cases import STORES, errors_on, partial_cycles

ICE_TANK = str(ROOT / STORES["ice-tank"])


def test_every_shipped_store_is_listed():
    shipped = {path.relative_to(ROOT).as_posix() for path in ROOT.glob("resources/stores/*.toml")}
    assert shipped <= {*STORES.values()}


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in STORES if name != "paraffin"])
def test_a_shipped_store_is_followed_through_unseen_cycles(name):
    file = read_store(ROOT / STORES[name])
    small = reduce(file)
    assert len(small.states) <= 8
    assert small.errors.charge < 0.02 and small.errors.power < 0.1
    charge, power = errors_on(small, file, partial_cycles(small, seed=1))
    assert charge < 0.025 and power < 0.12


@SLOW_AND_STRICT
def test_a_poor_fit_says_so():
    with pytest.warns(PcmWarning, match="misses unseen cycles by 0.03"):
        reduce(ROOT / STORES["paraffin"])


@SLOW_AND_STRICT
def test_a_profile_widens_the_ranges():
    profile = {"time [h]": [0, 6, 12], "T_in [degC]": [-6, 20, 20], "m_flow": [2, 4, 4]}
    small = reduce(ICE_TANK, profile=profile)
    assert small.ranges["T_in"][1] == pytest.approx(293.15) and small.ranges["m_flow"][1] == 4
    assert errors_on(small, ICE_TANK, profile)[0] < 0.02


@pytest.mark.slow
def test_a_long_period_can_use_the_whole_of_a_store_that_loses_heat(tmp_path):
    path = str(tmp_path / "plates.toml")
    assert main(["new", path, "--shape", "plates", "--material", "RT55"]) == 0
    small = reduce(path)
    limits = small.limits(100 * small.row)
    for lines, charge in ((limits.charging, 0), (limits.discharging, 1)):
        assert (lines @ [1, charge]).min() * limits.period > 0.9 * limits.capacity


@pytest.mark.parametrize(("m_flow", "cause"), [(-0.1, "forward flow only"), (0.0, "m_flow")])
def test_a_store_without_forward_flow_is_refused(m_flow, cause):
    with pytest.raises(PcmError, match=cause):
        reduce(Store(m_flow=m_flow))


@SLOW_AND_STRICT
def test_the_command_writes_the_model_its_plot_and_the_curves(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    curves = ["--buildings", "Tank.mo", "--energyplus", "tank.idf"]
    assert main(["reduce", ICE_TANK, "--output", "small.json", *curves]) == 0
    names = {path.name for path in tmp_path.iterdir()}
    assert names == {"small.json", "small.png", "Tank.mo", "tank.idf"}
    assert str(read_reduced("small.json")) in capsys.readouterr().out
    assert "end Tank;" in (tmp_path / "Tank.mo").read_text(encoding="utf-8")
    assert "ThermalStorage:Ice:Detailed" in (tmp_path / "tank.idf").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--output small.json --buildings Tank.mo", "heat store"),
        ("--output small.json --energyplus tank.idf", "heat store"),
        ("--output store.toml", "store.toml"),
        ("--output small.json --buildings small.json", "small.json"),
    ],
)
def test_a_refused_command_writes_nothing(tmp_path, monkeypatch, capsys, options, cause):
    monkeypatch.chdir(tmp_path)
    original = ROOT / STORES["heat-battery"]
    shutil.copy(original, "store.toml")
    assert main(["reduce", "store.toml", *options.split()]) == 1
    assert cause in capsys.readouterr().err
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [original.read_bytes()]
