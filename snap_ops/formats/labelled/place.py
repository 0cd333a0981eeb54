"""Choosing an image's georeferencing and tie-point grids from the sources that it offers.

If the georeferencing would be wrong, as after some crops, the image gets none and a notice says why.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from snap_ops.formats.labelled import maps
from snap_ops.formats.labelled.axes import is_geographic_coordinate
from snap_ops.formats.labelled.control_points import control_points
from snap_ops.formats.labelled.crops import is_cropped
from snap_ops.formats.labelled.crs import GeoreferencingError, stated_crs
from snap_ops.formats.labelled.degrees import degree_arrays
from snap_ops.formats.labelled.groups import Group, is_numeric, text_of
from snap_ops.formats.labelled.images import TIE_POINT_GRID, LabelledImage
from snap_ops.formats.labelled.sampling import NODES, sample_nodes
from snap_ops.formats.labelled.values import read_floats
from snap_ops.product import units
from snap_ops.product.geometry.geocoding import Geocoding, TiePointGeocoding, TiePointGrid, regular_grid

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Georeferencing:
    """An image's geocoding, if it has one, and its other tie-point grids, such as the incidence angle."""

    geocoding: Geocoding | None = None
    tie_points: tuple[TiePointGrid, ...] = ()
    variables: Sequence[xr.Variable] = ()
    """The coarse variables that these were read from. The notice about omitted images does not list them."""


def find_georeferencing(image: LabelledImage, groups: Sequence[Group], label: object) -> Georeferencing:
    """Georeference an image from the variables of all groups. `label` names the file or the Dataset in notices."""
    try:
        place = _first_usable_source(image, groups, label)
    except GeoreferencingError as reason:
        log.warning("%s is not placed on the Earth: %s.", label, reason)
        place = Georeferencing(tie_points=maps.grids_without_crs(image))
    has_incidence = any(units.is_incidence(grid.name) for grid in place.tie_points)
    if has_incidence:
        return place
    return replace(place, tie_points=place.tie_points + _incidence_grids(image))


def _first_usable_source(image: LabelledImage, groups: Sequence[Group], label: object) -> Georeferencing:
    """Try the sources of georeferencing in turn.

    Those that xarray crops with the image come first: its map coordinates, and then positions for every pixel.
    """
    per_pixel = degree_arrays(image, [image.group, *groups], coarse=False)
    try:
        map_geocoding = maps.from_axes(image) or maps.from_rotated_grid(image) or maps.from_transform(image)
    except GeoreferencingError:
        if per_pixel is None:
            raise
        map_geocoding = None
    # Latitudes and longitudes cannot have a wrong length unit or projection, so they override a map that disagrees.
    if map_geocoding and per_pixel and (metres := per_pixel.disagreement(map_geocoding)):
        message = (
            "%s has map coordinates that lie up to %.1f km from its latitudes and longitudes; those are used."
        )
        log.warning(message, label, metres / 1000)
        map_geocoding = None
    from_snap = _snap_grids(image)
    geocoding = map_geocoding or (per_pixel and per_pixel.geocoding()) or from_snap.geocoding
    if geocoding:
        return replace(from_snap, geocoding=geocoding)
    if points := control_points(image, groups):
        return Georeferencing(points.geocoding(image.shape), points.incidence_grids(), points.variables)
    if coarse := degree_arrays(image, [image.group], coarse=True):
        geocoding = coarse.spanning(image)
        log.warning("%s has a coarse grid of positions, which is taken to span the whole image.", label)
        return Georeferencing(geocoding)
    if stated_crs(image, (), ""):
        raise GeoreferencingError("it has a coordinate system, but no coordinates in it")
    if maps.grids_without_crs(image):
        raise GeoreferencingError("its coordinates name no coordinate system")
    return from_snap


def _snap_grids(image: LabelledImage) -> Georeferencing:
    """Read SNAP's tie-point grids, which state their offset and step in attributes."""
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
            raise GeoreferencingError("it was cropped, and SNAP's tie points are those of the whole image")
    longitudes = [
        grid for grid in grids if is_geographic_coordinate(grid.name, variables[grid.name], "longitude")
    ]
    latitudes = [
        grid for grid in grids if is_geographic_coordinate(grid.name, variables[grid.name], "latitude")
    ]
    pair = longitudes + latitudes
    geocoding = TiePointGeocoding(*pair) if len(pair) == 2 else None
    others = tuple(grid for grid in grids if grid not in pair)
    return Georeferencing(geocoding, others, list(variables.values()))


def _snap_grid(name: str, variable: xr.Variable) -> TiePointGrid:
    try:
        offset_x = float(variable.attrs.get("offset_x", 0))
        offset_y = float(variable.attrs.get("offset_y", 0))
        step_x = float(variable.attrs.get("subsampling_x", 0))
        step_y = float(variable.attrs.get("subsampling_y", 0))
    except (TypeError, ValueError):
        raise GeoreferencingError(f"the offset or the step of its tie points {name} is no number") from None
    return TiePointGrid(name, read_floats(name, variable), offset_x, offset_y, step_x, step_y)


def _incidence_grids(image: LabelledImage) -> tuple[TiePointGrid, ...]:
    """Make grids of the incidence angle from our own per-pixel coordinate, or from one angle for each column."""
    height, width = image.shape
    grids = []
    for name, variable in image.group.variables.items():
        grid_name = text_of(variable, TIE_POINT_GRID)
        is_by_column = variable.shape == (width,) and variable.dims != (image.rows,) and is_numeric(variable)
        if units.is_incidence(grid_name) and set(variable.dims) == set(image.dimensions):
            x, y, (angles,) = sample_nodes([replace(image, name=name)], NODES)
            grids.append(regular_grid(grid_name, x, y, angles, "deg"))
        elif units.is_incidence(name) and is_by_column:
            angles = np.tile(read_floats(name, variable), (2, 1))
            grids.append(TiePointGrid("incident_angle", angles, 0.5, 0, 1, height, "deg"))
    return tuple(grids)
