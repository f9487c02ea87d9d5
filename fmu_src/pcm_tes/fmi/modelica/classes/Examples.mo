within $package;
package Examples "System models that run as they are"
  extends Modelica.Icons.ExamplesPackage;

  model IceStorage "A chiller makes ice by night, and a cooling load melts it by day"
    extends Modelica.Icons.Example;
    extends PartialLoop(
      $ice);
    annotation (
      experiment(StopTime=86400, Interval=60),
      Documentation(info="<html>
<p>A pump drives glycol through a chiller, the store and a load. The thermostat stops the chiller when the store is 90 % frozen,
and starts it again at 20 %. Plot <code>store.SOC</code>, <code>store.T_in</code> and <code>store.T_out</code>.</p>
<p>$ice_origin The plant and the load are made up, and sized to the store.</p>
</html>"));
  end IceStorage;

  model HeatStorage "A heater melts the store by night, and a heating load draws on it by day"
    extends Modelica.Icons.Example;
    extends PartialLoop(
      $heat);
    annotation (
      experiment(StopTime=86400, Interval=60),
      Documentation(info="<html>
<p>A pump drives the fluid through a heater, the store and a load. The thermostat stops the heater when the store is 90 % molten,
and starts it again at 20 %. <code>store.SOC</code> is the solid fraction, so it falls as the store charges.</p>
<p>$heat_origin The plant and the load are made up, and sized to the store.</p>
</html>"));
  end HeatStorage;

  model Cycling "A thermostat on SOC freezes and melts the package's own store in turn"
    extends Modelica.Icons.Example;
    Block store annotation (Placement(transformation(extent={{0,-20},{40,20}})));
    Modelica.Blocks.Logical.Hysteresis thermostat(uLow=0.1, uHigh=0.9)
      annotation (Placement(transformation(extent={{40,50},{20,70}})));
    Modelica.Blocks.Math.BooleanToReal inlet(realTrue=$warm, realFalse=$cold)
      annotation (Placement(transformation(extent={{0,50},{-20,70}})));
    $cycling_sources
  equation
    connect(store.SOC, thermostat.u)
      annotation (Line(points={{41,18},{60,18},{60,60},{42,60}}, color={0,0,127}));
    connect(thermostat.y, inlet.u) annotation (Line(points={{19,60},{2,60}}, color={255,0,255}));
    connect(inlet.y, store.T_in)
      annotation (Line(points={{-21,60},{-30,60},{-30,16},{-2,16}}, color={0,0,127}));
    $cycling_connections
    annotation (
      experiment(StopTime=$cycling_time),
      Documentation(info="<html>
<p>The inlet is cold until the store is 90 % frozen, and then warm until it is 90 % molten. Plot <code>store.SOC</code>.</p>
</html>"));
  end Cycling;

  partial model PartialLoop "A pumped loop with a plant, the store, a load and a thermostat"
    replaceable package Medium = $package.Fluid
      constrainedby Modelica.Media.Interfaces.PartialMedium annotation (choicesAllMatching=true);
    parameter Boolean storesCold "True for a chiller, false for a heater";
    parameter Modelica.Units.SI.MassFlowRate m_flow "Of the pump";
    parameter Modelica.Units.SI.Temperature T_plant "What the plant aims for while it runs";
    parameter Modelica.Units.SI.HeatFlowRate Q_plant "Capacity of the plant";
    parameter Modelica.Units.SI.HeatFlowRate Q_load "Peak of the load";
    final parameter Modelica.Units.SI.Volume V = 60*m_flow/store.rho_fluid "A minute of the flow";
    final parameter Real heats = if storesCold then -1 else 1;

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

    Modelica.Blocks.Logical.Hysteresis thermostat(
      uLow=if storesCold then 0.2 else 0.1,
      uHigh=if storesCold then 0.9 else 0.8) "True once the store is frozen"
      annotation (Placement(transformation(extent={{0,-50},{-20,-30}})));
    Modelica.Blocks.Sources.RealExpression plantControl(y=
      if thermostat.y == storesCold then 0
      else heats*min(Q_plant, max(0, 2*m_flow*store.cp_fluid*heats*(T_plant - plant.medium.T))))
      "Proportional, up to the plant's capacity"
      annotation (Placement(transformation(extent={{-100,30},{-80,50}})));
    Modelica.Thermal.HeatTransfer.Sources.PrescribedHeatFlow plantHeat
      annotation (Placement(transformation(extent={{-66,30},{-46,50}})));
    Modelica.Blocks.Sources.Trapezoid demand(
      amplitude=-heats*Q_load,
      startTime=8*3600,
      rising=2*3600,
      width=7*3600,
      falling=2*3600,
      period=24*3600)
      annotation (Placement(transformation(extent={{0,50},{20,70}})));
    Modelica.Thermal.HeatTransfer.Sources.PrescribedHeatFlow loadHeat
      annotation (Placement(transformation(extent={{34,50},{54,70}})));
    $loop_sources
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
    $loop_connections
  end PartialLoop;

  model Pump "Holds a flow, and adds no heat"
    extends Modelica.Fluid.Interfaces.PartialTwoPortTransport(show_T=false, show_V_flow=false);
    parameter Modelica.Units.SI.MassFlowRate m_flow_set;
  equation
    m_flow = m_flow_set;
    port_a.h_outflow = inStream(port_b.h_outflow);
    port_b.h_outflow = inStream(port_a.h_outflow);
    annotation (Icon(graphics={
      Ellipse(extent={{-90,-90},{90,90}}, fillColor={0,127,255}, fillPattern=FillPattern.Solid),
      Polygon(points={{-40,60},{-40,-60},{70,0}}, fillColor={255,255,255},
        fillPattern=FillPattern.Solid)}));
  end Pump;
end Examples;
