"""A substep ends at an event, however long it was meant to be."""

import pytest

from cases import phases, small_structure
from pcm_tes import Store, simulate

pytestmark = pytest.mark.filterwarnings("ignore::pcm_tes.PcmWarning")


@pytest.mark.parametrize("model", ["moving-boundary", "multi-front"])
def test_a_front_is_born_on_time_when_a_long_step_ends_just_above_melting(model):
    sizes = {"r_capsule": 0.011, "n_capsules": 1000, "dr_inner": 0.0016, "k_inner": 120}
    pcm = {"T_sat": 760, "k_solid": 16, "k_liquid": 1.9, "cp_solid": 900}
    store = Store(shape="spheres", **sizes, **pcm, htc_fluid=3000, SOC_start=1, T_start=756)
    profile = phases((20_000, 756, 0.75, 760), (3600, 760.002, 0.75, 760))
    counts = small_structure("spheres", model)
    long, short = (simulate(profile, store, model, step=s, **counts)["SOC"][-1] for s in (None, 10))
    assert short < 0.996
    assert abs(long - short) < 0.001
