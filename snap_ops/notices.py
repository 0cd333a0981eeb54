"""Collecting the notices of a run, which are the warnings of the `snap_ops` logger."""

import logging
import threading
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_CURRENT = threading.local()


class Notices(logging.Handler):
    """Keeps the warnings of one run: those of its own thread, and of threads whose names start with `mark`."""

    def __init__(self, earlier: Iterable[str]) -> None:
        super().__init__(logging.WARNING)
        self.mark = uuid.uuid4().hex
        self._thread = threading.get_ident()
        self._messages = dict.fromkeys(earlier)

    @property
    def messages(self) -> list[str]:
        return list(self._messages)

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread == self._thread or (record.threadName or "").startswith(self.mark):
            self._messages[record.getMessage()] = None
        # Python prints a warning by itself only while there is no handler at all, and this one is not meant to count.
        if logging.lastResort and _first_of_only_collectors() is self:
            logging.lastResort.handle(record)


@contextmanager
def collecting(earlier: Iterable[str] = ()) -> Iterator[Notices]:
    """Inside another such block on the same thread, it goes on with that one's notices."""
    if (notices := getattr(_CURRENT, "notices", None)) is not None:
        yield notices
        return
    logger = logging.getLogger("snap_ops")
    _CURRENT.notices = notices = Notices(earlier)
    logger.addHandler(notices)
    try:
        yield notices
    finally:
        logger.removeHandler(notices)
        _CURRENT.notices = None


def notices_so_far() -> list[str]:
    """Those of the run that this thread works on."""
    notices: Notices | None = getattr(_CURRENT, "notices", None)
    return notices.messages if notices else []


def _first_of_only_collectors() -> logging.Handler | None:
    handlers = [*logging.getLogger("snap_ops").handlers, *logging.getLogger().handlers]
    return handlers[0] if handlers and all(isinstance(handler, Notices) for handler in handlers) else None
