"""The Ice-Chart operator."""

import logging
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from snap_ops.algorithms.core import Image, Report, Scan, Window, reduce_tiles
from snap_ops.errors import InputError, listing
from snap_ops.operators import parameters as p
from snap_ops.operators.charting.base import Charting, Draft
from snap_ops.operators.ice_chart.grid import ChartGrid
from snap_ops.operators.map_projection import MapProjection
from snap_ops.operators.thin_ice.operator import FuzzyThinIce
from snap_ops.product import units
from snap_ops.product.backscatter import backscatter_bands, is_enhanced, open_backscatter
from snap_ops.product.charts import chart_bands, chart_pixels, stored_notices
from snap_ops.product.maps.locating import located_at_sea
from snap_ops.product.model import Band, Product
from snap_ops.product.overlays.display import DOUBTFUL_CONFIDENCE
from snap_ops.product.times import Period, acquisition_times, time_in_name, with_acquisition

log = logging.getLogger(__name__)

MEMBERSHIP, _CONFIDENCE = "Ice_Membership", "Ice_Confidence"


class IceChart(Charting):
    """Makes an ice chart from Fuzzy-Thin-Ice's memberships: concentrations on a map, polygons and a picture.

    It writes `Ice_Concentration` and `Thin_Ice_Concentration`, in percent of the sea, and `Chart_Status`
    (0 charted, 1 corrected, 2 doubtful, 3 land, 4 unseen). The optional second source gives the picture its HH and HV.
    """

    name = "Ice-Chart"
    labels = {**Charting.labels, "sourcePixelSize": "Source's pixel size (without geocoding)"}
    source_names = ("source", "image")
    optional_sources = 1

    resolution = p.real(
        "resolution", 1000.0, "The side of the chart's cells.", minimum=10, maximum=100_000, unit="m"
    )
    crs = MapProjection.crs
    least_confidence = p.real(
        "minimumConfidence",
        DOUBTFUL_CONFIDENCE,
        "A cell with a lower mean Ice_Confidence is in doubt, and left out.",
        minimum=0,
        maximum=1,
    )
    pixel_size = p.real(
        "sourcePixelSize",
        None,
        "On the ground, where there is no geocoding. Default: the pixelSize that Fuzzy-Thin-Ice was given.",
        minimum=0.1,
        maximum=20_000,
        unit="m",
    )
    output_radar = replace(
        p.boolean(
            "outputRadar", False, "Also write each cell's mean backscatter, for the picture of a mosaic."
        ),
        added=True,
    )

    def initialize(self) -> Product:
        self.check_placed()
        if not (membership := _named(self.source, MEMBERSHIP)):
            raise InputError(
                f"Product {self.source.name} has no {MEMBERSHIP}, only {listing(self.source.band_names)}; "
                "run Fuzzy-Thin-Ice first, as the graph ice_chart does."
            )
        if self.sources[-1].window != self.source.window:
            raise InputError(
                f"The image has {self.sources[-1].window[2:]} pixels, but the source has {self.source.window[2:]}."
            )
        land = next((band for band in self.source.bands if band.is_land_mask), None)
        self._layers = membership, _named(self.source, _CONFIDENCE), land
        self._channels = _channels(self.sources[-1]) if self.picture_file or self.output_radar else {}
        self._scene = _dated(located_at_sea(self.source))
        self.choose_layers(self._scene.layers)
        given = (
            step.parameters.get("pixelSize")
            for step in self.source.history
            if step.operator == FuzzyThinIce.name
        )
        metres = self.pixel_size or float(next(filter(None, given), 0))
        self._grid = ChartGrid.of(self._scene, self.resolution, self.crs, metres, self.within_region)
        radar = [Band(_radar_name(name), "intensity", "Mean backscatter") for name in self._channels]
        bands = [*chart_bands(), *(radar if self.output_radar else ())]
        return self.with_outlines(self._grid.chart.with_bands(bands))

    def inputs(self, name: str) -> Sequence[Band]:
        return [*filter(None, self._layers), *self._channels.values()]

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        from snap_ops.algorithms.chart.concentration import Shares
        from snap_ops.algorithms.chart.outlines import seen_outline
        from snap_ops.algorithms.core.block_means import block_means

        grid, count = self._grid, len(Shares._fields)
        blocks = self._blocks(scan)
        self._has_sea = bool(Shares(*blocks[:count]).sea.any())
        layers = grid.sampled(blocks)
        shares = Shares(*(np.nan_to_num(layer) for layer in layers[:count]))
        self._chart = shares.chart(grid.samples, self.least_confidence)
        powers = dict(zip(self._channels, layers[count:], strict=True))
        self._radar = {_radar_name(name): block_means(power, grid.samples) for name, power in powers.items()}
        if grid.grid is None:
            log.warning("%s has no geocoding, so the chart keeps its rows and columns.", self.source.name)
        backdrop = None
        if self.picture_file:
            from snap_ops.report.chart import Backdrop

            land = np.where(shares.land + shares.sea > 0.5, shares.land, np.float32("nan"))
            backdrop = Backdrop(1 / grid.samples, land, powers)
        time = next(iter(acquisition_times(self._scene.metadata)), None)
        if time and not acquisition_times(self.source.metadata):
            log.warning(
                "%s states no time, so %s UTC is taken from its name.",
                self.source.name,
                f"{time:%Y-%m-%d %H:%M}",
            )
        scenes = [(time, seen_outline(self._chart.status))]
        return self.finish(
            Draft(self._chart, grid.grid, self.resolution, scenes, stored_notices(self.source)), backdrop
        )

    def why_empty(self) -> str:
        if not self._has_sea:
            return "The scene holds no sea"
        if self._region:
            return super().why_empty()
        return f"A resolution of {self.resolution:g} m is too coarse for the scene's sea to fill a cell"

    def _blocks(self, scan: Scan) -> list[Image]:
        """The shares, and then each channel's power."""
        from snap_ops.algorithms.chart.concentration import Shares
        from snap_ops.algorithms.core.block_means import block_means

        scene, block, image = self._scene, self._grid.block, self.sources[-1]
        powers = [replace(b, pixels=open_backscatter(image, b).read) for b in self._channels.values()]
        image = located_at_sea(image.with_bands(powers)) if powers else image

        def reduce(window: Window) -> list[Image]:
            membership, confidence, land = (
                scene.read(band.name, window) if band else None for band in self._layers
            )
            assert membership is not None
            channels = [block_means(image.read(band.name, window), block) for band in powers]
            return [*Shares.of(membership, confidence, land, block), *channels]

        return reduce_tiles(scan, scene.window, block[::-1], reduce, "Charting")

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        radar = {name: power[window.slices] for name, power in self._radar.items() if self.output_radar}
        return chart_pixels(self._chart, window) | radar


def _named(product: Product, name: str) -> Band | None:
    """SNAP's Terrain-Correction adds a polarisation to every name."""
    return next((band for band in product.bands if re.fullmatch(f"{name}(_[HV][HV])?", band.name)), None)


def _dated(product: Product) -> Product:
    if acquisition_times(product.metadata) or not (time := time_in_name(product.name)):
        return product
    return replace(product, metadata=with_acquisition(product.metadata, Period(time, time)))


def _channels(product: Product) -> dict[str, Band]:
    """The backscatter to show, by polarisation: one co-polarised and one cross-polarised channel at most."""
    bands = []
    with suppress(InputError):
        others = (b for b in product.bands if not is_enhanced(b) and not b.name.startswith(("Ice_", "Type_")))
        bands = units.one_per_channel(backscatter_bands(product.with_bands(others)))
    bands = [band for band in bands if units.polarisation(band)] or bands
    first = {units.is_cross(band): band for band in reversed(bands)}
    return {units.polarisation(band): band for band in first.values()}


def _radar_name(polarisation: str) -> str:
    return f"Sigma0_{polarisation}".removesuffix("_")
