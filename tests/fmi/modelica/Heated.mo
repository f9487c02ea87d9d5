package Heated "What an engineer connects to heaterPort"
  import Modelica.Thermal.HeatTransfer.Components;
  import Modelica.Thermal.HeatTransfer.Sources;

  partial model Cooled
    package Medium = SinkMultiFront.Fluid;
    SinkMultiFront.Store store;
    parameter Real m_flow = 0.04;
    Modelica.Fluid.Sources.MassFlowSource_T a(
      redeclare package Medium = Medium, m_flow=m_flow, T=303.15, nPorts=1);
    Modelica.Fluid.Sources.Boundary_pT b(redeclare package Medium = Medium, nPorts=1);
  equation
    connect(a.ports[1], store.port_a);
    connect(store.port_b, b.ports[1]);
  end Cooled;

  model Prescribed
    extends Cooled;
    Sources.PrescribedHeatFlow heat;
  equation
    connect(heat.port, store.heaterPort);
  end Prescribed;

  model Chips "A heat capacity behind a resistance"
    extends Cooled;
    Sources.PrescribedHeatFlow heat;
    Components.HeatCapacitor chips(C=2000, T(start=303.15, fixed=true));
    Components.ThermalResistor pad(R=1e-3);
    Real supplied(start=0, fixed=true, nominal=1e5);
  equation
    der(supplied) = heat.Q_flow;
    connect(heat.port, chips.port);
    connect(chips.port, pad.port_a);
    connect(pad.port_b, store.heaterPort);
  end Chips;

  model Conducted "A fixed temperature behind a conductor"
    extends Cooled;
    Sources.FixedTemperature source(T=330);
    Components.ThermalConductor conductor(G=400);
  equation
    connect(source.port, conductor.port_a);
    connect(conductor.port_b, store.heaterPort);
  end Conducted;

  model Touched "A temperature that jumps, with nothing in between"
    extends Cooled(m_flow=0);
    Sources.PrescribedTemperature source(T=if time < 102 then 303.15 elseif time < 900 then 340 else 300);
  equation
    connect(source.port, store.heaterPort);
  end Touched;
end Heated;
