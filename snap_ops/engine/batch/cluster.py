"""Running tasks on Dask, so that a lost worker costs no more than the task it held."""

import logging
import queue
import signal
import sys
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from snap_ops.errors import SnapOpsError

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

_LOOPBACK = "127.0.0.1"
_WORKER_BYTES = 1.5 * 2**30
CONNECT_SECONDS = 10
IDLE_SECONDS = 600
"""How long to wait for a cluster that has no worker."""
_LOCAL_SETTINGS = {
    "distributed.scheduler.allowed-failures": 1,
    "distributed.scheduler.worker-saturation": 1.0,  # no scene waits behind another while a worker is idle
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
}


def default_workers(cores: int, threads: int) -> int:
    """As many processes as the cores and the memory carry."""
    from distributed.system import MEMORY_LIMIT

    return max(min(cores // threads, int(MEMORY_LIMIT / _WORKER_BYTES)), 1)


@contextmanager
def connected(address: str | None, workers: int) -> Iterator[Any]:
    """A client of the scheduler at an address, or of new local processes that listen on loopback only."""
    import dask.config
    from distributed import Client, LocalCluster

    client: Any = Client
    with ExitStack() as stack:
        if address is not None:
            try:
                connection = stack.enter_context(
                    client(address, timeout=CONNECT_SECONDS, set_as_default=False)
                )
            except (OSError, ValueError) as error:
                raise SnapOpsError(
                    f"No Dask scheduler answers at {address} ({error}); check the address, or leave out "
                    "--scheduler to work on this machine."
                ) from error
        else:
            cluster: Any = LocalCluster
            stack.enter_context(dask.config.set(_LOCAL_SETTINGS))
            with _deaf_to_interrupts():
                local = cluster(
                    n_workers=workers,
                    threads_per_worker=1,
                    processes=True,
                    host=_LOOPBACK,
                    # Dask opens a web port even with no dashboard; workers take the host above.
                    dashboard_address=f"{_LOOPBACK}:0",
                    scheduler_kwargs={"dashboard": False},
                    memory_limit=0,  # Dask would pause a worker for memory that it cannot spill, for good
                    silence_logs=logging.CRITICAL,
                )
                connection = stack.enter_context(client(stack.enter_context(local), set_as_default=False))
            if sys.platform == "win32":
                connection.run(_ignore_interrupts)
        yield connection


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """Ctrl-C reaches every process of a terminal. Threads and workers that start in here never hear it."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # its start would unblock the signal
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def run_tasks(
    client: Any, function: Callable[[_Task], _Result], tasks: Sequence[_Task]
) -> Iterator[tuple[_Task, _Result | Exception]]:
    """Each task with its result or what kept it from one, as they end.

    Dask retries a lost worker's tasks, and after some losses gives up on all that were on those workers.
    Each of these gets a last try alone, so only one that kills workers itself fails.
    """
    from distributed import KilledWorker

    suspects = []
    for task, result in _attempt(client, function, tasks):
        if isinstance(result, KilledWorker):
            suspects.append(task)
        else:
            yield task, result
    for suspect in suspects:
        for task, result in _attempt(client, function, [suspect]):
            lost = SnapOpsError("Each worker that took this scene died; it may need more memory.")
            yield task, lost if isinstance(result, KilledWorker) else result


def _attempt(
    client: Any, function: Callable[[_Task], _Result], tasks: Sequence[_Task]
) -> Iterator[tuple[_Task, _Result | Exception]]:
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    keys = [f"scene-{uuid.uuid4().hex}" for _ in tasks]
    waiting = dict(zip(keys, tasks, strict=True))
    futures = {future.key: future for future in client.map(function, tasks, key=keys)}
    for future in futures.values():
        future.add_done_callback(ended.put)
    staffed = time.monotonic()
    while waiting:
        try:
            future = ended.get(timeout=2)
        except queue.Empty:
            if _has_workers(client):
                staffed = time.monotonic()
            elif time.monotonic() - staffed > IDLE_SECONDS or client.status == "closed":
                stalled = SnapOpsError("The cluster has no worker left; run the batch again when it has.")
                yield from ((task, stalled) for task in waiting.values())
                return
            continue
        staffed = time.monotonic()
        try:
            result = future.result(timeout=CONNECT_SECONDS)
        except Exception as error:
            if future.status in ("lost", "pending", "finished"):  # its worker died with the result
                future.add_done_callback(ended.put)
                continue
            result = error
        futures.pop(future.key).release()
        yield waiting.pop(future.key), result


def _has_workers(client: Any) -> bool:
    try:
        return client.status == "running" and bool(client.nthreads())
    except OSError:
        return False
