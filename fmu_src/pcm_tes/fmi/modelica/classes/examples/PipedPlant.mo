  replaceable package Medium = $package.Fluid
    constrainedby Modelica.Media.Interfaces.PartialMedium annotation (choicesAllMatching=true);
  final parameter Modelica.Units.SI.Volume V = 60*m_flow/store.rho_fluid "A minute of the flow";

  inner Modelica.Fluid.System system(
    p_start=2e5,
    T_start=store.T_start,
    m_flow_start=m_flow,
    m_flow_small=1e-3*m_flow,
    energyDynamics=Modelica.Fluid.Types.Dynamics.FixedInitial,
    massDynamics=Modelica.Fluid.Types.Dynamics.SteadyState)
    annotation (Placement(transformation(extent={{80,80},{100,100}})));
  Store store(redeclare package Medium = Medium)
    annotation (Placement(transformation(extent={{10,-10},{30,10}})));
  Pump pump(redeclare package Medium = Medium, m_flow_set=m_flow)
    annotation (Placement(transformation(extent={{-70,-10},{-50,10}})));
  Modelica.Fluid.Vessels.ClosedVolume plant(
    redeclare package Medium = Medium,
    V=V,
    nPorts=2,
    use_portsData=false,
    use_HeatTransfer=true)
    annotation (Placement(transformation(extent={{-30,0},{-10,20}})));
  Modelica.Fluid.Vessels.ClosedVolume load(
    redeclare package Medium = Medium,
    V=V,
    nPorts=2,
    use_portsData=false,
    use_HeatTransfer=true)
    annotation (Placement(transformation(extent={{70,0},{90,20}})));
  Modelica.Fluid.Sources.Boundary_pT expansionVessel(
    redeclare package Medium = Medium,
    p=2e5,
    T=store.T_start,
    nPorts=1)
    annotation (Placement(transformation(extent={{-110,-10},{-90,10}})));

  Modelica.Blocks.Sources.RealExpression plantControl(y=
    if thermostat.y == storesCold then 0
    else heats*min(Q_plant, max(0, 2*m_flow*store.cp_fluid*heats*(T_plant - plant.medium.T))))
    "Proportional, up to the plant's capacity"
    annotation (Placement(transformation(extent={{-100,30},{-80,50}})));
  Modelica.Thermal.HeatTransfer.Sources.PrescribedHeatFlow plantHeat
    annotation (Placement(transformation(extent={{-66,30},{-46,50}})));
  Modelica.Thermal.HeatTransfer.Sources.PrescribedHeatFlow loadHeat
    annotation (Placement(transformation(extent={{34,50},{54,70}})));
  $sources
equation
  connect(pump.port_b, plant.ports[1]) annotation (Line(points={{-50,0},{-20,0}}, color={0,127,255}));
  connect(plant.ports[2], store.port_a) annotation (Line(points={{-20,0},{10,0}}, color={0,127,255}));
  connect(store.port_b, load.ports[1]) annotation (Line(points={{30,0},{80,0}}, color={0,127,255}));
  connect(load.ports[2], pump.port_a)
    annotation (Line(points={{80,0},{80,-80},{-80,-80},{-80,0},{-70,0}}, color={0,127,255}));
  connect(expansionVessel.ports[1], pump.port_a)
    annotation (Line(points={{-90,0},{-70,0}}, color={0,127,255}));
  connect(store.SOC, thermostat.u) annotation (Line(points={{12,-8},{12,-40},{2,-40}}, color={0,0,127}));
  connect(plantControl.y, plantHeat.Q_flow) annotation (Line(points={{-79,40},{-66,40}}, color={0,0,127}));
  connect(plantHeat.port, plant.heatPort)
    annotation (Line(points={{-46,40},{-38,40},{-38,10},{-30,10}}, color={191,0,0}));
  connect(demand.y, loadHeat.Q_flow) annotation (Line(points={{21,60},{34,60}}, color={0,0,127}));
  connect(loadHeat.port, load.heatPort)
    annotation (Line(points={{54,60},{62,60},{62,10},{70,10}}, color={191,0,0}));
  $connections
