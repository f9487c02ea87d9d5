"""Kernels that are compiled only when a run first calls them."""

import shutil
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count

import numpy as np
import pytest

from cases import INPUTS, phases
from hosts import ON_LINUX
from pcm_tes import PcmError, Store, Structure, simulate
from pcm_tes.engine import compiled_runner, late_kernels, toolchain
from pcm_tes.engine.compiled_runner import CompiledRunner
from pcm_tes.engine.late_kernels import GrowingLibrary

pytestmark = pytest.mark.filterwarnings("ignore:Accuracy was cut")

COUNTS = {"cells": 5, "layers": 4, "segments": 3, "flow": "plug"}
STORE = Store(T_start=274.0)
HURRIED = Store(T_start=274.0, max_substeps=3)
COLD, WARM = (255.0, 0.1, 274.0), (290.0, 0.1, 274.0)
FREEZING = phases((300, *COLD))
NESTED = phases((600, *COLD), (200, *WARM), (20, *COLD), (5, *COLD))  # each leaves a front
STEP = np.array([300.0]), np.array([COLD])


@pytest.fixture
def forget(monkeypatch, tmp_path):
    """Libraries load as in a new process, at first and after each call. Only a copy does that."""
    load, numbers = late_kernels.load_library, count()

    def load_copy(path):
        return load(shutil.copy(path, tmp_path / f"{next(numbers)}{path.suffix}"))

    monkeypatch.setattr(late_kernels, "load_library", load_copy)
    compiled_runner._library.cache_clear()
    yield compiled_runner._library.cache_clear
    compiled_runner._library.cache_clear()


@pytest.fixture
def fetched(monkeypatch, forget):
    names, address_of = [], GrowingLibrary.address_of

    def noting(self, name, is_draft):
        names.append("draft " * is_draft + name)
        return address_of(self, name, is_draft)

    monkeypatch.setattr(GrowingLibrary, "address_of", noting)
    return names


def table(result):
    return result.to_pandas().drop(columns=INPUTS).to_numpy(float)


def assert_agree(result, expected):
    np.testing.assert_allclose(result["SOC"], expected["SOC"], rtol=0, atol=1e-9)
    np.testing.assert_allclose(result["T_out"], expected["T_out"], rtol=0, atol=1e-7)


def runner(store=STORE):
    return CompiledRunner(Structure("multi-front", **COUNTS), store, lambda _: None, 1e-4)


def test_a_plain_run_compiles_neither_a_deep_stack_nor_the_fallback(fetched, monkeypatch):
    compiled, code = toolchain.compiled, []

    def noting(files, *rest):
        code.extend(text for text in files.values() if "PCM_STAND_IN" not in text)
        return compiled(files, *rest)

    monkeypatch.setattr(toolchain, "compiled", noting)
    simulate(FREEZING, STORE, **COUNTS)
    assert sorted(fetched) == ["correct_2", "draft transition", "predict_2"]
    assert "kernel_correct_2" in "".join(code)
    assert not any(f"kernel_{name}" in "".join(code) for name in ("correct_4", "limited_euler"))


@pytest.mark.parametrize(("store", "kernel"), [(STORE, "correct_4"), (HURRIED, "limited_euler")])
def test_a_late_kernel_is_fetched_once_and_gives_pythons_numbers(fetched, store, kernel):
    run = partial(simulate, NESTED, store, **COUNTS)
    first, second = run(), run()
    assert fetched.count(kernel) == 1
    assert np.array_equal(table(first), table(second))
    assert_agree(first, run(engine="python"))


def test_many_transitions_are_optimised_and_give_the_same_bits(fetched):
    cycles = phases(*[(900, *COLD), (3000, *WARM)] * 20)
    run = partial(simulate, cycles, STORE, states=True, **COUNTS)
    drafted = table(run())
    assert "transition" not in fetched
    for _ in range(15):
        assert np.array_equal(table(run()), drafted)
    assert [name for name in fetched if "transition" in name] == ["draft transition", "transition"]


def test_a_run_may_begin_with_a_deep_stack(fetched):
    state = simulate(NESTED, STORE, engine="python", **COUNTS).state
    later = {**FREEZING, "time": NESTED["time"][-1] + np.array([0, 2.0])}
    run = partial(simulate, later, STORE, resume=state, **COUNTS)
    assert_agree(run(), run(engine="python"))
    assert fetched[0] == "predict_4"


def test_threads_may_need_a_kernel_at_once(forget):
    runners = [runner() for _ in range(4)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda each: each.run(*STEP), runners))
    alone = runner()
    alone.run(*STEP)
    assert [each.snapshot() for each in runners] == [alone.snapshot()] * 4


@pytest.mark.parametrize("kernel", ["transition", "predict_2", "correct_2", "limited_euler"])
def test_a_failure_to_compile_is_raised_and_leaves_the_state(forget, monkeypatch, kernel):
    address_of, broken = GrowingLibrary.address_of, {kernel}

    def failing(self, name, is_draft):
        if name in broken:
            raise PcmError("The C compiler failed")
        return address_of(self, name, is_draft)

    monkeypatch.setattr(GrowingLibrary, "address_of", failing)
    store = HURRIED if kernel == "limited_euler" else STORE
    stopped, sound = runner(store), runner(store)
    with pytest.raises(PcmError, match="The C compiler failed"):
        stopped.run(*STEP)
    assert stopped.snapshot() == sound.snapshot()
    broken.clear()
    for each in (stopped, sound):
        each.run(*STEP)
    assert stopped.snapshot() == sound.snapshot() != runner(store).snapshot()


@ON_LINUX
def test_ctrl_c_is_heard_while_a_kernel_compiles(forget, monkeypatch):
    heard = threading.Event()

    def interrupted(*_):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        heard.wait()
        raise PcmError("The compiler was interrupted too")

    def handler(*_):
        heard.set()
        raise KeyboardInterrupt

    monkeypatch.setattr(GrowingLibrary, "address_of", interrupted)
    stopped, usual = runner(), signal.signal(signal.SIGINT, handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            stopped.run(*STEP)
    finally:
        signal.signal(signal.SIGINT, usual)
    assert stopped.snapshot() == runner().snapshot()


@pytest.mark.slow
@pytest.mark.parametrize("max_substeps", [3, 10**6])
@pytest.mark.parametrize(
    "choices",
    [
        COUNTS,
        {**COUNTS, "segments": 9},
        {**COUNTS, "flow": "mixed"},
        {**COUNTS, "loop": True},
        {"model": "fixed-grid", "cells": 12, "segments": 5, "flow": "plug", "loop": True},
    ],
    ids=["plain", "wide", "scalar", "coupled", "coupled grid"],
)
def test_the_bits_are_those_of_a_whole_library(fetched, forget, monkeypatch, choices, max_substeps):
    profile = dict(NESTED)
    if choices.get("loop"):
        profile["Q_load"] = np.sign(profile.pop("T_in") - 273) * 400
    store = Store(T_start=274.0, max_substeps=max_substeps)
    grown = table(simulate(profile, store, states=True, **choices))
    assert bool({"limited_euler", "finish_limited"} & {*fetched}) == (max_substeps == 3)
    forget()
    fetched.clear()
    monkeypatch.setattr(late_kernels, "_late_groups", lambda *_: [])
    assert np.array_equal(table(simulate(profile, store, states=True, **choices)), grown)
    assert not fetched


@pytest.mark.slow
@ON_LINUX
def test_a_first_run_builds_no_runtime_and_a_damaged_cache_heals(forget, monkeypatch, tmp_path):
    monkeypatch.setenv("PCM_TES_CACHE", str(cache := tmp_path / "cache"))
    sound = table(simulate(FREEZING, STORE, **COUNTS))
    assert not list(cache.glob("*.zip"))
    for path in cache.glob("*.*o"):
        path.write_bytes(path.read_bytes()[:100])
    forget()
    assert np.array_equal(table(simulate(FREEZING, STORE, **COUNTS)), sound)
