"""The rig's clock, on a made-up wall clock, and its log and warm-up."""

import builtins
from contextlib import closing
from pathlib import Path

import pytest

from pcm_tes import PcmError
from pcm_tes.rig.clock import Clock
from pcm_tes.rig.device import Device
from pcm_tes.rig.fmu_file import unpacked
from pcm_tes.rig.log import COLUMNS, logging_to
from pcm_tes.rig.pace import Pace
from pcm_tes.rig.plant import Plant
from pcm_tes.rig.timing import Histogram
from pcm_tes.rig.warm_up import warm_up
from rig.bench import map_of

ROW = dict.fromkeys(COLUMNS, 0.0)


class Bench:
    """A plant whose steps cost what they are told to, and a wall clock that oversleeps."""

    def __init__(self, pace, cost, stop_at=float("inf")):
        self.wall, self.time, self.cost, self.ticks = 0.0, 0.0, cost, []
        self.device = Device(*map_of(), pace, "high-first", print)
        self.settings = self.device.settings
        clock = Clock(pace, lambda: self.wall >= stop_at, lambda: self.wall, self.sleep)
        clock.run(self, self.device, lambda row: self.ticks.append((row["time"], row["wall"])))
        self.timing = clock.timing

    def sleep(self, seconds):
        self.wall += seconds + 1e-3

    def apply(self, inputs):
        return ROW | inputs | {"time": self.time, "wall": self.wall}

    def advance_to(self, time):
        self.wall += self.cost(time)
        self.time = time


def test_oversleeping_is_jitter_and_never_drift():
    bench = Bench(Pace(0.1, speed=10, duration=1000), lambda _: 2e-3)
    assert [time for time, _ in bench.ticks] == [k / 10 for k in range(10_001)]
    assert max(abs(wall - time / 10) for time, wall in bench.ticks) == pytest.approx(1e-3)
    assert (bench.timing.steps, bench.timing.overruns) == (10_000, 0)
    assert (bench.timing.jitter.quantile(0.5), bench.timing.work.quantile(0.5)) == (1e-3, 2e-3)


def test_a_slow_step_overruns_and_the_delay_is_made_up():
    bench = Bench(Pace(1, speed=100, duration=20), lambda time: 0.035 if time == 5 else 0)
    assert bench.timing.overruns == bench.device.sample["overruns"] == 3
    assert bench.timing.jitter.quantile(1) == 0.026
    assert len(bench.ticks) == 21
    assert bench.timing.elapsed == pytest.approx(0.201)


def test_a_short_last_step_ends_on_the_duration_and_is_no_overrun():
    bench = Bench(Pace(1, speed=100, duration=2.01), lambda _: 2e-3)
    assert [time for time, _ in bench.ticks] == [0, 1, 2, 2.01]
    assert bench.timing.overruns == 0


def test_a_stop_does_not_wait_for_a_long_period():
    bench = Bench(Pace(3600), lambda _: 0, stop_at=1)
    assert [time for time, _ in bench.ticks] == [0, 3600]
    assert bench.wall < 1.1


def test_quantiles():
    histogram = Histogram()
    for k in range(100, 0, -1):
        histogram.add(k / 1000)
    assert str(histogram) == "median 50 ms, 99th percentile 99 ms, worst 100 ms"


def test_the_log_is_whole_after_a_failure_in_the_run(tmp_path):
    with pytest.raises(ZeroDivisionError), logging_to(tmp_path / "new" / "log.csv") as add:
        for time in (2, 1, 0):
            add(ROW | {"time": 2 / time})
    lines = (tmp_path / "new" / "log.csv").read_text().splitlines()
    assert lines == [",".join(COLUMNS), "1" + ",0" * 12, "2" + ",0" * 12]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_is_an_error():
    with pytest.raises(PcmError, match="No space left"), logging_to(Path("/dev/full")) as add:
        add(ROW)


def test_after_the_warm_up_a_python_fmu_unrolls_nothing(built, monkeypatch):
    with unpacked(built("multi-front")) as fmu, closing(Plant(fmu, {}, print)) as plant:
        warm_up(plant, lambda: False)
        assert plant.start()["E_fluid"] == 0
        compiled, run = [], builtins.exec
        monkeypatch.setattr(builtins, "exec", lambda *code: compiled.append(code) or run(*code))
        for turn in range(8):  # each is shorter, so layers pile up
            plant.apply(plant.settings | {"T_in": (255.0, 300.0)[turn % 2]})
            plant.advance_to(plant.time + 1000 * 0.5**turn)
        monkeypatch.undo()
    assert compiled == []
