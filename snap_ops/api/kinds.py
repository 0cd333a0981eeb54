"""Giving back the kind of array that came in. xarray and Dask are imported only if the caller has done so."""

import sys
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from snap_ops.algorithms.core import Array, Pixels, numbers
from snap_ops.algorithms.core.arrays import FILL_KEYS, decoded, is_coded
from snap_ops.product.model import Band, Product

_CODING = (*FILL_KEYS, "scale_factor", "add_offset")


def is_labelled(data: object) -> bool:
    return "xarray" in sys.modules and isinstance(data, sys.modules["xarray"].DataArray)


def is_dask(data: object) -> bool:
    return "dask.array" in sys.modules and isinstance(data, sys.modules["dask.array"].Array)


def is_masked(data: Any) -> bool:
    return np.ma.isMaskedArray(data._meta if is_dask(data) else data)


def gathered(data: Any) -> Any:
    """What was persisted on a Dask cluster is fetched: a task cannot read windows of it there."""
    is_remote = "distributed" in sys.modules and hasattr(data, "__dask_graph__")
    return data.compute() if is_remote and sys.modules["distributed"].futures_of(data) else data


def bare(data: Any) -> Any:
    """A DataArray's own array, scaled and with NaN for its fill value. Any other stays as it is."""
    if not is_labelled(data):
        return _local(data)
    if not is_dask(values := _local(data.data)):
        return decoded(numbers(values), data.attrs)
    return values.map_blocks(partial(decoded, attributes=data.attrs)) if is_coded(data.attrs) else values


def _local(array: Any) -> Any:
    fetched = gathered(array)
    return array if fetched is array else sys.modules["dask.array"].from_array(fetched, array.chunks)


def sliceable(data: Any) -> Array:
    """Numbers with NaN as no-data. Of a Dask array, only what is sliced is computed."""
    if not is_dask(data):
        return numbers(data)
    from snap_ops.formats.labelled.blocks import Blocks

    blocks: Any = Blocks.of_dask(data)
    return blocks  # type: ignore[no-any-return]


def on_chunks_of(array: Any, make: Callable[[], Mapping[str, Pixels]]) -> dict[str, Any]:
    """Lazy images with the chunks of a Dask array's first two axes. `make` must pickle."""
    from snap_ops.api.datasets.lazy import Origin, dask_arrays

    return dask_arrays(
        Origin(partial(_product, array.shape, make)), lambda band: array.chunks[:2], together=True
    )


def _product(shape: tuple[int, ...], make: Callable[[], Mapping[str, Pixels]]) -> Product:
    return Product("array", shape[1], shape[0], tuple(Band(name, pixels=p) for name, p in make().items()))


def like(given: Any, values: Any, name: str = "", unit: str = "") -> Any:
    """`values` masked if `given` is, or with its coordinates. With a `name` they are another quantity.

    Their first two axes are those of `given`. Any more are those of C2 matrices.
    """
    if is_masked(given):
        return (sys.modules["dask.array"] if is_dask(values) else np).ma.masked_invalid(values)
    if not is_labelled(given):
        return values
    dimensions = (
        given.dims if given.ndim == values.ndim else (*given.dims[:2], "first", "second")[: values.ndim]
    )
    coordinates = {
        key: item for key, item in given.coords.variables.items() if set(item.dims) <= set(dimensions)
    }
    attributes = {key: value for key, value in given.attrs.items() if key not in _CODING}
    if name:
        attributes = {key: attributes[key] for key in attributes.keys() & {"grid_mapping"}} | (
            {"units": unit} if unit else {}
        )
    result = type(given)(values, coordinates, dimensions, attrs=attributes)
    result.name = name or given.name
    result.encoding = {key: given.encoding[key] for key in given.encoding.keys() & {"grid_mapping", "source"}}
    return result
