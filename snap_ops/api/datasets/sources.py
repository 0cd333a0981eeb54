"""What a caller holds in memory, as a product."""

import re
from collections.abc import Hashable
from typing import Any

import xarray as xr

from snap_ops.algorithms.core import Array, numbers
from snap_ops.algorithms.core.arrays import decoded, is_coded
from snap_ops.api.datasets.blocks import Blocks
from snap_ops.api.datasets.lazy import whole_band
from snap_ops.api.kinds import is_dask
from snap_ops.errors import InputError
from snap_ops.formats.netcdf.fit import COLUMN, ROW
from snap_ops.formats.netcdf.images import UNNAMED, product_of
from snap_ops.formats.netcdf.variables import Variable
from snap_ops.product.model import Product
from snap_ops.product.naming import with_labels

# Where a Dataset has these dimensions, they are an image's rows and columns in whatever order they stand.
_AXES = (("y", "x"), ("lat", "lon"), ("latitude", "longitude"), ("line", "sample"), ("line", "pixel"))


def as_product(source: object) -> Product:
    if isinstance(source, Product):
        return source
    dataset = labelled(source)
    variables = {str(name): _variable(name, variable) for name, variable in dataset.variables.items()}
    label = "The Dataset" if isinstance(source, xr.Dataset) else "The array"
    return with_labels(product_of("array", variables, label), "")


def labelled(source: object) -> xr.Dataset:
    """A Dataset, a DataArray or an array as a Dataset whose images have their rows and columns last."""
    if not isinstance(source, xr.Dataset | xr.DataArray):
        source = _data_array(source)
    if isinstance(source, xr.DataArray):
        source = source.to_dataset(name=_name(source))
    own = tuple(
        source[name].dims[0] for name in (ROW, COLUMN) if name in source.coords and source[name].ndim == 1
    )
    for axes in (own, *_AXES):
        if len(set(axes) & set(source.dims)) == 2:
            return source.transpose(..., *axes)
    return source


def _data_array(source: Any) -> xr.DataArray:
    if not (isinstance(source, list | tuple) or hasattr(source, "__array__")):
        raise InputError(
            f"The source is a {type(source).__name__}; it must be a path, a Dataset, a Product or an array."
        )
    values = source if is_dask(source) else numbers(source)
    if values.ndim not in (2, 3):
        raise InputError(
            f"The array has shape {values.shape}; it must be (rows, columns) or (bands, rows, columns)."
        )
    return xr.DataArray(values, dims=("band", "y", "x")[-values.ndim :])


def _name(array: xr.DataArray) -> str:
    """rioxarray has a band's name in long_name, and xarray names an array after its Dask graph."""
    is_named = array.name is not None and not re.search("-[0-9a-f]{32}$", str(array.name))
    name = array.name if is_named else array.attrs.get("long_name")
    return name if isinstance(name, str) and name not in (*array.coords, *array.dims) else UNNAMED


def _variable(name: Hashable, variable: xr.Variable) -> Variable:
    kind, attributes = variable.dtype.kind, dict(variable.attrs)
    if "grid_mapping" in variable.encoding:
        attributes["grid_mapping"] = variable.encoding["grid_mapping"]
    blocks = Blocks(variable.data, variable.ndim - 2) if variable.chunks and variable.ndim >= 2 else None

    def read(index: Any) -> Array:
        values = blocks[index] if blocks else variable[index].values
        return decoded(values, attributes) if kind in "fiubc" else values

    band = whole_band(variable) if variable.ndim == 2 and not is_coded(attributes) else None
    dimensions = tuple(map(str, variable.dims))
    return Variable(
        str(name), dimensions, variable.shape, kind, attributes, read, band.pixels if band else None
    )
