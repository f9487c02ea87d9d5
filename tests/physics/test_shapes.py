"""Each shape's sizes, film and pressure drop, and what it refuses or doubts."""

import warnings
from dataclasses import replace
from math import pi

import fluids
import ht
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cases import CONDUCTION_ALONE, ROOT, phases, shape_of
from pcm_tes import PcmError, PcmWarning, Store, read_store, simulate
from pcm_tes.definition.sizes import sizes
from pcm_tes.physics.shapes import SHAPES
from shape_cases import NEW_SHAPES

WATER = {"rho_fluid": 998.0, "cp_fluid": 4182.0, "mu_fluid": 1e-3, "k_fluid": 0.6}
PRANDTL = fluids.Prandtl(4182.0, 0.6, 1e-3)
FILM_ALONE = {"htc_from_flow": True, "k_inner": 1e6, "dr_inner": 1e-6, **WATER}
BEDS = pytest.mark.parametrize("shape", ["spheres", "cylinders"])


def glance(store, m_flow=0.1):
    profile = phases((1e-3, 290, m_flow, 293))
    return simulate(profile, store, "moving-boundary", segments=1, engine="python")


def film(store, m_flow):
    return shape_of(store).film_conductance(m_flow) / sizes(store).wetted_area


def test_plates_hold_what_their_sizes_say():
    store = Store(shape="plates", n_channels=6, width=0.5, length=2, channel_gap=0.01, dr_pcm=0.02)
    held = sizes(store)
    assert held.wetted_area == pytest.approx(12)
    assert held.pcm_mass == pytest.approx(240)
    assert held.fluid_mass == pytest.approx(0.06 * store.rho_fluid)
    assert held.wall_mass == pytest.approx(12 * store.dr_inner * store.rho_inner)


@pytest.mark.parametrize(("rho_solid", "filling"), [(916, 916), (1100, 1000)])
@pytest.mark.parametrize(
    ("shape", "volume", "area"),
    [
        ("spheres", lambda r: 4 / 3 * pi * r**3, 4 * pi * 0.03**2),
        ("cylinders", lambda r: pi * r**2 * 0.3, 2 * pi * 0.03 * 0.3),
    ],
)
def test_the_lighter_phase_fills_a_capsule(shape, volume, area, rho_solid, filling):
    store = Store(shape=shape, r_capsule=0.03, dr_inner=0.002, n_capsules=50, rho_solid=rho_solid)
    held = sizes(store)
    assert held.pcm_mass == pytest.approx(50 * volume(0.028) * filling)
    assert held.wetted_area == pytest.approx(50 * area)
    assert held.fluid_mass == pytest.approx(50 * volume(0.03) * 0.4 / 0.6 * store.rho_fluid)
    assert held.wall_mass == pytest.approx(50 * (volume(0.03) - volume(0.028)) * store.rho_inner)


@pytest.mark.parametrize("rings", [1, 3, 7])
def test_fins_take_their_volume_from_the_pcm(rings):
    store, bare = Store(shape="finned-tubes", fin_pitch=0.004, fin_thickness=5e-4), sizes(Store())
    shape = SHAPES[store.shape](store.flat(), rings=rings)
    assert sum(body.mass for _, body in shape.bodies) == pytest.approx(bare.pcm_mass * 7 / 8)
    fins = bare.pcm_mass / store.rho_liquid / 8 * store.rho_fin
    assert sum(solid.mass for solid in shape.solids) == pytest.approx(bare.wall_mass + fins)


@BEDS
@given(m_flow=st.floats(1e-3, 20), radius=st.floats(2e-3, 0.06), void=st.floats(0.26, 0.7))
def test_a_beds_film_is_wakaos_and_its_drop_is_erguns(shape, m_flow, radius, void):
    store = Store(shape=shape, r_capsule=radius, void_fraction=void, bed_area=0.5, **FILM_ALONE)
    speed = m_flow / (store.rho_fluid * 0.5)
    reynolds = fluids.Reynolds(speed, 2 * radius, store.rho_fluid, store.mu_fluid)
    expected = ht.Nu_Wakao_Kagei(reynolds, PRANDTL) * store.k_fluid / (2 * radius)
    assert film(store, m_flow) == pytest.approx(expected, rel=1e-6)

    volume, diameter = 4 / 3 * pi * radius**3, 2 * radius
    if shape == "cylinders":  # six times the volume over the mantle
        volume, diameter = pi * radius**2 * store.capsule_length, 3 * radius
    height = store.n_capsules * volume / ((1 - void) * 0.5)
    drop = fluids.Ergun(diameter, void, speed, store.rho_fluid, store.mu_fluid, height)
    for segments in (1, 5):
        bed = SHAPES[shape](store.flat(), segments)
        assert bed.pressure_drop(m_flow) == pytest.approx(drop, rel=1e-9)
        assert bed.pressure_drop(-m_flow) == -bed.pressure_drop(m_flow)


@pytest.mark.filterwarnings("ignore:m_flow reaches")
@pytest.mark.parametrize("reynolds", [10, 2000, 1e4, 1e5])
@CONDUCTION_ALONE
def test_a_channels_film_and_drop_agree_with_ht_and_fluids(reynolds):
    s = Store(shape="plates", length=2, **FILM_ALONE)
    diameter = 2 * s.channel_gap
    speed = reynolds * s.mu_fluid / (s.rho_fluid * diameter)
    m_flow = speed * s.rho_fluid * s.n_channels * s.width * s.channel_gap
    if reynolds < 2300:  # plane Poiseuille flow; Shah and London's value between two plates
        drop, nusselt, tolerance = 12 * s.mu_fluid * speed * 2 / s.channel_gap**2, 7.54, 1e-6
    else:
        friction, tolerance = fluids.Colebrook(reynolds, 0), 0.025
        drop = fluids.dP_from_K(fluids.K_from_f(friction, 2, diameter), s.rho_fluid, speed)
        nusselt = ht.turbulent_Gnielinski(reynolds, PRANDTL, friction)
    assert glance(s, m_flow)["dp"][0] == pytest.approx(drop, rel=tolerance)
    assert film(s, m_flow) == pytest.approx(nusselt * s.k_fluid / diameter, rel=tolerance)


@pytest.mark.parametrize("m_flow", [0.01, 1.0])
def test_fins_change_neither_the_tubes_film_nor_its_drop(m_flow):
    bare = Store(length=20, n_tubes=3, **FILM_ALONE)
    finned = replace(bare, shape="finned-tubes")
    assert film(finned, m_flow) == film(bare, m_flow)
    assert shape_of(finned).pressure_drop(m_flow) == shape_of(bare).pressure_drop(m_flow) > 0


@pytest.mark.parametrize("shape", NEW_SHAPES)
def test_a_film_from_the_flow_is_finite_at_rest(shape):
    store = Store(shape=shape, htc_from_flow=True)
    assert 0 < film(store, 0.0) <= film(store, 1e-12) < 1.001 * film(store, 0.0)
    assert shape_of(store).pressure_drop(0.0) == 0


def test_a_rings_chain_has_an_annular_fins_efficiency():
    """With the slabs as a film on the fins, the rings' heat is that of Bessel's solution."""
    s = Store(shape="finned-tubes", k_fin=50, k_solid=1e-3, k_liquid=1e-3, k_inner=1e6)
    root, htc = s.r_bore + s.dr_inner, 60.0
    exact = ht.fin_efficiency_Kern_Kraus(2 * root, 2 * (root + s.dr_pcm), s.fin_thickness, 50, htc)
    errors = []
    for rings in (3, 12):
        shape = SHAPES[s.shape](s.flat(), rings=rings)
        edges = np.linspace(root, root + s.dr_pcm, rings + 1)
        films = htc * 2 * pi * np.diff(edges**2) * s.length / s.fin_pitch
        onward = 0.0
        for to_pcm, (_, _, link) in zip(films[::-1], shape.links[-2::-1], strict=True):
            onward = 1 / (1 / link + 1 / (to_pcm + onward))
        errors.append(abs(onward / films.sum() / exact - 1))
    assert errors[0] < 0.08
    assert errors[1] < 0.005


FOREIGN_KEYS = [
    (shape, key)
    for shape in SHAPES
    for key in sorted({key for other in SHAPES.values() for key in other.keys})
    if key not in SHAPES[shape].keys
]


def test_a_key_of_another_shape_is_refused_by_name():
    assert {("tubes", "UA_air"), ("spheres", "dr_pcm"), ("plates", "n_tubes")} < set(FOREIGN_KEYS)
    for shape, key in FOREIGN_KEYS:
        default = getattr(Store, key)
        with pytest.raises(PcmError, match=f"^{key} is not a parameter of the shape {shape};"):
            Store(shape=shape, **{key: 2 * default if default else 1})


def test_a_file_may_not_name_a_foreign_key_even_at_its_default(tmp_path):
    path = tmp_path / "bed.toml"
    path.write_text('version = 2\nshape = "spheres"\nn_tubes = 1\n')
    with pytest.raises(PcmError, match="n_tubes is not a parameter of the shape spheres"):
        read_store(path)


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ({"shape": "spheres", "dr_inner": 0.025}, "dr_inner = 0.025 m must be less than r_capsule"),
        ({"shape": "cylinders", "r_capsule": 5e-4}, "less than r_capsule = 0.0005 m"),
        ({"shape": "finned-tubes", "fin_thickness": 0.003}, "fin_thickness .* than fin_pitch"),
        ({"shape": "spheres", "void_fraction": 40}, "void_fraction = 40 is outside"),
        ({"shape": "spheres", "n_capsules": 10.5}, "n_capsules = 10.5 must be a whole number"),
        ({"shape": "plates", "channel_gap": 0}, "channel_gap = 0 is outside"),
        ({"shape": "sphere"}, "the nearest is 'spheres'"),
        ({"V_inlet": -1}, "V_inlet = -1 is outside"),
        ({"dispersion": 2}, "dispersion = 2 is outside"),
    ],
)
def test_an_impossible_geometry_is_refused_by_name(keys, text):
    with pytest.raises(PcmError, match=text):
        Store(**keys)


@pytest.mark.parametrize(
    ("keys", "m_flow", "text"),
    [
        (
            {"shape": "finned-tubes", "k_fin": 229, "htc_fluid": 500},
            0.1,
            "fins are too weak .* is 9.96",
        ),
        ({"shape": "spheres", "htc_from_flow": True}, 0.1, "needs bed_area"),
        ({"shape": "spheres", "bed_area": 0.01, **FILM_ALONE}, 2.0, "Re up to 8500"),
    ],
)
@CONDUCTION_ALONE
def test_a_doubt_is_voiced(keys, m_flow, text):
    with pytest.warns(PcmWarning, match=text):
        glance(Store(**keys), m_flow)


def test_fins_just_strong_enough_pass_in_silence():
    with warnings.catch_warnings(action="error"):
        assert glance(Store(shape="finned-tubes", k_fin=231, htc_fluid=500))["SOC"][-1] == 0


def test_no_models_file_names_a_shape():
    words = ("plate", "sphere", "cylinder", "capsule", "finned", "annulus", '"tubes"', "slab")
    for path in (ROOT / "fmu_src/pcm_tes/models").glob("*.py"):
        text = path.read_text(encoding="utf-8").lower().replace("template", "")
        assert not [word for word in words if word in text], path.name
