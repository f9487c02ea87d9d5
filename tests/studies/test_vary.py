"""`--vary` follows the rules of `--set`."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pcm_tes import PcmError, Store, Summary, new, read_store, simulate, size, sweep
from pcm_tes.cli import main
from pcm_tes.cli import sweep as sweep_command
from pcm_tes.files.materials import material
from pcm_tes.files.store.contents import STORE_KEYS
from pcm_tes.files.store.file import with_settings
from pcm_tes.files.store.material_file import write_material
from pcm_tes.physics.shapes import SHAPES, is_used
from pcm_tes.studies.variants import Study
from pcm_tes.system.variables import QUANTITIES

pytestmark = pytest.mark.filterwarnings("ignore::pcm_tes.PcmWarning")
QUICK = {"cells": 6, "segments": 4}
HOURS = {"time [h]": [0, 1, 2], "T_in [degC]": [40, 19, 19]}
NAMES = {
    "shape": list(SHAPES),
    "material": ["RT31", "water", "C58"],
    **{part: ["paper-glycol", "hot-water"] for part in ("fluid", "fluid_2")},
    **{part: ["copper", "PVC"] for part in ("inner_wall", "outer_wall", "fin")},
    **{f"{c}_curve": ["[]", '[["24 degC", 0], ["27 degC", 1]]'] for c in ("melting", "freezing")},
    "sensors": ["{}", "{ top = { along = 0.5, depth = 0.5 } }"],
    "m_flow": ["9 l/min", "0.1", "2 gpm"],
    "melting_range": ["0", "3 degC"],
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stores")
    for shape in SHAPES:
        new(folder / f"{shape}.toml", shape, "RT28HC")
    (folder / "idle.csv").write_text("time,T_set\n0,300\n60,300\n")
    (folder / "air.csv").write_text("time,T_air\n0,300\n60,300\n")
    pd.DataFrame(HOURS).to_csv(folder / "hours.csv", index=False)
    return folder


def texts_for(key, store):
    if key in NAMES:
        return st.sampled_from(NAMES[key])
    row = QUANTITIES[key]
    if row.kind is bool:
        return st.sampled_from(["on", "false"])
    if row.is_temperature:
        return st.integers(15, 40).map("{} degC".format)
    own = getattr(store, key) or 0.05
    return st.floats(0.5, 2).map(lambda x: f"{row.kind(x * own + (row.kind is int))!r}")


@pytest.mark.parametrize("key", STORE_KEYS)
@settings(max_examples=3)
@given(data=st.data())
def test_vary_gives_the_store_that_set_gives(folder, key, data):
    stands_for = {"outer_wall": "k_outer", "fin": "k_fin"}.get(key, key)
    shape = data.draw(st.sampled_from([name for name in SHAPES if is_used(stands_for, name)]))
    path = folder / f"{shape}.toml"
    text = data.draw(texts_for(key, read_store(path).store))
    fixed = {"k_solid": "0.3"} if key != "k_solid" else {}
    try:
        expected = with_settings(read_store(path), fixed | {key: text}).store
    except PcmError as error:
        expected = str(error)

    seen = []

    def look(study, variant):
        try:
            seen.append(study.changed(variant).store)
        except PcmError as error:
            seen.append(str(error))
        return dict.fromkeys(Summary._fields, 0.0), []

    profile = folder / ("air.csv" if key == "T_set" else "idle.csv")
    line = ["sweep", path, "--input", profile, "--vary", f"{key}={text}", "--workers=1"]
    line += ["--output", folder / "table.csv", *(f"--set={k}={x}" for k, x in fixed.items())]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Study, "run", look)
        patch.setattr(sweep_command, "sweep_figure", lambda *_: None)
        patch.setattr(sweep_command, "save_figure", lambda *_: None)
        assert main([*map(str, line)]) == 0
    assert seen == [expected]


@pytest.mark.parametrize(
    ("key", "texts"),
    [
        ("T_sat", ["22 degC", "32 degC", "36 degC"]),
        ("rho_fluid", ["800", "1200"]),
        ("melting_range", ["1 K", "6 K"]),
        ("m_flow", ["5 l/min", "20 l/min"]),
        ("T_start", ["20 degC", "35 degC"]),
        ("material", ["RT28HC", "RT31"]),
    ],
)
def test_each_row_is_the_run_with_that_setting(folder, key, texts):
    file = read_store(folder / "spheres.toml")
    table = sweep(HOURS, file, vary={key: texts}, workers=1, **QUICK)
    assert table["heat_in"].is_unique
    for (_, row), text in zip(table.iterrows(), texts, strict=True):
        expected = simulate(HOURS, with_settings(file, {key: text}), **QUICK).summary()
        np.testing.assert_equal(row[1:-1].to_numpy(float), np.array(expected, float))


def test_the_table_shows_each_variants_mass_flow_and_its_names_as_text(folder, monkeypatch):
    monkeypatch.chdir(folder)
    write_material("=1+1.toml", material("RT31"))
    grid = ["m_flow=6:12 l/min:2", "rho_fluid=800,1000", "material==1+1.toml", "freezing_curve=[]"]
    line = "sweep spheres.toml --input hours.csv --output t.csv --cells 6 --segments 4 --workers 1"
    assert main([*line.split(), *(f"--vary={each}" for each in grid)]) == 0
    table = pd.read_csv("t.csv")
    assert list(table["m_flow"]) == pytest.approx([0.08, 0.1, 0.16, 0.2])
    assert (table["material"][0], json.loads(table["freezing_curve"][0])) == ("./=1+1.toml", [])
    assert table["heat_in"].notna().all()


def test_a_variant_needs_no_material_file_where_it_runs(tmp_path):
    write_material(wax := tmp_path / "wax.toml", material("RT31"))
    study = Study.of(HOURS, Store(fluid="water"), {}).having_read([str(wax)])
    wax.unlink()
    assert study.store({"material": str(wax)}).T_sat == material("RT31")["T_sat"]


def test_size_moves_the_curves_and_takes_a_volume_flow(folder):
    path = folder / "spheres.toml"
    frozen = size(HOURS, path, vary="T_sat", require="SOC >= 0.9 at end", **QUICK)
    assert frozen.store == with_settings(frozen.store, {"T_sat": frozen.value})
    shift = np.subtract(frozen.store.store.melting_curve, read_store(path).store.melting_curve)
    assert shift[:, 0] == pytest.approx(frozen.value - read_store(path).store.T_sat)
    assert frozen.result["SOC"][-1] == pytest.approx(0.9, abs=0.005)
    within = ("6 l/min", "12 l/min")
    flow = size(HOURS, path, vary="m_flow", within=within, require="SOC >= 0", **QUICK)
    assert flow.value == pytest.approx(1e-4 * flow.store.store.rho_fluid)
    within = ("0 l/min", "12 l/min")
    assert size(HOURS, path, vary="m_flow", within=within, require="SOC >= 0", **QUICK).value == 0


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ({"material": ["RT28"]}, "not a known material"),
        ({"fluid": [3]}, "fluid must be text"),
        ({"shape": ["cubes"]}, "is not one of"),
        ({"material": ["none.toml"]}, "cannot be read"),
        ({"melting_curve": [3]}, "must be pairs"),
        ({"length": range(1, 1002), "width": ["1 kg"] * 1000}, "the limit is"),
    ],
)
def test_a_bad_value_is_refused_before_any_run(vary, words):
    with pytest.raises(PcmError, match=words):
        sweep(HOURS, vary=vary)


def test_what_the_profile_would_leave_without_effect_gets_a_warning():
    sizing = {
        "vary": "n_tubes",
        "within": (1, 1),
        "require": "SOC >= 0",
        "model": "moving-boundary",
    }
    with pytest.warns(match="The setting of T_in is ignored: the profile has that column"):
        size(HOURS, settings={"T_in": "60 degC"}, **sizing)
    with pytest.warns(match="no T_in, so no load in it reaches the store. Ignored columns: 'kWh'"):
        size({"time [h]": [0, 1], "m_flow": 0.1, "kWh": 5}, **sizing)
