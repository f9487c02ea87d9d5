"""A `Store` in Python: names and units, its text, and what it keeps of its file."""

import json
import os
import pickle
from dataclasses import asdict, dataclass, replace

import numpy as np
import pytest

import pcm_tes
from cases import CONDUCTION_ALONE
from pcm_tes import (
    Blueprint,
    PcmError,
    PcmWarning,
    Store,
    StoreFile,
    Structure,
    dynamics,
    new,
    read_store,
    simulate,
    write_store,
)
from pcm_tes.cli import main
from pcm_tes.files.materials import material
from pcm_tes.files.store.material_file import write_material
from pcm_tes.studies.choices import as_store_file, chosen_structure

KEYS = {
    "shape": "spheres",
    "material": "RT28HC",
    "fluid": "water",
    "inner_wall": "polyethylene",
    "r_capsule": "25 mm",
    "k_solid": 2.3,  # water's, and still it beats the material's
    "T_sat": "30 degC",
    "T_start": "20 degC",
    "m_flow": "6 l/min",
}


def filed(path, keys, more=""):
    lines = (f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
    path.write_text("".join(["version = 2\n", *lines, more]))
    return read_store(path)


def structure_of(store, **asked):
    return chosen_structure(as_store_file(store), asked)


@pytest.mark.parametrize(
    "keys",
    [
        KEYS,
        {"material": "RT28HC", "length": "2 m"},
        {"fluid": "water", "length": 20},
        {"material": "RT28HC", "melting_curve": [["26 degC", 0], ["29 degC", 1]]},
    ],
)
def test_keywords_with_a_name_mean_what_a_store_file_does(tmp_path, keys):
    file = filed(tmp_path / "s.toml", keys)
    assert Store(**keys) == file.store
    assert structure_of(Store(**keys)) == structure_of(file)


def test_units_alone_change_nothing_else():
    store = Store(length="2 m", rho_fluid=1200, m_flow="6 l/min", n_tubes=np.int64(2))
    assert store == Store(length=2, rho_fluid=1200, m_flow=0.12, n_tubes=2)
    assert structure_of(store).segments == 1
    assert replace(store, dr_pcm="10 mm") == replace(store, dr_pcm=0.01)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"material": "RT28"}, "not a known material"),
        ({"material": 28}, "material must be text"),
        ({"length": "2 kg"}, "does not convert to m"),
        ({"material": "RT28HC", "r_capsule": "2 mm"}, "not a parameter of the shape tubes"),
    ],
)
def test_a_bad_keyword_is_refused_with_its_cause(keys, words):
    with pytest.raises(PcmError, match=words):
        Store(**keys)


def test_replace_takes_a_name_as_set_does():
    store = replace(Store(**KEYS), material="RT31", fluid="paper-glycol", k_liquid=0.3)
    assert store.melting_curve == material("RT31")["melting_curve"]
    assert (store.k_liquid, store.r_capsule) == (0.3, 0.025)
    assert store.m_flow == pytest.approx(6 / 60e3 * 1090)


def test_replace_says_that_it_leaves_the_curves_behind():
    store = Store(**KEYS)
    with pytest.warns(PcmWarning, match="still melts along its melting_curve"):
        replace(store, T_sat=305.15)
    moved = pcm_tes.with_settings(store, {"T_sat": 305.15})
    assert np.subtract(moved.melting_curve, store.melting_curve)[:, 0] == pytest.approx(2)


@pytest.mark.parametrize("store", [Store(), Store(shape="spheres", r_capsule=0.01)])
def test_a_store_prints_what_its_shape_uses(store):
    text = repr(store)
    assert ("r_capsule" in text, "r_bore" in text) == (
        store.shape != "tubes",
        store.shape == "tubes",
    )
    assert "fin_pitch" not in text and "None" not in text
    assert eval(text) == store == Store(**vars(store)) == Store(**asdict(store))


@pytest.mark.parametrize("table", ["", '[model]\nname = "fixed-grid"\ncells = 5\nsegments = 4\n'])
@CONDUCTION_ALONE
def test_an_edited_store_keeps_its_files_model(tmp_path, table):
    file = filed(tmp_path / "s.toml", {"length": 30, "htc_fluid": 500}, table)
    edited = replace(file.store, n_tubes=2)
    expected = structure_of(replace(file, store=edited))
    assert expected.segments > 1 and expected.flow == "plug"
    write_store(tmp_path / "again.toml", edited)
    for store in (edited, pickle.loads(pickle.dumps(edited)), tmp_path / "again.toml"):
        assert simulate({"time": [0, 1], "T_in": 260}, store, engine="python").structure.cells == (
            expected.cells
        )
        assert structure_of(store) == expected
    assert dynamics(edited).structure == Blueprint(Structure(), edited).structure == expected


def test_an_argument_and_the_store_file_still_beat_what_the_store_keeps(tmp_path):
    file = filed(tmp_path / "s.toml", {"length": 30}, "[model]\ncells = 5\nsegments = 4\n")
    assert structure_of(file.store, segments=2).segments == 2
    assert structure_of(file.store, model="fixed-grid").cells == 35
    assert structure_of(replace(file, version=1, segments=None)).segments == 1


def test_a_store_file_that_an_earlier_release_pickled_keeps_its_model():
    file = StoreFile(model="moving-boundary", segments=4)
    vars(file)["store"] = Store()
    assert structure_of(pickle.loads(pickle.dumps(file))).segments == 4


def test_a_subclass_keeps_working():
    @dataclass(frozen=True, kw_only=True)
    class Labelled(Store):
        label: str = ""

        def __post_init__(self):
            super().__post_init__()

    longer = replace(Labelled(label="a", length=2), label="b", length="3 m", fluid="water")
    assert (longer.label, longer.length, longer.rho_fluid) == ("b", 3, pytest.approx(998.2))


def test_keywords_with_units_get_a_files_warnings():
    with pytest.warns(PcmWarning, match="not water, but has water's cp_solid"):
        Store(latent_heat="200 kJ/kg", T_sat="5 degC")
    with pytest.warns(PcmWarning, match='If you mean "6 mm"'):
        Store(length="2 m", r_bore=6)


@CONDUCTION_ALONE
def test_no_function_overwrites_what_it_reads(tmp_path):
    write_material(wax := tmp_path / "wax.toml", material("RT28HC", curves=True))
    store, profile = new(tmp_path / "t.toml", material=str(wax))
    for path in (wax, store, profile):
        before = path.read_bytes()
        with pytest.raises(PcmError, match="already uses that file"):
            simulate(profile, store, save_state=path)
        with pytest.raises(PcmError, match="already uses that file"):
            pcm_tes.sweep(profile, store, vary={"n_tubes": [1]}, output=path)
        assert path.read_bytes() == before


@pytest.mark.parametrize(
    "line",
    [
        "simulate t.toml --input t.csv --output wax.toml",
        "simulate t.toml --input t.csv --save-state link.toml",
        "simulate t.toml --set material=RT31 --input t.csv --output wax.toml",
        "rate t.toml --output ./wax.toml",
        "rate --set material=wax.toml t.toml --output wax.toml",
        "size t.toml --input t.csv --vary n_tubes --require SOC>=0 --output wax.toml",
        "sweep t.toml --input t.csv --vary n_tubes=1,2 --output wax.toml",
        "sweep water.toml --input t.csv --vary material=RT31,wax.toml --output wax.toml",
        "fit t.toml t.csv --free length --output wax.toml",
    ],
)
def test_no_command_overwrites_a_material_file(tmp_path, monkeypatch, capsys, line):
    monkeypatch.chdir(tmp_path)
    write_material("wax.toml", material("RT28HC", curves=True))
    os.link("wax.toml", "link.toml")
    before = (tmp_path / "wax.toml").read_bytes()
    new("t.toml", material="wax.toml")
    new("water.toml")
    assert main(line.split()) == 1
    assert "already uses that file" in capsys.readouterr().err
    with pytest.raises(PcmError, match="already uses that file"):
        write_store("wax.toml", read_store("t.toml"))
    assert (tmp_path / "wax.toml").read_bytes() == before
