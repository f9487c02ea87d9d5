"""CPU times of OpenModelica's programs."""

import resource
import sys

from timing import ROOT

# The benchmarks run OpenModelica as the tests do, with their real_hosts.
sys.path.insert(0, str(ROOT / "tests"))


def timed(work):
    """The CPU seconds of the programs that `work` starts, and its result."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    result = work()
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, result


def timed_run(model, *flags):
    """With the program's start and its result file."""
    seconds, (said, result) = timed(lambda: model.attempt(*flags))
    if result is None:
        raise SystemExit(said)
    return seconds, result


def best_in_turn(models, *flags, rounds=5):
    """Each model's least time, and its result. Taking turns evens out a machine's slow spells."""
    runs = [[timed_run(model, *flags) for model in models] for _ in range(rounds)]
    return [min(own, key=lambda run: run[0]) for own in zip(*runs, strict=True)]
