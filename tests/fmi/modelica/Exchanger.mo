model Exchanger "Two prescribed flows, each with its own account of the heat that it loses"
  package Medium = PlatesMultiFront.Fluid;
  replaceable package Medium_2 = PlatesMultiFront.Fluid_2
    constrainedby Modelica.Media.Interfaces.PartialMedium;
  input Real inlets[4] "T_in, m_flow, T_in_2 and m_flow_2";
  PlatesMultiFront.Store store(redeclare package Medium_2 = Medium_2);
  Modelica.Fluid.Sources.MassFlowSource_T a(
    redeclare package Medium = Medium, nPorts=1,
    use_T_in=true, T_in=inlets[1], use_m_flow_in=true, m_flow_in=inlets[2]);
  Modelica.Fluid.Sources.Boundary_pT b(
    redeclare package Medium = Medium, nPorts=1, use_T_in=true, T_in=inlets[1]);
  Real given(start=0, fixed=true, nominal=1e6);
  Real leaving = Medium.temperature(Medium.setState_phX(1e5, store.port_b.h_outflow));
  Modelica.Fluid.Sources.MassFlowSource_T a_2(
    redeclare package Medium = Medium_2, nPorts=1,
    use_T_in=true, T_in=inlets[3], use_m_flow_in=true, m_flow_in=inlets[4]);
  Modelica.Fluid.Sources.Boundary_pT b_2(
    redeclare package Medium = Medium_2, nPorts=1, use_T_in=true, T_in=inlets[3]);
  Real given_2(start=0, fixed=true, nominal=1e6);
  Real leaving_2 = Medium_2.temperature(Medium_2.setState_phX(1e5, store.port_b_2.h_outflow));
equation
  connect(a.ports[1], store.port_a);
  connect(store.port_b, b.ports[1]);
  der(given) = noEvent(store.port_a.m_flow*actualStream(store.port_a.h_outflow)
    + store.port_b.m_flow*actualStream(store.port_b.h_outflow));
  connect(a_2.ports[1], store.port_a_2);
  connect(store.port_b_2, b_2.ports[1]);
  der(given_2) = noEvent(store.port_a_2.m_flow*actualStream(store.port_a_2.h_outflow)
    + store.port_b_2.m_flow*actualStream(store.port_b_2.h_outflow));
end Exchanger;
