"""Latitude, longitude and incidence for every pixel, as bands."""

from collections.abc import Callable
from functools import partial

import numpy as np

from snap_ops.algorithms.core import Image, Window
from snap_ops.product.geometry.geocoding import Floats, Geocoding, TiePointGrid, pixel_sides, wrapped
from snap_ops.product.model import Band, Product

LATITUDE, LONGITUDE, INCIDENCE = "latitude", "longitude", "incidence_angle"
_NODE_METRES = 640  # linear between such nodes, a position is within a metre up to 89 degrees
_LARGEST_STEP = 16
_POLAR = 89


def positions(geocoding: Geocoding | None, incidence: TiePointGrid | None, shape: tuple[int, int]) -> Product:
    bands, step = [], 1
    if geocoding:
        sides = np.linalg.norm(pixel_sides(geocoding, shape[1] / 2, shape[0] / 2), axis=1)
        step = int(np.clip(_NODE_METRES / max(np.nan_to_num(sides.max(), nan=np.inf), 1), 1, _LARGEST_STEP))
        bands += [
            Band(LATITUDE, "degrees_north", pixels=partial(_degrees, geocoding, step, 1)),
            Band(LONGITUDE, "degrees_east", pixels=partial(_degrees, geocoding, step, 0)),
        ]
    if incidence:
        bands.append(Band(INCIDENCE, "degree", pixels=partial(_interpolated, incidence.at, step)))
    return Product("positions", shape[1], shape[0], tuple(bands))


def _degrees(geocoding: Geocoding, step: int, axis: int, window: Window) -> Image:
    nodes = geocoding.lonlat(*_nodes(window, step))
    if np.nanmax(np.abs(nodes[1]), initial=0) > _POLAR:
        return _interpolated(lambda x, y: geocoding.lonlat(x, y)[axis], 1, window)
    degrees = nodes[axis]
    if axis or np.ptp(degrees) < 180:
        return _between(degrees, step, window)
    # The antimeridian crosses the window.
    return wrapped(_between(degrees % 360, step, window).astype(float)).astype(np.float32)


def _interpolated(at: Callable[[Floats, Floats], Floats], step: int, window: Window) -> Image:
    return _between(at(*_nodes(window, step)), step, window)


def _nodes(window: Window, step: int) -> tuple[Floats, Floats]:
    """They are those of the whole image, so a pixel's value does not depend on the window."""
    whole = window.on_grid(step)
    x, y = np.meshgrid(np.arange(whole.x, whole.right + 1, step), np.arange(whole.y, whole.bottom + 1, step))
    return x.astype(float) + 0.5, y.astype(float) + 0.5


def _between(nodes: Floats, step: int, window: Window) -> Image:
    shares = np.arange(step) / step
    rows = (nodes[:, :-1, None] + np.diff(nodes, axis=1)[..., None] * shares).reshape(len(nodes), -1)
    values = np.diff(rows, axis=0).astype(np.float32)[:, None] * shares.astype(np.float32)[:, None]
    values += rows[:-1, None].astype(np.float32)
    return values.reshape(-1, rows.shape[1])[window.slices_in(window.on_grid(step))]
