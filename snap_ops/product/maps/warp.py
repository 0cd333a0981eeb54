"""Resampling a product onto a map grid by inverse mapping, one window at a time.

The source position of each map pixel is computed exactly on a coarse lattice, and interpolated linearly between
its nodes. Backscatter is then interpolated bilinearly as power. Classes, phase and complex samples take the
nearest pixel. Where a map pixel is at least 1.75 times as large as a source pixel, the source is multilooked first.
"""

import math
from dataclasses import replace

import numpy as np

from snap_ops.algorithms.core import Image, Window
from snap_ops.product.backscatter import with_true_units
from snap_ops.product.geometry.averaging import as_power, is_phase, read_coarsened
from snap_ops.product.maps.grid import Grid
from snap_ops.product.metadata import ABSTRACTED
from snap_ops.product.model import Product
from snap_ops.product.units import is_complex_part

_NODE_METRES = 4000  # over this distance a projection departs from a straight line by under a metre
_LONGEST_NODE_STEP = 128  # map pixels
_NODE_ROWS_AT_ONCE = 64  # bounds the memory of the coordinate transformation
_MAX_LOOKS = 1000  # along each axis


def on_grid(source: Product, grid: Grid) -> Product:
    """Describe the map of a product: its size, geocoding and metadata, and bands that have no pixels yet."""
    metadata = source.metadata.with_values(
        ABSTRACTED,
        map_projection=grid.name,
        num_samples_per_line=grid.width,
        num_output_lines=grid.height,
        range_spacing=grid.ground[0],
        azimuth_spacing=grid.ground[1],
    )
    return replace(
        source,
        width=grid.width,
        height=grid.height,
        bands=tuple(band.computed() for band in source.bands),
        geocoding=grid.geocoding,
        tie_points=(),
        metadata=metadata,
    )


def lattice(source: Product, grid: Grid) -> tuple[int, Image, Image]:
    """The source positions of a coarse lattice of map pixels, between which they can be interpolated linearly.

    Returns
    -------
    step : int
        The distance between the lattice's nodes, in map pixels.
    xs, ys : float32 arrays of shape (grid.height // step + 2, grid.width // step + 2)
        The x and y of each node in source pixels, where 0.5 is the centre of the first pixel.
    """
    assert source.geocoding is not None
    longest_step = min(grid.width, grid.height, _LONGEST_NODE_STEP)
    step = int(np.clip(_NODE_METRES / max(grid.ground), 1, longest_step))
    columns = step * np.arange(grid.width // step + 2) + 0.5
    rows = step * np.arange(grid.height // step + 2) + 0.5
    xs, ys = np.empty((2, len(rows), len(columns)), np.float32)
    for top in range(0, len(rows), _NODE_ROWS_AT_ONCE):
        strip = slice(top, top + _NODE_ROWS_AT_ONCE)
        longitude, latitude = grid.geocoding.lonlat(*np.meshgrid(columns, rows[strip]))
        xs[strip], ys[strip] = source.geocoding.pixels(longitude, latitude, near=source.width / 2)
    return step, xs, ys


class Warp:
    """Computes any window of a product's bands on a map grid."""

    def __init__(self, source: Product, grid: Grid) -> None:
        self.source = with_true_units(source, source.bands)
        self.looks_x = _looks(min(grid.ground), grid.spacing[0])
        self.looks_y = _looks(min(grid.ground), grid.spacing[1])
        self.step, xs, ys = lattice(source, grid)
        # From here on, positions are in the pixels of the multilooked source.
        self.xs = xs / np.float32(self.looks_x)
        self.ys = ys / np.float32(self.looks_y)

    def pixels(self, name: str, window: Window) -> Image:
        """A band in a window of the map, in the band's own unit, with NaN where the source has no data."""
        from snap_ops.algorithms.core.resampling import warp

        needed = self._source_window(window)
        band = self.source.band(name)
        if needed.is_empty:
            return np.full(window.shape, np.nan, np.float32)
        nearest = band.is_classes or is_phase(band) or is_complex_part(band)

        def resample(values: Image) -> Image:
            return warp(values, (needed.x, needed.y), self.xs, self.ys, self.step, window[:], nearest)

        values = read_coarsened(self.source, band, needed, self.looks_x, self.looks_y)
        return resample(values) if nearest else as_power(band, values, resample)

    def _source_window(self, window: Window) -> Window:
        """The part of the multilooked source that a map window needs. It may reach a pixel past the image."""
        rows = slice(window.y // self.step, (window.bottom - 1) // self.step + 2)
        columns = slice(window.x // self.step, (window.right - 1) // self.step + 2)
        xs = self.xs[rows, columns]
        ys = self.ys[rows, columns]
        known = np.isfinite(xs) & np.isfinite(ys)
        if not known.any():
            return Window(0, 0, 0, 0)
        # The margin holds the neighbours that bilinear interpolation reads.
        left = int(xs[known].min()) - 2
        top = int(ys[known].min()) - 2
        right = int(xs[known].max()) + 3
        bottom = int(ys[known].max()) + 3
        width = math.ceil(self.source.width / self.looks_x)
        height = math.ceil(self.source.height / self.looks_y)
        return Window(left, top, right - left, bottom - top).intersect(Window(0, 0, width, height).grow(1))


def _looks(map_metres: float, source_metres: float) -> int:
    """How many source pixels to average along one axis. A ratio of 1.75 already counts as 2."""
    return int(np.clip(map_metres / source_metres + 0.25, 1, _MAX_LOOKS))
