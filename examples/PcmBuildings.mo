within;
package PcmBuildings "An ice store in a plant of the Buildings library"
  extends Modelica.Icons.ExamplesPackage;

  package Glycol = Buildings.Media.Antifreeze.PropyleneGlycolWater(property_T=273.15, X_a=0.3);

  model IcePlant "The plant with the store of resources/stores/nist-tank.toml"
    extends Modelica.Icons.Example;
    extends PartialPlant;
    NISTIceTankMultiFront.Store tank(redeclare package Medium = Glycol, T_start=T_start)
      annotation (Placement(transformation(extent={{0,-10},{20,10}})));
  equation
    connect(chiller.port_b2, tank.port_a) annotation (Line(points={{-30,0},{0,0}}, color={0,127,255}));
    connect(tank.port_b, valve.port_1) annotation (Line(points={{20,0},{30,0}}, color={0,127,255}));
    connect(tank.SOC, SOC) annotation (Line(points={{2,-8},{2,-90},{110,-90}}, color={0,0,127}));
    annotation (experiment(StopTime=172800, Interval=300, Tolerance=1e-6));
  end IcePlant;

  model CurvePlant "The same plant with Buildings' own tank, which follows fitted curves"
    extends Modelica.Icons.Example;
    extends PartialPlant;
    Buildings.Fluid.Storage.Ice.Tank tank(
      redeclare package Medium = Glycol,
      m_flow_nominal=m_flow_nominal,
      dp_nominal=3e4,
      SOC_start=0,
      T_start=T_start,
      energyDynamicsHex=fixedStart,
      per=Buildings.Fluid.Storage.Ice.Data.Tank.Experiment())
      annotation (Placement(transformation(extent={{0,-10},{20,10}})));
  equation
    connect(chiller.port_b2, tank.port_a) annotation (Line(points={{-30,0},{0,0}}, color={0,127,255}));
    connect(tank.port_b, valve.port_1) annotation (Line(points={{20,0},{30,0}}, color={0,127,255}));
    connect(tank.SOC, SOC) annotation (Line(points={{21,-4},{24,-4},{24,-90},{110,-90}}, color={0,0,127}));
    annotation (experiment(StopTime=172800, Interval=300, Tolerance=1e-6));
  end CurvePlant;

  partial model PartialPlant "A pump, a chiller, a three-way valve under PI control, and a load"
    parameter Modelica.Units.SI.MassFlowRate m_flow_nominal = 1.55;
    parameter Modelica.Units.SI.HeatFlowRate Q_load = 24e3 "The load's peak on a mean day";
    parameter Modelica.Units.SI.Temperature T_supply = 277.15 "What the valve holds by day";
    parameter Modelica.Units.SI.Temperature T_charge = 267.15 "Of the chiller, making ice";
    parameter Modelica.Units.SI.Temperature T_assist = 281.15 "Of the chiller, at other times";
    parameter Modelica.Units.SI.Temperature T_start = 277.15;
    constant Modelica.Fluid.Types.Dynamics fixedStart = Modelica.Fluid.Types.Dynamics.FixedInitial;

    Modelica.Blocks.Interfaces.RealOutput SOC(unit="1") "The tank's frozen share"
      annotation (Placement(transformation(extent={{100,-100},{120,-80}})));
    Modelica.Blocks.Interfaces.RealOutput electricity(unit="J", start=0, fixed=true, nominal=1e8)
      "Of the chiller and the pump" annotation (Placement(transformation(extent={{100,80},{120,100}})));

    // The schedule.
    Modelica.Blocks.Sources.BooleanPulse day(period=86400, startTime=8*3600, width=100*10/24)
      "From 8:00 to 18:00" annotation (Placement(transformation(extent={{-100,80},{-80,100}})));
    Modelica.Blocks.Sources.BooleanPulse night(period=86400, startTime=-2*3600, width=100*10/24)
      "From 22:00 to 8:00" annotation (Placement(transformation(extent={{-70,80},{-50,100}})));
    Modelica.Blocks.Logical.Hysteresis full(uLow=0.8, uHigh=0.9, u=SOC)
      annotation (Placement(transformation(extent={{-40,80},{-20,100}})));
    Boolean isCharging = night.y and not full.y;
    Real weather = 1 + 0.3*sin(2*Modelica.Constants.pi*time/(6.5*86400)) "No two days are alike";
    Real demand = if day.y then weather*sin(2*Modelica.Constants.pi*(time/3600 - 7)/24) else 0;

    Buildings.Fluid.Movers.Preconfigured.SpeedControlled_y pump(
      redeclare package Medium = Glycol,
      m_flow_nominal=m_flow_nominal,
      dp_nominal=1e5,
      T_start=T_start,
      y=if day.y or isCharging then 1 else 0)
      annotation (Placement(transformation(extent={{-80,-10},{-60,10}})));
    Buildings.Fluid.Chillers.Carnot_TEva chiller(
      redeclare package Medium1 = Buildings.Media.Water,
      redeclare package Medium2 = Glycol,
      QEva_flow_nominal=-35e3,
      QEva_flow_min=-35e3,
      m2_flow_nominal=m_flow_nominal,
      dp1_nominal=0,
      dp2_nominal=2e4,
      etaCarnot_nominal=0.4,
      final TAppCon_nominal=0,
      energyDynamics=fixedStart,
      T1_start=298.15,
      T2_start=T_start,
      allowFlowReversal1=false,
      TSet=if isCharging then T_charge else T_assist)
      "The final approach of 0 removes an algebraic loop that OpenModelica's FMUs fail to solve"
      annotation (Placement(transformation(extent={{-30,-4},{-50,16}})));
    Buildings.Fluid.Actuators.Valves.ThreeWayLinear valve(
      redeclare package Medium = Glycol,
      m_flow_nominal=m_flow_nominal,
      dpValve_nominal=2e4,
      dpFixed_nominal={0,3e4},
      energyDynamics=fixedStart,
      T_start=T_start,
      y=if day.y then control.y else 1) "1 sends all the flow through the tank"
      annotation (Placement(transformation(extent={{30,-10},{50,10}})));
    Buildings.Fluid.Sensors.TemperatureTwoPort supply(
      redeclare package Medium = Glycol, m_flow_nominal=m_flow_nominal, T_start=T_start)
      annotation (Placement(transformation(extent={{60,-10},{80,10}})));
    Buildings.Controls.Continuous.LimPID control(
      k=0.05, Ti=120, reverseActing=false, u_s=T_supply, u_m=supply.T)
      annotation (Placement(transformation(extent={{70,30},{50,50}})));
    Buildings.Fluid.HeatExchangers.HeaterCooler_u load(
      redeclare package Medium = Glycol,
      m_flow_nominal=m_flow_nominal,
      dp_nominal=3e4,
      Q_flow_nominal=Q_load,
      tau=120,
      energyDynamics=fixedStart,
      T_start=T_start,
      u=demand)
      annotation (Placement(transformation(extent={{20,-60},{0,-40}})));

    Buildings.Fluid.Sources.Boundary_pT expansionVessel(
      redeclare package Medium = Glycol, T=T_start, nPorts=1)
      annotation (Placement(transformation(extent={{-120,-10},{-100,10}})));
    Buildings.Fluid.Sources.MassFlowSource_T coolingWater(
      redeclare package Medium = Buildings.Media.Water, m_flow=2, T=298.15, nPorts=1)
      annotation (Placement(transformation(extent={{0,30},{-20,50}})));
    Buildings.Fluid.Sources.Boundary_pT drain(redeclare package Medium = Buildings.Media.Water, nPorts=1)
      annotation (Placement(transformation(extent={{-80,30},{-60,50}})));
  equation
    der(electricity) = chiller.P + pump.P;
    connect(pump.port_b, chiller.port_a2) annotation (Line(points={{-60,0},{-50,0}}, color={0,127,255}));
    connect(chiller.port_b2, valve.port_3)
      annotation (Line(points={{-30,0},{-10,0},{-10,-20},{40,-20},{40,-10}}, color={0,127,255}));
    connect(valve.port_2, supply.port_a) annotation (Line(points={{50,0},{60,0}}, color={0,127,255}));
    connect(supply.port_b, load.port_a)
      annotation (Line(points={{80,0},{90,0},{90,-50},{20,-50}}, color={0,127,255}));
    connect(load.port_b, pump.port_a)
      annotation (Line(points={{0,-50},{-90,-50},{-90,0},{-80,0}}, color={0,127,255}));
    connect(expansionVessel.ports[1], pump.port_a)
      annotation (Line(points={{-100,0},{-80,0}}, color={0,127,255}));
    connect(coolingWater.ports[1], chiller.port_a1)
      annotation (Line(points={{-20,40},{-26,40},{-26,12},{-30,12}}, color={0,127,255}));
    connect(chiller.port_b1, drain.ports[1])
      annotation (Line(points={{-50,12},{-54,12},{-54,40},{-60,40}}, color={0,127,255}));
    annotation (Documentation(info="<html>
<p>By night the chiller makes ice, until the tank is 90 % frozen. By day the valve mixes glycol from the tank into the supply,
and the chiller helps only when the return is warmer than <code>T_assist</code>. The plant and the load are made up.</p>
</html>"));
  end PartialPlant;
  annotation (uses(Modelica(version="4.1.0"), Buildings(version="13.0.0")));
end PcmBuildings;
