"""The Ice-Chart operator. The concentrations are computed in `algorithms.chart.concentration`."""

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

MEMBERSHIP = "Ice_Membership"
_CONFIDENCE = "Ice_Confidence"


class IceChart(Charting):
    """Makes an ice chart from Fuzzy-Thin-Ice's memberships: concentrations on a map, polygons and a picture.

    It writes `Ice_Concentration` and `Thin_Ice_Concentration`, in percent of each cell's sea, and `Chart_Status`
    (0 charted, 1 corrected, 2 doubtful, 3 land, 4 unseen). The optional second source supplies the HH and HV
    backscatter for the picture.
    """

    name = "Ice-Chart"
    labels = {**Charting.labels, "sourcePixelSize": "Source's pixel size (without geocoding)"}
    source_names = ("source", "image")
    optional_sources = 1

    resolution = p.real(
        "resolution", 1000.0, "The side of the chart's cells.", minimum=10, maximum=100_000, unit="m"
    )
    crs = MapProjection.crs
    minimum_confidence = p.real(
        "minimumConfidence",
        DOUBTFUL_CONFIDENCE,
        "A cell whose mean Ice_Confidence is lower than this is marked as doubtful, and has no concentration.",
        minimum=0,
        maximum=1,
    )
    pixel_size = p.real(
        "sourcePixelSize",
        None,
        "The size of the source's pixels on the ground, for a source without geocoding. Default: the pixelSize "
        "that Fuzzy-Thin-Ice was given.",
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
        self.check_geocoding()
        membership = _find_band(self.source, MEMBERSHIP)
        if not membership:
            raise InputError(
                f"Product {self.source.name} has no {MEMBERSHIP}, only {listing(self.source.band_names)}; "
                "run Fuzzy-Thin-Ice first, as the graph ice_chart does."
            )
        if self.sources[-1].window != self.source.window:
            raise InputError(
                f"The image has {self.sources[-1].window[2:]} pixels, but the source has {self.source.window[2:]}."
            )
        land = next((band for band in self.source.bands if band.is_land_mask), None)
        confidence = _find_band(self.source, _CONFIDENCE)
        self._class_bands = (membership, confidence, land)
        self._channels = _channels(self.sources[-1]) if self.picture_file or self.output_radar else {}
        self._scene = _with_time_from_name(located_at_sea(self.source))
        self.choose_layers(self._scene.layers)
        pixel_metres = self.pixel_size or _classifier_pixel_size(self.source)
        self._grid = ChartGrid.of(self._scene, self.resolution, self.crs, pixel_metres, self.within_region)
        bands = chart_bands()
        if self.output_radar:
            bands += [Band(_radar_name(name), "intensity", "Mean backscatter") for name in self._channels]
        return self.with_outlines(self._grid.chart.with_bands(bands))

    def inputs(self, name: str) -> Sequence[Band]:
        return [*filter(None, self._class_bands), *self._channels.values()]

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        from snap_ops.algorithms.chart.concentration import SurfaceFractions
        from snap_ops.algorithms.chart.outlines import seen_outline
        from snap_ops.algorithms.core.block_means import block_means

        grid = self._grid
        fraction_count = len(SurfaceFractions._fields)
        blocks = self._blocks(scan)
        self._has_sea = bool(SurfaceFractions(*blocks[:fraction_count]).sea.any())
        layers = grid.sampled(blocks)
        fractions = SurfaceFractions(*(np.nan_to_num(layer) for layer in layers[:fraction_count]))
        self._chart = fractions.to_chart(grid.samples, self.minimum_confidence)
        powers = dict(zip(self._channels, layers[fraction_count:], strict=True))
        self._radar = {_radar_name(name): block_means(power, grid.samples) for name, power in powers.items()}
        if grid.grid is None:
            log.warning("%s has no geocoding, so the chart keeps its rows and columns.", self.source.name)
        backdrop = None
        if self.picture_file:
            from snap_ops.report.chart import Backdrop

            land = np.where(fractions.land + fractions.sea > 0.5, fractions.land, np.float32("nan"))
            backdrop = Backdrop(1 / grid.samples, land, powers)
        time = next(iter(acquisition_times(self._scene.metadata)), None)
        if time and not acquisition_times(self.source.metadata):
            log.warning(
                "%s states no time, so %s UTC is taken from its name.",
                self.source.name,
                f"{time:%Y-%m-%d %H:%M}",
            )
        scenes = [(time, seen_outline(self._chart.status))]
        draft = Draft(self._chart, grid.grid, self.resolution, scenes, stored_notices(self.source))
        return self.finish(draft, backdrop)

    def why_empty(self) -> str:
        if not self._has_sea:
            return "The scene holds no sea"
        if self._region:
            return super().why_empty()
        return f"A resolution of {self.resolution:g} m is too coarse for the scene's sea to fill a cell"

    def _blocks(self, scan: Scan) -> list[Image]:
        """Average the scene in blocks. The result has the arrays of `SurfaceFractions`, then each channel's power."""
        from snap_ops.algorithms.chart.concentration import SurfaceFractions
        from snap_ops.algorithms.core.block_means import block_means

        scene = self._scene
        block = self._grid.block
        image = self.sources[-1]
        powers = [
            replace(band, pixels=open_backscatter(image, band).read) for band in self._channels.values()
        ]
        if powers:
            image = located_at_sea(image.with_bands(powers))

        def reduce(window: Window) -> list[Image]:
            membership, confidence, land = (
                scene.read(band.name, window) if band else None for band in self._class_bands
            )
            assert membership is not None
            channels = [block_means(image.read(band.name, window), block) for band in powers]
            return [*SurfaceFractions.from_memberships(membership, confidence, land, block), *channels]

        return reduce_tiles(scan, scene.window, block[::-1], reduce, "Charting")

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        radar = {name: power[window.slices] for name, power in self._radar.items() if self.output_radar}
        return chart_pixels(self._chart, window) | radar


def _find_band(product: Product, name: str) -> Band | None:
    """The band of that name, also with the polarisation that SNAP's Terrain-Correction appends to every name."""
    return next((band for band in product.bands if re.fullmatch(f"{name}(_[HV][HV])?", band.name)), None)


def _classifier_pixel_size(product: Product) -> float | None:
    """The pixelSize in metres that Fuzzy-Thin-Ice was given, from the product's history."""
    for step in product.history:
        if step.operator == FuzzyThinIce.name and (metres := step.parameters.get("pixelSize")):
            return float(metres)
    return None


def _with_time_from_name(product: Product) -> Product:
    """A product whose metadata states no time gets the time in its name, if there is one."""
    if acquisition_times(product.metadata):
        return product
    time = time_in_name(product.name)
    if time is None:
        return product
    return replace(product, metadata=with_acquisition(product.metadata, Period(time, time)))


def _channels(product: Product) -> dict[str, Band]:
    """The backscatter to show, by polarisation: one co-polarised and one cross-polarised channel at most."""
    candidates = [
        band
        for band in product.bands
        if not is_enhanced(band) and not band.name.startswith(("Ice_", "Type_"))
    ]
    bands = []
    with suppress(InputError):  # a chart can be drawn without a radar image
        bands = units.one_per_channel(backscatter_bands(product.with_bands(candidates)))
    bands = [band for band in bands if units.polarisation(band)] or bands
    # In reverse order, the first band of each kind overwrites the later ones.
    first_of_kind = {units.is_cross(band): band for band in reversed(bands)}
    return {units.polarisation(band): band for band in first_of_kind.values()}


def _radar_name(polarisation: str) -> str:
    return f"Sigma0_{polarisation}".removesuffix("_")
