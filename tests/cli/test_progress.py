"""What a terminal shows while a command works. The tests wait for the text, and time nothing."""

import io
import logging
import os
import sys
import threading

import pytest

import pcm_tes
from pcm_tes import progress
from pcm_tes.cli import main
from pcm_tes.engine.rows import PythonRunner
from pcm_tes.progress import Line, shown, task
from pcm_tes.studies.sweep import workers

QUICK = {"model": "moving-boundary", "engine": "python"}
RUN = "--input day.csv --engine python --model moving-boundary"
DAY = {"time": [0, 600, 1200, 1800, 2400], "T_in": [260, 285, 260, 285, 285]}


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.written = threading.Condition()

    def isatty(self):
        return True

    def write(self, text):
        with self.written:
            self.written.notify_all()
            return super().write(text)

    def wait_for(self, text):
        with self.written:
            assert self.written.wait_for(lambda: text in self.getvalue(), 20), self.getvalue()

    @property
    def screen(self):
        """The lines that are left once each carriage return has done its work."""
        lines = []
        for written in self.getvalue().split("\n"):
            line = ""
            for part in written.split("\r"):
                line = part + line[len(part) :]
            lines.append(line.rstrip())
        return lines


@pytest.fixture
def use_terminal(monkeypatch, tmp_path):
    """Call it within the test, since pytest puts its own stderr back after the fixtures."""
    monkeypatch.setattr(progress, "DELAY", 0.0)
    monkeypatch.setattr(progress, "_REDRAW", 0.002)
    monkeypatch.chdir(tmp_path)
    rows = "".join(f"{time},{inlet}\n" for time, inlet in zip(*DAY.values(), strict=True))
    (tmp_path / "day.csv").write_text(f"time [s],T_in [K]\n{rows}")
    pcm_tes.write_store("s.toml", pcm_tes.Store(dr_pcm=0.003))

    def use():
        monkeypatch.setattr(sys, "stderr", terminal := Terminal())
        return terminal

    return use


def hold_the_engine_until(text, terminal, monkeypatch, calls=1):
    """After each of its runs from that call on."""
    run, made = PythonRunner.run, []

    def held(*arguments, **keywords):
        made.append(run(*arguments, **keywords))
        if len(made) >= calls:
            terminal.wait_for(text)
        return made[-1]

    monkeypatch.setattr(PythonRunner, "run", held)


@pytest.mark.parametrize(
    ("line", "text", "calls"),
    [
        (f"simulate s.toml {RUN} --output r.csv", "Simulating: 100%", 1),  # within one batch
        (f"simulate s.toml {RUN} --output r.csv --states", "Simulating:  50%", 3),
        (f"simulate s.toml {RUN} --output r.csv --periodic", "Repeating the profile: pass 2", 2),
        (f"size s.toml {RUN} --vary n_tubes=1:3 --require heat_out>=1", "Sizing: run 1. Simul", 1),
        ("rate s.toml --engine python --model moving-boundary", "Rating [00:0", 1),
    ],
)
def test_a_command_says_what_it_does_and_leaves_no_trace(
    line, text, calls, use_terminal, monkeypatch
):
    terminal = use_terminal()
    hold_the_engine_until(text, terminal, monkeypatch, calls)
    assert main(line.split()) == 0
    assert text in terminal.getvalue()
    assert not [row for row in terminal.screen if row and not row.startswith("pcm-tes: ")]


def test_a_note_from_any_thread_gets_a_line_of_its_own(use_terminal, monkeypatch):
    def run(arguments):
        with task("Simulating", 4) as work:
            terminal.wait_for("0%")
            beside = threading.Thread(target=logging.getLogger("pcm_tes").info, args=["Compiling."])
            beside.start()
            beside.join()
            work.done = 1
            terminal.wait_for("25%")
            raise KeyboardInterrupt

    terminal = use_terminal()
    monkeypatch.setattr("pcm_tes.cli.paper.run", run)
    assert main(["paper"]) == 130
    assert terminal.screen == ["pcm-tes: note: Compiling.", "pcm-tes: error: Interrupted.", ""]
    assert not any(isinstance(thread, Line) for thread in threading.enumerate())


def test_quick_work_shows_nothing(use_terminal, monkeypatch):
    terminal = use_terminal()
    monkeypatch.setattr(progress, "DELAY", 3600.0)
    assert main(f"simulate s.toml {RUN} --output r.csv".split()) == 0
    assert "[00:" not in terminal.getvalue()


def test_nothing_is_shown_without_a_terminal(use_terminal, capsys):
    assert main(f"sweep s.toml {RUN} --vary length=1 --output {os.devnull}".split()) == 0
    assert "\r" not in capsys.readouterr().err


def test_python_shows_progress_only_if_asked_and_with_the_same_numbers(use_terminal, monkeypatch):
    terminal = use_terminal()
    silent = pcm_tes.simulate(DAY, **QUICK)
    pcm_tes.sweep(DAY, vary={"length": [1]}, **QUICK)
    assert terminal.getvalue() == ""
    pcm_tes.sweep(DAY, vary={"length": [1, 2]}, workers=1, progress=True, **QUICK)
    assert "2/2" in terminal.screen[0]  # a sweep's bar stays
    hold_the_engine_until("Simulating", terminal, monkeypatch)
    assert pcm_tes.simulate(DAY, progress=True, **QUICK).to_pandas().equals(silent.to_pandas())


def test_a_bar_does_not_keep_a_sweep_from_forking(use_terminal):
    use_terminal()
    without = workers._start_method()
    with shown(), task("Sweeping"):
        assert progress.is_watched()
        assert workers._start_method() is without


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_the_line_fits_a_real_terminal_and_survives_its_closing(use_terminal, monkeypatch):
    import termios

    screen, ours = os.openpty()
    termios.tcsetwinsize(ours, (24, 30))
    with io.TextIOWrapper(io.FileIO(ours, "w"), "ascii", write_through=True) as stream:
        monkeypatch.setattr(sys, "stderr", stream)
        with shown(), task("Simulating", 2, done=1, keep=True):
            first = os.read(screen, 30)
            os.close(screen)
    assert first.startswith(b"\rSimulating:  50%|") and first.count(b"\r") == 1
