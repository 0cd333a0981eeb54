"""Showing progress and notices, and noticing Cancel, through SNAP's progress monitor and log."""

import logging
from functools import cache
from typing import Self

from snap_ops.snap.bridge import java
from snap_ops.snap.bridge.java import Java

log = logging.getLogger(__name__)

_TICKS = 100
"""The number of steps of the progress bar."""


class Cancelled(Exception):
    """The user pressed Cancel."""


class Monitor:
    """Shows the analysis of the operator `name` on SNAP's progress monitor `pm`. It is a context manager."""

    def __init__(self, name: str, pm: Java) -> None:
        self._name = name
        self._pm = pm
        self._ticks_before_pass = 0
        self._ticks = 0

    def __enter__(self) -> Self:
        self._pm.beginTask(f"{self._name}: analysing", _TICKS)
        return self

    def __exit__(self, *error: object) -> None:
        self._pm.setSubTaskName("")
        self._pm.done()

    def progress(self, label: str, done: int, total: int) -> None:
        """Show that `done` of `total` steps of a pass over the scene are complete, or raise `Cancelled`.

        The number of passes is unknown, so each takes half of what is left of the bar.
        """
        if self._pm.isCanceled():
            raise Cancelled
        if done == 0:
            self._ticks_before_pass = self._ticks
        share = done / max(total, 1)
        reached = self._ticks_before_pass + int((_TICKS - self._ticks_before_pass) * share / 2)
        self._pm.setSubTaskName(f"{self._name}: {label} {share:.0%}")
        if reached > self._ticks:
            self._pm.worked(reached - self._ticks)
            self._ticks = reached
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
