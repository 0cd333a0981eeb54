"""The coordinates and attributes that a product has as a Dataset and as NetCDF, after the CF conventions."""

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
    """The description, a map's grid mapping and, if it is known and wanted, the time."""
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
    """A map's are its coordinates at the pixels' centres. Other images' are their pixels' numbers."""
    suffix, shape, located = grid_suffix(band), product.extent(band).shape, product.geocoding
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


def position_arguments(product: Product) -> tuple[Geocoding | None, TiePointGrid | None, tuple[int, int]]:
    """What `positions.positions` takes to give the coordinates of every pixel. A north-up map has its axes."""
    incidence = next((grid for grid in product.tie_points if units.is_incidence(grid.name)), None)
    return None if is_north_up(product) else product.geocoding, incidence, product.window.shape


def position_attributes(position: Band, incidence: TiePointGrid | None) -> dict[str, str]:
    is_angle = position.name == INCIDENCE
    return {
        "standard_name": "angle_of_incidence" if is_angle else position.name,
        "units": position.unit,
        TIE_POINT_GRID: incidence.name if incidence and is_angle else position.name,
    }


def variable_attributes(product: Product, band: Band, name: str) -> dict[str, object]:
    """Those of a band that is stored under that name."""
    attributes = band_attributes(band)
    if isinstance(product.geocoding, MapGeocoding):
        attributes["grid_mapping"] = GRID_MAPPING
    if name != band.name:
        attributes[ORIGINAL_NAME] = band.name
    return attributes


def global_attributes(product: Product) -> dict[str, str]:
    times = zip(
        ("time_coverage_start", "time_coverage_end"), covered_period(product.metadata) or (), strict=False
    )
    history = {"history": "\n".join(map(str, product.history))} if product.history else {}
    return {
        "Conventions": "CF-1.11",
        "title": product.name,
        "source": f"snap-ops {__version__}",
        **{name: f"{time.isoformat()}Z" for name, time in times},
        **history,
    }


def _grid_mapping(located: MapGeocoding) -> dict[str, object]:
    a, b, c, d, e, f = located.transform
    attributes = CRS(located.wkt).to_cf() | {"long_name": "Coordinate system"}
    # CF requires the pole of a polar stereographic map, which pyproj leaves out beside a standard parallel.
    if attributes.get("grid_mapping_name") == "polar_stereographic" and "standard_parallel" in attributes:
        attributes["latitude_of_projection_origin"] = math.copysign(
            90, float(attributes["standard_parallel"])
        )
    return attributes | {
        "GeoTransform": " ".join(map(str, (c, a, b, f, d, e))),
        "spatial_ref": attributes["crs_wkt"],
    }
