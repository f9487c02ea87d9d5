within $package;
package Fluid$s "A liquid with the constant properties of the store's $fluid"
  extends Modelica.Media.Interfaces.PartialSimpleMedium(
    mediumName="$package.Fluid$s",
    cp_const=$cp_fluid,
    cv_const=$cp_fluid,
    d_const=$rho_fluid,
    eta_const=$mu_fluid,
    lambda_const=$k_fluid,
    a_const=1500,
    T_min=$coldest,
    T_max=$hottest,
    T0=273.15,
    MM_const=0.018,
    fluidConstants=Modelica.Media.Water.ConstantPropertyLiquidWater.simpleWaterConstants);
  annotation (Documentation(info="<html>
<p>The heat capacity, density, viscosity and conductivity are those that the package was built with.
It neither freezes nor boils. Its speed of sound and molar mass are water's.</p>
</html>"));
end Fluid$s;
