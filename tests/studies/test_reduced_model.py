"""A reduced model, from the file that the first release of its format wrote for ice-balls.toml."""

import json
import re
import warnings

import casadi
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from cases import ROOT, worst
from pcm_tes import PcmError, PcmWarning, rate, read_reduced, read_store, simulate
from reduced_cases import ICE_BALLS, STORES, errors_on, partial_cycles

HOUR = 3600.0
FILE = read_store(ROOT / STORES["ice-balls"])
STORE = FILE.store
SMALL = read_reduced(ICE_BALLS)
CYCLE = {"time": HOUR * np.array([0, 3, 4, 6]), "T_in": [267, 284, 284, 284], "m_flow": 1.0}
INPUTS = st.tuples(*(st.floats(*span) for span in SMALL.ranges.values()))


def test_it_follows_the_full_model_through_partial_cycles():
    charge, power = errors_on(SMALL, FILE, partial_cycles(SMALL, seed=2, legs=16))
    assert charge < 0.02 and power < 0.1


def test_it_starts_where_its_store_does_and_holds_as_much():
    full, small = simulate(CYCLE, FILE), SMALL.simulate(CYCLE)
    assert small["charge"][0] == pytest.approx(full["charge"][0], abs=1e-9)
    assert SMALL.capacity == pytest.approx(rate(FILE).capacity, rel=1e-3)
    assert len(SMALL.states) <= 8


def test_it_remembers_a_partial_cycle():
    """At one charge, a store gives more power if its melt is thin."""

    def power_at(charge, run):
        falling = run["T_in"] > STORE.T_sat
        return np.interp(-charge, -run["charge"][falling], run["Q_fluid"][falling])

    ratios = []
    for model in (SMALL.simulate, lambda profile, step: simulate(profile, FILE, step=step)):
        thin, thick = (
            model({"time [h]": [0, hours, hours + 3], "T_in [degC]": [-6, 11, 11]}, step=120)
            for hours in (2.5, 8)
        )
        ratios.append(power_at(0.4, thin) / power_at(0.4, thick))
    assert ratios[1] > 1.2 and ratios[0] == pytest.approx(ratios[1], rel=0.15)


@given(legs=st.lists(st.tuples(st.floats(1, 2 * HOUR), INPUTS), min_size=2, max_size=5))
def test_any_run_keeps_energy_and_stays_between_its_temperatures(legs):
    durations, inputs = zip(*legs, strict=True)
    profile = {"time": np.cumsum(durations)} | dict(
        zip(SMALL.inputs, np.transpose(inputs), strict=True)
    )
    run = SMALL.simulate(profile, start=0.5)
    gained = -(run["charge"] - 0.5) * SMALL.capacity
    assert worst(gained, run["E_fluid"] + run["E_air"]) < 1e-9 * SMALL.capacity
    assert worst(sum(run[name] for name in SMALL.states), run["charge"]) < 1e-12
    assert run["SOC"].min() >= 0 and run["SOC"].max() <= 1
    assert SMALL.ranges["T_in"][0] - 0.1 < run["T_out"].min()
    assert run["T_out"].max() < SMALL.ranges["T_air"][1]


@given(charge=st.floats(-0.2, 1.2), near=st.floats(0, 1))
def test_a_state_has_the_charge_that_was_asked_for(charge, near):
    x = SMALL.state_at(near)
    assert SMALL.state_at(charge, near=x).sum() == pytest.approx(charge, abs=1e-12)
    assert SMALL.state_at(near, near=x) == pytest.approx(x, abs=1e-12)


def test_the_step_function_gives_what_simulate_does():
    u, step = [267.0, 1.0, STORE.T_air], SMALL.step_function(HOUR)
    x, y = (each.full().ravel() for each in step(SMALL.start, u))
    run = SMALL.simulate({"time": [0, HOUR], "T_in": u[0], "m_flow": u[1]})
    outputs = dict(zip(SMALL.outputs, y, strict=True))
    assert x == pytest.approx([run[name][-1] for name in SMALL.states], abs=1e-12)
    assert outputs["charge"] == pytest.approx(run["charge"][-1])
    assert outputs["Q_fluid"] * HOUR == pytest.approx(run["E_fluid"][-1])


def test_another_solver_on_the_rates_agrees_with_the_steps():
    u, rates = [267.0, 1.0, STORE.T_air], SMALL.rates_function()
    solved = solve_ivp(
        lambda _, x: rates(x, u)[0].full().ravel(), (0, HOUR), SMALL.start, "Radau", rtol=1e-7
    )
    for substeps, allowed in ((None, 0.005), (88, 1e-3)):
        x, _ = SMALL.step_function(HOUR, substeps)(SMALL.start, u)
        assert abs(x.full().sum() - solved.y[:, -1].sum()) < allowed


def test_its_derivatives_are_finite_at_rest_and_at_both_ends():
    x, u = casadi.SX.sym("x", 8), casadi.SX.sym("u", 3)
    both = casadi.vertcat(*SMALL.step_function(300.0)(x, u))
    jacobian = casadi.Function("jacobian", [x, u], [casadi.jacobian(both, casadi.vertcat(x, u))])
    for charge in (0.0, 0.5, 1.0):
        for inputs in ([STORE.T_sat, 0.0, STORE.T_sat], [STORE.T_full, 1.2, STORE.T_air]):
            assert np.isfinite(jacobian(SMALL.state_at(charge), inputs).full()).all()


def test_the_valve_holds_the_supply_as_the_full_models_does():
    profile = {"time [h]": [0, 8, 14], "T_in [degC]": [-6, 11, 11], "T_set": 280.15}
    small, full = SMALL.simulate(profile, step=1800), simulate(profile, FILE, step=1800)
    assert small["T_supply"][17:24] == pytest.approx(280.15, abs=1e-3)
    assert worst(small["charge"], full["charge"]) < 0.02


@pytest.mark.parametrize("period", [900.0, HOUR])
def test_the_full_model_can_deliver_the_limits_of_power(period):
    limits = SMALL.limits(period)
    profile = {"time [h]": [0, 10, 18], "T_in": [STORE.T_full, STORE.T_empty, STORE.T_empty]}
    run = simulate(profile, FILE, step=period)
    power, charges = abs(np.diff(run["E_fluid"])) / period, run["T_in"][:-1] < STORE.T_sat
    for lines, rows in ((limits.charging, charges), (limits.discharging, ~charges)):
        allowed = (lines @ [np.ones(rows.sum()), run["charge"][:-1][rows]]).min(axis=0)
        within = abs(run["charge"][:-1][rows] - 0.5) < 0.45
        assert (allowed < power[rows] + 0.04 * power.max())[within].all()
        assert allowed[within].sum() > 0.75 * power[rows][within].sum()


def test_a_run_keeps_the_profiles_dates():
    dates = pd.date_range("2026-03-01", periods=3, freq="h")
    table = SMALL.simulate(pd.DataFrame({"T_in": 267.0}, index=dates)).to_pandas()
    assert list(table.index) == list(dates) and table["charge"].is_monotonic_increasing


def test_the_loss_is_that_of_the_tank():
    loss = SMALL.limits().loss @ [1, 0.5]
    assert loss == pytest.approx(STORE.UA_air * (STORE.T_air - STORE.T_sat), rel=0.1)


@pytest.mark.parametrize(
    ("use", "said"),
    [
        (lambda: SMALL.simulate(CYCLE | {"T_in": 255.0}), "T_in reaches 255 K, but .* fitted from"),
        (lambda: SMALL.simulate(CYCLE | {"m_flow": 5.0}), "m_flow reaches 5 kg/s"),
        (lambda: SMALL.simulate(CYCLE | {"Q_heater": 1e3}), "Q_heater is ignored"),
        (lambda: SMALL.limits(T_charge="-20 degC"), "T_in reaches 253.15 K"),
        (lambda: SMALL.step_function(HOUR, substeps=2), "needs at least 11"),
    ],
)
def test_it_warns_outside_what_it_was_fitted_on(use, said):
    with warnings.catch_warnings(record=True, action="always", category=PcmWarning) as found:
        use()
    assert [each for each in found if re.search(said, str(each.message))]


def test_an_inlet_without_flow_may_be_anything():
    run = SMALL.simulate({"time": [0, HOUR], "T_in": 350.0, "m_flow": 0.0})
    assert run["E_fluid"][-1] == 0


@pytest.mark.parametrize(
    ("use", "cause"),
    [
        (lambda: SMALL.simulate(CYCLE | {"m_flow": -1.0}), "forward flow only"),
        (lambda: SMALL.simulate({"time": [0, 1], "Q_load": 1e3}), "needs the inlet"),
        (lambda: SMALL.simulate(CYCLE | {"T_set": 7.0}), "Is that in °C"),
        (lambda: SMALL.simulate(CYCLE, start=50), "between 0 and 1"),
        (lambda: SMALL.simulate(CYCLE, start=[0.1, 0.2]), "8 finite numbers"),
        (lambda: SMALL.simulate({"time": [0, 1e11], "T_in": 280.0}), "too long"),
        (lambda: SMALL.step_function(-1.0), "number of seconds"),
        (lambda: SMALL.limits(T_charge=284.0, T_discharge=267.0), "nearer to T_full"),
        (lambda: SMALL.limits(m_flow=0), "At 0 kg/s"),
        (lambda: SMALL.limits(T_charge=60), "T_charge"),
        (lambda: SMALL.limits(chords=0), "chords"),
        (SMALL.plot, "does not hold the cycles"),
    ],
)
def test_bad_use_is_refused(use, cause):
    with pytest.raises(PcmError, match=cause):
        use()


def test_a_saved_copy_holds_the_same(tmp_path):
    SMALL.save(tmp_path / "copy.json")
    old, new = (json.loads(path.read_text()) for path in (ICE_BALLS, tmp_path / "copy.json"))
    for name, value in old.pop("linear_programme").items():
        assert np.array(new["linear_programme"][name]) == pytest.approx(np.array(value), abs=1e-3)
    assert {name: new[name] for name in old} == old | {"written_by": new["written_by"]}


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda file: file.update(version=2), "version 2"),
        (lambda file: file.update(format="pcm-tes state"), "reduced model"),
        (lambda file: file.update(E_full=1e8), "E_full must have the sign"),
        (lambda file: file.pop("row"), "row"),
        (lambda file: file["nodes"].pop(), "exchangers in circuit 1 must be a list of 7"),
        (lambda file: file["nodes"][2].update(C_solid=-1), "C_solid in node 3 must be positive"),
        (lambda file: file["nodes"][0].update(start="0"), "start"),
        (lambda file: file["ranges"].update(T_in=[1]), "T_in in ranges must be a list of 2"),
        (lambda file: file["defaults"].update(T_air=-3), "T_air"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, damage, cause):
    content = json.loads(ICE_BALLS.read_text())
    damage(content)
    (tmp_path / "small.json").write_text(json.dumps(content))
    with pytest.raises(PcmError, match=f"small.json: .*{cause}"):
        read_reduced(tmp_path / "small.json")
