"""The estimator's rules, on logs of a few hours. `test_estimator_accuracy.py` has the long ones."""

import json
import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pcm_tes import Estimator, PcmError, PcmWarning, estimate, simulate
from pcm_tes.cli import main
from pcm_tes.studies.estimator.ensemble import within
from pcm_tes.studies.estimator.kalman import corrected
from twins import HOUR, NOMINAL, reference_twin, score, shipped

TANK = shipped("nominal")
FEW = {"members": 30}
LOG = reference_twin(1).log[:420]  # a discharge, a rest, and a charge from row 220 on
ROW = {"T_in": 268.0, "m_flow": 2.0, "T_out": 270.4}


@cache
def in_one_run(**start):
    return estimate(LOG, TANK, **start, **FEW)


def same(a, b, rows=slice(None)):
    return all(np.array_equal(a[name], b[name][rows]) for name in b)


def with_values(name, rows, value):
    log = LOG.copy()
    log.loc[rows, name] = value
    return log


def test_a_correction_is_an_exact_kalman_update():
    random = np.random.default_rng(0)
    members = random.standard_normal((50, 4)) @ random.standard_normal((4, 4)) + 5
    sensor, reading, variance = np.array([1.0, -2.0, 0.0, 0.5]), 0.3, 0.4
    mean, covariance = members.mean(axis=0), np.cov(members.T)
    gain = covariance @ sensor / (sensor @ covariance @ sensor + variance)
    after = corrected(members, members @ sensor - reading, variance)
    assert after.mean(axis=0) == pytest.approx(mean + gain * (reading - sensor @ mean))
    assert np.cov(after.T) == pytest.approx(covariance - np.outer(gain, sensor @ covariance))


def test_clipping_the_cells_keeps_their_energy():
    cells, shares = np.array([[-0.3, 0.5, 0.9], [1.2, 0.1, 1.0]]), np.array([0.2, 0.3, 0.5])
    clipped = within(cells, np.zeros(3), np.ones(3), shares)
    assert clipped @ shares == pytest.approx(cells @ shares)
    assert clipped.min() == 0 and clipped.max() == 1


def test_an_estimate_is_plain_numbers_by_key_and_by_attribute():
    found = Estimator(TANK, **FEW).update(np.int64(60), T_in=np.array([268.0]), m_flow=2)
    assert list(found) == ["time", "SOC", "SOC_std", "charge", "charge_std", "agrees"]
    assert all(type(found[name]) is float for name in list(found)[:-1])
    assert (found.time, found.SOC) == (60, found["SOC"])


def test_the_start_is_unknown_unless_it_is_given():
    unknown = Estimator(TANK, **FEW).estimate
    assert pytest.approx(0.5, abs=0.06) == unknown.SOC and unknown.SOC_std > 0.25
    for start, soc in (({"SOC_start": 0.7}, 0.7), ({"T_start": 284}, 0), ({"SOC_start": 1}, 1)):
        known = Estimator(TANK, **start, **FEW).estimate
        assert pytest.approx(soc, abs=0.01) == known.SOC and known.SOC_std < 0.02


def test_from_a_known_start_it_follows_the_full_model():
    truth = simulate({"time [min]": range(0, 300, 2), "T_in": 267.0, "m_flow": 2.0}, TANK)
    estimates = estimate(truth, TANK, T_start=TANK.T_start, **FEW)
    for name in ("SOC", "charge"):
        assert score(estimates, truth.to_pandas(), 0, name=name).rms < 0.015


def test_no_estimate_depends_on_a_later_row():
    log = LOG.copy()
    log.loc[300:, ["T_in", "m_flow", "T_out"]] += 0.1
    changed = estimate(log, TANK, **FEW)
    assert same({k: x[:300] for k, x in changed.items()}, in_one_run(), slice(300))
    assert changed["SOC"][-1] != in_one_run()["SOC"][-1]


def test_the_seed_and_not_the_threads_decide_the_numbers():
    assert same(estimate(LOG[:60], TANK, threads=2, **FEW), in_one_run(), slice(60))
    assert not same(estimate(LOG[:60], TANK, seed=1, **FEW), in_one_run(), slice(60))


@pytest.mark.parametrize(("first", "shown"), [(304, 304), (303, 303), (0, 303)])
def test_a_stop_changes_no_bit(tmp_path, first, shown):
    """The second log begins after the state, at it, or with all the old rows."""
    estimate(LOG[:304], TANK, save_state=tmp_path / "state.npz", **FEW)
    rest = estimate(LOG[first:], TANK, resume=tmp_path / "state.npz")
    assert same(rest, in_one_run(), slice(shown, None))


def test_timestamps_and_guesses_go_on_after_a_stop(tmp_path):
    log = with_values("m_flow", slice(295, 310), np.nan)
    log["time"] = pd.Timestamp("2026-03-28 22:00", tz="Europe/Berlin") + pd.to_timedelta(
        log["time"], unit="s"
    )
    estimate(log[:304], TANK, save_state=tmp_path / "state.npz", **FEW)
    rest = estimate(log[304:], TANK, resume=tmp_path / "state.npz").to_pandas()
    pd.testing.assert_frame_equal(
        rest, estimate(log, TANK, **FEW).to_pandas()[304:], check_exact=True
    )
    assert rest.index[0] == log["time"][304]
    with pytest.raises(PcmError, match="ends before the state"):
        estimate(log[:100], TANK, resume=tmp_path / "state.npz")


def test_a_log_that_counts_from_zero_again_goes_on_with_a_warning(tmp_path):
    estimate(LOG[:304], TANK, save_state=tmp_path / "state.npz", **FEW)
    anew = LOG[303:].assign(time=LOG["time"] - LOG["time"][303])
    with pytest.warns(PcmWarning, match="count its own time"):
        rest = estimate(anew, TANK, resume=tmp_path / "state.npz")
    assert rest["time"][0] == 0 and np.array_equal(rest["SOC"], in_one_run()["SOC"][303:])


def test_a_state_that_does_not_fit_is_refused(tmp_path):
    path, other = tmp_path / "state.npz", tmp_path / "other.npz"
    in_one_run().estimator.save(path)
    probed = replace(TANK, sensors={"probe": {"along": 0.5, "depth": 0.5}})
    for store, keywords, message in [
        (replace(TANK, n_tubes=16), {}, "another store: n_tubes is 32"),
        (probed, {}, "another store: sensors is none"),
        (TANK, {"members": 40}, "saved with members = 30"),
        (TANK, {"valve": True}, "saved with valve"),
        (TANK, {"SOC_start": 0.5}, "either a start or"),
    ]:
        with pytest.raises(PcmError, match=message):
            Estimator(store, resume=path, **keywords)
    with np.load(path) as archive:
        arrays = dict(archive)
    newer = json.dumps(json.loads(str(arrays["pcm-tes"])) | {"version": 2})
    for changes, message in [
        ({"pcm-tes": newer}, "has version 2"),
        ({"states": arrays["states"][:5]}, "damaged"),
        ({"thermometers.T_out.pending": np.ones(7)}, "damaged"),
        ({"record.time": np.nan}, "damaged"),
    ]:
        np.savez(other, **arrays | changes)
        with pytest.raises(PcmError, match=message):
            Estimator(TANK, resume=other)
    other.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(PcmError, match=r"other\.npz: .* damaged"):
        Estimator(TANK, resume=other)


def test_a_failed_update_changes_nothing(monkeypatch):
    disturbed, calm = Estimator(TANK, **FEW), Estimator(TANK, **FEW)

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("pcm_tes.studies.estimator.remarks.new_warnings", interrupt)  # the last act
        disturbed.update(3600, **ROW)
    assert disturbed.update(3600, **ROW) == calm.update(3600, **ROW)


@pytest.mark.parametrize(
    ("duration", "values", "message"),
    [
        (-1, {}, "duration = -1"),
        (np.nan, {}, "duration = nan"),
        (60, {"T_in": "5 degC"}, "must be a number"),
        (60, {"T_ot": 270}, "the nearest is 'T_out'"),
        (60, {"T_supply": 270}, "needs valve"),
        (60, {"Q_load": 1e3}, "leaves the loop out"),
    ],
)
def test_a_bad_update_is_refused(duration, values, message):
    with pytest.raises(PcmError, match=message):
        in_one_run().estimator.update(duration, **values)


@pytest.mark.parametrize(
    ("log", "keywords", "message"),
    [
        (LOG, {"SOC_start": 50}, "SOC_start = 50"),
        (LOG, {"SOC_start": "half"}, "must be a number"),
        (LOG, {"T_start": 273.15}, "Give SOC_start"),
        (LOG, {"members": 5}, "members = 5"),
        (LOG, {"seed": -1}, "seed = -1"),
        (LOG, {"model": "multi-front"}, "always uses the fixed grid"),
        (LOG.drop(columns="T_in"), FEW, "has no T_in"),
        (LOG.assign(T_out=LOG["T_out"] - 273.15), {}, "Is that in °C"),
        (NOMINAL, {}, "The log comes first"),
    ],
)
def test_bad_arguments_are_refused(log, keywords, message):
    with pytest.raises(PcmError, match=message):
        estimate(log, TANK, **keywords)


@pytest.mark.parametrize("name", ["T_in", "T_out", "m_flow"])
def test_wild_and_missing_values_hardly_matter(name):
    wild = [-999, np.inf, np.nan, 500] + ([1e9] if name == "m_flow" else [0, 358.15, 273.15, 305])
    rows = 250 + 17 * np.arange(len(wild))
    estimates = estimate(with_values(name, rows, wild), TANK, SOC_start=0.38, **FEW)
    assert abs(estimates["SOC"] - in_one_run(SOC_start=0.38)["SOC"]).max() < 0.01
    assert any(note.startswith(f"{name} was wild") for note in estimates.notes)


def test_a_hole_makes_the_estimate_uncertain():
    log = LOG[:40].assign(time=LOG["time"] + 12 * HOUR * (LOG["time"] >= 1200))
    estimates = estimate(log, TANK, SOC_start=0.38, **FEW)
    assert estimates["SOC_std"][19] < 0.03 and estimates["SOC_std"][20] > 0.2
    assert "Holes in the log: 1" in estimates.notes[-1]


def test_a_standstill_needs_no_temperatures():
    estimator = Estimator(TANK, SOC_start=0.6, **FEW)
    for _ in range(24):
        found = estimator.update(HOUR, T_in=None, m_flow=0, T_out=295.0)
    truth = simulate({"time [h]": [0, 24], "m_flow": 0}, replace(TANK, SOC_start=0.6))
    assert pytest.approx(truth["SOC"][-1], abs=0.015) == found.SOC and found.SOC_std < 0.03


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (with_values("T_out", slice(300, None), np.nan), "T_out has been missing or wild"),
        (with_values("T_out", slice(20, None), LOG["T_out"][20]), "T_out has been stuck"),
        (with_values("T_in", slice(300, None), 358.15), "T_in has been missing or wild"),
        (LOG.drop(columns="T_out"), "no usable reading of T_out"),
        (LOG.assign(T_in=LOG["T_out"], T_out=LOG["T_in"]), "disagree"),
        (LOG.assign(m_flow=60 * LOG["m_flow"]), "disagree"),
    ],
)
def test_it_says_what_is_wrong_with_a_log(log, message):
    with pytest.warns(PcmWarning, match=message):
        estimates = estimate(log, TANK, **FEW)
    assert estimates["agrees"][-1] == (message != "disagree")
    assert estimates["agrees"][-1] or estimates["SOC_std"][-1] > 0.28


def test_it_says_what_is_wrong_with_an_update():
    estimator = Estimator(TANK, **FEW)
    with pytest.warns(PcmWarning, match="m_flow has not been given"):
        estimator.update(60, T_in=268.0)
    with pytest.warns(PcmWarning, match="Give it in K"):
        Estimator(TANK, **FEW).update(60, T_in=-5.0, m_flow=2.0)
    with pytest.warns(PcmWarning, match=r"\(-5 is not in K\)"):
        for _ in range(3):
            estimator.update(600, T_in=-5.0, m_flow=2.0)


ANYTHING = st.none() | st.floats() | st.sampled_from([0, -999, 273.15, 358.15])
TEMPERATURES = st.floats(255, 300) | ANYTHING
VALUES = {"T_in": TEMPERATURES, "m_flow": st.floats(-3, 3) | ANYTHING, "T_out": TEMPERATURES}
ROWS = st.tuples(st.sampled_from([0, 10, 900, 1e5]), st.fixed_dictionaries({}, optional=VALUES))


@settings(max_examples=15)
@given(st.lists(ROWS, min_size=4, max_size=10))
def test_any_numbers_give_a_possible_estimate(rows):
    estimator = Estimator(TANK, T_start=280.0, **FEW)
    with warnings.catch_warnings(action="ignore", category=PcmWarning):
        for duration, values in rows:
            found = estimator.update(duration, **values)
            assert 0 <= found.SOC <= 1 and 0 < found.SOC_std < 0.6 and abs(found.charge) < 3


def test_the_command_writes_what_the_function_gives(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    LOG[:304].to_csv("first.csv", index=False)
    LOG[304:].to_csv("second.csv", index=False)
    command = ["estimate", str(NOMINAL), "--output", "out.csv", "--save-state", "state.npz"]
    assert main([*command, "--input", "first.csv", "--members", "30"]) == 0
    assert (
        main([*command, "--input", "second.csv", "--resume", "state.npz", "--plot", "a.png"]) == 0
    )
    expected = in_one_run().to_pandas()[304:].to_numpy(float)
    assert pd.read_csv("out.csv").to_numpy() == pytest.approx(expected, rel=1e-11)
    assert (tmp_path / "a.png").stat().st_size and "T_out_offset" in capsys.readouterr().out
    LOG[:5].to_csv("first.csv", index=False)
    for start in (["--soc-start", "0.4"], ["--set", "SOC_start=0.4"]):
        assert main([*command, "--input", "first.csv", "--members", "30", *start]) == 0
        assert pd.read_csv("out.csv")["SOC"][0] == pytest.approx(0.4, abs=0.01)
    assert main(["estimate", str(NOMINAL), "--input", "first.csv", "--output", "first.csv"]) == 1


def test_a_meter_that_fails_to_zero_is_found_at_the_next_change_of_the_inlet(tmp_path):
    log = with_values("m_flow", slice(60, 359), 0.0)
    with pytest.warns(PcmWarning, match="the outlet follows the inlet although m_flow is 0"):
        estimates = estimate(log, TANK, **FEW)
        estimate(log[:150], TANK, save_state=tmp_path / "state.npz", **FEW)
        resumed = estimate(log, TANK, resume=tmp_path / "state.npz")
    assert same(resumed, estimates, slice(149, None))
    assert estimates["agrees"][:220].all() and not estimates["agrees"][290:360].any()
    assert estimates["SOC_std"][290:360].min() > 0.25 and estimates["agrees"][-1]


@pytest.mark.parametrize("lag", [300, 1800, 7200])
def test_thermometers_that_settle_to_the_room_show_no_flow(lag):
    time = np.arange(0, 8 * HOUR, 120)
    settled = -np.expm1(-np.maximum(time - HOUR, 0) / lag)
    log = {name: ROW[name] + (295 - ROW[name]) * settled for name in ("T_in", "T_out")}
    log |= {"time": time, "m_flow": ROW["m_flow"] * (time < HOUR)}
    assert estimate(log, TANK, **FEW)["agrees"].all()


def test_a_log_without_the_valves_setpoint_is_warned_of():
    with pytest.warns(PcmWarning, match="The log has no T_set"):
        estimate(LOG[:30], TANK, valve=True, **FEW)


def test_a_warning_gives_the_logs_own_date():
    log = with_values("T_out", slice(250, None), np.nan)
    log["time"] = pd.Timestamp("2026-03-01") + pd.to_timedelta(log["time"], unit="s")
    with pytest.warns(PcmWarning, match="At 2026-03-01 04:.*T_out has been missing"):
        estimate(log, TANK, **FEW)


def test_the_start_may_have_a_unit():
    with_unit, plain = (Estimator(TANK, T_start=t, **FEW) for t in ("5 degC", 278.15))
    assert with_unit.estimate.charge == pytest.approx(plain.estimate.charge)
