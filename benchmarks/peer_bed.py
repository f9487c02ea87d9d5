"""PyTES's default packed bed, there and here. It needs the extra `benchmark`."""

import os
from math import pi

import numpy as np
from timing import best_time, show

from pcm_tes import Store, simulate

os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"
import pybamm
import pytes

pybamm.settings.max_y_value = np.inf  # or it logs that enthalpies in J/m3 are large

TIMES = np.linspace(0, 12000, 201)
VALUES = pytes.PackedBedModel().default_parameter_values


def same_bed():
    """PyTES's cells keep their volume, and ours their mass."""
    radius, void = VALUES["Capsule radius [m]"], VALUES["Bed porosity"]
    area = VALUES["Bed cross-sectional area [m2]"]
    count = area * VALUES["Bed length [m]"] * (1 - void) / (4 / 3 * pi * radius**3)
    properties = {
        f"{ours}_{phase}": VALUES[f"PCM {phase} phase {name}"]
        for phase in ("solid", "liquid")
        for name, ours in (
            ("conductivity [W.m-1.K-1]", "k"),
            ("density [kg.m-3]", "rho"),
            ("specific heat capacity [J.kg-1.K-1]", "cp"),
        )
    }
    return Store(
        shape="spheres",
        r_capsule=radius,
        void_fraction=void,
        n_capsules=round(count),
        dr_inner=1e-6,
        htc_fluid=VALUES["Heat transfer coefficient [W.m-2.K-1]"],
        rho_fluid=VALUES["Heat transfer fluid density [kg.m-3]"],
        cp_fluid=VALUES["Heat transfer fluid specific heat capacity [J.kg-1.K-1]"],
        T_sat=VALUES["PCM melting temperature [K]"],
        latent_heat=VALUES["PCM latent heat [J.kg-1]"],
        T_start=VALUES["Initial temperature [K]"],
        SOC_start=1,
        T_in=VALUES["Inlet temperature [K]"],
        m_flow=VALUES["Mass flow rate [kg.s-1]"],
        **properties,
    )


def theirs(radial=40, axial=40):
    model = pytes.PackedBedModel()
    simulation = pybamm.Simulation(model, var_pts={model.r: radial, model.z: axial})

    def solve():
        return simulation.solve([0, TIMES[-1]], t_interp=TIMES)

    solution = solve()
    soc = 1 - solution["Average liquid fraction"](TIMES)
    return solve, np.array([soc, solution["Outlet temperature [K]"](TIMES)])


def ours(**options):
    store = same_bed()

    def solve():
        return simulate({"time": TIMES, "T_in": store.T_in}, store, **options)

    result = solve()
    print(result.structure, result.substeps, "substeps")
    return solve, np.array([result["SOC"], result["T_out"]])


def apart(one, other):
    soc, outlet = one - other
    return {"largest SOC": np.abs(soc).max(), "outlet RMS, K": np.sqrt(np.mean(outlet**2))}


if __name__ == "__main__":
    runs = {"PyTES, 40 by 40": theirs(), "pcm-tes, defaults": ours()}
    rounds = [[best_time(solve, 1) for solve, _ in runs.values()] for _ in range(5)]
    slow, fast = np.min(rounds, axis=0)
    print(f"{slow:.3g} s against {1e3 * fast:.3g} ms: {slow / fast:.0f} times faster.", flush=True)
    their_result, our_result = (result for _, result in runs.values())
    # First order in each direction, so each error is extrapolated from one finer run.
    their_limit = their_result + 4 / 3 * sum(
        theirs(*n)[1] - their_result for n in ((160, 40), (40, 160))
    )
    our_limit = ours(segments=200, cells=16, layers=4, tolerance=1e-6)[1]
    pairs = {
        "PyTES, from its limit": (their_result, their_limit),
        "pcm-tes, from its limit": (our_result, our_limit),
        "the two defaults": (their_result, our_result),
        "the two limits": (their_limit, our_limit),
    }
    show("How far apart", [{"": name, **apart(*pair)} for name, pair in pairs.items()])
