public
  replaceable package Medium$s = $package.Fluid$s
    constrainedby Modelica.Media.Interfaces.PartialMedium "The $fluid"
    annotation (choicesAllMatching=true);
  parameter Boolean allowFlowReversal$s = true "False promises that the flow enters at port_a$s"
    annotation (Evaluate=true, Dialog(tab="Numerics"));
  Modelica.Fluid.Interfaces.FluidPort_a port_a$s(
    redeclare package Medium = Medium$s,
    m_flow(min=if allowFlowReversal$s then -Modelica.Constants.inf else 0))
    $place_a;
  Modelica.Fluid.Interfaces.FluidPort_b port_b$s(
    redeclare package Medium = Medium$s,
    m_flow(max=if allowFlowReversal$s then Modelica.Constants.inf else 0))
    $place_b;
  Modelica.Units.SI.MassFlowRate m_flow$s(start=m_flow_nominal$s) "From port_a$s to port_b$s";
  Modelica.Units.SI.Temperature T_in$s "Temperature of the $fluid that enters";
  discrete Modelica.Units.SI.Energy E_owed$s(start=0, fixed=true)
    "Heat that the fluid has given beyond E_fluid$s; it gets that back in the next samples";
protected
  parameter Modelica.Units.SI.SpecificHeatCapacity cp_own$s = $cp_own;
  Modelica.Units.SI.SpecificEnthalpy h_a$s "Of the fluid that would enter at port_a$s";
  Modelica.Units.SI.SpecificEnthalpy h_b$s;
  Modelica.Units.SI.Temperature forecastOutlet$s "Of the fluid that leaves, were the inlet to hold";
  Modelica.Units.SI.SpecificEnthalpy h_forecast$s;
  Modelica.Units.SI.Pressure inletPressure$s;
  Modelica.Units.SI.Pressure outletPressure$s;
  Real inletFractions$s[Medium$s.nXi];
  Real drift$s "How far the inlet has moved since the last sample; 1 asks for a new one";

  // The heat that the fluid has given: a sum over the samples, and what departs from it.
  Modelica.Units.SI.HeatFlowRate fluidHeat$s "What the fluid gives now";
  discrete Modelica.Units.SI.HeatFlowRate heldHeat$s(start=0, fixed=true);
  discrete Modelica.Units.SI.Energy heldEnergy$s(start=0, fixed=true);
  Modelica.Units.SI.Energy departedEnergy$s(
    start=0, fixed=true, nominal=100*m_flow_nominal$s*cp_own$s*samplePeriod);
  Modelica.Units.SI.Energy unforeseen_E_fluid$s "What has passed the ports beyond the forecast";

  // The plan for the present sample.
  discrete Real plannedFractions$s[Medium$s.nXi](each start=0, each fixed=true);
  discrete Modelica.Units.SI.MassFlowRate plannedFlow$s(start=0, fixed=true);
  discrete Modelica.Units.SI.MassFlowRate plannedForward$s(start=0, fixed=true) "As the store sees it";
  discrete Modelica.Units.SI.MassFlowRate peakFlow$s(start=0, fixed=true);
  discrete Modelica.Units.SI.Temperature plannedInlet$s;
  discrete Modelica.Units.SI.Temperature plannedOutlet$s;
  discrete Modelica.Units.SI.SpecificEnthalpy h_entering$s;
  discrete Modelica.Units.SI.SpecificEnthalpy h_leaving$s;
  discrete Modelica.Units.SI.SpecificEnthalpy h_gap$s(start=0, fixed=true) "From the new plan to the old";
  discrete Modelica.Units.SI.SpecificEnthalpy h_step$s(start=0, fixed=true) "That gap, if it is smoothed";
  discrete Real h_owed$s(unit="J.s/kg", start=0, fixed=true);
  discrete Modelica.Units.SI.SpecificHeatCapacity cp_medium$s;
  discrete Real follows$s(start=0, fixed=true);
  Boolean isReversed$s(start=false, fixed=true);

  constant Boolean isMoistAir$s = Medium$s.nS == 2
    and Medium$s.substanceNames[1] == "water" and Medium$s.substanceNames[end] == "air";
  Boolean hasCondensed$s(start=false, fixed=true) "The outlet has been below its dew point";
initial equation
  plannedInlet$s = T_out$s;
  plannedOutlet$s = T_out$s;
  h_entering$s = h_leaving$s;
  h_leaving$s = Medium$s.specificEnthalpy(
    Medium$s.setState_pTX(Medium$s.p_default, T_out$s, Medium$s.X_default));
  cp_medium$s = Medium$s.specificHeatCapacityCp(
    Medium$s.setState_pTX(Medium$s.p_default, T_out$s, Medium$s.X_default));
equation
  m_flow$s = port_a$s.m_flow;
  port_a$s.m_flow + port_b$s.m_flow = 0;
  dp$s = port_a$s.p - port_b$s.p;
  dp$s = Internal.pressureDrop(handle, $circuit, m_flow$s);
  port_a$s.Xi_outflow = inStream(port_b$s.Xi_outflow);
  port_b$s.Xi_outflow = inStream(port_a$s.Xi_outflow);
  port_a$s.C_outflow = inStream(port_b$s.C_outflow);
  port_b$s.C_outflow = inStream(port_a$s.C_outflow);
  inletPressure$s = max(port_a$s.p, port_b$s.p);
  outletPressure$s = min(port_a$s.p, port_b$s.p);
  inletFractions$s = noEvent(if m_flow$s >= 0 then port_b$s.Xi_outflow else port_a$s.Xi_outflow);

  h_a$s = inStream(port_a$s.h_outflow);
  h_b$s = inStream(port_b$s.h_outflow);
  forwardInlet$s = Medium$s.temperature(
    Medium$s.setState_phX(port_a$s.p, h_a$s, inStream(port_a$s.Xi_outflow)));
  backwardInlet$s = Medium$s.temperature(
    Medium$s.setState_phX(port_b$s.p, h_b$s, inStream(port_b$s.Xi_outflow)));
  T_in$s = noEvent(if m_flow$s >= 0 then forwardInlet$s else backwardInlet$s);
  // The store sees the flow of its own fluid that carries as much heat per kelvin.
  forwardFlow$s = m_flow$s*cp_medium$s/cp_own$s;

  // Q_fluid counts a valve's bypass too.
  forecastOutlet$s = if abs(plannedForward$s) > 1e-7*m_flow_nominal$s
    then plannedInlet$s - Q_fluid$s/(abs(plannedForward$s)*cp_own$s) else T_out$s;
  h_forecast$s = h_leaving$s + repayment*h_owed$s + stepShare*h_step$s
    + (if isAutomatic and follows$s < 0.01 then 1 else forecastShare)*cp_medium$s*(forecastOutlet$s - plannedOutlet$s);
  port_b$s.h_outflow = if isReversed$s then h_entering$s else h_forecast$s + follows$s*(h_a$s - h_entering$s);
  port_a$s.h_outflow = if isReversed$s then h_forecast$s + follows$s*(h_b$s - h_entering$s) else h_entering$s;
  fluidHeat$s = max(m_flow$s, 0)*(h_a$s - port_b$s.h_outflow) + max(-m_flow$s, 0)*(h_b$s - port_a$s.h_outflow);
  der(departedEnergy$s) = fluidHeat$s - heldHeat$s;
  unforeseen_E_fluid$s = if isAutomatic
    then heldEnergy$s + heldHeat$s*sinceSample + departedEnergy$s - E_owed$s - $forecast_energy else 0;
  drift$s = max(
    abs(m_flow$s - plannedFlow$s)/(earlyFlow*abs(plannedFlow$s) + 1e-3*m_flow_nominal$s),
    abs(T_in$s - plannedInlet$s)/earlyTemperature*abs(m_flow$s)/(abs(m_flow$s) + 1e-3*m_flow_nominal$s));

  when {isDue, pre(isEarly)} then
    heldEnergy$s = pre(heldEnergy$s) + pre(heldHeat$s)*(time - pre(lastSample));
    heldHeat$s = pre(fluidHeat$s);
    E_owed$s = heldEnergy$s + pre(departedEnergy$s) - $sampled_energy;

    plannedFractions$s = pre(inletFractions$s);
    plannedFlow$s = pre(m_flow$s);
    plannedForward$s = pre(forwardFlow$s);
    plannedInlet$s = pre(T_in$s);
    peakFlow$s = max(pre(peakFlow$s), abs(plannedFlow$s));
    isReversed$s = if abs(plannedFlow$s) > 1e-7*m_flow_nominal$s then plannedFlow$s < 0 else pre(isReversed$s);
    (plannedOutlet$s, follows$s) = Internal.predictOutlet(handle, $circuit, min(horizon, period), cp_own$s, samples);
    h_entering$s = if isReversed$s then pre(h_b$s) else pre(h_a$s);
    // Spread over the peak flow, what is owed never moves the outlet far.
    h_owed$s = E_owed$s/max(peakFlow$s, 1e-3*m_flow_nominal$s);
    h_leaving$s = Medium$s.specificEnthalpy(
      Medium$s.setState_pTX(pre(inletPressure$s), plannedOutlet$s, plannedFractions$s));
    cp_medium$s = Medium$s.specificHeatCapacityCp(
      Medium$s.setState_pTX(pre(inletPressure$s), (plannedInlet$s + plannedOutlet$s)/2, plannedFractions$s));
    h_gap$s = (if isReversed$s then pre(port_a$s.h_outflow) else pre(port_b$s.h_outflow)) - h_leaving$s;
    h_step$s = if isAutomatic and time - pre(lastSample) > 6*period
      and abs(h_gap$s) < min(smoothedStep*cp_own$s, 0.1*abs(h_entering$s - h_leaving$s)) then h_gap$s else 0;
    hasCondensed$s = pre(hasCondensed$s) or isMoistAir$s and abs(plannedFlow$s) > 1e-3*m_flow_nominal$s
      and Internal.relativeHumidity(
        pre(outletPressure$s), min(plannedOutlet$s, pre(T_out$s)), sum(plannedFractions$s[1:min(Medium$s.nXi, 1)])) > 1;
  end when;
  when hasCondensed$s then
    assert(false, getInstanceName() + ": The air leaves below its dew point. The store does not model" +
      " condensation, so the air keeps its water, and the heat of condensation is missing.",
      AssertionLevel.warning);
  end when;
