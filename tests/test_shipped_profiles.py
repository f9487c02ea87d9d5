"""FMPy reads only bare SI columns and ramps between rows, where we hold."""

import numpy as np
import pytest
from fmpy import simulate_fmu
from fmpy.util import read_csv

from cases import ROOT
from pcm_tes import Blueprint, Structure, build_fmu, read_profile, simulate

PROFILES = ROOT / "resources" / "profiles"


@pytest.mark.parametrize("path", sorted(PROFILES.glob("*.csv")), ids=lambda path: path.stem)
def test_fmpy_reads_the_same_inputs_and_has_nothing_to_ramp(path):
    ours, theirs = read_profile(path), read_csv(path)
    np.testing.assert_array_equal(theirs["time"], ours.time)
    for name, values in ours.columns.items():
        np.testing.assert_array_equal(theirs[name], values)
        assert not np.diff(values)[np.diff(ours.time) > 0].any()


@pytest.mark.slow
def test_fmpy_freezes_and_melts_as_we_do(tmp_path):
    path = PROFILES / "freeze-melt.csv"
    fmu = build_fmu(Blueprint(Structure("moving-boundary")), tmp_path, native=True)
    theirs = simulate_fmu(str(fmu), input=read_csv(path), stop_time=40000, output_interval=100)
    ours = simulate(path, model="moving-boundary", step=100)
    assert np.interp(5000, theirs["time"], theirs["SOC"]) == pytest.approx(1)
    assert theirs["SOC"] == pytest.approx(
        np.interp(theirs["time"], ours["time"], ours["SOC"]), abs=1e-3
    )
