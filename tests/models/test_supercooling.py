"""What nucleates together: one body of PCM as a whole, and capsules each alone."""

import warnings

import numpy as np
import pytest
from fmpy import simulate_fmu

from cases import SLOW_AND_STRICT
from pcm_tes import Store, dynamics, simulate
from pcm_tes.files.materials import fluid, material

pytestmark = pytest.mark.filterwarnings("ignore:The store is too coarse")
CELSIUS = 273.15
WAX = {**material("RT28HC", curves=True), **fluid("water"), "htc_fluid": 150.0}
WAX |= {"T_nucleation": CELSIUS + 22, "T_start": CELSIUS + 36}
PLATES = Store(shape="plates", length=1.25, width=0.4, dr_pcm=0.01, **WAX)
BED = Store(shape="spheres", n_capsules=3500, r_capsule=0.02, k_inner=0.4, **WAX)


def cooled(store, segments, inlet=19, m_flow=0.02, hours=8, **more):
    """SOC in each hour, and whether a warning names supercooling."""
    time = np.arange(hours + 1.0)
    profile = {"time [h]": time, "T_in [degC]": inlet, "m_flow [kg/s]": m_flow}
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = simulate(
            profile | more.pop("inputs", {}), store, segments=segments, cells=6, **more
        )
    soc = np.interp(3600 * time, result["time"], result["SOC"])
    return soc, any("supercooling" in str(warning.message) for warning in caught)


@SLOW_AND_STRICT
def test_one_body_converges_along_the_flow_to_the_pcm_that_never_supercools():
    """Its first crystal forms at the inlet within minutes, and seeds all the rest."""
    seeded, _ = cooled(Store(**vars(PLATES) | {"T_nucleation": None}), 64)
    assert 0.5 < seeded[-1] < 1
    for segments in (16, 32, 64):
        soc, is_doubted = cooled(PLATES, segments)
        assert soc == pytest.approx(seeded, abs=0.005)
        assert not is_doubted


def test_one_body_stays_liquid_until_some_of_it_is_cold_enough():
    assert not cooled(PLATES, 16, inlet=22.2, m_flow=0.5)[0].any()


@pytest.mark.parametrize("segments", [1, 16, 32, 64, 200])
@SLOW_AND_STRICT
def test_capsules_at_a_low_flow_get_a_warning_that_names_supercooling(segments):
    assert cooled(BED, segments)[1]


@pytest.mark.parametrize(
    "case", [{"m_flow": 2, "hours": 2}, {"inlet": 23}, {"inputs": {"trigger": 1}}], ids=str
)
def test_capsules_that_converge_get_no_such_warning(case):
    (coarse, is_doubted), (fine, _) = (cooled(BED, segments, **case) for segments in (16, 128))
    assert coarse == pytest.approx(fine, abs=0.01)
    assert not is_doubted


def test_a_run_that_is_resumed_every_five_minutes_gets_the_warning_too(tmp_path):
    path = tmp_path / "state.json"
    with pytest.warns(match="supercooling is not resolved"):
        for start in range(0, 3 * 3600, 300):
            piece = {"time [s]": [start, start + 300], "T_in [degC]": 19, "m_flow [kg/s]": 0.02}
            resume = path if start else None
            simulate(piece, BED, segments=16, cells=6, resume=resume, save_state=path)


def test_nucleation_does_not_follow_the_hosts_step():
    runs = [cooled(BED, 8, 21.8, 0.05, 12, step=step)[0] for step in (None, 600, 60, 5)]
    assert np.ptp(runs, axis=0).max() < 0.003


def test_the_control_functions_seed_one_body_but_not_the_next_capsule():
    for store, is_seeded in ((PLATES, True), (BED, False)):
        cold = Store(**vars(store) | {"T_start": CELSIUS + 24})
        model = dynamics(cold, cells=2, segments=2)
        x, _, q = model.point()
        assert model.guards(x, q).full().max() < 0
        x[model.states.index("seg1_h_1")] = 0  # solid
        q[model.discrete_states.index("seg1_f_1")] = 0
        assert (model.transition(x, q)[1].full()[-1, 0] < 1) == is_seeded


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["CoSimulation", "ModelExchange"])
def test_the_fmus_agree(built, kind):
    def run(store):
        said = []
        result = simulate_fmu(
            str(built("fixed-grid", True, store, cells=6, segments=16)),
            fmi_type=kind,
            stop_time=8 * 3600,
            output_interval=3600,
            start_values={"T_in": CELSIUS + 19, "m_flow": 0.02},
            logger=lambda *words: said.append(words[-1].decode()),
        )
        return result["SOC"][-1], any("supercooling" in text for text in said)

    assert run(PLATES) == (pytest.approx(cooled(PLATES, 16)[0][-1], abs=0.003), False)
    assert run(BED)[1]
