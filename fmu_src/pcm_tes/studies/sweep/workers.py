"""Run variants in this process, on the local cores or on a Dask cluster."""

import multiprocessing
import signal
import sys
import threading
import warnings
from collections import deque
from collections.abc import Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import ExitStack, closing
from typing import Any, TypeAlias

from tqdm import TMonitor

from ...errors import PcmError
from ...progress import Line
from ...wording import quoted
from .dispatcher import Dispatcher
from .job import CRASHED, Job, Outcome, Variant, run_variant

Outcomes: TypeAlias = Generator[tuple[int, Outcome], None, None]

_IDLE_TIMEOUT = 30  # s, after which a worker ends, also if its sweep was killed
_CONNECTING = 10  # s
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_jobs: list[Job] = []  # in a local worker: sent once, because a profile can be large


def run_variants(
    job: Job, variants: Mapping[int, Variant], workers: int | None, scheduler: Any
) -> Outcomes:
    """The variants' numbers and outcomes, as they finish."""
    if scheduler is not None and variants:
        return on_cluster(job, variants, scheduler)
    if workers is None:
        import loky

        workers = loky.cpu_count()  # those that this process may use, also in a container
    if (count := min(int(workers), len(variants))) > 1:
        return on_local_cores(job, variants, count)
    return ((number, run_variant(variant, job)) for number, variant in variants.items())


def _start_method() -> Any:
    """Fork where that is safe: a new Python takes as long to start as dozens of runs take.

    Another thread might hold a lock as we fork. Those that draw bars hold none that we need.
    """
    threads = [
        thread for thread in threading.enumerate() if not isinstance(thread, TMonitor | Line)
    ]
    can_fork = sys.platform == "linux" and len(threads) == 1
    return multiprocessing.get_context("fork") if can_fork else None


def _initialise_worker(job: Job) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the sweep, which ends its workers
    _jobs.append(job)


def _run_locally(variant: Variant) -> Outcome:
    return run_variant(variant, _jobs[-1])


def on_local_cores(job: Job, variants: Mapping[int, Variant], workers: int) -> Outcomes:
    """If a worker dies, so does the pool. The variants under way then run again, one by one."""
    waiting = deque(variants)
    while waiting:
        suspects = deque((yield from _until_a_crash(job, variants, waiting, workers, 2 * workers)))
        while suspects:
            for number in (yield from _until_a_crash(job, variants, suspects, 1, 1)):
                yield number, CRASHED


def _until_a_crash(
    job: Job, variants: Mapping[int, Variant], waiting: deque[int], workers: int, at_once: int
) -> Generator[tuple[int, Outcome], None, list[int]]:
    """Run the `waiting` variants. If the pool breaks, return those that were under way."""
    # Not the standard library's pool: that would run a user's script again in each worker.
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(
        workers,
        context=_start_method(),
        timeout=_IDLE_TIMEOUT,
        initializer=_initialise_worker,
        initargs=(job,),
        env=_ONE_THREAD,
    )
    running: dict[Future[Outcome], int] = {}
    try:
        while waiting or running:
            while waiting and len(running) < at_once:
                running[pool.submit(_run_locally, variants[waiting[0]])] = waiting[0]
                waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running[future], future.result()
                del running[future]
    except BrokenExecutor:
        pass
    finally:
        pool.shutdown(kill_workers=bool(running))
    return list(running.values())


def on_cluster(job: Job, variants: Mapping[int, Variant], scheduler: Any) -> Outcomes:
    try:
        import distributed
    except ImportError:
        raise PcmError("A scheduler needs Dask: pip install 'pcm-tes[cluster]'") from None
    dask: Any = distributed
    with ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, dask.Client):
            client = stack.enter_context(_connected(dask, str(scheduler)))
        yield from stack.enter_context(closing(Dispatcher(client, job, variants))).outcomes()


def _connected(dask: Any, address: str) -> Any:
    client = dask.Client.__new__(dask.Client)  # to close it, should its start fail halfway
    # Dask's table of versions does not say which worker differs, or whether that matters.
    with warnings.catch_warnings(action="ignore", category=dask.versions.VersionMismatchWarning):
        try:
            client.__init__(address, timeout=_CONNECTING, set_as_default=False)
            return client
        except (OSError, ValueError, RuntimeError) as error:
            raise PcmError(f"No Dask scheduler answers at {quoted(address)}: {error}") from error
        except TypeError as error:  # it does not know the arguments of our calls
            client.close()  # or Python waits for it at exit
            raise PcmError(
                f"The scheduler at {quoted(address)} has another version of Dask than"
                f" {dask.__version__}; install the same on every machine."
            ) from error
