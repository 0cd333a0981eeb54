"""The dual-pol mode: what it reads of a product, and what it tells of its guesses."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from snap_ops.algorithms.kernel import Image
from snap_ops.algorithms.sea_ice.classifier import Classifier
from snap_ops.algorithms.sea_ice.conditions import Conditions
from snap_ops.algorithms.sea_ice.fields import coarsened, filled
from snap_ops.algorithms.sea_ice.rules import RULE_BASES
from snap_ops.algorithms.sea_ice.scene import learn
from snap_ops.algorithms.sea_ice.signatures import Knowledge
from snap_ops.algorithms.sea_ice.survey import AREA, Scales, Survey, reduce_tile
from snap_ops.algorithms.thin_ice.survey import Maps
from snap_ops.formats.fuzzy_table import rule_table
from snap_ops.operators import viewing
from snap_ops.operators.backscatter import on_grid
from snap_ops.operators.contract import Report
from snap_ops.operators.ice.channel import IceChannel
from snap_ops.operators.ice.findings import findings, model_notices, product_notices
from snap_ops.operators.mosaic import mosaic
from snap_ops.operators.scan import Scan
from snap_ops.product import units
from snap_ops.product.band_noise import is_denoised
from snap_ops.product.window import Window

# By the co-polarised channel: EW's and IW's middle incidence and its spread in degrees, and pixel in metres.
_USUAL = {"HH": (33.0, 8.0, 40.0), "VV": (38.0, 5.0, 10.0)}
# Ground range for each degree of Sentinel-1's incidence at 34°, and its growth with each degree.
_METRES_PER_DEGREE, _GROWTH = 13_500, 1.022
_LEAST_SWEEP = 1.0  # degrees across an image, for its pixel size to follow from them


@dataclass(frozen=True)
class Settings:
    knowledge: Knowledge
    incidence: viewing.Incidence | None
    pixel_metres: float | None
    training_file: Path | None


class TwoChannels:
    """`shown` is the one of the two channels that is enhanced."""

    def __init__(
        self, co: IceChannel, cross: IceChannel, shown: IceChannel, scan: Scan, settings: Settings
    ) -> None:
        self._co, self._cross, self._shown, self._product = co, cross, shown, co.product
        self._polarisation, self.notices = units.polarisation(co.band), list[str]()
        incidence, image = settings.incidence, self._product.window
        scales = Scales.of(self._pixel_metres(settings), image.width * image.height)

        def reduce(window: Window) -> list[Image]:
            angles = [incidence.read(window, scales.sample)] if incidence and incidence.band else []
            return [*reduce_tile(co.power(window), cross.power(window), co.left_out(window), scales), *angles]

        reduced = mosaic(scan, image, (scales.sample, scales.sample), reduce, "Surveying the sea")
        co.check_calibrated(reduced[0])
        cross.check_calibrated(reduced[2])
        survey = Survey.of(reduced[:4], scales)
        grid = Window(0, 0, *(n * survey.area_pixels for n in survey.noise.shape[::-1]))
        angles = None
        if incidence:
            size = survey.area_pixels
            angles = (
                coarsened(reduced[4], size // scales.sample) if incidence.band else incidence.read(grid, size)
            )
            angles = viewing.in_degrees(angles, incidence)
        conditions = self._conditions(survey, grid, angles)
        labels = {}
        if settings.training_file:
            from snap_ops.operators.ice.training_areas import training_masks

            labels = training_masks(
                settings.training_file, self._product, survey.area_pixels // AREA, survey.valid_samples
            )
        tables = {rules: rule_table(rules) for rules in RULE_BASES}
        clean = any(step.parameters.get("correction") == "fitted" for step in self._product.history)
        self.model = learn(survey, conditions, settings.knowledge, tables, labels, clean=clean)
        self._classifier = Classifier(self.model, scales, tables)
        self.halo = self._classifier.halo
        self.dark_blocks = np.where(self.model.sea.found, survey.areas[1], np.float32("nan"))
        self.block = survey.area_pixels
        self.report: Report = {
            "co_polarised_band": co.band.name,
            "cross_polarised_band": cross.band.name,
            "incidence": incidence.origin if incidence and not conditions.angle_spread else "assumed",
            "pixel_size": scales.pixel_metres,
            **findings(self.model, of_co=shown is co),
        }
        self.notices += [*product_notices(co, settings.knowledge), *model_notices(self.model)]

    def _pixel_metres(self, settings: Settings) -> float:
        if known := settings.pixel_metres or viewing.pixel_metres(self._product):
            return known
        swept = settings.incidence and _size_by_incidence(settings.incidence, self._product.window)
        guess = swept or _USUAL[self._polarisation][2]
        reason = "from how fast the incidence changes" if swept else "as is usual for this polarisation"
        self.notices.append(
            f"The pixel size is unknown and taken as {guess:g} m, {reason}; set pixelSize if it is not."
        )
        return guess

    def _conditions(self, survey: Survey, grid: Window, angles: Image | None) -> Conditions:
        middle, spread, _ = _USUAL[self._polarisation]
        floor, noise = np.zeros_like(survey.noise), self._cross.noise
        if noise and not is_denoised(self._product):
            floor = np.nan_to_num(noise.at(grid, survey.area_pixels))
        if angles is None or not np.isfinite(angles).any():
            return Conditions(np.full_like(floor, middle), survey.noise, floor, self._polarisation, spread)
        return Conditions(filled(angles, middle), survey.noise, floor, self._polarisation)

    def bands(self, window: Window, *, confidence: bool = True) -> list[Image]:
        """The confidence comes for free, so it is always among them."""
        aligned = on_grid(window, self._classifier.cell)
        grown = aligned.grow(self._classifier.halo)
        shown, co_shown = self._shown, self._shown is self._co
        pixels = (
            shown.power(grown),
            (self._cross if co_shown else self._co).power(grown),
            shown.left_out(grown),
        )
        maps = self._classifier.apply(*pixels, grown.x, grown.y, co_shown=co_shown)
        return [values[window.slices_in(aligned)] for values in maps]

    def maps(self, window: Window) -> Maps:
        return Maps(*self.bands(window)[:3])


def _size_by_incidence(incidence: viewing.Incidence, image: Window) -> float | None:
    """A pixel's side in metres, if the incidence changes enough along the middle row."""
    row = incidence.read(Window(0, image.height // 2, image.width, 1), 1)[0]
    known = np.flatnonzero((row > 15) & (row < 50))
    if not len(known) or (sweep := abs(row[known[-1]] - row[known[0]])) <= _LEAST_SWEEP:
        return None
    metres = _METRES_PER_DEGREE * _GROWTH ** (row[known].mean() - 34)
    return float(f"{metres * sweep / (known[-1] - known[0]):.2g}")
