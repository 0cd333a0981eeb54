"""A product on a map grid, computed on request."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from snap_ops.algorithms.core import Image, Window
from snap_ops.product.backscatter import settled
from snap_ops.product.geometry.averaging import as_power, is_phase, read_coarsened
from snap_ops.product.history import Step, with_step
from snap_ops.product.maps.grid import Grid, Projection, plan_grid
from snap_ops.product.maps.locating import located_at_sea
from snap_ops.product.metadata import ABSTRACTED
from snap_ops.product.model import Product
from snap_ops.product.units import is_complex_part

MAP_PROJECTION = "Map-Projection"
_NODE_METRES = 4000  # over this distance a projection departs from a straight line by under a metre
_MOST_LOOKS = 1000


def mapped(source: Product, projection: Projection) -> Product:
    """The product in a projection. Power is interpolated bilinearly; classes and phase take the nearest pixel.

    Where the map's pixels are at least about twice as large, blocks are averaged or voted on first.
    """
    source = located_at_sea(source)
    grid = plan_grid(source, projection)
    warp, target = Warp(source, grid), on_grid(source, grid)
    step = Step(MAP_PROJECTION, {"crs": grid.name, "pixelSize": f"{grid.geocoding.transform[0]:g}"})
    bands = tuple(replace(band, pixels=partial(warp.pixels, band.name)) for band in target.bands)
    return replace(target, bands=bands, metadata=with_step(target.metadata, step))


def on_grid(source: Product, grid: Grid) -> Product:
    """The map without its pixels."""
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
    """A step, and the source's x and y for every so many map pixels. Between those they are linear."""
    assert source.geocoding is not None
    step = int(np.clip(_NODE_METRES / max(grid.ground), 1, min(grid.width, grid.height, 128)))
    columns, rows = (step * np.arange(n // step + 2) + 0.5 for n in (grid.width, grid.height))
    xs, ys = np.empty((2, len(rows), len(columns)), np.float32)
    for top in range(0, len(rows), 64):
        places = grid.geocoding.lonlat(*np.meshgrid(columns, rows[top : top + 64]))
        xs[top : top + 64], ys[top : top + 64] = source.geocoding.pixels(*places, near=source.width / 2)
    return step, xs, ys


class Warp:
    """A product's bands in any window of a grid."""

    def __init__(self, source: Product, grid: Grid) -> None:
        self.source = settled(source, source.bands)
        across, down = (
            int(np.clip(min(grid.ground) / metres + 0.25, 1, _MOST_LOOKS)) for metres in grid.spacing
        )
        self.looks = across, down
        self.step, xs, ys = lattice(source, grid)
        self.xs, self.ys = xs / np.float32(across), ys / np.float32(down)

    def pixels(self, name: str, window: Window) -> Image:
        from snap_ops.algorithms.core.resampling import warp

        span, band = self._source_window(window), self.source.band(name)
        if span.is_empty:
            return np.full(window.shape, np.nan, np.float32)
        nearest = band.is_classes or is_phase(band) or is_complex_part(band)

        def sample(values: Image) -> Image:
            return warp(values, (span.x, span.y), self.xs, self.ys, self.step, window[:], nearest)

        values = read_coarsened(self.source, band, span, *self.looks)
        return sample(values) if nearest else as_power(band, values, sample)

    def _source_window(self, window: Window) -> Window:
        """What a map window needs of the averaged source. It reaches a pixel past the image's edge."""
        step = self.step
        rows = slice(window.y // step, (window.bottom - 1) // step + 2)
        columns = slice(window.x // step, (window.right - 1) // step + 2)
        xs, ys = self.xs[rows, columns], self.ys[rows, columns]
        known = np.isfinite(xs) & np.isfinite(ys)
        if not known.any():
            return Window(0, 0, 0, 0)
        x, y = (int(positions[known].min()) - 2 for positions in (xs, ys))
        right, bottom = (int(positions[known].max()) + 3 for positions in (xs, ys))
        width, height = (math.ceil(n / k) for n, k in zip(self.source.window[2:], self.looks, strict=True))
        return Window(x, y, right - x, bottom - y).intersect(Window(0, 0, width, height).grow(1))
