"""Classifying the cells of any tile, once the scene has been learnt."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.ndimage import grey_closing

from snap_ops.algorithms.core import Array, Image, Scan, Window, to_db
from snap_ops.algorithms.core.block_means import joint_sums
from snap_ops.algorithms.core.interpolation import interpolated
from snap_ops.algorithms.core.sliding import blurred, filled, weighted_sums
from snap_ops.algorithms.ice import constants
from snap_ops.algorithms.ice.conditions import observed
from snap_ops.algorithms.ice.fields import odd_window, only
from snap_ops.algorithms.ice.loops import average_alike, compare, distances
from snap_ops.algorithms.ice.painting import paint
from snap_ops.algorithms.ice.rule_table import Tables
from snap_ops.algorithms.ice.rules import IS_THICK, IS_WATER
from snap_ops.algorithms.ice.scene import SceneModel
from snap_ops.algorithms.ice.signatures import CALM, CLASS_OF, DEFORMED, LEVEL, YOUNG

_HALO_CELLS = sum(constants.AVERAGING_STEPS) + 2  # one to smooth the thick ice, and one to interpolate
_NEIGHBOURS = np.array([0.25, 0.5, 0.25], np.float32)
_IMPOSSIBLE = np.float32(-300)  # dB, the likelihood of a surface that is not looked for


class _Patch:
    """The part of a coarser grid that lies under a window of cells. It is held at the scene's edge."""

    def __init__(self, cells: Window, ratio: int, shape: tuple[int, ...]) -> None:
        rows = np.arange(cells.y // ratio - 1, (cells.bottom - 1) // ratio + 2)
        columns = np.arange(cells.x // ratio - 1, (cells.right - 1) // ratio + 2)
        self.index: tuple[Any, ...] = np.ix_(rows.clip(0, shape[0] - 1), columns.clip(0, shape[1] - 1))
        self._ratio = ratio
        self._cells = Window(cells.x % ratio + ratio, cells.y % ratio + ratio, cells.width, cells.height)

    def repeated(self, part: Array) -> Image:
        wide = part.repeat(self._ratio, axis=1)[:, self._cells.slices[1]]
        return np.asarray(wide.repeat(self._ratio, axis=0)[self._cells.slices[0]], np.float32)

    def interpolated(self, part: Array) -> Image:
        return interpolated(part, self._ratio, (self._cells.bottom, self._cells.right))[self._cells.slices]

    def compare(self, seen: Image, expected: Image) -> Image:
        return compare(seen, np.ascontiguousarray(expected), self._ratio, self._cells.y, self._cells.x)

    def distances(self, seen: Image, expected: Image, channels: tuple[bool, bool]) -> Image:
        return distances(
            seen, expected, np.array(channels, np.float32), self._ratio, self._cells.y, self._cells.x
        )


class Classifier:
    def __init__(self, model: SceneModel, tables: Tables, scan: Scan) -> None:
        sizes = model.survey.sizes
        self._model = model
        self._tables = tables
        self.cell = sizes.cell
        self.halo = _HALO_CELLS * sizes.cell
        longest = constants.LONGEST_STEP_METRES / (sizes.cell * sizes.pixel_metres)
        self._steps = [step for step in constants.AVERAGING_STEPS if step == 1 or step < longest]
        # Gaps are filled, because cells at a coast lie beside samples that have no data.
        maps: list[Callable[[], Array]] = [
            lambda: filled(_ice_confidence(model), 0.0),
            partial(_in_dark_lead, model),
            lambda: 100 * filled(model.evidence.ice_fraction, 0.5),
        ]
        self._confidence, self._in_lead, self._ice_percent = scan.together(maps, "Finding leads and doubt")

    def apply(self, shown: Image, other: Image, left_out: Array, window: Window, *, co_shown: bool) -> Image:
        """The bands of `painting.paint` for a window of whole cells that includes the halo.

        `shown` is the channel that is enhanced. A pixel that lacks one channel is no-data.
        """
        model = self._model
        sizes = model.survey.sizes
        in_cells = Window(*(pixels // self.cell for pixels in window))
        areas = _Patch(in_cells, sizes.area // self.cell, model.survey.noise.shape)
        samples = _Patch(in_cells, sizes.sample // self.cell, model.survey.valid.shape)
        conditions = model.conditions[areas.index]
        noise = areas.repeated(conditions.noise + constants.LEAST_NOISE)
        cells = self._cells(*((shown, other) if co_shown else (other, shown)), left_out)
        for step in self._steps:
            cells = average_alike(cells, noise, step)
        seen = observed(cells, noise, conditions.channels)

        likelihood: dict[str, Array] = dict.fromkeys(CLASS_OF, np.full(noise.shape, _IMPOSSIBLE))
        match = dict.fromkeys(CLASS_OF, np.zeros_like(noise))
        for name, signature in model.fit.signatures.items():
            density, distance = areas.compare(seen, conditions.expected(signature))
            likelihood[name] = to_db(
                density if name in model.fit.present else density * constants.ABSENT_WEIGHT
            )
            if name != CALM:
                match[name] = self._most_type_confidence(name) / (
                    1 + np.square(distance / constants.POOR_MATCH)
                )

        ice, ice_confidence = self._ice_and_confidence(seen, likelihood, areas, samples)
        thick = self._tables[IS_THICK](
            deformed_odds=likelihood[DEFORMED] - likelihood[YOUNG],
            level_odds=likelihood[LEVEL] - likelihood[YOUNG],
        )
        # A cell that mixes level and deformed ice looks young, but its neighbours do not.
        thick = weighted_sums(thick * ice, _NEIGHBOURS)
        thick /= weighted_sums(ice, _NEIGHBOURS) + np.float32(1e-6)

        margin = self._thick_margin(seen, areas)
        as_thin = match[YOUNG] * np.clip(-margin, 0, 1)
        as_thick = np.maximum(match[LEVEL], match[DEFORMED]) * np.clip(margin, 0, 1)
        type_confidence = np.where(thick < 0.5, as_thin, as_thick)
        answers = np.array([ice, ice * thick, ice_confidence, type_confidence], np.float32)
        return paint(shown, other, left_out, answers, self.cell, self.halo)

    def _cells(self, co: Image, cross: Image, left_out: Array) -> Image:
        """The mean power in both channels, and the relative variance of its speckle."""
        cells = joint_sums(co, cross, left_out, self.cell)
        cells[:2] /= np.maximum(cells[2], 1)
        with np.errstate(divide="ignore"):
            np.divide(np.float32((self._model.survey.speckle * self.cell) ** 2), cells[2], out=cells[2])
        return cells

    def _ice_and_confidence(
        self, seen: Image, likelihood: dict[str, Array], areas: _Patch, samples: _Patch
    ) -> tuple[Image, Image]:
        """The network has judged each sample. A cell departs from that if it is unlike its sample, or a calm lead."""
        model = self._model
        expected = model.levels[:, *samples.index]
        expected = np.concatenate([expected, np.zeros_like(expected[:1])])
        expected[2:4] = np.minimum(expected[2:4], 100) + constants.SAMPLE_SPREAD**2
        as_sample = to_db(samples.compare(seen, expected)[0] * constants.SAMPLE_WEIGHT)
        as_sea = to_db(areas.compare(seen, model.expected_water[:, *areas.index])[0])
        as_signature = np.maximum(np.maximum(likelihood[YOUNG], likelihood[LEVEL]), likelihood[DEFORMED])
        as_ice = np.maximum(as_signature, as_sample)
        in_lead = samples.repeated(self._in_lead[samples.index]) > 0
        calm_odds = likelihood[CALM] - np.where(in_lead, as_signature, as_ice)
        ice_percent = samples.interpolated(self._ice_percent[samples.index])
        ice = 1 - self._tables[IS_WATER](
            evidence=ice_percent, sea_odds=np.maximum(as_sea, as_sample) - as_ice, calm_odds=calm_odds
        )

        # The confidence is lowered where a cell disagrees with its sample, or where its ice looks like calm water.
        departure = np.abs(ice - ice_percent / 100)
        like_calm = ice * np.clip((likelihood[CALM] - as_signature) / np.float32(constants.LIKE_CALM), 0, 1)
        kept = 1 - constants.DEPARTURE_DOUBT * np.maximum(departure, like_calm)
        return ice, kept * samples.interpolated(self._confidence[samples.index])

    def _thick_margin(self, seen: Image, areas: _Patch) -> Image:
        """How far each cell lies on the thick side of the border between the types, in units of `TYPE_MARGIN`.

        It uses the given signatures. The fitted ones can jump when a scene's calibration changes a little.
        """
        conditions = self._model.conditions[areas.index]
        young, level, deformed = (
            areas.distances(seen, conditions.expected(self._model.given.start(name)), conditions.channels)
            for name in (YOUNG, LEVEL, DEFORMED)
        )
        return (young - np.minimum(level, deformed)) / np.float32(2 * constants.TYPE_MARGIN)

    def _most_type_confidence(self, surface: str) -> float:
        model = self._model
        if surface not in model.fit.measured:
            return constants.ASSUMED_CONFIDENCE
        if (surface == YOUNG and surface not in model.trained) or not all(model.conditions.channels):
            return constants.THIN_CONFIDENCE
        return 1.0


def _in_dark_lead(model: SceneModel) -> Array:
    """The samples in narrow dark features, which a morphological black top-hat of HH or VV finds."""
    valid = model.survey.valid
    if not model.conditions.channels[0]:
        return np.zeros_like(valid)
    level = model.levels[0]
    side = odd_window(constants.LEAD_METRES, model.survey.sizes.sample_metres)
    smoothed = np.where(valid, blurred(only(level, valid), 1), _IMPOSSIBLE)
    return np.asarray(grey_closing(smoothed, side) - level > constants.LEAD_CONTRAST)


def _ice_confidence(model: SceneModel) -> Image:
    """On samples."""
    doubt = model.evidence.regional_uncertainty(model.survey.sizes.sample_metres)
    confidence = np.maximum(1 - doubt / np.float32(constants.NO_CONFIDENCE), 0)
    # Narrow doubt, as along a lead, lowers the confidence only in part, so that a chart keeps the lead.
    confidence *= np.interp(model.evidence.deviation - doubt, *constants.NARROW_DOUBT)
    if model.unexplained_share > constants.UNEXPLAINED_SHARES[1]:
        return np.minimum(confidence, constants.UNEXPLAINED_CONFIDENCE)
    unexplained = model.survey.on_samples(model.unexplained)
    return np.where(unexplained, np.minimum(confidence, constants.UNEXPLAINED_CONFIDENCE), confidence)
