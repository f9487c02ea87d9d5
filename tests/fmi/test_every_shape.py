"""Every pair of shape and model as FMUs: both kinds, and both interfaces."""

import math
from dataclasses import replace

import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu

from cases import imbalance, phases, small_structure, worst
from hosts import EACH_KIND, instance, through_fmpy
from pcm_tes import MODEL_NAMES, Store, dynamics, linearize, simulate
from pcm_tes.physics.shapes import SHAPES

STORES = {
    "tubes": Store(length=20, dr_pcm=0.006, R_insulation=1, V_inlet=1e-3, V_outlet=2e-3),
    "finned-tubes": Store(shape="finned-tubes", length=10, dr_pcm=0.008, R_insulation=1),
    "plates": Store(shape="plates", n_channels=2, dr_pcm=0.002, UA_air=2, dispersion=0.03),
    "spheres": Store(shape="spheres", r_capsule=0.008, UA_air=2, htc_fluid=500),
    "cylinders": Store(
        shape="cylinders", r_capsule=0.006, n_capsules=100, htc_from_flow=True, bed_area=0.02
    ),
}
WAXY = {"natural_convection": True, "mu_liquid": 1e-3, "beta_liquid": 5e-3, "beta_slope": 0}
OPTIONS = {
    "tubes": {**WAXY, "coil_diameter": 0.3, "htc_from_flow": True},
    "plates": {**WAXY, "height": 0.01},
    "spheres": {**WAXY, "contact_melting": True},
    "cylinders": {**WAXY, "contact_melting": True},
}
PROFILE = phases((600, 255.15, 0.1, 291.15), (100, 280, 0, 300), (300, 291.15, -0.05, 300))
IN_EVERY_RUN = ("spheres", "multi-front")

pytestmark = [
    pytest.mark.filterwarnings("ignore:The store is too coarse"),
    pytest.mark.parametrize(
        ("shape", "model"),
        [
            pytest.param(*pair, marks=[pytest.mark.slow] * (pair != IN_EVERY_RUN))
            for pair in ((shape, model) for shape in SHAPES for model in MODEL_NAMES)
        ],
    ),
]


@pytest.fixture
def fmu(built, shape, model):
    return lambda native: built(model, native, STORES[shape], **small_structure(shape, model))


@EACH_KIND
def test_it_is_valid_keeps_energy_and_gives_the_apis_result(fmu, shape, model, native):
    assert validate_fmu(str(fmu(native))) == []
    result = through_fmpy(fmu(native), PROFILE, {})
    expected = simulate(
        PROFILE, STORES[shape], model, step=10, engine="python", **small_structure(shape, model)
    )
    assert np.ptp(expected["SOC"]) > 0.1
    assert imbalance(result, STORES[shape]) < 1e-9
    assert worst(result["SOC"], expected["SOC"]) < 1e-9
    assert worst(result["charge"], expected["charge"]) < 1e-9


@EACH_KIND
def test_a_host_can_switch_on_buoyancy_and_coils(fmu, shape, model, native):
    options, counts = OPTIONS.get(shape, {}), small_structure(shape, model)
    plain, expected = (
        simulate(PROFILE, replace(STORES[shape], **changes), model, step=10, **counts)["SOC"]
        for changes in ({}, options)
    )
    assert worst(through_fmpy(fmu(native), PROFILE, options)["SOC"], expected) < 1e-8
    assert (worst(plain, expected) > 1e-3) == bool(options)


@pytest.mark.parametrize("with_options", [False, True])
def test_model_exchange_agrees(fmu, shape, with_options):
    options = OPTIONS.get(shape, {}) if with_options else {}
    stepped, exchanged = (
        through_fmpy(fmu(True), PROFILE, options, kind)
        for kind in ("CoSimulation", "ModelExchange")
    )
    assert (
        worst(np.interp(stepped["time"], exchanged["time"], exchanged["SOC"]), stepped["SOC"])
        < 0.003
    )
    assert exchanged["T_out"][-1] == pytest.approx(stepped["T_out"][-1], abs=0.1)


@EACH_KIND
def test_a_rollback_is_exact_through_stopped_and_reversed_flow(fmu, native):
    def replay():
        made.time = 100.0
        for duration, m_flow in ((13.7, 0.0), (50, -0.05), (20, 0.1)):
            made.step(duration, T_in=285, m_flow=m_flow)
        return made.everything()

    with instance(fmu(native)) as made:
        made.initialize().step(100)
        data = made.fmu.serializeFMUstate(made.fmu.getFMUstate())
        first = replay()
        made.fmu.setFMUstate(made.fmu.deSerializeFMUstate(data))
        assert replay() == first


@EACH_KIND
def test_bad_values_are_refused_with_their_cause(fmu, shape, native):
    impossible = {"finned-tubes": {"fin_thickness": 0.003}, "spheres": {"dr_inner": 0.008}}
    impossible["cylinders"] = {"dr_inner": 0.1}
    with instance(fmu(native)) as made:
        assert ("r_bore" in made.variables) == ("tubes" in shape)
        for values in (impossible.get(shape, {"length": math.nan}), {"dispersion": -1.0}):
            with pytest.raises(FMICallException):
                made.initialize(**values)
            assert f"{next(iter(values))} = " in made.log[-1]
            made.fmu.reset()
        made.initialize().step(50)
        before = made.everything()
        with pytest.raises(FMICallException):
            made.step(10, T_in=-18)
        made.set(T_in=before["T_in"])
        assert made.everything() == before


@pytest.mark.parametrize("melts", [False, True], ids=["freezing", "stirred"])
def test_the_control_functions_follow_the_simulation(shape, model, melts):
    store, counts = STORES[shape], small_structure(shape, model, 3)
    if melts:
        store = replace(store, **OPTIONS.get(shape, {}), SOC_start=1, T_start=272)
    inlet = 280 if melts else 255.15
    run = simulate(
        phases((200, inlet, -0.1, 291.15), (0.05, inlet, -0.1, 291.15)),
        store,
        model,
        states=True,
        engine="python",
        tolerance=1e-6,
        **counts,
    ).to_pandas()
    functions = dynamics(store, model, **counts)
    point, later = (functions.point(run.iloc[k]) for k in (1, 2))
    x_next, heat, _ = functions.step(*point, 0.05)
    np.testing.assert_allclose(x_next.full().ravel(), later.x, rtol=1e-4, atol=0.05)
    assert float(heat) == pytest.approx(np.diff(run["E_fluid"])[-1], rel=1e-3)
    linear = linearize(functions, run.iloc[1])
    np.testing.assert_allclose(
        linear.y0, run.iloc[1][list(linear.outputs)].astype(float), atol=1e-6
    )
    assert np.isfinite(linear.A).all()
    assert not linear.D[linear.outputs.index("T_out")].any()
