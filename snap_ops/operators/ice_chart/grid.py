"""Plans the grid of a scene's chart, and resamples the scene onto it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from snap_ops.algorithms.core import Image
from snap_ops.errors import InputError
from snap_ops.product.geometry import viewing
from snap_ops.product.maps.grid import Grid, Projection, plan_grid
from snap_ops.product.maps.warp import lattice, on_grid
from snap_ops.product.metadata import ORIGINAL, Element
from snap_ops.product.model import Product

_MAX_SAMPLES = 3  # along a cell's side
_MAX_CELLS = 16_000_000  # the chart is held in memory, and so are the blocks


@dataclass(frozen=True)
class ChartGrid:
    """The cells of a chart, and the two steps that bring a scene's pixels into them.

    The scene is first averaged in blocks of pixels (`block`). The blocks are then sampled at several points in
    each cell (`samples`).
    """

    source: Product
    chart: Product
    """The target product, without its bands."""
    grid: Grid | None
    """The map grid. Without geocoding it is None, and the cells follow the scene's rows and columns."""
    resolution: float
    """The side of a cell in metres."""
    spacing: tuple[float, float]
    """The width and the height of the scene's pixels in metres."""

    @classmethod
    def of(
        cls,
        source: Product,
        resolution: float,
        crs: str,
        pixel_metres: float | None,
        crop: Callable[[Grid], Grid],
    ) -> "ChartGrid":
        """Plan the chart of a scene, with cells of `resolution` metres in the coordinate system `crs`.

        `pixel_metres` is the size of the scene's pixels, for a scene without geocoding. `crop` reduces a grid to
        the area of interest.
        """
        # The chart keeps neither the scene's bands nor its original annotation.
        bare = replace(source, bands=(), metadata=source.metadata.with_items(Element(ORIGINAL)))
        projection = Projection.of(crs)
        assert projection is not None
        if viewing.geocoding(source):
            grid = crop(plan_grid(source, projection, resolution))
            found = cls(source, on_grid(bare, grid), grid, resolution, grid.spacing)
        else:
            if projection.crs != "auto":
                raise InputError(
                    f"Product {source.name} has no geocoding, so leave the parameter crs at auto."
                )
            metres = pixel_metres or viewing.pixel_metres(source)
            if not metres:
                raise InputError(
                    f"Product {source.name} does not say how large its pixels are; set pixelSize or sourcePixelSize."
                )
            found = cls(source, _coarser(bare, resolution / metres), None, resolution, (metres, metres))
        if found.chart.width * found.chart.height > _MAX_CELLS:
            raise InputError(
                f"With a resolution of {resolution:g} m the chart has {found.chart.width} x {found.chart.height} "
                f"cells, past the limit of {_MAX_CELLS:,}; give a coarser one."
            )
        return found

    @property
    def samples(self) -> int:
        """The number of sample points along each side of a cell."""
        within_memory = math.isqrt(_MAX_CELLS // (self.chart.width * self.chart.height))
        pixels_per_cell = math.ceil(self.resolution / min(self.spacing))
        return min(pixels_per_cell, _MAX_SAMPLES, within_memory)

    @property
    def block(self) -> tuple[int, int]:
        """The rows and the columns of a block, in the scene's pixels. There is about one block for each sample."""
        sample_metres = self.resolution / self.samples
        columns = max(round(sample_metres / self.spacing[0]), 1)
        rows = max(round(sample_metres / self.spacing[1]), 1)
        return min(rows, self.source.height), min(columns, self.source.width)

    def sampled(self, layers: list[Image]) -> list[Image]:
        """Resample arrays that have one value for each block of the scene.

        Each result has `samples` times the chart's rows and columns, and is NaN outside the scene.
        """
        from snap_ops.algorithms.core.resampling import warp

        width = self.samples * self.chart.width
        height = self.samples * self.chart.height
        # `xs` and `ys` are the positions in the scene of every `step`-th sample. `warp` interpolates between them.
        if self.grid:
            scale = 1 / self.samples
            sample_grid = replace(
                self.grid,
                geocoding=self.grid.geocoding.regridded(0, 0, scale, scale),
                width=width,
                height=height,
                ground=(self.grid.ground[0] * scale, self.grid.ground[1] * scale),
            )
            step, xs, ys = lattice(self.source, sample_grid)
        else:
            step = max(width, height)
            nodes = np.array([0.5, step + 0.5]) * self.resolution / self.spacing[0] / self.samples
            xs, ys = np.meshgrid(nodes, nodes)
        block_rows, block_columns = self.block
        xs = np.asarray(xs / block_columns, np.float32)
        ys = np.asarray(ys / block_rows, np.float32)
        padded = (np.pad(layer, 1, constant_values=np.nan) for layer in layers)
        return [warp(layer, (-1, -1), xs, ys, step, (0, 0, width, height), False) for layer in padded]


def _coarser(product: Product, step: float) -> Product:
    """A product without bands, described on pixels that are `step` times as large."""
    return replace(
        product,
        width=math.ceil(product.width / step),
        height=math.ceil(product.height / step),
        geocoding=product.geocoding and product.geocoding.regridded(0, 0, step, step),
        tie_points=tuple(grid.regridded(0, 0, step, step) for grid in product.tie_points),
    )
