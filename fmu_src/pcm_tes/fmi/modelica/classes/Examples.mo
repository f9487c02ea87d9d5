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
    connect(inlet.y, store.$cycled)
      annotation (Line(points={{-21,60},{-30,60},{-30,$cycled_at},{-2,$cycled_at}}, color={0,0,127}));
    $cycling_connections
    annotation (
      experiment(StopTime=$cycling_time),
      Documentation(info="<html>
<p>The inlet is cold until the store is 90 % frozen, and then warm until it is 90 % molten. Plot <code>store.SOC</code>.</p>
</html>"));
  end Cycling;

  partial model PartialLoop "A pumped loop with a plant, the store, a load and a thermostat"
    parameter Boolean storesCold "True for a chiller, false for a heater";
    parameter Modelica.Units.SI.MassFlowRate m_flow "Of the pump";
    parameter Modelica.Units.SI.Temperature T_plant "What the plant aims for while it runs";
    parameter Modelica.Units.SI.HeatFlowRate Q_plant "Capacity of the plant";
    parameter Modelica.Units.SI.HeatFlowRate Q_load "Peak of the load";
    final parameter Real heats = if storesCold then -1 else 1;
    Modelica.Blocks.Logical.Hysteresis thermostat(
      uLow=if storesCold then 0.2 else 0.1,
      uHigh=if storesCold then 0.9 else 0.8) "True once the store is frozen"
      annotation (Placement(transformation(extent={{0,-50},{-20,-30}})));
    Modelica.Blocks.Sources.Trapezoid demand(
      amplitude=-heats*Q_load,
      startTime=8*3600,
      rising=2*3600,
      width=7*3600,
      falling=2*3600,
      period=24*3600)
      annotation (Placement(transformation(extent={{0,50},{20,70}})));
  $plant
  end PartialLoop;
  $pump
end Examples;
