"""The native FMUs under a host's own solver."""

import math
from dataclasses import replace

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.fmi2 import FMU2Model
from fmpy.sundials import CVodeSolver
from fmpy.util import read_csv

from cases import (
    CHANGES,
    SLOW_AND_STRICT,
    changed_values,
    imbalance,
    phases,
    random_case,
    small_structure,
    store_of,
    worst,
)
from hosts import (
    EACH_MODEL,
    NEEDS_FMUSIM,
    case_through_fmpy,
    instance,
    through_fmpy,
    through_fmusim,
    unpacked,
)
from pcm_tes import Store
from pcm_tes.fmi.built import read_description
from pcm_tes.fmi.documentation.sample_run import REFERENCE_FOLDER

pytestmark = EACH_MODEL
OPTIONS = {"htc_from_flow": True, "natural_convection": True, "R_insulation": 0.5}


def soc_difference(exchanged, stepped):
    return worst(np.interp(stepped["time"], exchanged["time"], exchanged["SOC"]), stepped["SOC"])


@pytest.mark.parametrize(
    "case", [pytest.param(c, marks=[SLOW_AND_STRICT] * (c != "full")) for c in CHANGES]
)
def test_cvode_agrees_with_co_simulation_without_chatter(built, model, case):
    path = built(model, True)
    stepped, exchanged = (
        case_through_fmpy(path, case, t) for t in ("CoSimulation", "ModelExchange")
    )
    assert soc_difference(exchanged, stepped) < 0.003
    assert imbalance(exchanged, store_of(case)) < 1e-3
    events = np.count_nonzero(np.diff(exchanged["time"]) == 0)
    assert events < 8 * np.count_nonzero(np.diff(stepped["mode"]))
    modes = exchanged["mode"][np.searchsorted(exchanged["time"], stepped["time"])]
    assert np.mean(modes != stepped["mode"]) < 0.01


@pytest.mark.parametrize("seeds", [range(3), pytest.param(range(3, 100), marks=pytest.mark.slow)])
def test_cvode_gets_through_random_cases(built, model, seeds):
    for seed in seeds:
        store, profile = random_case(seed)
        values = changed_values(store)
        stepped, exchanged = (
            through_fmpy(built(model, True), profile, values, kind)
            for kind in ("CoSimulation", "ModelExchange")
        )
        assert soc_difference(exchanged, stepped) < 0.003, seed


@SLOW_AND_STRICT
def test_segments_and_options_through_a_reversal(built, model):
    profile = phases((600, 255.15, 0.02, 291.15), (100, 280, 0, 300), (600, 291.15, -0.3, 300))
    stepped, exchanged = (
        through_fmpy(built(model, True, segments=3), profile, OPTIONS, kind)
        for kind in ("CoSimulation", "ModelExchange")
    )
    assert soc_difference(exchanged, stepped) < 0.003
    assert exchanged["T_out"][-1] == pytest.approx(stepped["T_out"][-1], abs=0.02)


def states_of(made):
    x = np.zeros(made.description.numberOfContinuousStates)
    made.fmu.getContinuousStates(np.ctypeslib.as_ctypes(x), len(x))
    return x


@pytest.mark.parametrize("flow", [0.2, -0.02])
def test_directional_derivatives_match_finite_differences(built, model, flow):
    rng = np.random.default_rng(0)
    with instance(built(model, True, segments=3), kind=FMU2Model) as made:
        made.initialize(SOC_start=0.41, m_flow=flow, **OPTIONS)
        made.fmu.enterContinuousTimeMode()
        rates = [unknown.variable for unknown in made.description.derivatives]
        states = [rate.derivative for rate in rates]
        outputs = [u.variable for u in made.description.outputs if u.variable.type == "Real"]
        unknowns = [variable.valueReference for variable in (*rates, *outputs)]
        knowns = [0, 1, 2, *(state.valueReference for state in states)]
        # Off the kinks at T_sat, and with the empty layers left empty.
        scales = np.array([1, 0.01, 1, *(0.01 * float(state.nominal) for state in states)])
        scales[3:] *= [made[f"{s.name[:5]}share_{s.name.split('_')[2]}"] > 0 if
                       model == "multi-front" and s.name[5] in "Hs" and s.name[:3] == "seg" else 1
                       for s in states]  # fmt: skip
        point = np.array([260, flow, 300, *states_of(made)]) + scales * rng.uniform(
            0.5, 1, len(scales)
        )

        def values(at):
            made.fmu.setReal([0, 1, 2], list(at[:3]))
            made.fmu.setContinuousStates(np.ctypeslib.as_ctypes(at[3:]), len(states))
            return np.array(made.fmu.getReal(unknowns))

        for _ in range(3):
            seed = scales * rng.normal(size=len(scales))
            slope = (values(point + 1e-3 * seed) - values(point - 1e-3 * seed)) / 2e-3
            values(point)
            exact = made.fmu.getDirectionalDerivative(unknowns, knowns, list(seed))
            assert np.count_nonzero(exact) > 20
            np.testing.assert_allclose(exact, slope, rtol=1e-4, atol=1e-6)


def test_bad_inputs_are_refused_when_a_step_completes(built, model):
    with instance(built(model, True), kind=FMU2Model) as made:
        made.initialize(T_in=0.0, T_air=0.0)
        made.fmu.newDiscreteStates()
        made.fmu.enterContinuousTimeMode()
        made.set(T_in=-18, T_air=291.15)
        with pytest.raises(FMICallException):
            made.fmu.completedIntegratorStep()
        made.set(T_in=math.nan)
        with pytest.raises(FMICallException):
            made.fmu.getDerivatives(np.ctypeslib.as_ctypes(x := states_of(made)), len(x))
        assert "T_in = -18" in made.log[0]
        assert "T_in = nan" in made.log[1]


def test_a_completed_step_past_the_stop_time_warns_once_and_a_trial_does_not(built, model):
    with instance(built(model, True), kind=FMU2Model) as made:
        made.initialize(stop=0.3).fmu.newDiscreteStates()
        made.fmu.enterContinuousTimeMode()
        for time, warnings in ((3 * 0.1, 0), (0.4, 1), (0.5, 1)):
            made.fmu.setTime(time + 10)
            made.fmu.setTime(time)
            made.fmu.completedIntegratorStep()
            assert len(made.log) == warnings
        assert "reached 0.4 s, past the stop time of 0.3 s" in made.log[0]


def test_parameters_may_come_just_after_initialization_as_from_openmodelica(built, model):
    with instance(built(model, True), kind=FMU2Model) as made:
        one_metre = made.initialize()["E_stored"]
        made.set(length=2.0, T_sat=300.0)  # for a moment, T_start is on the wrong side
        made.set(T_sat=273.15)
        made.fmu.newDiscreteStates()
        assert made["E_stored"] == pytest.approx(2 * one_metre)
        with pytest.raises(FMICallException):
            made.set(length=3.0)


def test_going_back_from_a_completed_trial_step_is_no_turn_of_soc(built, model):
    with instance(built(model, True), kind=FMU2Model) as made:
        made.initialize(SOC_start=0.4)
        made.fmu.newDiscreteStates()
        made.fmu.enterContinuousTimeMode()
        start = states_of(made)
        names = [unknown.variable.derivative.name for unknown in made.description.derivatives]
        freezing = {"solid_share": 1e-3, "share_1": 1e-3, "share_2": -1e-3, "h_20": -1e4}
        change = np.array([freezing.get(name, 0.0) for name in names])
        for time in (1.0, 2.0, 1.5):
            made.fmu.setTime(time)
            x = start + time * change
            made.fmu.setContinuousStates(np.ctypeslib.as_ctypes(x), len(x))
            assert made["SOC"] > 0.4
            assert not made.fmu.completedIntegratorStep()[0]  # no event is called for


@pytest.mark.parametrize("interval", [300, 3600])
@pytest.mark.parametrize("segments", [1, 3])
@SLOW_AND_STRICT
def test_cvode_needs_no_short_output_interval(built, model, interval, segments):
    profile = phases((7200, 255.15, 0.1, 291.15), (14400, 291.15, 0.1, 291.15))
    path = built(model, True, **({"segments": segments} if segments > 1 else {}))
    result = through_fmpy(path, profile, {}, "ModelExchange", interval)
    assert np.interp([7200, 21600], result["time"], result["SOC"]) == pytest.approx(
        [1, 0], abs=1e-6
    )


def test_states_that_jump_at_events_say_so(built, model):
    states = [rate.variable.derivative for rate in unpacked(built(model, True))[1].derivatives]
    jumping = {
        v.get("name")
        for v in read_description(built(model, True)).iterfind(".//Real[@reinit='true']/..")
    }
    walls = {"h_fluid", "h_inner", "h_outer", "heat_from_air"}
    others = {state.name for state in states} - walls
    assert jumping == ({"heat_from_fluid"} if model == "fixed-grid" else others)


def test_each_event_changes_a_state_once_and_says_so(built, model):
    with instance(built(model, True), kind=FMU2Model) as made:
        made.initialize(SOC_start=0.4).fmu.newDiscreteStates()
        assert made["E_fluid"] == 0
        for time, is_new in ((1.0, True), (1.0, False), (2.0, True)):
            made.fmu.enterContinuousTimeMode()
            made.fmu.setTime(time)
            made.fmu.enterEventMode()
            before = states_of(made)
            says_so = made.fmu.newDiscreteStates()[3]
            assert says_so == (states_of(made) != before).any() == is_new
            assert states_of(made) == pytest.approx(before, rel=1e-14, abs=1e-14)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-5, 1e-6])
def test_a_host_that_restarts_only_when_told_gets_the_reference(
    built, model, tolerance, monkeypatch
):
    """FMPy, with the rule of fmusim 0.0.39."""
    told = []
    update, restart = FMU2Model.newDiscreteStates, CVodeSolver.reset

    def noting_update(fmu):
        info = update(fmu)
        told.append(info[2] or info[3])
        return info

    monkeypatch.setattr(FMU2Model, "newDiscreteStates", noting_update)
    monkeypatch.setattr(CVodeSolver, "reset", lambda *given: told[-1] and restart(*given))
    folder, description = unpacked(built(model, True))
    result = fmpy.simulate_fmu(
        str(folder),
        model_description=description,
        fmi_type="ModelExchange",
        relative_tolerance=tolerance,
        output_interval=float(description.defaultExperiment.stepSize),
        input=read_csv(folder / REFERENCE_FOLDER / "cycle_in.csv"),
        output=["SOC"],
    )
    assert soc_difference(result, read_csv(folder / REFERENCE_FOLDER / "cycle_out.csv")) < 5e-4


@pytest.mark.slow
@NEEDS_FMUSIM
@pytest.mark.parametrize("tolerance", [1e-4, 1e-5, 1e-6])
def test_fmusim_gets_the_reference(built, model, tolerance, tmp_path):
    folder = unpacked(built(model, True))[0] / REFERENCE_FOLDER
    options = ["--interface-type", "me", "--solver", "cvode", "--tolerance", tolerance]
    result = through_fmusim(built(model, True), folder / "cycle_in.csv", tmp_path, *options)
    assert soc_difference(result, read_csv(folder / "cycle_out.csv")) < 5e-4


def test_looking_back_after_each_step_does_not_hide_a_turn_of_soc(built, model):
    with instance(built(model, True, segments=3), kind=FMU2Model) as made:
        made.initialize(SOC_start=0.4, m_flow=0.0)
        made.fmu.newDiscreteStates()
        made.fmu.enterContinuousTimeMode()
        start = states_of(made)
        names = [unknown.variable.derivative.name[5:] for unknown in made.description.derivatives]
        freezing = {"solid_share": 1e-3, "share_1": 1e-3, "share_2": -1e-3, "h_20": -1e4}
        change = np.array([freezing.get(name, 0.0) for name in names])

        def go_to(time):
            made.fmu.setTime(time)
            x = start + (3 - abs(time - 3)) * change
            made.fmu.setContinuousStates(np.ctypeslib.as_ctypes(x), len(x))

        calls_for_an_event = []
        for time in (1.0, 2.0, 3.0, 4.0):
            go_to(time)
            calls_for_an_event.append(bool(made.fmu.completedIntegratorStep()[0]))
            go_to(time - 0.5)
            assert made["SOC"] > 0.4
            go_to(time)
        assert calls_for_an_event == [False, False, False, True]
        made.fmu.enterEventMode()
        made.fmu.newDiscreteStates()
        assert made["mode"] == 4


def test_a_continuous_state_can_be_set_by_its_reference(built, model):
    with instance(built(model, True), kind=FMU2Model) as made:
        made.initialize().fmu.newDiscreteStates()
        made.fmu.enterContinuousTimeMode()
        made.set(h_fluid=3400.0, heat_from_air=5.0)
        assert (made["T_out"], made["E_air"], states_of(made)[0]) == (274.15, 5, 3400)
        for wrong in ({"T_fluid": 280.0}, {"h_fluid": math.nan}):
            with pytest.raises(FMICallException):
                made.set(**wrong)


def test_in_initialization_derivatives_go_from_parameters_to_states(built, model):
    with instance(built(model, True), kind=FMU2Model) as made:
        made.fmu.enterInitializationMode()
        before = made.everything()
        unknowns, knowns = (
            [made.variables[name].valueReference for name in names]
            for names in (("h_fluid", "E_stored", "Q_fluid"), ("T_start", "length", "T_in"))
        )
        by_start, by_length, by_inlet = (
            made.fmu.getDirectionalDerivative(unknowns, knowns, list(seed)) for seed in np.eye(3)
        )
        assert [by_start[0], by_start[2]] == pytest.approx([3400, -340])
        assert by_length[:2] == pytest.approx([0, before["E_stored"]], abs=1e-3)
        assert by_inlet == pytest.approx([0, 0, 340])
        assert made.everything() == before


@pytest.mark.parametrize("soc", [0.008, 0.025, 0.08, 0.5, 0.0, 1.0])
def test_no_event_indicator_is_zero_at_a_restart(built, model, soc):
    with instance(built(model, True), kind=FMU2Model) as made:
        made.initialize(SOC_start=soc, T_start=273.15, m_flow=0.0).fmu.newDiscreteStates()
        made.fmu.enterContinuousTimeMode()
        indicators = np.zeros(made.description.numberOfEventIndicators)
        made.fmu.getEventIndicators(np.ctypeslib.as_ctypes(indicators), len(indicators))
        assert indicators.all()


@pytest.mark.slow
@pytest.mark.parametrize("valve", [False, True])
def test_the_listed_dependencies_cover_the_jacobian(built, model, valve):
    store = Store(length=30, dispersion=0.02, htc_from_flow=True, R_insulation=1, SOC_start=0.4)
    store = replace(store, T_set=265.0) if valve else replace(store, V_inlet=1e-3, V_outlet=1e-3)
    path = built(model, True, store, valve=valve, **small_structure("tubes", model, 9))
    with instance(path, kind=FMU2Model) as made:
        made.initialize().fmu.enterContinuousTimeMode()
        rates, x = made.description.derivatives, states_of(made)
        states = [rate.variable.derivative for rate in rates]
        for k, state in enumerate(states):  # a smooth profile, so that no slope is limited to zero
            x[k] += -3e4 * 0.98**k if "h_fluid" in state.name else -50.0 * (state.unit != "1")
        made.fmu.setContinuousStates(np.ctypeslib.as_ctypes(x), len(x))
        unknowns = [rate.variable.valueReference for rate in rates]
        for m_flow in (0.3, -0.3):
            made.set(m_flow=m_flow)
            for state in states:
                column = made.fmu.getDirectionalDerivative(unknowns, [state.valueReference], [1.0])
                assert all(state in rates[k].dependencies for k in np.flatnonzero(column))
