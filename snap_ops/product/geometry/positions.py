"""Latitude, longitude and incidence angle for every pixel, as bands.

For speed, they are computed exactly on a coarse grid of nodes, and interpolated bilinearly between the nodes.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from snap_ops.algorithms.core import Image, Window
from snap_ops.product.geometry.geocoding import Floats, Geocoding, TiePointGrid, pixel_sides, wrapped
from snap_ops.product.model import Band, Product

LATITUDE = "latitude"
LONGITUDE = "longitude"
INCIDENCE = "incidence_angle"
_NODE_METRES = 640  # between nodes; interpolation then errs by under a metre, up to `_POLAR_LATITUDE`
_LARGEST_STEP = 16  # pixels between nodes
_POLAR_LATITUDE = 89  # degrees; nearer to a pole, every pixel is computed exactly


def positions(geocoding: Geocoding | None, incidence: TiePointGrid | None, shape: tuple[int, int]) -> Product:
    """A product of (rows, columns) with the bands in degrees that the arguments allow, computed when they are read."""
    bands = []
    step = 1
    if geocoding:
        sides = np.linalg.norm(pixel_sides(geocoding, shape[1] / 2, shape[0] / 2), axis=1)
        pixel_metres = max(np.nan_to_num(sides.max(), nan=np.inf), 1)
        step = int(np.clip(_NODE_METRES / pixel_metres, 1, _LARGEST_STEP))
        bands += [
            Band(LATITUDE, "degrees_north", pixels=partial(_degrees, geocoding, step, 1)),
            Band(LONGITUDE, "degrees_east", pixels=partial(_degrees, geocoding, step, 0)),
        ]
    if incidence:
        bands.append(Band(INCIDENCE, "degree", pixels=partial(_interpolated, incidence.at, step)))
    return Product("positions", shape[1], shape[0], tuple(bands))


def _degrees(geocoding: Geocoding, step: int, axis: int, window: Window) -> Image:
    """The longitude (`axis` 0) or the latitude (`axis` 1) in a window, from nodes `step` pixels apart."""
    nodes = geocoding.lonlat(*_nodes(window, step))
    if np.nanmax(np.abs(nodes[1]), initial=0) > _POLAR_LATITUDE:
        return _interpolated(lambda x, y: geocoding.lonlat(x, y)[axis], 1, window)
    degrees = nodes[axis]
    if axis == 1 or np.ptp(degrees) < 180:
        return _between_nodes(degrees, step, window)
    # The antimeridian crosses the window.
    return wrapped(_between_nodes(degrees % 360, step, window).astype(float)).astype(np.float32)


def _interpolated(at: Callable[[Floats, Floats], Floats], step: int, window: Window) -> Image:
    return _between_nodes(at(*_nodes(window, step)), step, window)


def _nodes(window: Window, step: int) -> tuple[Floats, Floats]:
    """The x and y of the nodes around a window. They are fixed in the image, so tiling does not change any value."""
    whole = window.on_grid(step)
    x, y = np.meshgrid(np.arange(whole.x, whole.right + 1, step), np.arange(whole.y, whole.bottom + 1, step))
    return x.astype(float) + 0.5, y.astype(float) + 0.5


def _between_nodes(nodes: Floats, step: int, window: Window) -> Image:
    """Interpolate the values at `_nodes` to every pixel of the window: along the rows first, and then between them."""
    fractions = np.arange(step) / step
    rows = (nodes[:, :-1, None] + np.diff(nodes, axis=1)[..., None] * fractions).reshape(len(nodes), -1)
    values = np.diff(rows, axis=0).astype(np.float32)[:, None] * fractions.astype(np.float32)[:, None]
    values += rows[:-1, None].astype(np.float32)
    return values.reshape(-1, rows.shape[1])[window.slices_in(window.on_grid(step))]
