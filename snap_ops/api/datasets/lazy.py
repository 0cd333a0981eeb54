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

_USUAL_HALO = 32  # pixels; the default chunks are the engine's tiles for an operator with this halo
_BY_TOKEN: "WeakValueDictionary[str, Origin]" = WeakValueDictionary()
"""All origins that exist in this process."""
_RECENTLY_UNPICKLED: "deque[Origin]" = deque(maxlen=32)
"""Keeps a Dask worker's products alive from one task to the next."""


class Origin:
    """A product, together with a picklable function that makes it.

    Open files and analyses cannot be pickled, so another process, such as a Dask worker, calls `make` again.
    `token` identifies the origin across processes. `dask_bands` maps the names of its Dask arrays to their bands.
    """

    def __init__(self, make: Callable[[], Product], product: Product | None = None, token: str = "") -> None:
        self._make = make
        self._product = product
        self._lock = threading.Lock()
        self.token = token or uuid.uuid4().hex
        self.dask_bands: dict[str, Band] = {}
        _BY_TOKEN[self.token] = self

    @property
    def product(self) -> Product:
        with self._lock:
            self._product = self._product or self._make()
            return self._product

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self._make, self.token)

    def __deepcopy__(self, memo: object) -> Self:
        return self


def _unpickled(make: Callable[[], Product], token: str) -> Origin:
    """Return this process's origin for a token, so that all tasks of a worker share one product."""
    origin = _BY_TOKEN.get(token)
    if origin is None:
        origin = Origin(make, None, token)
        _RECENTLY_UNPICKLED.append(origin)
    return origin


def usual_chunks(shape: tuple[int, ...]) -> tuple[int, int]:
    """Return the default chunk size, as (rows, columns), for an image of this shape."""
    return tile_size(Window.of(shape), _USUAL_HALO)[::-1]


class BandStack:
    """Bands of one size as a lazy float32 array of shape (bands, rows, columns), indexed by integers and slices."""

    dtype = np.dtype(np.float32)
    ndim = 3

    def __init__(self, origin: Origin, bands: Sequence[Band]) -> None:
        self.origin = origin
        self.names = [band.name for band in bands]
        self.shape = (len(bands), *origin.product.extent(bands[0]).shape)

    def __getitem__(self, key: tuple[int | slice, ...]) -> Array:
        spans = [_selected(at, size) for at, size in zip(key, self.shape, strict=True)]
        # Pixels can only be read in rising order, so an axis with a negative step is reversed afterwards.
        rising = [span if span.step > 0 else span[::-1] for span in spans]
        values = self._read(*rising)
        final_index: list[int | slice] = []
        for at, span in zip(key, spans, strict=True):
            if isinstance(at, slice):
                final_index.append(slice(None, None, 1 if span.step > 0 else -1))
            else:
                final_index.append(0)  # as in numpy, an integer index removes its axis
        return values[*final_index]

    def _read(self, bands: range, rows: range, columns: range) -> Array:
        """Read rising ranges tile by tile, so that a strided view of a whole scene needs little memory."""
        out = np.empty((len(bands), len(rows), len(columns)), self.dtype)
        product = self.origin.product
        chunk_height, chunk_width = usual_chunks(self.shape[1:])
        tile_width = max(chunk_width // columns.step, 1)
        tile_height = max(chunk_height // rows.step, 1)
        for tile in Window.of(out.shape[1:]).tiles(tile_width, tile_height):
            ys = rows[tile.slices[0]]
            xs = columns[tile.slices[1]]
            window = Window(xs[0], ys[0], xs[-1] + 1 - xs[0], ys[-1] + 1 - ys[0])
            for plane, band in zip(out, bands, strict=True):
                pixels = product.band(self.names[band]).pixels
                assert pixels is not None
                plane[tile.slices] = pixels(window)[:: ys.step, :: xs.step]
        return out


def _selected(at: int | slice, size: int) -> range:
    """Return the positions that an index selects along an axis of this size."""
    if isinstance(at, slice):
        return range(size)[at]
    return range(size)[at:][:1]


class BandArray(BackendArray):
    """One band, for xarray's own lazy indexing."""

    def __init__(self, origin: Origin, band: Band) -> None:
        self.stack = BandStack(origin, [band])
        self.shape, self.dtype = self.stack.shape[1:], self.stack.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, lambda at: self.stack[0, *at])


def lazy_arrays(origin: Origin) -> dict[str, Any]:
    """Return one of xarray's lazily indexed arrays for each band, by name."""
    return {band.name: indexing.LazilyIndexedArray(BandArray(origin, band)) for band in origin.product.bands}


def dask_arrays(origin: Origin, chunks: Callable[[Band], Any], *, together: bool = False) -> dict[str, Any]:
    """Return a Dask array of shape (rows, columns) for each band, by name.

    `chunks` gives a band's chunk sizes, as Dask takes them. Bands that share work are computed in one task. With
    `together`, all bands are.
    """
    import dask.array as da

    arrays = {}
    all_bands = origin.product.bands
    groups = [list(all_bands)] if together else _groups_sharing_work(all_bands)
    for number, bands in enumerate(groups):
        stack = BandStack(origin, bands)
        name = f"snap-ops-{number}-{origin.token}"
        meta = np.empty((0, 0, 0), stack.dtype)
        planes = da.from_array(stack, (-1, *chunks(bands[0])), name, fancy=False, meta=meta)  # type: ignore[no-untyped-call]
        for band, plane in zip(bands, planes, strict=True):
            arrays[band.name] = plane
            origin.dask_bands[plane.name] = band
    return {name: arrays[name] for name in origin.product.band_names}


def _groups_sharing_work(bands: Sequence[Band]) -> list[list[Band]]:
    """Group the bands of one size that have an upstream computation in common.

    The most derived band of a group comes first, because computing it also computes what the others need.
    """

    def upstream(band: Band) -> frozenset[object]:
        return band.pixels.upstream if isinstance(band.pixels, Computed) else frozenset()

    def shares_work(band: Band, group: list[Band]) -> bool:
        return group[0].shape == band.shape and any(upstream(band) & upstream(other) for other in group)

    groups: list[list[Band]] = []
    for band in bands:
        related = [group for group in groups if shares_work(band, group)]
        merged = [member for group in related for member in group]
        groups = [group for group in groups if group not in related]
        groups.append([*merged, band])
    return [sorted(group, key=lambda band: -len(upstream(band))) for group in groups]


def unmodified_band(variable: xr.Variable) -> Band | None:
    """Return the band behind a variable that has not been loaded, cropped, flipped or changed, or else None.

    Operators can read such a band directly, without going through xarray or Dask.
    """
    data = variable._data  # every public view of it would load it
    if variable.chunks:
        known = (origin.dask_bands.get(variable.data.name) for origin in list(_BY_TOKEN.values()))
        return next(filter(None, known), None)
    while isinstance(data, indexing.MemoryCachedArray | indexing.CopyOnWriteArray):
        data = data.array
    if not (isinstance(data, indexing.LazilyIndexedArray) and isinstance(data.array, BandArray)):
        return None
    stack = data.array.stack
    # A flipped variable still has the band's shape, so the direction of its slices must be checked too.
    is_forward = all(isinstance(at, slice) and at.step in (None, 1) for at in data.key.tuple)
    if is_forward and data.shape == stack.shape[1:]:
        return stack.origin.product.band(stack.names[0])
    return None
