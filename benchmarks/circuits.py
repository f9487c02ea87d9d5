"""What a loop and a second circuit cost, and how far their default settings are off."""

import sys
import time
import warnings
from itertools import product

import numpy as np
import pandas as pd
from timing import ROOT, show

from pcm_tes import PcmWarning, simulate
from pcm_tes.engine.runners import runner_class
from pcm_tes.studies.plan import planned

sys.path.append(str(ROOT / "tests"))
from circuit_cases import CASES, circuit_case, errors_against_a_finer_run, reference_errors

ROUNDS, DAYS, OTHER_SIZES = 15, 10, 8


def compared(plain, extended):
    """The engine's best time for each run, taken in turns, so that a busy moment hits both."""

    def timed(run):
        runner = runner_class("compiled")(run.structure, run.store, lambda _: None, run.tolerance)
        durations, start = np.diff(run.time, append=run.time[-1]), time.process_time()
        runner.run(durations, run.inputs)
        return time.process_time() - start, runner.substeps

    seconds, substeps = np.min([[timed(plain), timed(extended)] for _ in range(ROUNDS)], axis=0).T
    ratio = seconds[1] / seconds[0]
    return {
        "segments": extended.structure.segments,
        "ms": 1e3 * seconds[1],
        "ratio": ratio,
        "ratio for a substep": ratio * substeps[0] / substeps[1],
    }


def office_days(step):
    hour = np.arange(0, DAYS * 86400 + 1, step) // 3600 % 24
    is_night, is_open = (hour < 7) | (hour >= 22), (hour >= 8) & (hour < 19)
    return {
        "time": step * np.arange(len(hour)),
        "Q_load": is_open * 20e3 * np.sin(np.pi * (hour - 7) / 13),
        "Q_capacity": np.where(is_night, -18e3, -7e3),
        "T_source": np.where(is_night, 267.15, 279.15),
    }


def cost_of_a_loop():
    """The open store has the same rows, each with the loop's mean inlet in that row."""
    store, rows = circuit_case("load")[0].store, []
    for model in ("multi-front", "fixed-grid"):
        for step, set_point in ((3600, {}), (3600, {"T_set": 279.15}), (60, {})):
            day, choices = office_days(step) | set_point, {"valve": bool(set_point), "model": model}
            loop = planned(day, store, **choices)
            inlet = simulate(day, store, step=60, **choices)["T_in"]
            means = np.append(inlet[:-1].reshape(-1, step // 60).mean(axis=1), inlet[-1])
            day = {"time": day["time"], "T_in": means, **set_point}
            plain = planned(day, store, loop=False, segments=loop.structure.segments, **choices)
            rows.append({**choices, "rows, s": step, **compared(plain, loop)})
    show(f"A loop against the open store: the reference tank for {DAYS} days", rows)


def cost_of_a_second_circuit():
    """The single circuit takes the second's inlet and flow whenever its own stands still.

    The two circuits get the case's own inputs, or else both the same as the single one.
    """
    rows = []
    for case in ("two_plates", "triplex", "heat_battery"):
        file, both, _ = circuit_case(case)
        merged, is_idle = both.drop(columns=["T_in_2", "m_flow_2"]), both["m_flow"] == 0
        for name in ("T_in", "m_flow"):
            merged[name] = both[name].mask(is_idle, both[f"{name}_2"])
        same = merged.assign(T_in_2=merged["T_in"], m_flow_2=merged["m_flow"])
        for model, inputs in product(("multi-front", "fixed-grid"), ("own", "same")):
            two = planned(both if inputs == "own" else same, file, model=model)
            one = planned(merged, file, model=model, circuits=1, segments=two.structure.segments)
            rows.append({"case": case, "model": model, "inputs": inputs, **compared(one, two)})
    show("Two circuits against one", rows)


def accuracy():
    rows = [{"case": case, **reference_errors(case)} for case in CASES]
    show("Errors on the reference cases; temperatures are RMS, over the span", rows)
    rows = []
    for case in CASES:
        each = pd.DataFrame(errors_against_a_finer_run(case, k) for k in range(OTHER_SIZES))
        rows.append({"case": case, **each.max()})
    show(f"The worst of {OTHER_SIZES} other sizes, against finer runs", rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", PcmWarning)
    for benchmark in (cost_of_a_loop, cost_of_a_second_circuit, accuracy):
        if sys.argv[1:] in ([], [benchmark.__name__]):
            benchmark()
