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
_WORKER_BYTES = 1.5 * 2**30  # the memory that each local worker is assumed to need
CONNECT_SECONDS = 10
"""How long to wait for the scheduler to answer."""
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
    """As many worker processes, with `threads` threads each, as the cores and the memory allow."""
    from distributed.system import MEMORY_LIMIT

    return max(min(cores // threads, int(MEMORY_LIMIT / _WORKER_BYTES)), 1)


@contextmanager
def connected(address: str | None, workers: int) -> Iterator[Any]:
    """A Dask client of the scheduler at an address, or else of a new local cluster with so many workers."""
    with ExitStack() as stack:
        yield _local_client(stack, workers) if address is None else _remote_client(stack, address)


def _remote_client(stack: ExitStack, address: str) -> Any:
    from distributed import Client

    client_class: Any = Client
    try:
        return stack.enter_context(client_class(address, timeout=CONNECT_SECONDS, set_as_default=False))
    except (OSError, ValueError) as error:
        raise SnapOpsError(
            f"No Dask scheduler answers at {address} ({error}); check the address, or leave out "
            "--scheduler to work on this machine."
        ) from error


def _local_client(stack: ExitStack, workers: int) -> Any:
    """Start worker processes that listen only on the loopback address. They stop when the stack is closed."""
    import dask.config
    from distributed import Client, LocalCluster

    client_class: Any = Client
    cluster_class: Any = LocalCluster
    stack.enter_context(dask.config.set(_LOCAL_SETTINGS))
    with _interrupts_blocked():
        cluster = cluster_class(
            n_workers=workers,
            threads_per_worker=1,
            processes=True,
            host=_LOOPBACK,
            # Dask opens a web port even with no dashboard. The workers' ports use the host above.
            dashboard_address=f"{_LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,  # with a limit, Dask would pause a worker for good over memory that it cannot spill
            silence_logs=logging.CRITICAL,
        )
        client = stack.enter_context(client_class(stack.enter_context(cluster), set_as_default=False))
    if sys.platform == "win32":
        client.run(_ignore_interrupts)
    return client


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """Block SIGINT for the threads and workers that start meanwhile, since Ctrl-C reaches every process."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # if it started later, it would unblock the signal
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
    """Yield each task as it ends, with its result or with the exception that prevented one.

    Dask retries the tasks of a lost worker, but after repeated losses it gives up on all tasks that were on those
    workers. Each of these gets a last try alone, so that only a task which itself kills workers fails.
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
            if isinstance(result, KilledWorker):
                yield task, SnapOpsError("Each worker that took this scene died; it may need more memory.")
            else:
                yield task, result


def _attempt(
    client: Any, function: Callable[[_Task], _Result], tasks: Sequence[_Task]
) -> Iterator[tuple[_Task, _Result | Exception]]:
    """Submit the tasks once, and yield each as it ends. All fail if the cluster stays without a worker."""
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    keys = [f"scene-{uuid.uuid4().hex}" for _ in tasks]
    waiting = dict(zip(keys, tasks, strict=True))
    futures = {future.key: future for future in client.map(function, tasks, key=keys)}
    for future in futures.values():
        future.add_done_callback(ended.put)
    worker_last_seen = time.monotonic()
    while waiting:
        try:
            future = ended.get(timeout=2)
        except queue.Empty:
            if _has_workers(client):
                worker_last_seen = time.monotonic()
            elif time.monotonic() - worker_last_seen > IDLE_SECONDS or client.status == "closed":
                stalled = SnapOpsError("The cluster has no worker left; run the batch again when it has.")
                yield from ((task, stalled) for task in waiting.values())
                return
            continue
        worker_last_seen = time.monotonic()
        try:
            result = future.result(timeout=CONNECT_SECONDS)
        except Exception as error:
            if future.status in ("lost", "pending", "finished"):
                # The worker died before the result was fetched, so Dask computes it again.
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
