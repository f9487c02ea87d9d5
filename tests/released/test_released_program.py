"""What worked at commits 1bb2a6f and c3d0bc6 still works, and gives the same numbers."""

import json

import numpy as np
import pytest

from cases import CONDUCTION_ALONE
from released import program
from released.c3d0bc6 import program as second

SLOW = (program.control, program.fitting, program.python_fmus, program.native_fmus)
# Each as a share of a column's largest value. SOC lies between 0 and 1, so for it this is absolute.
ROUNDING = 1e-9  # for what no solver computes
SOLVED = 5e-4  # what users can rely on; it leaves room to improve the solver
GIVEN = ("stores", "profiles", "time", "T_in", "m_flow", "T_air", "T_set", "pcm_mass", "capacity")
SHARES = {
    # That commit rounded both ends of these up or down to its rows, 10 s apart.
    "api/summary/time_to_freeze": 20 / 3370,
    "api/summary/time_to_melt": 20 / 5450,
    "c3d0bc6/studies": 0.02,  # the times at which a run is checked are no promise
}


def differences(then, now, place="", share=SOLVED):
    """Today may have more names, but nothing else may differ."""
    name = place.rpartition("/")[2]
    is_given = name in GIVEN and not place.endswith("charging/time")
    share = SHARES.get(place, ROUNDING if is_given else share)
    if isinstance(then, dict):
        for key, value in then.items():
            if key not in now:
                yield f"{place}/{key} is gone"
            else:
                today = now[key][: len(value)] if key == "order" else now[key]
                yield from differences(value, today, f"{place}/{key}", share)
    elif isinstance(then, list) and then and isinstance(then[0], list) and len(then) == len(now):
        for k, pair in enumerate(zip(then, now, strict=True)):
            yield from differences(*pair, f"{place}/{k}", share)
    elif np.asarray(then).dtype.kind == "f" and np.shape(then) == np.shape(now):
        gap = np.abs(np.subtract(then, now)).max(initial=0)
        # A heat flow that is all but zero is a difference of far larger numbers.
        scale = np.abs(then).max(initial=1.0 if name in ("SOC", "Q_fluid", "Q_air", "E_air") else 0)
        if not gap <= share * (min(scale, 100.0) if "T_" in name else scale):  # 0.05 K
            yield f"{place} is off by {gap:.3g}"
    elif then != now:
        yield f"{place} was {then}, and is {now}"


@pytest.mark.filterwarnings("ignore:The store is too coarse")
@pytest.mark.parametrize(
    "job",
    [pytest.param(job, marks=[pytest.mark.slow] * (job in SLOW)) for job in program.JOBS],
    ids=lambda job: job.__name__,
)
@CONDUCTION_ALONE
def test_the_released_program_sees_what_it_saw(job, tmp_path):
    then = json.loads((program.HERE / f"outputs/{job.__name__}.json").read_text())
    assert list(differences(then, program.seen_by(job, tmp_path), job.__name__)) == []


@pytest.mark.filterwarnings("ignore::pcm_tes.errors.PcmWarning")
@pytest.mark.parametrize(
    "job",
    [*second.JOBS, *(pytest.param(job, marks=pytest.mark.slow) for job in second.SLOW_JOBS)],
    ids=lambda job: job.__name__,
)
def test_so_does_the_program_of_c3d0bc6(job, tmp_path):
    then = json.loads((second.HERE / f"outputs/{job.__name__}.json").read_text())
    now = program.seen_by(job, tmp_path, second.HERE)
    assert list(differences(then, now, f"c3d0bc6/{job.__name__}")) == []


def test_the_comparison_sees_a_break():
    then = {"order": ["a", "b"], "inputs": ["T_in"], "SOC": [0.5, 1.0], "name": {}}
    more = {**then, "order": ["a", "b", "c"], "new": 1}
    broken = {"order": ["a", "c", "b"], "inputs": ["T_in", "T_set"], "SOC": [0.5, 0.9994]}
    assert len(list(differences(then, more | {"SOC": [0.5004, 1.0]}))) == 0
    assert len(list(differences({"T_in": [280.0]}, {"T_in": [280.00001]}))) == 1
    assert len(list(differences(then, broken))) == 4
