"""Georeferencing an image by ground control points, whose line, pixel, longitude and latitude are known."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from posixpath import commonpath

import numpy as np
import xarray as xr
from pyproj import CRS
from pyproj.exceptions import CRSError

from snap_ops.algorithms.core import Array
from snap_ops.formats.files.gdal_geocoding import geocoding_from_points
from snap_ops.formats.labelled.axes import PIXEL_NUMBER_NAMES, Role, is_geographic_coordinate
from snap_ops.formats.labelled.crops import is_cropped, is_whole_raster, pixel_numbers
from snap_ops.formats.labelled.crs import GeoreferencingError, grid_mapping, stated_crs
from snap_ops.formats.labelled.groups import Group, is_numeric, name_words
from snap_ops.formats.labelled.images import LabelledImage
from snap_ops.formats.labelled.values import read_floats
from snap_ops.product import units
from snap_ops.product.geometry.geocoding import (
    MapGeocoding,
    TiePointGeocoding,
    TiePointGrid,
    regular_grid,
    to_sphere,
)

_NANSAT_VARIABLES = ("GCPPixel", "GCPLine", "GCPX", "GCPY")
# Points may lie outside an uncropped image by this fraction of its side, plus two pixels.
_OVERSHOOT = 0.002
# The image may reach beyond the points by this fraction of their extent, plus two pixels.
_EXTRAPOLATION = 0.25


@dataclass(frozen=True, eq=False)
class ControlPoints:
    """Ground control points, as arrays of shape (points,).

    `x` and `y` are in pixels, with the centre of the first pixel at 0.5. The other arrays are in degrees.
    """

    x: Array
    y: Array
    longitude: Array
    latitude: Array
    incidence: Array | None = None
    variables: Sequence[xr.Variable] = field(default=())
    """The variables that the points were read from."""

    def geocoding(self, shape: tuple[int, int]) -> TiePointGeocoding:
        """Interpolate the points over an image of shape (rows, columns)."""
        geocoding = geocoding_from_points(
            self.x, self.y, to_sphere(self.longitude, self.latitude), *shape[::-1]
        )
        if geocoding is None:
            raise GeoreferencingError("its control points lie on one line")
        return geocoding

    def incidence_grids(self) -> tuple[TiePointGrid, ...]:
        """Return the incidence angles as a tie-point grid, or nothing unless the points form a full grid."""
        xs = np.unique(self.x)
        ys = np.unique(self.y)
        if self.incidence is None or len(xs) * len(ys) != len(self.x):
            return ()
        angles = self.incidence[np.lexsort((self.x, self.y))].reshape(len(ys), len(xs))
        return (regular_grid("incident_angle", xs, ys, angles, "deg"),)


def control_points(image: LabelledImage, groups: Sequence[Group]) -> ControlPoints | None:
    """Find an image's control points, or return None if it has none.

    The image may be a crop of the one that the points were made for. They are returned in the pixels of the crop.
    """
    nearest_first = sorted(groups, key=lambda group: -len(commonpath([group.path, image.group.path])))
    in_variables = (points for group in nearest_first for points in _in_variables(group))
    points = _of_rioxarray(image) or _of_nansat(image) or next(in_variables, None)
    if points is None:
        return None
    known = np.isfinite([points.x, points.y, points.longitude, points.latitude]).all(axis=0)
    if known.sum() < 3:
        raise GeoreferencingError("it has fewer than three control points")
    return replace(
        points,
        x=_in_image(points.x[known], image, Role.COLUMNS),
        y=_in_image(points.y[known], image, Role.ROWS),
        longitude=points.longitude[known],
        latitude=points.latitude[known],
        incidence=None if points.incidence is None else points.incidence[known],
    )


def _in_image(positions: Array, image: LabelledImage, role: Role) -> Array:
    """Convert pixel positions along one axis from the original image to this one, which may be cropped or flipped."""
    dimension = image.rows if role is Role.ROWS else image.columns
    size = image.variable.sizes[dimension]
    numbers = _numbering(image, dimension, role)
    if numbers is not None:
        step = (numbers[-1] - numbers[0]) / (size - 1)
        deviation = np.abs(numbers - numbers[0] - step * np.arange(size)).max()
        if not step or deviation > 0.5:
            raise GeoreferencingError(
                f"its pixels along {dimension} are unevenly spaced, and it has only control points"
            )
        positions = (positions - 0.5 - numbers[0]) / step + 0.5
    elif is_whole_raster(image):
        return positions
    elif is_cropped(image) or max(-positions.min(), positions.max() - size) > _OVERSHOOT * size + 2:
        raise GeoreferencingError(
            "its control points are those of a larger image, and nothing says which part this is. Before "
            f"cropping, number the pixels, as with assign_coords({dimension}=range(data.sizes[{dimension!r}]))"
        )
    if max(positions.min(), size - positions.max()) > _EXTRAPOLATION * np.ptp(positions) + 2:
        raise GeoreferencingError("its control points do not cover the image")
    return positions


def _numbering(image: LabelledImage, dimension: str, role: Role) -> Array | None:
    """Return the original image's pixel numbers along a dimension, if a coordinate gives them."""
    coordinates = image.group.along(dimension)
    named = [name for name in coordinates if name_words(name)[-1] in PIXEL_NUMBER_NAMES[role]]
    for name in (*named, dimension):
        variable = coordinates.get(name)
        if variable is None or variable.size <= 1:
            continue
        numbers = pixel_numbers(name, variable)
        if numbers is not None:
            return numbers
    return None


def _of_rioxarray(image: LabelledImage) -> ControlPoints | None:
    """Read the control points that rioxarray and satpy keep as GeoJSON in the grid mapping."""
    mapping = grid_mapping(image)
    if mapping is None or not (document := mapping.attrs.get("gcps")):
        return None
    try:
        features = (json.loads(document) if isinstance(document, str) else document)["features"]
        table = [
            (point["properties"]["col"], point["properties"]["row"], *point["geometry"]["coordinates"][:2])
            for point in features
        ]
        x, y, east, north = np.array(table, float).T
    except (ValueError, TypeError, LookupError, RecursionError):
        raise GeoreferencingError("its control points cannot be read") from None
    return ControlPoints(x, y, *_to_lonlat(east, north, stated_crs(image, (), "")))


def _of_nansat(image: LabelledImage) -> ControlPoints | None:
    """Read the control points that Nansat keeps in four variables."""
    variables = image.group.variables
    attributes = image.group.attributes
    if not set(_NANSAT_VARIABLES) <= variables.keys():
        return None
    if len({variables[name].shape for name in _NANSAT_VARIABLES}) > 1:
        return None
    x, y, east, north = [read_floats(name, variables[name]).ravel() for name in _NANSAT_VARIABLES]
    wkt = str(attributes.get("NANSAT_GCPProjection") or attributes.get("GDAL_NANSAT_GCPProjection") or "")
    try:
        crs = CRS(wkt.replace("|", ",").replace("&", '"')) if wkt else None
    except CRSError:
        raise GeoreferencingError("the coordinate system of its control points cannot be read") from None
    # Nansat writes through GDAL, which stores the last line first.
    stored_height = image.variable.encoding.get("original_shape", image.shape)[-2]
    return ControlPoints(x, stored_height - y, *_to_lonlat(east, north, crs))


def _to_lonlat(east: Array, north: Array, crs: CRS | None) -> tuple[Array, Array]:
    """Convert coordinates to longitude and latitude. Without a `crs` they must already be in degrees."""
    if crs and not crs.is_geographic:
        return MapGeocoding(crs.to_wkt(), (1, 0, 0, 0, 1, 0)).lonlat(east, north)
    if np.nanmax(np.abs(north), initial=0) > 90:
        raise GeoreferencingError("its control points are not in degrees, and name no coordinate system")
    return east, north


def _in_variables(group: Group) -> Iterator[ControlPoints]:
    """Find latitudes and longitudes that come with line and pixel numbers, as in AI4Arctic and ESA's Zarr."""
    numeric = {name: variable for name, variable in group.variables.items() if is_numeric(variable)}
    for latitude_name, nodes in numeric.items():
        if not nodes.ndim or not is_geographic_coordinate(latitude_name, nodes, "latitude"):
            continue
        companions = {
            name: variable
            for name, variable in numeric.items()
            if variable.dims and set(variable.dims) <= set(nodes.dims)
        }
        if points := _points_at_nodes(latitude_name, companions):
            yield points


def _points_at_nodes(latitude_name: str, variables: dict[str, xr.Variable]) -> ControlPoints | None:
    """Make control points from the variables that share the latitude's dimensions, if none is missing."""
    nodes = variables[latitude_name]
    pixel_name = _pixel_number_name(variables, Role.COLUMNS)
    line_name = _pixel_number_name(variables, Role.ROWS)
    longitude_name = next(
        (name for name in variables if is_geographic_coordinate(name, variables[name], "longitude")), ""
    )
    if not (pixel_name and line_name and longitude_name and latitude_name):
        return None
    incidence_name = next((name for name in variables if units.is_incidence(name)), None)

    def values(name: str) -> Array:
        return _at_nodes(name, variables[name], nodes)

    return ControlPoints(
        x=values(pixel_name) + 0.5,
        y=values(line_name) + 0.5,
        longitude=values(longitude_name),
        latitude=values(latitude_name),
        incidence=values(incidence_name) if incidence_name else None,
        variables=list(variables.values()),
    )


def _pixel_number_name(names: Iterable[str], role: Role) -> str:
    """Return the first name that ends in a word such as "line" or "pixel", or an empty string."""
    return next((name for name in names if name_words(name)[-1] in PIXEL_NUMBER_NAMES[role]), "")


def _at_nodes(name: str, variable: xr.Variable, nodes: xr.Variable) -> Array:
    """Return one value for each node, broadcasting a variable that has only some of the nodes' dimensions."""
    return read_floats(name, variable.set_dims(nodes.sizes)).ravel()  # type: ignore[no-untyped-call]
