"""Letting numba finish a compilation before Java exits. Its compiler, LLVM, crashes if the process ends first."""

import sys

from snap_ops.snap.bridge import java
from snap_ops.snap.bridge.java import Java

_TIMEOUT = 30  # seconds; compiling a kernel takes a few
_hooks: list[Java] = []


class _Waiter:
    def run(self) -> None:
        """Wait for numba's compiler lock. It is never released, so no other compilation can start."""
        if module := sys.modules.get("numba.core.compiler_lock"):
            lock = getattr(module.global_compiler_lock, "_lock", None)
            if lock is not None:
                lock.acquire(timeout=_TIMEOUT)


def wait_for_compiler_at_exit(operator_class: Java) -> None:
    """Add a shutdown hook to Java, once, which waits for numba.

    `operator_class` may be any of our Java classes: each is a Runnable that calls the attached Python object.
    """
    if _hooks or sys.orig_argv:  # if Python started Java, Python ends first, and no hook is needed
        return
    runnable = operator_class()
    _hooks.append(runnable)
    runnable.attach(_Waiter())
    java.Runtime.getRuntime().addShutdownHook(java.Thread(runnable, "snap-ops-exit"))
