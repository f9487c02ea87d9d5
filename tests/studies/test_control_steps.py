"""`step` in substeps, and its warnings, against `simulate`."""

import copy
import pickle
import re
import warnings

import casadi
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cases import ROOT, SLOW_AND_STRICT
from pcm_tes import PcmError, PcmWarning, Store, dynamics, read_store, simulate
from pcm_tes.definition.sizes import sizes

pytestmark = pytest.mark.filterwarnings("ignore:The store is too coarse")
HOUR, KWH = 3600.0, 3.6e6
HALF_FROZEN = Store(SOC_start=0.5)
BATTERY = read_store(ROOT / "resources/stores/heat-battery.toml").store


@pytest.fixture(scope="module")
def model():
    return dynamics(HALF_FROZEN, "moving-boundary")


@pytest.fixture(scope="module")
def battery():
    return dynamics(BATTERY)


def simulated(model, time, t_in, engine="auto"):
    profile = {"time": time, "T_in": t_in}
    return simulate(profile, model.store, model.structure, states=True, engine=engine).to_pandas()


def output(model, name, *point):
    return float(model.rates(*point)[1][model.outputs.index(name)])


def advised(model, *arguments):
    """The results of a single substep, and those of as many as its warning asks for."""
    with pytest.warns(PcmWarning, match=r"is off by .* Give substeps=\d+") as caught:
        coarse = model.step(*arguments)
    count = int(re.search(r"substeps=(\d+)", str(caught[0].message))[1])
    return coarse, model.step(*arguments, substeps=count)


@SLOW_AND_STRICT
def test_an_hour_of_a_heat_battery_takes_all_its_heat(battery):
    coarse, fine = advised(battery, *battery.point(), HOUR)
    true = simulated(battery, [0, HOUR], BATTERY.T_in).E_fluid.iloc[-1]
    assert float(coarse[1]) < 4.5 * KWH < 7 * KWH < true
    assert float(fine[1]) == pytest.approx(true, rel=0.01)


@SLOW_AND_STRICT
def test_an_hour_does_not_overcharge_a_heat_battery(battery):
    rows = simulated(battery, [0, 1800, 1800 + HOUR], BATTERY.T_in)
    x, u, q = battery.point(rows.iloc[1])
    as_charge = np.polyfit(rows.E_stored, rows.charge, 1)
    coarse, fine = (
        np.polyval(as_charge, output(battery, "E_stored", results[0], u, q))
        for results in advised(battery, x, u, q, HOUR)
    )
    assert coarse > 1.15
    assert fine == pytest.approx(rows.charge.iloc[-1], abs=0.005)


@SLOW_AND_STRICT
def test_substeps_keep_the_hysteresis_up_to_date(battery):
    """After a partial melt, the PCM near the wall freezes while that farther out still melts."""
    rows = simulated(battery, [0, 1200, 1800], [BATTERY.T_in, 325.15, 325.15])
    x, u, q = battery.point(rows.iloc[1])
    x_next, heat, _ = battery.step(x, u, q, 600.0, substeps=200)
    assert float(heat) == pytest.approx(np.diff(rows.E_fluid)[-1], abs=0.002 * KWH)
    for _ in range(200):
        x, q = battery.transition(battery.step.call([x, u, q, 3.0])[0], q)
    assert x_next.full() == pytest.approx(x.full(), rel=1e-9)


@SLOW_AND_STRICT
def test_a_step_far_past_a_guard_is_not_silently_nan():
    model = dynamics(HALF_FROZEN, substeps=8)
    with pytest.warns(PcmWarning, match="is not finite: it crosses a guard"):
        _, heat, _ = model.step(*model.point(), 10 * HOUR)
    assert np.isnan(float(heat))
    assert model.step_error(*model.point(), 10 * HOUR) == np.inf


def test_past_a_guard_the_warning_says_when_and_its_advice_works(model):
    x, u, q = model.point()
    with pytest.warns(PcmWarning, match="crosses a guard by about") as caught:
        model.step(x, u, q, HOUR, substeps=20)
    assert caught[0].filename == __file__
    rows = simulated(model, np.arange(0, HOUR + 1, 60), HALF_FROZEN.T_in, "python")
    said = float(re.search(r"about (\S+) s", str(caught[0].message))[1])
    assert said == pytest.approx(rows.time[rows.SOC == 1].min(), abs=100)

    heat = 0.0
    for _ in range(120):
        x, gained, _ = model.step(x, u, q, 30.0)
        heat, (x, q) = heat + float(gained), model.transition(x, q)
    assert heat == pytest.approx(rows.E_fluid.iloc[-1], rel=0.002)


@given(cooling=st.floats(1, 25), duration=st.floats(10, 5000), substeps=st.integers(1, 40))
def test_a_step_is_accurate_or_warns(model, cooling, duration, substeps):
    x, u, q = model.point({"T_in": HALF_FROZEN.T_sat - cooling})
    with warnings.catch_warnings(record=True, action="always") as caught:
        x_next, heat, _ = model.step(x, u, q, duration, substeps=substeps)
    true = simulated(model, [0, duration], u[0]).iloc[-1]
    missed_heat = abs(float(heat) - true.E_fluid) / sizes(HALF_FROZEN).latent_capacity
    error = max(missed_heat, abs(output(model, "SOC", x_next, u, q) - true.SOC))
    assert error > 0.007 if caught else error < 0.013
    assert model.step_error(x, u, q, duration, substeps) == pytest.approx(error, abs=0.003)


@pytest.mark.parametrize("count", [2, 7, 12])
def test_substeps_are_so_many_steps_with_their_slopes(model, count):
    x, u_start, q = model.point()
    u = casadi.SX.sym("u", 3)
    x_next, heat = x, 0
    for _ in range(count):
        x_next, gained, _ = model.step(x_next, u, q, 120.0 / count)
        heat += gained

    def with_slopes(u, *results):
        values = casadi.vertcat(*results)
        return casadi.Function("f", [u], [values, casadi.jacobian(values, u)])(u_start)

    expected = with_slopes(u, x_next, heat)
    for u in (casadi.SX.sym("u", 3), casadi.MX.sym("u", 3)):
        ours = with_slopes(u, *model.step(x, u, q, 120.0, substeps=count)[:2])
        for found, wanted in zip(ours, expected, strict=True):
            assert found.full() == pytest.approx(wanted.full(), rel=1e-9, abs=1e-9)


def test_many_substeps_make_a_small_function(model):
    fine = dynamics(HALF_FROZEN, "moving-boundary", substeps=5000)
    assert len(fine.step.serialize()) < 5 * len(model.step.serialize())
    true = simulated(model, [0, 900], HALF_FROZEN.T_in).E_fluid.iloc[-1]
    assert float(fine.step(*fine.point(), 900.0)[1]) == pytest.approx(true, rel=1e-3)


def test_step_is_still_a_casadi_function(model):
    x, u, q = model.point()
    step, (_, heat, _) = model.step, model.step(x, u, q, 60.0)
    assert isinstance(step, casadi.Function)
    assert step.name_in() == ["x", "u", "q", "dt"]
    for others in (
        step(x=x, u=u, q=q, dt=60.0)["E_fluid"],
        step([*x], u[None], q.item(), np.array([[60.0, 1.0]]))[1][0],
        step.map(2)(x, u, q, 60.0)[1][1],
        step.mapaccum(3)(x, u, q, 60.0)[1][0],
        pickle.loads(pickle.dumps(step))(x, u, q, 60.0)[1],
        copy.deepcopy(step)(x, u, q, 60.0)[1],
    ):
        assert float(others) == float(heat)


def test_keywords_and_steps_side_by_side_are_checked(model):
    x, u, q = model.point()
    with pytest.warns(PcmWarning, match="This step of 3600 s"):
        model.step(x=x, u=u, q=q, dt=np.array([[60.0, HOUR]]))
    short, long = model.step_error(np.c_[x, x], u, q, [60.0, HOUR])
    assert short < 0.01 < long


def test_an_argument_that_is_not_finite_is_named(model):
    x, _, q = model.point()
    with pytest.warns(PcmWarning, match="argument u is not finite"):
        model.step(x, [np.nan, 0.1, 290.0], q, 60.0)


@pytest.mark.parametrize("substeps", [0, -1, 2.5, True, "4", 10**9])
def test_bad_substeps_are_refused(model, substeps):
    with pytest.raises(PcmError, match="must be a whole number from 1"):
        dynamics(substeps=substeps)
    with pytest.raises(PcmError, match="must be a whole number from 1"):
        model.step(*model.point(), 60.0, substeps=substeps)


@pytest.mark.parametrize("x", [np.zeros(4), "warm", casadi.SX.sym("x", 6), casadi.MX.sym("x", 6)])
def test_step_error_needs_numbers_of_the_right_shape(model, x):
    with pytest.raises(PcmError, match="with 6, 3, 1 and 1 rows"):
        model.step_error(x, *model.point()[1:], 60.0)


def test_a_step_backward_or_a_fifth_argument_gets_a_clear_message(model):
    with pytest.warns(PcmWarning, match="dt = -60 s is negative"):
        model.step(*model.point(), -60.0)
    with pytest.raises(PcmError, match="substeps=10"):
        model.step(*model.point(), 600.0, 10)
