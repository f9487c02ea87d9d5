"""A store that has no film coefficient of its own is told that it gets the paper's."""

import warnings
from dataclasses import replace

import pytest

from cases import ROOT, SLOW_AND_STRICT
from pcm_tes import PcmWarning, Store, dynamics, rate, read_store, simulate, write_store
from pcm_tes.cli import main

AIR_UNIT = """version = 2
shape = "plates"
material = "RT28HC"
melting_curve = []
channel_gap = "10 mm"
dr_pcm = "5 mm"
cp_fluid = 1005
rho_fluid = 1.2
mu_fluid = 1.8e-5
k_fluid = 0.026
m_flow = 0.05
"""
LAMINAR = 7.54 * 0.026 / 0.02  # W/(m2 K), between plates
GLANCE = {"time [s]": [0, 1], "T_in": 300}


@pytest.fixture
def unit(tmp_path):
    (tmp_path / "unit.toml").write_text(AIR_UNIT)
    return tmp_path / "unit.toml"


def said_of_the_film(store, profile=GLANCE):
    with warnings.catch_warnings(record=True, action="always") as caught:
        simulate(profile, store, "moving-boundary", segments=1, engine="python")
    return [str(each.message) for each in caught if "htc_" in str(each.message)]


def test_every_study_warns_with_the_film_that_the_flow_gives(unit, tmp_path, capsys):
    (text,) = said_of_the_film(unit)
    assert f"the paper's 10000 W/(m2 K), but a flow of 0.05 kg/s gives about {LAMINAR:.3g}" in text
    with pytest.warns(PcmWarning, match="htc_fluid is not given"):
        dynamics(unit, "moving-boundary")
    line = ["build", unit, "--out", tmp_path, "--kind=python", "--platforms=none", "--segments=1"]
    assert main([*map(str, [*line, "--model=moving-boundary", "--model=multi-front"])]) == 0
    assert capsys.readouterr().err.count("htc_fluid is not given") == 1


def test_a_film_that_was_given_is_believed_also_after_saving(unit):
    file = read_store(unit)
    for given in ({"htc_fluid": 1e4}, {"htc_fluid": 30}, {"htc_from_flow": True}):
        write_store(unit, replace(file, store=replace(file.store, **given)))
        assert said_of_the_film(unit) == []
    write_store(unit, file)
    assert said_of_the_film(unit)


@pytest.mark.parametrize(
    "store",
    [None, Store(length=20, n_tubes=4), *sorted((ROOT / "resources/stores").glob("*.toml"))],
    ids=lambda store: getattr(store, "stem", None),
)
def test_the_papers_store_and_the_shipped_ones_get_no_warning(store):
    assert said_of_the_film(store) == []


def test_a_flow_that_does_give_such_a_film_gets_no_warning():
    assert said_of_the_film(Store(fluid="water", m_flow=0.25)) == []
    assert said_of_the_film(Store(fluid="water", m_flow=0.005))


def test_the_flow_that_lasts_decides():
    briefly_fast = {"time [s]": [0, 1, 10, 100], "m_flow [kg/s]": [0.25, 0.005, 0, 0]}
    (text,) = said_of_the_film(Store(fluid="water"), briefly_fast)
    assert "a flow of 0.005 kg/s" in text


def test_a_tank_of_the_papers_tubes_is_not_the_papers_store():
    assert said_of_the_film(Store(material="water", length=20))


def test_a_film_from_the_flow_needs_the_fluids_own_viscosity():
    (text,) = said_of_the_film(Store(cp_fluid=1005, rho_fluid=1.2, htc_from_flow=True))
    assert "mu_fluid and k_fluid from the paper's glycol" in text


@SLOW_AND_STRICT
def test_a_rating_prints_the_film(unit):
    quick = {"model": "moving-boundary", "segments": 16}
    with pytest.warns(PcmWarning, match="htc_fluid is not given"):
        fixed = rate(unit, **quick)
    own = rate(replace(read_store(unit).store, htc_from_flow=True), **quick)
    assert own.to_dict()["film_coefficient"] == pytest.approx(LAMINAR)
    assert "film coefficient  9.802 W/(m2 K), from the flow" in str(own)
    assert "film coefficient  10000 W/(m2 K), fixed; the flow would give 9.802" in str(fixed)
