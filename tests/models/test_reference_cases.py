"""The models against converged and exact solutions, and the stepper against SciPy's."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.special import erf, erfc

from cases import (
    CHANGES,
    CONDUCTION_ALONE,
    INPUTS,
    phases,
    random_case,
    reference,
    rms,
    store_of,
    worst,
)
from pcm_tes import MODEL_NAMES, PcmWarning, Store, Structure, simulate
from pcm_tes.engine.python_loop import Engine
from pcm_tes.solver.vectors import Stencil, size_of
from pcm_tes.system.variables import ALL_INPUTS, variables_of


def run(case, model, **counts):
    return simulate(reference(case)[INPUTS], store_of(case), model, **counts)


def order(counts, errors):
    return -np.polyfit(np.log(counts), np.log(errors), 1)[0]


@pytest.mark.parametrize("case", ["full", "partial"])
@pytest.mark.parametrize(
    ("model", "column"),
    [("moving-boundary", "SOC_moving_boundary"), ("fixed-grid", "SOC_fixed_grid_35")],
)
def test_the_papers_models_match_their_own_columns(case, model, column):
    assert worst(run(case, model)["SOC"], reference(case)[column]) < 0.002


@pytest.mark.parametrize("case", ["full", "partial"])
def test_the_state_machine_gives_the_reference_modes(case):
    differs = run(case, "moving-boundary")["mode"] != reference(case)["mode_moving_boundary"]
    assert differs.sum() <= 1  # a switch may fall on the other side of a row


@pytest.mark.parametrize("case", CHANGES)
@pytest.mark.filterwarnings("ignore:The store is too coarse")
@CONDUCTION_ALONE
def test_multi_front_matches_the_converged_solution(case):
    result, exact = run(case, "multi-front"), reference(case)
    assert worst(result["SOC"], exact["SOC"]) < 0.01
    assert rms(result["T_out"], exact["T_out"]) < 0.1
    gained = result["E_stored"] - result["E_stored"][0]
    assert worst(gained, exact["E_gained"]) < 0.01 * np.ptp(exact["E_gained"])
    assert worst(run(case, "multi-front", cells=1)["SOC"], exact["SOC"]) < 0.035


@pytest.mark.slow
def test_multi_front_converges_as_cells_are_added():
    counts, exact = (1, 2, 3, 8), reference("partial")["SOC"]
    errors = [worst(run("partial", "multi-front", cells=n)["SOC"], exact) for n in counts]
    assert all(finer < 0.8 * coarser for coarser, finer in pairwise(errors))
    assert order(counts, errors) > 1


@pytest.mark.slow
def test_the_grid_converges_on_the_reference_at_first_order():
    counts, exact = (35, 70, 140), reference("partial")["SOC"]
    errors = [worst(run("partial", "fixed-grid", cells=n)["SOC"], exact) for n in counts]
    assert 0.85 < order(counts, errors) < 1.2


def multi_front_errors(seed, cells):
    """Against the grid, extrapolated from `cells` and twice as many."""
    store, profile = random_case(seed)
    coarse, fine = (simulate(profile, store, "fixed-grid", cells=n, step=10) for n in cells)
    result = simulate(profile, store, step=10)
    exact = {name: 2 * fine[name] - coarse[name] for name in ("SOC", "T_out")}
    return worst(result["SOC"], exact["SOC"]), rms(result["T_out"], exact["T_out"])


@pytest.mark.slow
@pytest.mark.parametrize(("seeds", "cells"), [(range(4), (70, 140)), (range(4, 44), (200, 400))])
def test_multi_front_matches_a_fine_grid_on_random_cases(seeds, cells):
    soc, outlet = np.max([multi_front_errors(seed, cells) for seed in seeds], axis=0)
    assert soc < 0.01
    assert outlet < 0.1


# So wide a tube is a plane wall, and the fluid holds it at T_in.
SLAB = Store(
    r_bore=10, dr_inner=1e-6, dr_pcm=0.002, length=1e-3, rho_solid=1000, T_start=278.15,
    k_inner=1e6, htc_fluid=1e9, rho_fluid=0.01, rho_inner=0.01, m_flow=1e6,
)  # fmt: skip


def neumann_soc(time):
    """The two-phase Neumann solution for freezing from a cold wall."""
    s = SLAB
    solid = s.k_solid / (s.rho_solid * s.cp_solid)
    ratio = np.sqrt(solid / (s.k_liquid / (s.rho_liquid * s.cp_liquid)))
    cold, warm = s.cp_solid * (s.T_sat - s.T_in), s.cp_liquid * (s.T_start - s.T_sat)

    def balance(x):
        from_melt = warm / ratio * np.exp(-((ratio * x) ** 2)) / erfc(ratio * x)
        return cold * np.exp(-x * x) / erf(x) - from_melt - s.latent_heat * x * np.sqrt(np.pi)

    return 2 * brentq(balance, 1e-3, 2) * np.sqrt(solid * time) / s.dr_pcm


def neumann_error(model, cells):
    time = np.linspace(0, 2, 401)
    with pytest.warns(PcmWarning, match="tube's correlations"):  # for dp, which is not used
        profile = {"time": time, "T_in": SLAB.T_in}
        result = simulate(profile, SLAB, model, cells=cells, tolerance=1e-6)
    return rms(result["SOC"], neumann_soc(time))


@pytest.mark.slow
def test_the_grid_converges_on_neumanns_solution_at_first_order():
    counts = (35, 70, 140)
    errors = [neumann_error("fixed-grid", n) for n in counts]
    assert 0.85 < order(counts, errors) < 1.3
    assert errors[-1] < 1 / counts[-1]  # less than a cell


def test_multi_front_converges_on_neumanns_solution():
    errors = [neumann_error("multi-front", n) for n in (1, 3, 8)]
    assert errors[2] < errors[1] < errors[0]
    assert errors[2] < 0.003


def radau(structure, store, profile):
    """The final outputs from SciPy's solver and event location, on the same graph."""
    engine = Engine(structure, store, pytest.fail)
    kernels, known, (x,) = engine.kernels, variables_of(engine.layout), engine.segments
    n, alone = len(known.segment_states), Stencil()[:-1]
    guard_count = size_of(engine.layout, "guards") - size_of(engine.layout, "milestones")
    for (now, end), *inputs in zip(pairwise(profile["time"]), *map(profile.get, INPUTS[1:])):  # noqa: B905
        inputs += [0.0] * (len(ALL_INPUTS) - len(inputs))
        fed = (inputs, *kernels.begin_step(inputs, (0.0, 0.0), engine.ledger, ()))
        while now < end:

            def both(y, x=x, fed=fed):
                y = np.clip(y, -1e6, 1e6).tolist()  # SciPy probes an empty layer without bound
                return kernels.each.rates(*fed, [*y, *x[n:]], alone, kernels.zeros["summary"])

            def event(t, y, both=both):
                return max([-1.0, *both(y)[1][:guard_count]]) - 0.5

            event.terminal, event.direction = True, 1
            solution = solve_ivp(
                lambda t, y, both=both: both(y)[0],
                (now, end),
                x[:n],
                "Radau",
                events=event,
                rtol=1e-6,
                atol=1e-6,
            )
            assert solution.success
            now, x = (
                solution.t[-1],
                kernels.each.transition(
                    inputs, engine.ledger, [*solution.y[:, -1].tolist(), *x[n:]]
                )[0],
            )
    engine.segments = [x]
    return engine.outputs(inputs)


@pytest.mark.parametrize(
    "structure",
    [Structure("moving-boundary"), Structure("fixed-grid", 8), Structure("multi-front", 2, 4)],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:The store is too coarse")
def test_the_time_stepper_agrees_with_radau(structure):
    store = Store(R_insulation=0.0)
    profile = phases((900, 255.15, 0.1, 291.15), (600, 291.15, 0.02, 300), (300, 260, 0.1, 280))
    soc, t_out = radau(structure, store, profile)[:2]
    errors = []
    for tolerance in (1e-3, 1e-4, 1e-6):
        ours = simulate(profile, store, **vars(structure), tolerance=tolerance, engine="python")
        errors.append(abs(ours["SOC"][-1] - soc))
    assert errors[1] < 2e-4
    assert errors[2] < min(1e-5, errors[0])  # the tolerance is honoured
    assert ours["T_out"][-1] == pytest.approx(t_out, abs=1e-3)


@pytest.mark.parametrize("model", MODEL_NAMES)
@pytest.mark.filterwarnings("ignore:m_flow reaches", "ignore:T_in never comes within")
def test_a_pcm_that_never_melts_is_a_plain_solid(model):
    """In the steady state, the heat is that through resistances in series."""
    s = Store(T_sat=500, SOC_start=1, rho_solid=1000, R_insulation=0.3, htc_fluid=1e4)
    result = simulate(phases((1e6, 255.15, 100.0, 300)), s, model)
    radii = np.cumsum([s.r_bore, s.dr_inner, s.dr_pcm, s.dr_outer])
    shells = np.diff(np.log(radii)) / [s.k_inner, s.k_solid, s.k_outer]
    films = 1 / (radii[0] * s.htc_fluid) + 1 / (radii[-1] * s.htc_air)
    expected = (300 - 255.15) / ((shells.sum() + films) / (2 * np.pi) + s.R_insulation)
    assert result["Q_air"][-1] == pytest.approx(expected, rel=1e-4)
    assert result["Q_fluid"][-1] == pytest.approx(-expected, rel=1e-4)
    assert set(result["mode"]) == {3}


def test_the_printed_grid_loses_the_mass_that_the_densities_differ_by():
    result = simulate(phases((8000, 255.15, 0.1, 291.15)), model="printed-grid", engine="python")
    assert result["SOC"][-1] == pytest.approx(Store.rho_solid / Store.rho_liquid, abs=1e-9)


@pytest.mark.parametrize("model", MODEL_NAMES)
@CONDUCTION_ALONE
def test_only_differences_from_the_melting_point_matter(model):
    table = reference("partial")[INPUTS]
    colder = table.assign(T_in=table["T_in"] - 64, T_air=table["T_air"] - 64)
    brine = Store(T_sat=273.15 - 64, T_start=291.15 - 64, htc_fluid=Store.htc_fluid)
    assert worst(simulate(colder, brine, model)["SOC"], run("partial", model)["SOC"]) < 1e-4
