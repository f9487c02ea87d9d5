"""A melting curve's piece is found by a table in generated code, and by `where` in the source."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pcm_tes import Store, simulate
from pcm_tes.engine.tape import Trace, symbols
from pcm_tes.engine.unroll import unroll
from pcm_tes.physics import ops

WHOLE = st.integers(-5, 5).map(float)  # so that joints coincide, and are hit


@given(st.lists(WHOLE, min_size=1, max_size=20).map(sorted), WHOLE)
def test_a_table_gives_the_piece_that_counting_the_joints_gives(joints, x):
    tape, count = {}, len(joints)
    own, parameters = symbols(tape, "x", 1), symbols(tape, "parameters", 2 * count + 1)
    found = ops.piece_at(own[0], parameters[:count], [[each] for each in parameters[count:]])
    values = [float(k) for k in range(count + 1)]
    kernel = unroll(Trace({"x": own}, [found], tape))([*joints, *values])
    expected = [sum(joint <= x for joint in joints)]
    assert kernel([x])[0] == expected
    assert ops.piece_at(x, joints, [[value] for value in values]) == expected


@pytest.mark.filterwarnings("ignore::pcm_tes.PcmWarning")
@pytest.mark.parametrize(
    ("lanes", "flow"),
    [
        ("8", "plug"),
        *(pytest.param(*x, marks=pytest.mark.slow) for x in (("4", "plug"), ("8", "mixed"))),
    ],
)
def test_each_width_of_vector_follows_both_curves_as_python_does(monkeypatch, lanes, flow):
    """Eleven segments leave lanes spare, and the flow turns round."""
    monkeypatch.setenv("PCM_TES_LANES", lanes)
    store = Store(shape="spheres", material="C58", r_capsule=0.005, T_start=310, htc_fluid=500)
    profile = {"time": [0, 400, 550, 1200], "T_in": [345, 310, 310, 310], "m_flow": [1, 1, -1, -1]}
    options = {"cells": 2, "segments": 11, "flow": flow, "step": 50, "tolerance": 1e-2}
    compiled, python = (simulate(profile, store, engine=e, **options) for e in ("auto", "python"))
    assert python["SOC"].min() < 0.1 and python["SOC"][-1] > 0.9
    np.testing.assert_allclose(compiled["SOC"], python["SOC"], atol=1e-9)
