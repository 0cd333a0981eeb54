"""Georeferencing an image by arrays of latitude and longitude, given for every pixel or on a coarser grid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from snap_ops.algorithms.core import Array
from snap_ops.formats.files.gdal_geocoding import geocoding_from_points
from snap_ops.formats.labelled.axes import dimension_roles, is_geographic_coordinate, unit_size
from snap_ops.formats.labelled.crops import is_cropped
from snap_ops.formats.labelled.crs import GeoreferencingError
from snap_ops.formats.labelled.groups import Group, is_numeric, text_of
from snap_ops.formats.labelled.images import LabelledImage, as_image
from snap_ops.formats.labelled.sampling import NODES, sample_nodes
from snap_ops.product.geometry.geocoding import (
    EARTH_RADIUS,
    Geocoding,
    TiePointGeocoding,
    pixel_sides,
    to_sphere,
)

_AGREEMENT_PIXELS = 2  # pixels; two positions that are closer than this agree
_CURVATURE = 0.05  # the allowed error of interpolation, as a fraction of the distance between nodes
_ROUNDING_METRES = 5  # metres; allows for degrees that are stored as float32


@dataclass(frozen=True)
class DegreeArrays:
    """A longitude and a latitude variable of one shape."""

    longitude: LabelledImage
    latitude: LabelledImage

    def geocoding(self) -> TiePointGeocoding:
        """Return the tie-point geocoding of an image that is on the arrays' own grid."""
        shape = self.latitude.shape
        x, y, vectors = self._nodes(2 * NODES - 1)
        # Every other node is left out of the fit, to test whether the rest describe the image.
        rows = _every_other_and_last(len(y))
        columns = _every_other_and_last(len(x))
        geocoding = _through_nodes(x[columns], y[rows], vectors[rows][:, columns], shape)
        allowed_pixels = max(_AGREEMENT_PIXELS, _CURVATURE * max(shape) / NODES)
        allowed_metres = allowed_pixels * _pixel_metres(geocoding, shape)
        if _largest_error(geocoding, x, y, vectors) > allowed_metres + _ROUNDING_METRES:
            raise GeoreferencingError("its latitudes and longitudes jump from one pixel to the next")
        return geocoding

    def disagreement(self, geocoding: Geocoding) -> float | None:
        """Return how far another geocoding of this grid lies from the arrays, in metres, or None if it agrees."""
        error = _largest_error(geocoding, *self._nodes(3))
        allowed = _AGREEMENT_PIXELS * _pixel_metres(geocoding, self.latitude.shape) + _ROUNDING_METRES
        return error if error > allowed else None

    def spanning(self, image: LabelledImage) -> TiePointGeocoding:
        """Return the geocoding of a finer image, assuming that the arrays span it from its first pixel to its last."""
        height, width = image.shape
        rows, columns = self.latitude.shape
        x, y, vectors = self._nodes(NODES)
        x = (x - 0.5) * (width - 1) / (columns - 1) + 0.5
        y = (y - 0.5) * (height - 1) / (rows - 1) + 0.5
        geocoding = _through_nodes(x, y, vectors, image.shape)
        stated_spacing = image.group.attributes.get("pixel_spacing")
        spacing = np.linalg.norm(pixel_sides(geocoding, width / 2, height / 2), axis=1)
        is_stated = isinstance(stated_spacing, int | float | np.number)
        has_other_spacing = is_stated and not np.allclose(spacing, np.asarray(stated_spacing), rtol=0.05)
        if is_cropped(image) or has_other_spacing:
            raise GeoreferencingError(
                f"it was cropped, and the coarse grid {self.latitude.name} is that of the whole image"
            )
        return geocoding

    def _nodes(self, count: int) -> tuple[Array, Array, Array]:
        """Sample up to `count` nodes along each side.

        Return their pixel positions x and y, and their positions on the Earth as unit vectors of shape (y, x, 3).
        """
        x, y, values = sample_nodes([self.longitude, self.latitude], count)
        degrees_per_unit = unit_size(text_of(self.latitude.variable, "units"), "degree") or 1
        longitude, latitude = np.multiply(values, degrees_per_unit)
        latitude[np.abs(latitude) > 90] = np.nan  # an undeclared fill value, such as -999
        return x, y, to_sphere(longitude, latitude)


def degree_arrays(image: LabelledImage, groups: Sequence[Group], *, coarse: bool) -> DegreeArrays | None:
    """Find the first pair of longitude and latitude arrays in the groups.

    With `coarse`, the pair must be on another grid than the image. Otherwise it must be on the image's own grid.
    """
    for group in groups:
        longitudes = _coordinates(group, "longitude", image)
        latitudes = _coordinates(group, "latitude", image)
        for longitude, latitude in zip(longitudes, latitudes, strict=False):
            is_pair = longitude.shape == latitude.shape and min(latitude.shape) > 1
            if is_pair and latitude.has_grid_of(image) != coarse:
                return DegreeArrays(longitude, latitude)
    return None


def _coordinates(group: Group, coordinate: str, image: LabelledImage) -> list[LabelledImage]:
    """Return the group's two-dimensional arrays of "latitude" or of "longitude"."""
    found = []
    for name, variable in group.variables.items():
        if (
            variable.ndim < 2
            or not is_numeric(variable)
            or not is_geographic_coordinate(name, variable, coordinate)
        ):
            continue
        if set(image.dimensions) <= set(variable.dims):
            # It has the image's rows and columns, in whatever order it stores them.
            found.append(replace(image, name=name, group=group))
        else:
            found.append(as_image(name, group, dimension_roles(group)))
    return found


def _every_other_and_last(count: int) -> Array:
    return np.unique([*range(0, count, 2), count - 1])


def _through_nodes(x: Array, y: Array, vectors: Array, shape: tuple[int, int]) -> TiePointGeocoding:
    """Interpolate a geocoding through the nodes, leaving out those without a position, as outside a swath."""
    known = np.isfinite(vectors).all(axis=-1)
    columns, rows = np.meshgrid(x, y)
    geocoding = geocoding_from_points(columns[known], rows[known], vectors[known], *shape[::-1])
    if geocoding is None:
        raise GeoreferencingError("too few of its latitudes and longitudes are valid")
    return geocoding


def _largest_error(geocoding: Geocoding, x: Array, y: Array, vectors: Array) -> float:
    """Return the largest distance, in metres, between a geocoding and the nodes that have a position."""
    with np.errstate(invalid="ignore"):  # a map's corner may lie off the Earth
        predicted = to_sphere(*geocoding.lonlat(*np.meshgrid(x, y)))
    return float(np.nanmax(np.linalg.norm(predicted - vectors, axis=-1), initial=0)) * EARTH_RADIUS


def _pixel_metres(geocoding: Geocoding, shape: tuple[int, int]) -> float:
    """Return the median length of a pixel's longer side, in metres, along the image's diagonal."""
    diagonal = [(shape[1] * fraction, shape[0] * fraction) for fraction in (0.1, 0.3, 0.5, 0.7, 0.9)]
    sides = [np.linalg.norm(pixel_sides(geocoding, x, y), axis=1).max() for x, y in diagonal]
    return float(np.median(np.nan_to_num(sides)))
