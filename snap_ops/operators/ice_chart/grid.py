"""The cells of a chart, and how a scene's pixels get into them."""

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

_MOST_SAMPLES = 3  # along a cell's side
_MOST_CELLS = 16_000_000  # the chart is held in memory, and so are the blocks


@dataclass(frozen=True)
class ChartGrid:
    """The scene is reduced to blocks of `block` rows and columns, which are sampled `samples`² times a cell.

    `chart` has no bands. Without geocoding there is no `grid`, and the cells are rows and columns of the scene.
    """

    source: Product
    chart: Product
    grid: Grid | None
    resolution: float
    spacing: tuple[float, float]

    @classmethod
    def of(
        cls,
        source: Product,
        resolution: float,
        crs: str,
        pixel_metres: float | None,
        crop: Callable[[Grid], Grid],
    ) -> "ChartGrid":
        """`crop` gives the part of the scene's grid that is wanted."""
        bare, projection = (
            replace(source, bands=(), metadata=source.metadata.with_items(Element(ORIGINAL))),
            Projection.of(crs),
        )
        assert projection is not None
        if viewing.geocoding(source):
            grid = crop(plan_grid(source, projection, resolution))
            found = cls(source, on_grid(bare, grid), grid, resolution, grid.spacing)
        else:
            if projection.crs != "auto":
                raise InputError(
                    f"Product {source.name} has no geocoding, so leave the parameter crs at auto."
                )
            if not (metres := pixel_metres or viewing.pixel_metres(source)):
                raise InputError(
                    f"Product {source.name} does not say how large its pixels are; set pixelSize or sourcePixelSize."
                )
            found = cls(source, _coarser(bare, resolution / metres), None, resolution, (metres, metres))
        if found.chart.width * found.chart.height > _MOST_CELLS:
            raise InputError(
                f"With a resolution of {resolution:g} m the chart has {found.chart.width} x {found.chart.height} "
                f"cells, past the limit of {_MOST_CELLS:,}; give a coarser one."
            )
        return found

    @property
    def samples(self) -> int:
        room = math.isqrt(_MOST_CELLS // (self.chart.width * self.chart.height))
        return min(math.ceil(self.resolution / min(self.spacing)), _MOST_SAMPLES, room)

    @property
    def block(self) -> tuple[int, int]:
        across, down = (max(round(self.resolution / self.samples / metres), 1) for metres in self.spacing)
        return min(down, self.source.height), min(across, self.source.width)

    def sampled(self, layers: list[Image]) -> list[Image]:
        """Layers of blocks at the samples, and NaN outside the scene."""
        from snap_ops.algorithms.core.resampling import warp

        width, height = self.samples * self.chart.width, self.samples * self.chart.height
        if self.grid:
            share, ground = 1 / self.samples, self.grid.ground
            fine = self.grid.geocoding.moved(0, 0, share, share)
            finer = replace(
                self.grid,
                geocoding=fine,
                width=width,
                height=height,
                ground=(ground[0] * share, ground[1] * share),
            )
            step, xs, ys = lattice(self.source, finer)
        else:
            step = max(width, height)
            nodes = np.array([0.5, step + 0.5]) * self.resolution / self.spacing[0] / self.samples
            xs, ys = np.meshgrid(nodes, nodes)
        xs, ys = (
            np.asarray(at / size, np.float32) for at, size in zip((xs, ys), self.block[::-1], strict=True)
        )
        edged = (np.pad(layer, 1, constant_values=np.nan) for layer in layers)
        return [warp(layer, (-1, -1), xs, ys, step, (0, 0, width, height), False) for layer in edged]


def _coarser(product: Product, step: float) -> Product:
    return replace(
        product,
        width=math.ceil(product.width / step),
        height=math.ceil(product.height / step),
        geocoding=product.geocoding and product.geocoding.moved(0, 0, step, step),
        tie_points=tuple(grid.moved(0, 0, step, step) for grid in product.tie_points),
    )
