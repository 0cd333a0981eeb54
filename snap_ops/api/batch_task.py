"""What a batch's worker does with one scene."""

import logging
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Literal

import snap_ops
from snap_ops.algorithms.core import Scan
from snap_ops.api.work import Work
from snap_ops.engine.batch.records import Record
from snap_ops.engine.batch.summary import Outcome
from snap_ops.engine.failures import describe
from snap_ops.engine.job import targets
from snap_ops.errors import SnapOpsError


@dataclass(frozen=True)
class Task:
    source: Path
    work: Work
    record: Record
    threads: int
    release: str = field(default_factory=lambda: snap_ops.__version__)

    @property
    def scene(self) -> str:
        return self.record.scene

    def outcome(
        self, status: Literal["done", "skipped", "failed"], seconds: float = 0.0, message: str = ""
    ) -> Outcome:
        outputs = () if status == "failed" else tuple(target.path for target in targets(self.work.job))
        return Outcome(self.scene, self.source, status, outputs, seconds, " ".join(message.split()))


def process(task: Task) -> Outcome:
    """Run one scene. Its failure is a result, so that Dask neither logs nor retries it."""
    start, notices, logger = time.monotonic(), _Notices(), logging.getLogger("snap_ops")
    logger.addHandler(notices)
    try:
        if task.release != snap_ops.__version__:
            raise SnapOpsError(f"A worker has snap-ops {snap_ops.__version__}; install {task.release} on it.")
        task.record.forget()
        pool = partial(ThreadPoolExecutor, thread_name_prefix=notices.mark)
        task.record.store(task.work.job, task.work.run(Scan(task.threads, pool=pool)))
    except Exception as error:
        return task.outcome("failed", time.monotonic() - start, describe(error))
    finally:
        logger.removeHandler(notices)
    return task.outcome("done", time.monotonic() - start, " ".join(notices.messages))


class _Notices(logging.Handler):
    """Keeps the warnings of one scene's threads: a worker may hold several scenes."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.mark, self._thread = uuid.uuid4().hex, threading.get_ident()
        self.messages: dict[str, None] = {}

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread == self._thread or (record.threadName or "").startswith(self.mark):
            self.messages[record.getMessage()] = None
