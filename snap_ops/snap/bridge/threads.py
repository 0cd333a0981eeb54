"""Running Python code on Java's threads, and a pool of such threads for an analysis.

Python's own threads cannot be used. One that has called Java stays attached to it after it has ended, and `gpt`
would then never exit.
"""

import ctypes
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from queue import SimpleQueue
from typing import Any, ParamSpec, TypeVar

from snap_ops.snap.bridge import java
from snap_ops.snap.bridge.java import Java

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


_thread_local = threading.local()


def keep_thread_state() -> None:
    """Keep Python's state for the calling Java thread alive until the process ends.

    Python would otherwise forget the thread after each call, and free its thread-local objects. pyproj keeps a
    pointer to one of those, so the thread's next call would crash Java.
    """
    if not hasattr(_thread_local, "state"):
        _thread_local.state = ctypes.pythonapi.PyGILState_Ensure()


class JavaPool(Executor):
    """An executor whose workers are Java threads."""

    def __init__(self) -> None:
        self._jobs: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()
        self._threads: list[Java] = []
        self._cancelled = False

    def start(self, runnable: Java, count: int) -> None:
        """Start `count` threads. Each runs the Java object `runnable`, which must call `work`."""
        self._threads = [java.Thread(runnable, f"snap-ops-analysis-{index}") for index in range(count)]
        for thread in self._threads:
            thread.setDaemon(True)
            thread.start()

    def submit(
        self, fn: Callable[_Arguments, _Result], /, *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> Future[_Result]:
        future: Future[_Result] = Future()
        self._jobs.put((future, lambda: fn(*args, **kwargs)))
        return future

    def work(self) -> None:
        """Run jobs on the calling thread, until `shutdown` puts a None into the queue for it."""
        while job := self._jobs.get():
            future, function = job
            if self._cancelled:
                future.cancel()
            elif future.set_running_or_notify_cancel():
                try:
                    future.set_result(function())
                except BaseException as error:
                    future.set_exception(error)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._cancelled = cancel_futures
        for _ in self._threads:
            self._jobs.put(None)
        if wait:
            for thread in self._threads:
                thread.join()
