"""One pass over windows, on several threads, with bounded memory."""

import math
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice, product
from pathlib import Path
from typing import TypeAlias, TypeVar

from snap_ops.algorithms.core.parameter import Parameter

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

Progress: TypeAlias = Callable[[str, int, int], None]
"""Called with a pass's label, the items done and their total. It cancels the pass by raising."""


# For each mount under /sys/fs/cgroup, the files that hold the CPU quota and its period: cgroup v2, then v1.
_QUOTA_FILES = {
    "": ["cpu.max"],
    "cpu": ["cpu.cfs_quota_us", "cpu.cfs_period_us"],
    "cpu,cpuacct": ["cpu.cfs_quota_us", "cpu.cfs_period_us"],
}
THREADS = Parameter("threads", "integer", None, "Default: all cores.", minimum=1, maximum=4096)


def core_count(root: Path = Path("/")) -> int:
    """The cores that this process may use, within its cgroup's quota. `root` is that of the file system."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *(math.ceil(quota) for quota in _cpu_quotas(root))])


def _cpu_quotas(root: Path) -> Iterator[float]:
    """The quotas, in cores, of the process's cgroup and of each above it. A container sees its own as the top one."""
    groups = [Path("/")]
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if {"", "cpu"} & set(controllers.split(",")):
                groups += [Path(name), *Path(name).parents]
    for group, (mount, names) in product(set(groups), _QUOTA_FILES.items()):
        with suppress(OSError, ValueError):  # "max" stands for no quota, and so does -1
            folder = root / "sys/fs/cgroup" / mount / group.relative_to("/")
            text = " ".join((folder / name).read_text() for name in names)
            quota, period = map(int, text.split())
            if quota > 0 and period > 0:
                yield quota / period


@dataclass(frozen=True)
class Scan:
    """The host's threads and progress display, lent to an operator's analysis.

    Operators start no threads of their own: in SNAP one that Java did not start would keep gpt from exiting.
    """

    threads: int = field(default_factory=core_count)
    progress: Progress = lambda label, done, total: None
    pool: Callable[[int], Executor] = ThreadPoolExecutor

    @classmethod
    def on(cls, threads: object) -> "Scan":
        """A scan for a Python function's argument `threads`, where None means all cores."""
        return cls(THREADS.argument(threads) or core_count())

    def map(
        self, function: Callable[[_Item], _Result], items: Sequence[_Item], label: str
    ) -> Iterator[_Result]:
        """Apply a function to each item, usually a window. Results come in order, so sums are repeatable."""
        self.progress(label, 0, len(items))
        waiting = iter(items)
        pool = self.pool(self.threads)
        try:
            running: deque[Future[_Result]] = deque(
                pool.submit(function, item) for item in islice(waiting, 2 * self.threads)
            )
            for done in range(1, len(items) + 1):
                result = running.popleft().result()
                running.extend(pool.submit(function, item) for item in islice(waiting, 1))
                self.progress(label, done, len(items))
                yield result
        finally:
            pool.shutdown(cancel_futures=True)

    def together(self, calls: Sequence[Callable[[], _Result]], label: str) -> list[_Result]:
        """The results of independent calls, which run side by side."""
        return list(self.map(lambda call: call(), calls, label))
