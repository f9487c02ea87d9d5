"""Twins: logs of a store that differs from its file, read by sensors with errors.

The full default model makes them, so they share neither the estimator's grid nor its unknowns.
At the end are the measured ice tanks, as logs for the estimator.
"""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

import measured_stores as tanks
from cases import ROOT, latent_capacity, rms
from pcm_tes import PcmWarning, Stepper, estimate, read_store, with_settings

FOLDER = ROOT / "tests/reference/twins"
NOMINAL = FOLDER / "nominal.toml"
HOUR, DAY = 3600.0, 86400.0
THREE_PROBES = {
    "front": {"along": 0.2, "depth": 0.8},
    "middle": {"along": 0.5, "depth": 0.5},
    "back": {"along": 0.8, "depth": 0.3},
}


class Twin(NamedTuple):
    log: pd.DataFrame
    truth: pd.DataFrame


class Score(NamedTuple):
    rms: float
    sigma: float  # the mean
    covered: float  # the share of the time within two sigma


def reference_twin(number):
    return Twin(*(pd.read_csv(FOLDER / f"{kind}_{number}.csv") for kind in ("log", "truth")))


def shipped(name, **changes):
    store = read_store(NOMINAL if name == "nominal" else ROOT / f"resources/stores/{name}.toml")
    return with_settings(store, changes).store


def perturbed(store, random):
    """As the reference twins are. A PCM other than ice also melts 0.3 K off."""

    def off_by(share):
        return 1 + share * random.choice([-1, 1])

    size = "r_capsule" if store.shape in ("spheres", "cylinders") else "dr_pcm"
    losses = {"UA_air": 1.5 * store.UA_air} if store.UA_air else {}
    losses = losses or {"R_insulation": store.R_insulation / 1.5}
    changed = replace(
        store,
        **{size: getattr(store, size) * off_by(0.05 if size == "dr_pcm" else 0.025)},
        k_inner=store.k_inner * off_by(0.2),
        k_liquid=store.k_liquid * 1.2,
        dispersion=store.dispersion + 0.02,
        **losses,
    )
    if store.T_sat == 273.15:
        return changed
    return with_settings(changed, {"T_sat": store.T_sat + 0.3 * random.choice([-1, 1])})


def _operation(plant, store, random, interval, reverses):
    """Without end: each row's inputs and outputs, through partial cycles with rests between."""
    outputs = plant.outputs
    while True:
        for charges in (True, False):
            goal = random.uniform(0.55, 0.85) if charges else random.uniform(0.2, 0.45)
            end = store.T_full if charges else store.T_empty
            inlet = store.T_sat + (end - store.T_sat) * random.uniform(0.8, 1.0)
            rests = round(random.uniform(0.5, 3) * HOUR / interval)
            flow, wander, rows = 0.0, 0.0, 0
            while rests:
                rows += 1
                if (outputs["charge"][0] > goal) == charges or rows * interval > 10 * HOUR:
                    goal, flow, rests = (-9 if charges else 9), 0.0, rests - 1
                elif charges:
                    flow = store.m_flow
                elif not flow or random.random() < interval / HOUR:
                    flow = store.m_flow * random.uniform(0.2, 0.6) * (-1 if reverses else 1)
                kept = np.exp(-interval / HOUR)
                wander = kept * wander + 0.5 * np.sqrt(1 - kept**2) * random.standard_normal()
                inputs = {"T_in": inlet + wander, "m_flow": flow}
                yield inputs, outputs
                outputs = plant.step(interval, **inputs)


def twin(store, seed, days=4.0, interval=60.0, reverses=False):
    """A log that starts in mid-history. With an odd seed, that history began with a full store."""
    random = np.random.default_rng(seed)
    first = store.T_full if seed % 2 else store.T_empty
    store = replace(store, T_start=first, SOC_start=float(first < store.T_sat))
    probes = [f"T_{sensor.name}" for sensor in store.sensors]
    with warnings.catch_warnings(action="ignore", category=PcmWarning):
        plant = Stepper(perturbed(store, random), tolerance=1e-3)
        operation = _operation(plant, store, random, interval, reverses)
        for _ in range(round(random.uniform(0.7, 1.3) * DAY / interval)):
            next(operation)
        rows = []
        for row in range(round(days * DAY / interval) + 1):
            inputs, outputs = next(operation)
            read = {name: outputs[name][0] for name in ("T_out", *probes, "SOC", "charge")}
            rows.append({"time": row * interval, **inputs, **read})
    truth = pd.DataFrame(rows)
    log = truth.drop(columns=["SOC", "charge"])
    gain = 1 + 0.03 * random.choice([-1, 1])
    log["m_flow"] *= gain * (1 + 0.01 * random.standard_normal(len(log)))
    for name in ("T_in", "T_out", *probes):
        offset = random.uniform(0.1, 0.2) * random.choice([-1, 1])
        log[name] += offset + 0.05 * random.standard_normal(len(log))
    return Twin(log, truth)


def score(estimates, truth, since=2 * DAY, until=np.inf, name="SOC"):
    truth = truth[truth["time"].between(since, until)]
    mean, sigma = (
        np.interp(truth["time"], estimates["time"], estimates[column])
        for column in (name, f"{name}_std")
    )
    error = mean - truth[name].to_numpy()
    return Score(np.sqrt(np.mean(error**2)), sigma.mean(), np.mean(abs(error) <= 2 * sigma))


class MeasuredLog(NamedTuple):
    log: pd.DataFrame
    soc: np.ndarray  # the tank's own, as the solid share of all its water
    store: object
    start: dict


def measured_runs(nist, nrel):
    """By name. Each known start is that of docs/background/measured.md."""
    tank, runs = tanks.changed("nist-tank").store, {}
    for name in (*tanks.FITTED_RUNS, *tanks.PREDICTED_RUNS):
        run = tanks.nist_run(nist, name)
        log = pd.DataFrame({"time": run.time, **run.columns})
        runs[f"NIST {name}"] = (log, log.pop("SOC").to_numpy() * tanks.SOC_SCALE, tank)
    tank = replace(tank, n_tubes=round(tank.n_tubes * tanks.NREL_WATER / tanks.WATER))
    for name in tanks.NREL_RUNS:
        result, outlet, _ = tanks.nrel_run(nrel, name)
        log = result.to_pandas()[["time", "T_in", "m_flow"]].assign(T_out=outlet)
        percent = pd.read_csv(nrel / f"{name}_1min_resample.csv").iloc[:, -1].to_numpy()
        runs[f"NREL {name}"] = (log, np.clip(percent / 100, 0, 1), tank)
    return {
        name: MeasuredLog(log, soc, store, _start(name, log, soc))
        for name, (log, soc, store) in runs.items()
    }


def _start(name, log, soc):
    return {"SOC_start": soc[0]} if "discharg" in name else {"T_start": log["T_out"][0]}


def counted(log, store, soc, warmth=0.0):
    """SOC by counting the fluid's heat. `warmth` is the water's start above its melting point."""
    power = (log["m_flow"] * store.cp_fluid * (log["T_in"] - log["T_out"])).to_numpy()
    heat = np.cumsum([0, *power[:-1] * np.diff(log["time"])])
    sensible = warmth * store.cp_liquid / store.latent_heat
    return np.clip(soc - sensible - heat / latent_capacity(store), 0, 1)


def measured_errors(run):
    """Counting has no way to find an unknown start, so it then starts from a half."""
    log, soc, store, start = run
    warmth = start.get("T_start", store.T_sat) - store.T_sat
    errors = {"counting": rms(counted(log, store, start.get("SOC_start", 0), warmth), soc)}
    errors["counting from 0.5"] = rms(counted(log, store, 0.5), soc)
    for title, given in (("known", start), ("unknown", {})):
        with warnings.catch_warnings(action="ignore", category=PcmWarning):
            estimates = estimate(log, store, **given)
        truth = pd.DataFrame({"time": log["time"], "SOC": soc})
        found = score(estimates, truth, since=0)
        errors |= {title: found.rms, f"{title} sigma": found.sigma}
        errors |= {f"{title} covered": found.covered, f"{title} agrees": estimates["agrees"].mean()}
    return errors
