"""The warning of buoyancy that is left out, and the library's typical melts."""

import pickle
import re
import warnings
from dataclasses import replace

import pytest

from cases import ROOT
from pcm_tes import (
    Blueprint,
    PcmError,
    PcmWarning,
    Store,
    Structure,
    build_fmu,
    dynamics,
    new,
    rate,
    read_store,
    simulate,
    with_settings,
    write_store,
)
from pcm_tes.cli import main
from pcm_tes.definition.buoyancy import buoyancy_warnings, warmest_in_use
from pcm_tes.files.materials import listing, material, products
from pcm_tes.files.store.material_file import write_material

OMITTED = "natural_convection is not given"
QUICK = {"model": "moving-boundary", "segments": 1, "engine": "python"}
PARAFFIN, FATTY_ACID, WATERS = (4e-3, 9e-4, 0), (6e-3, 8e-4, 0), (0.00152, -6e-5, 1.5e-5)
WAX = {"material": "RT28HC", "melting_curve": [], "htc_fluid": 300, "m_flow": 20, "T_in": 311}
BALLS = {**WAX, "shape": "spheres", "r_capsule": 0.03}


def said(store):
    return " ".join(buoyancy_warnings(store, store.m_flow, warmest_in_use(store)))


def melt_in(store):
    return store.mu_liquid, store.beta_liquid, store.beta_slope


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"length": 20, "n_tubes": 5},
        {"material": "water", "fluid": "paper-glycol"},
        {**BALLS, "r_capsule": 0.004},
        {**BALLS, "m_flow": 0.02},  # the flow sets the pace
        {**BALLS, "material": "C58", "T_in": 345},
        {**BALLS, "material": "PX25"},
        {**BALLS, "natural_convection": False},
        {**BALLS, "natural_convection": True},
        {**BALLS, "contact_melting": True},
        {**WAX, "shape": "finned-tubes", "dr_pcm": 0.05},
        {**WAX, "shape": "plates", "dr_pcm": 0.003},
    ],
)
def test_it_is_silent_where_buoyancy_is_settled_or_small(values):
    assert said(Store(**values)) == ""


@pytest.mark.parametrize(
    ("store", "text"),
    [
        (Store(**BALLS), r"\. Buoyancy would .* = true; or false"),
        (Store(**WAX, dr_pcm=0.03), r"\. Buoyancy would"),
        (Store(dr_pcm=0.04), r"\. Buoyancy would"),
        (Store(shape="cylinders", r_capsule=0.05, m_flow=20), r"\. Buoyancy would"),
        (Store(**WAX, shape="plates", dr_pcm=0.03), "stand upright, .* with their height"),
        (Store(shape="spheres", **material("RT28HC"), SOC_start=1, m_flow=20), "with mu_liquid"),
    ],
)
def test_it_names_the_key_and_what_that_needs(store, text):
    assert re.match(f"{OMITTED}.*{text}", said(store))


@pytest.mark.filterwarnings(f"ignore:{OMITTED}", "ignore:The store is too coarse")
@pytest.mark.parametrize(
    "changes",
    [
        {"shape": "spheres", "r_capsule": 0.005},
        {"shape": "spheres", "r_capsule": 0.03},
        {"shape": "cylinders", "r_capsule": 0.02, "htc_fluid": 100},
        {"shape": "plates", "dr_pcm": 0.006, "height": 0.5},
        {"shape": "plates", "dr_pcm": 0.02, "height": 0.2},
        {"dr_pcm": 0.02, "dr_outer": 1e-5},
    ],
)
def test_its_estimate_is_that_of_a_run(changes):
    store = Store(**WAX | changes, T_start=300)
    still, stirred = (
        simulate({"time [h]": [0, 48], "T_in": 311}, s, **QUICK).summary().time_to_melt
        for s in (store, replace(store, natural_convection=True))
    )
    saved = 100 * (1 - stirred / still)
    if told := re.search(r"about (\d+) %", said(store)):
        assert float(told[1]) == pytest.approx(saved, abs=10)
    else:
        assert saved < 27


@pytest.mark.parametrize(
    "study",
    [
        lambda store, _: simulate({"time [s]": [0, 60], "T_in": 311}, store, **QUICK),
        lambda store, _: simulate(
            {"time [s]": [0, 60], "Q_heater": 500}, store, heater="wall", **QUICK
        ),
        lambda store, _: rate(store, **QUICK),
        lambda store, _: dynamics(store, "moving-boundary", segments=1),
        pytest.param(
            lambda store, folder: build_fmu(Blueprint(Structure("moving-boundary"), store), folder),
            marks=pytest.mark.slow,
        ),
    ],
)
def test_each_study_gives_it(study, tmp_path):
    with pytest.warns(PcmWarning, match=OMITTED):
        study(Store(**BALLS), tmp_path)


@pytest.mark.parametrize(
    ("inputs", "choices"),
    [
        ({"T_in": [290, 320, 290]}, {}),
        ({"T_in": 290, "Q_heater": 0}, {"heater": "wall"}),
        ({"T_source": 290, "Q_capacity": -5e4}, {"loop": True}),
    ],
)
def test_a_run_that_melts_nothing_is_silent(inputs, choices):
    profile = {"time [s]": [0, 60, 120], "m_flow": [5, 0, 5], **inputs}
    with warnings.catch_warnings(action="error"):
        simulate(profile, Store(**BALLS, T_start=310), **QUICK, **choices)


@pytest.mark.filterwarnings("ignore:natural_convection is turned off")
@pytest.mark.parametrize(
    "detour",
    [
        ({"shape": "finned-tubes"}, {"shape": "spheres"}),
        ({"material": "SP31"}, {"material": "RT28HC"}),
    ],
)
def test_an_off_that_the_user_did_not_choose_is_warned_of(detour):
    there, back = detour
    assert said(with_settings(with_settings(Store(**BALLS, natural_convection=True), there), back))


def test_a_salt_takes_no_melt_of_another_pcm_in_silence():
    swapped = replace(Store(**BALLS), **material("SP31"), natural_convection=True)
    assert melt_in(swapped) == WATERS  # which a run then warns of
    salt, on = Store(**BALLS | {"material": "SP31"}), {"natural_convection": True}
    assert "no mu_liquid for this PCM" in said(with_settings(salt, on | {"beta_liquid": 5e-4}))
    assert said(with_settings(salt, on | {"mu_liquid": 0.01})) == ""


@pytest.mark.parametrize("like", ["RT28HC", "water", "SP31"])
def test_a_data_sheet_borrows_only_a_typical_melt(tmp_path, like):
    table, written = tmp_path / "wax.csv", tmp_path / "wax.toml"
    heats = enumerate((2, 2, 3, 6, 19, 74, 96, 7, 2, 2), start=22)
    table.write_text("T [degC],heating [kJ/kg]\n" + "".join(f"{t},{h}\n" for t, h in heats))
    assert main(["materials", "--from", str(table), "--like", like, "--output", str(written)]) == 0
    text = written.read_text(encoding="utf-8")
    assert ("mu_liquid = 0.004" in text) == ("typical of" in text) == (like == "RT28HC")
    assert "0.00152" not in text


def test_false_is_kept_through_every_edit_and_in_a_written_file(tmp_path):
    store = Store(**BALLS)
    assert said(replace(store, n_capsules=900, k_fluid=0.5))
    for known in (
        replace(store, natural_convection=False),
        replace(store, n_capsules=900, natural_convection=False, r_capsule="4 cm"),
        with_settings(store, {"natural_convection": "false"}),
        Store(**BALLS | {"material": "C58"}),
    ):
        write_store(tmp_path / "s.toml", known)
        copies = read_store(tmp_path / "s.toml").store, pickle.loads(pickle.dumps(known))
        assert [said(s) for s in (*copies, replace(known, n_capsules=9))] == [""] * 3
    write_store(tmp_path / "s.toml", store)
    assert said(read_store(tmp_path / "s.toml").store)


def test_each_product_has_its_classs_melt_or_says_why_not():
    for product in products():
        values, text = material(product.name, melt=True), listing(product.name)
        if product.material_class == "organic":
            expected = FATTY_ACID if product.maker == "Croda" else PARAFFIN
            assert melt_in(Store(**values, SOC_start=0.5)) == expected
            assert "typical of" in text and "not measured" in text
        else:
            assert "mu_liquid" not in values
            assert re.search("no mu_liquid .*(thickened|bound)", text)


def test_a_store_takes_the_typical_melt_however_buoyancy_is_switched_on(tmp_path):
    store = Store(**BALLS)
    assert melt_in(store) == WATERS  # as released, so that saved runs resume
    for on in (
        Store(**BALLS, natural_convection=True),
        Store(**BALLS, contact_melting=True),
        replace(store, natural_convection=True),
        replace(store, contact_melting=True, r_capsule="2 cm"),
        with_settings(store, {"natural_convection": "on"}),
    ):
        write_store(tmp_path / "s.toml", on)
        assert melt_in(on) == melt_in(read_store(tmp_path / "s.toml").store) == PARAFFIN


def test_a_users_own_values_win():
    for own in (
        replace(Store(**BALLS, mu_liquid=0.01), natural_convection=True),
        replace(Store(**BALLS, natural_convection=True), mu_liquid=0.01),
        with_settings(Store(**BALLS), {"mu_liquid": "10 mPa s", "natural_convection": True}),
    ):
        assert melt_in(with_settings(replace(own, n_capsules=5), {"UA_air": 1}))[:2] == (0.01, 9e-4)
    released = {"mu_liquid": 0.01, "beta_liquid": 1e-3, "beta_slope": 0, "SOC_start": 1}
    assert Store(**material("RT28HC"), natural_convection=True, **released).mu_liquid == 0.01


def test_a_new_material_brings_its_own_melt_or_ends_the_convection():
    store = Store(**BALLS, natural_convection=True)
    assert melt_in(with_settings(store, {"material": "Crodatherm 29"})) == FATTY_ACID
    assert melt_in(with_settings(store, {"material": "water"})) == WATERS
    with pytest.warns(PcmWarning, match="natural_convection is turned off, .* thickened"):
        assert not with_settings(store, {"material": "SP24E"}).natural_convection
    with pytest.raises(
        PcmError, match=r"none for SP24E: .* thickened.* natural_convection = false"
    ):
        Store(**BALLS | {"material": "SP24E"}, natural_convection=True)
    with pytest.raises(PcmError, match="contact_melting = true would use water's mu_liquid"):
        Store(**BALLS | {"material": "SP24E"}, contact_melting=True)


@pytest.mark.parametrize("shape", ["tubes", "plates", "spheres", "cylinders"])
def test_new_writes_the_physics_of_a_real_store(tmp_path, shape):
    def written(name, **options):
        return read_store(new(tmp_path / "s.toml", shape, name, overwrite=True, **options)[0]).store

    wax, salt = written("RT28HC"), written("C58")
    assert (wax.natural_convection, wax.contact_melting, melt_in(wax)) == (True, False, PARAFFIN)
    assert (bool(wax.coil_diameter), bool(wax.height)) == (shape == "tubes", shape == "plates")
    assert written("water").natural_convection
    assert (salt.natural_convection, salt.origin.chose_conduction) == (False, True)
    assert written("water", capacity="5 Wh").coil_diameter is None  # too short to wind
    for melt in (False, True):
        write_material(tmp_path / "wax.toml", material("RT21", melt=melt))
        own = written(str(tmp_path / "wax.toml"))
        assert (own.natural_convection, own.origin.chose_conduction) == (melt, False)


@pytest.mark.parametrize("path", sorted(ROOT.glob("resources/*/*.toml")), ids=lambda p: p.stem)
def test_no_shipped_store_leaves_it_open(path):
    assert said(read_store(path).store) == ""
