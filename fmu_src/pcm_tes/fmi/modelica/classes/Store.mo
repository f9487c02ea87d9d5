within $package;
model Store "The store, with $ports"
  extends Internal.SampledStore;
  parameter Boolean use_heatPort = false "Take the air's temperature from heatPort"
    annotation (Evaluate=true, choices(checkBox=true), Dialog(group="Air"));
  parameter Modelica.Units.SI.Temperature T_air = $T_air "Ambient air, without heatPort"
    annotation (Dialog(group="Air", enable=not use_heatPort));
  Modelica.Thermal.HeatTransfer.Interfaces.HeatPort_a heatPort(T=airTemperature, Q_flow=airHeat)
    if use_heatPort "The air around the store"
    annotation (Placement(transformation(extent={{-10,60},{10,80}})));
  $connectors
protected
  constant Modelica.Units.SI.TemperatureDifference earlyTemperature = 1
    "A change at the inlet that asks for an early sample";
  constant Real earlyFlow = 0.05 "The same, as a share of the flow";
  constant Modelica.Units.SI.TemperatureDifference smoothedStep = 0.1
    "After a long sample, the outlet smooths a step up to this size, since steps slow the tool's solver";
  discrete Modelica.Units.SI.Time horizon(start=0, fixed=true) "How far the ports look ahead";
  discrete Modelica.Units.SI.Time term(start=samplePeriod, fixed=true) "In which owed heat is returned";
  Real termPassed;
  Modelica.Units.SI.Frequency repayment "The share of it that is returned in a second";
  Real stepShare "What is left of a step that was smoothed; its mean over a whole term is 0";
  Real forecastShare "From the planned mean at 0, to the forecast at 1";

  parameter Modelica.Units.SI.ThermalConductance airConductance(fixed=false);
  discrete Modelica.Units.SI.Temperature plannedAir(start=T_air, fixed=true);
  discrete Modelica.Units.SI.HeatFlowRate predictedAirHeat(start=0, fixed=true);
  // The heat that the air has given: a sum over the samples, and what departs from it.
  Modelica.Units.SI.HeatFlowRate airHeat;
  discrete Modelica.Units.SI.HeatFlowRate heldAirHeat(start=0, fixed=true);
  discrete Modelica.Units.SI.Energy heldAirEnergy(start=0, fixed=true);
  Modelica.Units.SI.Energy departedAirEnergy(
    start=0, fixed=true, nominal=100*m_flow_nominal*cp_fluid*samplePeriod);
  discrete Modelica.Units.SI.Energy airOwed(start=0, fixed=true);
  Modelica.Units.SI.Energy unforeseen_E_air "What has passed the port beyond the forecast";
initial equation
  airConductance = Internal.airConductance(handle);
equation
  // An automatic sample may outlast the term, so the repayment rises from nothing and fades out.
  termPassed = min(sinceSample/term, 1);
  repayment = (if isAutomatic then 6*termPassed*(1 - termPassed) else 1)/term;
  stepShare = (1 - termPassed)*(1 - 3*termPassed);
  // An outlet that follows the inlet keeps its planned mean for a period. A ring with no volume needs that.
  forecastShare = if isAutomatic then min(max(4*(sinceSample/period - 1), 0), 1) else 0;
  airHeat = (if isAutomatic then Q_air else predictedAirHeat) - airOwed*repayment
    + airConductance*(airTemperature - plannedAir);
  if not use_heatPort then
    airTemperature = T_air;
  end if;
  der(departedAirEnergy) = (if use_heatPort then airHeat else 0) - heldAirHeat;
  unforeseen_E_air = if isAutomatic and use_heatPort
    then heldAirEnergy + heldAirHeat*sinceSample + departedAirEnergy - $forecast_E_air else 0;
  portDrift = $port_drift;

  when {isDue, pre(isEarly)} then
    horizon = max(nextSample - time, 0.1*samplePeriod);
    term = if isAutomatic then max({time - pre(lastSample), pre(term)/2, 1.5*period}) else period;
    heldAirEnergy = pre(heldAirEnergy) + pre(heldAirHeat)*(time - pre(lastSample));
    heldAirHeat = if use_heatPort then pre(airHeat) else 0;
    airOwed = if use_heatPort then heldAirEnergy + pre(departedAirEnergy) - $sampled_E_air else 0;
    plannedAir = pre(airTemperature);
    predictedAirHeat = if use_heatPort and not isAutomatic then Internal.predictAirHeat(handle, horizon, samples) else 0;
  end when;
  $equations
$parts
  annotation (
    defaultComponentName="store",
    Icon(graphics={
      Rectangle(extent={{-90,-70},{90,70}}, lineColor={91,102,112}, fillColor={43,123,186},
        fillPattern=FillPattern.Solid, radius=12),
      Rectangle(extent={{-90,-36},{90,36}}, pattern=LinePattern.None, fillColor={223,241,251},
        fillPattern=FillPattern.Solid),
      Rectangle(extent={{-100,-10},{100,10}}, lineColor={184,115,51}, fillColor={27,158,119},
        fillPattern=FillPattern.Solid),
      $labels,
      Text(extent={{-150,130},{150,90}}, textColor={0,0,255}, textString="%name")}),
    Documentation(info="<html>
$pages
$remarks
$table
</html>"));
end Store;
