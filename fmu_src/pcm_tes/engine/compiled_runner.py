"""The C engine, called from Python on whole tables."""

import ctypes
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.ctypeslib import ndpointer

from ..definition.layout import layout_of
from ..definition.store import Store
from ..definition.structure import Structure
from ..errors import PcmError
from ..models.catalogue import Layout
from ..solver.vectors import size_of
from ..system.variables import SETTINGS, variables_of
from .instructions import InstructionSet, fastest_here
from .late_kernels import GrowingLibrary
from .python_loop import Snapshot
from .rows import Array, Sampler, samples_in_a_batch, with_all_inputs

_Listener = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int, ctypes.c_char_p)
_Flush = ctypes.CFUNCTYPE(None, ctypes.c_size_t)
_Fetch = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_char_p, ctypes.c_int)
_DOUBLES = ndpointer(np.float64, flags="C_CONTIGUOUS")
_PATIENCE = 0.2  # s; Windows delivers Ctrl-C only between two waits


class _Watch(ctypes.Structure):
    """As in c/rows.h."""

    _fields_ = (
        ("soc_range", ctypes.c_void_p),
        ("samples", ctypes.c_void_p),
        ("width", ctypes.c_size_t),
        ("room", ctypes.c_size_t),
        ("count", ctypes.c_size_t),
        ("row", ctypes.c_size_t),
        ("flush", _Flush),
        ("fetch", _Fetch),
    )


@lru_cache(maxsize=64)
def _library(layout: Layout, instructions: InstructionSet) -> GrowingLibrary:
    growing = GrowingLibrary(layout, instructions)
    library = growing.core
    size, real, whole = ctypes.c_size_t, ctypes.c_double, ctypes.c_int
    library.pcm_memory.argtypes, library.pcm_memory.restype = [size], size
    library.pcm_open.argtypes = [_DOUBLES, _DOUBLES, size, real, _Listener]
    watch = ctypes.POINTER(_Watch)
    library.pcm_run.argtypes = [_DOUBLES, size, _DOUBLES, _DOUBLES, _DOUBLES, watch]
    library.pcm_substeps.argtypes, library.pcm_substeps.restype = [_DOUBLES], real
    library.pcm_stop.argtypes = library.pcm_allow.argtypes = [_DOUBLES]
    library.pcm_save.argtypes = [_DOUBLES] * 3
    library.pcm_restore.argtypes = [*[_DOUBLES] * 3, whole]
    return growing


class CompiledRunner:
    """The twin of `PythonRunner`. It releases the GIL while it runs."""

    def __init__(
        self, structure: Structure, store: Store, warn: Callable[[str], None], tolerance: float
    ) -> None:
        layout, segments = layout_of(structure, store), structure.segment_count
        growing = _library(layout, fastest_here(segments))
        self._library, self._address_of = growing.core, growing.address_of
        self._failures: list[BaseException] = []
        self._warn = warn
        known = variables_of(layout)
        self._shape, self._ledger_size = (segments, len(known.x)), size_of(layout, "ledger")
        self._output_count = len(known.outputs)
        self._local_count = len(known.locals) * segments + len(known.states)
        heard: list[tuple[int, str]] = []
        self._heard = heard
        self._listener = _Listener(
            lambda _, is_error, text: heard.append((is_error, text.decode()))
        )
        self._soc_range = np.array([np.inf, -np.inf])
        self._memory = np.zeros(self._library.pcm_memory(segments))
        settings = np.array(store.values(SETTINGS))
        self._library.pcm_open(self._memory, settings, segments, tolerance, self._listener)
        self._pass_on()

    @property
    def substeps(self) -> int:
        return int(self._library.pcm_substeps(self._memory))

    @property
    def soc_range(self) -> tuple[float, float]:
        lowest, highest = self._soc_range.tolist()
        return lowest, highest

    def run(
        self,
        durations: Array,
        inputs: Array,
        with_locals: bool = False,
        sampler: Sampler | None = None,
    ) -> Array:
        durations = np.ascontiguousarray(durations, np.float64)
        inputs = with_all_inputs(inputs.reshape(len(durations), -1))  # C trusts this shape
        rows = np.empty((len(durations), self._output_count + with_locals * self._local_count))
        watch = _Watch(soc_range=self._soc_range.ctypes.data, width=rows.shape[1])
        watch.fetch = _Fetch(self._for_c(self._fetch))
        if sampler:
            samples = np.empty((samples_in_a_batch(watch.width), 2 + watch.width))
            watch.samples, watch.room = samples.ctypes.data, len(samples)
            watch.flush = _Flush(self._for_c(lambda count: sampler(samples[:count])))
        self._run(len(durations), durations, inputs, rows, watch)
        if sampler:
            sampler(samples[: watch.count])
        return rows

    def _fetch(self, kernel: bytes, is_draft: int) -> int:
        return self._address_of(kernel.decode(), bool(is_draft))

    def _for_c(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """An exception cannot pass through C. It stops the run, and is raised after that."""

        def callback(*arguments: Any) -> Any:
            try:
                return None if self._failures else function(*arguments)
            except BaseException as error:
                self._failures.append(error)
                self._library.pcm_stop(self._memory)
                return None

        return callback

    def _run(self, *arguments: Any) -> None:
        self._failures.clear()
        self._library.pcm_allow(self._memory)
        with ThreadPoolExecutor(1) as beside:  # this thread stays free to hear Ctrl-C
            try:
                running = beside.submit(self._library.pcm_run, self._memory, *arguments)
                while not wait([running], _PATIENCE).done:
                    pass
            except BaseException:
                self._library.pcm_stop(self._memory)
                raise
        running.result()
        self._pass_on()
        if self._failures:
            raise self._failures[0]

    def snapshot(self) -> Snapshot:
        ledger, segments = np.empty(self._ledger_size), np.empty(self._shape)
        was_cut = self._library.pcm_save(self._memory, ledger, segments)
        return Snapshot(segments.tolist(), ledger.tolist(), bool(was_cut))

    def restore(self, snapshot: Snapshot) -> None:
        ledger = np.array(snapshot.ledger, np.float64).reshape(self._ledger_size)
        segments = np.array(snapshot.segments, np.float64).reshape(self._shape)
        self._library.pcm_restore(self._memory, ledger, segments, snapshot.was_cut)

    def _pass_on(self) -> None:
        while self._heard:
            is_error, text = self._heard.pop(0)
            if is_error:
                raise PcmError(text)
            self._warn(text)
