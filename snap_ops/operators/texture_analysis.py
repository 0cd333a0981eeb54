"""The Texture-Analysis operator."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from snap_ops.algorithms.core import UNIT, Image, Report, Scan, Window, fullest_region, spread_tiles
from snap_ops.algorithms.speckle.survey import subtracted_floor
from snap_ops.algorithms.texture.maps import MAPS, Greys, TextureMaps
from snap_ops.algorithms.texture.tones import Histogram
from snap_ops.errors import InputError
from snap_ops.formats.documents.reports import write_report
from snap_ops.operators import parameters
from snap_ops.operators.contract import Operator
from snap_ops.product.backscatter import main_band, open_backscatter
from snap_ops.product.model import Band, Product

if TYPE_CHECKING:
    from snap_ops.algorithms.texture.level import LevelChoice

_REPORT_SIDE = 1024  # pixels a side of the default region
_LARGEST_REGION = 2048**2  # pixels; the report holds several images of the region in memory
_SAMPLE_SIDE = 256  # pixels a side of the tiles from which the grey scale is set
_SAMPLE_TILES = (64, 4096)  # the second count is tried if the first tiles hold no data


class TextureAnalysis(Operator):
    """Maps gradients, kurtosis, entropy and structure, and reports what each wavelet level does."""

    name = "Texture-Analysis"
    suffix = "Tex"
    labels = {"level": "Wavelet level for SSIM"}

    source_band = parameters.SOURCE_BAND
    maps = parameters.names("maps", "The maps to write, a band each. Default: all.", choices=list(MAPS))
    window_size = parameters.integer(
        "windowSize",
        9,
        "The side of the window of kurtosis, entropy, range and tensor.",
        minimum=3,
        maximum=63,
        odd=True,
    )
    level = parameters.integer(
        "level", None, "The Haar level that SSIM compares with. Default: chosen.", minimum=1, maximum=8
    )
    report_file = parameters.output_file(
        "reportFile", "An HTML page of tables and figures for each level; as .json, its tables."
    )
    region = parameters.region(
        "region", f"What the report covers. Default: {_REPORT_SIDE} pixels square, near the middle."
    )
    unit = UNIT

    def initialize(self) -> Product:
        self._band = main_band(self.source, self.source_band, self.unit)
        self.halo = TextureMaps.halo(self.window_size)
        if self.report_file and self.report_file.suffix.lower() not in (".html", ".htm", ".json"):
            raise InputError(f"The report file is {self.report_file}; its name must end in .html or .json.")
        if (
            self.region
            and math.prod(self.region.inside(self.source.extent(self._band)).shape) > _LARGEST_REGION
        ):
            raise InputError(
                f"The region {self.region} is too large for a report; keep it to 2048 x 2048 pixels."
            )
        return self.source.with_bands(
            Band(name, MAPS[name].unit, MAPS[name].description, shape=self._band.shape)
            for name in self.maps or MAPS
        )

    def inputs(self, name: str) -> Sequence[Band]:
        return [self._band]

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        from snap_ops.algorithms.texture.level import survey_level

        source = self._source = open_backscatter(self.source, self._band, self.unit)
        for count in _SAMPLE_TILES:
            tiles = spread_tiles(source.window, _SAMPLE_SIDE, count)
            histogram = Histogram.of(
                scan.map(lambda tile: Histogram.count(source.read(tile)), tiles, "Tones")
            )
            if histogram.total:
                break
        self._greys = Greys.of(histogram)
        black = self._greys.black
        span = self._greys.span
        report: Report = {"band": self._band.name, "grey_range_db": [round(black, 2), round(black + span, 2)]}
        self._level = self.level or 1
        if self.report_file or ("SSIM" in names and not self.level):
            choice = survey_level(source, scan)
            self._level = report["level"] = self.level or choice.level
            if self.report_file:
                report["region"] = str(self._write_report(self.report_file, choice))
        return report

    def _write_report(self, target: Path, choice: "LevelChoice") -> Window:
        """Write the HTML page or the JSON tables, and return the region that they cover."""
        from snap_ops.report.texture import texture_page
        from snap_ops.report.texture_study import Study

        image = self._source.window
        region = (self.region or fullest_region(self._source.read, image, _REPORT_SIDE)).intersect(image)
        if not self.region:  # Align it with the cells of level 5, so that they are those of the whole scene.
            region = region.shift(-(region.x % 32), -(region.y % 32))
        intensity = self._source.read(region)
        if not np.isfinite(intensity).any():
            raise InputError(f"Band {self._band.name} has no valid pixel in {region}; set another region.")
        floor = subtracted_floor(self._source, [intensity]).block(region).floor
        study = Study(intensity, floor, self._greys, self.window_size, self._level)
        if target.suffix.lower() == ".json":
            levels = [{"level": level, **scores._asdict()} for level, scores in enumerate(study.qualities())]
            write_report(
                target,
                {"band": self._band.name, "region": str(region), "choice": asdict(choice), "quality": levels},
            )
        else:
            subject = f"{self.source.name}, {self._band.name}, region {region}"
            texture_page(study, choice, subject).write(target)
        return region

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        """Compute all maps at once, since they share work and a host may ask for them one by one."""
        from snap_ops.algorithms.texture.wavelets import Transform

        transform = Transform(self._level)
        block = window.grow(self.halo).on_grid(transform.cell)
        intensity = self._source.read(block)
        maps = TextureMaps(
            intensity, self._greys, self.window_size, lambda: transform.approximation(intensity)
        )
        return {name: maps.get(name)[window.slices_in(block)] for name in self.target.band_names}
