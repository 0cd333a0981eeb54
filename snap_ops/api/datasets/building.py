"""Presenting a product as a lazy Dataset that follows the CF conventions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from snap_ops.api.datasets.lazy import Origin, dask_arrays, lazy_arrays, usual_chunks
from snap_ops.errors import InputError, listing
from snap_ops.formats.labelled.cf import variable_names
from snap_ops.formats.labelled.fit import grid_suffix
from snap_ops.formats.labelled.layout import (
    axis_coordinates,
    global_attributes,
    position_arguments,
    position_attributes,
    scalar_coordinates,
    variable_attributes,
)
from snap_ops.formats.safe.split import one_swath
from snap_ops.product import units
from snap_ops.product.geometry.positions import positions
from snap_ops.product.model import CLASS_NO_DATA, CONCENTRATION, Band, Product

Chunks = int | str | Mapping[Any, Any] | None


@dataclass(frozen=True)
class _Layout:
    """The dimension names and the chunks of a Dataset. `dimensions` are those of the product's main grid."""

    dimensions: tuple[str, ...]
    chunks: Chunks

    def of(self, suffix: str) -> tuple[str, ...]:
        """Return the dimension names of the grid with this suffix, such as y_IW1 and x_IW1."""
        return tuple(name + suffix for name in self.dimensions)

    def arrays(self, origin: Origin, suffix: Callable[[Band], str]) -> dict[str, Any]:
        """Return a lazy array for each band, by name. `suffix` gives the suffix of a band's grid."""
        if self.chunks is None:
            return lazy_arrays(origin)
        return dask_arrays(origin, lambda band: self._sizes(origin.product.extent(band).shape, suffix(band)))

    def _sizes(self, shape: tuple[int, int], suffix: str) -> list[Any]:
        """Return the chunk sizes along the rows and the columns of one grid, as Dask takes them."""
        chunks = self.chunks
        requested = chunks if isinstance(chunks, Mapping) else dict.fromkeys(self.dimensions, chunks)
        sizes = []
        for name, usual in zip(self.dimensions, usual_chunks(shape), strict=True):
            size = requested.get(name + suffix, requested.get(name, "auto"))
            is_pixel_count = isinstance(size, int | np.integer) and size > 0
            if not (size in ("auto", -1) or isinstance(size, tuple) or is_pixel_count):
                raise InputError(f"The chunk size is {size!r}; it must be a number of pixels, -1 or 'auto'.")
            sizes.append(usual if size == "auto" else size)
        return sizes


def as_dataset(origin: Origin, chunks: Chunks = None, dimensions: tuple[str, ...] = ("y", "x")) -> xr.Dataset:
    """Return the product of `origin` as a Dataset, with `dimensions` as the names of its rows and columns.

    With `chunks` the variables are Dask arrays. Without, they are xarray's own lazily indexed arrays.
    """
    product = origin.product
    layout = _Layout(dimensions, chunks)
    grids = {grid_suffix(band): band for band in product.bands}
    all_dimensions = {name for suffix in ("", *grids) for name in layout.of(suffix)}
    if isinstance(chunks, Mapping) and (unknown := chunks.keys() - all_dimensions):
        raise InputError(
            f"There is no dimension {listing(unknown)} to chunk; there are {listing(sorted(all_dimensions))}."
        )
    # Two scenes with a time each could not be merged into one Dataset, so only a chart gets its time.
    coordinates = scalar_coordinates(product, with_time=CONCENTRATION in product.band_names)
    for suffix, band in grids.items():
        coordinates |= axis_coordinates(product, band, *layout.of(suffix))
        coordinates |= _positions(_own_grid(product, suffix), suffix, layout)
    # A band may stand in for a latitude or an angle, but not for an axis or a scalar coordinate.
    reserved = all_dimensions | {name for name, variable in coordinates.items() if variable.ndim < 2}
    names = variable_names(product.band_names, reserved)
    bands = {
        names[name]: _variable(product, product.band(name), names[name], array, layout)
        for name, array in layout.arrays(origin, grid_suffix).items()
    }
    coordinates = {name: variable for name, variable in coordinates.items() if name not in bands}
    return xr.Dataset(bands, coordinates, global_attributes(product))


def _variable(product: Product, band: Band, name: str, array: Any, layout: _Layout) -> xr.Variable:
    dimensions = layout.of(grid_suffix(band))
    stored = (
        {"dtype": np.dtype("u1"), "_FillValue": CLASS_NO_DATA} if band.fits_bytes else {"_FillValue": np.nan}
    )
    attributes = variable_attributes(product, band, name)
    return xr.Variable(dimensions, array, attributes, stored | _encoding(dimensions, array))


def _encoding(dimensions: tuple[str, ...], array: Any) -> dict[str, Any]:
    """Return the chunk sizes for saving, since NetCDF writes whole chunks much faster than parts of rows.

    `original_shape` lets xarray discard these sizes after a crop.
    """
    usual = tuple(map(min, usual_chunks(array.shape), array.shape))
    return {
        "preferred_chunks": dict(zip(dimensions, usual, strict=True)),
        "chunksizes": getattr(array, "chunksize", usual),
        "original_shape": array.shape,
    }


def _own_grid(product: Product, suffix: str) -> Product | None:
    """Return the product whose geocoding describes the grid with this suffix.

    Bands that have their own size but are not a subswath have no known position, which gives None.
    """
    if not suffix:
        return product
    bands = [band for band in product.bands if grid_suffix(band) == suffix]
    return one_swath(product, bands) if units.swath(bands[0]) else None


def _positions(product: Product | None, suffix: str, layout: _Layout) -> dict[str, xr.Variable]:
    """Return lazy coordinates with the latitude, longitude and incidence angle of every pixel of one grid."""
    if product is None:
        return {}
    geocoding, incidence, shape = position_arguments(product)
    origin = Origin(partial(positions, geocoding, incidence, shape))
    dimensions = layout.of(suffix)
    variables = {}
    for name, array in layout.arrays(origin, lambda band: suffix).items():
        attributes = position_attributes(origin.product.band(name), incidence)
        variables[name + suffix] = xr.Variable(dimensions, array, attributes, _encoding(dimensions, array))
    return variables
