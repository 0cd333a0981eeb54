"""What a batch's worker does with one scene."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Literal

import snap_ops
from snap_ops.algorithms.core import Scan
from snap_ops.api.work import Work
from snap_ops.engine.batch.records import Record
from snap_ops.engine.batch.summary import Outcome, scene_figures
from snap_ops.engine.failures import describe
from snap_ops.engine.job import targets
from snap_ops.errors import InputError, SnapOpsError
from snap_ops.formats.reader import open_product
from snap_ops.notices import collecting
from snap_ops.product.times import iso_time, stated_or_named_time


@dataclass(frozen=True)
class Task:
    """One scene of a batch, as it is sent to a worker. `release` is the version of snap-ops that sent it."""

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
        """The scene's outcome. Unless it failed, its time and figures are read from its record."""
        message = " ".join(message.split())
        if status == "failed":
            return Outcome(self.scene, self.source, status, (), seconds, message)
        outputs = tuple(target.path for target in targets(self.work.job))
        acquired, reports = self.record.results()
        return Outcome(
            self.scene, self.source, status, outputs, seconds, message, acquired, scene_figures(reports)
        )


def process(task: Task) -> Outcome:
    """Run one scene. A failure is returned as an outcome, so that Dask neither logs nor retries it."""
    start = time.monotonic()
    try:
        if task.release != snap_ops.__version__:
            raise SnapOpsError(f"A worker has snap-ops {snap_ops.__version__}; install {task.release} on it.")
        task.record.forget()
        with collecting() as notices:
            # The threads' names tell which scene a notice belongs to, when a worker runs several at once.
            pool = partial(ThreadPoolExecutor, thread_name_prefix=notices.mark)
            result = task.work.run(Scan(task.threads, pool=pool))
            task.record.store(task.work.job, result, _acquisition_time(task.source))
    except Exception as error:
        return task.outcome("failed", time.monotonic() - start, describe(error))
    return task.outcome("done", time.monotonic() - start, " ".join(notices.messages))


def _acquisition_time(source: Path) -> str:
    """The scene's acquisition time in ISO 8601, or "" if it states none or only SNAP can open it."""
    try:
        product = open_product(source)
        time = stated_or_named_time(product.metadata, product.name)
    except InputError:
        return ""
    return iso_time(time) if time else ""
