"""The steps that the NetCDF and Zarr readers share: decoding variables, and turning the image north up."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from snap_ops.algorithms.core import Image, Window
from snap_ops.formats.labelled import description
from snap_ops.formats.labelled.groups import Group
from snap_ops.formats.labelled.reader import product_of
from snap_ops.product.geometry.geocoding import MapGeocoding, TiePointGeocoding, TiePointGrid
from snap_ops.product.model import Product


def stored_group(
    variables: Mapping[Any, xr.Variable], attributes: Mapping[Any, Any], path: str, file: Path
) -> Group:
    """Decode the variables of the group at `path` in a file. Only the ends of time coordinates are read."""
    decoded = {str(name): _decoded(variable) for name, variable in variables.items()}
    for variable in decoded.values():
        variable.encoding["source"] = str(file)
    return Group(decoded, {str(key): value for key, value in attributes.items()}, path)


def _decoded(variable: xr.Variable) -> xr.Variable:
    """Apply CF decoding to one variable alone, so that odd attributes on it do not make the others unreadable."""
    with warnings.catch_warnings(action="ignore"):
        alone = xr.Dataset({"\0": variable})  # under its own name, a coordinate would be loaded as an index
        for decode_times in (True, False):
            with suppress(ValueError, TypeError, OverflowError):
                dataset = xr.decode_cf(
                    alone, decode_times=decode_times, decode_coords=False, decode_timedelta=False
                )
                return dataset.variables["\0"]
    return variable


def file_product(path: Path, groups: Sequence[Group]) -> Product:
    """Return the product in a file's groups, with a map turned north up.

    Any other image from GDAL's NetCDF driver is flipped too, since that driver stores the last row first. Files
    that snap-ops wrote are never flipped.
    """
    product = product_of(path.stem, groups, path)
    if isinstance(product.geocoding, MapGeocoding):
        is_upside_down = product.geocoding.transform[4] > 0
    else:
        is_upside_down = "GDAL" in groups[0].attributes
    is_ours = any(description.NAME in group.variables for group in groups)
    return _flipped_vertically(product) if is_upside_down and not is_ours else product


def _flipped_vertically(product: Product) -> Product:
    def pixels(name: str, window: Window) -> Image:
        return product.read(name, window._replace(y=product.height - window.bottom))[::-1]

    def flipped(grid: TiePointGrid) -> TiePointGrid:
        return replace(grid, values=grid.values[::-1], offset_y=product.height - float(grid.ys[-1]))

    geocoding = product.geocoding
    if isinstance(geocoding, TiePointGeocoding):
        geocoding = TiePointGeocoding(flipped(geocoding.longitude), flipped(geocoding.latitude))
    elif geocoding:
        geocoding = geocoding.regridded(0, product.height, 1, -1)
    bands = tuple(replace(band, pixels=partial(pixels, band.name)) for band in product.bands)
    tie_points = tuple(map(flipped, product.tie_points))
    return replace(product, bands=bands, geocoding=geocoding, tie_points=tie_points)
