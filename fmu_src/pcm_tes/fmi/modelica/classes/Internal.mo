within $package;
package Internal "What Block and Store share"
  extends Modelica.Icons.InternalPackage;

  partial model SampledStore "The parameters, and the stepping from sample to sample"
    $parameters
    parameter Modelica.Units.SI.Time samplePeriod(min=1e-6) = $period
      "Time between two updates of the outputs" annotation (Dialog(tab="Numerics"));
    parameter Real tolerance(min=1e-9, max=1e-2) = $tolerance
      "Relative tolerance of the store's own stepper" annotation (Dialog(tab="Numerics"));
    $nominal_flows
  protected
    // No name of ours starts with T_, which leaves such names free for sensors.
    Handle handle = Handle(
      getInstanceName(),
      {$parameter_values},
      tolerance,
      1e-7*{$flows});
    parameter Modelica.Units.SI.Time startTime(fixed=false);
    $declarations
    Boolean isEarly(start=false, fixed=true) "Asks for a sample before it is due";
    Boolean isDue;
    Real now[$n_inputs] "The inputs";
    Real rates[$n_sums] "What is averaged over a sample";
    discrete Real heldInputs[$n_inputs](each start=0, each fixed=true);
    discrete Real heldRates[$n_sums](each start=0, each fixed=true);
    // Only what departs from the last sample is integrated, which stays small and exact.
    Real departures[$n_sums](
      each start=0,
      each fixed=true,
      nominal=samplePeriod*{$sum_scales});
    discrete Real lastDepartures[$n_sums](each start=0, each fixed=true);
    discrete Modelica.Units.SI.Time lastSample;
    discrete Real results[$n_outputs] "The outputs at the last sample";
  initial equation
    startTime = time;
    lastSample = time;
    results = read(handle);
  equation
    assert(samplePeriod > 0, "samplePeriod must be positive.");
    now = {$now};
    rates = {$rates};
    der(departures) = rates - heldRates;
    isDue = sample(startTime, samplePeriod);
    // Nothing but pre() goes in, so no feedback makes an algebraic loop.
    when {isDue, pre(isEarly)} then
      // Given a whole array as an argument, OpenModelica 1.27 drops the pre().
      heldInputs = pre(now);
      results = step(
        handle,
        time - startTime,
        pre(heldRates)*(time - pre(lastSample)) + pre(departures) - pre(lastDepartures),
        heldInputs);
      heldRates = pre(rates);
      lastDepartures = pre(departures);
      lastSample = time;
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
      input Real leastFlows[$n_circuits] "Any less is standby";
      output Handle handle;
      external "C" handle = ${package}_open(name, parameters, tolerance, leastFlows)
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

  impure function step "Bring the store up to a time, with the means of its inputs"
    extends Modelica.Icons.Function;
    input Handle handle;
    input Real elapsed;
    input Real sums[$n_sums];
    input Real now[$n_inputs];
    output Real results[$n_outputs];
    external "C" ${package}_step(handle, elapsed, sums, now, results)
      $include;
  end step;

  impure function predictOutlet "The mean over the coming sample, were the inputs to hold"
    extends Modelica.Icons.Function;
    input Handle handle;
    input Integer circuit "From 0";
    input Real duration;
    input Real cp_fluid;
    input Real after "A result of step, so that it runs first";
    output Real outlet;
    output Real follows "Share of a change at the inlet that reaches the outlet";
    external "C" ${package}_predict_outlet(handle, circuit, duration, cp_fluid, outlet, follows)
      $include;
  end predictOutlet;

  impure function predictAirHeat "The same, for Q_air"
    extends Modelica.Icons.Function;
    input Handle handle;
    input Real duration;
    input Real after;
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
