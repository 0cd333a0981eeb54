"""Locating an image by control points: places on the Earth whose line and pixel are known."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from posixpath import commonpath

import numpy as np
import xarray as xr
from pyproj import CRS
from pyproj.exceptions import CRSError

from snap_ops.algorithms.core import Array
from snap_ops.formats.files.gdal_geocoding import gridded
from snap_ops.formats.labelled.axes import PIXEL_NUMBER_NAMES, Role, is_degrees
from snap_ops.formats.labelled.crops import is_cropped, is_whole_raster, pixel_numbers
from snap_ops.formats.labelled.crs import UnplacedError, grid_mapping, stated_crs
from snap_ops.formats.labelled.groups import Group, is_numeric, name_words
from snap_ops.formats.labelled.images import LabelledImage
from snap_ops.formats.labelled.values import floats
from snap_ops.product import units
from snap_ops.product.geometry.geocoding import (
    MapGeocoding,
    TiePointGeocoding,
    TiePointGrid,
    regular_grid,
    to_sphere,
)

_NANSAT = ("GCPPixel", "GCPLine", "GCPX", "GCPY")
_OVERSHOOT = 0.002  # of the image's side, and two pixels more, by which points may lie outside a whole image
_EXTRAPOLATION = 0.25  # of the points' extent, by which the image may reach beyond them


@dataclass(frozen=True, eq=False)
class ControlPoints:
    """Arrays of one length. `x` and `y` are positions in the image, whose first pixel's centre is at 0.5."""

    x: Array
    y: Array
    longitude: Array
    latitude: Array
    incidence: Array | None = None
    variables: Sequence[xr.Variable] = field(default=())
    """Those that it was read from."""

    def geocoding(self, shape: tuple[int, int]) -> TiePointGeocoding:
        geocoding = gridded(self.x, self.y, to_sphere(self.longitude, self.latitude), *shape[::-1])
        if geocoding is None:
            raise UnplacedError("its control points lie on one line")
        return geocoding

    def incidence_grids(self) -> tuple[TiePointGrid, ...]:
        xs, ys = np.unique(self.x), np.unique(self.y)
        if self.incidence is None or len(xs) * len(ys) != len(self.x):
            return ()
        angles = self.incidence[np.lexsort((self.x, self.y))].reshape(len(ys), len(xs))
        return (regular_grid("incident_angle", xs, ys, angles, "deg"),)


def control_points(image: LabelledImage, groups: Sequence[Group]) -> ControlPoints | None:
    """The points in the pixels of the image as it is now, which may be a crop of the one that they were made for."""
    nearest_first = sorted(groups, key=lambda group: -len(commonpath([group.path, image.group.path])))
    in_variables = (points for group in nearest_first for points in _in_variables(group))
    points = _of_rioxarray(image) or _of_nansat(image) or next(in_variables, None)
    if points is None:
        return None
    known = np.isfinite([points.x, points.y, points.longitude, points.latitude]).all(axis=0)
    if known.sum() < 3:
        raise UnplacedError("it has fewer than three control points")
    return replace(
        points,
        x=_in_image(points.x[known], image, Role.COLUMNS),
        y=_in_image(points.y[known], image, Role.ROWS),
        longitude=points.longitude[known],
        latitude=points.latitude[known],
        incidence=None if points.incidence is None else points.incidence[known],
    )


def _in_image(positions: Array, image: LabelledImage, role: Role) -> Array:
    """From the original image's positions along one side to this one's."""
    dimension = image.rows if role is Role.ROWS else image.columns
    size = image.variable.sizes[dimension]
    numbers = _numbering(image, dimension, role)
    if numbers is not None:
        step = (numbers[-1] - numbers[0]) / (size - 1)
        if not step or np.abs(numbers - numbers[0] - step * np.arange(size)).max() > 0.5:
            raise UnplacedError(
                f"its pixels along {dimension} are unevenly spaced, and it has only control points"
            )
        positions = (positions - 0.5 - numbers[0]) / step + 0.5
    elif is_whole_raster(image):
        return positions
    elif is_cropped(image) or max(-positions.min(), positions.max() - size) > _OVERSHOOT * size + 2:
        raise UnplacedError(
            "its control points are those of a larger image, and nothing says which part this is. Before "
            f"cropping, number the pixels, as with assign_coords({dimension}=range(data.sizes[{dimension!r}]))"
        )
    if max(positions.min(), size - positions.max()) > _EXTRAPOLATION * np.ptp(positions) + 2:
        raise UnplacedError("its control points do not cover the image")
    return positions


def _numbering(image: LabelledImage, dimension: str, role: Role) -> Array | None:
    """The original pixel numbers along a side, if a coordinate gives them."""
    coordinates = image.group.along(dimension)
    named = [name for name in coordinates if name_words(name)[-1] in PIXEL_NUMBER_NAMES[role]]
    for name in (*named, dimension):
        variable = coordinates.get(name)
        if (
            variable is not None
            and variable.size > 1
            and (numbers := pixel_numbers(name, variable)) is not None
        ):
            return numbers
    return None


def _of_rioxarray(image: LabelledImage) -> ControlPoints | None:
    """rioxarray and satpy keep them as GeoJSON in the grid mapping."""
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
        raise UnplacedError("its control points cannot be read") from None
    return ControlPoints(x, y, *_degrees(east, north, stated_crs(image, (), "")))


def _of_nansat(image: LabelledImage) -> ControlPoints | None:
    variables, attributes = image.group.variables, image.group.attributes
    if not set(_NANSAT) <= variables.keys() or len({variables[name].shape for name in _NANSAT}) > 1:
        return None
    x, y, east, north = (floats(name, variables[name]).ravel() for name in _NANSAT)
    wkt = str(attributes.get("NANSAT_GCPProjection") or attributes.get("GDAL_NANSAT_GCPProjection") or "")
    try:
        crs = CRS(wkt.replace("|", ",").replace("&", '"')) if wkt else None
    except CRSError:
        raise UnplacedError("the coordinate system of its control points cannot be read") from None
    # Nansat writes through GDAL, which stores the last line first.
    stored_height = image.variable.encoding.get("original_shape", image.shape)[-2]
    return ControlPoints(x, stored_height - y, *_degrees(east, north, crs))


def _degrees(east: Array, north: Array, crs: CRS | None) -> tuple[Array, Array]:
    if crs and not crs.is_geographic:
        return MapGeocoding(crs.to_wkt(), (1, 0, 0, 0, 1, 0)).lonlat(east, north)
    if np.nanmax(np.abs(north), initial=0) > 90:
        raise UnplacedError("its control points are not in degrees, and name no coordinate system")
    return east, north


def _in_variables(group: Group) -> Iterator[ControlPoints]:
    """Latitudes and longitudes beside their line and pixel numbers, as AI4Arctic and ESA's Zarr have them."""
    numeric = {name: variable for name, variable in group.variables.items() if is_numeric(variable)}
    for latitude, nodes in numeric.items():
        if not nodes.ndim or not is_degrees(latitude, nodes, "latitude"):
            continue
        beside = [
            name
            for name, variable in numeric.items()
            if variable.dims and set(variable.dims) <= set(nodes.dims)
        ]
        names = [
            next((name for name in beside if name_words(name)[-1] in PIXEL_NUMBER_NAMES[Role.COLUMNS]), ""),
            next((name for name in beside if name_words(name)[-1] in PIXEL_NUMBER_NAMES[Role.ROWS]), ""),
            next((name for name in beside if is_degrees(name, numeric[name], "longitude")), ""),
            latitude,
        ]
        if all(names):
            angle_name = next((name for name in beside if units.is_incidence(name)), None)
            pixel, line, longitude, latitudes = (_at_nodes(name, numeric[name], nodes) for name in names)
            angles = _at_nodes(angle_name, numeric[angle_name], nodes) if angle_name else None
            used = [numeric[name] for name in beside]
            yield ControlPoints(pixel + 0.5, line + 0.5, longitude, latitudes, angles, used)


def _at_nodes(name: str, variable: xr.Variable, nodes: xr.Variable) -> Array:
    """A value for each node, also of a variable that has only some of the nodes' dimensions."""
    return floats(name, variable.set_dims(nodes.sizes)).ravel()  # type: ignore[no-untyped-call]
