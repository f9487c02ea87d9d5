"""One suite for all six FMUs, through FMPy."""

import math

import pytest
from fmpy.fmi1 import FMICallException

from cases import CHANGES, imbalance, phases, reference, rms, store_of, worst
from hosts import EACH_KIND, EACH_MODEL, case_through_fmpy, instance, through_fmpy
from pcm_tes import Store, simulate

pytestmark = [EACH_MODEL, EACH_KIND]
OWN_COLUMN = {"moving-boundary": "SOC_moving_boundary", "fixed-grid": "SOC_fixed_grid_35"}


@pytest.fixture
def store(built, model, native):
    with instance(built(model, native)) as made:
        yield made


@pytest.fixture
def refusal(store):
    """Make a call that must fail. Returns what the user was told, with logging off."""

    def refused(call, *arguments, **named):
        store.log.clear()
        with pytest.raises(FMICallException) as caught:
            call(*arguments, **named)
        assert caught.value.status == 3
        return "\n".join(store.log)

    return refused


def test_the_reference_cases(built, model, native):
    for case in CHANGES if model == "multi-front" else ("full", "partial"):
        result, exact = case_through_fmpy(built(model, native), case), reference(case)
        assert imbalance(result, store_of(case)) < 1e-9
        if model in OWN_COLUMN:
            assert worst(result["SOC"], exact[OWN_COLUMN[model]]) < 0.005
        else:
            assert worst(result["SOC"], exact["SOC"]) < 0.01
            assert rms(result["T_out"], exact["T_out"]) < 0.1
        other_kind = case_through_fmpy(built(model, not native), case)
        assert worst(result["SOC"], other_kind["SOC"]) < 1e-6


def test_every_option_through_a_reversal_gives_the_apis_result(built, model, native):
    options = {"n_tubes": 3, "htc_from_flow": True, "natural_convection": True, "R_insulation": 1}
    options["melting_range"] = 2.0 * (model == "fixed-grid")
    profile = phases((300, 255.15, 0.5, 291.15), (100, 280, 0, 300), (200, 291.15, -0.05, 300))
    result = through_fmpy(built(model, native, segments=3), profile, options)
    expected = simulate(profile, Store(**options), model, segments=3, step=10)
    for name in ("SOC", "T_out", "mode", "E_fluid", "E_air", "E_stored"):
        assert list(result[name]) == pytest.approx(list(expected[name]), rel=1e-9)


def test_the_hosts_step_hardly_matters(store):
    ends = []
    for step, count in ((0.01, 1000), (1, 10), (10, 1)):
        store.fmu.reset()
        store.initialize(start=-5e3)
        for _ in range(count):
            store.step(step)
        store.step(3600, T_in=270)
        ends.append(store["SOC"])
    assert max(ends) - min(ends) < 1e-4
    assert not store.log


def test_the_hosts_tolerance_is_honoured(store):
    def soc(tolerance):
        store.fmu.reset()
        store.initialize(tolerance).step(100)
        return store["SOC"]

    tight = soc(1e-7)
    assert abs(soc(1e-6) - tight) < 0.1 * abs(soc(1e-3) - tight)


def test_the_declared_tolerance_leaves_co_simulation_as_it_is_without_one(store, native):
    def soc(tolerance):
        store.fmu.reset()
        store.initialize(tolerance).step(100)
        return store["SOC"]

    declared = float(store.description.defaultExperiment.tolerance)
    assert declared == pytest.approx(1e-5 if native else 1e-4, rel=0.01)
    assert soc(declared) == soc(None) == soc(1e-4) != soc(1e-5)


def test_start_values_are_the_xmls_also_after_a_reset(store):
    def starts():
        return {name: store[name] for name, v in store.variables.items() if v.start is not None}

    written = {n: eval(v.start.title()) for n, v in store.variables.items() if v.start is not None}
    assert starts() == written
    fresh = store.initialize().everything()
    store.fmu.reset()
    store.initialize(length=3.0, n_tubes=2).step(50, T_in=260)
    store.fmu.terminate()
    store.fmu.reset()
    assert starts() == written
    assert store.initialize().everything() == fresh


def test_outputs_follow_what_is_set_during_initialization(store):
    store.set(T_in=0.0, m_flow=0.0, T_air=0.0)  # as hosts do before their first exchange
    store.fmu.enterInitializationMode()
    assert (store["SOC"], store["mode"], store["Q_fluid"]) == (0, 1, 0)
    store.set(SOC_start=0.25, T_in=263.15, m_flow=0.2)
    assert store["SOC"] == pytest.approx(0.25)
    assert store["T_out"] == store["T_inner"] == 273.15
    assert store["Q_fluid"] == pytest.approx(-10 * 0.2 * 3400)
    store.fmu.exitInitializationMode()


def test_what_breaks_loops_does_not_follow_the_inputs(store):
    store.initialize().step(100)
    before = [store[name] for name in ("SOC", "T_out", "mode")]
    store.set(T_in=300, m_flow=-1, T_air=200)
    assert [store[name] for name in ("SOC", "T_out", "mode")] == before


def test_a_restored_state_replays_bit_for_bit_also_in_a_new_instance(built, model, native, store):
    def replay(made):
        made.time = 700.0
        made.step(13.7)
        made.step(400, T_in=260, m_flow=-0.03)
        return made.everything()

    store.initialize(1e-3, length=2.0, R_insulation=0.5).step(500)
    store.step(200, T_in=290)
    state = store.fmu.getFMUstate()
    data = store.fmu.serializeFMUstate(state)
    first = replay(store)
    for _ in range(2):
        store.fmu.setFMUstate(state)
        assert replay(store) == first
    store.fmu.freeFMUstate(state)
    with instance(built(model, native)) as new:
        new.fmu.setFMUstate(new.fmu.deSerializeFMUstate(data))
        assert replay(new) == first


def test_foreign_and_damaged_states_are_refused(built, model, native, store, refusal):
    def saved(made):
        made.initialize().step(10)
        return made.fmu.serializeFMUstate(made.fmu.getFMUstate())

    def restore(data):
        store.fmu.setFMUstate(store.fmu.deSerializeFMUstate(data))

    with instance(built(model, native, segments=3)) as other:
        foreign = saved(other)
    own, before = saved(store), store.everything()
    for data in (foreign, own[:-1], own[:60] + bytes([own[60] ^ 1]) + own[61:], b"x"):
        assert "damaged, or comes from another FMU" in refusal(restore, data)
    assert store.everything() == before


def test_a_bad_parameter_stops_initialization(store, refusal):
    for values, words in [
        ({"dr_pcm": -1.0}, "dr_pcm = -1 is outside its range, 1e-06 to 10 m."),
        ({"k_solid": math.nan}, "k_solid = nan is outside its range"),
        ({"length": math.inf}, "length = inf is outside its range"),
        ({"n_tubes": 0}, "n_tubes = 0 is outside its range, 1 to 1000000."),
        ({"T_sat": 0.0}, "Is that in °C? Give it in K: 273.15."),
        ({"melting_range": 277.15}, "looks like 4 degC with the offset of 273.15 K added, as FMPy"),
        ({"T_empty": 280.0, "T_full": 280.0}, "T_empty and T_full are both 280 K"),
        ({"T_start": 260.0}, "set SOC_start = 1 to start solid"),
        ({"SOC_start": 1.0}, "set SOC_start = 0 to start liquid"),
    ]:
        assert words in refusal(store.initialize, **values)
        store.fmu.reset()
    store.initialize().step(100)
    assert store["SOC"] > 0


def test_a_bad_input_is_refused_at_the_step_with_the_state_unchanged(store, refusal):
    good = {"T_in": 255.15, "m_flow": 0.1, "T_air": 291.15}
    store.initialize().step(100)
    before = store.everything()
    for inputs, words in [
        ({"T_in": -18}, "T_in = -18 is outside its range, 150 to 1500 K. Is that in °C?"),
        ({"T_air": 18}, "T_air = 18 is outside its range, 150 to 1500 K. Is that in °C?"),
        ({"T_in": 1501}, "T_in = 1501 is outside"),
        ({"m_flow": math.nan}, "m_flow = nan"),
        ({"T_air": math.inf}, "T_air = inf"),
    ]:
        store.set(**inputs)
        assert words in refusal(store.step, 10)
        store.set(**good)
        assert store.everything() == before
    assert "must be finite and not negative" in refusal(store.step, -1)
    store.step(0)
    store.step(10, T_in=math.nan, m_flow=0)
    assert store["SOC"] > before["SOC"]
    assert store["Q_fluid"] == 0


def test_wrong_calls_are_refused_and_change_nothing(store, refusal):
    assert "fmi2DoStep is not allowed while the instance is not yet" in refusal(store.step, 1)
    before = store.initialize().everything()
    assert "length is a fixed parameter" in refusal(store.set, length=2.0)
    assert "cannot be set" in refusal(store.fmu.setReal, [0, 10], [280, 0.5])
    assert "No Real variable has the value reference 12" in refusal(store.fmu.getReal, [12])
    assert "No String variable" in refusal(store.fmu.getString, [0])
    assert "value reference 4294967295" in refusal(store.fmu.setReal, [2**32 - 1], [1])
    store.set(length=1.0)  # some hosts repeat their parameters
    assert store.everything() == before


def test_a_tuned_parameter_acts_at_once_keeps_energy_and_rolls_back(store, refusal):
    tunable = {name for name, v in store.variables.items() if v.variability == "tunable"}
    assert tunable == {"htc_fluid", "htc_air", "R_insulation", "max_substeps", "dispersion"}
    start = store.initialize()["E_stored"]
    store.step(600)
    before, state = store.everything(), store.fmu.getFMUstate()
    store.set(htc_fluid=50.0, R_insulation=0.0, htc_air=20.0, max_substeps=5000)
    assert store["E_stored"] == before["E_stored"]
    assert store["Q_air"] > 1 > before["Q_air"]
    store.step(600)
    assert -store["Q_fluid"] < 18 * 50 * 0.0377  # the film alone would pass this
    gained = store["E_stored"] - start
    assert gained == pytest.approx(store["E_fluid"] + store["E_air"], abs=1e-9 * 655e3)
    assert "htc_fluid = -1 is outside its range" in refusal(store.set, htc_fluid=-1.0)
    assert store["htc_fluid"] == 50
    store.fmu.setFMUstate(state)
    assert store.everything() == before


def test_warnings_come_once_and_the_run_goes_on(store):
    store.initialize(max_substeps=2)
    for _ in range(3):
        assert store.fmu.fmi2DoStep(store.fmu.component, store.time, 1000, True) == 0
        store.time += 1500
    said = "\n".join(store.log)
    assert said.count("Accuracy was cut") == 1
    assert said.count("starts at 1500 s, but the last one ended at 1000 s") == 1
    assert store["E_stored"] - store["E_fluid"] == pytest.approx(837579.121793)  # as at the start


def test_a_step_past_the_stop_time_warns_once_and_goes_on(store):
    def warnings_of(*steps):
        store.log.clear()
        for step in steps:
            store.step(step)
        return store.log

    store.initialize(stop=0.3)
    assert not warnings_of(0.1, 0.1, 0.1)
    assert store.time > 0.3  # by rounding
    saved = store.fmu.serializeFMUstate(store.fmu.getFMUstate())
    (warning,) = warnings_of(0.1, 100)
    assert "reached 0.4 s, past the stop time of 0.3 s" in warning
    assert store["SOC"] > 0.01
    store.fmu.reset()
    store.fmu.enterInitializationMode()
    store.fmu.exitInitializationMode()
    store.time = 0.0
    assert not warnings_of(100)
    store.fmu.setFMUstate(store.fmu.deSerializeFMUstate(saved))
    store.time = 0.3
    assert warnings_of(0.1, 0.1) == [warning]
