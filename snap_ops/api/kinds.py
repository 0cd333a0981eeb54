"""Letting the array functions return the kind of array that they were given: numpy, masked, Dask or DataArray.

xarray and Dask are slow to import, so they are used here only if the caller has already imported them.
"""

import sys
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from snap_ops.algorithms.core import Array, Pixels, numbers
from snap_ops.algorithms.core.arrays import FILL_KEYS, decoded, is_coded
from snap_ops.product.model import Band, Product

_CODING_ATTRIBUTES = (*FILL_KEYS, "scale_factor", "add_offset")


def is_labelled(data: object) -> bool:
    """Whether the data is an xarray DataArray."""
    return "xarray" in sys.modules and isinstance(data, sys.modules["xarray"].DataArray)


def is_dask(data: object) -> bool:
    return "dask.array" in sys.modules and isinstance(data, sys.modules["dask.array"].Array)


def is_masked(data: Any) -> bool:
    """Whether the data is a masked array, or a Dask array of masked chunks."""
    return np.ma.isMaskedArray(data._meta if is_dask(data) else data)


def fetched_from_cluster(data: Any) -> Any:
    """Fetch data that was persisted on a Dask cluster, where a task cannot read windows of it. Other data is kept."""
    is_remote = "distributed" in sys.modules and hasattr(data, "__dask_graph__")
    return data.compute() if is_remote and sys.modules["distributed"].futures_of(data) else data


def unwrapped(data: Any) -> Any:
    """Unwrap a DataArray to a numpy or Dask array, with its scale applied and with NaN for its fill value.

    The values of any other array are returned unchanged.
    """
    if not is_labelled(data):
        return _local(data)
    values = _local(data.data)
    if not is_dask(values):
        return decoded(numbers(values), data.attrs)
    return values.map_blocks(partial(decoded, attributes=data.attrs)) if is_coded(data.attrs) else values


def _local(array: Any) -> Any:
    """Fetch a Dask array that was persisted on a cluster, keeping its chunks."""
    fetched = fetched_from_cluster(array)
    return array if fetched is array else sys.modules["dask.array"].from_array(fetched, array.chunks)


def sliceable(data: Any) -> Array:
    """Return an object whose slices are numpy arrays with NaN as no-data. A Dask array is computed only as sliced."""
    if not is_dask(data):
        return numbers(data)
    from snap_ops.formats.labelled.blocks import ChunkCache

    blocks: Any = ChunkCache.of_dask(data)
    return blocks  # type: ignore[no-any-return]


def on_chunks_of(array: Any, make: Callable[[], Mapping[str, Pixels]]) -> dict[str, Any]:
    """Return images as Dask arrays, by name, with the shape and the chunks of the first two axes of `array`.

    `make` returns the pixel reader of each image. It must be picklable, since Dask's workers call it again.
    """
    from snap_ops.api.datasets.lazy import Origin, dask_arrays

    origin = Origin(partial(_product, array.shape, make))
    return dask_arrays(origin, lambda band: array.chunks[:2], together=True)


def _product(shape: tuple[int, ...], make: Callable[[], Mapping[str, Pixels]]) -> Product:
    bands = tuple(Band(name, pixels=pixels) for name, pixels in make().items())
    return Product("array", shape[1], shape[0], bands)


def wrapped_like(given: Any, values: Any, name: str = "", unit: str = "") -> Any:
    """Wrap a result in the same kind of array as the input.

    Parameters
    ----------
    given : array or DataArray
        The caller's input. If it is masked, the result is masked where it is not finite. If it is a DataArray,
        the result gets its coordinates.
    values : numpy or Dask array
        The result, of shape (rows, columns), or (rows, columns, 2, 2) for C2 matrices.
    name, unit : str, optional
        The name and the unit of a result that is another quantity than the input. Such a result keeps only the
        grid mapping of the input's attributes.
    """
    if is_masked(given):
        library = sys.modules["dask.array"] if is_dask(values) else np
        return library.ma.masked_invalid(values)
    if not is_labelled(given):
        return values
    dimensions = given.dims
    if given.ndim != values.ndim:
        dimensions = (*given.dims[:2], "first", "second")[: values.ndim]
    coordinates = {
        key: item for key, item in given.coords.variables.items() if set(item.dims) <= set(dimensions)
    }
    attributes = {key: value for key, value in given.attrs.items() if key not in _CODING_ATTRIBUTES}
    if name:
        attributes = {key: attributes[key] for key in attributes.keys() & {"grid_mapping"}}
        if unit:
            attributes["units"] = unit
    result = type(given)(values, coordinates, dimensions, attrs=attributes)
    result.name = name or given.name
    result.encoding = {key: given.encoding[key] for key in given.encoding.keys() & {"grid_mapping", "source"}}
    return result
