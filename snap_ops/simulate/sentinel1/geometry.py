"""The viewing geometry of a right-looking radar on a circular orbit.

The Earth is a sphere that touches the WGS 84 ellipsoid at the scene's centre, and does not rotate.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import ArrayLike

from snap_ops.algorithms.kernel import Array

LIGHT_SPEED = 299_792_458.0  # m/s
SEMI_MAJOR = 6_378_137.0  # m, of WGS 84
SEMI_MINOR = 6_356_752.314245  # m, of WGS 84
FIRST_START = datetime(2023, 3, 1, 8, 0, 0)
"""The start time of every simulated scene, apart from later passes."""
_AXIS_RATIO_SQUARED = (SEMI_MINOR / SEMI_MAJOR) ** 2
_RADIUS = 6_385_000.0  # m, of the sphere
_ORBIT_RADIUS = _RADIUS + 710_000.0  # m
_ANGULAR_RATE = 2 * np.pi / 5924.6  # radians per second, from Sentinel-1's orbital period


@dataclass(frozen=True, kw_only=True)
class Geometry:
    """Where and when each pixel of a ground-range image is seen. Angles are in degrees, and lengths in metres.

    `latitude` and `longitude` are those of the image's centre, and `heading` is clockwise from north.
    """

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
        """The distance from the satellite to each pixel of a line."""
        cosine = np.cos(self._earth_angle(pixel))
        return np.asarray(np.sqrt(_RADIUS**2 + _ORBIT_RADIUS**2 - 2 * _RADIUS * _ORBIT_RADIUS * cosine))

    def range_time(self, pixel: float) -> float:
        """Two-way travel time in seconds."""
        return float(2 * self.slant_range(pixel) / LIGHT_SPEED)

    def incidence(self, pixel: ArrayLike) -> Array:
        """The incidence angle at each pixel of a line."""
        sine = _ORBIT_RADIUS * np.sin(self._earth_angle(pixel)) / self.slant_range(pixel)
        return np.asarray(np.degrees(np.arcsin(sine)))

    def elevation(self, pixel: ArrayLike) -> Array:
        """The look angle from nadir to each pixel of a line."""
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
        latitude = np.arctan2(z, _AXIS_RATIO_SQUARED * np.hypot(x, y))
        longitude = np.arctan2(y, x)
        return np.degrees(latitude), np.degrees(longitude)

    def pixels(self, longitude: Array, latitude: Array) -> tuple[Array, Array]:
        """The fractional pixel and line of each position. This is the inverse of `locate`."""
        lat = np.radians(latitude)
        lon = np.radians(longitude)
        # Intersect the ray from the Earth's centre with the sphere.
        components = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), _AXIS_RATIO_SQUARED * np.sin(lat)]
        ray = np.stack(components, axis=-1)
        ray /= np.linalg.norm(ray, axis=-1, keepdims=True)
        middle_line = (self.height - 1) / 2
        centre, nadir, forward, right = self._frame(middle_line)
        along = ray @ centre
        point = ray * (along + np.sqrt(along**2 - centre @ centre + _RADIUS**2))[..., None] - centre
        orbit_angle = np.arctan2(point @ forward, point @ nadir)
        earth_angle = np.arcsin(point @ right / _RADIUS)
        return self._pixel_at(earth_angle), middle_line + orbit_angle / self.line_interval / _ANGULAR_RATE

    def tie_points(self) -> Array:
        """The geolocation grid, as rows of line, pixel, latitude and longitude."""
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
        """The angle at the sphere's centre between the satellite and a pixel, in radians."""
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
        divisor = np.sqrt(1 - (1 - _AXIS_RATIO_SQUARED) * np.sin(lat) ** 2)
        surface = up * [1, 1, _AXIS_RATIO_SQUARED] * SEMI_MAJOR / divisor
        orbit_angle = (line - (self.height - 1) / 2) * self.line_interval * _ANGULAR_RATE
        return (
            surface - _RADIUS * up,
            np.cos(orbit_angle) * nadir + np.sin(orbit_angle) * forward,
            np.cos(orbit_angle) * forward - np.sin(orbit_angle) * nadir,
            np.cross(forward, nadir),
        )


@dataclass(frozen=True, kw_only=True)
class SlantGeometry(Geometry):
    """The geometry of one swath of an SLC. `spacing` is in slant range, and lines are `interval` seconds apart.

    Swaths lie side by side. This one starts `offset` samples beyond the first swath, whose sample `centre` lies
    at the given latitude and longitude.
    """

    interval: float
    offset: int
    centre: float

    @property
    def line_interval(self) -> float:
        return self.interval

    @property
    def line_spacing(self) -> float:
        """The distance between lines on the ground, at mid swath."""
        return float(self.interval * _RADIUS * _ANGULAR_RATE * np.cos(self._earth_angle(self.width / 2)))

    @property
    def _middle(self) -> float:
        return self.centre - self.offset

    def _earth_angle(self, pixel: ArrayLike) -> Array:
        # The law of cosines, in the triangle of the sphere's centre, the satellite and the pixel.
        squares = _RADIUS**2 + _ORBIT_RADIUS**2
        product = 2 * _RADIUS * _ORBIT_RADIUS
        near = np.sqrt(squares - product * np.cos(super()._earth_angle(0)))
        slant = near + (np.asarray(pixel) + self.offset) * self.spacing
        return np.asarray(np.arccos((squares - slant**2) / product))

    def _pixel_at(self, earth_angle: Array) -> Array:
        slant = np.sqrt(_RADIUS**2 + _ORBIT_RADIUS**2 - 2 * _RADIUS * _ORBIT_RADIUS * np.cos(earth_angle))
        return np.asarray((slant - self.slant_range(0)) / self.spacing)
