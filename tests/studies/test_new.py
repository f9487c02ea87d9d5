"""A new store file and its profile run as they are."""

import shlex
from pathlib import Path

import pytest

from pcm_tes import PcmError, new, read_store, simulate
from pcm_tes.cli import main
from pcm_tes.files.materials import material, products
from pcm_tes.files.store.material_file import write_material
from pcm_tes.physics.shapes import SHAPES

pytestmark = pytest.mark.filterwarnings("error::pcm_tes.errors.PcmWarning")


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["water", "RT28HC", "C58"])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_day_charges_the_store_and_empties_it(shape, name):
    store, profile = new("tank.toml", shape, name)
    charge = simulate(profile, store)["charge"]
    assert [charge[0], charge.max(), charge[-1]] == pytest.approx([0, 1, 0], abs=0.03)


def test_empty_and_full_lie_beyond_the_curves_and_cold_pcms_store_cold():
    for product in [product for product in products() if not product.doubts][::7]:
        store = read_store(new("tank.toml", material=product.name, overwrite=True)[0]).store
        ends = [t for t, _ in store.melting_curve + (store.freezing_curve or ())]
        low, high = sorted((store.T_empty, store.T_full))
        assert low + 3 < min(ends) < max(ends) < high - 3
        is_cold = store.T_sat < 293.15
        assert (store.T_full == low, store.SOC_start == 0) == (is_cold, is_cold)


@pytest.mark.slow
def test_the_command_says_what_to_run_next(capsys):
    assert main(["new", "my tank.toml"]) == 0
    assert main(shlex.split(capsys.readouterr().out.splitlines()[-1])[1:]) == 0
    assert "warning" not in capsys.readouterr().err
    assert Path("result.png").is_file()


def test_a_material_file_is_named_from_the_stores_folder():
    write_material("pcm/wax 'A'.toml", material("RT21"))
    store, _ = new("stores/tank.toml", "plates", "pcm/wax 'A'.toml")
    assert read_store(store).store.melting_curve == material("RT21")["melting_curve"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["mine.toml"], "mine.csv: exists"),
        (["tank.csv"], "must end in .toml"),
        (["tank.toml", "sphere"], "nearest is 'spheres'"),
        (["tank.toml", "tubes", "RT28"], "nearest is 'RT28HC'"),
    ],
)
def test_a_refusal_writes_nothing(arguments, cause):
    Path("mine.csv").write_text("kept")
    with pytest.raises(PcmError, match=cause):
        new(*arguments)
    assert [path.read_text() for path in Path().iterdir()] == ["kept"]
