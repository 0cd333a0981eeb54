"""The Shoreline-Mask operator."""

import logging
import math
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from snap_ops.algorithms.core import Image, Report, Scan, Window
from snap_ops.errors import InputError
from snap_ops.operators import parameters as p
from snap_ops.operators.contract import Operator
from snap_ops.product.geometry import viewing
from snap_ops.product.geometry.geocoding import Geocoding, pixel_sides
from snap_ops.product.model import LAND_CLASSES, LAND_MASK, Band, Product
from snap_ops.product.overlays.drawn import drawn_polygons, named_layers
from snap_ops.product.sentinel1.fringe import FRINGE_HALO, find_fringe

if TYPE_CHECKING:
    from snap_ops.algorithms.core.polygons import Scanlines

log = logging.getLogger(__name__)

_MARGIN = 4  # pixels around the image in which land is kept, so that no cut shows


class ShorelineMask(Operator):
    """Marks land from a shoreline, so that it is not taken for ice or sea.

    It adds `Land_Mask` (1 land, 0 sea), which `Fuzzy-Thin-Ice` and `Slick-Detection` leave out. Land in an
    earlier `Land_Mask` stays land.
    In GRD products from before IPF 2.9 it also turns the dim fringe of the backscatter into no-data.
    """

    name = "Shoreline-Mask"
    suffix = "Land"
    labels = {"buffer": "Buffer along the shore", "maskGeometry": "Drawn areas to leave out"}

    buffer = p.real(
        "buffer", 0.0, "Sea this near to land counts as land.", minimum=0, maximum=50_000, unit="m"
    )
    shoreline_file = p.input_file(
        "shorelineFile",
        "Polygons of land, as a GeoPackage, a shapefile, GeoJSON, KML or FlatGeobuf. Default: the global shoreline "
        "GSHHG.",
    )
    mask_geometry = p.layers(
        "maskGeometry", "Vector layers, drawn in SNAP, whose polygons count as land too."
    )

    def initialize(self) -> Product:
        source = self.source
        self._drawn_layers = named_layers(source.layers, self.mask_geometry, "maskGeometry")
        self._geocoding = viewing.geocoding(source)
        if self.shoreline_file and self._geocoding is None:
            raise InputError(
                f"Product {source.name} has no geocoding, so shorelineFile cannot be placed on it."
            )
        self._fringe = find_fringe(source)
        dimmed = self._fringe.bands if self._fringe else []
        self.halo = FRINGE_HALO if self._fringe else 0
        self._earlier = next((band for band in source.bands if band.name.lower() == LAND_MASK.lower()), None)
        kept = [b.computed() if b in dimmed else b for b in source.bands if b is not self._earlier]
        return source.with_bands([*kept, Band(LAND_MASK, "class", "1 land, 0 sea", LAND_CLASSES)])

    def inputs(self, name: str) -> Sequence[Band]:
        if name == LAND_MASK or self._fringe is None:
            return [self._earlier] if self._earlier else []
        return [self.source.band(name), self._fringe.guide]

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        from snap_ops.formats.vector import gshhg
        from snap_ops.product.geometry.footprint import scanlines

        drawn = drawn_polygons(self._drawn_layers, self.source.frame)
        self._drawn = scanlines([part for polygon in drawn for part in polygon.shapes]) if drawn else None
        self._land: Scanlines | None = None
        if self._geocoding is None:
            log.warning(
                "Product %s has no geocoding, so land is not masked and will pass for ice or sea.",
                self.source.name,
            )
        elif not self.shoreline_file and gshhg.data_folder() is None:
            log.warning(
                "Land is not masked and will pass for ice or sea: install %s, or give shorelineFile.",
                gshhg.PACKAGE,
            )
        else:
            self._land = self._scanlines(self._geocoding)
        origin = self.shoreline_file.name if self.shoreline_file else "GSHHG"
        return {"shoreline": origin if self._land else "none", "fringe_masked": self._fringe is not None}

    def _scanlines(self, geocoding: Geocoding) -> "Scanlines":
        from snap_ops.formats.vector import gshhg
        from snap_ops.product.geometry.footprint import buffered, scanlines

        image = self.source.window
        metres = np.linalg.norm(pixel_sides(geocoding, image.width / 2, image.height / 2), axis=1)
        if not (np.isfinite(metres) & (metres > 0)).all():
            raise InputError(f"The geocoding of {self.source.name} puts its middle nowhere on the Earth.")
        window = image.grow(_MARGIN + math.ceil(self.buffer / metres.min()))
        if self.shoreline_file:
            from snap_ops.formats.vector.polygons import read_polygons

            land = read_polygons(self.shoreline_file, (geocoding, window)).in_pixels()
            lakes = np.empty(0, object)
            if not len(land):
                log.warning(
                    "No polygon of %s lies in the scene, so it is all taken for sea.", self.shoreline_file
                )
        else:
            land, lakes = gshhg.shoreline_in_pixels(geocoding, window)
        if self.buffer:
            land = buffered(land, self.buffer, metres)
            lakes = buffered(lakes, -self.buffer, metres)
        return scanlines(land, lakes)

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        out = {name: self._mask(window) for name in names if name == LAND_MASK}
        if self._fringe and (bands := [name for name in names if name != LAND_MASK]):
            fringe = self._fringe.at(window)
            out |= {
                name: np.where(fringe, np.float32("nan"), self.source.read(name, window)) for name in bands
            }
        return out

    def _mask(self, window: Window) -> Image:
        """No-data where nothing is known."""
        land = (
            self._land.inside(*window).astype(np.float32)
            if self._land
            else np.full(window.shape, np.nan, np.float32)
        )
        if self._drawn:
            land[self._drawn.inside(*window)] = 1
        if self._earlier:
            land = np.fmax(land, np.abs(np.sign(self.source.read(self._earlier.name, window))))
        return land
