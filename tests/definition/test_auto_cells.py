"""`cells = "auto"`, and the graded grid that it chooses."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cases import INPUTS, ROOT, worst
from curve_cases import PCMS, SHAPES, cycles, new_store, varied_store
from pcm_tes import (
    Blueprint,
    PcmError,
    PcmWarning,
    Store,
    StoreFile,
    Structure,
    read_store,
    simulate,
    write_store,
)
from pcm_tes.cli import main
from pcm_tes.definition.layout import system_of
from shape_cases import errors, reference_errors

WAX = Store(shape="plates", material="RT28HC", T_start="20 degC", htc_fluid=300)
WAX = replace(WAX, natural_convection=False)
HEATING = {"time": [0, 900, 1800], "T_in [degC]": 40, "m_flow": 0.1}
IGNORING = pytest.mark.filterwarnings("ignore::pcm_tes.PcmWarning")


def chosen(store, **choices):
    return Blueprint(Structure(**choices), store).structure


@IGNORING
@pytest.mark.parametrize(
    "case", ["melting_curve", pytest.param("hysteresis", marks=pytest.mark.slow)]
)
def test_it_meets_the_independent_solution(case):
    soc, outlet = reference_errors(case, cells="auto")
    assert soc < 0.006 and outlet < 0.01


@IGNORING
@pytest.mark.slow
@pytest.mark.parametrize("material", PCMS.values())
@pytest.mark.parametrize("shape", SHAPES)
def test_a_new_store_is_close_to_a_fine_run_on_partial_cycles(shape, material):
    store, _ = new_store(shape, material)
    _, partial = cycles(store)
    finer = {"cells": 8, "rings": 8} if shape == "finned-tubes" else {"cells": 96}
    fine = simulate(partial, store, graded=True, segments=96, **finer)
    soc, outlet = errors(simulate(partial, store), fine)
    assert soc < 0.006 and outlet < 0.01


@IGNORING
@pytest.mark.slow
@pytest.mark.parametrize("case", ["heat_battery", "heat_sink", "triplex", "two_plates"])
def test_it_meets_the_independent_solutions_with_heaters_and_two_circuits(case):
    exact = pd.read_csv(ROOT / f"tests/reference/circuits/{case}.csv")
    inputs = [c for c in exact if c in (*INPUTS, "T_in_2", "m_flow_2", "Q_heater", "T_set")]
    store = read_store(ROOT / f"tests/reference/circuits/{case}.toml")
    result = simulate(exact[inputs], store, "fixed-grid", cells="auto")
    assert worst(result["SOC"], exact["SOC"]) < 0.006


@settings(max_examples=15, deadline=None)
@given(st.sampled_from(SHAPES), st.integers(0, 1000), st.sampled_from([0.0, 1e-4, 1.0, 100.0]))
@IGNORING
def test_any_store_gets_cells_that_widen_from_the_wall_and_hold_all_the_pcm(shape, seed, flow):
    store = varied_store(shape, seed)
    store = replace(store, m_flow=flow * store.m_flow)
    structure = chosen(store)
    storage = system_of(structure, store).storage
    model, (_, body) = storage.variables.model, storage.shape.bodies[0]
    assert sum(model.shares(body)) == pytest.approx(1)
    widths = np.abs(np.diff(model.faces(body, [1.0] * structure.cells)))
    assert widths[0] < widths[1]
    assert chosen(store, **structure.given) == structure


def test_thicker_pcm_a_sharper_curve_and_equal_widths_need_more_cells():
    usual = chosen(WAX, cells="auto").cells
    sharp = replace(WAX, melting_curve=((WAX.T_sat, 0.0), (WAX.T_sat, 1.0)))
    assert chosen(replace(WAX, dr_pcm=WAX.dr_pcm / 20), cells="auto").cells < usual
    assert chosen(sharp, cells="auto").cells > usual
    assert chosen(WAX, cells="auto", graded=False).cells > usual


def test_pcm_that_is_heated_from_both_sides_gets_equal_cells():
    assert chosen(WAX, cells="auto").graded
    assert not chosen(WAX, cells="auto", circuits=2).graded


def test_a_heater_needs_its_cells_however_small_the_flow_is():
    trickle, still = (replace(WAX, m_flow=m_flow) for m_flow in (1e-4, 0.0))
    needed = chosen(still, cells="auto").cells
    assert chosen(trickle, cells="auto").cells < needed
    assert chosen(trickle, cells="auto", heater="wall").cells == needed


def test_what_the_user_chose_stays():
    fins, _ = new_store("finned-tubes", "RT28HC")
    structure = chosen(fins, segments=5, rings=2)
    assert (structure.segments, structure.rings) == (5, 2)
    assert str(chosen(fins, cells=12)) == "fixed-grid, 12 cells, 3 rings, 20 segments of plug flow"


def test_without_it_a_store_keeps_its_released_grid():
    assert (chosen(WAX).cells, chosen(WAX).graded) == (70, None)


def test_the_other_models_keep_their_defaults():
    ice, _ = new_store("tubes", "water")
    assert chosen(ice).cells == 8
    assert chosen(ice, model="moving-boundary").cells is None
    assert chosen(ice, model="fixed-grid").graded


def test_it_is_written_and_read_and_pickled(tmp_path):
    for choices in ({"cells": "auto"}, {"cells": 6, "graded": True}):
        write_store(tmp_path / "s.toml", StoreFile(WAX, **choices))
        assert chosen(read_store(tmp_path / "s.toml").store) == chosen(WAX, **choices)
        assert (
            pickle.loads(pickle.dumps(Structure("fixed-grid", **choices))).given.items()
            > choices.items()
        )


@IGNORING
def test_a_saved_run_keeps_its_grading(tmp_path):
    options = {"cells": "auto", "segments": 2, "engine": "python"}
    whole = simulate(HEATING, WAX, **options)
    assert any('cells = "auto" chose' in note for note in whole.notes)
    simulate(HEATING | {"time": [0, 900]}, WAX, save_state=tmp_path / "s.json", **options)
    later = HEATING | {"time": [900, 1800]}
    resumed = simulate(later, WAX, resume=tmp_path / "s.json", **options)
    assert resumed["SOC"][-1] == pytest.approx(whole["SOC"][-1], abs=1e-12)
    with pytest.raises(PcmError, match=r"saved with fixed-grid, \d+ graded cells"):
        simulate(later, WAX, resume=tmp_path / "s.json", graded=False, **options)


def test_bad_choices_are_named(tmp_path, capsys):
    with pytest.raises(PcmError, match='or "auto"'):
        Structure("fixed-grid", cells="fine")
    with pytest.raises(PcmError, match="needs a store"):
        _ = Structure("fixed-grid", cells="auto").cell_count
    with pytest.warns(PcmWarning, match="graded is ignored"):
        simulate({"time": [0, 1], "T_in": 260}, graded=True, engine="python")
    (tmp_path / "s.toml").write_text('version = 2\n[model]\ngraded = "yes"')
    assert main(["rate", str(tmp_path / "s.toml")]) == 1
    assert "graded must be true or false" in capsys.readouterr().err
