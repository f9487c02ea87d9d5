"""The heater, probes, the second circuit and the loop, in OpenModelica."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cases import ROOT, rms, worst
from fmi.modelica.test_modelica_in_omc import check_example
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


def ours(blueprint, profile, step, tolerance=1e-4, **changes):
    store = replace(blueprint.store, **changes)
    result = simulate(profile, store, structure=blueprint.structure, step=step, tolerance=tolerance)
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


# The second circuit

PLATES, TWO_FLOWS = filed("two_plates", "plates"), ("T_in", "m_flow", "T_in_2", "m_flow_2")
# Each flow stops and turns between samples, and both turn within the one that holds 1803 s.
TURNS = pd.DataFrame(
    [
        (0, 333.15, 0.15, 293.15, 0.0),
        (603, 333.15, 0.15, 293.15, 0.12),
        (1201, 333.15, 0.0, 298.15, -0.2),
        (1502, 338.15, -0.1, 298.15, -0.2),
        (1801, 338.15, 0.2, 298.15, -0.2),
        (1803, 338.15, 0.2, 288.15, 0.1),
        (2400, 338.15, 0.0, 288.15, 0.0),
        (3000, 338.15, 0.0, 288.15, 0.0),
    ],
    columns=["time", *TWO_FLOWS],
)


def bound(names, array):
    return ", ".join(f"{name}={array}[{index}]" for index, name in enumerate(names, 1))


@pytest.fixture(scope="module")
def plates(tmp_path_factory):
    return build_modelica(PLATES, tmp_path_factory.mktemp("plates"))


@pytest.fixture(scope="module")
def exchanged(plates, tmp_path_factory):
    body = f"""
        {time_table("profile", reference("two_plates"), TWO_FLOWS)}
        {time_table("turns", TURNS, TWO_FLOWS)}
        PlatesMultiFront.Block signals(
          T_air=290, {bound(TWO_FLOWS, "turns")}, dp_nominal=5e3, m_flow_nominal=0.2);
        Exchanger held(inlets=profile);
        Exchanger turned(inlets=turns);
        Exchanger thin(
          inlets={{turns[1], turns[2], turns[3], 2*turns[4]}},
          redeclare package Medium_2 = PlatesMultiFront.Fluid_2(cp_const=1900, cv_const=1900));
    """
    keep = r".*\.(SOC|T_probe|E_stored|E_fluid.*|dp.*|given.*|leaving.*)"
    files = [plates, HERE / "Exchanger.mo"]
    return translated(tmp_path_factory.mktemp("two"), files, body, 10020, 20, keep).run()


def test_two_pairs_of_ports_follow_the_reference(exchanged):
    case = reference("two_plates").set_index("time")
    rows = exchanged.loc[case.index]
    assert worst(rows["held.store.SOC"], case["SOC"]) < 0.01
    assert worst(rows["held.store.T_probe"], case["T_probe"]) < 0.02 * 40
    for s in ("", "_2"):
        flowing = (case[f"m_flow{s}"] > 0) & (case[f"m_flow{s}"].shift() > 0)
        assert rms(rows[f"held.leaving{s}"][flowing], case[f"T_out{s}"][flowing]) < 0.01 * 40


@pytest.mark.parametrize("name", ["held", "turned", "thin"])
def test_the_store_gains_what_both_fluids_lose(exchanged, name):
    rows = exchanged.loc[np.arange(0, 10021, 20)]
    gained = rows[f"{name}.store.E_stored"] - rows[f"{name}.store.E_stored"].iloc[0]
    assert worst(rows[f"{name}.given"] + rows[f"{name}.given_2"], gained) < 1e-3 * np.ptp(gained)


@pytest.mark.parametrize("heat", ["signals.E_fluid", "turned.given", "thin.given"])
@pytest.mark.parametrize("s", ["", "_2"])
def test_either_flow_may_stop_and_turn(exchanged, heat, s):
    """Twice the flow of a medium with half the heat capacity carries the same heat."""
    own = ours(PLATES, TURNS, 20).loc[np.arange(0, 3001, 20), f"E_fluid{s}"]
    assert worst(exchanged.loc[own.index, heat + s], own) < 2e-3 * np.ptp(own)


def test_each_circuit_has_its_own_pressure_drop(exchanged):
    own = ours(PLATES, TURNS, 20).loc[[300, 900, 1400, 1600, 2000]]
    for name in ("dp", "dp_2"):
        hosted = exchanged.loc[own.index, f"turned.store.{name}"]
        assert hosted.tolist() == pytest.approx(own[name].tolist(), rel=1e-3)


def test_m_flow_nominal_is_the_flow_of_dp_nominal(exchanged):
    assert exchanged.loc[2000, "signals.dp"] == pytest.approx(5e3)


# The loop

LOOP, DEMANDS = filed("load", "loop"), ("m_flow", "Q_load", "Q_capacity", "T_source")
EVERYTHING = filed("two_plates", "all", {"loop": True, "valve": True, "heater": "wall"})
SIGNALS = {"m_flow": 0.15, "Q_load": -1e3, "Q_capacity": 5e3, "T_source": 333.15, "T_set": 315}


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    return build_modelica(EVERYTHING, tmp_path_factory.mktemp("everything"))


@pytest.fixture(scope="module")
def looped(everything, tmp_path_factory):
    folder = tmp_path_factory.mktemp("loop")
    body = f"""
        {time_table("profile", reference("load"), DEMANDS)}
        LoopMultiFront.Block signals(T_air=290, {bound(DEMANDS, "profile")});
        LoopMultiFront.Store bare({bound(DEMANDS, "profile")});
        AllMultiFront.Store full({", ".join(f"{name}={x}" for name, x in SIGNALS.items())});
        Modelica.Thermal.HeatTransfer.Sources.FixedHeatFlow heater(Q_flow=500);
        Modelica.Fluid.Sources.MassFlowSource_T mains(
          redeclare package Medium = AllMultiFront.Fluid_2, m_flow=0.12, T=308.15, nPorts=1);
        Modelica.Fluid.Sources.Boundary_pT tap(
          redeclare package Medium = AllMultiFront.Fluid_2, nPorts=1);
      equation
        connect(heater.port, full.heaterPort);
        connect(mains.ports[1], full.port_a_2);
        connect(full.port_b_2, tap.ports[1]);
    """
    files = [build_modelica(LOOP, folder), everything]
    return translated(folder, files, body, 59400, 30, r".*\.(SOC|E_.*|T_supply)").run()


@pytest.mark.parametrize("name", ["signals", "bare"])
def test_a_loop_follows_the_reference(looped, name):
    case = reference("load").set_index("time")
    rows = looped.loc[case.index]
    assert worst(rows[f"{name}.SOC"], case["SOC"]) < 0.01
    for energy in ("E_load", "E_source"):
        assert worst(rows[f"{name}.{energy}"], case[energy]) < 0.01 * np.ptp(case[energy])


def test_a_loop_with_a_valve_keeps_its_other_ports(looped):
    given = SIGNALS | {"Q_heater": 500, "m_flow_2": 0.12, "T_in_2": 308.15}
    # At the default tolerance, this run's own error in T_supply is as large as the bound.
    own = ours(EVERYTHING, {"time": [0, 59400], **given}, 60, tolerance=1e-7)
    assert own["valve"].min() < 0.9
    for name in ("SOC", "T_supply", "E_fluid_2", "E_source", "E_heater"):
        assert worst(looped.loc[own.index, f"full.{name}"], own[name]) < 2e-3 * np.ptp(own[name])


@pytest.mark.parametrize(
    ("package", "example"),
    [("plates", "HeatStorage"), ("everything", "IceStorage"), ("everything", "Cycling")],
)
def test_the_examples_run(request, tmp_path, package, example):
    check_example(tmp_path, request.getfixturevalue(package), example)
