package Ports "Each model keeps its own account of the fluid's energy, apart from the store's"
  partial model Meter "The heat that the fluid loses between two ports"
    replaceable package Medium = LongMultiFront.Fluid
      constrainedby Modelica.Media.Interfaces.PartialMedium;
    replaceable LongMultiFront.Store store(redeclare package Medium = Medium)
      constrainedby Anything;
    Real given(start=0, fixed=true, nominal=1e6);
    Real leaving "Temperature";
  equation
    der(given) = noEvent(store.port_a.m_flow*actualStream(store.port_a.h_outflow)
      + store.port_b.m_flow*actualStream(store.port_b.h_outflow));
    leaving = Medium.temperature(Medium.setState_phX(
      store.port_b.p,
      noEvent(if store.m_flow >= 0 then store.port_b.h_outflow else store.port_a.h_outflow),
      Medium.X_default));
  end Meter;

  model Anything
  end Anything;

  model Prescribed "Fluid enters at T, whichever way it flows"
    extends Meter;
    input Real m_flow;
    input Real T;
    Modelica.Fluid.Sources.MassFlowSource_T a(
      redeclare package Medium = Medium, use_m_flow_in=true, use_T_in=true, nPorts=1);
    Modelica.Fluid.Sources.Boundary_pT b(
      redeclare package Medium = Medium, p=3e5, use_T_in=true, nPorts=1);
    Modelica.Blocks.Sources.RealExpression flowSignal(y=m_flow), temperature(y=T);
  equation
    connect(flowSignal.y, a.m_flow_in);
    connect(temperature.y, a.T_in);
    connect(temperature.y, b.T_in);
    connect(a.ports[1], store.port_a);
    connect(store.port_b, b.ports[1]);
  end Prescribed;

  model BetweenPressures
    extends Meter;
    input Real dp;
    Modelica.Fluid.Sources.Boundary_pT a(
      redeclare package Medium = Medium, use_p_in=true, T=266.15, nPorts=1);
    Modelica.Fluid.Sources.Boundary_pT b(redeclare package Medium = Medium, p=3e5, T=283.15, nPorts=1);
    Modelica.Blocks.Sources.RealExpression pressure(y=3e5 + dp);
  equation
    connect(pressure.y, a.p_in);
    connect(a.ports[1], store.port_a);
    connect(store.port_b, b.ports[1]);
  end BetweenPressures;

  model Pump
    extends Modelica.Fluid.Interfaces.PartialTwoPortTransport(show_T=false, show_V_flow=false);
    input Real demand;
    input Real rise = 0 "Of the enthalpy, forward";
  equation
    m_flow = demand;
    port_a.h_outflow = inStream(port_b.h_outflow);
    port_b.h_outflow = inStream(port_a.h_outflow) + rise;
  end Pump;

  model Ring "A vessel that is cooled and heated, and a pump that stops and turns"
    extends Meter;
    parameter Real m_flow;
    parameter Real power;
    parameter Real V;
    Pump pump(redeclare package Medium = Medium, demand=m_flow*schedule[1]);
    Modelica.Fluid.Vessels.ClosedVolume vessel(
      redeclare package Medium = Medium, V=V, nPorts=3, use_portsData=false, use_HeatTransfer=true,
      T_start=store.T_start, energyDynamics=Modelica.Fluid.Types.Dynamics.FixedInitial,
      massDynamics=Modelica.Fluid.Types.Dynamics.SteadyState);
    Modelica.Fluid.Sources.Boundary_pT expansion(redeclare package Medium = Medium, p=3e5, nPorts=1);
    Modelica.Thermal.HeatTransfer.Sources.PrescribedHeatFlow heater;
    Modelica.Blocks.Sources.RealExpression heat(y=power*schedule[2]);
    Real schedule[2] = if time < 20003 then {1, -1} elseif time < 25000 then {0, 0}
      elseif time < 40007 then {-0.6, -1} elseif time < 60001 then {0.3, 0.5}
      elseif time < 61000 then {0, 0} else {-1, 1};
    Real supplied(start=0, fixed=true, nominal=1e6);
    Real inVessel = vessel.U;
  equation
    der(supplied) = heat.y;
    connect(heat.y, heater.Q_flow);
    connect(heater.port, vessel.heatPort);
    connect(vessel.ports[1], pump.port_a);
    connect(pump.port_b, store.port_a);
    connect(store.port_b, vessel.ports[2]);
    connect(expansion.ports[1], vessel.ports[3]);
  end Ring;

  model BareRing "No volume at all: the pump itself takes 100 W, for an hour"
    extends Meter(redeclare package Medium = PcmMovingBoundary.Fluid,
      redeclare PcmMovingBoundary.Store store(redeclare package Medium = Medium));
    Pump pump(redeclare package Medium = Medium, demand=0.1, rise=if time < 3600 then -1000 else 0);
    // Streams mix in a trace of even a resting boundary, so it has the ring's last temperature.
    Modelica.Fluid.Sources.Boundary_pT expansion(
      redeclare package Medium = Medium, p=3e5, T=273.15, nPorts=1);
  equation
    connect(pump.port_b, store.port_a);
    connect(store.port_b, pump.port_a);
    connect(expansion.ports[1], pump.port_a);
  end BareRing;

  model InRoom "The heat port, behind a resistance with no capacity"
    extends Prescribed(
      redeclare package Medium = PcmMovingBoundary.Fluid,
      redeclare PcmMovingBoundary.Store store(
        redeclare package Medium = Medium, use_heatPort=true, R_insulation=0));
    Modelica.Thermal.HeatTransfer.Components.ThermalResistor insulation(R=5);
    Modelica.Thermal.HeatTransfer.Sources.FixedTemperature room(T=298.15);
    Real fromRoom(start=0, fixed=true, nominal=1e4);
  equation
    der(fromRoom) = insulation.Q_flow;
    connect(room.port, insulation.port_a);
    connect(insulation.port_b, store.heatPort);
  end InRoom;
end Ports;
