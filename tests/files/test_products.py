"""The commercial PCMs, and the command that searches them."""

import json
import os
from collections import Counter
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest

from pcm_tes import PcmError, Store
from pcm_tes.cli import main
from pcm_tes.files.materials import listing, material, products, search


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: (main(["materials", *words]), *capsys.readouterr())


def test_the_makers_have_their_counts():
    assert Counter(product.maker for product in products()) == {
        "Rubitherm": 73,
        "Axiotherm": 32,
        "PLUSS": 16,
        "Croda": 13,
        "Climator": 11,
        "Knauf": 2,
    }


def test_every_product_is_plausible_and_found_by_each_of_its_names():
    for product in products():
        values = material(product.name, curves=True)
        store = Store(**values, T_start=400)
        assert store.melting_curve == product.melting_curve
        assert 600 < store.rho_solid < 2000 and 600 < store.rho_liquid < 2000
        fractions = np.linspace(0, 1, 20001)
        kelvin, liquid = np.transpose(store.melting_curve)
        assert store.T_sat == pytest.approx(np.interp(fractions, liquid, kelvin).mean(), abs=0.005)
        assert all(material(alias, curves=True) == values for alias in product.aliases)


def test_the_values_are_slpcmlibs_but_for_the_mended_ones():
    path = Path(os.environ.get("PCM_TES_PCM_CURVES", "absent")) / "materials.json"
    if not path.exists():
        pytest.skip("PCM_TES_PCM_CURVES does not name a folder with slPCMlib's curves")
    theirs = {entry["id"]: entry for entry in json.loads(path.read_text("utf-8"))}
    for product in products():
        ours = json.loads(json.dumps(product.properties()))
        differing = {k for k in ours.keys() - {"T_sat"} if ours[k] != theirs[product.origin][k]}
        assert differing == ({"rho_solid", "rho_liquid"} if product.mended else set())


def test_the_first_eight_have_curves_only_when_asked():
    assert "melting_curve" not in material("C58")
    assert "melting_curve" in material("C48")
    assert "freezing_curve" in material("C58", curves=True)
    assert material("water", curves=True) == material("water")
    assert material("C48", curves=False).keys() == material("C58").keys()


@pytest.mark.parametrize(
    ("name", "celsius"),
    [
        ("RT-4", -4),
        ("RT − 4", -4),
        ("RT4", 4),
        ("SP-50", -50),
        ("SP 50", 50),
        ("RT-5HC", 5),
        ("ClimSel™ C-21", -21),
        ("climsel c21", 21),
        ("savE® HS29", 29),
    ],
)
def test_a_minus_sign_tells_products_apart(name, celsius):
    assert material(name)["T_sat"] - 273.15 == pytest.approx(celsius, abs=4)


def test_a_mistyped_name_gets_the_nearest_ones():
    with pytest.raises(PcmError, match=r"nearest is 'Crodatherm 53', then '.*' and '.*'"):
        material("Crodaterm 53")
    with pytest.raises(PcmError, match="'ATS -3'"):  # and is not silently taken for it
        material("ATS 3")


def test_faults_are_mended_or_flagged_and_the_source_is_credited():
    assert material("ATP 2")["rho_solid"] == 844
    assert "Mended" in listing("ATP 2")
    assert "Doubtful: k_solid" in listing("HS15N")
    assert "Doubtful: rho_liquid" in listing("Crodatherm 6.5")
    assert "cross, by 0.13" in listing("ATP 43")
    assert sum("curves cross" in listing(product.name) for product in products()) == 14
    assert "AIT-TES; BSD-3-Clause" in listing()
    notice = files("pcm_tes.files.materials").joinpath("LICENSE-slPCMlib.txt").read_text()
    assert "Copyright (c) 2020, AIT-TES" in notice


def test_a_search_combines_its_conditions():
    found = search((328.15, 333.15), material_class="salt-hydrate")
    assert {product.name for product in found} == {"ATS 58", "C58", "HS58", "SP58"}
    assert [p.name for p in search((328.15, 333.15), "Climator Sweden AB")] == ["C58"]
    assert search(material_class="Paraffins") == search(material_class="organic")


@pytest.mark.parametrize("melts", ["58", "55-60", "55 to 60 °C", "55°C..60°C", "331 K", "136 degF"])
def test_the_command_searches_by_melting_point(command, melts):
    status, said, _ = command("--melts", melts, "--maker", "climator")
    assert (status, "C58" in said, "C48" in said) == (0, True, False)


def test_the_command_searches_below_zero_and_offers_the_nearest(command):
    assert "SP-21" in command("--melts", "-25 to -18")[1]
    assert "The nearest are ATS 115" in command("--melts", "200")[1]


def test_the_command_plots_a_material(command):
    assert command("c58", "--plot", "c58.svg")[0] == 0
    assert "freezing" in Path("c58.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--maker Acme", "choose from Axiotherm"),
        ("--class metal", "choose from composite"),
        ("--melts warm", "must be like 28"),
        ("--plot a.png", "needs a PCM's name"),
        ("copper --plot a.png", "not a known material"),
        ("C58 --melts 58", "one of these"),
        ("C58 --output c.toml", "belongs to --from"),
        ("--from absent.csv", "cannot be read"),
        ("--from absent.csv --mass 10", "needs its unit"),
    ],
)
def test_a_bad_command_gets_one_line(command, line, cause):
    status, said, error = command(*line.split())
    assert (status, said, error.count("\n")) == (1, "", 1)
    assert cause in error
