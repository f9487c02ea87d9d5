"""A new store file and its profile run as they are."""

import shlex
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pcm_tes import PcmError, PcmWarning, new, read_store, simulate
from pcm_tes.cli import main
from pcm_tes.definition.sizes import sizes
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


def heat_by_hand(store):
    """Of a store of water, from 8 to -8 degC. Its walls and fins are all of one specific heat."""
    pcm, fluid, walls, *_ = sizes(store)
    pcm_heat = store.latent_heat + 8 * (store.cp_solid + store.cp_liquid)
    return pcm * pcm_heat + 16 * (fluid * store.cp_fluid + walls * store.cp_inner)


@settings(max_examples=25)
@given(shape=st.sampled_from(list(SHAPES)), exponent=st.floats(0.3, 8))
def test_a_store_holds_the_capacity_from_watt_hours_to_megawatt_hours(
    tmp_path_factory, shape, exponent
):
    joules = 3600 * 10**exponent
    store = read_store(new(tmp_path_factory.mktemp("new") / "s.toml", shape, capacity=joules)[0])
    slack = 0.02 if shape == "finned-tubes" else 0.002  # aluminium holds more than copper
    assert heat_by_hand(store.store) == pytest.approx(joules, rel=slack)


@pytest.mark.parametrize(
    "text", ["351.6853 kWh", "351.6853kwh", "1266.067 MJ", "100 ton-hours", "100 ton h", "100 TRh"]
)
def test_a_capacity_has_the_units_of_the_trade(text):
    assert main(["new", "tank.toml", "--capacity", text]) == 0
    joules = 100 * 12_000 * 1055.056  # a ton is 12,000 Btu/h
    assert heat_by_hand(read_store("tank.toml").store) == pytest.approx(joules, rel=0.002)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "watt_hours"), [("water", 3), ("water", 2e7), ("RT28HC", 57e4)])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_day_moves_the_capacity_in_and_out(shape, name, watt_hours):
    store, profile = new("tank.toml", shape, name, capacity=f"{watt_hours} Wh")
    run = simulate(profile, store)
    moved = abs(run["E_fluid"] + run["E_air"]) / 3600 / watt_hours
    assert [moved.max(), moved[-1]] == pytest.approx([1, 0], abs=0.03)


@pytest.mark.parametrize(
    ("capacity", "cause"),
    [
        ("0.1 Wh", "too small for a store of tubes: .* already holds 1.1"),
        ("5 GWh", "too large for one store of tubes: n_tubes is at most"),
        ("570 kW", "does not convert to J"),
        ("10 tons", "does not convert to J"),
        ("-5 kWh", "outside its range"),
        (float("nan"), "outside its range"),
        (True, "must be a number in J"),
    ],
)
def test_a_capacity_that_cannot_be_met_is_refused(capacity, cause):
    with pytest.raises(PcmError, match=cause):
        new("tank.toml", capacity=capacity)
    assert list(Path().iterdir()) == []


def test_a_capacity_without_a_unit_gets_a_warning():
    with pytest.warns(PcmWarning, match="no unit, so it is read as J"):
        new("tank.toml", capacity="5000")
