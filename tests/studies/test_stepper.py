"""`Stepper` against `simulate` and the FMUs, and what it does with bad input."""

import _thread
import os
import pickle
import threading
import warnings
from copy import copy, deepcopy
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cases import SMALL, latent_capacity, stores
from circuit_cases import CASES, circuit_case
from hosts import instance
from pcm_tes import PcmError, PcmWarning, Stepper, Store, simulate
from pcm_tes.engine import compiled_fleet, runners

EACH_ENGINE = pytest.mark.parametrize("engine", ["compiled", "python"])
QUIET = pytest.mark.filterwarnings("ignore::pcm_tes.PcmWarning")
TANK = Store(material="water", length=20, htc_from_flow=True, natural_convection=True)
QUICK = SMALL["multi-front"]
CYCLE = {
    "time": np.array([0, 600, 900, 901, 1500, 1600, 2400.0]),
    "T_in": np.array([258, 285, 260, 262, 280, 290, 290.0]),
    "m_flow": np.array([0.1, 0.08, 0, -0.1, 0.1, 0.2, 0.2]),
}


def stepped_through(fleet, profile):
    """The outputs of each row and member as `simulate` gives them: with that row's own inputs."""
    time, rows = np.asarray(profile["time"]), []
    for k, duration in enumerate(np.diff(time, append=time[-1])):
        inputs = {name: np.asarray(profile[name])[k] for name in profile if name != "time"}
        rows.append(fleet.step(0, **inputs))
        fleet.step(duration)
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def assert_like_simulate(fleet, members, profile, **options):
    outputs = stepped_through(fleet, profile)
    for k, store in enumerate(members):
        alone = simulate(profile, store, fleet.structure, **options)
        for name, values in outputs.items():
            close = pytest.approx(alone[name], abs=1e-6 * np.abs(alone[name]).max() + 1e-9)
            assert values[:, k] == close, (k, name)


def warmed_up(count=4, **options):
    fleet = Stepper(count=count, **options)
    fleet.step(5, T_in=np.linspace(250, 270, count))
    return fleet


@EACH_ENGINE
def test_each_member_runs_as_it_would_alone(engine):
    members = [Store(), Store(length=2.0, SOC_start=0.4), Store(k_solid=1.0, T_air=300.0)]
    assert_like_simulate(Stepper(members, engine=engine), members, CYCLE, engine=engine)


def test_members_in_plug_flow_share_the_finest_structure():
    members = [TANK, replace(TANK, length=35, SOC_start=0.3), replace(TANK, dr_pcm=0.01)]
    fleet = Stepper(members, **QUICK)
    alone = [Stepper(store, **QUICK).structure.segments for store in members]
    assert min(alone) < fleet.structure.segments == max(alone)
    assert_like_simulate(fleet, members, CYCLE)


@pytest.mark.slow
@QUIET
def test_commercial_materials_share_the_finest_grid():
    members = [
        Store(shape="spheres", material=name, fluid="water", r_capsule=radius, htc_from_flow=True)
        for name, radius in (("RT25HC", 0.02), ("RT28HC", 0.005))
    ]
    fleet = Stepper(members, cells="auto")
    alone = [Stepper(store, cells="auto", engine="python").structure.cells for store in members]
    assert min(alone) < fleet.structure.cells == max(alone)
    assert_like_simulate(fleet, members, {"time": [0, 600, 900], "T_in": [312, 288, 288]})


@pytest.mark.slow
@QUIET
@EACH_ENGINE
@pytest.mark.parametrize("case", CASES)
def test_heaters_loops_second_circuits_and_sensors(case, engine):
    file, profile, _ = circuit_case(case)
    members = [file.store, replace(file.store, length=1.3 * file.store.length)]
    rows = profile[:: len(profile) // 12] if engine == "compiled" else profile[:3]
    assert_like_simulate(Stepper(members, engine=engine), members, rows, engine=engine)


@pytest.mark.slow
def test_the_valve_holds_each_members_set_point_until_it_is_unset():
    fleet = Stepper(replace(TANK, SOC_start=1.0, T_start=270.0), count=2, valve=True)
    outputs = fleet.step(120, T_in=285.0, m_flow=0.05, T_set=[281, 283])
    assert outputs["T_supply"] == pytest.approx([281, 283], abs=0.01)
    assert fleet.step(1, T_set=None)["valve"].tolist() == [1, 1]


@pytest.mark.slow
def test_the_trigger_seeds_only_its_own_member():
    store = Store(T_nucleation=250.0, T_start=265.0, T_in=265.0, T_air=265.0)
    fleet = Stepper(store, count=2, model="fixed-grid", cells=6, segments=1)
    still, seeded = fleet.step(600, trigger=[False, True])["SOC"]
    assert still == 0 < seeded


def test_a_step_is_that_of_the_native_fmu(built):
    fleet = Stepper()
    with instance(built("multi-front", native=True)) as fmu:
        fmu.initialize()
        for inputs in ({}, {"T_in": 260.0}, {"m_flow": -0.05}, {}, {"T_in": 285.0}, {"m_flow": 0}):
            fmu.step(200, **inputs)  # in both, an input that is left out holds
            outputs = {name: value.item() for name, value in fleet.step(200, **inputs).items()}
            assert outputs == pytest.approx({name: fmu[name] for name in outputs}, rel=1e-9)
    assert type(outputs["mode"]) is int


@QUIET
@settings(max_examples=8)
@given(st.lists(stores(), min_size=2, max_size=4), st.integers(0, 1000))
def test_any_fleet_keeps_energy_and_its_members_apart(members, seed):
    rng, count = np.random.default_rng(seed), len(members)
    fleet, last = Stepper(members, threads=2), Stepper(members[-1])
    first, t_sat = fleet.outputs["E_stored"], fleet.parameters["T_sat"]
    for _ in range(5):
        duration = rng.choice([0, 1, 60, 900], count)
        t_in, m_flow = t_sat + rng.uniform(-30, 30, count), rng.choice([0, 0.1, -1], count)
        now = fleet.step(duration, T_in=t_in, m_flow=m_flow)
        last.step(duration[-1], T_in=t_in[-1], m_flow=m_flow[-1])
    imbalance = now["E_stored"] - first - now["E_fluid"] - now["E_air"]
    assert np.all(np.abs(imbalance) < 1e-9 * np.array([latent_capacity(s) for s in members]))
    assert np.array_equal(fleet.state.table[-1], last.state.table[0])


@pytest.mark.parametrize("is_impatient", [False, True])
def test_the_threads_change_no_bit(monkeypatch, is_impatient):
    """Members with many layers and with few pass through the same scratch memory."""

    def end(threads):
        fleet, rng = Stepper(TANK, count=70, threads=threads, **QUICK), np.random.default_rng(0)
        fleet.set_parameters(dr_pcm=np.linspace(0.01, 0.02, 70))
        for k in range(12):
            swing = rng.choice([0, 8], 70) * (-1) ** k
            fleet.step(1 if k % 3 == 0 else 100 * 0.8**k, T_in=272 + swing)
        return fleet.state

    alone = end(1)
    if is_impatient:  # the calling thread then hands over in the middle of a member's step
        monkeypatch.setattr(compiled_fleet, "_MOST_UNINTERRUPTED", 400_000)
    assert end(3) == alone


@EACH_ENGINE
@pytest.mark.parametrize(
    ("duration", "inputs", "message"),
    [
        (60, {"T_in": [260, 260, 20, 5]}, "^Member 2: T_in = 20 is outside .* in °C"),
        (60, {"m_flow": [0.1, np.nan, 0, 0]}, "^Member 1: m_flow = -?nan is outside"),
        (60, {"m_flow": [0.1, 0, 0, None]}, "^Member 3: m_flow = 'None' is not a number"),
        ([1, 1, 1, -1], {"T_in": 280}, "^Member 3: The step size, -1 s"),
        (np.inf, {}, "^Member 0: The step size, inf s"),
        ("1 min", {}, "duration = '1 min' must be a number"),
        (60, {"T_in": [260, 261]}, "T_in has 2 values, but must be one number or have 4"),
        (60, {"T_in": np.full((4, 1), 260)}, r"T_in has the shape \(4, 1\)"),
        (60, {"T_in": [260, [1, 2]]}, "T_in must be an array of numbers"),
        (60, {"T_in": "260"}, "T_in = '260' must be a number"),
        (60, {"T_in": None}, "T_in = 'None' must be a number"),
        (60, {"m_flow": 0, "Tin": 260}, "'Tin' is not an input; the nearest is 'T_in'"),
        (60, {"Q_heater": 5}, "no input Q_heater: it needs heater"),
        (60, {"length": 5}, "length is a parameter"),
    ],
)
def test_a_bad_input_changes_nothing(engine, duration, inputs, message):
    fleet, twin = warmed_up(engine=engine), warmed_up(engine=engine)
    with pytest.raises(PcmError, match=message):
        fleet.step(duration, **inputs)
    assert fleet.state == twin.state
    assert np.array_equal(fleet.step(10)["E_fluid"], twin.step(10)["E_fluid"])


def test_among_many_threads_the_first_bad_member_is_named():
    fleet, t_in = warmed_up(600, threads=4), np.full(600, 260.0)
    before, t_in[[311, 312, 320, 599]] = fleet.state, 0
    for _ in range(5):
        with pytest.raises(PcmError, match=r"^Member 311: "):
            fleet.step(3, T_in=t_in)
    assert fleet.state == before


@EACH_ENGINE
def test_a_failure_within_a_step_changes_nothing(engine):
    fleet = warmed_up(engine=engine)
    good = fleet.state
    fleet.state = broken = good.replace(h_fluid=[[0], [0], [1e308], [0]])
    with pytest.raises(PcmError, match=r"^Member 2: The step gave no finite result"):
        fleet.step(60)
    assert fleet.state == broken
    fleet.state = good
    assert np.array_equal(fleet.step(9)["T_out"], warmed_up(engine=engine).step(9)["T_out"])


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_changes_nothing(threads):
    fleet, twin = (
        Stepper(TANK, count=300, tolerance=1e-9, threads=threads, **QUICK) for _ in range(2)
    )
    interrupt = threading.Timer(0.05, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        interrupt.start()
        fleet.step(86400, T_in=260)  # this would take minutes
    assert fleet.state == twin.state
    assert np.array_equal(fleet.step(1e-3)["T_out"], twin.step(1e-3)["T_out"])


@EACH_ENGINE
def test_a_warning_names_its_members_and_comes_once(engine):
    fleet = Stepper(count=7, parameters={"max_substeps": 2}, engine=engine)
    before = fleet.state
    with pytest.raises(PcmWarning):  # as an error, it refuses the step
        fleet.step(600)
    assert fleet.state == before
    with pytest.warns(PcmWarning, match="^Members 1, 2, 3 and 2 more: Accuracy was cut") as heard:
        fleet.step([0, 600, 600, 600, 600, 600, 0])
    assert [warning.filename for warning in heard] == [__file__]
    fleet.reset(1)
    fleet.step([600, 0, 0, 0, 0, 0, 0])
    assert list(fleet.warnings.values()) == [[0, 2, 3, 4, 5]]


@EACH_ENGINE
def test_warnings_about_parameters_are_gathered(engine):
    members = [Store(), Store(melting_range=2.0), Store(melting_range=3.0)]
    with pytest.warns(PcmWarning, match="^Members 1 and 2: .*melting_range") as heard:
        fleet = Stepper(members, engine=engine)
    assert len(heard) == 1
    assert list(fleet.warnings.values()) == [[1, 2]]


def test_a_film_coefficient_that_the_flow_overrules_gets_a_warning():
    fleet = Stepper([Store(), Store(htc_from_flow=True)])
    with pytest.warns(PcmWarning, match=r"^Member 1: htc_fluid is ignored"):
        fleet.set_parameters(htc_fluid=500)


@EACH_ENGINE
@pytest.mark.parametrize("members", [[1, 3], np.array([False, True, False, True]), [-1, 1]])
def test_some_members_are_reset(engine, members):
    fleet, fresh = warmed_up(engine=engine), Stepper(count=2, engine=engine)
    before = fleet.state
    assert fleet.reset(members)["E_fluid"][[1, 3]].tolist() == [0, 0]
    assert fleet.state.take([1, 3]) == fresh.state
    assert fleet.state.take([0, 2]) == before.take([0, 2])
    fleet.reset([])
    assert fleet.state["time"].tolist() == [5, 0, 5, 0]
    fleet.reset()
    assert fleet.state["T_in"].tolist() == [Store.T_in] * 4


@pytest.mark.parametrize("members", [4, [0.5], [True, False], [[0]], "all"])
def test_members_that_do_not_exist_are_refused(members):
    with pytest.raises(PcmError, match="member"):
        warmed_up().reset(members)


@EACH_ENGINE
def test_parameters_change_with_the_state_kept(engine):
    fleet = warmed_up(2, engine=engine)
    before = fleet.state
    fleet.set_parameters(htc_fluid=[300, 3000], T_start=280)
    assert fleet.state == before
    assert fleet.parameters["htc_fluid"].tolist() == [300, 3000]
    outputs = fleet.step(200)
    for k, htc in enumerate([300, 3000]):
        alone = Stepper(Store(htc_fluid=htc), engine=engine)
        alone.state = before.take(k)
        assert alone.step(200)["E_fluid"] == outputs["E_fluid"][k]
    assert fleet.reset()["T_out"] == pytest.approx([280, 280])


@EACH_ENGINE
@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"htc_fluid": 50, "length": [1, 1, -1, 1]}, "^Member 2: length = -1 is outside"),
        ({"T_start": [280, 260, 280, 280]}, "^Member 1: T_start = 260 K is below the melting"),
        ({"n_tubes": [1, 2, 3, 4.5]}, "^Member 3: n_tubes = 4.5 must be a whole number"),
        ({"length": [1, 2]}, "length has 2 values"),
        ({"lenght": 1}, "the nearest is 'length'"),
        ({"r_capsule": 0.01}, "not a parameter of the shape tubes"),
        ({"T_in": 280}, "T_in is an input"),
        ({"V_inlet": 1e-3}, "a store for each member"),
        ({"material": "RT28HC"}, "a store for each member"),
    ],
)
def test_bad_parameters_change_nothing(engine, values, message):
    fleet, twin = warmed_up(engine=engine), warmed_up(engine=engine)
    with pytest.raises(PcmError, match=message):
        fleet.set_parameters(**values)
    assert np.array_equal(fleet.step(10)["E_fluid"], twin.step(10)["E_fluid"])


@pytest.mark.parametrize(
    ("store", "options", "message"),
    [
        (None, {"count": 0}, "count = 0 must be a whole number"),
        (None, {"count": 2.5}, "count = 2.5 must be a whole number"),
        (None, {"threads": 0}, "threads = 0 must be a whole number"),
        (None, {"engine": "fast"}, "engine = 'fast' is not one of"),
        (None, {"tolerance": 1}, "tolerance = 1 is outside"),
        (200, {}, "store must be a Store"),
        ([], {}, "is empty"),
        ([Store(), 3], {}, "^Member 1: store must be a Store"),
        ([Store(), Store()], {"count": 3}, "count = 3, but there are 2 stores"),
        ([Store(), Store(shape="plates")], {}, "^Member 1: it differs from member 0 in its shape"),
        ([Store(), Store(T_set=280.0)], {}, r"^Member 1: .* in its components \(Valve\)"),
    ],
)
def test_a_fleet_that_cannot_be_made_is_refused(store, options, message):
    with pytest.raises(PcmError, match=message):
        Stepper(store, **options)


def test_without_the_compiler_it_runs_in_python(monkeypatch):
    compiled = warmed_up().outputs["T_out"]
    monkeypatch.setattr(runners, "is_installed", lambda: False)
    monkeypatch.delattr(compiled_fleet, "_library")
    assert warmed_up().outputs["T_out"] == pytest.approx(compiled, abs=1e-9)
    with pytest.raises(PcmError, match="needs a compiler"):
        Stepper(engine="compiled")


@EACH_ENGINE
@pytest.mark.parametrize("copied", [copy, deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copy_goes_on_by_itself(engine, copied):
    fleet = warmed_up(engine=engine, parameters={"dr_pcm": [0.01, 0.012, 0.014, 0.016]})
    twin, before = copied(fleet), fleet.state
    twin.step(10)
    assert fleet.state == before
    fleet.step(10)
    assert fleet.state == twin.state
    assert np.array_equal(fleet.reset()["E_stored"], twin.reset()["E_stored"])


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_steps_on_threads_of_its_own(monkeypatch, tmp_path):
    monkeypatch.setattr(compiled_fleet, "_MOST_UNINTERRUPTED", 0)  # no step without the threads
    fleet = warmed_up(50, threads=2)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        child = os.fork()
    if not child:
        try:
            threading.Timer(30, os._exit, [1]).start()
            fleet.step(60)
            fleet.state.save(tmp_path / "child.npz")
        finally:
            os._exit(0)
    os.waitpid(child, 0)
    fleet.step(60)
    here, fleet.state = fleet.state, tmp_path / "child.npz"
    assert fleet.state == here
