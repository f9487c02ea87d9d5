
impure function planHeater "The heated wall at the end of the coming sample"
  extends Modelica.Icons.Function;
  input Handle handle;
  input Real longest;
  input Real shortest;
  input Real step "The most that the wall may move";
  input Real port "The port's temperature";
  input Integer after "A result of step, so that it runs first";
  output Real wall "Were the heat flow to hold";
  output Real resistance "Its rise with the heat flow";
  output Real horizon "When the sample must end";
  external "C" ${package}_plan_heater(handle, longest, shortest, step, port, wall, resistance, horizon)
    $include;
end planHeater;

impure function contactResistance "How far a watt warms the heated wall in a short time"
  extends Modelica.Icons.Function;
  input Handle handle;
  input Real duration;
  input Real step "About how far to warm it";
  output Real resistance;
  external "C" resistance = ${package}_wall_resistance(handle, duration, step)
    $include;
end contactResistance;
