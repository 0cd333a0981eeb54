"""Progress bars on a terminal or in a notebook."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from snap_ops.algorithms.core.scan import Progress


@contextmanager
def progress_bars(wanted: bool) -> Iterator[Progress]:
    """Yield a progress callback that shows one bar for each pass, on standard error, or nothing if not `wanted`."""
    bars: list[Any] = []  # holds the open bar, if there is one

    def close() -> None:
        while bars:
            bars.pop().close()

    def show(label: str, done: int, total: int) -> None:
        from tqdm.auto import tqdm

        if not bars or not done:
            close()
            layout = "{desc:<28} {percentage:3.0f}% |{bar:30}| {elapsed}<{remaining}"
            bars.append(tqdm(desc=label, total=total, bar_format=layout))
        bars[0].update(done - bars[0].n)
        if done == total:
            close()

    try:
        yield show if wanted else lambda label, done, total: None
    finally:
        close()
