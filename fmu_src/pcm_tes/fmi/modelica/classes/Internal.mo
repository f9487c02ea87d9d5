within $package;
package Internal "What Block and Store share"
  extends Modelica.Icons.InternalPackage;

  // Not 0, because a model may read samplePeriod, and not round, because a user may give that.
  constant Modelica.Units.SI.Time automatic = $period*(1 + 1e-7)
    "As samplePeriod, this lets the store choose its samples";

  partial model SampledStore "The parameters, and the stepping from sample to sample"
    $parameters
    parameter Modelica.Units.SI.Time samplePeriod(min=1e-6) = automatic
      "Time between two updates of the outputs; by default the store chooses"
      annotation (Dialog(tab="Numerics"));
    parameter Real tolerance(min=1e-9, max=1e-2) = $tolerance
      "Relative tolerance of the store's own stepper" annotation (Dialog(tab="Numerics"));
    $nominal_flows
    discrete Integer samples(start=0, fixed=true) "How many the store has taken";
    // A public state, so that a restart from a result file loads it, and can be refused.
    Modelica.Units.SI.Time age(start=0, fixed=true) "Time since the start";
  protected
    // No name of ours starts with T_, which leaves such names free for sensors.
    // The arrays hold plain numbers in SI units, since their elements differ in unit.
    parameter Boolean isAutomatic = abs(samplePeriod/automatic - 1) < 1e-9;
    // Automatic samples keep off round times: a tool may drop a row of results that lies close to an event.
    parameter Modelica.Units.SI.Time period = samplePeriod*(if isAutomatic then 0.95493 else 1)
      "A given period, or the shortest regular sample";
    parameter Modelica.Units.SI.Time typicalSample = samplePeriod*(if isAutomatic then 20 else 1);
    constant Real shortestSample = 1e-3 "As a share of the period";
    Handle handle = Handle(
      getInstanceName(),
      {$parameter_values},
      tolerance,
      {$flows},
      period,
      isAutomatic);
    parameter Modelica.Units.SI.Time startTime(fixed=false);
    parameter Modelica.Units.SI.Energy capacity(fixed=false) "It is lost if the parameters are";
    $declarations
    Real now[$n_inputs] "The inputs";
    Real rates[$n_sums] "What is averaged over a sample";
    discrete Real heldInputs[$n_inputs](each start=0, each fixed=true);
    discrete Real heldRates[$n_sums](each start=0, each fixed=true);
    // Only what departs from the last sample is integrated, which stays small and exact.
    Real departures[$n_sums](
      each start=0,
      each fixed=true,
      nominal=typicalSample*{$sum_scales});
    discrete Real lastDepartures[$n_sums](each start=0, each fixed=true);
    discrete Real results[$n_outputs] "The outputs at the last sample";

    discrete Modelica.Units.SI.Time lastSample;
    discrete Modelica.Units.SI.Time nextSample "At the latest";
    discrete Modelica.Units.SI.Time foreseen(start=0, fixed=true) "How long the forecast holds";
    Modelica.Units.SI.Time sinceSample;
    Boolean isDue;
    Boolean isEarly(start=false, fixed=true) "Asks for a sample off the beat of samplePeriod";
    Real levels "The sum of the outputs that a thermostat may watch";
    // Each of these asks for a sample when it passes 1.
    Real sampleDemand "All reasons in one, so that nothing but a sample is an event";
    Real portDrift "How far the ports are from their plan";
    Real jump "How far an input is beyond its bounds";
    Real inputDrift(start=0, fixed=true, nominal=1e4) "The weighted integral of the inputs' change";
    discrete Real lastInputDrift(start=0, fixed=true);
    discrete Real weights[$n_inputs](each start=0, each fixed=true);
    discrete Real lows[$n_inputs](each start=-1e9, each fixed=true);
    discrete Real highs[$n_inputs](each start=1e9, each fixed=true);
  initial equation
    startTime = time;
    capacity = if age > 0 then 0 else Internal.capacity(handle);
    lastSample = time;
    nextSample = time + samplePeriod;
    results = read(handle);
  equation
    now = {$now};
    rates = {$rates};
    der(departures) = rates - heldRates;
    // The sums are written out, since OpenModelica would build the arrays anew in every step.
    // Its FMUs find an event on time only if a derivative needs the event's variables.
    // The term with 1e-30 is there for that alone.
    der(inputDrift) = if not isAutomatic then 0 else 1e-30*(sampleDemand + levels) +
      $weighted_change;
    jump = if not isAutomatic then 0 else 1 +
      $beyond_bounds;
    der(age) = 1;
    // The check comes before the divisions, which would fail with no word of the cause.
    sinceSample = checked(handle, capacity, time - lastSample);
    isDue = sample(startTime, if isAutomatic then 1e15 else samplePeriod);
    // Being overdue matters with a given period too: a tool that goes back in time may not wind
    // its clock for sample() back.
    sampleDemand = max(max(
      min(max(portDrift, jump), sinceSample/(shortestSample*period)),
      min(inputDrift - lastInputDrift, sinceSample/period)),
      (time - nextSample)/period + (if isAutomatic then 1 else 1 - shortestSample));
    isEarly = sampleDemand > 1;

    // Nothing but pre() goes in, so no feedback makes an algebraic loop.
    when {isDue, pre(isEarly)} then
      // Given a whole array as an argument, OpenModelica 1.27 drops the pre().
      heldInputs = pre(now);
      (samples, results, foreseen, weights, lows, highs) = step(
        handle,
        pre(samples),
        pre(results[$stored]),
        time - startTime,
        pre(heldRates)*(time - pre(lastSample)) + pre(departures) - pre(lastDepartures),
        heldInputs,
        {$heat_capacities});
      heldRates = pre(rates);
      lastDepartures = pre(departures);
      lastInputDrift = pre(inputDrift);
      lastSample = time;
      nextSample = if isAutomatic or isDue or time > pre(nextSample) then time + foreseen
        else pre(nextSample);
    end when;
    $equations
  end SampledStore;

  class Handle "The store's state, in C"
    extends ExternalObject;
    function constructor
      extends Modelica.Icons.Function;
      input String name;
      input Real parameters[$n_parameters];
      input Real tolerance;
      input Real nominalFlows[$n_circuits];
      input Modelica.Units.SI.Time period;
      input Boolean isAutomatic;
      output Handle handle;
      external "C" handle = ${package}_open(name, parameters, tolerance, nominalFlows, period, isAutomatic)
        $include;
    end constructor;

    function destructor
      extends Modelica.Icons.Function;
      input Handle handle;
      external "C" ${package}_close(handle)
        $include;
    end destructor;
  end Handle;

  impure function read "The outputs"
    extends Modelica.Icons.Function;
    input Handle handle;
    output Real results[$n_outputs];
    external "C" ${package}_read(handle, results)
      $include;
  end read;

  impure function step "Bring the store from its last sample up to a time"
    extends Modelica.Icons.Function;
    input Handle handle;
    input Integer lastNumber "Of the last sample";
    input Real lastEnergy "Its E_stored";
    input Modelica.Units.SI.Time elapsed;
    input Real sums[$n_sums];
    input Real now[$n_inputs];
    input Real heatCapacities[$n_circuits] "Of the fluids";
    output Integer number;
    output Real results[$n_outputs];
    output Modelica.Units.SI.Time foreseen;
    output Real weights[$n_inputs];
    output Real lows[$n_inputs];
    output Real highs[$n_inputs];
    external "C" number = ${package}_step(
      handle, lastNumber, lastEnergy, elapsed, sums, now, heatCapacities, results, foreseen, weights, lows, highs)
      $include;
  end step;

  pure function forecast "An output after a sample; with a given samplePeriod, it holds"
    extends Modelica.Icons.Function;
    input Handle handle;
    input Integer number "Of the sample";
    input Real energy "Its E_stored";
    input Integer index "Of the output, from 0";
    input Modelica.Units.SI.Time sinceSample;
    output Real value;
    external "C" value = ${package}_forecast(handle, number, energy, index, sinceSample)
      $include;
  end forecast;

  pure function checked "Passes a time on, unless the tool has lost the parameters"
    extends Modelica.Icons.Function;
    input Handle handle;
    input Modelica.Units.SI.Energy capacity;
    input Modelica.Units.SI.Time duration;
    output Modelica.Units.SI.Time same;
    external "C" same = ${package}_checked(handle, capacity, duration)
      $include;
  end checked;

  function plain "A value without its unit"
    extends Modelica.Icons.Function;
    input Real value;
    output Real number;
  algorithm
    number := value;
    annotation (Inline=true);
  end plain;

  function relativeHumidity "Of moist air; above 1, it is below its dew point"
    extends Modelica.Icons.Function;
    import Modelica.Media.Air.MoistAir;
    input Modelica.Units.SI.Pressure p;
    input Modelica.Units.SI.Temperature T;
    input Modelica.Units.SI.MassFraction water;
    output Real phi;
  algorithm
    phi := p*water/(water + MoistAir.k_mair*(1 - water))/MoistAir.saturationPressure(T);
  end relativeHumidity;

  pure function capacity "The heat between empty and full"
    extends Modelica.Icons.Function;
    input Handle handle;
    output Modelica.Units.SI.Energy energy;
    external "C" energy = ${package}_capacity(handle)
      $include;
  end capacity;

  impure function predictOutlet "The mean over the coming sample, were the inputs to hold"
    extends Modelica.Icons.Function;
    input Handle handle;
    input Integer circuit "From 0";
    input Real duration;
    input Real cp_fluid;
    input Integer after "A result of step, so that it runs first";
    output Real outlet;
    output Real follows "Share of a change at the inlet that reaches the outlet";
    external "C" ${package}_predict_outlet(handle, circuit, duration, cp_fluid, outlet, follows)
      $include;
  end predictOutlet;

  impure function predictAirHeat "The same, for Q_air"
    extends Modelica.Icons.Function;
    input Handle handle;
    input Real duration;
    input Integer after;
    output Real Q_air;
    external "C" Q_air = ${package}_predict_air_heat(handle, duration)
      $include;
  end predictAirHeat;

  pure function airConductance "Rise of Q_air with T_air"
    extends Modelica.Icons.Function;
    input Handle handle;
    output Modelica.Units.SI.ThermalConductance conductance;
    external "C" conductance = ${package}_air_conductance(handle)
      $include;
  end airConductance;

  pure function pressureDrop
    extends Modelica.Icons.Function;
    input Handle handle;
    input Integer circuit;
    input Modelica.Units.SI.MassFlowRate m_flow;
    output Modelica.Units.SI.PressureDifference dp;
    external "C" dp = ${package}_pressure_drop(handle, circuit, m_flow)
      $include;
    annotation (derivative=pressureDropRate);
  end pressureDrop;

  pure function pressureDropRate
    extends Modelica.Icons.Function;
    input Handle handle;
    input Integer circuit;
    input Modelica.Units.SI.MassFlowRate m_flow;
    input Real der_m_flow;
    output Real der_dp;
    external "C" der_dp = ${package}_pressure_drop_rate(handle, circuit, m_flow, der_m_flow)
      $include;
  end pressureDropRate;
  $heater_functions
end Internal;
