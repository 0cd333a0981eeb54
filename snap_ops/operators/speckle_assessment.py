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

_TILE = 32 * assessment.CELL  # The side in pixels of the tiles that are scored.
_SAMPLES = 64  # The number of patches from which the peak amplitude is estimated.
_SAMPLE_SIDE = 128  # The side of each patch, in pixels.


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
        full_size = self.source.with_bands(band for band in self.source.bands if band.shape is None)
        chosen = backscatter_bands(full_size, self.source_bands, self.unit)
        # Intensity_VV is Amplitude_VV squared, and would get the same scores.
        squares = {band.name.replace("Amplitude", "Intensity") for band in chosen if "Amplitude" in band.name}
        chosen = [band for band in chosen if band.name not in squares]
        self.bands = {f"Ratio_{band.name}": self._counterparts(band, len(chosen)) for band in chosen}
        self._images: dict[str, list[Backscatter]] = {}
        return self.source.with_bands(
            Band(name, "ratio", f"Original over filtered intensity of {bands[0].name}")
            for name, bands in self.bands.items()
        )

    def _counterparts(self, band: Band, scored_count: int) -> list[Band]:
        """Return the matching band of each source, starting with the filtered `band` itself.

        Bands are matched by name. If one band is scored and a source has only one, the names may differ.
        """
        found = [band]
        for role, product in zip(self.source_names[1:], self.sources[1:], strict=False):
            candidates = [other for other in product.bands if is_backscatter(other) and other.shape is None]
            same_name = [other for other in candidates if other.name.lower() == band.name.lower()]
            only_pair = scored_count == len(candidates) == 1 and not _polarisations_differ(
                band, candidates[0]
            )
            if not same_name and not only_pair:
                raise InputError(
                    f"The {role} product has no band {band.name}; it has {listing(product.band_names)}. "
                    "Choose the bands to score with sourceBands."
                )
            found.append((same_name or candidates)[0])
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
        """The role of the source that PSNR, MSSIM and the edge scores compare with: "original" or "reference"."""
        return self.source_names[len(self.sources) - 1]

    def _score(self, scan: Scan, name: str) -> assessment.Assessment:
        bands = zip(self.sources, self.bands[name], strict=True)
        images = [open_backscatter(product, band, self.unit) for product, band in bands]
        self._images[name] = images
        patches = [images[-1].read(tile).ravel() for tile in spread_tiles(self.area, _SAMPLE_SIDE, _SAMPLES)]
        peak = assessment.peak_amplitude(np.concatenate(patches))

        def tally(tile: Window) -> assessment.Tally:
            grown = tile.grow(assessment.HALO)
            tiles = [read_padded(image.read, grown, self.area) for image in images]
            # The last source is the reference if there is one, and otherwise the original.
            return assessment.tally(tiles[0], tiles[1], tiles[-1], peak)

        score = assessment.summarise(scan.map(tally, self.area.tiles(_TILE, _TILE), "Scores"), peak)
        _warn(self.bands[name][0].name, score)
        return score

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        ratios = {}
        for name in names:
            filtered, original = self._images[name][:2]
            ratios[name] = ratio_image(filtered.read(window), original.read(window))
        return ratios


def _polarisations_differ(first: Band, second: Band) -> bool:
    return len({polarisation(first), polarisation(second)} - {""}) > 1


def _warn(band: str, score: assessment.Assessment) -> None:
    """Warn if the scores are missing or likely to mislead."""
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
