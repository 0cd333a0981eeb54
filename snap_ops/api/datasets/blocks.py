"""Reading small windows of a Dask array without computing a chunk for each."""

import threading
from collections.abc import Callable
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from snap_ops.algorithms.core import Array, numbers

_KEPT_BYTES = 2**27


class Blocks:
    """Indexed as numpy's arrays are, with NaN for what is masked. It keeps the chunks that it last computed.

    `rows` is the axis of the image's rows: an operator's tiles need three rows of chunks at a time.
    """

    def __init__(self, array: Any, rows: int = 0) -> None:
        self._array, self.shape, self.ndim, self.dtype = array, array.shape, array.ndim, array.dtype
        self._edges = [np.cumsum([0, *sizes]) for sizes in array.chunks]
        in_row = int(np.prod(array.numblocks[rows + 1 :]))
        count = max(3 * in_row, _KEPT_BYTES // max(int(np.prod(array.chunksize)) * array.itemsize, 1))
        self._slot, self._lock = lru_cache(count)(self._new_slot), threading.Lock()

    def __getitem__(self, key: Any) -> Array:
        key = key if isinstance(key, tuple) else (key,)
        if not all(isinstance(at, int) or (isinstance(at, slice) and at.step is None) for at in key):
            return self._computed(self._array[key])
        key += (slice(None),) * (self.ndim - len(key))
        spans = [
            range(at, at + 1) if isinstance(at, int) else range(size)[at]
            for at, size in zip(key, self.shape, strict=True)
        ]
        out = np.empty([len(span) for span in spans], np.result_type(self._array.dtype, np.float32))
        for parts in product(*map(_overlaps, spans, self._edges)):
            index, within, place = zip(*parts, strict=True)
            with self._lock:
                block = self._slot(index)
            out[place] = block()[within]
        return out[*(0 if isinstance(at, int) else slice(None) for at in key)]

    def _new_slot(self, index: tuple[int, ...]) -> Callable[[], Array]:
        """Threads that want the same chunk wait for the first."""
        lock = threading.Lock()
        kept: list[Array] = []

        def block() -> Array:
            with lock:
                if not kept:
                    kept.append(self._computed(self._array.blocks[index]))
            return kept[0]

        return block

    @staticmethod
    def _computed(part: Any) -> Array:
        """On this thread, as the caller has its own."""
        return numbers(part.compute(scheduler="synchronous"))


def _overlaps(span: range, edges: Array) -> list[tuple[int, slice, slice]]:
    """Each chunk that a span touches: its number, the part of it, and where that lies in the span."""
    first, stop = np.searchsorted(edges, span.start, "right") - 1, np.searchsorted(edges, span.stop)
    cuts = ((i, max(edges[i], span.start), min(edges[i + 1], span.stop)) for i in range(first, stop))
    return [(i, slice(a - edges[i], b - edges[i]), slice(a - span.start, b - span.start)) for i, a, b in cuts]
