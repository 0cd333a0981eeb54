"""Letting a compilation end before the JVM does. LLVM crashes if the process is torn down under it."""

import sys

from snap_ops.snap.bridge import java
from snap_ops.snap.bridge.java import Java

_PATIENCE = 30  # seconds; a kernel takes a few
_hooks: list[Java] = []


class _Waiter:
    def run(self) -> None:
        """The lock is never given back, so no other compilation starts."""
        if module := sys.modules.get("numba.core.compiler_lock"):
            lock = getattr(module.global_compiler_lock, "_lock", None)
            if lock is not None:
                lock.acquire(timeout=_PATIENCE)


def wait_for_compiler_at_exit(operator_class: Java) -> None:
    """An instance of any of our Java classes runs the Python object that is attached to it."""
    if _hooks or sys.orig_argv:  # where Python started Java, Python ends first
        return
    _hooks.append(runnable := operator_class())
    runnable.attach(_Waiter())
    java.Runtime.getRuntime().addShutdownHook(java.Thread(runnable, "snap-ops-exit"))
