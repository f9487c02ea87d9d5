"""What a result says of itself."""

import pickle

import pytest

from cases import phases
from pcm_tes import PcmError, simulate

FROZEN_AFTER = 3230  # s, in tests/reference/full.csv


@pytest.mark.parametrize("hours", [2, 24, 24 * 30])
def test_three_rows_give_the_time_to_freeze(hours):
    result = simulate({"time": [0, 1800 * hours, 3600 * hours], "T_in": [255.15] * 3})
    assert result.summary().time_to_freeze == pytest.approx(FROZEN_AFTER, rel=0.015)
    assert len(result["time"]) == 3


def test_heat_that_comes_and_goes_between_two_rows_is_counted():
    ramp = {"time": [0, 20000], "T_in": [255.15, 300]}
    coarse, fine = (simulate(ramp, interpolate=True, step=step).summary() for step in (None, 4))
    assert coarse.heat_in == pytest.approx(fine.heat_in, rel=1e-3)
    assert coarse.heat_out == pytest.approx(fine.heat_out, rel=1e-3)


def test_the_summary_survives_pickling_and_changes_to_the_columns():
    result = simulate(phases((5000, 255.15, 0.1, 291.15)))
    result["T_in"][:] -= 273.15
    copy = pickle.loads(pickle.dumps(result))
    assert copy.summary().time_to_freeze == pytest.approx(FROZEN_AFTER, rel=0.01)


def test_the_repr_is_one_short_line():
    text = repr(simulate(phases((5000, 255.15, 0.1, 291.15)), step=10))
    assert len(text) < 140
    assert "501 rows" in text
    assert "SOC 0.000 to 1.000" in text


def test_the_plot_is_a_curve_even_from_two_rows(tmp_path):
    result = simulate(phases((5000, 255.15, 0.1, 291.15)))
    figure = result.plot(tmp_path / "run.png")
    assert len(figure.axes[0].lines[0].get_xdata()) >= 2000
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")
    assert figure._repr_png_().startswith(b"\x89PNG")  # what a notebook shows
    with pytest.raises(PcmError, match="must end in"):
        result.plot(tmp_path / "run.txt")
