"""What NetCDF and Zarr have in common: decoding a file's variables, and turning its image north up."""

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
    """A group from variables as they are stored. Nothing is read but the ends of the time coordinates."""
    decoded = {str(name): _decoded(variable) for name, variable in variables.items()}
    for variable in decoded.values():
        variable.encoding["source"] = str(file)
    return Group(decoded, {str(key): value for key, value in attributes.items()}, path)


def _decoded(variable: xr.Variable) -> xr.Variable:
    """Each is decoded by itself, so that one with odd attributes does not keep the others from being read."""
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
    """A map is turned north up. So is any other image from GDAL's NetCDF driver, which starts at the bottom."""
    product = product_of(path.stem, groups, path)
    if isinstance(product.geocoding, MapGeocoding):
        is_upside_down = product.geocoding.transform[4] > 0
    else:
        is_upside_down = "GDAL" in groups[0].attributes
    is_ours = any(description.NAME in group.variables for group in groups)
    return _turned(product) if is_upside_down and not is_ours else product


def _turned(product: Product) -> Product:
    def pixels(name: str, window: Window) -> Image:
        return product.read(name, window._replace(y=product.height - window.bottom))[::-1]

    def turned(grid: TiePointGrid) -> TiePointGrid:
        return replace(grid, values=grid.values[::-1], offset_y=product.height - float(grid.ys[-1]))

    geocoding = product.geocoding
    if isinstance(geocoding, TiePointGeocoding):
        geocoding = TiePointGeocoding(turned(geocoding.longitude), turned(geocoding.latitude))
    elif geocoding:
        geocoding = geocoding.moved(0, product.height, 1, -1)
    bands = tuple(replace(band, pixels=partial(pixels, band.name)) for band in product.bands)
    return replace(
        product, bands=bands, geocoding=geocoding, tie_points=tuple(map(turned, product.tie_points))
    )
