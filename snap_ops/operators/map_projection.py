"""The Map-Projection operator."""

from collections.abc import Collection, Mapping

import numpy as np

from snap_ops.algorithms.core import Image, Report, Scan, Window
from snap_ops.operators import parameters as p
from snap_ops.operators.contract import Operator
from snap_ops.product.maps.grid import Projection, plan_grid
from snap_ops.product.maps.locating import located_at_sea
from snap_ops.product.maps.warp import MAP_PROJECTION, Warp, on_grid
from snap_ops.product.model import Product

_SIDE = 512  # a square of the map needs the least of a source that lies askew


class MapProjection(Operator):
    """Puts a product on a map at sea level. Power is averaged, and classes keep their values and legends."""

    name = MAP_PROJECTION
    suffix = "Map"
    labels = {"crs": "Coordinate system"}

    crs = p.text(
        "crs",
        "auto",
        "An EPSG code, WKT or a PROJ string. auto is polar stereographic from 60 degrees, else UTM.",
    )
    pixel_size = p.real(
        "pixelSize", None, "In the unit of the coordinate system. Default: the source's, rounded.", minimum=0
    )

    def initialize(self) -> Product:
        projection = Projection.of(self.crs, self.pixel_size)
        assert projection is not None
        self._located = located_at_sea(self.source)
        self._grid = plan_grid(self._located, projection)
        return on_grid(self._located, self._grid)

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        self._warp = Warp(self._located, self._grid)
        return {}

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        """All bands at once, since the nodes before make them together."""
        out = {name: np.empty(window.shape, np.float32) for name in self.target.band_names}
        for piece in window.tiles(_SIDE, _SIDE):
            for name, values in out.items():
                values[piece.slices_in(window)] = self._warp.pixels(name, piece)
        return out
