"""The CasADi functions and the linear model, against finite differences and `simulate`."""

import subprocess
import sys
from dataclasses import replace
from functools import cache

import casadi
import control
import numpy as np
import pytest
from scipy import signal
from scipy.integrate import solve_ivp

from pcm_tes import PcmError, PcmWarning, Store, dynamics, linearize, simulate

pytestmark = pytest.mark.filterwarnings("ignore:The store is too coarse")
PLAIN = Store(R_insulation=1.0, m_flow=0.02)
WITH_OPTIONS = replace(PLAIN, natural_convection=True, htc_from_flow=True, n_tubes=2, m_flow=0.6)
MODELS = {
    "moving-boundary": {},
    "fixed-grid": {"cells": 6},
    "multi-front": {"cells": 2, "layers": 4},
}
each_model = pytest.mark.parametrize("name", MODELS)
each_direction = pytest.mark.parametrize("direction", [1, -1])


@cache
def model_of(name, store=PLAIN, segments=3):
    return dynamics(store, name, segments=segments, **MODELS[name])


def run(model, time, **inputs):
    structure = model.structure
    counts = {"cells": structure.cells, "layers": structure.layers, "segments": structure.segments}
    profile = {"time": time, **{k: np.broadcast_to(v, len(time)) for k, v in inputs.items()}}
    options = {"states": True, "engine": "python"}
    return simulate(profile, model.store, structure.model, **options, **counts).to_pandas()


@cache
def melting_after_a_freeze(model, direction=1):
    """Three layers, and segments that differ."""
    flow = direction * model.store.m_flow
    # Soon after the turn: the grid's buried ice settles on the melting curve's corner.
    return run(model, [0, 1500, 1510], T_in=[255.15, 285.15, 285.15], m_flow=flow).iloc[-1]


def differences(function, at, sizes):
    steps = np.diag(1e-5 * sizes)
    return np.column_stack([function(at + s) - function(at - s) for s in steps]) / np.diag(
        2 * steps
    )


def assert_same_slopes(exact, estimate, sizes):
    """Each result's change for a typical change of each argument, against its largest."""
    exact, estimate = exact * sizes, estimate * sizes
    largest = np.abs(estimate).max(axis=1, keepdims=True)
    assert (np.abs(exact - estimate) <= 1e-5 * largest + 1e-14).all()


def typical_sizes(model, names):
    sizes = [0.01 if "share" in name else 100.0 for name in names]
    return np.array([*sizes, 1.0, abs(model.store.m_flow), 1.0])


@each_model
@pytest.mark.parametrize(("store", "direction"), [(PLAIN, -1), (WITH_OPTIONS, 1)])
def test_gradients_match_finite_differences(name, store, direction):
    model = model_of(name, store)
    row = melting_after_a_freeze(model, direction)
    (x, u, q), linear = model.point(row), linearize(model, row)
    used = model.states_in_use(q)
    at, sizes = np.r_[x[used], u], typical_sizes(model, linear.states)
    z = casadi.MX.sym("z", len(at))
    full = casadi.MX(x)
    full[used] = z[:-3]
    xdot, y = model.rates(full, z[-3:], q)
    x_next, heat, _ = model.step(full, z[-3:], q, 5.0)
    results = casadi.vertcat(xdot[used], y, x_next[used], heat)
    values = casadi.Function("values", [z], [results])
    estimate = differences(lambda v: values(v).full().ravel(), at, sizes)

    matrices = np.block([[linear.A, linear.B], [linear.C, linear.D]])
    assert_same_slopes(matrices, estimate[: len(matrices)], sizes)
    # Optimisers use reverse mode, where an unused branch that is not finite would leak.
    backward = casadi.jtimes(results, z, casadi.DM.eye(results.numel()), True).T
    assert_same_slopes(casadi.Function("slopes", [z], [backward])(at).full(), estimate, sizes)


@each_model
@each_direction
def test_outputs_and_rates_are_those_of_simulate(name, direction):
    model = model_of(name)
    rows = run(model, [0, *np.linspace(900, 920, 41)], m_flow=direction * PLAIN.m_flow)
    x, u, q = model.point(rows.iloc[1])
    assert model.rates(x, u, q)[1].full().ravel() == pytest.approx(rows.iloc[1][[*model.outputs]])

    def rates(time, state):
        return model.rates(state, u, q)[0].full().ravel()

    after = model.point(rows.iloc[-1]).x
    integrated = solve_ivp(rates, (0, 20), x, "LSODA", rtol=1e-8, atol=1e-8).y[:, -1]
    stepped = x
    for _ in range(40):
        stepped = model.step(stepped, u, q, 0.5)[0]
    for ours in (integrated, stepped.full().ravel()):
        assert ours - x == pytest.approx(after - x, rel=0.01, abs=1e-4 * np.abs(after - x).max())


@each_model
@each_direction
def test_a_long_step_keeps_energy(name, direction):
    model = model_of(name)
    x, u, q = model.point(melting_after_a_freeze(model, direction))
    x_next, from_fluid, from_air = model.step.call([x, u, q, 600.0])  # unchecked: it is coarse
    before, after = (model.rates(v, u, q)[1][model.outputs.index("E_stored")] for v in (x, x_next))
    assert float(from_fluid) > 1e3
    assert float(after - before) == pytest.approx(float(from_fluid + from_air), rel=1e-10)


@pytest.mark.parametrize("name", ["moving-boundary", "multi-front"])
def test_steps_guards_and_transitions_follow_a_partial_cycle(name):
    model = model_of(name, segments=2)
    x, u, q = model.point()
    switches = 0
    for second in range(1200):
        u[0] = 255.15 if second < 800 else 291.15
        x = model.step(x, u, q, 1.0)[0]
        while model.guards(x, q).full().max() >= 0:
            x, q = model.transition(x, q)
            switches += 1
    expected = run(model, [0, 800, 1200], T_in=[255.15, 291.15, 291.15]).iloc[-1]
    assert switches >= 2
    assert list(q.full().ravel()) == list(model.point(expected).q)
    assert float(model.rates(x, u, q)[1][0]) == pytest.approx(expected.SOC, abs=1e-3)
    assert all(casadi.is_equal(a, b) for a, b in zip(model.transition(x, q), (x, q), strict=True))


@each_model
@pytest.mark.parametrize(
    ("changed", "change"), [("T_in", 0.5), ("m_flow", -2e-4), ("T_air", 1.0)], ids=str
)
def test_the_linear_model_tracks_a_small_change(name, changed, change):
    model = model_of(name, segments=2)
    time = np.arange(0.0, 30.0, 0.25)
    inputs = {"T_in": PLAIN.T_in, "m_flow": -PLAIN.m_flow, "T_air": PLAIN.T_air}
    steady = run(model, [0, *1500 + time], **inputs)[1:]
    inputs[changed] += np.r_[0.0, np.full(len(time), change)]
    stepped = run(model, [0, *1500 + time], **inputs)[1:]

    linear = linearize(model, steady.iloc[0])
    du = np.tile([change * (n == changed) for n in linear.inputs], (len(time), 1))
    _, response, _ = signal.lsim(signal.StateSpace(*linear.matrices), du, time)
    system = control.ss(*linear.matrices_with_drift)
    drifting = control.forced_response(system, time, np.c_[du, np.ones(len(time))].T).outputs.T
    for output in ("Q_air", "E_stored") if changed == "T_air" else ("SOC", "T_out", "Q_fluid"):
        k, effect = linear.outputs.index(output), (stepped[output] - steady[output]).to_numpy()
        assert np.abs(response[:, k] - effect).max() < 0.03 * np.abs(effect).max()
        course = stepped[output].to_numpy() - linear.y0[k]
        assert np.abs(drifting[:, k] - course).max() < 0.03 * np.abs(course).max()


def test_the_linear_model_leaves_out_empty_slots():
    model = model_of("multi-front", segments=1)
    assert linearize(model).states == ("h_fluid", "h_inner", "share_1", "H_1_1", "H_1_2", "h_outer")
    row = melting_after_a_freeze(model)
    linear = linearize(model, row)
    assert row.n_layers == 3
    assert [name for name in linear.states if "share" in name] == ["share_1", "share_2", "share_3"]
    assert list(linear.x0) == list(row[[*linear.states]])


def test_at_standby_the_slope_is_that_of_a_forward_flow():
    linear = linearize(model_of("moving-boundary"), {"m_flow": 0.0})
    heat_per_flow = linear.D[linear.outputs.index("Q_fluid"), linear.inputs.index("m_flow")]
    assert heat_per_flow == pytest.approx(PLAIN.cp_fluid * (PLAIN.T_in - PLAIN.T_start))
    assert linear.y0[linear.outputs.index("Q_fluid")] == 0


@each_model
@pytest.mark.parametrize(("soc", "t_start"), [(0.0, 291.15), (0.5, 273.15), (1.0, 260.0)])
def test_any_start_has_finite_slopes(name, soc, t_start):
    model = model_of(name, replace(WITH_OPTIONS, SOC_start=soc, T_start=t_start), 1)
    assert linearize(model).y0[0] == pytest.approx(soc)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"T_in": -18.0}, "Is that in °C"),
        ({"h_fluid": np.nan}, "h_fluid = nan must be a finite number"),
        ({"h_fluid": "cold"}, "h_fluid = 'cold' must be a finite number"),
        ({"n_layers": 5}, "n_layers = 5 must be a whole number from 1 to 4"),
        ({"SOC": [0, 1], "h_fluid": [0, 1]}, "one row of a result"),
    ],
)
def test_a_bad_point_is_refused(change, message):
    model = model_of("multi-front", segments=1)
    with pytest.raises(PcmError, match=message):
        linearize(model, dict(melting_after_a_freeze(model)) | change)


def test_a_row_that_does_not_fit_is_refused():
    model = model_of("fixed-grid", segments=1)
    row = melting_after_a_freeze(model)
    with pytest.raises(PcmError, match=r"no h_fluid.*states=True"):
        linearize(model, row[["T_in", "SOC"]])
    with pytest.raises(PcmError, match="another store or model"):
        linearize(dynamics(PLAIN, "fixed-grid", cells=3), row)
    with pytest.raises(PcmError, match="must map names to values"):
        linearize(model, row.to_numpy())
    with pytest.raises(PcmError, match=r"must come from pcm_tes\.dynamics"):
        linearize(PLAIN)


def test_an_ignored_melting_range_is_reported():
    with pytest.warns(PcmWarning, match="melting_range"):
        dynamics(Store(melting_range=2.0), "moving-boundary")


def test_without_casadi_the_package_imports_and_says_how_to_get_it():
    script = "import sys; sys.modules['casadi'] = None; import pcm_tes; pcm_tes.dynamics()"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "PcmError" in done.stderr.splitlines()[-1]
    assert "pcm-tes[native]" in done.stderr.splitlines()[-1]
