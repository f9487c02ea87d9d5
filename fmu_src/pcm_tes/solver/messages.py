"""The warnings and errors of a run. They are printf templates, shared with the generated C."""

ACCURACY_CUT = (
    "Accuracy was cut: a step reached max_substeps = %.10g. It still ended on time and kept"
    " energy. Raise max_substeps, or shorten the step."
)
# In the order of the ledger's last fields.
RUNNING = (
    "The flow is outside the range of the tube's correlations (Re up to 5e6, Pr from 0.5 to"
    " 2000), which plates share, of a coil's (Re up to 1.5e5), or of a bed's (Re up to 8500)."
    " They are extrapolated.",
    "The melt is outside the range of the natural convection correlation (Pr up to 6000; Ra up to"
    " 1e7 in an annulus and 5e4 in a sphere; Gr up to 1e9 at a plate), so natural_convection is"
    " extrapolated.",
    "The store is too coarse along the flow for these inputs: the fluid changes temperature by"
    " much within one segment, so SOC may be off by more than 0.02, and T_out likewise. Use"
    ' segments = "auto", with a store whose m_flow is the lowest in use.',
    "The supercooling is not resolved along the flow. Capsules nucleate one by one, but here a"
    " whole segment does, and its heat keeps those downstream liquid. SOC may be off by more than"
    " 0.02, and by 0.3 at a low flow. More segments lessen this slowly; compare two counts.",
    "A power has driven a temperature outside 150 to 1500 K, so the results mean nothing. Check"
    " the power's unit, and that a flow or the air can balance it.",
    "The load or the source drives the loop's temperature without bound: it is over 50 K past the"
    " melting point. The source is too weak for the load, or m_flow is too low, or T_source is"
    " unset. Give T_load to have the load cut, and counted as unmet.",
)
BAD_STEP = "The step size, %.10g s, must be finite and not negative."
NOT_FINITE = "The step gave no finite result, so the state is unchanged. Check the parameters."
