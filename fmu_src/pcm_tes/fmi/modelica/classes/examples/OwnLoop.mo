  Block store "Its own loop holds the plant and the load"
    annotation (Placement(transformation(extent={{0,-20},{40,20}})));
  $sources
equation
  connect(store.SOC, thermostat.u)
    annotation (Line(points={{41,18},{60,18},{60,-40},{2,-40}}, color={0,0,127}));
  $connections
