"""What OpenModelica says of the package's units, and what the store says of moist air."""

import re

import pytest

from pcm_tes import Blueprint, Store, Structure, build_modelica
from real_hosts import LIBRARY, OPENMODELICA, needs, omc, translate, warnings_in

pytestmark = [pytest.mark.slow, needs(OPENMODELICA, LIBRARY)]

PLATES = Store(shape="plates", htc_from_flow=True)
WRONG = 'model Wrong Real x(unit="K") = y; Real y(unit="W") = time; end Wrong;'


@pytest.mark.parametrize(
    "structure", [Structure(circuits=2, valve=True, heater="wall"), Structure(loop=True)]
)
def test_the_units_are_consistent(tmp_path, structure):
    package = build_modelica(Blueprint(structure, PLATES), tmp_path, platforms="none")
    (tmp_path / "Wrong.mo").write_text(WRONG)
    classes = ("Store", "Block", "Examples.IceStorage", "Examples.HeatStorage", "Examples.Cycling")
    said = omc(
        tmp_path,
        'setCommandLineOptions("--unitChecking --strict --std=3.6")',
        *(f'loadFile("{file}")' for file in (package, "Wrong.mo")),
        *(f"checkModel({package.parent.name}.{name})" for name in classes),
        "checkModel(Wrong)",
    )
    ours, _, wrong = said.partition("Check of Wrong")
    assert ours.count("completed successfully") == len(classes)
    assert [line for line in warnings_in(ours) if "ModelicaServices" not in line] == []
    assert "INCONSISTENT" in wrong


def check_dew_point(folder, medium, libraries=()):
    """Air at 30 degC passes ice. Its dew point is 26 degC at 80 %, and below 0 degC at 10 %."""
    text = f"""model Ducts
      model Duct
        package Air = {medium};
        parameter Real water;
        PcmMovingBoundary.Store store(redeclare package Medium = Air,
          cp_fluid=1006, rho_fluid=1.2, length=20, T_start=273.15, SOC_start=1);
        Modelica.Fluid.Sources.MassFlowSource_T fan(
          redeclare package Medium = Air, m_flow=0.01, T=303.15, X={{water, 1 - water}}, nPorts=1);
        Modelica.Fluid.Sources.Boundary_pT room(redeclare package Medium = Air, nPorts=1);
      equation
        connect(fan.ports[1], store.port_a);
        connect(store.port_b, room.ports[1]);
      end Duct;
      inner Modelica.Fluid.System system;
      Duct humid(water=0.0211), dry(water=0.0026);
      annotation (experiment(StopTime=3600));
    end Ducts;"""
    package = build_modelica(Blueprint(Structure("moving-boundary")), folder)
    said, result = translate(folder, "Ducts", [*libraries, package], text, ".*T_out").attempt()
    assert result.max(axis=None) < 295, said
    assert re.findall(r"(\w+)\.store: The air leaves below its dew point", said) == ["humid"]


def test_moist_air_below_its_dew_point_gets_one_warning(tmp_path):
    check_dew_point(tmp_path, "Modelica.Media.Air.MoistAir")
