"""A cache of chunks, so that reading many small windows computes or decompresses each chunk only once."""

import threading
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from snap_ops.algorithms.core import Array, numbers

_CACHE_BYTES = 2**27  # 128 MiB for each array; the cache is larger if three rows of chunks need more


class ChunkCache:
    """A chunked array that is indexed like a numpy array, and keeps the chunks that it read last.

    Parameters
    ----------
    read : callable
        Takes a numpy index and returns the values there.
    chunks : sequence of sequences of int
        The sizes of the chunks along each axis, as Dask lists them.
    dtype : numpy dtype
        The type of the source. Windows are assembled in a floating-point type, so that they can hold NaN.
    columns : int
        The axis of the image's columns. The cache holds at least three rows of chunks, because an operator's
        tiles overlap the rows above and below them.
    """

    def __init__(
        self, read: Callable[[Any], Array], chunks: Sequence[Sequence[int]], dtype: Any, columns: int
    ) -> None:
        self.shape = tuple(map(sum, chunks))
        self.ndim = len(chunks)
        self.dtype = np.dtype(dtype)
        self._read = read
        self._edges = [np.cumsum([0, *sizes]) for sizes in chunks]
        chunks_per_row = int(np.prod([len(sizes) for sizes in chunks[columns:]]))
        chunk_bytes = int(np.prod([max(sizes) for sizes in chunks])) * max(self.dtype.itemsize, 4)
        capacity = max(3 * chunks_per_row, _CACHE_BYTES // max(chunk_bytes, 1))
        self._loader = lru_cache(capacity)(self._new_loader)
        self._lock = threading.Lock()

    @classmethod
    def of_dask(cls, array: Any, columns: int = 1) -> "ChunkCache":
        """Wrap a Dask array. Masked values become NaN.

        Chunks are computed on the calling thread, because the caller has its own thread pool.
        """
        return cls(
            lambda index: numbers(array[index].compute(scheduler="synchronous")),
            array.chunks,
            array.dtype,
            columns,
        )

    def __getitem__(self, key: Any) -> Array:
        key = key if isinstance(key, tuple) else (key,)
        is_contiguous = all(isinstance(at, int) or (isinstance(at, slice) and at.step is None) for at in key)
        if not is_contiguous:
            return self._read(key)
        key += (slice(None),) * (self.ndim - len(key))
        spans = [
            range(at, at + 1) if isinstance(at, int) else range(size)[at]
            for at, size in zip(key, self.shape, strict=True)
        ]
        out = np.empty([len(span) for span in spans], np.result_type(self.dtype, np.float32))
        for overlap in product(*map(_overlaps, spans, self._edges)):
            chunk_index, in_chunk, in_output = zip(*overlap, strict=True)
            with self._lock:
                load = self._loader(chunk_index)
            out[in_output] = load()[in_chunk]
        # As in numpy, an integer index removes its axis.
        return out[*(0 if isinstance(at, int) else slice(None) for at in key)]

    def _new_loader(self, index: tuple[int, ...]) -> Callable[[], Array]:
        """Return a function that reads one chunk once. Threads that want the same chunk wait for the first."""
        lock = threading.Lock()
        kept: list[Array] = []
        extent = tuple(
            slice(int(edges[i]), int(edges[i + 1])) for i, edges in zip(index, self._edges, strict=True)
        )

        def load() -> Array:
            with lock:
                if not kept:
                    kept.append(self._read(extent))
            return kept[0]

        return load


def _overlaps(span: range, edges: Array) -> list[tuple[int, slice, slice]]:
    """For each chunk that a span touches, return its number and the overlap as a slice of it and of the span."""
    first_chunk = np.searchsorted(edges, span.start, "right") - 1
    stop_chunk = np.searchsorted(edges, span.stop)
    overlaps = []
    for chunk in range(first_chunk, stop_chunk):
        start = max(edges[chunk], span.start)
        stop = min(edges[chunk + 1], span.stop)
        in_chunk = slice(start - edges[chunk], stop - edges[chunk])
        in_span = slice(start - span.start, stop - span.start)
        overlaps.append((chunk, in_chunk, in_span))
    return overlaps
