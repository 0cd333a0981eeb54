"""The classification of the cells of one tile, by fuzzy rules on likelihood ratios.

Each cell is averaged with its similar neighbours, and compared with the signatures, the wind field and its own
sample. Mamdani rules (see `rules`) turn those likelihoods and the sample's ice fraction into memberships.
docs/ice-equations.md gives the equations.
"""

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
from snap_ops.algorithms.ice.conditions import Conditions, observed_levels
from snap_ops.algorithms.ice.fields import nan_outside, odd_window
from snap_ops.algorithms.ice.loops import average_alike, compare, distances
from snap_ops.algorithms.ice.painting import output_bands
from snap_ops.algorithms.ice.rule_table import Tables
from snap_ops.algorithms.ice.rules import IS_THICK, IS_WATER
from snap_ops.algorithms.ice.scene import SceneModel
from snap_ops.algorithms.ice.signatures import CALM, CLASS_OF, DEFORMED, LEVEL, YOUNG

_HALO_CELLS = sum(constants.AVERAGING_STEPS) + 2  # one to smooth the thick ice, and one to interpolate
_SMOOTHING_TAPS = np.array([0.25, 0.5, 0.25], np.float32)
_IMPOSSIBLE = np.float32(-300)  # dB, the likelihood of a surface that is not looked for


class _CoarseWindow:
    """The part of a coarser grid (samples or areas) that lies under a window of cells, with a margin of one.

    `index` cuts that part out of an image of the whole coarse grid, and repeats the grid's edge where the window
    reaches beyond it. The methods take such parts, and return images on the cells.
    """

    def __init__(self, cells: Window, ratio: int, shape: tuple[int, ...]) -> None:
        """`ratio` is the number of cells along the side of a coarse cell, and `shape` that of the coarse grid."""
        rows = np.arange(cells.y // ratio - 1, (cells.bottom - 1) // ratio + 2)
        columns = np.arange(cells.x // ratio - 1, (cells.right - 1) // ratio + 2)
        self.index: tuple[Any, ...] = np.ix_(rows.clip(0, shape[0] - 1), columns.clip(0, shape[1] - 1))
        self._ratio = ratio
        self._cell_window = Window(
            cells.x % ratio + ratio, cells.y % ratio + ratio, cells.width, cells.height
        )

    def repeated(self, part: Array) -> Image:
        wide = part.repeat(self._ratio, axis=1)[:, self._cell_window.slices[1]]
        return np.asarray(wide.repeat(self._ratio, axis=0)[self._cell_window.slices[0]], np.float32)

    def interpolated(self, part: Array) -> Image:
        return interpolated(part, self._ratio, (self._cell_window.bottom, self._cell_window.right))[
            self._cell_window.slices
        ]

    def compare(self, observed: Image, expected: Image) -> Image:
        return compare(
            observed, np.ascontiguousarray(expected), self._ratio, self._cell_window.y, self._cell_window.x
        )

    def distances(self, observed: Image, expected: Image, channels: tuple[bool, bool]) -> Image:
        return distances(
            observed,
            expected,
            np.array(channels, np.float32),
            self._ratio,
            self._cell_window.y,
            self._cell_window.x,
        )


class Classifier:
    """Classifies any tile of a scene with the `SceneModel` that was fitted to the whole of it."""

    def __init__(self, model: SceneModel, tables: Tables, scan: Scan) -> None:
        sizes = model.survey.sizes
        self._model = model
        self._tables = tables
        self.cell = sizes.cell
        self.halo = _HALO_CELLS * sizes.cell
        longest = constants.LONGEST_STEP_METRES / (sizes.cell * sizes.pixel_metres)
        self._steps = [step for step in constants.AVERAGING_STEPS if step == 1 or step < longest]
        # Gaps are filled, because cells at a coast lie beside samples that have no data.
        tasks: list[Callable[[], Array]] = [
            lambda: filled(_ice_confidence(model), 0.0),
            partial(_in_dark_lead, model),
            lambda: 100 * filled(model.evidence.ice_fraction, 0.5),
        ]
        self._confidence, self._in_lead, self._ice_percent = scan.together(
            tasks, "Finding leads and uncertain areas"
        )

    def apply(
        self, primary: Image, secondary: Image, excluded: Array, window: Window, *, primary_is_co: bool
    ) -> Image:
        """Classify one tile.

        Parameters
        ----------
        primary, secondary : arrays with the shape of `window`
            Linear sigma0 of the channel that is enhanced, and of the other one. A pixel that is NaN in either
            becomes no-data.
        excluded : boolean array with the shape of `window`
            The masked pixels.
        window : Window
            The tile in pixels. It consists of whole cells, and includes the halo.
        primary_is_co : bool
            Whether `primary` is the co-polarised channel.

        Returns
        -------
        array of shape (5, rows, columns)
            The bands of `painting.output_bands`, without the halo.
        """
        model = self._model
        sizes = model.survey.sizes
        in_cells = Window(*(pixels // self.cell for pixels in window))
        areas = _CoarseWindow(in_cells, sizes.area // self.cell, model.survey.noise.shape)
        samples = _CoarseWindow(in_cells, sizes.sample // self.cell, model.survey.valid.shape)
        conditions = model.conditions[areas.index]
        noise = areas.repeated(conditions.noise + constants.MIN_NOISE)
        co, cross = (primary, secondary) if primary_is_co else (secondary, primary)
        cells = self._cell_means(co, cross, excluded)
        for step in self._steps:
            cells = average_alike(cells, noise, step)
        observed = observed_levels(cells, noise, conditions.channels)

        likelihood, match = self._compare_with_signatures(observed, conditions, areas)
        ice, ice_confidence = self._ice_and_confidence(observed, likelihood, areas, samples)
        thick = self._thick_membership(likelihood, ice)

        margin = self._thick_margin(observed, areas)
        thin_confidence = match[YOUNG] * np.clip(-margin, 0, 1)
        thick_confidence = np.maximum(match[LEVEL], match[DEFORMED]) * np.clip(margin, 0, 1)
        type_confidence = np.where(thick < 0.5, thin_confidence, thick_confidence)
        on_cells = np.array([ice, ice * thick, ice_confidence, type_confidence], np.float32)
        return output_bands(primary, secondary, excluded, on_cells, self.cell, self.halo)

    def _compare_with_signatures(
        self, observed: Image, conditions: Conditions, areas: _CoarseWindow
    ) -> tuple[dict[str, Array], dict[str, Image]]:
        """By surface: each cell's likelihood in dB, and how well the cell matches the signature, from 0 to 1."""
        fit = self._model.fit
        likelihood: dict[str, Array] = dict.fromkeys(CLASS_OF, np.full(observed.shape[1:], _IMPOSSIBLE))
        match = dict.fromkeys(CLASS_OF, np.zeros_like(observed[0]))
        for name, signature in fit.signatures.items():
            density, distance = areas.compare(observed, conditions.expected(signature))
            if name not in fit.present:
                density = density * constants.ABSENT_WEIGHT
            likelihood[name] = to_db(density)
            if name != CALM:
                limit = self._max_type_confidence(name)
                match[name] = limit / (1 + np.square(distance / constants.POOR_MATCH))
        return likelihood, match

    def _thick_membership(self, likelihood: dict[str, Array], ice: Image) -> Image:
        """How far each cell is thick ice if it is ice at all, from 0 to 1."""
        thick = self._tables[IS_THICK](
            deformed_odds=likelihood[DEFORMED] - likelihood[YOUNG],
            level_odds=likelihood[LEVEL] - likelihood[YOUNG],
        )
        # A cell that mixes level and deformed ice looks like young ice. A mean over the ice around it corrects that.
        thick = weighted_sums(thick * ice, _SMOOTHING_TAPS)
        thick /= weighted_sums(ice, _SMOOTHING_TAPS) + np.float32(1e-6)
        return thick

    def _cell_means(self, co: Image, cross: Image, excluded: Array) -> Image:
        """Three images on cells: both channels' mean linear sigma0, and the relative variance of the speckle."""
        cells = joint_sums(co, cross, excluded, self.cell)
        cells[:2] /= np.maximum(cells[2], 1)
        with np.errstate(divide="ignore"):
            np.divide(np.float32((self._model.survey.speckle * self.cell) ** 2), cells[2], out=cells[2])
        return cells

    def _ice_and_confidence(
        self, observed: Image, likelihood: dict[str, Array], areas: _CoarseWindow, samples: _CoarseWindow
    ) -> tuple[Image, Image]:
        """Each cell's membership of ice and the confidence in it, both from 0 to 1.

        A cell follows the ice fraction of its sample, unless the wind or a signature explains it better than the
        sample's own levels do, or it lies in a calm lead. All likelihoods are in dB.
        """
        model = self._model
        expected = model.levels[:, *samples.index]
        expected = np.concatenate([expected, np.zeros_like(expected[:1])])  # the channels have no covariance
        expected[2:4] = np.minimum(expected[2:4], 100) + constants.SAMPLE_SPREAD**2
        sample_likelihood = to_db(samples.compare(observed, expected)[0] * constants.SAMPLE_WEIGHT)
        sea_likelihood = to_db(areas.compare(observed, model.expected_water[:, *areas.index])[0])
        signature_likelihood = np.maximum(
            np.maximum(likelihood[YOUNG], likelihood[LEVEL]), likelihood[DEFORMED]
        )
        ice_likelihood = np.maximum(signature_likelihood, sample_likelihood)
        in_lead = samples.repeated(self._in_lead[samples.index]) > 0
        calm_odds = likelihood[CALM] - np.where(in_lead, signature_likelihood, ice_likelihood)
        ice_percent = samples.interpolated(self._ice_percent[samples.index])
        sea_odds = np.maximum(sea_likelihood, sample_likelihood) - ice_likelihood
        ice = 1 - self._tables[IS_WATER](evidence=ice_percent, sea_odds=sea_odds, calm_odds=calm_odds)

        # The confidence is lowered where a cell disagrees with its sample, or where its ice looks like calm water.
        disagreement = np.abs(ice - ice_percent / 100)
        calm_likeness = ice * np.clip(
            (likelihood[CALM] - signature_likelihood) / np.float32(constants.CALM_LIKENESS_RATIO), 0, 1
        )
        confidence_factor = 1 - constants.DISAGREEMENT_PENALTY * np.maximum(disagreement, calm_likeness)
        return ice, confidence_factor * samples.interpolated(self._confidence[samples.index])

    def _thick_margin(self, observed: Image, areas: _CoarseWindow) -> Image:
        """How far each cell lies on the thick side of the border between the types, in units of `TYPE_MARGIN`.

        It uses the given signatures. The fitted ones can jump when a scene's calibration changes a little.
        """
        conditions = self._model.conditions[areas.index]
        distance = {}
        for name in (YOUNG, LEVEL, DEFORMED):
            expected = conditions.expected(self._model.given.start(name))
            distance[name] = areas.distances(observed, expected, conditions.channels)
        to_thick = np.minimum(distance[LEVEL], distance[DEFORMED])
        return (distance[YOUNG] - to_thick) / np.float32(2 * constants.TYPE_MARGIN)

    def _max_type_confidence(self, surface: str) -> float:
        """The upper limit of `Type_Confidence` in a surface, by how well its signature is known."""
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
    smoothed = np.where(valid, blurred(nan_outside(level, valid), 1), _IMPOSSIBLE)
    return np.asarray(grey_closing(smoothed, side) - level > constants.LEAD_CONTRAST)


def _ice_confidence(model: SceneModel) -> Image:
    """The confidence in water against ice for each sample, from 0 to 1."""
    regional_deviation = model.evidence.regional_uncertainty(model.survey.sizes.sample_metres)
    confidence = np.maximum(1 - regional_deviation / np.float32(constants.ZERO_CONFIDENCE_DEVIATION), 0)
    # Uncertainty in a narrow line, as along a lead, lowers the confidence only in part, so that a chart keeps it.
    confidence *= np.interp(
        model.evidence.deviation - regional_deviation,
        constants.NARROW_EXCESS_DEVIATIONS,
        constants.NARROW_CONFIDENCE_FACTORS,
    )
    if model.unexplained_share > constants.UNEXPLAINED_SCENE_SHARE:
        return np.minimum(confidence, constants.UNEXPLAINED_CONFIDENCE)
    unexplained = model.survey.on_samples(model.unexplained)
    return np.where(unexplained, np.minimum(confidence, constants.UNEXPLAINED_CONFIDENCE), confidence)
