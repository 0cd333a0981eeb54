"""The Speckle-Assessment operator."""

import logging
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from snap_ops.algorithms.assessment import scores as assessment
from snap_ops.algorithms.core import UNIT, Backscatter, Image, Report, Scan, Window, read_padded, spread_tiles
from snap_ops.algorithms.metrics import ratio_image
from snap_ops.errors import InputError, listing
from snap_ops.formats.files.atomic import check_target
from snap_ops.operators import parameters
from snap_ops.operators.contract import Operator
from snap_ops.product.backscatter import backscatter_bands, open_backscatter
from snap_ops.product.model import Band, Product
from snap_ops.product.units import is_backscatter, polarisation
from snap_ops.report.scores import check_suffix, write_scores

log = logging.getLogger(__name__)

_TILE = 32 * assessment.CELL
_SAMPLE_SIDE, _SAMPLES = 128, 64


class SpeckleAssessment(Operator):
    """Scores a speckle filter's result against its original, and writes the ratio image."""

    name = "Speckle-Assessment"
    suffix = "Ratio"
    source_names = ("filtered", "original", "reference")
    optional_sources = 1

    source_bands = parameters.bands("sourceBands", "The filtered bands to score. Default: all backscatter.")
    region = parameters.region("region", "The pixels to score, as x,y,width,height. Default: all.")
    unit = UNIT
    report_file = parameters.output_file("reportFile", "Where the scores go: a .json, .csv or .html file.")

    def initialize(self) -> Product:
        whole = self.source.window
        for role, product in zip(self.source_names, self.sources, strict=False):
            if product.window != whole:
                raise InputError(
                    f"The {role} product is {product.width} x {product.height} and the filtered one "
                    f"{whole.width} x {whole.height}; they must cover the same pixels."
                )
        self.area = (self.region or whole).inside(whole)
        if self.report_file:
            check_suffix(self.report_file)
        chosen = backscatter_bands(
            self.source.with_bands(b for b in self.source.bands if b.shape is None),
            self.source_bands,
            self.unit,
        )
        # Intensity_VV is Amplitude_VV squared, and would get the same scores.
        squares = {band.name.replace("Amplitude", "Intensity") for band in chosen if "Amplitude" in band.name}
        chosen = [band for band in chosen if band.name not in squares]
        self.bands = {f"Ratio_{band.name}": self._counterparts(band, len(chosen)) for band in chosen}
        self._images: dict[str, list[Backscatter]] = {}
        return self.source.with_bands(
            Band(name, "ratio", f"Original over filtered intensity of {bands[0].name}")
            for name, bands in self.bands.items()
        )

    def _counterparts(self, band: Band, chosen: int) -> list[Band]:
        """The band in each source: the one of the same name, or the only one on both sides."""
        found = [band]
        for role, product in zip(self.source_names[1:], self.sources[1:], strict=False):
            candidates = [other for other in product.bands if is_backscatter(other) and other.shape is None]
            named = [other for other in candidates if other.name.lower() == band.name.lower()]
            lone = chosen == len(candidates) == 1 and not _polarisations_differ(band, candidates[0])
            if not named and not lone:
                raise InputError(
                    f"The {role} product has no band {band.name}; it has {listing(product.band_names)}. "
                    "Choose the bands to score with sourceBands."
                )
            found.append((named or candidates)[0])
        return found

    def inputs(self, name: str) -> Sequence[Band]:
        return self.bands[name]

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        if self.report_file:
            check_target(self.report_file)
        scores = {self.bands[name][0].name: self._score(scan, name) for name in self.bands if name in names}
        if self.report_file:
            write_scores(self.report_file, scores, f"{self.source.name}, region {self.area}", self._against)
        return {band: {"against": self._against, **score._asdict()} for band, score in scores.items()}

    @property
    def _against(self) -> str:
        return self.source_names[len(self.sources) - 1]

    def _score(self, scan: Scan, name: str) -> assessment.Assessment:
        bands = zip(self.sources, self.bands[name], strict=True)
        images = self._images[name] = [open_backscatter(product, band, self.unit) for product, band in bands]
        patches = [images[-1].read(tile).ravel() for tile in spread_tiles(self.area, _SAMPLE_SIDE, _SAMPLES)]
        peak = assessment.peak_amplitude(np.concatenate(patches))

        def tally(tile: Window) -> assessment.Tally:
            tiles = [read_padded(image.read, tile.grow(assessment.HALO), self.area) for image in images]
            return assessment.tally(tiles[0], tiles[1], tiles[-1], peak)

        score = assessment.summarise(scan.map(tally, self.area.tiles(_TILE, _TILE), "Scores"), peak)
        _warn(self.bands[name][0].name, score)
        return score

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        return {
            name: ratio_image(*(image.read(window) for image in self._images[name][:2])) for name in names
        }


def _polarisations_differ(first: Band, second: Band) -> bool:
    return len({polarisation(first), polarisation(second)} - {""}) > 1


def _warn(band: str, score: assessment.Assessment) -> None:
    if not score.pixels:
        log.warning("%s has no valid pixel in the region, so it has no scores.", band)
    elif score.ratio_coverage < 0.99:
        log.warning(
            "%.0f %% of the filtered %s is not positive, so its ratio image says little. "
            "Assess the filter on data whose noise has not been subtracted.",
            100 * (1 - score.ratio_coverage),
            band,
        )
    elif score.enl < 0.8 * score.enl_original:
        log.warning("The filtered %s is noisier than the original: are the two sources swapped?", band)
