"""The Modelica package in OpenModelica, with no flag and the default solver."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cases import ROOT, phases, rms, worst
from pcm_tes import Blueprint, Store, Structure, build_modelica, read_store, simulate
from pcm_tes.cli import main
from pcm_tes.studies.choices import chosen_structure
from real_hosts import LIBRARY, OPENMODELICA, needs, time_table, translate, warnings_in

pytestmark = [pytest.mark.slow, needs(OPENMODELICA, LIBRARY)]

STORES = ROOT / "tests/reference/stores"


def filed(case, name, valve=False, **changes):
    file = read_store(STORES / f"{case}.toml")
    file = replace(file, store=replace(file.store, **changes))
    return Blueprint(chosen_structure(file, {"valve": valve}), file.store, name)


LONG = filed("long_tubes", "long")
REFERENCE = pd.read_csv(STORES / "long_tubes.csv")
SMALL = Blueprint(Structure("moving-boundary"), description='"a" \\ <b> $c é\n*/')
SHOWN = (
    r"[a-z]+\.(store\.)?"
    "(SOC|charge|valve|T_out|T_supply|E_.*|m_flow|dp|y|given|leaving|supplied|inVessel|fromRoom)"
)
# Jumps fall between samples, too.
TURNS = phases(
    (3000, 266.15, 1.0, 291.15),
    (1003, 266.15, 0.0, 291.15),
    (2001, 285.15, -0.5, 291.15),
    (1996, 263.15, 0.7, 291.15),
    (1000, 280.15, -1.0, 291.15),
    (1000, 280.15, 0.0, 291.15),
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("modelica")


@pytest.fixture(scope="module")
def packages(folder):
    return [build_modelica(blueprint, folder) for blueprint in (LONG, SMALL)]


def system(folder, name, packages, body, stop, interval):
    text = (
        f"model {name}\n{body}\n"
        f"annotation (experiment(StopTime={stop}, Interval={interval}));\nend {name};"
    )
    return translate(folder / name, name, packages, text, SHOWN)


def ours(blueprint, profile, step, **changes):
    structure = {
        key: getattr(blueprint.structure, key) for key in ("model", "segments", "flow", "valve")
    }
    result = simulate(profile, replace(blueprint.store, **changes), step=step, **structure)
    return result.to_pandas().set_index("time")


def on_grid(table, step):
    return table[table.index % step == 0]


# Block


@pytest.fixture(scope="module")
def signals(folder, packages):
    """The last two stores have no library, so omc compiles both sources into one file."""
    grids = [
        build_modelica(
            Blueprint(Structure("fixed-grid", cells), name=name), folder, platforms="none"
        )
        for name, cells in (("coarse", 2), ("fine", 4))
    ]
    body = f"""
        {time_table("profile", REFERENCE)}
        {time_table("turns", TURNS)}
        LongMultiFront.Block held(T_in=profile[1], m_flow=profile[2], T_air=profile[3]);
        LongMultiFront.Block turned(T_in=turns[1], m_flow=turns[2], T_air=turns[3]);
        LongMultiFront.Block looped(T_in=looped.T_out - 3, m_flow=1, T_air=290);
        LongMultiFront.Block throttled(T_in=266, m_flow=2 - throttled.dp/1e5, T_air=290);
        PcmMovingBoundary.Block switched(
          T_in=if thermostat.y then 291 else 255, m_flow=0.1, T_air=290);
        Modelica.Blocks.Logical.Hysteresis thermostat(uLow=0.2, uHigh=0.8, u=switched.SOC);
        CoarseFixedGrid.Block coarse(
          T_in=258.15, m_flow=0.1, T_air=290, n_tubes=3, htc_from_flow=true);
        FineFixedGrid.Block fine(T_in=258.15, m_flow=0.1, T_air=290);
    """
    return system(folder, "Signals", [*packages, *grids], body, REFERENCE["time"].iloc[-1], 30)


@pytest.fixture(scope="module")
def blocks(signals):
    return signals.run()


def test_block_translates_without_a_warning(signals):
    assert not warnings_in(signals.said)


def test_block_follows_the_reference(blocks):
    rows = blocks.loc[REFERENCE["time"]]
    assert worst(rows["held.SOC"], REFERENCE["SOC"]) < 0.015
    own = ours(LONG, REFERENCE[["time", "T_in", "m_flow", "T_air"]], 30)
    assert worst(rows["held.SOC"], own["SOC"]) < 1e-3


def test_block_takes_flows_that_stop_and_turn_between_samples(blocks):
    own = on_grid(ours(LONG, TURNS, 30), 30)
    rows = blocks.loc[own.index]
    assert worst(rows["turned.E_fluid"], own["E_fluid"]) < 1e-3 * np.ptp(own["E_fluid"])


def test_block_runs_under_a_thermostat(blocks):
    soc, switches = blocks["switched.SOC"], blocks["thermostat.y"].diff()
    assert switches.abs().sum() >= 8
    assert soc[switches > 0].between(0.8, 0.805).all()
    assert soc[switches < 0].between(0.195, 0.2).all()


def test_blocks_outputs_may_be_fed_straight_back(blocks):
    end = blocks.iloc[-1]
    assert end["looped.E_fluid"] == pytest.approx(-3 * LONG.store.cp_fluid * end.name, rel=0.005)
    steady = ours(LONG, {"time": [0, 1], "m_flow": end["throttled.m_flow"]}, 1)
    assert end["throttled.m_flow"] == pytest.approx(2 - steady["dp"].iloc[-1] / 1e5)


@pytest.mark.parametrize(
    ("name", "cells", "changes"),
    [("coarse", 2, {"n_tubes": 3, "htc_from_flow": True}), ("fine", 4, {})],
)
def test_stores_compiled_from_source_stand_side_by_side(blocks, name, cells, changes):
    profile = {"time": [0, 9000], "T_in": 258.15}
    own = simulate(profile, Store(**changes), "fixed-grid", cells=cells, step=30, engine="python")
    assert own["SOC"][-1] > 0.1
    assert worst(blocks.loc[own["time"], f"{name}.SOC"], own["SOC"]) < 1e-3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("held.T_sat=0", r"held: T_sat = 0 is outside its range.* Is that in °C\?"),
        ("held.samplePeriod=0", "held: samplePeriod must be positive"),
        ("fine.T_start=260", r"fine: T_start = 260 K is below the melting point"),
    ],
)
def test_a_bad_parameter_gives_our_message(signals, change, message):
    said, result = signals.attempt(f"-override={change}")
    assert result is None
    assert re.search(message, said), said


# Store

PORTS = Path(__file__).with_name("Ports.mo")


def store_of(package):
    medium = f"redeclare package Medium = {package}.Fluid"
    return f"{medium}, redeclare {package}.Store store({medium})"


PAPERS = store_of("PcmMovingBoundary")


@pytest.fixture(scope="module")
def open_lines(folder, packages):
    body = f"""
        inner Modelica.Fluid.System system;
        {time_table("profile", REFERENCE)}
        {time_table("turns", TURNS)}
        Ports.Prescribed held(T=profile[1], m_flow=profile[2]);
        Ports.Prescribed turned(T=turns[1], m_flow=turns[2]);
        Ports.Prescribed small(
          T=turns[1], m_flow=0.1*turns[2], {PAPERS});
        Ports.Prescribed thin(
          T=turns[1], m_flow=2*turns[2],
          redeclare package Medium = LongMultiFront.Fluid(cp_const=1900, cv_const=1900));
        Ports.Prescribed glycol(
          T=turns[1], m_flow=turns[2],
          redeclare package Medium = Modelica.Media.Incompressible.Examples.Glycol47);
        Ports.BetweenPressures pushed(dp=if time < 15000 then 1.5e5*sin(time/2000) else 0);
        Ports.InRoom room(T=255.15, m_flow=if time < 3000 then 0.1 else 0);
    """
    return system(folder, "Lines", [*packages, PORTS], body, REFERENCE["time"].iloc[-1], 30).run()


def test_store_follows_the_reference(open_lines):
    rows, flowing = open_lines.loc[REFERENCE["time"]], (REFERENCE["m_flow"] > 0).to_numpy()
    assert worst(rows["held.store.SOC"], REFERENCE["SOC"]) < 0.015
    assert rms(rows["held.leaving"][flowing], REFERENCE["T_out"][flowing]) < 0.2


@pytest.mark.parametrize("name", ["held", "turned", "small", "thin", "glycol", "pushed"])
def test_the_store_gains_what_the_fluid_loses(open_lines, name):
    rows = on_grid(open_lines, 30)
    gained = rows[f"{name}.store.E_stored"] - rows[f"{name}.store.E_stored"].iloc[0]
    assert worst(rows[f"{name}.given"], gained) < 1e-3 * np.ptp(gained)


@pytest.mark.parametrize(
    ("name", "blueprint", "scale"), [("turned", LONG, 1), ("thin", LONG, 1), ("small", SMALL, 0.1)]
)
def test_the_flow_may_stop_and_turn(open_lines, name, blueprint, scale):
    """Twice the flow of a medium with half the heat capacity carries the same heat."""
    own = on_grid(ours(blueprint, TURNS | {"m_flow": scale * TURNS["m_flow"]}, 30), 30)
    rows = open_lines.loc[own.index]
    assert worst(rows[f"{name}.given"], own["E_fluid"]) < 2e-3 * np.ptp(own["E_fluid"])
    leaving = open_lines[f"{name}.leaving"]
    assert TURNS["T_in"].min() - 0.1 < leaving.min()
    assert leaving.max() < blueprint.store.T_start + 5


def test_two_pressures_set_the_flow(open_lines):
    rows = open_lines.loc[np.arange(30, 15000, 300)]
    own = ours(
        LONG, {"time": np.arange(len(rows)), "m_flow": rows["pushed.store.m_flow"].values}, 1
    )
    assert own["dp"].values == pytest.approx(1.5e5 * np.sin(rows.index.values / 2000), rel=1e-3)
    assert abs(open_lines["pushed.store.m_flow"].iloc[-1]) < 1e-9


def test_the_heat_port_acts_as_insulation_does(open_lines):
    profile = phases((3000, 255.15, 0.1, 298.15), (open_lines.index[-1] - 3000, 255.15, 0, 298.15))
    own = ours(SMALL, profile, 30, R_insulation=5.0)
    rows = open_lines.loc[own.index]
    assert worst(rows["room.fromRoom"], own["E_air"]) < 1e-3 * np.ptp(own["E_air"])
    assert worst(rows["room.fromRoom"], rows["room.store.E_air"]) < 1e-5 * np.ptp(own["E_air"])


@pytest.fixture(scope="module")
def rings(folder, packages):
    body = f"""
        inner Modelica.Fluid.System system;
        Ports.Ring long(m_flow=2, power=15e3, V=0.2);
        Ports.Ring thin(m_flow=2, power=15e3, V=0.2,
          redeclare package Medium = LongMultiFront.Fluid(cp_const=1900, cv_const=1900));
        Ports.Ring small(
          m_flow=0.1, power=15, V=1e-4, {PAPERS});
        Ports.BareRing bare;
    """
    notice = "Rings.small.store: The store is too coarse"  # for its lowest flow; said once
    return on_grid(system(folder, "Rings", [*packages, PORTS], body, 86400, 60).run(notice), 60)


@pytest.mark.parametrize("name", ["long", "thin", "small"])
def test_a_ring_keeps_its_energy_for_a_day(rings, name):
    change = rings - rings.iloc[0]
    held = change[f"{name}.inVessel"] + change[f"{name}.store.E_stored"]
    assert np.ptp(rings[f"{name}.store.SOC"]) > 0.4
    assert worst(held, rings[f"{name}.supplied"]) < 1e-3 * np.ptp(rings[f"{name}.store.E_fluid"])


def test_a_ring_needs_no_volume(rings):
    assert worst(rings["bare.store.E_fluid"], -100 * np.minimum(rings.index, 3600)) < 360


# Other shapes, and the options

T_SAT = read_store(STORES / "melting_curve.toml").store.T_sat
# Plates with a melting curve, which supercool by 15 K, behind a valve.
OPTIONS = filed("melting_curve", "options", True, T_nucleation=T_SAT - 15)
# It melts, and supercools. A trigger wakes it, and then the valve holds the supply.
WAKING = {
    "time": [0, 9000, 15003, 15004, 15500, 18000, 24000],
    "T_in": [T_SAT + 20, *[T_SAT - 12] * 6],
    "m_flow": 0.1,
    "T_air": 293.15,
    "trigger": [0, 0, 1, 0, 0, 0, 0],
    "T_set": [*[T_SAT] * 4, T_SAT - 9, T_SAT - 10, T_SAT - 10],
}


@pytest.fixture(scope="module")
def with_options(folder):
    return build_modelica(OPTIONS, folder)


@pytest.fixture(scope="module")
def others(folder, packages, with_options):
    spheres = build_modelica(filed("spheres", "bed"), folder)
    waking = time_table("waking", pd.DataFrame(WAKING), ("T_in", "T_set"))
    body = f"""
        inner Modelica.Fluid.System system;
        {time_table("spheres", pd.read_csv(STORES / "spheres.csv"))}
        {time_table("plates", pd.read_csv(STORES / "melting_curve.csv"))}
        {waking}
        BedMultiFront.Block bed(T_in=spheres[1], m_flow=spheres[2], T_air=spheres[3]);
        OptionsFixedGrid.Block curve(
          T_in=plates[1], m_flow=plates[2], T_air=plates[3], T_set=0, trigger=true);
        Real setPoint = if time > 14000 and time < 15500 then 0 else waking[2] "Open, either way";
        Boolean pulse = sample(15003, 1e6) "Between two samples, and of no length";
        OptionsFixedGrid.Block woken(
          T_in=waking[1], m_flow=0.1, T_air=293.15, T_set=setPoint,
          trigger=pulse);
        Ports.Prescribed piped(
          T=waking[1], m_flow=0.1, redeclare package Medium = OptionsFixedGrid.Fluid,
          redeclare OptionsFixedGrid.Store store(
            T_air=293.15, T_set=setPoint, trigger=pulse));
    """
    files = [*packages, with_options, spheres, PORTS]
    return on_grid(system(folder, "Others", files, body, 24000, 10).run(), 10)


@pytest.mark.parametrize(("name", "case"), [("bed", "spheres"), ("curve", "melting_curve")])
def test_other_shapes_follow_their_references(others, name, case):
    case = pd.read_csv(STORES / f"{case}.csv").query("time <= 24000")
    assert np.ptp(case["SOC"]) > 0.5
    assert worst(others.loc[case["time"], f"{name}.SOC"], case["SOC"]) < 0.015


@pytest.mark.parametrize("name", ["woken", "piped.store"])
def test_a_pulse_on_trigger_ends_supercooling_and_the_valve_holds_the_supply(others, name):
    own = on_grid(ours(OPTIONS, WAKING, 10), 10)
    assert others.loc[15000, f"{name}.SOC"] == 0
    assert others.loc[15020, f"{name}.SOC"] > 0.03
    for output in ("SOC", "charge"):
        assert worst(others[f"{name}.{output}"], own[output]) < 0.002
    held = others.loc[15510:17990]
    assert held[f"{name}.valve"].between(0.05, 0.95).all()
    assert worst(held[f"{name}.T_supply"], T_SAT - 9) < 0.01


def test_with_a_valve_the_fluid_leaves_mixed(others):
    assert worst(others.loc[15530:17990, "piped.leaving"], T_SAT - 9) < 0.02
    heat = others["piped.store.E_fluid"]
    assert worst(others["piped.given"], heat) < 1e-3 * np.ptp(heat)


# Examples

EXAMPLE = r"store\.(SOC|T_in|T_out|E_fluid|E_owed)|thermostat\.y"


def check_example(folder, package, example):
    name = f"{package.parent.name}.Examples.{example}"
    result = translate(folder / "examples", name, [package], keep=EXAMPLE).run()
    soc = result["store.SOC"]
    if example == "Cycling":
        assert result["thermostat.y"].diff().abs().sum() >= 2
    else:
        charged = soc if example == "IceStorage" else 1 - soc
        assert result.index[-1] == 86400
        assert charged.iloc[0] == 0
        assert charged.max() > 0.85
        assert charged.loc[charged.idxmax() :].min() < 0.6


@pytest.mark.parametrize("example", ["IceStorage", "HeatStorage", "Cycling"])
def test_each_example_runs(folder, packages, example):
    check_example(folder, packages[0], example)


@pytest.mark.parametrize("example", ["IceStorage", "HeatStorage", "Cycling"])
def test_each_example_runs_with_every_option(folder, with_options, example):
    check_example(folder, with_options, example)


def test_the_manuals_model_runs(tmp_path, monkeypatch):
    page = (ROOT / "docs/guides/modelica.md").read_text(encoding="utf-8")
    command, text = (
        re.search(rf"```{k}\n(.*?)```", page, re.DOTALL)[1] for k in ("sh", "modelica")
    )
    monkeypatch.chdir(tmp_path)
    assert main(command.split()[1:]) == 0
    package = tmp_path / "dist/PcmMultiFront/package.mo"
    result = translate(tmp_path / "run", "Freezing", [package], text, "store.SOC").run()
    own = simulate({"time": [0, 3600], "T_in": 263.15}, Store(length=2))
    assert result["store.SOC"].iloc[-1] == pytest.approx(own["SOC"][-1], abs=1e-3)
