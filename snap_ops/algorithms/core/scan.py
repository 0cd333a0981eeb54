"""One pass over windows, on several threads, with bounded memory."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import islice
from typing import TypeAlias, TypeVar

from snap_ops.algorithms.core.parameter import Parameter

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

Progress: TypeAlias = Callable[[str, int, int], None]
"""Called with a pass's label, the items done and their total. It cancels the pass by raising."""


THREADS = Parameter("threads", "integer", None, "Default: all cores.", minimum=1, maximum=4096)


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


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
        """For a function's argument `threads`."""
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
