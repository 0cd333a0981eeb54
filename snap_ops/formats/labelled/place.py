"""Where an image lies, and the coarse grids that go with it. What cannot be placed rightly is not placed."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from snap_ops.formats.labelled import maps
from snap_ops.formats.labelled.axes import is_degrees
from snap_ops.formats.labelled.control_points import control_points
from snap_ops.formats.labelled.crops import is_cropped
from snap_ops.formats.labelled.crs import UnplacedError, stated_crs
from snap_ops.formats.labelled.degrees import degree_arrays
from snap_ops.formats.labelled.groups import Group, is_numeric, text_of
from snap_ops.formats.labelled.images import TIE_POINT_GRID, LabelledImage
from snap_ops.formats.labelled.sampling import NODES, sampled
from snap_ops.formats.labelled.values import floats
from snap_ops.product import units
from snap_ops.product.geometry.geocoding import Geocoding, TiePointGeocoding, TiePointGrid, regular_grid

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Place:
    geocoding: Geocoding | None = None
    tie_points: tuple[TiePointGrid, ...] = ()
    variables: Sequence[xr.Variable] = ()
    """The coarse variables that it was read from, which therefore do not count as left out."""


def place_of(image: LabelledImage, groups: Sequence[Group], label: object) -> Place:
    """`label` names the file or the Dataset in notices."""
    try:
        place = _located(image, groups, label)
    except UnplacedError as reason:
        log.warning("%s is not placed on the Earth: %s.", label, reason)
        place = Place(tie_points=maps.grids_without_crs(image))
    has_incidence = any(units.is_incidence(grid.name) for grid in place.tie_points)
    return place if has_incidence else replace(place, tie_points=place.tie_points + _incidence_grids(image))


def _located(image: LabelledImage, groups: Sequence[Group], label: object) -> Place:
    """What is cut with the image comes first: its axes, and then positions for every pixel."""
    every_pixel = degree_arrays(image, [image.group, *groups], coarse=False)
    try:
        on_map = maps.from_axes(image) or maps.from_turned_axes(image) or maps.from_transform(image)
    except UnplacedError:
        if every_pixel is None:
            raise
        on_map = None
    # Latitudes and longitudes leave no room for a wrong unit or system, so they outrank a map that disagrees.
    if on_map and every_pixel and (metres := every_pixel.disagreement(on_map)):
        message = (
            "%s has map coordinates that lie up to %.1f km from its latitudes and longitudes; those are used."
        )
        log.warning(message, label, metres / 1000)
        on_map = None
    from_snap = _snap_grids(image)
    if geocoding := on_map or (every_pixel and every_pixel.geocoding()) or from_snap.geocoding:
        return replace(from_snap, geocoding=geocoding)
    if points := control_points(image, groups):
        return Place(points.geocoding(image.shape), points.incidence_grids(), points.variables)
    if coarse := degree_arrays(image, [image.group], coarse=True):
        geocoding = coarse.spanning(image)
        log.warning("%s has a coarse grid of positions, which is taken to span the whole image.", label)
        return Place(geocoding)
    if stated_crs(image, (), ""):
        raise UnplacedError("it has a coordinate system, but no coordinates in it")
    if maps.grids_without_crs(image):
        raise UnplacedError("its coordinates name no coordinate system")
    return from_snap


def _snap_grids(image: LabelledImage) -> Place:
    """SNAP's tie-point grids, which state their offset and step in attributes."""
    variables = {
        name: variable
        for name, variable in image.group.variables.items()
        if variable.ndim == 2 and "subsampling_x" in variable.attrs
    }
    grids = [_snap_grid(name, variable) for name, variable in variables.items()]
    height, width = image.shape
    for grid in grids:
        is_larger = grid.xs[-1] > width + 3 * grid.step_x or grid.ys[-1] > height + 3 * grid.step_y
        if is_larger or is_cropped(image):
            raise UnplacedError("it was cropped, and SNAP's tie points are those of the whole image")
    pair = [
        grid
        for coordinate in ("longitude", "latitude")
        for grid in grids
        if is_degrees(grid.name, variables[grid.name], coordinate)
    ]
    others = tuple(grid for grid in grids if grid not in pair)
    return Place(TiePointGeocoding(*pair) if len(pair) == 2 else None, others, list(variables.values()))


def _snap_grid(name: str, variable: xr.Variable) -> TiePointGrid:
    numbers = (variable.attrs.get(f"{key}_{axis}", 0) for key in ("offset", "subsampling") for axis in "xy")
    try:
        offset_x, offset_y, step_x, step_y = map(float, numbers)
    except (TypeError, ValueError):
        raise UnplacedError(f"the offset or the step of its tie points {name} is no number") from None
    return TiePointGrid(name, floats(name, variable), offset_x, offset_y, step_x, step_y)


def _incidence_grids(image: LabelledImage) -> tuple[TiePointGrid, ...]:
    """From our own coordinate for every pixel, or from an angle for each column."""
    height, width = image.shape
    grids = []
    for name, variable in image.group.variables.items():
        own_name = text_of(variable, TIE_POINT_GRID)
        is_by_column = variable.shape == (width,) and variable.dims != (image.rows,) and is_numeric(variable)
        if units.is_incidence(own_name) and set(variable.dims) == set(image.dimensions):
            x, y, (angles,) = sampled([replace(image, name=name)], NODES)
            grids.append(regular_grid(own_name, x, y, angles, "deg"))
        elif units.is_incidence(name) and is_by_column:
            angles = np.tile(floats(name, variable), (2, 1))
            grids.append(TiePointGrid("incident_angle", angles, 0.5, 0, 1, height, "deg"))
    return tuple(grids)
