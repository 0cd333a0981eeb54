"""A right-looking radar on a circular orbit, over the sphere that touches WGS 84 at the scene's centre."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import ArrayLike

from snap_ops.algorithms.kernel import Array

LIGHT_SPEED = 299_792_458.0
SEMI_MAJOR = 6_378_137.0
SEMI_MINOR = 6_356_752.314245
FIRST_START = datetime(2023, 3, 1, 8, 0, 0)
_SQUASH = (SEMI_MINOR / SEMI_MAJOR) ** 2
_RADIUS = 6_385_000.0
_ORBIT_RADIUS = _RADIUS + 710_000.0
_ANGULAR_RATE = 2 * np.pi / 5924.6


@dataclass(frozen=True, kw_only=True)
class Geometry:
    """Where and when each pixel of a ground-range image is seen. Angles in degrees, lengths in metres."""

    width: int
    height: int
    spacing: float
    near_incidence: float
    latitude: float
    longitude: float
    heading: float
    start: datetime = FIRST_START

    @property
    def line_interval(self) -> float:
        """Seconds from one line to the next."""
        return float(self.spacing / (_RADIUS * _ANGULAR_RATE * np.cos(self._earth_angle(self.width / 2))))

    @property
    def stop(self) -> datetime:
        return self.time(self.height - 1)

    @property
    def direction(self) -> str:
        return "Ascending" if np.cos(np.radians(self.heading)) > 0 else "Descending"

    def time(self, line: float) -> datetime:
        return self.start + timedelta(seconds=float(line) * self.line_interval)

    def slant_range(self, pixel: ArrayLike) -> Array:
        cosine = np.cos(self._earth_angle(pixel))
        return np.asarray(np.sqrt(_RADIUS**2 + _ORBIT_RADIUS**2 - 2 * _RADIUS * _ORBIT_RADIUS * cosine))

    def range_time(self, pixel: float) -> float:
        """Two-way travel time in seconds."""
        return float(2 * self.slant_range(pixel) / LIGHT_SPEED)

    def incidence(self, pixel: ArrayLike) -> Array:
        sine = _ORBIT_RADIUS * np.sin(self._earth_angle(pixel)) / self.slant_range(pixel)
        return np.asarray(np.degrees(np.arcsin(sine)))

    def elevation(self, pixel: ArrayLike) -> Array:
        return np.asarray(self.incidence(pixel) - np.degrees(self._earth_angle(pixel)))

    def state(self, line: float) -> tuple[Array, Array]:
        """The satellite's Earth-fixed position and velocity when it sees a line."""
        centre, nadir, forward, _ = self._frame(line)
        return centre + _ORBIT_RADIUS * nadir, _ORBIT_RADIUS * _ANGULAR_RATE * forward

    def locate(self, line: float, pixel: ArrayLike) -> tuple[Array, Array]:
        """Latitudes and longitudes of pixels on one line."""
        centre, nadir, _, right = self._frame(line)
        angle = self._earth_angle(pixel)[..., None]
        x, y, z = (centre + _RADIUS * (np.cos(angle) * nadir + np.sin(angle) * right)).T
        return np.degrees(np.arctan2(z, _SQUASH * np.hypot(x, y))), np.degrees(np.arctan2(y, x))

    def pixels(self, longitude: Array, latitude: Array) -> tuple[Array, Array]:
        """The inverse of `locate`: pixels and lines."""
        lat, lon = np.radians(latitude), np.radians(longitude)
        ray = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), _SQUASH * np.sin(lat)], axis=-1)
        ray /= np.linalg.norm(ray, axis=-1, keepdims=True)
        centre, nadir, forward, right = self._frame((self.height - 1) / 2)
        along = ray @ centre
        point = ray * (along + np.sqrt(along**2 - centre @ centre + _RADIUS**2))[..., None] - centre
        turn, angle = np.arctan2(point @ forward, point @ nadir), np.arcsin(point @ right / _RADIUS)
        return self._pixel_at(angle), (self.height - 1) / 2 + turn / self.line_interval / _ANGULAR_RATE

    def tie_points(self) -> Array:
        """Rows of line, pixel, latitude and longitude: the geolocation grid."""
        pixels = np.unique(np.linspace(0, self.width - 1, 21).round())
        lines = np.unique(np.linspace(0, self.height - 1, int(np.clip(self.height // 500, 6, 23))).round())
        return np.vstack(
            [np.column_stack([np.full(len(pixels), y), pixels, *self.locate(y, pixels)]) for y in lines]
        )

    @property
    def _middle(self) -> float:
        """The pixel that lies at `latitude` and `longitude`."""
        return (self.width - 1) / 2

    def _earth_angle(self, pixel: ArrayLike) -> Array:
        near = np.radians(self.near_incidence)
        first = near - np.arcsin(np.sin(near) * _RADIUS / _ORBIT_RADIUS)
        return np.asarray(first + np.asarray(pixel) * self.spacing / _RADIUS)

    def _pixel_at(self, earth_angle: Array) -> Array:
        return np.asarray((earth_angle - self._earth_angle(0)) * _RADIUS / self.spacing)

    def _frame(self, line: float) -> tuple[Array, Array, Array, Array]:
        """The sphere's centre, and unit vectors to the satellite, along its track and to its right."""
        lat, lon, heading = np.radians([self.latitude, self.longitude, self.heading])
        up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        east = np.array([-np.sin(lon), np.cos(lon), 0.0])
        forward = np.cos(heading) * np.cross(up, east) + np.sin(heading) * east
        middle = self._earth_angle(self._middle)
        nadir = np.cos(middle) * up - np.sin(middle) * np.cross(forward, up)
        surface = up * [1, 1, _SQUASH] * SEMI_MAJOR / np.sqrt(1 - (1 - _SQUASH) * np.sin(lat) ** 2)
        turn = (line - (self.height - 1) / 2) * self.line_interval * _ANGULAR_RATE
        return (
            surface - _RADIUS * up,
            np.cos(turn) * nadir + np.sin(turn) * forward,
            np.cos(turn) * forward - np.sin(turn) * nadir,
            np.cross(forward, nadir),
        )


@dataclass(frozen=True, kw_only=True)
class SlantGeometry(Geometry):
    """The same for an SLC, where `spacing` is in slant range and lines are `interval` seconds apart.

    Swaths lie side by side: this one starts `offset` samples beyond the first, whose sample `centre` is at
    the given latitude and longitude.
    """

    interval: float
    offset: int
    centre: float

    @property
    def line_interval(self) -> float:
        return self.interval

    @property
    def line_spacing(self) -> float:
        return float(self.interval * _RADIUS * _ANGULAR_RATE * np.cos(self._earth_angle(self.width / 2)))

    @property
    def _middle(self) -> float:
        return self.centre - self.offset

    def _earth_angle(self, pixel: ArrayLike) -> Array:
        squares, product = _RADIUS**2 + _ORBIT_RADIUS**2, 2 * _RADIUS * _ORBIT_RADIUS
        near = np.sqrt(squares - product * np.cos(super()._earth_angle(0)))
        slant = near + (np.asarray(pixel) + self.offset) * self.spacing
        return np.asarray(np.arccos((squares - slant**2) / product))

    def _pixel_at(self, earth_angle: Array) -> Array:
        slant = np.sqrt(_RADIUS**2 + _ORBIT_RADIUS**2 - 2 * _RADIUS * _ORBIT_RADIUS * np.cos(earth_angle))
        return np.asarray((slant - self.slant_range(0)) / self.spacing)
