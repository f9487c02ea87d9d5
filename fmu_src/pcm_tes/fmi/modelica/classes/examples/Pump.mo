
model Pump "Holds a flow, and adds no heat"
  extends Modelica.Fluid.Interfaces.PartialTwoPortTransport(show_T=false, show_V_flow=false);
  parameter Modelica.Units.SI.MassFlowRate m_flow_set;
equation
  m_flow = m_flow_set;
  port_a.h_outflow = inStream(port_b.h_outflow);
  port_b.h_outflow = inStream(port_a.h_outflow);
  annotation (Icon(graphics={
    Ellipse(extent={{-90,-90},{90,90}}, fillColor={0,127,255}, fillPattern=FillPattern.Solid),
    Polygon(points={{-40,60},{-40,-60},{70,0}}, fillColor={255,255,255},
      fillPattern=FillPattern.Solid)}));
end Pump;
