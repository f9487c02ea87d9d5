"""Step a plant against the wall clock, until its duration ends or a signal stops it."""

import gc
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from .device import Device
from .log import Sample
from .pace import Pace
from .plant import Plant
from .step import take_step
from .timing import Timing

_LONGEST_SLEEP = 0.05  # s; a request to stop waits no longer
_SWITCH_INTERVAL = 2e-4  # s; by default a busy thread keeps the interpreter for 5 ms


@dataclass
class Clock:
    """At each tick: take the inputs, show this instant, compute the next, and log.

    Every tick is due at a time counted from the start. A late one is not skipped: the
    following ones come early until the delay is made up.
    """

    pace: Pace
    should_stop: Callable[[], bool]
    now: Callable[[], float] = time.perf_counter
    sleep: Callable[[float], None] = time.sleep
    timing: Timing = field(default_factory=Timing)

    def run(self, plant: Plant, device: Device, log: Callable[[Sample], None]) -> None:
        timing = self.timing

        def tick(lateness: float, step_end: float | None) -> None:
            settings, watch = device.tick()
            status = {"steps": timing.steps, "overruns": timing.overruns, "lateness": lateness}
            before = device.sample

            def show(sample: Sample) -> None:
                device.sample = {**sample, **watch, **status}

            try:
                take_step(plant, settings, step_end, show, device.take_back)
            finally:  # only now is it known which values the FMU has taken
                if device.sample is not before:
                    log(device.sample)

        start = due = self.now()
        for step_end in self.pace.step_ends():
            began = self.now()
            lateness = max(began - due, 0.0)
            tick(lateness, step_end)
            ended = self.now()
            is_full_step = step_end - timing.simulated > 0.999 * self.pace.step
            due = start + step_end / self.pace.speed
            timing.steps += 1
            timing.overruns += is_full_step and ended > due
            timing.jitter.add(lateness)
            timing.work.add(ended - began)
            self._wait_until(due)
            timing.simulated, timing.elapsed = step_end, self.now() - start
            if self.should_stop():
                break
        tick(max(self.now() - due, 0.0), None)

    def _wait_until(self, due: float) -> None:
        while (left := due - self.now()) > 0 and not self.should_stop():
            self.sleep(min(left, _LONGEST_SLEEP))


@contextmanager
def low_latency_interpreter() -> Iterator[None]:
    """Shorten the pauses that Python causes: thread switches and garbage collection."""
    interval = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_INTERVAL)
    gc.freeze()  # a full collection would walk every imported module
    try:
        yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(interval)


@contextmanager
def stop_requests() -> Iterator[Callable[[], bool]]:
    """Yield a function that tells whether Ctrl-C or a like signal has asked for a stop."""
    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup
        numbers.append(signal.SIGHUP)
    # Not an Event: a handler that takes a lock can deadlock the thread that it interrupts.
    received: list[int] = []
    before = {number: signal.signal(number, lambda n, _: received.append(n)) for number in numbers}
    try:
        yield lambda: bool(received)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
