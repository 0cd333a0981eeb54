"""Locating an image by arrays of latitude and longitude: for every pixel, or on a coarser grid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from snap_ops.algorithms.core import Array
from snap_ops.formats.files.gdal_geocoding import gridded
from snap_ops.formats.labelled.axes import dimension_roles, is_degrees, unit_size
from snap_ops.formats.labelled.crops import is_cropped
from snap_ops.formats.labelled.crs import UnplacedError
from snap_ops.formats.labelled.groups import Group, is_numeric, text_of
from snap_ops.formats.labelled.images import LabelledImage, as_image
from snap_ops.formats.labelled.sampling import NODES, sampled
from snap_ops.product.geometry.geocoding import (
    EARTH_RADIUS,
    Geocoding,
    TiePointGeocoding,
    pixel_sides,
    to_sphere,
)

_AGREEMENT = 2  # pixels, within which two statements of a position agree
_CURVATURE = 0.05  # of the distance between nodes, by which a position between them may be missed
_ROUNDING = 5  # metres; float32 holds degrees no better


@dataclass(frozen=True)
class DegreeArrays:
    longitude: LabelledImage
    latitude: LabelledImage

    def geocoding(self) -> TiePointGeocoding:
        """For an image on the arrays' own grid."""
        shape = self.latitude.shape
        x, y, vectors = self._nodes(2 * NODES - 1)
        # Every other node is held back, to show whether the rest describe the image.
        rows, columns = (np.unique([*range(0, len(at), 2), len(at) - 1]) for at in (y, x))
        geocoding = _through_nodes(x[columns], y[rows], vectors[rows][:, columns], shape)
        allowed = max(_AGREEMENT, _CURVATURE * max(shape) / NODES) * _pixel_metres(geocoding, shape)
        if _largest_miss(geocoding, x, y, vectors) > allowed + _ROUNDING:
            raise UnplacedError("its latitudes and longitudes jump from one pixel to the next")
        return geocoding

    def disagreement(self, geocoding: Geocoding) -> float | None:
        """How far another geocoding of their grid lies from them, in metres, or None if it agrees."""
        missed = _largest_miss(geocoding, *self._nodes(3))
        return (
            missed
            if missed > _AGREEMENT * _pixel_metres(geocoding, self.latitude.shape) + _ROUNDING
            else None
        )

    def spanning(self, image: LabelledImage) -> TiePointGeocoding:
        """For a finer image, on the assumption that the arrays reach from its first pixel to its last."""
        height, width = image.shape
        rows, columns = self.latitude.shape
        x, y, vectors = self._nodes(NODES)
        x = (x - 0.5) * (width - 1) / (columns - 1) + 0.5
        y = (y - 0.5) * (height - 1) / (rows - 1) + 0.5
        geocoding = _through_nodes(x, y, vectors, image.shape)
        stated = image.group.attributes.get("pixel_spacing")
        sides = np.linalg.norm(pixel_sides(geocoding, width / 2, height / 2), axis=1)
        is_number = isinstance(stated, int | float | np.number)
        if is_cropped(image) or (is_number and not np.allclose(sides, np.asarray(stated), rtol=0.05)):
            raise UnplacedError(
                f"it was cropped, and the coarse grid {self.latitude.name} is that of the whole image"
            )
        return geocoding

    def _nodes(self, count: int) -> tuple[Array, Array, Array]:
        """The pixel positions x and y of some nodes, and their places as unit vectors, of shape (y, x, 3)."""
        x, y, values = sampled([self.longitude, self.latitude], count)
        longitude, latitude = np.multiply(
            values, unit_size(text_of(self.latitude.variable, "units"), "degree") or 1
        )
        latitude[np.abs(latitude) > 90] = np.nan  # such as an undeclared -999
        return x, y, to_sphere(longitude, latitude)


def degree_arrays(image: LabelledImage, groups: Sequence[Group], *, coarse: bool) -> DegreeArrays | None:
    """The first pair in the groups that is on a coarser grid than the image, or else on the image's own."""
    for group in groups:
        longitudes = _coordinates(group, "longitude", image)
        latitudes = _coordinates(group, "latitude", image)
        for longitude, latitude in zip(longitudes, latitudes, strict=False):
            is_pair = longitude.shape == latitude.shape and min(latitude.shape) > 1
            if is_pair and latitude.has_grid_of(image) != coarse:
                return DegreeArrays(longitude, latitude)
    return None


def _coordinates(group: Group, coordinate: str, image: LabelledImage) -> list[LabelledImage]:
    """One that has the image's dimensions has its rows and columns, in whatever order it stores them."""
    found = []
    for name, variable in group.variables.items():
        if variable.ndim >= 2 and is_numeric(variable) and is_degrees(name, variable, coordinate):
            is_alike = set(image.dimensions) <= set(variable.dims)
            found.append(
                replace(image, name=name, group=group)
                if is_alike
                else as_image(name, group, dimension_roles(group))
            )
    return found


def _through_nodes(x: Array, y: Array, vectors: Array, shape: tuple[int, int]) -> TiePointGeocoding:
    """Nodes without a position, as outside a swath, are left out."""
    known = np.isfinite(vectors).all(axis=-1)
    columns, rows = np.meshgrid(x, y)
    if (geocoding := gridded(columns[known], rows[known], vectors[known], *shape[::-1])) is None:
        raise UnplacedError("too few of its latitudes and longitudes are valid")
    return geocoding


def _largest_miss(geocoding: Geocoding, x: Array, y: Array, vectors: Array) -> float:
    """In metres, over the nodes that have a place."""
    with np.errstate(invalid="ignore"):  # a map's corner may lie off the Earth
        located = to_sphere(*geocoding.lonlat(*np.meshgrid(x, y)))
    return float(np.nanmax(np.linalg.norm(located - vectors, axis=-1), initial=0)) * EARTH_RADIUS


def _pixel_metres(geocoding: Geocoding, shape: tuple[int, int]) -> float:
    """The longer side of a typical pixel."""
    places = ((shape[1] * share, shape[0] * share) for share in (0.1, 0.3, 0.5, 0.7, 0.9))
    sides = [np.linalg.norm(pixel_sides(geocoding, x, y), axis=1).max() for x, y in places]
    return float(np.median(np.nan_to_num(sides)))
