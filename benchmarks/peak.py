"""The compiled engine's operations a second, as a share of this core's peak in the same run."""

import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
from timing import best_time, keep_to_one_core, show

from pcm_tes import Blueprint, PcmWarning, Store, Structure
from pcm_tes.engine.compiled_runner import CompiledRunner
from pcm_tes.engine.instructions import fastest_here
from pcm_tes.engine.tape import guards_of, trace
from pcm_tes.solver.kernels import KernelName

SEGMENTS = 16
# Independent additions and products, as many as the processor can start.
PEAK_SOURCE = """
#include <stdio.h>
#include <time.h>
typedef double V __attribute__((vector_size(8 * LANES)));
int main(void) {
    V a[6], b[6], c = (V){0} + 1;
    for (int k = 0; k < 6; k++) a[k] = b[k] = c * (k + 1);
    __asm__ volatile("" : "+v"(c));
    const clock_t start = clock();
    for (long i = 0; i < 50000000; i++)
#pragma GCC unroll 6
        for (int k = 0; k < 6; k++) a[k] += c, b[k] *= c;
    const double seconds = (double)(clock() - start) / CLOCKS_PER_SEC;
    for (int k = 0; k < 6; k++) __asm__ volatile("" : : "v"(a[k]), "v"(b[k]));
    return printf("%g", 50000000.0 * 12 * LANES / seconds) < 0;
}
"""
# Each store freezes from partly solid. The multi-front model then has two layers throughout.
WAX = Store(material="RT44HC", length=30, SOC_start=0.3, natural_convection=False)
CASES = {
    "water": (Store(length=30, SOC_start=0.3), {}, 2),
    "RT44HC": (WAX, {"model": "fixed-grid", "cells": 16, "graded": True}, 0),
}


def peak():
    with tempfile.TemporaryDirectory() as folder:
        program, lanes = Path(folder, "peak"), fastest_here(SEGMENTS).lanes
        command = ["gcc", "-O2", "-march=native", f"-DLANES={lanes}", "-xc", "-", "-o", program]
        subprocess.run(command, input=PEAK_SOURCE.encode(), check=True)
        return max(float(subprocess.check_output(program)) for _ in range(5))


def operations(layout, depth):
    """Of one segment's substep, without what may be skipped. A logarithm or a search is one."""
    count = 0
    for method in ("predict", "correct"):
        traced = trace(layout, KernelName(method, depth))
        lines, _ = traced.lines_for(traced.flat_results, varying=True)
        count += len(lines) - len(guards_of(lines, traced.flat_results))
    return count


def measured(store, choices, depth):
    blueprint = Blueprint(Structure(**choices, segments=SEGMENTS, flow="plug"), store)
    runner = CompiledRunner(blueprint.structure, store, print, 1e-9)  # for many substeps in a row
    first, inputs = runner.snapshot(), np.array([[store.T_sat - 13, 0.1, store.T_air]])

    def run():
        runner.restore(first)
        runner.run(np.array([60.0]), inputs)

    run()
    substeps, count = runner.substeps, operations(blueprint.layout, depth)
    seconds = best_time(run, 10) / (substeps * SEGMENTS)
    return {"operations": count, "ns": 1e9 * seconds, "G/s": count / seconds / 1e9}


if __name__ == "__main__":
    warnings.simplefilter("ignore", PcmWarning)
    keep_to_one_core()
    rows, most = [{"PCM": name, **measured(*case)} for name, case in CASES.items()], peak() / 1e9
    show(
        f"A substep of one of {SEGMENTS} segments of a tube; the peak is {most:.3g} G/s",
        [row | {"share": row["G/s"] / most} for row in rows],
    )
