"""Geocoding and tie-point grids from the geolocation grid in a channel's annotation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from snap_ops.errors import InputError
from snap_ops.product.geometry.geocoding import (
    EARTH_RADIUS,
    Floats,
    TiePointGeocoding,
    TiePointGrid,
    regular_grid,
    to_sphere,
)
from snap_ops.product.sentinel1.annotation import IMAGE, Channel
from snap_ops.product.sentinel1.bursts import GRID_POINTS, seconds

_FIELDS = (
    "line",
    "pixel",
    "longitude",
    "latitude",
    "height",
    "incidenceAngle",
    "elevationAngle",
    "slantRangeTime",
)
_HIGHEST_SEA = 100.0  # metres: the geoid stays within about this of the ellipsoid


def geometry(
    channel: Channel, *, by_time: bool = False, at_sea: bool = False
) -> tuple[TiePointGeocoding, tuple[TiePointGrid, ...]]:
    """The channel's geocoding, and its tie-point grids under SNAP's names.

    The grids are the incidence and elevation angles in degrees, and the slant range time in nanoseconds.

    Parameters
    ----------
    by_time
        Count rows as line intervals since the start of the image. That is exact, whereas in an image of
        overlapping bursts a grid by line number can be a tenth of a burst off.
    at_sea
        Move the tie points to sea level even if none of them lies there. If one does, they are always moved.
    """
    elements = channel.product.all(GRID_POINTS)
    records = sorted([element.number(name) for name in _FIELDS] for element in elements)
    points = np.array(records).reshape(-1, len(_FIELDS))
    ys = np.unique(points[:, 0]) + 0.5
    xs = np.unique(points[:, 1]) + 0.5
    if min(len(xs), len(ys)) < 2 or len(xs) * len(ys) != len(points):
        raise InputError(
            f"The geolocation grid of {channel.label} is damaged: its {len(points)} points form no grid."
        )
    if by_time:
        first_column = [element for element in elements if element.number("pixel") + 0.5 == xs[0]]
        times = np.sort(seconds(channel.product, first_column))
        ys = ys[0] + (times - times[0]) / channel.product.number(f"{IMAGE}/azimuthTimeInterval")
    _, _, longitude, latitude, height, incidence, elevation, time = points.T.reshape(-1, len(ys), len(xs))
    vectors = to_sphere(longitude, latitude)
    if at_sea or reaches_sea(channel):
        vectors = _at_sea_level(vectors, height, incidence)
    return TiePointGeocoding.regular(xs, ys, vectors), (
        regular_grid("incident_angle", xs, ys, incidence, "deg"),
        regular_grid("elevation_angle", xs, ys, elevation, "deg"),
        regular_grid("slant_range_time", xs, ys, time * 1e9, "ns"),
    )


def reaches_sea(channel: Channel) -> bool:
    """Whether any point of the geolocation grid is low enough to lie on the sea."""
    return any(point.number("height") < _HIGHEST_SEA for point in channel.product.all(GRID_POINTS))


def side_by_side(swaths: Sequence[Channel]) -> tuple[TiePointGeocoding, tuple[TiePointGrid, ...]]:
    """The geocoding and grids of an SLC whose subswaths are laid side by side, as SNAP gives them.

    The geocoding is rough, from the four outer corners. Each subswath's own grids carry its name as a prefix.
    """
    located = [geometry(channel) for channel in swaths]

    def corners(index: int, x: float) -> Floats:
        geocoding, _ = located[index]
        return to_sphere(*geocoding.lonlat(x, [0.5, swaths[index].image.height - 0.5]))

    near = corners(0, 0.5)
    far = corners(-1, swaths[-1].image.width - 0.5)
    width = sum(channel.image.width for channel in swaths)
    height = max(channel.image.height for channel in swaths)
    xs = np.array([0.5, width - 0.5])
    ys = np.array([0.5, height - 0.5])
    prefixed = tuple(
        replace(grid, name=f"{channel.swath}_{grid.name}")
        for channel, (geocoding, grids) in zip(swaths, located, strict=True)
        for grid in (geocoding.latitude, geocoding.longitude, *grids)
    )
    return TiePointGeocoding.regular(xs, ys, np.stack([near, far], axis=1)), prefixed


def _at_sea_level(vectors: Floats, height: Floats, incidence: Floats) -> Floats:
    """Move tie points that lie on hills to where the sea would be at their range.

    A point on a 700 m ice cap would otherwise drag the water beside it more than a kilometre away.
    """
    outward = np.gradient(vectors, axis=1)
    outward /= np.maximum(np.linalg.norm(outward, axis=-1, keepdims=True), 1e-12)
    # Heights that the geoid can explain may be the sea itself, so they stay.
    above = np.where(height > _HIGHEST_SEA, height, 0)
    shift = above / np.tan(np.radians(np.clip(incidence, 10, 80))) / EARTH_RADIUS
    return np.asarray(vectors - shift[..., None] * outward)
