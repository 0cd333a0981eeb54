"""A product as a lazy Dataset that follows the CF conventions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from snap_ops import __version__
from snap_ops.api.datasets.lazy import Origin, dask_arrays, lazy_arrays, usual_chunks
from snap_ops.errors import InputError, listing
from snap_ops.formats.labelled import description
from snap_ops.formats.labelled.axes import COLUMN, ROW
from snap_ops.formats.labelled.cf import ORIGINAL_NAME, band_attributes, variable_names
from snap_ops.formats.labelled.fit import axis_steps, grid_suffix, is_north_up
from snap_ops.formats.labelled.images import TIE_POINT_GRID
from snap_ops.formats.safe.split import one_swath
from snap_ops.product import units
from snap_ops.product.annotation import channels
from snap_ops.product.geocoding import MapGeocoding
from snap_ops.product.model import CLASS_NO_DATA, Band, Product
from snap_ops.product.positions import INCIDENCE, positions
from snap_ops.product.times import acquisition_times

GRID_MAPPING = "spatial_ref"  # where rioxarray looks first
Chunks = int | str | Mapping[Any, Any] | None


@dataclass(frozen=True)
class _Layout:
    """`dimensions` are those of the product's own grid."""

    dimensions: tuple[str, ...]
    chunks: Chunks

    def of(self, suffix: str) -> tuple[str, ...]:
        return tuple(name + suffix for name in self.dimensions)

    def arrays(self, origin: Origin, suffix: Callable[[Band], str]) -> dict[str, Any]:
        if self.chunks is None:
            return lazy_arrays(origin)
        return dask_arrays(origin, lambda band: self._sizes(origin.product.extent(band).shape, suffix(band)))

    def _sizes(self, shape: tuple[int, int], suffix: str) -> list[Any]:
        given = (
            self.chunks if isinstance(self.chunks, Mapping) else dict.fromkeys(self.dimensions, self.chunks)
        )
        sizes = [given.get(name + suffix, given.get(name, "auto")) for name in self.dimensions]
        for size in sizes:
            if not (
                size in ("auto", -1)
                or isinstance(size, tuple)
                or (isinstance(size, int | np.integer) and size > 0)
            ):
                raise InputError(f"The chunk size is {size!r}; it must be a number of pixels, -1 or 'auto'.")
        return [
            usual if size == "auto" else size for size, usual in zip(sizes, usual_chunks(shape), strict=True)
        ]


def as_dataset(origin: Origin, chunks: Chunks = None, dimensions: tuple[str, ...] = ("y", "x")) -> xr.Dataset:
    """Without `chunks` its arrays are xarray's own lazy ones."""
    product, layout = origin.product, _Layout(dimensions, chunks)
    grids = {grid_suffix(band): band for band in product.bands}
    known = {name for suffix in ("", *grids) for name in layout.of(suffix)}
    if isinstance(chunks, Mapping) and (unknown := chunks.keys() - known):
        raise InputError(
            f"There is no dimension {listing(unknown)} to chunk; there are {listing(sorted(known))}."
        )
    coordinates = {description.NAME: xr.Variable((), 0, description.description_attributes(product))}
    for suffix, band in grids.items():
        coordinates |= _axes(product, band, layout) | _positions(_own_grid(product, suffix), suffix, layout)
    if isinstance(product.geocoding, MapGeocoding):
        coordinates[GRID_MAPPING] = _grid_mapping(product.geocoding)
    # A band may stand in for a latitude or an angle, but not for an axis or a scalar coordinate.
    names = variable_names(
        product.band_names, known | {name for name, v in coordinates.items() if v.ndim < 2}
    )
    bands = {}
    for name, array in layout.arrays(origin, grid_suffix).items():
        bands[names[name]] = _variable(product, product.band(name), array, layout)
        if names[name] != name:
            bands[names[name]].attrs[ORIGINAL_NAME] = name
    return xr.Dataset(bands, {k: v for k, v in coordinates.items() if k not in bands}, _attributes(product))


def _variable(product: Product, band: Band, array: Any, layout: _Layout) -> xr.Variable:
    attributes, dimensions = band_attributes(band), layout.of(grid_suffix(band))
    if isinstance(product.geocoding, MapGeocoding):
        attributes["grid_mapping"] = GRID_MAPPING
    stored = (
        {"dtype": np.dtype("u1"), "_FillValue": CLASS_NO_DATA} if band.fits_bytes else {"_FillValue": np.nan}
    )
    return xr.Variable(dimensions, array, attributes, stored | _encoding(dimensions, array))


def _encoding(dimensions: tuple[str, ...], array: Any) -> dict[str, Any]:
    """NetCDF writes whole chunks much faster than parts of rows. xarray drops their size after a crop."""
    usual = tuple(map(min, usual_chunks(array.shape), array.shape))
    return {
        "preferred_chunks": dict(zip(dimensions, usual, strict=True)),
        "chunksizes": getattr(array, "chunksize", usual),
        "original_shape": array.shape,
    }


def _axes(product: Product, band: Band, layout: _Layout) -> dict[str, xr.Variable]:
    """A map's are its coordinates at the pixels' centres. Other images' are their pixels' numbers."""
    from pyproj import CRS

    suffix, shape, located = grid_suffix(band), product.extent(band).shape, product.geocoding
    y, x = layout.of(suffix)
    down, across = (
        first + step * np.arange(n) for (first, step), n in zip(axis_steps(product), shape, strict=True)
    )
    if isinstance(located, MapGeocoding) and is_north_up(product):
        named = {axis.get("axis"): axis for axis in CRS(located.wkt).cs_to_cf()}
        return {
            y: xr.Variable(y, down, named.get("Y"), {"_FillValue": None}),
            x: xr.Variable(x, across, named.get("X"), {"_FillValue": None}),
        }
    row = xr.Variable(y, down, {"long_name": "Row of the original image"})
    column = xr.Variable(x, across, {"long_name": "Column of the original image"})
    axes = {} if isinstance(located, MapGeocoding) else {y: row, x: column}  # a turned map has no axes
    has_place = located or suffix or product.tie_points or channels(product.metadata)
    return axes | ({ROW + suffix: row, COLUMN + suffix: column} if has_place else {})


def _own_grid(product: Product, suffix: str) -> Product | None:
    """The product of a subswath's bands. Other bands of their own size have no known place."""
    bands = [band for band in product.bands if grid_suffix(band) == suffix]
    return product if not suffix else one_swath(product, bands) if units.swath(bands[0]) else None


def _positions(product: Product | None, suffix: str, layout: _Layout) -> dict[str, xr.Variable]:
    if product is None:
        return {}
    incidence = next((grid for grid in product.tie_points if units.is_incidence(grid.name)), None)
    origin = Origin(
        partial(
            positions, None if is_north_up(product) else product.geocoding, incidence, product.window.shape
        )
    )
    variables = {}
    for name, array in layout.arrays(origin, lambda band: suffix).items():
        attributes = {
            "standard_name": "angle_of_incidence" if name == INCIDENCE else name,
            "units": origin.product.band(name).unit,
            TIE_POINT_GRID: incidence.name if incidence and name == INCIDENCE else name,
        }
        dimensions = layout.of(suffix)
        variables[name + suffix] = xr.Variable(dimensions, array, attributes, _encoding(dimensions, array))
    return variables


def _grid_mapping(located: MapGeocoding) -> xr.Variable:
    from pyproj import CRS

    a, b, c, d, e, f = located.transform
    attributes = CRS(located.wkt).to_cf() | {"GeoTransform": " ".join(map(str, (c, a, b, f, d, e)))}
    return xr.Variable((), 0, attributes | {"spatial_ref": attributes["crs_wkt"]})


def _attributes(product: Product) -> dict[str, str]:
    times = zip(
        ("time_coverage_start", "time_coverage_end"), acquisition_times(product.metadata), strict=False
    )
    history = {"history": "\n".join(map(str, product.history))} if product.history else {}
    return {
        "Conventions": "CF-1.10",
        "title": product.name,
        "source": f"snap-ops {__version__}",
        **{name: f"{time.isoformat()}Z" for name, time in times},
        **history,
    }
