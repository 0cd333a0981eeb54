"""The Ice-Chart operator."""

import logging
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from snap_ops.algorithms.core import Image, Report, Scan, Window, reduce_tiles
from snap_ops.errors import InputError, listing
from snap_ops.operators import parameters as p
from snap_ops.operators.contract import Operator
from snap_ops.operators.map_projection import MapProjection
from snap_ops.operators.thin_ice import FuzzyThinIce
from snap_ops.product import units, viewing
from snap_ops.product.backscatter import is_enhanced, open_backscatter
from snap_ops.product.maps.chart_grid import ChartGrid
from snap_ops.product.maps.locating import located_at_sea
from snap_ops.product.model import Band, Product
from snap_ops.product.times import acquisition_times

if TYPE_CHECKING:
    from snap_ops.algorithms.chart.concentration import Chart

log = logging.getLogger(__name__)

TOTAL, THIN = "Ice_Concentration", "Thin_Ice_Concentration"
_MEMBERSHIP, _CONFIDENCE = "Ice_Membership", "Ice_Confidence"
_OTHER_FORMATS = (".shp", ".gpkg", ".kml", ".kmz", ".gml", ".jpg", ".jpeg", ".pdf", ".svg", ".tif", ".tiff")
_MUCH_DOUBT = 0.25  # of the sea


class IceChart(Operator):
    """Makes an ice chart from Fuzzy-Thin-Ice's memberships: concentrations on a map, polygons and a picture.

    It writes `Ice_Concentration` and `Thin_Ice_Concentration`, in percent of the sea. Land and doubtful areas
    are no-data. The optional second source gives the picture its HH and HV.
    """

    name = "Ice-Chart"
    suffix = "Chart"
    labels = {
        "crs": "Coordinate system",
        "vectorFile": "Polygons and ice edge (GeoJSON)",
        "pictureFile": "Picture file (PNG)",
        "sourcePixelSize": "Source's pixel size (without geocoding)",
    }
    source_names = ("source", "image")
    optional_sources = 1

    resolution = p.real(
        "resolution", 1000.0, "The side of the chart's cells.", minimum=10, maximum=100_000, unit="m"
    )
    vector_file = p.output_file("vectorFile", "A GeoJSON file for the polygons and the ice edge.")
    picture_file = p.output_file("pictureFile", "A PNG file of the chart as a map.")
    crs = MapProjection.crs
    least_confidence = p.real(
        "minimumConfidence",
        0.15,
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

    def initialize(self) -> Product:
        for path, wanted in ((self.vector_file, "GeoJSON"), (self.picture_file, "PNG")):
            if path and path.suffix.lower() in _OTHER_FORMATS:
                raise InputError(
                    f"The file {path.name} would hold {wanted}; give it the suffix .{wanted.lower()}."
                )
        if not (membership := _named(self.source, _MEMBERSHIP)):
            raise InputError(
                f"Product {self.source.name} has no {_MEMBERSHIP}, only {listing(self.source.band_names)}; "
                "run Fuzzy-Thin-Ice first, as the graph ice_chart does."
            )
        if self.sources[-1].window != self.source.window:
            raise InputError(
                f"The image has {self.sources[-1].window[2:]} pixels, but the source has {self.source.window[2:]}."
            )
        land = next((band for band in self.source.bands if band.is_land_mask), None)
        self._layers = membership, _named(self.source, _CONFIDENCE), land
        self._channels = _channels(self.sources[-1]) if self.picture_file else {}
        self._scene = located_at_sea(self.source)
        given = (
            step.parameters.get("pixelSize")
            for step in self.source.history
            if step.operator == FuzzyThinIce.name
        )
        metres = self.pixel_size or float(next(filter(None, given), 0))
        self._grid = ChartGrid.of(self._scene, self.resolution, self.crs, metres)
        return self._grid.chart.with_bands(
            [
                Band(TOTAL, "%", "The share of the sea that ice covers"),
                Band(THIN, "%", "The share that thin ice covers"),
            ]
        )

    def inputs(self, name: str) -> Sequence[Band]:
        return [*filter(None, self._layers), *self._channels.values()]

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        from snap_ops.algorithms.chart.concentration import Chart, Shares

        grid, count = self._grid, len(Shares._fields)
        layers = grid.sampled(self._blocks(scan))
        shares = Shares(*(np.nan_to_num(layer) for layer in layers[:count]))
        self._chart = Chart.of(shares, grid.samples, self.least_confidence)
        report = self._report(self._chart)
        if self.vector_file or self.picture_file:
            coast = np.where(shares.land + shares.sea > 0.5, shares.land, np.float32("nan"))
            report |= self._write_side_files(coast, dict(zip(self._channels, layers[count:], strict=True)))
        return report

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

    def _report(self, chart: "Chart") -> Report:
        from snap_ops.algorithms.chart.legend import EDGE_PERCENT

        cell = (viewing.pixel_area(self.target) or self.resolution**2) / 1e6
        charted, doubtful = np.count_nonzero(np.isfinite(chart.total)), np.count_nonzero(chart.doubtful)
        if not charted + doubtful:
            log.warning("The scene holds no sea, so the chart is empty.")
        elif doubtful > _MUCH_DOUBT * (charted + doubtful):
            share = 100 * doubtful / (charted + doubtful)
            log.warning(
                "%.0f %% of the sea is in doubt and left out; minimumConfidence=0 charts it all.", share
            )
        if self._grid.grid is None:
            log.warning("%s has no geocoding, so the chart keeps its rows and columns.", self.source.name)
        cells = {
            "charted": charted,
            "doubtful": doubtful,
            "land": np.count_nonzero(chart.land),
            "ice_extent": np.count_nonzero(chart.total >= EDGE_PERCENT),
            "ice": np.nansum(chart.total, dtype=float) / 100,
            "thin_ice": np.nansum(chart.thin, dtype=float) / 100,
        }
        return {f"{name}_km2": round(float(count * cell), 1) for name, count in cells.items()}

    def _write_side_files(self, land: Image, channels: Mapping[str, Image]) -> Report:
        from snap_ops.algorithms.chart.outlines import areas, ice_edge
        from snap_ops.formats.vector.ice_chart import write_chart
        from snap_ops.report.chart import WARNING, ChartPicture

        zones, edge, grid = areas(self._chart), ice_edge(self._chart), self._grid.grid
        start = next(iter(acquisition_times(self.source.metadata)), None)
        if self.vector_file and grid:
            about = {"description": WARNING} | (
                {"time": f"{start.isoformat(timespec='seconds')}Z"} if start else {}
            )
            write_chart(self.vector_file, zones, edge, grid.geocoding, about)
        elif self.vector_file:
            log.warning("Polygons need geocoding, so %s is not written.", self.vector_file)
        if self.picture_file:
            place = grid.name[:40] if grid else "not on a map"
            ChartPicture(
                f"Ice chart, {start:%Y-%m-%d %H:%M} UTC" if start else "Ice chart, of unknown time",
                zones,
                edge,
                land,
                channels,
                self.target.window[2:],
                grid.ground[0] if grid else self.resolution,
                grid.geocoding if grid else None,
                f"Cells of {self.resolution:g} m, {place}. Calm water and new ice look alike.",
            ).draw(self.picture_file)
        return {"polygons": len(zones), "edge_lines": len(edge)}

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        return {TOTAL: self._chart.total[window.slices], THIN: self._chart.thin[window.slices]}


def _named(product: Product, name: str) -> Band | None:
    """SNAP's Terrain-Correction adds a polarisation to every name."""
    return next((band for band in product.bands if re.fullmatch(f"{name}(_[HV][HV])?", band.name)), None)


def _channels(product: Product) -> dict[str, Band]:
    """The backscatter to show, by polarisation."""
    bands = [
        b for b in product.bands if units.is_backscatter(b) and not is_enhanced(b) and units.declared_scale(b)
    ]
    found = {units.polarisation(band): band for band in reversed(units.one_per_channel(bands))}
    return {name: band for name, band in found.items() if name} or found
