"""The shapes and the curves against converged, exact and finer solutions."""

import numpy as np
import pytest

from cases import CONDUCTION_ALONE, imbalance, phases
from exact import (
    DEPTH,
    FREEZING_TIMES,
    freezing_time_error,
    held_at_the_wall,
    neumann_error,
    schumann_outlet,
)
from pcm_tes import MODEL_NAMES, Store, simulate
from pcm_tes.definition.sizes import sizes
from shape_cases import NEW_SHAPES, errors, random_shaped_case, reference_errors

SLOW = pytest.mark.slow
CAPSULES = pytest.mark.parametrize("shape", FREEZING_TIMES)
pytestmark = pytest.mark.filterwarnings("ignore:m_flow reaches", "ignore:The store is too coarse")


@pytest.mark.parametrize(
    "case",
    [
        "spheres",
        *(
            pytest.param(case, marks=SLOW)
            for case in ("plates", "cylinders", "melting_curve", "hysteresis")
        ),
    ],
)
def test_a_reference_store_is_met_by_default(case):
    soc, outlet = reference_errors(case)
    assert soc < 0.003  # the aim for any store is 0.01
    assert outlet < 0.005


def test_three_rings_follow_the_two_dimensional_fins():
    soc, outlet = reference_errors("finned_tubes", engine="python")
    assert soc < 0.01
    assert outlet < 0.01


@pytest.mark.parametrize(
    ("model", "coarse", "fine"), [("multi-front", 4, 16), ("fixed-grid", 25, 100)]
)
def test_a_plates_front_converges_on_neumanns(model, coarse, fine):
    before, after = (abs(neumann_error(model, cells)) for cells in (coarse, fine))
    assert after < min(0.01, 0.5 * before)


@CAPSULES
@pytest.mark.parametrize("stefan", [0.1, 0.5, 1.0])
def test_the_grid_freezes_a_capsule_in_the_known_time(shape, stefan):
    assert abs(freezing_time_error(shape, stefan, "fixed-grid", 35)) < 0.01


@CAPSULES
def test_a_front_reaches_the_centre_in_the_known_time(shape):
    assert abs(freezing_time_error(shape, 0.1, "multi-front", 8)) < 0.01
    assert abs(freezing_time_error(shape, 0.1, "moving-boundary", None)) < 0.01


@SLOW
@CAPSULES
@pytest.mark.parametrize("stefan", [0.5, 1.0])
def test_the_multi_front_model_converges_on_the_freezing_time(shape, stefan):
    """Cells of equal mass are wide at the centre, so Aitken's extrapolation gives the limit."""
    a, b, c = (freezing_time_error(shape, stefan, "multi-front", n) for n in (4, 16, 64))
    assert abs(c) < min(0.5 * abs(b), 0.015)
    assert abs(c - (c - b) ** 2 / (c - 2 * b + a)) < 0.01


@CAPSULES
@pytest.mark.parametrize("model", MODEL_NAMES)
@pytest.mark.parametrize("rho_solid", [916, 1100])
@CONDUCTION_ALONE
def test_a_capsule_freezes_and_melts_to_its_centre_twice(shape, model, rho_solid):
    store = held_at_the_wall(shape, rho_solid=rho_solid, htc_fluid=500)
    profile = phases(*[(3000, t_in, 0.1, 293) for t_in in (253, 293, 253, 293)])
    cells = None if model == "moving-boundary" else 3
    result = simulate(profile, store, model, cells=cells, segments=1, engine="python")
    assert list(result["SOC"]) == [0, 1, 0, 1, 0]
    assert imbalance(result, store) < 1e-9


@CAPSULES
@CONDUCTION_ALONE
def test_a_front_that_stops_by_the_centre_meets_the_next_one(shape):
    store = held_at_the_wall(shape, SOC_start=0.999, htc_fluid=500)
    profile = phases((3000, 293, 0.1, 293))
    result = simulate(profile, store, segments=1, step=20, states=True, engine="python")
    core = DEPTH * 0.001 ** (1 / 3 if shape == "spheres" else 1 / 2)
    assert result["r_front_1"][0] == pytest.approx(core)
    assert result["r_front_2"][3] == pytest.approx(core, rel=1e-3)
    assert result["n_fronts"][[0, 3, -1]].tolist() == [1, 2, 0]
    assert result["SOC"][-1] == 0


@pytest.mark.parametrize("ntu", [2, 10])
def test_a_bed_that_never_melts_converges_on_schumanns(ntu):
    lumped = {"k_solid": 1e4, "k_inner": 1e6, "dr_inner": 1e-6, "rho_fluid": 1.0, "htc_fluid": 50}
    store = Store(shape="spheres", T_sat=400, SOC_start=1, T_start=290, **lumped)
    held = sizes(store)
    exchange = store.htc_fluid * held.wetted_area
    m_flow, lag = exchange / (ntu * store.cp_fluid), held.pcm_mass * store.cp_solid / exchange
    reduced = np.linspace(0, 3 * ntu + 5, 60)[1:]
    profile = {"time": [0, *(held.fluid_mass / m_flow + lag * reduced)], "T_in": 310}
    exact = [schumann_outlet(ntu, time) for time in reduced]
    coarse, fine = (
        np.abs((result["T_out"][1:] - 290) / 20 - exact).max()
        for n in (8, 32)
        for result in [simulate(profile | {"m_flow": m_flow}, store, segments=n, tolerance=1e-6)]
    )
    assert fine < min(0.002, 0.25 * coarse)


def finer_and_default(shape, seed, curves, finer, **both):
    store, profile = random_shaped_case(shape, seed, curves)
    step = profile["time"][-1] / 300
    default = simulate(profile, store, step=step, **both)
    return errors(default, simulate(profile, store, step=step, **both, **finer))


@SLOW
@pytest.mark.parametrize("shape", NEW_SHAPES)
@pytest.mark.parametrize("seed", range(4))
def test_other_stores_have_enough_segments_by_default(shape, seed):
    soc, outlet = finer_and_default(shape, seed, False, {"segments": 128})
    assert soc < 0.005
    assert outlet < 0.01


@SLOW
@pytest.mark.parametrize(
    ("shape", "seed", "curves", "finer", "most"),
    [
        ("plates", 0, False, {"cells": 24}, 0.005),
        ("spheres", 5, False, {"cells": 24}, 0.008),
        ("cylinders", 2, False, {"cells": 24}, 0.005),
        ("finned-tubes", 6, False, {"rings": 5, "layers": 4}, 0.02),
        ("plates", 9, True, {"cells": 105}, 0.005),
    ],
)
def test_other_stores_have_enough_cells_and_rings_by_default(shape, seed, curves, finer, most):
    """In one segment, which the Python engine runs sooner than the finer one would compile."""
    soc, outlet = finer_and_default(shape, seed, curves, finer, segments=1, engine="python")
    assert soc < most
    assert outlet < 0.005
