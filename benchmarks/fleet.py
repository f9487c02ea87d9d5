"""A Stepper against as many native FMUs stepped from C. It needs Linux, gcc and two idle cores.

python benchmarks/fleet.py
"""

import subprocess
import sys
import time
import tracemalloc
import warnings

import numpy as np
from fmu_host import built, c_host, inlets
from timing import show

from pcm_tes import PcmWarning, Stepper, Store, Structure

COUNT, REPEATS = 1000, 5
MOST_AGAINST_FMUS, LEAST_SPEED_UP, MOST_OVERHEAD, MOST_GROWTH = 1.2, 1.7, 20.0, 1.05
TANK = Store(material="water", length=20, htc_from_flow=True, natural_convection=True)
PAPERS = Store(), Structure("multi-front")
IN_PLUG_FLOW = TANK, Structure(segments=12, flow="plug")
# Each a store, its structure, the step in s, and the number of steps.
CASES = {
    "the paper's store, 1 s": (*PAPERS, 1.0, 200),
    "the paper's store, 60 s": (*PAPERS, 60.0, 50),
    "12 segments, 1 s": (*IN_PLUG_FLOW, 1.0, 40),
    "12 segments, 60 s": (*IN_PLUG_FLOW, 60.0, 10),
}


def members(store, count, step, steps):
    """Each member has its own thickness of PCM, and its own inlet."""
    offsets = np.linspace(-4, 0, count)
    return store.dr_pcm * np.linspace(1, 0.6, count), np.add.outer(inlets(steps, step), offsets)


def from_c(store, structure, step, thicknesses, temperatures):
    """CPU seconds, and the last SOC."""
    command = [*c_host(built(structure, store=store), "fleet_host"), step, len(thicknesses)]
    table = np.vstack([thicknesses, temperatures]).tobytes()
    done = subprocess.run(list(map(str, command)), input=table, capture_output=True, check=True)
    results = np.frombuffer(done.stdout)
    return results[0], results[1:]


def from_python(fleet, step, temperatures):
    """CPU seconds, seconds on the clock, and the last SOC."""
    fleet.reset()
    cpu, clock = time.process_time(), time.perf_counter()
    for t_in in temperatures:
        soc = fleet.step(step, T_in=t_in)["SOC"]
    return time.process_time() - cpu, time.perf_counter() - clock, soc


def against_fmus(name):
    store, structure, step, steps = CASES[name]
    thicknesses, temperatures = members(store, COUNT, step, steps)
    one, two = (
        Stepper(store, structure, count=COUNT, parameters={"dr_pcm": thicknesses}, threads=threads)
        for threads in (1, 2)
    )
    times = []
    for _ in range(REPEATS):  # in turn, so that all meet the same moods of the machine
        of_fmus, soc = from_c(store, structure, step, thicknesses, temperatures)
        cpu, clock, own_soc = from_python(one, step, temperatures)
        times.append([of_fmus, cpu, clock, from_python(two, step, temperatures)[1]])
        assert np.abs(own_soc - soc).max() < 1e-5
    of_fmus, cpu, clock, on_two = 1e6 * np.min(times, axis=0) / (COUNT * steps)
    return {
        "case": name,
        "FMU, µs": of_fmus,
        "Stepper, µs": cpu,
        "ratio": cpu / of_fmus,
        "two cores, µs": on_two,
        "speed-up": clock / on_two,
    }


def overhead(name, store, structure, steps=10_000):
    thicknesses, temperatures = members(store, 1, 1.0, steps)
    fleet, numbers = Stepper(store, structure), temperatures.ravel().tolist()
    times = [
        (
            from_c(store, structure, 1.0, thicknesses, temperatures)[0],
            from_python(fleet, 1, numbers)[0],
        )
        for _ in range(REPEATS)
    ]
    of_fmu, own = 1e6 * np.min(times, axis=0) / steps
    return {"store": name, "FMU, µs": of_fmu, "Stepper, µs": own, "overhead, µs": own - of_fmu}


def memory(count):
    """The peak while it is made and stepped. All of its memory is NumPy's, and so is traced."""
    thicknesses, temperatures = members(TANK, count, 1.0, 3)
    tracemalloc.start()
    from_python(
        Stepper(*IN_PLUG_FLOW, count=count, parameters={"dr_pcm": thicknesses}), 1, temperatures
    )
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return {"members": count, "MB": peak / 1e6, "kB for each": peak / 1e3 / count}


def main():
    warnings.simplefilter("ignore", PcmWarning)
    fleets = [against_fmus(name) for name in CASES]
    show(f"A step of each of {COUNT} stores", fleets)
    singles = [overhead("the paper's", *PAPERS), overhead("12 segments", *IN_PLUG_FLOW)]
    show("A step of one store", singles)
    sizes = [memory(count) for count in (100, 1000, 5000)]
    show("Memory, with 12 segments", sizes)
    ratio = max(row["ratio"] for row in fleets)
    speed_up = min(row["speed-up"] for row in fleets)
    extra = max(row["overhead, µs"] for row in singles)
    growth = sizes[-1]["kB for each"] / sizes[0]["kB for each"]
    goals = [
        ("cost against the FMUs", ratio, MOST_AGAINST_FMUS, ratio <= MOST_AGAINST_FMUS),
        ("speed-up on two cores", speed_up, LEAST_SPEED_UP, speed_up >= LEAST_SPEED_UP),
        ("overhead, µs", extra, MOST_OVERHEAD, extra <= MOST_OVERHEAD),
        ("growth of a member's memory", growth, MOST_GROWTH, growth <= MOST_GROWTH),
    ]
    show("Goals", [dict(zip(("of", "worst", "goal", "met"), row, strict=True)) for row in goals])
    return not all(is_met for *_, is_met in goals)


if __name__ == "__main__":
    sys.exit(main())
