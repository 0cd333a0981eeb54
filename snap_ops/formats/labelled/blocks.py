"""Reading small windows of a chunked array without computing or unpacking a chunk for each."""

import threading
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from snap_ops.algorithms.core import Array, numbers

_KEPT_BYTES = 2**27


class Blocks:
    """Indexed as numpy's arrays are, with NaN for what is masked. It keeps the chunks that it last read.

    `read` takes an index and gives the values there. `chunks` lists the chunks' sizes along each axis, as Dask
    does. `columns` is the axis of the image's columns: an operator's tiles need three rows of chunks at a time.
    """

    def __init__(
        self, read: Callable[[Any], Array], chunks: Sequence[Sequence[int]], dtype: Any, columns: int
    ) -> None:
        self.shape = tuple(map(sum, chunks))
        self.ndim = len(chunks)
        self.dtype = np.dtype(dtype)
        self._read = read
        self._edges = [np.cumsum([0, *sizes]) for sizes in chunks]
        in_row = int(np.prod([len(sizes) for sizes in chunks[columns:]]))
        chunk_bytes = int(np.prod([max(sizes) for sizes in chunks])) * max(self.dtype.itemsize, 4)
        count = max(3 * in_row, _KEPT_BYTES // max(chunk_bytes, 1))
        self._slot = lru_cache(count)(self._new_slot)
        self._lock = threading.Lock()

    @classmethod
    def of_dask(cls, array: Any, columns: int = 1) -> "Blocks":
        """Chunks are computed on the calling thread, as the caller has its own pool."""
        return cls(
            lambda index: numbers(array[index].compute(scheduler="synchronous")),
            array.chunks,
            array.dtype,
            columns,
        )

    def __getitem__(self, key: Any) -> Array:
        key = key if isinstance(key, tuple) else (key,)
        if not all(isinstance(at, int) or (isinstance(at, slice) and at.step is None) for at in key):
            return self._read(key)
        key += (slice(None),) * (self.ndim - len(key))
        spans = [
            range(at, at + 1) if isinstance(at, int) else range(size)[at]
            for at, size in zip(key, self.shape, strict=True)
        ]
        out = np.empty([len(span) for span in spans], np.result_type(self.dtype, np.float32))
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
        extent = tuple(
            slice(int(edges[i]), int(edges[i + 1])) for i, edges in zip(index, self._edges, strict=True)
        )

        def block() -> Array:
            with lock:
                if not kept:
                    kept.append(self._read(extent))
            return kept[0]

        return block


def _overlaps(span: range, edges: Array) -> list[tuple[int, slice, slice]]:
    """Each chunk that a span touches: its number, the part of it, and where that lies in the span."""
    first, stop = np.searchsorted(edges, span.start, "right") - 1, np.searchsorted(edges, span.stop)
    cuts = ((i, max(edges[i], span.start), min(edges[i + 1], span.stop)) for i in range(first, stop))
    return [(i, slice(a - edges[i], b - edges[i]), slice(a - span.start, b - span.start)) for i, a, b in cuts]
