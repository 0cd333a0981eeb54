"""Progress, cancelling and notices, through SNAP's own displays."""

import logging
from functools import cache
from typing import Self

from snap_ops.snap.bridge import java
from snap_ops.snap.bridge.java import Java

log = logging.getLogger(__name__)

_TICKS = 100


class Cancelled(Exception):
    """The user pressed Cancel."""


class Monitor:
    """An analysis on SNAP's progress monitor."""

    def __init__(self, name: str, pm: Java) -> None:
        self._name = name
        self._pm = pm
        self._start = self._worked = 0

    def __enter__(self) -> Self:
        self._pm.beginTask(f"{self._name}: analysing", _TICKS)
        return self

    def __exit__(self, *error: object) -> None:
        self._pm.setSubTaskName("")
        self._pm.done()

    def progress(self, label: str, done: int, total: int) -> None:
        """The number of passes is unknown, so each takes half of what is left of the bar."""
        if self._pm.isCanceled():
            raise Cancelled
        if done == 0:
            self._start = self._worked
        share = done / max(total, 1)
        reached = self._start + int((_TICKS - self._start) * share / 2)
        self._pm.setSubTaskName(f"{self._name}: {label} {share:.0%}")
        if reached > self._worked:
            self._pm.worked(reached - self._worked)
            self._worked = reached
        log.debug("%s %d/%d", label, done, total, extra={"progress": (label, done, total)})


class _SnapHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        level = java.Level.WARNING if record.levelno >= logging.WARNING else java.Level.INFO
        java.SystemUtils.LOG.logp(level, "snap-ops", "", record.getMessage())


@cache
def log_to_snap() -> None:
    """Send notices and scene-wide results to SNAP's log, unless the program has its own handlers."""
    logger = logging.getLogger("snap_ops")
    if not logger.hasHandlers():
        logger.addHandler(_SnapHandler(logging.INFO))
        logger.setLevel(logging.INFO)
