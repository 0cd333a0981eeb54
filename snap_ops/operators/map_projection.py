"""The Map-Projection operator, which is also what the option `crs` appends to a graph."""

import logging
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from snap_ops.algorithms.core import Image, Report, Scan, Window
from snap_ops.errors import listing
from snap_ops.operators import parameters as p
from snap_ops.operators.contract import Operator
from snap_ops.product.geometry import viewing
from snap_ops.product.history import Step
from snap_ops.product.maps.grid import Projection, plan_grid
from snap_ops.product.maps.locating import located_at_sea
from snap_ops.product.maps.warp import Warp, on_grid
from snap_ops.product.model import Product
from snap_ops.product.overlays.display import lost_masks

log = logging.getLogger(__name__)

# The source lies askew to the map, so a square piece of the map needs fewer source pixels than a long strip.
_PIECE_SIDE = 512


class MapProjection(Operator):
    """Puts a product on a map at sea level. Power is averaged, and classes keep their values and legends.

    It keeps the incidence angle, and the source's vector layers and masks.
    """

    name = "Map-Projection"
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
        target = on_grid(self._located, self._grid)
        source_geocoding = self._located.geocoding
        # A map has no tie points of the source. They are needed for the incidence angle if nothing else gives it.
        if source_geocoding and not viewing.find_incidence(target, None):
            angles = viewing.incidence_on_map(source_geocoding, self._located.tie_points, target)
            target = replace(target, tie_points=(angles,) if angles else ())
        return target

    @property
    def step(self) -> Step:
        """The history names the CRS and the pixel size that were used, also where they were chosen automatically."""
        pixel_size = self._grid.geocoding.transform[0]
        return Step(self.name, {"crs": self._grid.name, "pixelSize": f"{pixel_size:g}"})

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        if lost := lost_masks(self.source, self.target):
            log.warning(
                "These masks use pixel positions or rasters that the map lacks, and are left out: %s.",
                listing(lost),
            )
        self._warp = Warp(self._located, self._grid)
        return {}

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        """Compute all bands at once, because the nodes before this one compute them together."""
        out = {name: np.empty(window.shape, np.float32) for name in self.target.band_names}
        for piece in window.tiles(_PIECE_SIDE, _PIECE_SIDE):
            for name, values in out.items():
                values[piece.slices_in(window)] = self._warp.pixels(name, piece)
        return out
