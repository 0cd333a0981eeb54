"""Collecting the notices of a run, which are the warnings of the `snap_ops` logger."""

import logging
import threading
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_CURRENT = threading.local()


class Notices(logging.Handler):
    """Collects the warnings of one run, each once.

    Several runs may share a process. A warning belongs to this one if it comes from the thread that started the
    run, or from a thread whose name starts with `mark`.
    """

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
        # Python prints warnings by itself only while logging has no handler. Collecting must not silence them.
        if logging.lastResort and _collector_that_prints() is self:
            logging.lastResort.handle(record)


@contextmanager
def collecting(earlier: Iterable[str] = ()) -> Iterator[Notices]:
    """Collect notices, starting with the `earlier` ones. A nested block on one thread shares the outer block's."""
    if (notices := getattr(_CURRENT, "notices", None)) is not None:
        yield notices
        return
    logger = logging.getLogger("snap_ops")
    notices = Notices(earlier)
    _CURRENT.notices = notices
    logger.addHandler(notices)
    try:
        yield notices
    finally:
        logger.removeHandler(notices)
        _CURRENT.notices = None


def notices_so_far() -> list[str]:
    """The notices of the run that this thread is working on."""
    notices: Notices | None = getattr(_CURRENT, "notices", None)
    return notices.messages if notices else []


def _collector_that_prints() -> logging.Handler | None:
    """The first collector, if logging has no handlers but collectors. Otherwise another handler does the printing."""
    handlers = [*logging.getLogger("snap_ops").handlers, *logging.getLogger().handlers]
    if handlers and all(isinstance(handler, Notices) for handler in handlers):
        return handlers[0]
    return None
