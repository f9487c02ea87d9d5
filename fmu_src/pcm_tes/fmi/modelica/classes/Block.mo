within $package;
model Block "The store, with signal connectors"
  extends Internal.SampledStore;
  $connectors
equation
  airTemperature = T_air;
  portDrift = 0;
  $equations
  annotation (
    defaultComponentName="store",
    Icon(graphics={
      Rectangle(extent={{-100,-100},{100,100}}, lineColor={0,0,127}, fillColor={255,255,255},
        fillPattern=FillPattern.Solid),
      $section,
      $labels,
      Text(extent={{-150,150},{150,110}}, textColor={0,0,255}, textString="%name")}),
    Documentation(info="<html>
<p>The connectors and parameters are named as the FMU's variables. Connect every input.</p>
<p>The store chooses when to sample its inputs, and its outputs follow a forecast in between.
If you give a <code>samplePeriod</code>, it is stepped that often with the means of its inputs, and the outputs hold.
No output depends directly on an input, so any of them may be fed back.</p>
<p>To couple by energy, use <code>E_fluid</code>: <code>Q_fluid</code> and <code>T_out</code> are values at an instant.
<a href=\"modelica://$package.Store\">Store</a> does that for you.</p>
$table
</html>"));
end Block;
