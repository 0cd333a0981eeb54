"""The coordinates and attributes of a product as a Dataset and as a NetCDF file, following the CF conventions."""

import math

import numpy as np
import xarray as xr
from pyproj import CRS

from snap_ops import __version__
from snap_ops.formats.labelled import description
from snap_ops.formats.labelled.axes import COLUMN, ROW
from snap_ops.formats.labelled.cf import ORIGINAL_NAME, band_attributes
from snap_ops.formats.labelled.fit import axis_steps, grid_suffix, is_north_up
from snap_ops.formats.labelled.images import TIE_POINT_GRID
from snap_ops.product import units
from snap_ops.product.geometry.geocoding import Geocoding, MapGeocoding, TiePointGrid
from snap_ops.product.geometry.positions import INCIDENCE
from snap_ops.product.model import Band, Product
from snap_ops.product.sentinel1.annotation import channels
from snap_ops.product.times import acquisition_times, covered_period

GRID_MAPPING = "spatial_ref"  # where rioxarray looks first
TIME = "time"
TIME_UNITS = "seconds since 1970-01-01 00:00:00"


def scalar_coordinates(product: Product, *, with_time: bool) -> dict[str, xr.Variable]:
    """Return the product's description, a map's grid mapping and, if it is known and wanted, the time."""
    zero = np.int32(0)
    coordinates = {description.NAME: xr.Variable((), zero, description.description_attributes(product))}
    if isinstance(product.geocoding, MapGeocoding):
        coordinates[GRID_MAPPING] = xr.Variable((), zero, _grid_mapping(product.geocoding))
    if with_time and (times := acquisition_times(product.metadata)):
        attributes = {"standard_name": "time", "long_name": "Time of the observation"}
        attributes["units_metadata"] = "leap_seconds: none"
        encoding = {"units": TIME_UNITS, "calendar": "standard", "dtype": "float64", "_FillValue": None}
        coordinates[TIME] = xr.Variable((), np.datetime64(times[0], "ns"), attributes, encoding)
    return coordinates


def axis_coordinates(product: Product, band: Band, y: str, x: str) -> dict[str, xr.Variable]:
    """Return the one-dimensional coordinates of a band whose dimensions are named `y` and `x`.

    A north-up map has the map coordinates of its pixel centres. Other images have the original pixel numbers.
    """
    geocoding = product.geocoding
    height, width = product.extent(band).shape
    (first_y, step_y), (first_x, step_x) = axis_steps(product)
    y_values = first_y + step_y * np.arange(height)
    x_values = first_x + step_x * np.arange(width)
    if isinstance(geocoding, MapGeocoding) and is_north_up(product):
        attributes = {axis.get("axis"): axis for axis in CRS(geocoding.wkt).cs_to_cf()}
        return {
            y: xr.Variable(y, y_values, attributes.get("Y"), {"_FillValue": None}),
            x: xr.Variable(x, x_values, attributes.get("X"), {"_FillValue": None}),
        }
    row = xr.Variable(y, y_values, {"long_name": "Row of the original image"})
    column = xr.Variable(x, x_values, {"long_name": "Column of the original image"})
    coordinates: dict[str, xr.Variable] = {}
    if not isinstance(geocoding, MapGeocoding):  # on a rotated map, y and x would pass for map coordinates
        coordinates |= {y: row, x: column}
    # `row` and `column` record crops, which matters only if something is tied to the original pixels.
    suffix = grid_suffix(band)
    if geocoding or suffix or product.tie_points or channels(product.metadata):
        coordinates |= {ROW + suffix: row, COLUMN + suffix: column}
    return coordinates


def position_arguments(product: Product) -> tuple[Geocoding | None, TiePointGrid | None, tuple[int, int]]:
    """Return the arguments of `positions.positions`: the geocoding, the incidence grid and the image's shape.

    The geocoding is None for a north-up map, whose axes already give the position of every pixel.
    """
    incidence = next((grid for grid in product.tie_points if units.is_incidence(grid.name)), None)
    geocoding = None if is_north_up(product) else product.geocoding
    return geocoding, incidence, product.window.shape


def position_attributes(position: Band, incidence: TiePointGrid | None) -> dict[str, str]:
    """Return the attributes of the coordinate that holds every pixel's latitude, longitude or incidence angle."""
    is_angle = position.name == INCIDENCE
    return {
        "standard_name": "angle_of_incidence" if is_angle else position.name,
        "units": position.unit,
        TIE_POINT_GRID: incidence.name if incidence and is_angle else position.name,
    }


def variable_attributes(product: Product, band: Band, name: str) -> dict[str, object]:
    """Return the attributes of a band that is stored as the variable `name`."""
    attributes = band_attributes(band)
    if isinstance(product.geocoding, MapGeocoding):
        attributes["grid_mapping"] = GRID_MAPPING
    if name != band.name:
        attributes[ORIGINAL_NAME] = band.name
    return attributes


def global_attributes(product: Product) -> dict[str, str]:
    """Return the attributes of the whole Dataset or file."""
    attributes = {"Conventions": "CF-1.11", "title": product.name, "source": f"snap-ops {__version__}"}
    period = covered_period(product.metadata) or ()
    for name, time in zip(("time_coverage_start", "time_coverage_end"), period, strict=False):
        attributes[name] = f"{time.isoformat()}Z"
    if product.history:
        attributes["history"] = "\n".join(map(str, product.history))
    return attributes


def _grid_mapping(geocoding: MapGeocoding) -> dict[str, object]:
    """Return CF's grid mapping attributes, and the two that GDAL and rioxarray read."""
    a, b, c, d, e, f = geocoding.transform
    attributes = CRS(geocoding.wkt).to_cf() | {"long_name": "Coordinate system"}
    # CF requires the pole of a polar stereographic map, which pyproj leaves out beside a standard parallel.
    if attributes.get("grid_mapping_name") == "polar_stereographic" and "standard_parallel" in attributes:
        standard_parallel = float(attributes["standard_parallel"])
        attributes["latitude_of_projection_origin"] = math.copysign(90, standard_parallel)
    return attributes | {
        "GeoTransform": " ".join(map(str, (c, a, b, f, d, e))),
        "spatial_ref": attributes["crs_wkt"],
    }
