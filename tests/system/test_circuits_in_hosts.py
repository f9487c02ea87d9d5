"""A store with a loop and two circuits in each form of the product."""

from ctypes import POINTER, c_double

import fmpy
import numpy as np
import pandas as pd
import pytest
from fmpy.fmi2 import FMU2Model
from fmpy.validation import validate_fmu

import pcm_tes
from cases import SLOW_AND_STRICT, small_structure, worst
from hosts import instance
from pcm_tes import MODEL_NAMES, Store, simulate

STORE = Store(
    shape="plates",
    n_channels=2,
    dr_pcm=0.002,
    T_start=277,
    m_flow=0.05,
    htc_fluid=800,
    V_inlet=1e-3,
    V_outlet=1e-3,
    T_load=290,
    cp_fluid_2=4180,
)
PROFILE = {
    "time": [0, 600, 900, 1200, 1500],
    "m_flow": [0.05, 0, -0.04, 0.05, 0.05],
    "Q_load": [0, 100, 500, 300, 0],
    "Q_capacity": [-3000, -3000, 0, -100, 0],
    "T_source": 262,
    "T_set": 274.5,
    "T_in_2": [266, 280, 280, 285, 285],
    "m_flow_2": [0.01, 0.02, 0, -0.01, 0],
}
COMPARED = {"SOC": 2e-3, "T_return": 0.05, "T_out_2": 0.1, "E_source": 2e3, "E_fluid_2": 2e3}

pytestmark = [
    pytest.mark.filterwarnings("ignore:The store is too coarse", "ignore:The moving-boundary"),
    pytest.mark.parametrize(
        "model",
        [pytest.param(m, marks=[pytest.mark.slow] * (m != "fixed-grid")) for m in MODEL_NAMES],
    ),
]


@pytest.fixture
def choices(model):
    return {"loop": True, "circuits": 2, "valve": True, **small_structure("plates", model, 5)}


@pytest.mark.parametrize(
    ("native", "interface"),
    [(False, "CoSimulation"), (True, "CoSimulation"), (True, "ModelExchange")],
)
@SLOW_AND_STRICT
def test_an_fmu_gives_what_simulate_does(built, tmp_path, model, choices, native, interface):
    path = built(model, native, STORE, **choices)
    assert validate_fmu(str(path)) == []
    pcm_tes.write_profile(tmp_path / "in.csv", PROFILE, STORE, model, **choices)
    inputs = fmpy.util.read_csv(tmp_path / "in.csv")
    hosted = fmpy.simulate_fmu(
        str(path), fmi_type=interface, input=inputs, stop_time=1500, output_interval=50
    )
    hosted = pd.DataFrame(hosted).groupby("time").first()
    own = simulate(PROFILE, STORE, model, step=50, **choices).to_pandas().set_index("time")
    assert own["SOC"].max() > 0.3
    for name, tolerance in COMPARED.items():
        assert worst(hosted[name][own.index], own[name]) < tolerance, name


@SLOW_AND_STRICT
def test_the_description_lists_every_dependency(built, model, choices):
    with instance(built(model, True, STORE, **choices), kind=FMU2Model) as fmu:
        assert fmu.variables["T_in"].causality == "output"
        fmu.initialize(SOC_start=0.5, Q_capacity=-1e4, T_source=272, T_set=272.5, Q_load=9e3)
        fmu.set(m_flow_2=0.01, T_in_2=266)
        x = np.zeros(fmu.description.numberOfContinuousStates)
        place = x.ctypes.data_as(POINTER(c_double))
        fmu.fmu.getContinuousStates(place, len(x))
        is_enthalpy = [d.variable.name.count("h_") > 0 for d in fmu.description.derivatives]
        x += np.random.default_rng(0).uniform(0, 900, len(x)) * is_enthalpy
        fmu.fmu.setContinuousStates(place, len(x))
        assert 0 < fmu["valve"] < 1
        description = fmu.description
        unknowns = [*description.outputs, *description.derivatives]
        unknowns = [each for each in unknowns if each.variable.type == "Real"]
        knowns = [v for v in description.modelVariables if v.causality == "input"]
        knowns += [each.variable.derivative for each in description.derivatives]
        references = [each.variable.valueReference for each in unknowns]
        for known in knowns:
            slopes = fmu.fmu.getDirectionalDerivative(references, [known.valueReference], [1.0])
            for unknown, slope in zip(unknowns, slopes, strict=True):
                assert slope == 0 or known in unknown.dependencies, (unknown.variable, known)


def test_a_run_resumes_from_its_file(tmp_path, model, choices):
    first, rest = (
        {k: x[part] if np.ndim(x) else x for k, x in PROFILE.items()}
        for part in (slice(4), slice(3, 5))
    )
    simulate(first, STORE, model, save_state=tmp_path / "state.json", **choices)
    resumed = simulate(rest, STORE, resume=tmp_path / "state.json")
    whole = simulate(PROFILE, STORE, model, **choices)
    assert [resumed[name][-1] for name in whole] == [whole[name][-1] for name in whole]


@pytest.mark.parametrize("row", [0, 2, 3])
def test_the_control_functions_follow_the_simulation(model, choices, row):
    start = PROFILE["time"][row] + 200
    profile = {k: [*x[: row + 1], x[row], x[row]] if np.ndim(x) else x for k, x in PROFILE.items()}
    profile["time"][-2:] = [start, start + 0.05]
    run = simulate(profile, STORE, model, states=True, tolerance=1e-6, **choices).to_pandas()
    functions = pcm_tes.dynamics(STORE, model, **choices)
    point, later = (functions.point(run.iloc[k]) for k in (-2, -1))
    x_next, *heats = functions.step(*point, 0.05)
    np.testing.assert_allclose(x_next.full().ravel(), later.x, rtol=1e-4, atol=0.05)
    gained = run[functions.step.name_out()[1:]].diff().iloc[-1]
    assert list(map(float, heats)) == pytest.approx(gained.tolist(), rel=1e-3, abs=1e-3)
    linear = pcm_tes.linearize(functions, run.iloc[-2])
    assert "T_in" in linear.outputs and "T_in" not in linear.inputs
    np.testing.assert_allclose(
        linear.y0, run.iloc[-2][list(linear.outputs)].astype(float), atol=1e-6
    )
