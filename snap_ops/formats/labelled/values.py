"""Reading a variable's numbers: scaled, and with NaN as no-data."""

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
from snap_ops.formats.labelled.blocks import Blocks

_LONG_CHUNK = 1024  # values along a side; several tiles would each unpack a longer chunk
_LEAST_BLOCK = 256  # rows or columns; thinner chunks are kept in groups


def window_reader(name: str, variable: xr.Variable, rows: int, columns: int) -> Callable[[Any], Array]:
    """A function from an index to the values there. `rows` and `columns` are the image's axes.

    A scale or a fill value that still stands in the attributes is not applied.
    """
    if variable.chunks:
        return Blocks.of_dask(variable.data, columns).__getitem__
    read = partial(_read, name, variable)
    chunk = _stored_chunk(variable)
    if chunk is None:
        return read
    limits.check_chunk(f"{name} of {variable.encoding.get('source')}", math.prod(chunk))
    if max(chunk[rows], chunk[columns]) <= _LONG_CHUNK:
        return read
    for axis in (rows, columns):
        chunk[axis] *= -(-_LEAST_BLOCK // chunk[axis])
    sizes = [
        np.diff([*range(0, size, side), size]).tolist()
        for size, side in zip(variable.shape, chunk, strict=True)
    ]
    return Blocks(read, sizes, variable.dtype, columns).__getitem__


def floats(name: str, variable: xr.Variable) -> Array:
    """All of a coordinate or a coarse grid, as float64."""
    limits.check_grid(name, variable.size)
    return np.asarray(decoded(_read(name, variable, ...), variable.attrs), float)


def _stored_chunk(variable: xr.Variable) -> list[int] | None:
    """The shape of the chunks of a variable that is still in its file, if they must be unpacked whole."""
    encoding = variable.encoding
    is_compressed = any(
        encoding.get(key) for key in ("zlib", "szip", "zstd", "bzip2", "blosc", "compression")
    )
    sides = encoding.get("preferred_chunks", {})
    if (
        not (is_compressed or "chunks" in encoding) or not sides or variable._in_memory
    ):  # the second is Zarr's
        return None
    return [max(min(int(sides.get(name, 1)), size), 1) for name, size in variable.sizes.items()]


def _read(name: str, variable: xr.Variable, index: Any) -> Array:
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
    return (
        values
        if (low, high) == (-np.inf, np.inf)
        else np.where((values < low) | (values > high), np.nan, values)
    )


def _valid_range(attributes: Mapping[Any, Any], encoding: Mapping[Any, Any]) -> tuple[float, float]:
    """CF's limits, in the unit that xarray has scaled the values to. xarray does not apply them itself."""
    stated = attributes.get("valid_range", (attributes.get("valid_min"), attributes.get("valid_max")))
    is_whole = np.dtype(encoding["dtype"]).kind in "iu"
    scale = float(encoding.get("scale_factor", 1))
    bounds = [-np.inf, np.inf]
    for end, limit in enumerate(stated if np.shape(stated) == (2,) else ()):
        limit = np.asarray(limit)
        if limit.dtype.kind not in "fiu":
            continue
        if limit.dtype.kind == "i" and encoding.get("_Unsigned") == "true":
            limit = limit.view(f"u{limit.dtype.itemsize}")
        half_step = (end - 0.5) * is_whole  # so that rounding cannot take the limit itself out
        if is_whole and limit.dtype.kind == "f":  # some programs state the limits after scaling
            bounds[end] = float(limit) + half_step * abs(scale)
        else:
            bounds[end] = (float(limit) + half_step) * scale + float(encoding.get("add_offset", 0))
    return min(bounds), max(bounds)
