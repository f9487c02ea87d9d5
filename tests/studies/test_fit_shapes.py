"""Fitting each shape, the mixing along the flow, and the curves, to runs with known values."""

from dataclasses import replace

import numpy as np
import pytest

from cases import CONDUCTION_ALONE, INPUTS
from pcm_tes import MeasuredRun, PcmError, Store, fit, simulate
from shape_cases import random_shaped_case, reference_store

SLOW = pytest.mark.slow


def logged(profile, store, **options):
    """A run as a logger with 0.02 K of noise would give it."""
    result = simulate(profile, store, step=profile["time"][-1] / 150, **options).to_pandas()
    noise = np.random.default_rng(0).normal(0, 0.02, len(result))
    data = result[INPUTS].assign(T_out=result["T_out"] + noise)
    return MeasuredRun(data, SOC_start=store.SOC_start, T_start=store.T_start)


def opening(case):
    """A reference store, and its profile's first three phases."""
    file, table = reference_store(case)
    changes = table[table[["T_in", "m_flow"]].diff().ne(0).any(axis=1)]
    return file.store, {name: changes[name].to_numpy()[:4] for name in INPUTS}


@pytest.mark.parametrize(
    ("shape", "size"),
    [
        ("spheres", "r_capsule"),
        pytest.param("cylinders", "capsule_length", marks=SLOW),
        pytest.param("plates", "dr_pcm", marks=SLOW),
        pytest.param("finned-tubes", "fin_pitch", marks=SLOW),
    ],
)
@pytest.mark.filterwarnings("ignore:The store is too coarse")
@CONDUCTION_ALONE
def test_a_size_and_the_film_are_found_again(shape, size):
    true, profile = random_shaped_case(shape, 1)
    true = replace(true, htc_fluid=200)
    guess = replace(true, htc_fluid=400, **{size: 1.2 * getattr(true, size)})
    found = fit(guess, logged(profile, true, segments=8), [size, "htc_fluid"], segments=8).store
    assert getattr(found, size) == pytest.approx(getattr(true, size), rel=0.02)
    assert found.htc_fluid == pytest.approx(200, rel=0.03)


def test_dispersion_is_found_from_its_default_of_zero():
    guess, profile = opening("spheres")
    run = logged(profile, replace(guess, dispersion=0.08), segments=12)
    result = fit(guess, run, "dispersion", segments=12)
    assert result.store.dispersion == pytest.approx(0.08, rel=0.03)
    assert not result.warnings


@SLOW
def test_an_end_volume_is_found_from_its_default_of_zero():
    guess, profile = opening("plates")
    run = logged(profile, replace(guess, V_outlet=0.03), segments=8)
    assert fit(guess, run, "V_outlet", segments=8).store.V_outlet == pytest.approx(0.03, rel=0.03)


def shifted(curve, kelvin):
    return tuple((t + kelvin, fraction) for t, fraction in curve)


@SLOW
@pytest.mark.filterwarnings("ignore:The store is too coarse")
@pytest.mark.parametrize(
    ("free", "melting", "freezing"),
    [
        ("melting_curve", 1.5, 0),
        ("freezing_curve", 0, -2),
        ("melting_curve,freezing_curve", 1, -1),
        ("T_sat", -1, -1),
    ],
)
def test_a_curve_is_shifted_as_a_whole(free, melting, freezing):
    guess, profile = opening("hysteresis")
    true = replace(
        guess,
        T_sat=guess.T_sat + melting,
        melting_curve=shifted(guess.melting_curve, melting),
        freezing_curve=shifted(guess.freezing_curve, freezing),
    )
    found = fit(guess, logged(profile, true, segments=4), free, segments=4).store
    for name in ("melting_curve", "freezing_curve"):
        np.testing.assert_allclose(getattr(found, name), getattr(true, name), atol=0.03)


@pytest.mark.parametrize(
    ("free", "text"),
    [("length", "not a parameter of the shape spheres"), ("melting_curve", "while it is unset")],
)
def test_what_the_store_lacks_cannot_be_free(free, text):
    run = {"time": [0, 1, 2], "T_in": 290, "T_out": 291}
    with pytest.raises(PcmError, match=text):
        fit(Store(shape="spheres"), run, free)
