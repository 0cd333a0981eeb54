"""Tie points from a channel's geolocation grid."""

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
    """The geocoding, and the other grids under SNAP's names.

    Bursts overlap, so in their image a grid can be a tenth of a burst off. With `by_time`, rows are line
    intervals since the image's start instead, which is exact.
    Tie points go to sea level if any lies there, or `at_sea`.
    """
    elements = channel.product.all(GRID_POINTS)
    points = np.array(sorted([element.number(name) for name in _FIELDS] for element in elements)).reshape(
        -1, 8
    )
    ys, xs = np.unique(points[:, 0]) + 0.5, np.unique(points[:, 1]) + 0.5
    if min(len(xs), len(ys)) < 2 or len(xs) * len(ys) != len(points):
        raise InputError(
            f"The geolocation grid of {channel.label} is damaged: its {len(points)} points form no grid."
        )
    if by_time:
        times = np.sort(seconds(channel.product, [e for e in elements if e.number("pixel") + 0.5 == xs[0]]))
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
    return any(point.number("height") < _HIGHEST_SEA for point in channel.product.all(GRID_POINTS))


def side_by_side(swaths: Sequence[Channel]) -> tuple[TiePointGeocoding, tuple[TiePointGrid, ...]]:
    """As in SNAP: a rough geocoding from the outer corners, and each subswath's grids under its prefix."""
    located = [geometry(channel) for channel in swaths]
    near, far = (
        to_sphere(*located[i][0].lonlat(x, [0.5, swaths[i].image.height - 0.5]))
        for i, x in ((0, 0.5), (-1, swaths[-1].image.width - 0.5))
    )
    width, height = sum(c.image.width for c in swaths), max(c.image.height for c in swaths)
    xs, ys = np.array([0.5, width - 0.5]), np.array([0.5, height - 0.5])
    return TiePointGeocoding.regular(xs, ys, np.stack([near, far], axis=1)), tuple(
        replace(grid, name=f"{channel.swath}_{grid.name}")
        for channel, (coding, grids) in zip(swaths, located, strict=True)
        for grid in (coding.latitude, coding.longitude, *grids)
    )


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
