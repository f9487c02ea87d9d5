within;
package $package $title
  extends Modelica.Icons.Package;
  annotation (
    version="$version",
    uses(Modelica(version="4.0.0")),
    Icon(graphics={$section}),
    Documentation(info="<html>
<p style=\"white-space: pre-wrap\">$description</p>
<p>A phase-change thermal store: $structure. Its parameters start at the values that it was built with.</p>
<ul>
<li><a href=\"modelica://$package.Store\">Store</a> has $ports.</li>
<li><a href=\"modelica://$package.Block\">Block</a> has signal connectors.</li>
<li><a href=\"modelica://$package.Fluid\">Fluid</a> is a medium with the store's own fluid properties.</li>
<li><a href=\"modelica://$package.Examples\">Examples</a> run as they are.</li>
</ul>
$loop
<p>SOC is always the solid fraction: a charged heat store has SOC 0.</p>
<p>The equations are solved in C, by the store's own stepper. $libraries</p>
<p>Built by pcm-tes $version, under the MIT licence. A new build replaces this package, so keep your own models outside it.</p>
</html>"));
end $package;
