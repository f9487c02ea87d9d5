"""Hand variants to the fit workers of a Dask cluster, while workers come and go.

Dask fixes the workers that may run a task when it is submitted. So each variant goes to one
worker, shortly before its turn, and we take it back if that worker leaves.
"""

import asyncio
import math
import time
import warnings
from collections import Counter, defaultdict, deque
from collections.abc import Coroutine, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from dataclasses import dataclass, field
from typing import Any

from ...errors import PcmError, PcmWarning
from .admission import Admission, Verdict, described
from .job import CRASHED, Job, Outcome, Variant, run_variant

_POLL = 0.25  # s between two looks at the list of workers
_LAST_VERDICTS = 20  # s that a short sweep waits at its end, to name every unfit worker
_RESTARTING = 30  # s for a fit worker to come, when only unfit ones are left
_MOST_AT_ONCE = 4  # variants on a worker, so that it does not idle while messages travel
_MOST_LOSSES = 3  # of workers under a variant, before it counts as their cause
_ONE_THREAD_EACH = (
    "A worker runs one variant at a time, whatever its threads. To use all its cores, start it"
    " with 'dask worker ADDRESS --nworkers CORES --nthreads 1 --host 127.0.0.1"
    " --dashboard-address 127.0.0.1:0'. In a network, --host is that machine's own address."
)


@dataclass
class _Worker:
    name: str
    examination: Future[Verdict]
    verdict: Verdict | None = None
    running: dict[Future[Outcome | Exception], int] = field(default_factory=dict)

    @property
    def is_fit(self) -> bool:
        return self.verdict is not None and self.verdict.job is not None

    def take_back(self) -> list[int]:
        """Cancel all that it does, and return its variants."""
        running, self.running = self.running, {}
        self.examination.cancel()
        for future in running:
            future.cancel()
        return list(running.values())


def _faults(workers: Iterable[_Worker]) -> list[str]:
    """A sentence for each fault, with the workers that have it."""
    names = defaultdict[str, list[str]](list)
    for worker in workers:
        if worker.verdict and worker.verdict.fault:
            names[worker.verdict.fault].append(worker.name)
    return [
        f"{'Each of the workers' if each[1:] else 'The worker'} {', '.join(each)} {fault}."
        for fault, each in names.items()
    ]


class Dispatcher:
    def __init__(self, client: Any, job: Job, variants: Mapping[int, Variant]) -> None:
        self._client, self._job, self._variants = client, job, variants
        self._waiting = deque(variants)
        self._workers: dict[str, _Worker] = {}
        self._losses = Counter[int]()
        self._finished = deque[tuple[int, Outcome]]()
        self._said = set[str]()
        self._last_hope = self._last_look = -math.inf

    def outcomes(self) -> Iterator[tuple[int, Outcome]]:
        try:
            admission = Admission(self._client, self._job)
            while self._waiting or any(worker.running for worker in self._workers.values()):
                self._follow_workers(admission)
                self._hand_out()
                self._collect()
                while self._finished:
                    yield self._finished.popleft()
            unjudged = {w.examination: w for w in self._workers.values() if not w.verdict}
            for future in wait(unjudged, _LAST_VERDICTS).done:
                unjudged[future].verdict = future.result()
            self._warn_of(list(unjudged.values()))
        except (PcmError, Warning):  # the user may have made warnings errors
            raise
        except Exception as error:
            raise PcmError(
                f"The cluster failed: {described(error)}. Its scheduler must keep running, and"
                " needs the same pcm-tes and Dask."
            ) from error

    def close(self) -> None:
        for worker in self._workers.values():
            worker.take_back()
        self._workers.clear()

    def _start(self, coroutine: Coroutine[Any, Any, Any]) -> Future[Any]:
        return asyncio.run_coroutine_threadsafe(coroutine, self._client.loop.asyncio_loop)

    def _warn_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            warnings.warn(text, PcmWarning, stacklevel=2)

    def _warn_of(self, workers: list[_Worker]) -> None:
        for fault in _faults(worker for worker in workers if not worker.is_fit):
            self._warn_once(f"{fault} It is left out.")
        for fault in _faults(worker for worker in workers if worker.is_fit):
            self._warn_once(fault)

    def _follow_workers(self, admission: Admission) -> None:
        judged = {a: w for a, w in self._workers.items() if not w.verdict and w.examination.done()}
        if not judged and time.monotonic() < self._last_look + _POLL:
            return
        self._last_look = time.monotonic()
        threads = self._client.nthreads()  # read second, to miss those that failed by leaving
        for address, worker in list(judged.items()):
            worker.verdict = worker.examination.result()
            if worker.verdict.may_have_left and address not in threads:
                del judged[address], self._workers[address]
        if threads.keys() - self._workers.keys():
            # Not `scheduler_info`, which lists only five workers in some versions of Dask.
            listed = self._client.sync(self._client.scheduler.identity)["workers"]
            for address in sorted(listed.keys() - self._workers.keys()):
                own_name = str(listed[address]["name"])
                name = address if own_name == address else f"{own_name!r} at {address}"
                self._workers[address] = _Worker(name, self._start(admission.verdict(address)))
        self._refuse_if_hopeless()
        self._warn_of(list(judged.values()))
        for address in self._workers.keys() - threads.keys():
            if self._workers[address].verdict:  # or else its examination may have ended it
                self._drop(address)
        if not self._workers:
            self._warn_once("The scheduler has no workers; waiting for one.")
        elif max(threads.values(), default=1) > 1:
            self._warn_once(_ONE_THREAD_EACH)

    def _refuse_if_hopeless(self) -> None:
        workers = self._workers.values()
        if not workers or any(worker.is_fit for worker in workers):
            self._last_hope = time.monotonic()
        elif all(w.verdict for w in workers) and time.monotonic() > self._last_hope + _RESTARTING:
            raise PcmError(
                f"No worker is fit for the sweep. {' '.join(_faults(workers))} Install the same"
                " pcm-tes[native,cluster] and the same Dask on every machine."
            )

    def _drop(self, address: str) -> None:
        """Forget a worker, and take back its variants. If it is still listed, it is new."""
        worker = self._workers.pop(address)
        for number in worker.take_back():
            self._losses[number] += 1
            if self._losses[number] < _MOST_LOSSES:
                self._waiting.appendleft(number)
            else:
                self._finished.append((number, CRASHED))

    def _hand_out(self) -> None:
        """Toward the end a worker gets one variant at a time, so that all end together."""
        share = len(self._waiting) // (_MOST_AT_ONCE * max(len(self._workers), 1))
        at_once = min(max(share, 1), _MOST_AT_ONCE)
        for address, worker in self._workers.items():
            while worker.is_fit and self._waiting and len(worker.running) < at_once:
                together = (*worker.running.values(), self._waiting[0])
                if worker.running and any(self._losses[number] for number in together):
                    break  # a suspect runs alone
                number = self._waiting.popleft()
                job = worker.examination.result().job
                worker.running[self._start(self._run(number, job, address))] = number

    async def _run(self, number: int, job: Any, address: str) -> Outcome | Exception:
        variant = self._variants[number]
        try:
            task = self._client.submit(run_variant, variant, job, workers=[address], pure=False)
            try:
                outcome: Outcome = await task
            finally:
                task.release()
        except Exception as error:
            return error
        return outcome

    def _collect(self) -> None:
        from distributed import KilledWorker

        workers = self._workers.values()
        pending: list[Future[Any]] = [future for worker in workers for future in worker.running]
        pending += (worker.examination for worker in workers if not worker.verdict)
        done = wait(pending or [Future()], _POLL, FIRST_COMPLETED).done
        for address, worker in list(self._workers.items()):
            results = {future: future.result() for future in worker.running if future in done}
            errors = [result for result in results.values() if isinstance(result, Exception)]
            for future, result in results.items():
                if isinstance(result, Outcome):
                    self._finished.append((worker.running.pop(future), result))
            if any(isinstance(error, CancelledError | KilledWorker) for error in errors):
                self._drop(address)
            elif errors:  # not the variant's, whose errors are outcomes
                self._waiting.extendleft(worker.take_back())
                worker.verdict = Verdict(None, f"fails with {described(errors[0])}")
                self._warn_of([worker])
