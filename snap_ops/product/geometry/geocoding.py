"""From pixels to the Earth. As in SNAP and GDAL, the centre of the first pixel is (0.5, 0.5)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from snap_ops.algorithms.kernel import Array

Floats: TypeAlias = NDArray[np.float64]
_Degrees = TypeVar("_Degrees", float, Floats)

EARTH_RADIUS = 6_371_000.0
MAP_GRIDS = ("map_x", "map_y")
"""The tie-point grids that keep the map coordinates of a raster that names no coordinate system."""
_CONVERGED_PIXELS = 1e-5  # the step after one this small is lost in rounding


def to_sphere(longitude: ArrayLike, latitude: ArrayLike) -> Floats:
    """Unit vectors, on a last axis, for degrees. They interpolate across the antimeridian and the pole."""
    lon, lat = np.radians(np.asarray(longitude, float)), np.radians(np.asarray(latitude, float))
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def from_sphere(vectors: Floats) -> tuple[Floats, Floats]:
    """Longitude and latitude in degrees of vectors of any length."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def wrapped(degrees: _Degrees) -> _Degrees:
    """A longitude, or the difference of two, from -180 up to 180."""
    return (degrees + 180) % 360 - 180


def bilinear(xs: Floats, ys: Floats, values: NDArray[Any], x: ArrayLike, y: ArrayLike) -> Floats:
    """Interpolate `values[row, column, ...]`, given at increasing `xs` and `ys`; extrapolate linearly."""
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

    def moved(self, x: float, y: float, step_x: float, step_y: float) -> "TiePointGrid":
        """The same grid in an image whose position p is this image's x + p * step."""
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
        """Pixel positions of points, by Newton's method. Points far from the image come out as NaN."""
        xs, ys = self.latitude.xs, self.latitude.ys
        nodes, wanted = to_sphere(self.longitude.values, self.latitude.values), to_sphere(longitude, latitude)

        def at(x: Floats, y: Floats) -> Floats:
            vectors = bilinear(xs, ys, nodes, x, y)
            return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))

        x, y = (np.full(wanted.shape[:-1], axis.mean()) for axis in (xs, ys))
        with np.errstate(all="ignore"):
            for _ in range(8):
                here = at(x, y)
                across, down, miss = at(x + 1, y) - here, at(x, y + 1) - here, wanted - here
                area = np.vecdot(np.cross(across, down), here)
                step_x = np.vecdot(np.cross(miss, down), here) / area
                step_y = np.vecdot(np.cross(across, miss), here) / area
                x = x + step_x
                y = y + step_y
                if not (np.abs(step_x) + np.abs(step_y) > _CONVERGED_PIXELS).any():
                    break
            found = np.linalg.norm(at(x, y) - wanted, axis=-1) < 1e-6
        return np.where(found, x, np.nan), np.where(found, y, np.nan)

    def moved(self, x: float, y: float, step_x: float, step_y: float) -> "TiePointGeocoding":
        return TiePointGeocoding(*(g.moved(x, y, step_x, step_y) for g in (self.longitude, self.latitude)))

    def extended_beyond_image(self, width: int, height: int) -> "TiePointGeocoding":
        """The same geocoding, with its tie points spread out to reach at least a pixel beyond the image.

        A product with vector layers needs that. SNAP's geocoding operators look up its corners among the tie
        points, and crash if rounding puts one outside.
        """
        xs, ys = (
            np.linspace(min(nodes[0], -1), max(nodes[-1], size + 1), max(len(nodes), 2))
            for nodes, size in ((self.latitude.xs, width), (self.latitude.ys, height))
        )
        return TiePointGeocoding.regular(xs, ys, to_sphere(*self.lonlat(*np.meshgrid(xs, ys))))

    @classmethod
    def regular(cls, xs: Floats, ys: Floats, vectors: Floats) -> "TiePointGeocoding":
        """From unit vectors at unevenly spaced columns and rows. SNAP needs even spacing."""
        grid = regular_grid("", xs, ys, vectors)
        longitude, latitude = from_sphere(grid.values)
        return cls(
            replace(grid, name="longitude", values=longitude, unit="deg"),
            replace(grid, name="latitude", values=latitude, unit="deg"),
        )


def regular_grid(name: str, xs: Floats, ys: Floats, values: Floats, unit: str = "") -> TiePointGrid:
    """Resample values at increasing `xs` and `ys` onto as many evenly spaced nodes."""
    x, y = (np.linspace(a[0], max(a[-1], a[0] + 1), max(len(a), 2)) for a in (xs, ys))
    even = bilinear(xs, ys, values, x[None, :], y[:, None])
    return TiePointGrid(name, even, float(x[0]), float(y[0]), float(x[1] - x[0]), float(y[1] - y[0]), unit)


@dataclass(frozen=True)
class MapGeocoding:
    """A projected image. With `transform` (a, b, c, d, e, f): east = a x + b y + c, north = d x + e y + f."""

    wkt: str
    transform: tuple[float, float, float, float, float, float]

    @property
    def is_turned(self) -> bool:
        """Whether its rows and columns lie askew to the map's axes."""
        return bool(self.transform[1] or self.transform[3])

    def lonlat(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """WGS 84 longitude and latitude, in degrees, of pixel positions."""
        from pyproj import Transformer

        a, b, c, d, e, f = self.transform
        x, y = np.asarray(x, float), np.asarray(y, float)
        to_degrees = Transformer.from_crs(self.wkt, "EPSG:4326", always_xy=True)
        longitude, latitude = to_degrees.transform(a * x + b * y + c, d * x + e * y + f)
        return np.asarray(longitude), np.asarray(latitude)

    def pixels(
        self, longitude: ArrayLike, latitude: ArrayLike, near: float | None = None
    ) -> tuple[Floats, Floats]:
        """Pixel positions of WGS 84 points. A map in degrees repeats every 360: `near` is a column of the turn."""
        from pyproj import Transformer

        a, b, c, d, e, f = self.transform
        to_map = Transformer.from_crs("EPSG:4326", self.wkt, always_xy=True)
        east, north = map(
            np.asarray, to_map.transform(np.asarray(longitude, float), np.asarray(latitude, float))
        )
        with np.errstate(invalid="ignore"):
            if near is not None and to_map.target_crs and to_map.target_crs.is_geographic:
                east = east + 360 * np.round((a * near + c - east) / 360)
            east, north, area = east - c, north - f, a * e - b * d
            return (e * east - b * north) / area, (a * north - d * east) / area

    def moved(self, x: float, y: float, step_x: float, step_y: float) -> "MapGeocoding":
        a, b, c, d, e, f = self.transform
        moved = (a * step_x, b * step_y, a * x + b * y + c, d * step_x, e * step_y, d * x + e * y + f)
        return MapGeocoding(self.wkt, moved)


Geocoding: TypeAlias = TiePointGeocoding | MapGeocoding


def pixel_sides(geocoding: Geocoding, x: float, y: float) -> Floats:
    """The two sides of the pixel at a position, as vectors in metres."""
    places = geocoding.lonlat(x + np.array([0, 1, 0]), y + np.array([0, 0, 1]))
    with np.errstate(invalid="ignore"):  # a map's corner may lie off the Earth
        corners = to_sphere(*places) * EARTH_RADIUS
    return np.asarray(corners[1:] - corners[0])


def located_lines(lines: Sequence[Array], geocoding: Geocoding) -> list[Array]:
    """Lines in pixels as rows of longitude and latitude. What is on their left with y up stays on their left."""
    if not lines:
        return []
    here, (across, down) = to_sphere(*geocoding.lonlat(*lines[0][0])), pixel_sides(geocoding, *lines[0][0])
    order = 1 if np.cross(across, down) @ here > 0 else -1
    points = np.column_stack(geocoding.lonlat(*np.concatenate(lines).T))
    return [line[::order] for line in np.split(points, np.cumsum([len(line) for line in lines])[:-1])]
