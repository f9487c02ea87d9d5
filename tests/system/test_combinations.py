"""What must hold for every allowed set of components. The shapes and models take turns."""

from dataclasses import replace
from itertools import combinations, cycle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cases import small_structure, worst
from pcm_tes import MODEL_NAMES, PcmError, Store, simulate
from pcm_tes.definition.layout import layout_of
from pcm_tes.definition.sizes import sizes
from pcm_tes.engine.runners import runner_class
from pcm_tes.physics.shapes import SHAPES, TWO_CIRCUITS, is_used
from pcm_tes.studies.plan import planned
from pcm_tes.system.catalogue import COMPONENTS
from pcm_tes.system.variables import ALL_INPUTS, variables_of

pytestmark = pytest.mark.filterwarnings("ignore::pcm_tes.PcmWarning")

OPTIONAL = sorted({each.__name__ for each in COMPONENTS} - {"Circuit", "Storage", "Air"})
SIZES = {
    "tubes": {"length": 20, "dr_pcm": 0.006, "dr_outer": 1e-3},
    "finned-tubes": {"length": 10, "dr_pcm": 0.008, "dr_outer": 1e-3},
    "plates": {"n_channels": 2, "dr_pcm": 0.002},
    "spheres": {"r_capsule": 0.008, "htc_fluid": 500},
    "cylinders": {"r_capsule": 0.006, "n_capsules": 100, "htc_fluid": 500},
}
PHYSICS = {"natural_convection": True, "contact_melting": True, "coil_diameter": 0.3}
ROW = 240.0  # s


def every_combination():
    shapes, with_two, models = cycle(SHAPES), cycle(TWO_CIRCUITS), cycle((*MODEL_NAMES, None))
    for count in range(len(OPTIONAL) + 1):
        for parts in combinations(OPTIONAL, count):
            shape = next(with_two if "SecondCircuit" in parts else shapes)
            model = "fixed-grid" if "Trigger" in parts else next(models) or "multi-front"
            name = "-".join([*parts, shape, model])
            is_quick = count == len(OPTIONAL)
            yield pytest.param(
                parts, shape, model, id=name, marks=[pytest.mark.slow] * (not is_quick)
            )


def case(parts, shape, model, seed):
    """A store, its structure's keywords, and a profile in which each flow stops and reverses."""
    rng = np.random.default_rng(seed)
    values = {**SIZES[shape], "SOC_start": 0.0, "T_start": 277.0, "m_flow": 0.05}
    values |= {"UA_air": 2.0} if is_used("UA_air", shape) else {"R_insulation": 1.0}
    choices = small_structure(shape, model, 3 + seed % 4)
    flows = np.array([1, 0, -1, 1, 0.3, -0.1, 1]) * 0.05

    def around_t_sat():
        return 273.15 + np.array([-1, -1, 1, -1, 1, 1, 1]) * rng.uniform(2, 15, len(flows))

    profile = {"time": ROW * np.arange(len(flows)), "m_flow": flows, "T_air": around_t_sat()}
    profile |= {} if "Loop" in parts else {"T_in": around_t_sat()}
    if "Loop" in parts:
        choices["loop"] = True
        values["T_load"] = 288.15
        profile |= {"Q_load": rng.uniform(0, 600, len(flows)), "T_source": around_t_sat()}
        profile["Q_capacity"] = np.sign(profile["T_source"] - 273.15) * rng.uniform(1e3, 3e3)
    if "SecondCircuit" in parts:
        choices["circuits"] = 2
        values |= {"counterflow": bool(seed % 2), "cp_fluid_2": 4180, "htc_fluid_2": 800}
        profile |= {"T_in_2": around_t_sat(), "m_flow_2": 0.4 * rng.permutation(flows)}
    if "Heater" in parts:
        choices["heater"] = "outer" if SHAPES[shape].has_outer_wall and seed % 2 else "wall"
        profile["Q_heater"] = rng.uniform(-100, 200, len(flows))
    if "Valve" in parts:
        choices["valve"] = True
        profile["T_set"] = 273.15 + np.array([2, 2, 3, 1, 4, 2, 2])
    if "EndVolumes" in parts:
        values |= {"V_inlet": 1e-3, "V_outlet": 2e-3}
    if "Sensors" in parts:
        values["sensors"] = {
            "a": {"along": 0.3, "depth": 0.5, "lag": 20},
            "b": {"along": 1, "depth": 1},
        }
    if "Trigger" in parts:
        values["T_nucleation"] = 270.15
        profile["trigger"] = np.arange(len(flows)) == 3
    return Store(shape=shape, **values), {"model": model, **choices}, profile


def assert_energy_is_kept(result, store):
    capacity = sizes(store, result.structure.circuits).latent_capacity
    heats = sum(result.get(name, 0) for name in ("E_fluid", "E_fluid_2", "E_air", "E_heater"))
    assert worst(result["E_stored"] - result["E_stored"][0], heats) < 1e-9 * capacity
    if "E_load" in result:
        in_loop = 60 * store.m_flow * store.cp_fluid * (result["T_return"] - result["T_return"][0])
        added = result["E_load"] + result["E_source"] - result["E_fluid"]
        assert worst(in_loop, added) < 1e-9 * capacity
        asked = np.append(0, np.cumsum(result["Q_load"][:-1] * np.diff(result["time"])))
        assert worst(result["E_load"] + result["E_unmet"], asked) < 1e-9 * capacity


def is_on_a_knife_edge(store, choices):
    """The six-state model cannot start a front at the second circuit's wall, and warns of it.
    Microkelvins at the first wall then decide when it switches. See docs/background/models.md."""
    is_between_two = "circuits" in choices and store.shape != "finned-tubes"
    return choices["model"] == "moving-boundary" and is_between_two


def assert_any_step_agrees(store, choices, profile):
    long, short = (simulate(profile, store, step=step, **choices) for step in (ROW, 1))
    if not is_on_a_knife_edge(store, choices):
        assert worst(long["SOC"], short["SOC"][:: int(ROW)]) < 0.002
    for result in (long, short):
        assert_energy_is_kept(result, store)
        assert 0 <= result["SOC"].min() <= result["SOC"].max() <= 1
    return long


def assert_python_and_c_agree(store, choices, profile):
    brief = profile | {"time": profile["time"] / 40}
    python, c = (
        simulate(brief, store, engine=engine, states=True, **choices)
        for engine in ("python", "compiled")
    )
    assert_energy_is_kept(python, store)
    for name in python:
        scale = max(1e3 * (name != "SOC"), 1, *abs(python[name]))
        assert worst(c[name], python[name]) <= 1e-9 * scale, name


def assert_rollback_and_refusals(store, choices, profile, engine):
    run = planned(profile, store, **choices)
    runner = runner_class(engine)(run.structure, store, lambda _: None, 1e-4)
    durations = np.full(len(run.time), 60.0 if engine == "compiled" else 0.5)
    runner.run(durations, run.inputs)
    saved = runner.snapshot()
    first = runner.run(durations, run.inputs[::-1], True)
    runner.restore(saved)
    for row in variables_of(layout_of(run.structure, store)).inputs:
        for value in (np.nan, 2 * row.high):
            bad = np.where(
                run.inputs[:1] == 0, [q.unit == "kg/s" for q in ALL_INPUTS], run.inputs[:1]
            )
            bad[0, ALL_INPUTS.index(row)] = value
            with pytest.raises(PcmError, match=f"^{row.name} = "):
                runner.run(durations[:1], bad)
    assert np.array_equal(runner.run(durations, run.inputs[::-1], True), first)


@pytest.mark.parametrize(("parts", "shape", "model"), list(every_combination()))
def test_the_shared_checks_hold(parts, shape, model, request):
    seed = sum(request.node.name.encode())
    store, choices, profile = case(parts, shape, model, seed)
    assert_all_hold(parts, store, choices, profile)


@pytest.mark.slow
@pytest.mark.parametrize("model", [*MODEL_NAMES, "curves"])
@pytest.mark.parametrize(
    ("shape", "option"), [(s, o) for o in PHYSICS for s in SHAPES if is_used(o, s)]
)
def test_they_hold_with_each_option_of_the_physics_and_all_components(shape, option, model):
    parts = {*OPTIONAL} - {"Trigger"} if model != "curves" else {*OPTIONAL}
    parts -= set() if shape in TWO_CIRCUITS else {"SecondCircuit"}
    store, choices, profile = case(parts, shape, model.replace("curves", "fixed-grid"), len(option))
    # A melt so light and thin that it convects even in these small cells.
    store = replace(store, mu_liquid=1e-4, beta_liquid=0.01, htc_from_flow=True)
    if "Trigger" in parts:
        store = replace(store, T_nucleation=272.15)  # which this weak film can reach
    height = {"height": 0.01} if shape == "plates" else {}
    on = replace(store, **{option: PHYSICS[option]}, **height)
    assert_all_hold(parts, on, choices, profile)
    assert worst(*(simulate(profile, s, **choices)["SOC"] for s in (on, store))) > 1e-4


def assert_all_hold(parts, store, choices, profile):
    result = assert_any_step_agrees(store, choices, profile)
    assert {*dict(layout_of(result.structure, store).components)} & {*OPTIONAL} == {*parts}
    assert np.ptp(result["SOC"]) > 0.005
    assert_python_and_c_agree(store, choices, profile)
    for engine in ("python", "compiled"):
        assert_rollback_and_refusals(store, choices, profile, engine)
    capped = simulate(profile, replace(store, max_substeps=2), step=60, **choices)
    assert_energy_is_kept(capped, store)


@pytest.mark.parametrize("model", MODEL_NAMES)
@pytest.mark.parametrize(
    "shape", [pytest.param(s, marks=[pytest.mark.slow] * (s != "plates")) for s in TWO_CIRCUITS]
)
@settings(max_examples=8)
@given(seed=st.integers(0, 10**6))
def test_all_together_keep_energy_at_any_step(shape, model, seed):
    assert_any_step_agrees(*case({*OPTIONAL} - {"Trigger"}, shape, model, seed))
