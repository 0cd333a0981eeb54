"""Java's threads in Python, and a pool of them for an analysis.

A Python thread that has called Java stays attached to it after its end, and `gpt` would never exit.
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


_kept = threading.local()


def keep_thread_state() -> None:
    """Python forgets a Java thread after each call, and frees its thread-local objects.

    pyproj keeps a pointer to one of those, and the thread's next call would crash the JVM.
    """
    if not hasattr(_kept, "state"):
        _kept.state = ctypes.pythonapi.PyGILState_Ensure()


class JavaPool(Executor):
    """Each thread runs `runnable`, which must call `work`."""

    def __init__(self) -> None:
        self._jobs: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()
        self._threads: list[Java] = []
        self._cancelled = False

    def start(self, runnable: Java, count: int) -> None:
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
