"""The measured stores of docs/background/measured.md, which says where to get their files."""

import numpy as np
import pytest

from cases import rms
from measured_stores import (
    FLAT_FREEZING_CURVE,
    WATER,
    bed_minutes_to_melt,
    changed,
    data_folder,
    flat_capsule_tank,
    nist_errors,
    nist_fit,
    nist_run,
    outlet_error,
    sphere_bed,
    unseen_errors,
)
from pcm_tes.definition.sizes import sizes

MOST_OUTLET_ERROR, MOST_SOC_ERROR = 0.6, 0.04


def folder_fixture(variable, name):
    @pytest.fixture
    def folder():
        path = data_folder(variable, name)
        if not path.is_dir():
            pytest.skip(f"set {variable} to the folder of the measured files")
        return path

    return folder


nist = folder_fixture("PCM_TES_NIST_DATA", "nist_ice_tank")
nrel = folder_fixture("PCM_TES_NREL_DATA", "nrel_ice_tank")
bed = folder_fixture("PCM_TES_SPHERE_BED_DATA", "sphere_bed")
capsules = folder_fixture("PCM_TES_FLAT_CAPSULE_DATA", "flat_capsule_tank")


@pytest.mark.parametrize(
    ("name", "kilograms"),
    [
        ("nist-start", WATER),
        ("nist-tank", WATER),
        ("sphere-bed", 18.23),
        ("flat-capsule-tank", 186),
    ],
)
def test_the_example_stores_hold_their_pcm(name, kilograms):
    assert sizes(changed(name).store).pcm_mass == pytest.approx(kilograms, rel=1e-3)


@pytest.mark.slow
def test_the_shipped_tank_predicts_the_runs_that_its_fit_has_not_seen(nist, nrel):
    errors = unseen_errors(nist, nrel)
    assert len(errors) == 6
    assert np.mean([*errors.values()]) <= MOST_OUTLET_ERROR


@pytest.mark.slow
def test_the_fit_gives_the_shipped_tank_and_reports_the_errors_of_a_plain_run(nist):
    result = nist_fit(nist)
    assert result.store.length == pytest.approx(changed("nist-tank").store.length, rel=0.02)
    assert result.mean_rms["SOC"] <= MOST_SOC_ERROR
    for run in result.runs:
        plain = nist_errors(nist, run.name)[:2]
        assert (run.rms["T_out"], run.rms["SOC"]) == pytest.approx(plain, rel=0.02)


@pytest.mark.slow
def test_supercooling_until_a_trigger_gives_the_charging_runs_dip(nist):
    *_, plain = nist_errors(nist, "charging", "fixed-grid")
    *_, result = nist_errors(nist, "charging", "fixed-grid", 13_100, T_nucleation=263.15)
    near = (result["time"] >= 10_000) & (result["time"] <= 15_000)
    measured = nist_run(nist, "charging").columns["T_out"][near]
    assert rms(result["T_out"][near], measured) < 0.7 * rms(plain["T_out"][near], measured)
    early = result["time"] < 15_000
    assert plain["T_out"][early].min() > measured.min() + 1.0
    assert result["T_out"][early].min() == pytest.approx(measured.min(), abs=0.7)


def test_the_sphere_bed_is_predicted_if_it_mixes(bed):
    assert outlet_error(*sphere_bed(bed)) < 1.3 < outlet_error(*sphere_bed(bed, dispersion=0))


def test_the_paraffin_melts_when_each_sensor_says(bed):
    modelled, measured = bed_minutes_to_melt(bed)
    assert modelled == pytest.approx(measured, rel=0.25)


@pytest.mark.slow
def test_the_flat_capsule_tank_is_predicted_best_by_its_melting_curve(capsules):
    sharp, melting, both = (
        outlet_error(*flat_capsule_tank(capsules, **curves))
        for curves in ({"melting_curve": None}, {}, {"freezing_curve": FLAT_FREEZING_CURVE})
    )
    assert melting < sharp < 1.1
    assert melting < both < 1.4
