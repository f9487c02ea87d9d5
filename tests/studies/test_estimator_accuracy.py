"""The estimator against the truth: twins, every kind of store, measured tanks and its guide."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

from cases import ROOT, SLOW_AND_STRICT
from measured_stores import data_folder
from pcm_tes import PcmWarning, estimate, simulate
from test_docs import blocks, run_commands
from twins import (
    DAY,
    HOUR,
    NOMINAL,
    THREE_PROBES,
    measured_errors,
    measured_runs,
    reference_twin,
    score,
    shipped,
    twin,
)

pytestmark = SLOW_AND_STRICT


def test_the_reference_twins_are_tracked_with_an_honest_sigma():
    twins = [reference_twin(number) for number in (1, 2)]
    rms, sigma, covered = np.array([score(estimate(log, NOMINAL), true) for log, true in twins]).T
    assert np.sqrt(np.mean(rms**2)) < 0.03 and rms.max() < 0.05
    assert covered.min() >= 0.8 and sigma.mean() < 2 * rms.mean()


@pytest.mark.parametrize(
    ("name", "options"),
    [("nominal", {}), ("nominal", {"reverses": True}), ("plate-buffer", {"interval": 300.0})],
)
def test_a_seeded_twin_is_tracked(name, options):
    log, truth = twin(shipped(name), 200, **options)
    estimates = estimate(log, shipped(name))
    for column in ("SOC", "charge"):
        found = score(estimates, truth, name=column)
        assert found.rms < 0.05 and found.covered >= 0.8 and found.sigma < 0.05
    learned, bias = estimates.estimator.learned, (log - truth).mean()
    difference = learned["T_out_offset"].value - learned["T_in_offset"].value
    assert difference == pytest.approx(bias["T_out"] - bias["T_in"], abs=0.15)


def test_three_probes_find_a_heat_stores_charge_in_six_hours():
    store = replace(shipped("plate-buffer"), sensors=THREE_PROBES)
    log, truth = twin(store, 200, days=1)
    assert score(estimate(log, store), truth, since=6 * HOUR).rms < 0.03


def test_probes_cannot_tell_ice_from_water_at_the_melting_point():
    """So no filter can find an ice tank's SOC before a cycle has reached its outer layer."""
    store = replace(shipped("nominal"), sensors=THREE_PROBES)
    hours = np.arange(0, 6, 0.1)
    profile = {"time [h]": hours, "T_in": 282.0, "m_flow": 0.6 * (hours < 3)}
    less, more = (simulate(profile, replace(store, SOC_start=soc)) for soc in (0.7, 0.9))
    assert more["SOC"][-1] - less["SOC"][-1] > 0.19
    for name in ("T_out", *(f"T_{probe}" for probe in THREE_PROBES)):
        assert abs(more[name] - less[name]).max() < 0.05


def test_a_probe_that_hangs_in_the_room_is_dropped():
    store = replace(shipped("nominal"), sensors=THREE_PROBES)
    log, truth = twin(store, 200)
    log["T_middle"] += 22
    with pytest.warns(PcmWarning, match="T_middle disagrees"):
        estimates = estimate(log, store)
    assert estimates["agrees"].all() and score(estimates, truth).rms < 0.05


@pytest.mark.parametrize(("flow", "tubes"), [(0.5, 32), (3.6, 32), (1, 16)])
def test_a_wrong_flow_or_store_is_found_within_two_days(flow, tubes):
    log = reference_twin(1).log.query(f"time <= {2 * DAY}")
    with pytest.warns(PcmWarning, match="the log and the store disagree"):
        estimates = estimate(
            log.assign(m_flow=flow * log["m_flow"]), shipped("nominal", n_tubes=tubes)
        )
    assert not estimates["agrees"][-1]


@pytest.mark.parametrize(
    ("store", "profile", "step"),
    [
        ("ice-balls", "profiles/ice-balls", 300),
        ("solar-tank", "profiles/solar-tank", 120),  # cylinders with hysteresis
        ("home-battery", "profiles/home-battery", 60),  # fins, two circuits, a valve and a heater
        ("../office/store", "office/design-day", 300),  # a loop
    ],
)
def test_each_kind_of_store_is_found_from_an_unknown_start(store, profile, step):
    truth = simulate(ROOT / f"resources/{profile}.csv", shipped(store), step=step).to_pandas()
    found = score(estimate(truth, shipped(store)), truth, since=truth["time"].max() / 2)
    assert found.rms < 0.05 and found.covered >= 0.8


def test_a_heaters_pulses_are_not_taken_for_wild():
    store = shipped("heat-sink")
    truth = simulate(ROOT / "resources/profiles/heat-sink.csv", store, step=10).to_pandas()
    assert score(estimate(truth, store, T_start=store.T_start), truth, since=0).rms < 0.02


def test_it_recovers_from_half_a_day_with_a_stuck_inlet():
    log, truth = twin(shipped("nominal"), 200, days=6)
    log["T_in"] = log["T_in"].mask(log["time"].between(DAY, 1.5 * DAY)).ffill()
    with pytest.warns(PcmWarning, match="the log and the store disagree"):
        estimates = estimate(log, NOMINAL)
    assert estimates["agrees"][-1] and score(estimates, truth, since=5 * DAY).rms < 0.05
    flagged = estimates["time"][~estimates["agrees"]]
    assert flagged[0] < 1.2 * DAY and score(estimates, truth, *flagged[[0, -1]]).covered >= 0.8


def test_a_supercooled_store_is_not_taken_for_frozen():
    store = shipped("heat-battery", T_start="68 degC", SOC_start=0, T_nucleation="45 degC")
    minutes = np.arange(0, 360, 2)
    profile = {
        "time [min]": minutes,
        "T_in [degC]": np.where(minutes < 180, 49, 35),
        "m_flow": 0.13,
    }
    truth = simulate(profile, store, model="fixed-grid").to_pandas()
    estimates = estimate(truth, store, T_start=store.T_start)
    assert truth["SOC"][89] == 0 and estimates["SOC"][89] < 0.02
    assert truth["SOC"].iloc[-1] > 0.5 and score(estimates, truth, since=0).rms < 0.03


def test_the_measured_ice_tanks():
    folders = [data_folder(f"PCM_TES_{n.upper()}_DATA", f"{n}_ice_tank") for n in ("nist", "nrel")]
    if not all(folder.is_dir() for folder in folders):
        pytest.skip("set PCM_TES_NIST_DATA and PCM_TES_NREL_DATA to the measured files' folders")
    for name, run in measured_runs(*folders).items():
        errors = measured_errors(run)
        assert errors["known"] < 0.09 and errors["unknown"] < errors["counting from 0.5"], name
        assert errors["known agrees"] == errors["unknown agrees"] == 1, name


def test_the_guide_runs(tmp_path, monkeypatch, capsys):
    page = "docs/guides/estimating.md"
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "resources", "resources")
    run_commands(page)
    capsys.readouterr()
    exec("".join(blocks(page, "python")), {})
    assert re.search(r"\d\.\d", capsys.readouterr().out) and (tmp_path / "estimate.png").exists()
