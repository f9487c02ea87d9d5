public
  Modelica.Thermal.HeatTransfer.Interfaces.HeatPort_a heaterPort
    "The heated wall, at its mean temperature; the heat is spread evenly along the store"
    annotation (Placement(transformation(extent={{40,60},{60,80}})));
  Modelica.Units.SI.HeatFlowRate Q_heater "Heat flow into the store at heaterPort";
protected
  constant Modelica.Units.SI.TemperatureDifference wallStep = 0.25
    "The most that the heated wall moves in a sample";
  // It lets a temperature or a heat capacity touch the port, and not outrun the shortest sample.
  parameter Modelica.Units.SI.ThermalResistance contactResistance(fixed=false);
  Modelica.Units.SI.Temperature wall "Stands in for the heated wall between samples";
  Modelica.Units.SI.Energy unforeseen_E_heater "What has passed the port beyond the forecast";
  Real heaterDrift "1 asks for a new sample";

  // The plan for the present sample.
  discrete Modelica.Units.SI.HeatFlowRate plannedHeat(start=0, fixed=true);
  discrete Modelica.Units.SI.Temperature plannedWall;
  discrete Modelica.Units.SI.Temperature lastWall;
  discrete Modelica.Units.SI.ThermalResistance wallResistance(start=0, fixed=true);
  discrete Modelica.Units.SI.Time wallHorizon(start=samplePeriod, fixed=true);
initial equation
  contactResistance = Internal.contactResistance(handle, shortestSample*samplePeriod, wallStep);
  wall = T_heater;
  plannedWall = wall;
  lastWall = wall;
equation
  Q_heater = heaterPort.Q_flow;
  heaterPort.T = wall + contactResistance*Q_heater;
  // It ends the sample where the store's own wall will, whatever the mean heat flow turns out to be.
  der(wall) = (plannedWall + wallResistance*(Q_heater - plannedHeat) - lastWall)/wallHorizon;
  unforeseen_E_heater = if isAutomatic then Internal.plain(departures[$sum] - lastDepartures[$sum]) else 0;
  heaterDrift = max(
    wallResistance*abs(Q_heater - plannedHeat)/wallStep,
    if wallHorizon < horizon then (time - lastSample)/wallHorizon else 0);
  when {isDue, pre(isEarly)} then
    plannedHeat = pre(Q_heater);
    lastWall = pre(wall);
    (plannedWall, wallResistance, wallHorizon) = Internal.planHeater(
      handle, horizon, shortestSample*samplePeriod, wallStep, pre(heaterPort.T), samples);
  end when;
