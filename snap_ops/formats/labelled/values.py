"""Reading a variable's values, with its scale applied and with NaN as no-data."""

import math
import zlib
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from snap_ops.algorithms.core import Array
from snap_ops.algorithms.core.arrays import decoded
from snap_ops.errors import InputError
from snap_ops.formats import limits
from snap_ops.formats.labelled.blocks import ChunkCache

_LONG_CHUNK = 1024  # values along a side; a longer chunk is cached, or several tiles would each decompress it
_SMALLEST_BLOCK = 256  # rows or columns; thinner chunks are cached in groups


def window_reader(name: str, variable: xr.Variable, rows: int, columns: int) -> Callable[[Any], Array]:
    """Return a function that reads the variable at a numpy index, through a cache of chunks where that helps.

    `rows` and `columns` are the numbers of the image's two axes. A scale or a fill value that is still in the
    attributes, because xarray has not decoded it, is not applied.
    """
    if variable.chunks:
        return ChunkCache.of_dask(variable.data, columns).__getitem__
    read = partial(_read, name, variable)
    chunk = _stored_chunk(variable)
    if chunk is None:
        return read
    limits.check_chunk(f"{name} of {variable.encoding.get('source')}", math.prod(chunk))
    if max(chunk[rows], chunk[columns]) <= _LONG_CHUNK:
        return read
    for axis in (rows, columns):
        chunk[axis] *= math.ceil(_SMALLEST_BLOCK / chunk[axis])
    sizes = [
        np.diff([*range(0, size, side), size]).tolist()
        for size, side in zip(variable.shape, chunk, strict=True)
    ]
    return ChunkCache(read, sizes, variable.dtype, columns).__getitem__


def read_floats(name: str, variable: xr.Variable) -> Array:
    """Read a whole coordinate or coarse grid as float64, with NaN as no-data."""
    limits.check_grid(name, variable.size)
    return np.asarray(decoded(_read(name, variable, ...), variable.attrs), float)


def _stored_chunk(variable: xr.Variable) -> list[int] | None:
    """Return the chunk shape of a variable that is still in its file, if each chunk has to be read whole."""
    encoding = variable.encoding
    is_compressed = any(
        encoding.get(key) for key in ("zlib", "szip", "zstd", "bzip2", "blosc", "compression")
    )
    sides = encoding.get("preferred_chunks", {})
    is_zarr = "chunks" in encoding
    if not (is_compressed or is_zarr) or not sides or variable._in_memory:
        return None
    return [max(min(int(sides.get(name, 1)), size), 1) for name, size in variable.sizes.items()]


def _read(name: str, variable: xr.Variable, index: Any) -> Array:
    """Read values. For a variable in a file, report damage and turn values outside CF's valid range into NaN."""
    encoding = variable.encoding
    if "dtype" not in encoding or "source" not in encoding:  # it does not come straight from a file
        return np.asarray(variable[index].values)
    try:
        values = np.asarray(variable[index].values)
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, EOFError, zlib.error) as error:
        raise InputError(f"{encoding['source']} is truncated or damaged in {name} ({error}).") from error
    low, high = _valid_range(variable.attrs, encoding)
    if (low, high) == (-np.inf, np.inf):
        return values
    return np.where((values < low) | (values > high), np.nan, values)


def _valid_range(attributes: Mapping[Any, Any], encoding: Mapping[Any, Any]) -> tuple[float, float]:
    """Return CF's valid range in the units of the scaled values. xarray does not apply this range itself."""
    stated = attributes.get("valid_range", (attributes.get("valid_min"), attributes.get("valid_max")))
    is_integer = np.dtype(encoding["dtype"]).kind in "iu"
    scale = float(encoding.get("scale_factor", 1))
    bounds = [-np.inf, np.inf]
    for end, limit in enumerate(stated if np.shape(stated) == (2,) else ()):
        limit = np.asarray(limit)
        if limit.dtype.kind not in "fiu":
            continue
        if limit.dtype.kind == "i" and encoding.get("_Unsigned") == "true":
            limit = limit.view(f"u{limit.dtype.itemsize}")
        # Widen an integer range by half a step, so that rounding cannot exclude the limit itself.
        half_step = (end - 0.5) * is_integer
        if is_integer and limit.dtype.kind == "f":  # some programs state the limits after scaling
            bounds[end] = float(limit) + half_step * abs(scale)
        else:
            bounds[end] = (float(limit) + half_step) * scale + float(encoding.get("add_offset", 0))
    return min(bounds), max(bounds)
