"""Buildings' ice tank with our record beside our `Store`, both in OpenModelica."""

from dataclasses import replace

import pandas as pd
import pytest

from cases import ROOT, SLOW_AND_STRICT, worst
from pcm_tes import read_store
from pcm_tes.cli import main
from pcm_tes.studies.ice_curves import ice_curves
from real_hosts import BUILDINGS, LIBRARY, OPENMODELICA, buildings, needs, time_table, translate

pytestmark = [SLOW_AND_STRICT, needs(OPENMODELICA, LIBRARY, BUILDINGS)]

DAY = 86400
# Each tank has a source of its own, with the same inlet and flow.
BRANCH = """
  Buildings.Fluid.Sources.MassFlowSource_T {name}Source(redeclare package Medium = Fluid,
    use_T_in=true, use_m_flow_in=true, T_in=inputs[1], m_flow_in=inputs[2], nPorts=1);
  Buildings.Fluid.Sources.Boundary_pT {name}Sink(redeclare package Medium = Fluid, nPorts=1);
  {tank};
equation
  connect({name}Source.ports[1], {name}.port_a);
  connect({name}.port_b, {name}Sink.ports[1]);
public"""


def store_path(name):
    return ROOT / f"resources/stores/{name}.toml"


def package_of(name, folder):
    options = ["--modelica", "--kind", "python", "--out", str(folder)]
    assert main(["build", str(store_path(name)), *options]) == 0
    return next(folder.glob("*/package.mo"))


def saved(folder, records):
    for name, curves in records.items():
        curves.save_buildings(folder / f"{name}.mo")
    return [folder / f"{name}.mo" for name in records]


def side_by_side(folder, name, package, records, days):
    """For each day, SOC of `Store` and of each record's tank. They start at the freezing point."""
    store, tanks = read_store(store_path(name)).store, {}
    # From a SOC of exactly 0, Buildings' tank ignores a charge that runs from the first instant.
    common = f"redeclare package Medium = Fluid, T_start={store.T_sat}"
    tanks["store"] = f"{package.parent.name}.Store store({common})"
    for record in records:
        tanks[f"tank{record}"] = f"""Buildings.Fluid.Storage.Ice.Tank tank{record}({common},
            per={record}(), SOC_start=1e-6, m_flow_nominal={store.m_flow}, dp_nominal=1e4,
            energyDynamicsHex=Modelica.Fluid.Types.Dynamics.FixedInitial)"""
    tables = [time_table(f"day{k}", day, ("T_in", "m_flow")) for k, day in enumerate(days)]
    choice = "".join(f"if day < {k + 0.5} then day{k} else " for k in range(len(days)))
    text = f"""model SideBySide
      package Fluid = {package.parent.name}.Fluid;
      parameter Real day = 0;
      {" ".join(tables)}
      Real inputs[2] = {choice} day0;
      {"".join(BRANCH.format(name=name, tank=tank) for name, tank in tanks.items())}
      annotation (experiment(StopTime={DAY}, Interval=300, Tolerance=1e-6));
    end SideBySide;"""
    files = [buildings(), package, *saved(folder, records)]
    model = translate(folder / "days", "SideBySide", files, text, keep="[A-Za-z]+[.]SOC")
    for k in range(len(days)):
        said, rows = model.attempt(f"-override=day={k}")
        assert rows is not None, said
        yield rows.rename(columns=lambda title: title.removeprefix("tank").removesuffix(".SOC"))


def shipped_day(name):
    """The NIST tank has no profile of its own."""
    return pd.read_csv(ROOT / f"resources/profiles/{name.replace('nist', 'ice')}.csv")


def other_day(day):
    """Half a kelvin less drive each way, and a tenth less flow."""
    toward_freezing = (day["T_in"] < 273.15) - 0.5
    return day.assign(T_in=day["T_in"] + toward_freezing, m_flow=0.9 * day["m_flow"])


@pytest.fixture(scope="module", params=["ice-tank", "ice-balls"])
def compared(request, tmp_path_factory):
    name, folder = request.param, tmp_path_factory.mktemp("curves")
    day = shipped_day(name)
    records = {
        "Cycles": ice_curves(store_path(name)),
        "Day": ice_curves(store_path(name), profile=day),
    }
    package = package_of(name, folder)
    return name, records, *side_by_side(folder, name, package, records, [day, other_day(day)])


def test_buildings_tank_follows_the_store_through_a_day(compared, request):
    name, _, fitted_day, milder_day = compared
    if name == "ice-balls":
        reason = "a quarter of its capacity is sensible, which leaves 0.026"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    for soc in (fitted_day, milder_day):
        assert worst(soc["Day"], soc["store"]) < 0.02


def test_the_reported_errors_hold_in_buildings(compared):
    _, records, soc, _ = compared
    assert soc["store"].max() > 0.99
    assert soc["store"].iloc[-1] < 0.01
    reported = records["Day"].on_profile.soc_worst
    assert worst(soc["Day"], soc["store"]) == pytest.approx(reported, abs=0.003)
    assert worst(soc["Cycles"], soc["store"]) < records["Cycles"].unseen.soc_worst


def test_a_record_with_odd_text_loads_and_starts_from_the_inlets_temperature(tmp_path):
    odd = 'Eis "氷"; end Odd; \\ </html>\n// /*'
    curves = replace(ice_curves(store_path("ice-tank")), name=odd, description=odd)
    tank = """Buildings.Fluid.Storage.Ice.Tank tank(redeclare package Medium = Fluid, per=Odd(),
        SOC_start=0.5, T_start=283.15, m_flow_nominal=1, dp_nominal=1e4,
        energyDynamicsHex=Modelica.Fluid.Types.Dynamics.FixedInitial)"""
    text = f"""model Start
      package Fluid = Buildings.Media.Water;
      Real inputs[2] = {{283.15, 1}};
      {BRANCH.format(name="tank", tank=tank)}
      annotation (experiment(StopTime=3600, Interval=300, Tolerance=1e-6));
    end Start;"""
    files = [buildings(), *saved(tmp_path, {"Odd": curves})]
    soc = translate(tmp_path, "Start", files, text, keep="tank.SOC").run()["tank.SOC"]
    assert 0.3 < soc.iloc[-1] < 0.4
