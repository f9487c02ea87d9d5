"""The C engine on many stores, in several threads. `c/fleet.h` is its other half."""

import ctypes
import os
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cache, lru_cache

import numpy as np

from ..definition.store import Store
from ..definition.structure import Structure
from ..models.catalogue import Layout
from .fleet import LINE, Fleet, MemberError, Tuning, aligned
from .instructions import InstructionSet, fastest_here
from .late_kernels import load_library
from .rows import Array
from .sources import ModelSources, handwritten, prelude
from .toolchain import shared_library, this_platform

_DONE, _WARNED, _FAILED, _UNFINISHED = range(4)
_BATCHES = 32  # for each thread, so that all end at about the same time
# Work is the values of a state times its substeps. Each takes 3 to 40 ns.
_WORTH_A_THREAD = 20_000
_MOST_UNINTERRUPTED = 5_000_000  # the calling thread cannot hear Ctrl-C while it is in C
_WAIT = 0.2  # s; Windows delivers Ctrl-C only between two waits


class _Job(ctypes.Structure):
    """As in c/fleet.h."""

    _fields_ = (
        *((name, ctypes.c_size_t) for name in ("count", "width", "batch", "next", "shared")),
        *((name, ctypes.c_size_t) for name in ("substeps", "given", "is_alike")),
        *((name, ctypes.c_void_p) for name in ("tunings", "values", "before", "after", "outputs")),
    )


@lru_cache(maxsize=64)
def _library(layout: Layout, instructions: InstructionSet) -> ctypes.CDLL:
    sources = ModelSources(layout, model_exchange=False)
    parts = [prelude(), sources.header(), *sources.loop().values(), handwritten("fleet.h")]
    files = {"fleet.c": "".join(parts)}
    path = shared_library("fleet", files, sources.units(), this_platform(), instructions)
    library = load_library(path)
    size, address = ctypes.c_size_t, ctypes.c_void_p
    signatures: dict[str, tuple[type | None, list[type]]] = {
        "pcm_worker_size": (size, [size]),
        "pcm_tuning_size": (size, []),
        "pcm_segments_size": (size, [address]),
        "pcm_open_worker": (None, [address, size, ctypes.c_double]),
        "pcm_arrange": (None, [address] * 3),
        "pcm_start_member": (ctypes.c_int, [address] * 4),
        "pcm_step_members": (ctypes.c_int, [address, address, size, ctypes.c_int]),
        "pcm_stop_worker": (None, [address]),
        "pcm_current_member": (size, [address]),
        "pcm_said": (ctypes.c_char_p, [address]),
    }
    for name, (result, arguments) in signatures.items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    return library


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since threads do not survive a fork. It starts them as needed."""
    return ThreadPoolExecutor(max(32, os.cpu_count() or 1), thread_name_prefix="pcm-tes")


def _awaited(future: Future[int]) -> int:
    while True:
        with suppress(TimeoutError):
            return future.result(_WAIT)


class _Worker:
    """An engine and its scratch memory, for one thread at a time."""

    def __init__(self, library: ctypes.CDLL, segments: int, tolerance: float) -> None:
        self._library = library
        self._memory = aligned(library.pcm_worker_size(segments))
        self.address = self._memory.ctypes.data
        library.pcm_open_worker(self.address, segments, tolerance)

    def messages(self) -> list[str]:
        said: bytes = self._library.pcm_said(self.address)
        return said.decode(errors="replace").splitlines()

    def error(self) -> MemberError:
        return MemberError(self._library.pcm_current_member(self.address), self.messages()[0])


class _Crew:
    """All that the threads touch in a step. It keeps that memory alive for as long as they run.

    A step that fails or is interrupted gives up its crew, and so need not wait for any thread.
    """

    def __init__(self, fleet: "CompiledFleet") -> None:
        self.tuning, self.first, self.second = fleet.tuning, fleet.states, fleet.draft
        self.values, self.outputs = fleet.values, np.empty((fleet.count, fleet.output_count))
        self.addresses = self.first.ctypes.data, self.second.ctypes.data
        self.workers = [fleet.new_worker()]
        self.job = _Job(
            count=fleet.count,
            width=self.first.shape[1],
            batch=max(1, fleet.count // (_BATCHES * fleet.threads)),
            # If the helpers end first, the calling thread need not sleep and be woken.
            shared=fleet.count - 2 * fleet.count // (_BATCHES * fleet.threads),
            is_alike=len(self.tuning.settings) == 1,
            tunings=self.tuning.derived.ctypes.data,
            values=self.values.ctypes.data,
            outputs=self.outputs.ctypes.data,
        )
        self._job_address = ctypes.addressof(self.job)
        self._step_members = fleet.library.pcm_step_members

    def work(self, worker: _Worker, patience: int = 0) -> int:
        is_helper = worker is not self.workers[0]
        status: int = self._step_members(worker.address, self._job_address, patience, is_helper)
        return status


class CompiledFleet(Fleet):
    """The twin of `PythonFleet`. It releases the GIL while it steps."""

    def __init__(
        self, structure: Structure, store: Store, count: int, tolerance: float, threads: int
    ) -> None:
        super().__init__(structure, store, count, tolerance, threads)
        self.library = _library(self.layout, fastest_here(structure.segment_count))
        self._make_room(self._order_of_a_row())
        self._crew: _Crew | None = None
        self._substeps = count  # of the last step, which is our guess for the next
        self._patience = 1 + _MOST_UNINTERRUPTED // self.segments_size  # substeps
        self._worth_a_thread = 1 + _WORTH_A_THREAD // self.segments_size

    def new_worker(self) -> _Worker:
        return _Worker(self.library, self.structure.segment_count, self.tolerance)

    def _order_of_a_row(self) -> np.ndarray:
        """The engine keeps segments side by side, and each row starts at a cache line."""
        worker, plain = self.new_worker(), np.arange(float(self.segments_size))
        arranged = np.empty(self.library.pcm_segments_size(worker.address))
        self.library.pcm_arrange(worker.address, plain.ctypes.data, arranged.ctypes.data)
        order = np.append(arranged, self.segments_size + np.arange(self.tail_size))
        return np.pad(order.astype(np.intp), (0, -len(order) % LINE))

    def tuned(self, settings: Array) -> Tuning:
        settings, worker = np.ascontiguousarray(settings, np.float64), self.new_worker()
        derived = np.zeros((len(settings), self.library.pcm_tuning_size()))
        starts = aligned(len(settings), self.states.shape[1])
        tables = [(table.ctypes.data, table.strides[0]) for table in (settings, derived, starts)]
        warnings = []
        for member in range(len(settings)):
            rows = (first + member * stride for first, stride in tables)
            status = self.library.pcm_start_member(worker.address, *rows)
            if status == _FAILED:
                raise MemberError(member, worker.messages()[0])
            warnings.append(worker.messages() if status == _WARNED else [])
        return Tuning(settings, starts, derived, warnings)

    def attempt(self, given: int) -> tuple[Array, bool]:
        crew = self._crew
        if crew is None or crew.tuning is not self.tuning:
            crew = _Crew(self)
        self._crew, job = None, crew.job
        job.before, job.after = crew.addresses[:: 1 if self.states is crew.first else -1]
        job.given, job.next, job.substeps = given, 0, 0
        try:
            status = self._shared_out(crew)
        except BaseException:
            self.draft = aligned(*self.draft.shape)
            for worker in crew.workers:
                self.library.pcm_stop_worker(worker.address)
            raise
        self._crew, self._substeps = crew, job.substeps or self._substeps
        return crew.outputs.T.copy(), status == _WARNED

    def _shared_out(self, crew: _Crew) -> int:
        """This thread takes part in a short step. It leaves a long one to others, and listens."""
        own, helpers, status = crew.workers[0], dict[_Worker, Future[int]](), _UNFINISHED
        if self._substeps < self._patience:
            self._call_helpers(crew, helpers, self._substeps // self._worth_a_thread)
            status = crew.work(own, self._patience)
            if status <= _WARNED and not helpers:
                return status
        if status == _UNFINISHED:
            helpers[own] = _pool(os.getpid()).submit(crew.work, own)
            self._call_helpers(crew, helpers, self.threads)
        else:  # one that has not begun would find nothing to do
            helpers = {worker: each for worker, each in helpers.items() if not each.cancel()}
        statuses = {own: status} | {worker: _awaited(each) for worker, each in helpers.items()}
        if errors := [worker.error() for worker, ended in statuses.items() if ended == _FAILED]:
            raise min(errors, key=lambda error: error.member)
        return max(statuses.values())

    def _call_helpers(self, crew: _Crew, helpers: dict[_Worker, Future[int]], threads: int) -> None:
        """Until there are so many threads, counting that of the first worker."""
        for k in range(1, min(threads, self.threads, self.count)):
            if k == len(crew.workers):
                crew.workers.append(self.new_worker())
            if (worker := crew.workers[k]) not in helpers:
                helpers[worker] = _pool(os.getpid()).submit(crew.work, worker)
