"""Classifying any tile of a scene that has been learnt."""

import numpy as np

from snap_ops.algorithms.core import Array, Image, to_db
from snap_ops.algorithms.core.block_means import joint_sums
from snap_ops.algorithms.core.sliding import weighted_sums
from snap_ops.algorithms.ice.conditions import observed
from snap_ops.algorithms.ice.loops import LEAST_NOISE, average_alike, compare
from snap_ops.algorithms.ice.painting import paint
from snap_ops.algorithms.ice.rule_base import Tables
from snap_ops.algorithms.ice.rules import IS_THICK, IS_WATER
from snap_ops.algorithms.ice.scene import SceneModel
from snap_ops.algorithms.ice.signatures import CALM, CLASS_OF, DEFORMED, LEVEL, YOUNG
from snap_ops.algorithms.ice.survey import CellSizes

_STEPS = (1, 3, 2)  # cells between the neighbours of each pass; the first two tile 9 x 9
_LONGEST_STEP_METRES = 700
_HALO_CELLS = sum(_STEPS) + 2  # one to even out thick ice, and one to interpolate
_NEAR = np.array([0.25, 0.5, 0.25], np.float32)
_ABSENT = 0.3  # the weight of a surface that the scene does not show
_POOR_MATCH = 12.0  # the squared distance from a signature that halves the confidence
ASSUMED, UNEXPLAINED, NO_INCIDENCE = 0.4, 0.25, 0.8
"""The most confidence in a level that was not measured, in a scene that fits nothing, and without angles."""
_UNDECIDED = 0.6  # the most confidence in sea whose patch has no evidence either way


class Classifier:
    def __init__(self, model: SceneModel, sizes: CellSizes, tables: Tables) -> None:
        self._model, self._tables, self.cell = model, tables, sizes.cell
        self.halo = _HALO_CELLS * self.cell
        self._ratio = model.survey.area_pixels // self.cell
        self._steps = [
            s for s in _STEPS if s == 1 or s * self.cell * sizes.pixel_metres < _LONGEST_STEP_METRES
        ]
        self._most = UNEXPLAINED if not model.fits else NO_INCIDENCE if model.conditions.angle_spread else 1.0

    def apply(
        self, shown: Image, other: Image, left_out: Array, x: int, y: int, *, co_shown: bool
    ) -> tuple[Image, Image, Image, Image]:
        """The enhanced `shown` channel, the membership, the class and the confidence, without the halo.

        The tile has the halo, and starts at (x, y), on a cell. A pixel that lacks one channel is no-data.
        """
        model, ratio = self._model, self._ratio
        cells = self._cells(*((shown, other) if co_shown else (other, shown)), left_out)
        top, rows = _areas_under(y // self.cell, cells.shape[1], ratio, model.survey.noise.shape[0])
        left, columns = _areas_under(x // self.cell, cells.shape[2], ratio, model.survey.noise.shape[1])
        areas = np.ix_(rows, columns)

        def on_cells(values: Array) -> Image:
            wide = values.repeat(ratio, axis=1)[:, left : left + cells.shape[2]]
            return np.asarray(wide.repeat(ratio, axis=0)[top : top + cells.shape[1]], np.float32)

        conditions = model.conditions[areas]
        noise = on_cells(conditions.noise + LEAST_NOISE)
        for step in self._steps:
            cells = average_alike(cells, noise, step)
        seen = observed(cells, noise)

        odds: dict[str, Array] = dict.fromkeys(CLASS_OF, np.full(noise.shape, -300, np.float32))
        trust = dict.fromkeys(CLASS_OF, np.zeros_like(noise))
        for name, signature in model.fit.signatures.items():
            density, distance = compare(seen, conditions.expected(signature), ratio, top, left)
            odds[name] = to_db(density if name in model.fit.present else density * _ABSENT)
            trust[name] = _trust(distance, 1.0 if name in model.fit.measured else ASSUMED)
        expected = np.ascontiguousarray(model.sea.wind.expected[:, areas[0], areas[1]])
        density, distance = compare(seen, expected, ratio, top, left)
        # Sea that only its evenness vouches for is less sure, and a lead far from any sea still less.
        as_sea = _trust(distance, on_cells(np.clip(_UNDECIDED + 0.5 * model.sea.evidence[areas], ASSUMED, 1)))

        ice = np.maximum(np.maximum(odds[YOUNG], odds[LEVEL]), odds[DEFORMED])
        water = self._tables[IS_WATER](
            sea_odds=to_db(density) - ice,
            surroundings=on_cells(model.sea.surroundings[areas]),
            calm_odds=odds[CALM] - ice,
        )
        thick = self._tables[IS_THICK](
            deformed_odds=odds[DEFORMED] - odds[YOUNG], level_odds=odds[LEVEL] - odds[YOUNG]
        )
        # A cell that mixes level and deformed ice looks young, but its neighbours do not.
        ice = 1 - water
        thick = weighted_sums(thick * ice, _NEAR)
        thick /= weighted_sums(ice, _NEAR) + np.float32(1e-6)
        as_ice = np.where(thick < 0.5, trust[YOUNG], np.maximum(trust[LEVEL], trust[DEFORMED]))
        match = np.where(water > 0.5, np.maximum(as_sea, trust[CALM]), as_ice) * np.float32(self._most)
        return paint(shown, other, left_out, ice, ice * thick, match, self.cell, self.halo)

    def _cells(self, co: Image, cross: Image, left_out: Array) -> Image:
        cells = joint_sums(co, cross, left_out, self.cell)
        cells[:2] /= np.maximum(cells[2], 1)
        with np.errstate(divide="ignore"):
            np.divide(np.float32((self._model.survey.speckle * self.cell) ** 2), cells[2], out=cells[2])
        return cells


def _areas_under(first: int, count: int, ratio: int, size: int) -> tuple[int, Array]:
    """For a run of cells along one axis: how far into its area it starts, and the areas, held at the scene's edge."""
    return first % ratio, np.arange(first // ratio, (first + count - 1) // ratio + 1).clip(0, size - 1)


def _trust(distance: Image, most: float | Image) -> Image:
    return np.asarray(most / (1 + np.square(distance / _POOR_MATCH)), np.float32)
