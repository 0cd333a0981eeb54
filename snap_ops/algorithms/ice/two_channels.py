"""The dual-pol mode from end to end: survey a scene, learn it, say what was guessed, and classify its tiles."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from snap_ops.algorithms.core import Array, Image, Report, Scan, Window, reduce_tiles
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.ice.brightness.survey import IceMaps
from snap_ops.algorithms.ice.channel import IceChannel, check_calibrated
from snap_ops.algorithms.ice.classifier import Classifier
from snap_ops.algorithms.ice.conditions import Conditions
from snap_ops.algorithms.ice.fields import filled
from snap_ops.algorithms.ice.findings import findings, model_notices
from snap_ops.algorithms.ice.incidence import Incidence, in_degrees, size_by_incidence
from snap_ops.algorithms.ice.rule_base import Tables
from snap_ops.algorithms.ice.scene import learn
from snap_ops.algorithms.ice.signatures import Knowledge
from snap_ops.algorithms.ice.survey import AREA, CellSizes, SeaSurvey, reduce_tile

# By the co-polarised channel: EW's and IW's middle incidence and its spread in degrees, and pixel in metres.
_USUAL = {"HH": (33.0, 8.0, 40.0), "VV": (38.0, 5.0, 10.0)}


@dataclass(frozen=True)
class ProductFacts:
    """What the product tells. `polarisation` is that of the co-polarised channel."""

    polarisation: str
    incidence: Incidence | None
    pixel_metres: float | None
    denoised: bool
    clean: bool
    """Whether a fitted noise was subtracted, which leaves no floor."""


Labels: TypeAlias = Callable[[int, Array], Mapping[str, Array]]
"""An analyst's masks, from the side of the samples in pixels and which of them are valid."""


class TwoChannels:
    """`shown` is the one of the two channels that is enhanced."""

    def __init__(
        self,
        co: IceChannel,
        cross: IceChannel,
        shown: IceChannel,
        scan: Scan,
        facts: ProductFacts,
        knowledge: Knowledge,
        tables: Tables,
        labels: Labels | None,
    ) -> None:
        self._co, self._cross, self._shown, self._facts = co, cross, shown, facts
        self._polarisation, self.notices = facts.polarisation, list[str]()
        incidence, image = facts.incidence, co.power.window
        sizes = CellSizes.of(self._pixel_metres(image), image.width * image.height)

        def reduce(window: Window) -> list[Image]:
            angles = [incidence.read(window, sizes.sample)] if incidence and incidence.band else []
            return [
                *reduce_tile(co.power.read(window), cross.power.read(window), co.left_out(window), sizes),
                *angles,
            ]

        reduced = reduce_tiles(scan, image, (sizes.sample, sizes.sample), reduce, "Surveying the sea")
        check_calibrated(co.band, reduced[0])
        check_calibrated(cross.band, reduced[2])
        survey = SeaSurvey.of(reduced[:4], sizes)
        grid = Window(0, 0, *(n * survey.area_pixels for n in survey.noise.shape[::-1]))
        if cross.noise and facts.denoised:
            survey = survey.with_noise_pattern(cross.noise.at(grid, survey.area_pixels))
        angles = None
        if incidence:
            size = survey.area_pixels
            angles = (
                block_means(reduced[4], size // sizes.sample)
                if incidence.band
                else incidence.read(grid, size)
            )
            angles = in_degrees(angles, incidence)
        conditions = self._conditions(survey, grid, angles)
        masks = labels(survey.area_pixels // AREA, survey.valid_samples) if labels else {}
        self.model = learn(survey, conditions, knowledge, tables, masks, clean=facts.clean)
        self._classifier = Classifier(self.model, sizes, tables)
        self.halo = self._classifier.halo
        self.dark_blocks = np.where(self.model.sea.found, survey.areas[1], np.float32("nan"))
        self.block = survey.area_pixels
        self.report: Report = {
            "co_polarised_band": co.band,
            "cross_polarised_band": cross.band,
            "incidence": incidence.origin if incidence and not conditions.angle_spread else "assumed",
            "pixel_size": sizes.pixel_metres,
            **findings(self.model, of_co=shown is co),
        }
        self.notices += model_notices(self.model)

    def _pixel_metres(self, image: Window) -> float:
        if known := self._facts.pixel_metres:
            return known
        swept = self._facts.incidence and size_by_incidence(self._facts.incidence, image)
        guess = swept or _USUAL[self._polarisation][2]
        reason = "from how fast the incidence changes" if swept else "as is usual for this polarisation"
        self.notices.append(
            f"The pixel size is unknown and taken as {guess:g} m, {reason}; set pixelSize if it is not."
        )
        return guess

    def _conditions(self, survey: SeaSurvey, grid: Window, angles: Image | None) -> Conditions:
        middle, spread, _ = _USUAL[self._polarisation]
        floor, noise = np.zeros_like(survey.noise), self._cross.noise
        if noise and not self._facts.denoised:
            floor = np.nan_to_num(noise.at(grid, survey.area_pixels))
        if angles is None or not np.isfinite(angles).any():
            return Conditions(np.full_like(floor, middle), survey.noise, floor, self._polarisation, spread)
        return Conditions(filled(angles, middle), survey.noise, floor, self._polarisation)

    def bands(self, window: Window) -> list[Image]:
        """The `maps`, and the confidence."""
        aligned = window.on_grid(self._classifier.cell)
        grown = aligned.grow(self._classifier.halo)
        shown, co_shown = self._shown, self._shown is self._co
        pixels = (
            shown.power.read(grown),
            (self._cross if co_shown else self._co).power.read(grown),
            shown.left_out(grown),
        )
        maps = self._classifier.apply(*pixels, grown.x, grown.y, co_shown=co_shown)
        return [values[window.slices_in(aligned)] for values in maps]

    def maps(self, window: Window) -> IceMaps:
        return IceMaps(*self.bands(window)[:3])
