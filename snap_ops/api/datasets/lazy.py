"""A product's bands as arrays that compute their pixels when they are indexed."""

import threading
import uuid
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, Self
from weakref import WeakValueDictionary

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from snap_ops.algorithms.core import Array, Window
from snap_ops.engine.stage import Computed
from snap_ops.engine.tiling import tile_size
from snap_ops.product.model import Band, Product

_USUAL_HALO = 32
_ALIVE: "WeakValueDictionary[str, Origin]" = WeakValueDictionary()
_REVIVED: "deque[Origin]" = deque(maxlen=32)
"""Keeps a worker's products from one task to the next."""


class Origin:
    """A product, and the call that makes it.

    Open files and analyses cannot be pickled, so another process, such as a Dask worker, makes the call again.
    """

    def __init__(self, make: Callable[[], Product], product: Product | None = None, token: str = "") -> None:
        self._make, self._product, self._lock = make, product, threading.Lock()
        self.token = token or uuid.uuid4().hex
        self.dask_bands: dict[str, Band] = {}
        _ALIVE[self.token] = self

    @property
    def product(self) -> Product:
        with self._lock:
            self._product = self._product or self._make()
            return self._product

    def __reduce__(self) -> tuple[Any, ...]:
        return _revived, (self._make, self.token)

    def __deepcopy__(self, memo: object) -> Self:
        return self


def _revived(make: Callable[[], Product], token: str) -> Origin:
    if (origin := _ALIVE.get(token)) is None:
        _REVIVED.append(origin := Origin(make, None, token))
    return origin


def usual_chunks(shape: tuple[int, ...]) -> tuple[int, int]:
    """Rows and columns."""
    return tile_size(Window.of(shape), _USUAL_HALO)[::-1]


class BandStack:
    """Bands of one size, as an array of three dimensions that takes slices."""

    dtype, ndim = np.dtype(np.float32), 3

    def __init__(self, origin: Origin, bands: Sequence[Band]) -> None:
        self.origin, self.names = origin, [band.name for band in bands]
        self.shape = (len(bands), *origin.product.extent(bands[0]).shape)

    def __getitem__(self, key: tuple[int | slice, ...]) -> Array:
        """Tile by tile, so that a strided view of a whole scene needs little memory."""
        spans = [
            range(size)[at] if isinstance(at, slice) else range(size)[at:][:1]
            for at, size in zip(key, self.shape, strict=True)
        ]
        bands, rows, columns = (span if span.step > 0 else span[::-1] for span in spans)
        out, product = np.empty((len(bands), len(rows), len(columns)), self.dtype), self.origin.product
        height, width = usual_chunks(self.shape[1:])
        for tile in Window.of(out.shape[1:]).tiles(
            max(width // columns.step, 1), max(height // rows.step, 1)
        ):
            ys, xs = rows[tile.slices[0]], columns[tile.slices[1]]
            window = Window(xs[0], ys[0], xs[-1] + 1 - xs[0], ys[-1] + 1 - ys[0])
            for plane, band in zip(out, bands, strict=True):
                pixels = product.band(self.names[band]).pixels
                assert pixels is not None
                plane[tile.slices] = pixels(window)[:: ys.step, :: xs.step]
        flips = (slice(None, None, 1 if span.step > 0 else -1) for span in spans)
        return out[*(flip if isinstance(at, slice) else 0 for at, flip in zip(key, flips, strict=True))]


class BandArray(BackendArray):
    """One band, for xarray's own lazy indexing."""

    def __init__(self, origin: Origin, band: Band) -> None:
        self.stack = BandStack(origin, [band])
        self.shape, self.dtype = self.stack.shape[1:], self.stack.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, lambda at: self.stack[0, *at])


def lazy_arrays(origin: Origin) -> dict[str, Any]:
    return {b.name: indexing.LazilyIndexedArray(BandArray(origin, b)) for b in origin.product.bands}


def dask_arrays(origin: Origin, chunks: Callable[[Band], Any], *, together: bool = False) -> dict[str, Any]:
    """`chunks` gives those of a band, as Dask takes them. Bands that share work are computed in one task."""
    import dask.array as da

    arrays = {}
    for number, bands in enumerate([origin.product.bands] if together else _sharing(origin.product.bands)):
        stack, name = BandStack(origin, bands), f"snap-ops-{number}-{origin.token}"
        meta = np.empty((0, 0, 0), stack.dtype)
        planes = da.from_array(stack, (-1, *chunks(bands[0])), name, fancy=False, meta=meta)  # type: ignore[no-untyped-call]
        for band, plane in zip(bands, planes, strict=True):
            arrays[band.name], origin.dask_bands[plane.name] = plane, band
    return {name: arrays[name] for name in origin.product.band_names}


def _sharing(bands: Sequence[Band]) -> list[list[Band]]:
    """Within a group the most derived band is first: it computes what the others need."""

    def upstream(band: Band) -> frozenset[object]:
        return band.pixels.upstream if isinstance(band.pixels, Computed) else frozenset()

    groups: list[list[Band]] = []
    for band in bands:
        near = [
            g for g in groups if g[0].shape == band.shape and any(upstream(band) & upstream(b) for b in g)
        ]
        groups = [*(g for g in groups if g not in near), [*(b for g in near for b in g), band]]
    return [sorted(group, key=lambda band: -len(upstream(band))) for group in groups]


def whole_band(variable: xr.Variable) -> Band | None:
    """The band that a variable still is, unloaded, uncut and unchanged."""
    data = variable._data  # every public view of it would load it
    if variable.chunks:
        known = (origin.dask_bands.get(variable.data.name) for origin in list(_ALIVE.values()))
        return next(filter(None, known), None)
    while isinstance(data, indexing.MemoryCachedArray | indexing.CopyOnWriteArray):
        data = data.array
    if not (isinstance(data, indexing.LazilyIndexedArray) and isinstance(data.array, BandArray)):
        return None
    stack = data.array.stack
    is_forward = all(isinstance(at, slice) and at.step in (None, 1) for at in data.key.tuple)
    return stack.origin.product.band(stack.names[0]) if is_forward and data.shape == stack.shape[1:] else None
