"""Georeferencing an image by its map coordinates or by an affine transform.

A transform (a, b, c, d, e, f) takes a pixel position to the map: x = a * column + b * row + c, and y = d * column
+ e * row + f. The outer corner of the first pixel is at position (0, 0).
"""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from pyproj import CRS

from snap_ops.algorithms.core import Array
from snap_ops.formats.dimap.reader import map_geocoding
from snap_ops.formats.dimap.snap_wkt import from_snap
from snap_ops.formats.files.gdal_geocoding import corner_grids
from snap_ops.formats.labelled.axes import (
    PIXEL_NUMBER_NAMES,
    Role,
    is_geographic_coordinate,
    is_position,
    named_role,
    stated_role,
    unit_size,
)
from snap_ops.formats.labelled.crops import is_cropped, is_whole_raster, pixel_numbers
from snap_ops.formats.labelled.crs import GeoreferencingError, grid_mapping, stated_crs
from snap_ops.formats.labelled.groups import is_numeric, name_words, text_of
from snap_ops.formats.labelled.images import LabelledImage
from snap_ops.formats.labelled.sampling import sample_nodes
from snap_ops.formats.labelled.values import read_floats
from snap_ops.product.geometry.geocoding import (
    Geocoding,
    MapGeocoding,
    TiePointGeocoding,
    TiePointGrid,
    to_sphere,
)

# Coordinates are often rounded, so they may deviate from an even grid by this much.
_TOLERANCE_PIXELS = 0.25
_NODE_COUNTS = (100, 1000)  # the numbers of tie points to try along an unevenly spaced axis


@dataclass(frozen=True, eq=False)
class _Axis:
    """The coordinates of the pixels' centres along the rows or the columns."""

    name: str
    variable: xr.Variable
    values: Array

    @property
    def step(self) -> float:
        return float(self.values[-1] - self.values[0]) / (len(self.values) - 1)

    @property
    def edge(self) -> float:
        """The coordinate of the first pixel's outer edge."""
        return float(self.values[0]) - self.step / 2

    @property
    def unit(self) -> str:
        return text_of(self.variable, "units")

    def fits_nodes(self, count: int) -> bool:
        """Whether linear interpolation between `count` evenly spaced nodes reproduces the axis.

        With two nodes, this tests whether the axis is evenly spaced.
        """
        pixels = np.arange(len(self.values))
        nodes, at_nodes = self.nodes(count)
        error = np.abs(np.interp(pixels, nodes, at_nodes) - self.values)
        rounding = np.abs(self.values).max() * 2.0**-23 if self.variable.dtype == np.float32 else 0
        return bool(self.step and (error <= _TOLERANCE_PIXELS * abs(self.step) + rounding).all())

    def nodes(self, count: int) -> tuple[Array, Array]:
        """Return up to `count` evenly spaced pixel indices, and the coordinates there."""
        nodes = np.linspace(0, len(self.values) - 1, min(count, len(self.values)))
        return nodes, np.interp(nodes, np.arange(len(self.values)), self.values)


def from_axes(image: LabelledImage) -> Geocoding | None:
    """Georeference an image by one coordinate along its rows and one along its columns, if it has them.

    Evenly spaced coordinates give a map, and uneven ones give tie points.
    """
    axes = _axes(image)
    if axes is None:
        return None
    y, x = axes
    crs = stated_crs(image, (y.name, x.name), x.unit)
    if _are_geographic(y, x):
        crs = crs if crs and crs.is_geographic else CRS("EPSG:4326")
    if crs is None:
        return None
    y, x = _at_centres(image, y, x)
    y = _in_units_of(y, crs)
    x = _in_units_of(x, crs)
    if crs.is_geographic:
        if np.abs(y.values).max() > 90.001 or np.abs(x.values).max() > 720:
            raise GeoreferencingError(f"its system is in degrees, but {x.name} and {y.name} are not")
        x = replace(x, values=np.unwrap(x.values, period=360))
    if y.fits_nodes(2) and x.fits_nodes(2):
        return MapGeocoding(crs.to_wkt(), (x.step, 0, x.edge, 0, y.step, y.edge))
    return _tie_points_from_axes(y, x, crs)


def _tie_points_from_axes(y: _Axis, x: _Axis, crs: CRS) -> TiePointGeocoding:
    rows, north = _uneven_nodes(y)
    columns, east = _uneven_nodes(x)
    degrees = MapGeocoding(crs.to_wkt(), (1, 0, 0, 0, 1, 0)).lonlat(*np.meshgrid(east, north))
    if not np.isfinite(degrees).all():
        raise GeoreferencingError("its unevenly spaced coordinates reach beyond the Earth")
    return TiePointGeocoding.regular(columns + 0.5, rows + 0.5, to_sphere(*degrees))


def from_rotated_grid(image: LabelledImage) -> MapGeocoding | None:
    """Fit an affine transform to map coordinates for every pixel, which rioxarray gives to a rotated raster."""
    variables = image.group.variables
    names = next((pair for pair in (("xc", "yc"), ("x", "y")) if set(pair) <= variables.keys()), ())
    if not names or any(set(variables[name].dims) != set(image.dimensions) for name in names):
        return None
    unit = text_of(variables[names[0]], "units")
    if (crs := stated_crs(image, names, unit)) is None:
        return None
    x, y, coordinates = sample_nodes([replace(image, name=name) for name in names], 5)
    design = np.column_stack([*(grid.ravel() for grid in np.meshgrid(x, y)), np.ones(x.size * y.size)])
    targets = np.reshape(coordinates, (2, -1)).T * _unit_factor(unit, crs)
    if np.isfinite(targets).all():
        matrix = np.linalg.lstsq(design, targets)[0]
        a, b, c, d, e, f = matrix.T.ravel().tolist()
        largest_residual = np.abs(design @ matrix - targets).max()
        pixel_size = abs(a * e - b * d) ** 0.5
        if largest_residual < _TOLERANCE_PIXELS * pixel_size:
            return MapGeocoding(crs.to_wkt(), (a, b, c, d, e, f))
    raise GeoreferencingError(f"its coordinates {names[0]} and {names[1]} do not form an even grid")


def from_transform(image: LabelledImage) -> MapGeocoding | None:
    """Georeference an image by SNAP's or GDAL's affine transform, if it has one.

    Cropping does not update the transform, so callers try the coordinates first.
    """
    mapping = grid_mapping(image)
    if mapping is None or text_of(mapping, "gcps"):
        return None
    if text_of(mapping, "i2m"):
        if is_cropped(image):
            raise GeoreferencingError("it was cropped, and SNAP's transform is that of the whole image")
        return map_geocoding(image.name, from_snap(text_of(mapping, "wkt")), text_of(mapping, "i2m"))
    transform = _gdal_transform(mapping)
    if transform is None or (crs := stated_crs(image, (), "")) is None:
        return None
    if not is_whole_raster(image):
        raise GeoreferencingError(
            "it has no x and y coordinates, and its transform may be that of a larger image"
        )
    return MapGeocoding(crs.to_wkt(), transform)


def grids_without_crs(image: LabelledImage) -> tuple[TiePointGrid, ...]:
    """Return the map coordinates of the image's corners, in metres, as tie-point grids.

    Map coordinates without a CRS cannot locate an image, but they still give its pixel size.
    """
    axes = _axes(image)
    if axes is None or not all(axis.fits_nodes(2) for axis in axes):
        return ()
    y, x = axes
    mapping = grid_mapping(image)
    # rioxarray keeps a raster's transform even where that has no system, and gives its axes no unit.
    is_from_raster = not x.unit and mapping is not None and _gdal_transform(mapping)
    metres = 1 if is_from_raster else unit_size(x.unit, "m")
    if metres is None:
        return ()
    transform = np.array([x.step, 0, x.edge, 0, y.step, y.edge]) * metres
    height, width = image.shape
    return corner_grids(transform, width, height)


def _axes(image: LabelledImage) -> tuple[_Axis, _Axis] | None:
    """Return the map axes (y, x), or None if one is missing or if they only number the pixels."""
    y = _axis(image, image.rows, Role.ROWS)
    x = _axis(image, image.columns, Role.COLUMNS)
    if y is None or x is None:
        return None
    could_be_numbers = all(pixel_numbers(axis.name, axis.variable) is not None for axis in (y, x))
    if could_be_numbers and not _are_geographic(y, x):
        mapping = grid_mapping(image)
        if y.step == x.step == 1 or (mapping is not None and text_of(mapping, "gcps")):
            return None
    return y, x


def _are_geographic(y: _Axis, x: _Axis) -> bool:
    is_latitude = is_geographic_coordinate(y.name, y.variable, "latitude")
    return is_latitude and is_geographic_coordinate(x.name, x.variable, "longitude")


def _axis(image: LabelledImage, dimension: str, role: Role) -> _Axis | None:
    candidates = {}
    for name, variable in image.group.along(dimension).items():
        is_map_axis = is_position(name, variable) and (stated_role(variable) or named_role(name)) is role
        if is_numeric(variable) and (name == dimension or is_map_axis):
            candidates[name] = variable
    # A dimension may be numbered, and have its map coordinate beside it.
    for name in sorted(candidates, key=lambda name: pixel_numbers(name, candidates[name]) is not None):
        variable = candidates[name]
        is_numbering = not text_of(variable, "units") and set(name_words(name)) & PIXEL_NUMBER_NAMES[role]
        if variable.size <= 1 or is_numbering:
            continue
        values = read_floats(name, variable)
        if np.isfinite(values).all():
            return _Axis(name, variable, values)
    return None


def stated_transform(image: LabelledImage) -> tuple[float, ...]:
    """Return the six numbers of the attribute `transform`, which stackstac sets, or an empty tuple."""
    mapping = grid_mapping(image)
    holders = (image.variable.attrs, image.group.attributes, {} if mapping is None else mapping.attrs)
    stated = next((attributes["transform"] for attributes in holders if "transform" in attributes), ())
    try:
        numbers = tuple(map(float, stated))
    except (TypeError, ValueError):
        return ()
    return numbers[:6] if len(numbers) in (6, 9) else ()


def _at_centres(image: LabelledImage, y: _Axis, x: _Axis) -> tuple[_Axis, _Axis]:
    """Move the coordinates to the pixel centres if the transform shows that they are corners, as stackstac's are."""
    if not (transform := stated_transform(image)):
        return y, x
    step_x, _, edge_x, _, step_y, edge_y = transform
    for axis, step, edge in ((y, step_y, edge_y), (x, step_x, edge_x)):
        if not step or not np.isclose(abs(axis.step), abs(step)):
            return y, x
        pixels_from_edge = (axis.values[0] - edge) / step
        if abs(pixels_from_edge - round(pixels_from_edge)) > 0.01:
            return y, x
    return replace(y, values=y.values + step_y / 2), replace(x, values=x.values + step_x / 2)


def _in_units_of(axis: _Axis, crs: CRS) -> _Axis:
    return replace(axis, values=axis.values * _unit_factor(axis.unit, crs))


def _unit_factor(unit: str, crs: CRS) -> float:
    """Return the factor from a coordinate's unit to that of the CRS. A coordinate without a unit has the CRS's."""
    if unit in ("", "1"):
        return 1.0
    base = "degree" if crs.is_geographic else "m"
    if (size := unit_size(unit, base)) is None:
        raise GeoreferencingError(f"its coordinates are in {unit!r}, which cannot be converted to {base}")
    return size if crs.is_geographic else size / crs.axis_info[0].unit_conversion_factor


def _uneven_nodes(axis: _Axis) -> tuple[Array, Array]:
    """Return the pixel indices and coordinates of enough nodes to describe an unevenly spaced axis."""
    is_monotonic = (np.diff(axis.values) * axis.step > 0).all()
    count = next((count for count in _NODE_COUNTS if axis.fits_nodes(count)), None)
    if not is_monotonic or count is None:
        raise GeoreferencingError(f"its coordinate {axis.name} jumps or turns back; sort or resample it")
    return axis.nodes(count)


def _gdal_transform(mapping: xr.Variable) -> tuple[float, float, float, float, float, float] | None:
    """Read GDAL's GeoTransform, unless it is missing, singular or the identity."""
    try:
        c, a, b, f, d, e = map(float, text_of(mapping, "GeoTransform").split())
    except ValueError:
        return None
    transform = (a, b, c, d, e, f)
    is_invertible = 0 < abs(a * e - b * d) < np.inf and np.isfinite(c + f)
    return transform if is_invertible and transform != (1, 0, 0, 0, 1, 0) else None
