"""Heaters, loops and two circuits against converged solutions, with no setting touched."""

import pytest

from cases import CONDUCTION_ALONE, SLOW_AND_STRICT
from circuit_cases import CASES, errors_against_a_finer_run, limits, reference_errors


def assert_within_limits(case, found):
    assert len(found) > 2
    for name, error in found.items():
        assert error < limits(case).get(name, 0.01), name


@pytest.mark.parametrize(
    "case", [pytest.param(c, marks=[SLOW_AND_STRICT] * (c != "load")) for c in CASES]
)
@CONDUCTION_ALONE
def test_a_reference_case_is_met(case):
    assert_within_limits(case, reference_errors(case))


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_grid_meets_it_too(case):
    assert_within_limits(case, reference_errors(case, model="fixed-grid"))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("case", CASES)
def test_another_size_meets_a_finer_run(case, seed):
    assert_within_limits(case, errors_against_a_finer_run(case, seed))
