"""Converts between pixel positions and WGS 84 longitude and latitude, by tie points or by a map projection.

As in SNAP and GDAL, x counts columns, y counts rows, and the centre of the first pixel is (0.5, 0.5).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from snap_ops.algorithms.kernel import Array

Floats: TypeAlias = NDArray[np.float64]
_Degrees = TypeVar("_Degrees", float, Floats)

EARTH_RADIUS = 6_371_000.0  # metres; the mean radius
MAP_GRIDS = ("map_x", "map_y")
"""The tie-point grids that keep the map coordinates of a raster that names no coordinate system."""
# Newton's method stops at a step this small, since the next would be lost in rounding.
_CONVERGED_PIXELS = 1e-5
_MAX_ITERATIONS = 8
_MAX_RESIDUAL = 1e-6  # on the unit sphere, or about 6 m; a solution that misses its point by more has failed


def to_sphere(longitude: ArrayLike, latitude: ArrayLike) -> Floats:
    """The unit vectors, of shape (..., 3), of positions in degrees.

    Unlike angles, they can be interpolated across the antimeridian and over a pole.
    """
    lon = np.radians(np.asarray(longitude, float))
    lat = np.radians(np.asarray(latitude, float))
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def from_sphere(vectors: Floats) -> tuple[Floats, Floats]:
    """The longitude and latitude in degrees of vectors of shape (..., 3), which need not have unit length."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def wrapped(degrees: _Degrees) -> _Degrees:
    """A longitude, or a difference of longitudes, wrapped into the range from -180 up to 180 degrees."""
    return (degrees + 180) % 360 - 180


def bilinear(xs: Floats, ys: Floats, values: NDArray[Any], x: ArrayLike, y: ArrayLike) -> Floats:
    """Interpolate `values[row, column, ...]` bilinearly at the positions `x` and `y`, and extrapolate linearly.

    `xs` and `ys` are the increasing positions of the columns and the rows. The result has the broadcast shape of
    `x` and `y`, followed by any further axes of `values`.
    """
    left, right, u = _bracket(xs, x, values.ndim - 2)
    top, bottom, v = _bracket(ys, y, values.ndim - 2)
    nodes = values.reshape(-1, *values.shape[2:])  # one index is several times as fast as two

    def along(row: NDArray[Any]) -> Floats:
        first = row * values.shape[1]
        return np.asarray(nodes.take(first + left, axis=0) * (1 - u) + nodes.take(first + right, axis=0) * u)

    upper = along(top)
    lower = along(bottom)
    return np.asarray(upper * (1 - v) + lower * v, dtype=np.float64)


def _bracket(nodes: Floats, at: ArrayLike, extra_axes: int) -> tuple[NDArray[Any], NDArray[Any], Floats]:
    """The indices of the two nodes around each position, and the weight of the second, with `extra_axes` appended."""
    at = np.asarray(at, dtype=np.float64)
    first = np.clip(np.searchsorted(nodes, at) - 1, 0, max(len(nodes) - 2, 0))
    second = np.minimum(first + 1, len(nodes) - 1)
    weight = (at - nodes[first]) / np.where(second > first, nodes[second] - nodes[first], np.inf)
    return first, second, np.reshape(weight, at.shape + (1,) * extra_axes)


@dataclass(frozen=True, eq=False)
class TiePointGrid:
    """A quantity on a coarse, regular grid. Its first node is at pixel position (offset_x, offset_y)."""

    name: str
    values: Floats
    offset_x: float
    offset_y: float
    step_x: float
    step_y: float
    unit: str = ""

    @property
    def xs(self) -> Floats:
        return self.offset_x + self.step_x * np.arange(self.values.shape[1], dtype=np.float64)

    @property
    def ys(self) -> Floats:
        return self.offset_y + self.step_y * np.arange(self.values.shape[0], dtype=np.float64)

    def at(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """The value at pixel positions, which broadcast against each other."""
        return bilinear(self.xs, self.ys, self.values, x, y)

    def regridded(self, x: float, y: float, step_x: float, step_y: float) -> "TiePointGrid":
        """The same grid for a cropped or resampled image, whose position p is this image's (x, y) + p * step."""
        return replace(
            self,
            offset_x=(self.offset_x - x) / step_x,
            offset_y=(self.offset_y - y) / step_y,
            step_x=self.step_x / step_x,
            step_y=self.step_y / step_y,
        )


@dataclass(frozen=True, eq=False)
class TiePointGeocoding:
    """An image in radar geometry, located by WGS 84 tie points."""

    longitude: TiePointGrid
    latitude: TiePointGrid

    def lonlat(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Longitude and latitude, in degrees, of pixel positions."""
        vectors = to_sphere(self.longitude.values, self.latitude.values)
        return from_sphere(bilinear(self.latitude.xs, self.latitude.ys, vectors, x, y))

    def pixels(
        self, longitude: ArrayLike, latitude: ArrayLike, near: float | None = None
    ) -> tuple[Floats, Floats]:
        """The x and y of points in degrees, by Newton's method. Points far from the image come out as NaN.

        `near` is not used here. It is accepted so that both kinds of geocoding can be called alike.
        """
        xs = self.latitude.xs
        ys = self.latitude.ys
        nodes = to_sphere(self.longitude.values, self.latitude.values)
        wanted = to_sphere(longitude, latitude)

        def at(x: Floats, y: Floats) -> Floats:
            vectors = bilinear(xs, ys, nodes, x, y)
            return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))

        x = np.full(wanted.shape[:-1], xs.mean())
        y = np.full(wanted.shape[:-1], ys.mean())
        with np.errstate(all="ignore"):
            for _ in range(_MAX_ITERATIONS):
                here = at(x, y)
                across = at(x + 1, y) - here
                down = at(x, y + 1) - here
                residual = wanted - here
                # Cramer's rule solves step_x * across + step_y * down = residual in the tangent plane.
                determinant = np.vecdot(np.cross(across, down), here)
                step_x = np.vecdot(np.cross(residual, down), here) / determinant
                step_y = np.vecdot(np.cross(across, residual), here) / determinant
                x = x + step_x
                y = y + step_y
                if not (np.abs(step_x) + np.abs(step_y) > _CONVERGED_PIXELS).any():
                    break
            found = np.linalg.norm(at(x, y) - wanted, axis=-1) < _MAX_RESIDUAL
        return np.where(found, x, np.nan), np.where(found, y, np.nan)

    def regridded(self, x: float, y: float, step_x: float, step_y: float) -> "TiePointGeocoding":
        """The geocoding of a cropped or resampled image, whose position p is this image's (x, y) + p * step."""
        longitude = self.longitude.regridded(x, y, step_x, step_y)
        latitude = self.latitude.regridded(x, y, step_x, step_y)
        return TiePointGeocoding(longitude, latitude)

    def extended_beyond_image(self, width: int, height: int) -> "TiePointGeocoding":
        """The same geocoding, with its tie points spread out to reach at least a pixel beyond the image.

        A product with vector layers needs that. SNAP's geocoding operators look up its corners among the tie
        points, and crash if rounding puts one outside.
        """

        def extended(nodes: Floats, size: int) -> Floats:
            return np.linspace(min(nodes[0], -1), max(nodes[-1], size + 1), max(len(nodes), 2))

        xs = extended(self.latitude.xs, width)
        ys = extended(self.latitude.ys, height)
        longitude, latitude = self.lonlat(*np.meshgrid(xs, ys))
        return TiePointGeocoding.regular(xs, ys, to_sphere(longitude, latitude))

    @classmethod
    def regular(cls, xs: Floats, ys: Floats, vectors: Floats) -> "TiePointGeocoding":
        """A geocoding with evenly spaced tie points, as SNAP needs them.

        `vectors` has shape (rows, columns, 3), and holds `to_sphere` at the pixel positions `ys` and `xs`.
        """
        grid = regular_grid("", xs, ys, vectors)
        longitude, latitude = from_sphere(grid.values)
        return cls(
            replace(grid, name="longitude", values=longitude, unit="deg"),
            replace(grid, name="latitude", values=latitude, unit="deg"),
        )


def regular_grid(name: str, xs: Floats, ys: Floats, values: Floats, unit: str = "") -> TiePointGrid:
    """Resample `values[row, column, ...]`, given at increasing `xs` and `ys`, onto as many evenly spaced nodes."""

    def evenly_spaced(nodes: Floats) -> Floats:
        return np.linspace(nodes[0], max(nodes[-1], nodes[0] + 1), max(len(nodes), 2))

    x = evenly_spaced(xs)
    y = evenly_spaced(ys)
    resampled = bilinear(xs, ys, values, x[None, :], y[:, None])
    return TiePointGrid(
        name, resampled, float(x[0]), float(y[0]), float(x[1] - x[0]), float(y[1] - y[0]), unit
    )


@dataclass(frozen=True)
class MapGeocoding:
    """An image on a map with the coordinate system `wkt`.

    With the affine `transform` (a, b, c, d, e, f), the pixel position (x, y) lies at east = a x + b y + c and
    north = d x + e y + f, in the map's unit.
    """

    wkt: str
    transform: tuple[float, float, float, float, float, float]

    @property
    def is_rotated(self) -> bool:
        """Whether the image's rows and columns are rotated against the map's axes."""
        return bool(self.transform[1] or self.transform[3])

    def lonlat(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """WGS 84 longitude and latitude, in degrees, of pixel positions."""
        from pyproj import Transformer

        a, b, c, d, e, f = self.transform
        x = np.asarray(x, float)
        y = np.asarray(y, float)
        to_degrees = Transformer.from_crs(self.wkt, "EPSG:4326", always_xy=True)
        longitude, latitude = to_degrees.transform(a * x + b * y + c, d * x + e * y + f)
        return np.asarray(longitude), np.asarray(latitude)

    def pixels(
        self, longitude: ArrayLike, latitude: ArrayLike, near: float | None = None
    ) -> tuple[Floats, Floats]:
        """The x and y of points in WGS 84 degrees.

        A map in degrees repeats every 360 degrees. There, the repetition nearest to the column `near` is chosen.
        """
        from pyproj import Transformer

        a, b, c, d, e, f = self.transform
        to_map = Transformer.from_crs("EPSG:4326", self.wkt, always_xy=True)
        east, north = to_map.transform(np.asarray(longitude, float), np.asarray(latitude, float))
        east = np.asarray(east)
        north = np.asarray(north)
        with np.errstate(invalid="ignore"):
            if near is not None and to_map.target_crs and to_map.target_crs.is_geographic:
                east = east + 360 * np.round((a * near + c - east) / 360)
            # Invert the affine transform.
            east = east - c
            north = north - f
            determinant = a * e - b * d
            return (e * east - b * north) / determinant, (a * north - d * east) / determinant

    def regridded(self, x: float, y: float, step_x: float, step_y: float) -> "MapGeocoding":
        """The geocoding of a cropped or resampled image, whose position p is this image's (x, y) + p * step."""
        a, b, c, d, e, f = self.transform
        moved = (a * step_x, b * step_y, a * x + b * y + c, d * step_x, e * step_y, d * x + e * y + f)
        return MapGeocoding(self.wkt, moved)


Geocoding: TypeAlias = TiePointGeocoding | MapGeocoding


def pixel_sides(geocoding: Geocoding, x: float, y: float) -> Floats:
    """The sides along x and y of the pixel at a position, as a (2, 3) array of Earth-centred vectors in metres."""
    places = geocoding.lonlat(x + np.array([0, 1, 0]), y + np.array([0, 0, 1]))
    with np.errstate(invalid="ignore"):  # a map's corner may lie off the Earth
        corners = to_sphere(*places) * EARTH_RADIUS
    return np.asarray(corners[1:] - corners[0])


def located_lines(lines: Sequence[Array], geocoding: Geocoding) -> list[Array]:
    """Convert lines from pixels to degrees. Each is an (n, 2) array, of x and y or of longitude and latitude.

    If the image is a mirror image of the Earth, the lines are reversed. So what lies on a line's left, with x to
    the right and y up, also lies on its left on the Earth.
    """
    if not lines:
        return []
    x, y = lines[0][0]
    up = to_sphere(*geocoding.lonlat(x, y))
    across, down = pixel_sides(geocoding, x, y)
    order = 1 if np.cross(across, down) @ up > 0 else -1
    points = np.column_stack(geocoding.lonlat(*np.concatenate(lines).T))
    line_starts = np.cumsum([len(line) for line in lines])[:-1]
    return [line[::order] for line in np.split(points, line_starts)]
