"""The heater, probes, the second circuit and the loop, in OpenModelica."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cases import ROOT, worst
from pcm_tes import Blueprint, build_modelica, read_store, simulate
from pcm_tes.studies.choices import chosen_structure
from real_hosts import LIBRARY, OPENMODELICA, needs, time_table, translate, warnings_in

pytestmark = [pytest.mark.slow, needs(OPENMODELICA, LIBRARY)]

CASES, HERE = ROOT / "tests/reference/circuits", Path(__file__).parent


def filed(case, name, choices=(), **changes):
    file = read_store(CASES / f"{case}.toml")
    structure = chosen_structure(file, dict(choices))
    return Blueprint(structure, replace(file.store, **changes), name)


def reference(case):
    return pd.read_csv(CASES / f"{case}.csv")


def ours(blueprint, profile, step, **changes):
    store = replace(blueprint.store, **changes)
    result = simulate(profile, store, structure=blueprint.structure, step=step)
    return result.to_pandas().set_index("time")


def translated(folder, files, body, stop, interval, keep):
    text = f"""model Plant
      inner Modelica.Fluid.System system;
      {body}
      annotation (experiment(StopTime={stop}, Interval={interval}));
    end Plant;"""
    model = translate(folder / "run", "Plant", files, text, keep)
    assert [line for line in warnings_in(model.said) if "ModelicaServices" not in line] == []
    return model


# The heater, and probes

# The names of the probes are a keyword of Modelica, and a word that suits an inner variable.
PROBES = {"end": {"along": 1, "depth": 0.5, "lag": 20}, "ambient": {"along": 0.2, "depth": 0.9}}
SINK = filed("heat_sink", "sink", sensors=PROBES)
PULSES = reference("heat_sink")[["time", "T_in", "m_flow", "Q_heater"]]


@pytest.fixture(scope="module")
def heated_model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("heated")
    body = f"""
        {time_table("power", PULSES, ["Q_heater"])}
        SinkMultiFront.Block signals(
          T_in=303.15, m_flow=0.04, T_air=290, Q_heater=power[1], end_offset=2);
        Heated.Prescribed prescribed(heat.Q_flow=power[1], store.end_offset=2);
        Heated.Chips chips(heat.Q_flow=power[1]);
        Heated.Conducted conducted(m_flow=0);
        Heated.Touched touched;
    """
    files = [build_modelica(SINK, folder), HERE / "Heated.mo"]
    return translated(folder, files, body, 1710, 5, r".*(SOC|T|_heater|supplied|T_end|T_ambient)")


@pytest.fixture(scope="module")
def heated(heated_model):
    return heated_model.run().loc[np.arange(0, 1711, 10)]


@pytest.mark.parametrize("name", ["signals", "prescribed.store"])
def test_a_given_heat_flow_acts_as_in_python_and_the_probes_read_it(heated, name):
    probes = PROBES | {"end": PROBES["end"] | {"offset": 2}}
    own = ours(SINK, PULSES, 10, sensors=probes).loc[heated.index]
    for output, tolerance in {"SOC": 1e-3, "T_heater": 0.1, "T_end": 0.1, "T_ambient": 0.1}.items():
        assert worst(heated[f"{name}.{output}"], own[output]) < tolerance, output
    assert worst(heated[f"{name}.E_heater"], own["E_heater"]) < 1e-8 * own["E_heater"].max()


def test_the_store_gains_what_a_heat_capacity_loses(heated):
    lost = heated["chips.supplied"] - 2000 * (heated["chips.chips.T"] - 303.15)
    assert worst(heated["chips.store.E_heater"], lost) < 1e-7 * lost.max()
    assert heated["chips.chips.T"].max() > heated["chips.store.T_heater"].max() + 5


def test_a_conductor_heats_the_outer_wall_as_the_air_would(heated):
    """With no flow, all segments are alike."""
    profile = {"time": [0, 1710], "m_flow": 0, "T_air": 330, "Q_heater": 0}
    own = ours(SINK, profile, 10, htc_air=1e6, R_insulation=SINK.store.n_tubes / 400)
    assert np.ptp(own["SOC"]) > 0.9
    assert worst(heated["conducted.store.E_heater"], own["E_air"]) < 1e-3 * own["E_air"].max()
    assert worst(heated["conducted.store.heaterPort.T"], own["T_heater"]) < 0.1


def test_a_temperature_may_touch_the_port(heated):
    assert np.ptp(heated["touched.store.SOC"]) == 1
    wall = heated["touched.store.T_heater"].drop(900)
    assert worst(wall, heated["touched.source.T"].drop(900)) < 0.1


def test_one_temperature_on_an_uneven_wall_gets_a_warning(heated_model):
    flags = "-override=conducted.m_flow=0.04,conducted.conductor.G=3000"
    said, _ = heated_model.attempt(flags)
    assert said.count("warning") == 1
    assert "conducted.store: heaterPort spreads its heat evenly" in said
    assert "the source is at 330.0 K" in said
